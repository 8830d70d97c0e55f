"""Decide which text of a PDF page a viewer shows."""

from collections.abc import Mapping
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
import pypdfium2.raw as pdfium
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.drawings.pdf.covers import Covers
from beaconplan.ingest.drawings.pdf.objects import WHITE, Part, address, boxes, colour_of
from beaconplan.ingest.drawings.pdf.outlines import Handle
from beaconplan.ingest.drawings.pdf.words import read_words
from beaconplan.ingest.sheets.page import Shapes, Text
from beaconplan.model.shapes import Floats, Shape

_PAINTS = (
    ((0, 2, 4, 6), pdfium.FPDFPageObj_GetFillColor),
    ((1, 2, 5, 6), pdfium.FPDFPageObj_GetStrokeColor),
)
"""The text rendering modes that fill the letters, and that stroke them."""
_FAR_AWAY = 1e6
_SIDE_PX = 3000
_CONTRAST = 24
"""Greys that differ by more than this show that something is drawn."""
_INKED_SHARE = 0.6


def shown_texts(
    page: Any, upright: Floats, parts: Mapping[int, Part], pictures: Shapes, covers: Covers
) -> list[Text]:
    """The texts of a page as shown. ``parts`` are its text objects, by their order of painting.

    Text without ink of its own counts where it spells out what is drawn: OCR lays such text over a
    scan, and CAD programs over letters that they plot as lines.
    """
    around, rendered = boxes(parts.values()), cache(lambda: _rendered(page, upright))
    areas = np.array([part.place.clip for part in parts.values()], object)
    for index, cover in covers.over(around, np.array(list(parts), np.intp)).T:
        near = areas[index].intersection(around[index].buffer(1))
        areas[index] = near.difference(covers.covers[cover].area)
    is_seen = shapely.intersects(areas, around)
    scanned = set(shapely.STRtree(pictures).query(around)[0].tolist())
    for index, part in enumerate(parts.values()):
        if part.place.is_hidden:
            is_seen[index] = False
        elif is_seen[index] and index not in scanned and not _has_ink(part.handle):
            is_seen[index] = _is_drawn(around[index], *rendered())
    areas[~is_seen] = shapely.Polygon()
    rows = zip(parts.values(), areas, shapely.contains(areas, around), strict=True)
    partly = {address(part.handle): area for part, area, is_whole in rows if not is_whole}
    # PDFium drops a text that repeats the one before it, even one that is switched off.
    for part in compress(parts.values(), ~is_seen):
        pdfium.FPDFPageObj_Transform(part.handle, 1, 0, 0, 1, _FAR_AWAY, _FAR_AWAY)
        pdfium.FPDFPageObj_SetIsActive(part.handle, False)

    def shows(handle: Handle, middle: complex) -> bool:
        area = partly.get(address(handle))
        return area is None or shapely.intersects_xy(area, *upright @ (middle.real, middle.imag, 1))

    return [text.moved(upright) for text in read_words(page, shows)]


def _has_ink(text: Handle) -> bool:
    """Whether a text would show on blank paper."""
    mode = pdfium.FPDFTextObj_GetTextRenderMode(text)
    paints = (colour_of(text, getter) for modes, getter in _PAINTS if mode in modes)
    return any(alpha and colour != WHITE for colour, alpha in paints)


def _rendered(page: Any, upright: Floats) -> tuple[NDArray[np.uint8], float]:
    """A grey picture of a page with its lowest row first, and its pixels a point."""
    per_unit = _SIDE_PX / max(page.get_size())
    drawn = page.render(per_unit, grayscale=True, draw_annots=False).to_pil().convert("L")
    return np.array(drawn)[::-1], per_unit / np.abs(upright[:, :2]).max()


def _is_drawn(box: Shape, grey: NDArray[np.uint8], per_point: float) -> bool:
    """Whether the page has something like letters all along the box of a text."""
    left, bottom, right, top = np.clip(np.multiply(box.bounds, per_point), 0, _SIDE_PX).astype(int)
    window = grey[bottom : top + 1, left : right + 1].astype(int)
    if not window.size:
        return False
    window = window if window.shape[0] <= window.shape[1] else window.T
    # A line along the text is the same in each column, and a line across it marks only a few.
    has_edge = np.abs(np.diff(window, axis=1)).max(axis=0) > _CONTRAST
    pieces = np.array_split(has_edge, max(1, len(has_edge) // len(window)))
    return bool(np.mean([piece.any() for piece in pieces]) > _INKED_SHARE)
