"""Read the lines and filled areas of a PDF page, each with its layer or its pen."""

import ctypes
import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pypdfium2.raw as pdfium
import shapely

from beaconplan.ingest.drawings.pdf.covers import Cover, Covers
from beaconplan.ingest.drawings.pdf.objects import WHITE, Part, colour_of
from beaconplan.ingest.drawings.pdf.outlines import subpaths, wound
from beaconplan.ingest.sheets.page import DASHED, Marks, even_odd
from beaconplan.model.shapes import Shape, union

_PATTERN = "#bfbfbf"
"""The colour that PDFium gives for a tiling pattern, through which anything may show."""
_BROAD_PT = 1.5
"""A stroke of this width or more may be a wall's body, and not only its edge."""
_LEAST_COVER_PT2 = 100.0**2
"""A coloured fill under this area is a wall or a symbol, and is not meant to hide anything."""


class _Row(NamedTuple):
    shape: Shape
    layer: str
    pattern: str
    order: int


class Drawing:
    """Gathers the paths of a page in the order of painting."""

    def __init__(self) -> None:
        self.pens: set[str] = set()
        self._shown: dict[Shape, list[_Row]] = defaultdict(list)
        self._hidden: dict[Shape, list[_Row]] = defaultdict(list)
        self._fills: list[tuple[int, Cover]] = []
        """Each opaque fill, after the count of the rows before it."""
        self._count = 0

    def add(self, part: Part, order: int, first: int) -> None:
        """Add a path. If it is opaque, it hides the objects since the one numbered ``first``."""
        place = part.place
        if place.is_hidden and not place.layer:
            return
        for shape, colour, pen, pattern in _painted(part):
            if pattern == "SOLID" and not place.is_hidden and _is_cover(part, shape, colour):
                area = shape if place.clip.contains(shape) else shape.intersection(place.clip)
                cover = Cover(area, first, order, colour == WHITE, (part.position,))
                self._fills.append((self._count, cover))
            if colour != WHITE:
                self.pens |= set() if place.layer else {pen}
                rows = self._hidden if place.is_hidden else self._shown
                rows[place.clip].append(_Row(shape, place.layer or pen, pattern, order))
                self._count += 1

    def covers(self, text_orders: Sequence[int]) -> Covers:
        """The opaque fills. Plotters cut one area into triangles, so those in a row are joined."""

        def run(fill: tuple[int, Cover]) -> tuple[int, int, int, bool]:
            count, cover = fill
            return count, bisect(text_orders, cover.last), cover.first, cover.is_white

        runs = [[cover for _, cover in own] for _, own in groupby(self._fills, run)]
        return Covers(
            [
                own[0]._replace(
                    area=union(cover.area for cover in own) if own[1:] else own[0].area,
                    positions=tuple(cover.positions[0] for cover in own),
                )
                for own in runs
            ]
        )

    def marks(self, covers: Covers) -> tuple[Marks, frozenset[str]]:
        """The marks, cut as they are shown, and the names of the layers that are off."""
        shown = Marks.joined(
            covers.uncovered(_as_marks(rows), np.array([row.order for row in rows])).cut_to(
                clip.buffer(0.5)
            )
            for clip, rows in self._shown.items()
        )
        hidden = Marks.joined(
            _as_marks(rows).cut_to(clip.buffer(0.5)) for clip, rows in self._hidden.items()
        )
        taken = set(shown.layer)
        names = [f"{name} (off)" if name in taken else name for name in hidden.layer]
        hidden = replace(hidden, layer=np.array(names, object))
        return Marks.joined([shown, hidden]), frozenset(names)


def _as_marks(rows: list[_Row]) -> Marks:
    return Marks.of([row[:3] for row in rows])


def _is_cover(part: Part, area: Shape, colour: str) -> bool:
    may_hide = colour == WHITE or (colour != _PATTERN and area.area >= _LEAST_COVER_PT2)
    return may_hide and not pdfium.FPDFPageObj_HasTransparency(part.handle)


def _painted(part: Part) -> Iterator[tuple[Shape, str, str, str]]:
    """The shapes of a path, each with its colour, its pen and its pattern."""
    path, matrix = part.handle, part.matrix
    if not np.isfinite(matrix).all():
        return
    fill, stroke, width = ctypes.c_int(), ctypes.c_int(), ctypes.c_float()
    pdfium.FPDFPath_GetDrawMode(path, fill, stroke)
    pick = partial(pdfium.FPDFPath_GetPathSegment, path)
    rings = subpaths(pdfium.FPDFPath_CountSegments(path), pick)
    rings = [ring @ matrix[:2, :2].T + matrix[:2, 2] for ring in rings if np.isfinite(ring).all()]
    if fill.value:
        colour, alpha = colour_of(path, pdfium.FPDFPageObj_GetFillColor)
        is_winding = fill.value == pdfium.FPDF_FILLMODE_WINDING and len(rings) > 1
        if alpha and not (area := wound(rings) if is_winding else even_odd(rings)).is_empty:
            yield area, colour, f"fill {colour}", "SOLID"
    if not stroke.value:
        return
    colour, alpha = colour_of(path, pdfium.FPDFPageObj_GetStrokeColor)
    if alpha and colour != WHITE:
        pdfium.FPDFPageObj_GetStrokeWidth(path, width)
        points = width.value * math.sqrt(
            abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
        )
        pattern = DASHED if pdfium.FPDFPageObj_GetDashCount(path) > 0 else ""
        pen = f"line {points * 25.4 / 72:.2f} mm {colour}"
        for line in map(shapely.LineString, rings):
            if points >= _BROAD_PT and not pattern:
                yield line.buffer(points / 2, cap_style="flat", join_style="mitre"), colour, pen, ""
            else:
                yield line, colour, pen, pattern
