"""Open a PDF file and read its pages. Scripts, links and attachments are never looked at."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pypdfium2
import pypdfium2.raw as pdfium
from numpy.typing import NDArray

from beaconplan.ingest.drawings.page import Page, Text
from beaconplan.ingest.drawings.pdf.dictionaries import Dictionaries
from beaconplan.ingest.drawings.pdf.dimensions import find_dimensions
from beaconplan.ingest.drawings.pdf.paths import read_paths
from beaconplan.ingest.drawings.pdf.words import read_words
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError


class Pdf:
    """An open PDF file. Pages are counted from 1."""

    def __init__(self, path: Path, document: Any, settings: Settings) -> None:
        self.path, self._document, self._settings = path, document, settings
        self._dictionaries = Dictionaries(path)
        self.count = len(document)

    def texts(self, number: int) -> list[Text]:
        """The texts of a page, which are far quicker to read than its lines."""
        page = self._document[number - 1]
        found = read_words(page) + self._dictionaries.stroked_texts(number)
        upright = _upright(page)
        return [text.moved(upright) for text in found]

    def page(self, number: int) -> Page:
        """All that is on a page, as a viewer shows it."""
        page = self._document[number - 1]
        upright, (width, height) = _upright(page), page.get_size()
        what = f"page {number} of {self.path} has"
        drawn = read_paths(page, upright, self._settings, what)
        texts = self.texts(number)
        return Page(
            self.path,
            number,
            drawn.marks,
            texts,
            dimensions=find_dimensions(drawn.marks, texts),
            hidden=self._dictionaries.hidden_layers(),
            pens=drawn.pens,
            viewports=self._dictionaries.viewports(number, upright),
            paper=(width, height),
            picture_share=drawn.picture_area / (width * height or 1),
            render=partial(self._pictures, number),
        )

    def as_shown(self, number: int, side: int) -> tuple[NDArray[np.uint8], tuple[float, float]]:
        """A grey picture of a page with so many pixels on its longer side, and its size."""
        page = self._document[number - 1]
        drawn = page.render(side / max(page.get_size()), grayscale=True, may_draw_forms=False)
        return np.array(drawn.to_pil().convert("L")), page.get_size()

    def _pictures(self, number: int, pixels_a_point: float) -> NDArray[np.uint8]:
        page = self._document[number - 1]
        for part in page.get_objects([pdfium.FPDF_PAGEOBJ_PATH, pdfium.FPDF_PAGEOBJ_TEXT]):
            pdfium.FPDFPageObj_SetIsActive(part, False)
        drawn = page.render(pixels_a_point, grayscale=True, draw_annots=False, may_draw_forms=False)
        return np.array(drawn.to_pil().convert("L"))


@contextmanager
def open_pdf(path: Path, settings: Settings) -> Iterator[Pdf]:
    """Open a PDF file. A failure of PDFium while it is open is an `InputError`."""
    try:
        with path.open("rb") as file, pypdfium2.PdfDocument(file) as document:
            yield Pdf(path, document, settings)
    except pypdfium2.PdfiumError as error:
        if error.err_code in (pdfium.FPDF_ERR_PASSWORD, pdfium.FPDF_ERR_SECURITY):
            raise InputError(f"{path} is encrypted: save a copy without a password") from None
        raise InputError(f"{path} is damaged, empty or no PDF: copy or export it again") from None


def _upright(page: Any) -> Floats:
    """The 2 by 3 matrix from a page's own space to points from the lower left corner as shown."""
    left, bottom, right, top = page.get_bbox()
    by_turn = {
        0: [[1, 0, -left], [0, 1, -bottom]],
        90: [[0, 1, -bottom], [-1, 0, right]],
        180: [[-1, 0, right], [0, -1, top]],
        270: [[0, -1, top], [1, 0, -left]],
    }
    return np.array(by_turn[page.get_rotation()], float)
