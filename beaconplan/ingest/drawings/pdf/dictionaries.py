"""The entries of a PDF that PDFium does not give out: scales, units and stroked text."""

import io
import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pypdf
import pypdfium2.raw as pdfium

from beaconplan.ingest.drawings.pdf.entries import dictionary, entry, listed
from beaconplan.ingest.drawings.pdf.optional_content import OptionalContent
from beaconplan.ingest.sheets.page import Text, Viewport
from beaconplan.model.shapes import Floats

logging.getLogger("pypdf").addHandler(logging.NullHandler())
_LARGEST_UNIT = 75_000
_HIDDEN_FLAG = 2


class Dictionaries:
    """Looks entries up. They are all optional, so one that is missing or malformed is none."""

    def __init__(self, path: Path, document: Any) -> None:
        self._pages, self.catalog = _parsed(path, len(document))
        if not self._pages:
            # PDFium repairs more files than pypdf, and decrypts those that need no password.
            document.save(copy := io.BytesIO(), flags=pdfium.FPDF_REMOVE_SECURITY)
            self._pages, self.catalog = _parsed(copy, len(document))
        self.optional = OptionalContent(self.catalog)

    def page(self, number: int) -> Any:
        """The dictionary of a page; None if it cannot be read."""
        return self._pages[number - 1] if self._pages else None

    def unit_pt(self, number: int) -> float:
        """The points in a unit of a page's own space. Very large sheets need more than 1."""
        unit = entry(self.page(number), "/UserUnit")
        return float(unit) if isinstance(unit, int | float) and 0 < unit <= _LARGEST_UNIT else 1.0

    def viewports(self, number: int, upright: Floats) -> list[Viewport]:
        """The parts of a page that have a ``/Measure``."""
        found = []
        for view in listed(self.page(number), "/VP"):
            with suppress(Exception):
                along = view["/Measure"]["/X"][0].get_object()
                (x0, x1), (y0, y1) = np.sort(upright @ _corners(view["/BBox"]))
                if 0 < (per_point := float(along["/C"]) / self.unit_pt(number)) < math.inf:
                    found.append(Viewport((x0, y0, x1, y1), per_point, str(along["/U"]).strip()))
        return found

    def stroked_texts(self, number: int) -> list[Text]:
        """The texts that AutoCAD plots as lines, and repeats in a comment."""
        found = []
        for note in listed(self.page(number), "/Annots"):
            with suppress(Exception):
                if "SHX" in note["/T"] and self._shows(note):
                    corners, words = _corners(note["/Rect"])[:2], str(note["/Contents"])
                    (x, y), (width, height) = corners.mean(axis=1), np.ptp(corners, axis=1)
                    turn = math.pi / 2 * (height > width and len(words) > 2)
                    found.append(Text(words, x, y, 0.7 * min(width, height), turn))
        return found

    def _shows(self, note: Any) -> bool:
        condition = dictionary(note, "/OC")
        return not int(entry(note, "/F") or 0) & _HIDDEN_FLAG and self.optional.shows(condition)


def _parsed(file: Path | io.BytesIO, count: int) -> tuple[list[Any], Any]:
    """The pages and the catalog of a file, if pypdf finds as many pages as PDFium."""
    with suppress(Exception):
        reader = pypdf.PdfReader(file)
        if not reader.is_encrypted and len(pages := list(reader.pages)) == count:
            return pages, reader.root_object
    return [], None


def _corners(box: Any) -> Floats:
    """Two corners of a box as the columns x, y, 1."""
    return np.vstack([np.array([float(value) for value in box]).reshape(2, 2).T, (1, 1)])
