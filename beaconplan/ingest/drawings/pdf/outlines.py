"""Turn the segments of a PDF path into points, and into the area that they enclose."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pypdfium2.raw as pdfium
import shapely

from beaconplan.ingest.sheets.page import even_odd
from beaconplan.model.shapes import Floats, Shape, union

Handle = Any
"""A pointer to something in PDFium."""

_STEPS = np.linspace(0, 1, 9)[1:, None]
_BEZIER = np.hstack([math.comb(3, n) * _STEPS**n * (1 - _STEPS) ** (3 - n) for n in range(4)])


def subpaths(count: int, pick: Callable[[int], Handle]) -> list[Floats]:
    """The points of each part of a path, with curves as short lines."""
    parts: list[list[Any]] = [[]]
    controls: list[tuple[float, float]] = []
    x, y = ctypes.c_float(), ctypes.c_float()
    for segment in map(pick, range(count)):
        pdfium.FPDFPathSegment_GetPoint(segment, x, y)
        kind, point = pdfium.FPDFPathSegment_GetType(segment), (x.value, y.value)
        if kind == pdfium.FPDF_SEGMENT_MOVETO or not parts[-1]:
            parts.append([point])
        elif kind == pdfium.FPDF_SEGMENT_LINETO:
            parts[-1].append(point)
        elif len(controls := [*controls, point]) == 3:
            parts[-1] += (_BEZIER @ [parts[-1][-1], *controls]).tolist()
            controls = []
        if pdfium.FPDFPathSegment_GetClose(segment):
            parts[-1].append(parts[-1][0])
    return [np.array(part) for part in parts if len(part) > 1]


def wound(rings: list[Floats]) -> Shape:
    """The area that the non-zero rule fills: rings that run against the largest are holes."""
    areas = [(even_odd([r]), shapely.is_ccw(shapely.linearrings(r))) for r in rings if len(r) > 3]
    areas += [(even_odd([ring]), None) for ring in rings if len(ring) == 3]
    if not areas:
        return shapely.Polygon()
    way = max(areas, key=lambda each: each[0].area)[1]
    along = union(area for area, own in areas if own in (way, None))
    return along.symmetric_difference(union(area for area, own in areas if own not in (way, None)))
