"""Open a PDF file and read its pages. Scripts, links and attachments are never looked at."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pypdfium2
import pypdfium2.raw as pdfium
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.drawings.pdf.covers import Covers
from beaconplan.ingest.drawings.pdf.dictionaries import Dictionaries
from beaconplan.ingest.drawings.pdf.dimensions import find_dimensions
from beaconplan.ingest.drawings.pdf.entries import entry, listed
from beaconplan.ingest.drawings.pdf.lettering import shown_texts
from beaconplan.ingest.drawings.pdf.objects import PATH, PICTURE, TEXT, Place, Walk, boxes
from beaconplan.ingest.drawings.pdf.paths import Drawing
from beaconplan.ingest.drawings.pdf.soft_masks import SoftMasks
from beaconplan.ingest.drawings.pdf.streams import count_entities, find_streams
from beaconplan.ingest.drawings.pdf.tagging import Tagger, has_masks, tagged_copy
from beaconplan.ingest.sheets.page import Box, Page, Shapes, Text
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over


class _Survey(NamedTuple):
    """What is known of a page before PDFium loads it."""

    needs_copy: bool = False
    has_masks: bool = False
    blends: bool = False


class _Seen(NamedTuple):
    """The objects of a page, sorted by kind."""

    drawing: Drawing
    covers: Covers
    texts: list[Text]
    pictures: Shapes
    paper: tuple[float, float]
    upright: Floats


class Pdf:
    """An open PDF file. Pages are counted from 1."""

    def __init__(self, path: Path, document: Any, settings: Settings) -> None:
        self.path, self._document, self._settings = path, document, settings
        self._dictionaries = Dictionaries(path, document)
        self._tagger = Tagger(self._dictionaries.optional)
        self._surveys: dict[int, _Survey] = {}
        self._rendered: tuple[int, Any] = 0, None
        """The page that was last rendered, which is kept since loading it takes long."""
        self.count = len(document)

    def texts(self, number: int) -> list[Text]:
        """The texts of a page, even those painted over. They are far quicker than its lines."""
        return self._seen(number, (TEXT, PICTURE)).texts

    def page(self, number: int) -> Page:
        """All that is on a page, as a viewer shows it."""
        seen = self._seen(number, (PATH, TEXT, PICTURE))
        covers = seen.covers.but_label_masks(seen.texts)
        marks, hidden = seen.drawing.marks(covers)
        page = Page(
            self.path,
            number,
            marks,
            seen.texts,
            hidden=hidden,
            pens=frozenset(seen.drawing.pens),
            viewports=self._dictionaries.viewports(number, seen.upright),
            paper=seen.paper,
            picture_share=sum(each.area for each in seen.pictures) / (math.prod(seen.paper) or 1),
            render=partial(self._render, number),
        )
        return replace(page, dimensions=find_dimensions(page.shown, seen.texts))

    def has_markup(self, number: int) -> bool:
        """Whether a page has annotations that draw something. They are never read as a plan."""
        return any(
            entry(note, "/AP") for note in listed(self._dictionaries.page(number), "/Annots")
        )

    def as_shown(self, number: int, side: int) -> tuple[NDArray[np.uint8], tuple[float, float]]:
        """A grey picture of a page with so many pixels on its longer side, and its size."""
        page = self._loader(number)()
        drawn = page.render(side / max(page.get_size()), grayscale=True, may_draw_forms=False)
        return np.array(drawn.to_pil().convert("L")), self._paper(number, page)

    def _seen(self, number: int, kinds: tuple[int, ...]) -> _Seen:
        survey, load = self._survey(number), self._loader(number)
        page, what = load(), f"page {number} of {self.path} has at least"
        paper, upright = self._paper(number, page), _upright(page)
        upright *= self._dictionaries.unit_pt(number)
        sheet = Place(np.vstack([upright, (0, 0, 1)]), shapely.box(0, 0, *paper))
        walk = Walk(
            page, SoftMasks(load, paper).area_at if survey.has_masks else None, survey.blends
        )
        shapely.prepare(sheet.clip)
        drawing, lettering, images = Drawing(), {}, []
        firsts: dict[tuple[int, ...], int] = {(): 0}
        for order, part in enumerate(walk.parts(sheet, kinds)):
            if order % 10_000 == 0:
                refuse_over(self._settings, "max_entities", order, what)
            first = firsts.setdefault(part.place.group, order)
            if part.kind == PATH:
                drawing.add(part, order, first)
            elif part.kind == TEXT:
                lettering[order] = part
            elif not part.place.is_hidden:
                images.append(part)
        clips = np.array([part.place.clip for part in images], object)
        pictures = shapely.intersection(shapely.buffer(boxes(images), 0), clips)
        covers = drawing.covers(list(lettering))
        texts = shown_texts(page, upright, lettering, pictures, covers)
        stroked = (text.moved(upright) for text in self._dictionaries.stroked_texts(number))
        texts += [text for text in stroked if shapely.intersects_xy(sheet.clip, text.x, text.y)]
        return _Seen(drawing, covers, texts, pictures, paper, upright)

    def _survey(self, number: int) -> _Survey:
        """Refuse a page that is too large. PDFium expands all its forms when it loads it."""
        if number not in self._surveys:
            streams = find_streams(self._dictionaries.page(number), self._settings.max_entities)
            what = f"page {number} of {self.path} expands to about"
            refuse_over(self._settings, "max_entities", count_entities(streams[0]), what)
            streams = list({id(stream.scopes[0]): stream for stream in streams}.values())
            states = [own for each in streams for own in each.resources("/ExtGState").values()]
            modes = {str(mode) for state in states for mode in listed(state, "/BM")}
            self._surveys[number] = _Survey(
                self._tagger.needs_copy(streams),
                any(map(has_masks, streams)),
                bool(modes - {"/Normal", "/Compatible"}),
            )
        return self._surveys[number]

    def _loader(self, number: int) -> Callable[[], Any]:
        """A function that loads a page afresh, with its tags if it needs any."""
        if not self._survey(number).needs_copy:
            return partial(self._document.get_page, number - 1)
        try:
            copy = tagged_copy(self._dictionaries.page(number), self._settings.max_entities)
        except MemoryError:
            raise
        except Exception as error:  # On a damaged object, pypdf raises errors of any class.
            raise InputError(
                f"page {number} of {self.path} is damaged, so that what it hides cannot be told "
                f"from what it shows ({error}): export it again, or print it to a new PDF"
            ) from None
        return partial(pypdfium2.PdfDocument(copy).get_page, 0)

    def _paper(self, number: int, page: Any) -> tuple[float, float]:
        """The size of a page in points. PDFium leaves out ``/UserUnit``."""
        (width, height), unit_pt = page.get_size(), self._dictionaries.unit_pt(number)
        return width * unit_pt, height * unit_pt

    def _render(self, number: int, box: Box, size: tuple[int, int]) -> NDArray[np.uint8]:
        """Render a box of a page, without its annotations. Beyond the paper it is white."""
        if self._rendered[0] != number:
            self._rendered = number, self._document.get_page(number - 1)
        page = self._rendered[1]
        (width, height), per_point = self._paper(number, page), size[0] / (box[2] - box[0])
        bitmap = pypdfium2.PdfBitmap.new_native(*size, pdfium.FPDFBitmap_BGRx, rev_byteorder=True)
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, *size)
        place = (round(points * per_point) for points in (-box[0], box[3] - height, width, height))
        pdfium.FPDF_RenderPageBitmap(bitmap, page, *place, 0, pdfium.FPDF_REVERSE_BYTE_ORDER)
        return np.array(bitmap.to_numpy()[..., :3])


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
    """The 2 by 3 matrix from a page's own space to its units from the lower left as shown."""
    left, bottom, right, top = page.get_bbox()
    by_turn = {
        0: [[1, 0, -left], [0, 1, -bottom]],
        90: [[0, 1, -bottom], [-1, 0, right]],
        180: [[-1, 0, right], [0, -1, top]],
        270: [[0, -1, top], [1, 0, -left]],
    }
    return np.array(by_turn[page.get_rotation()], float)
