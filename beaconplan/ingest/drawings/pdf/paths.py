"""Read the lines and filled areas of a PDF page, each with its layer or its pen."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pypdfium2.raw as pdfium
import shapely

from beaconplan.ingest.drawings.page import DASHED, Marks, even_odd, moved
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats, Shape, union
from beaconplan.runtime.limits import refuse_over

Handle = Any

_STEPS = np.linspace(0, 1, 9)[1:, None]
_BEZIER = np.hstack([math.comb(3, n) * _STEPS**n * (1 - _STEPS) ** (3 - n) for n in range(4)])
_WHITE = "#ffffff"
_BROAD_PT = 1.5
"""A stroke of this width or more may be a wall's body, and not only its edge."""


class Drawn(NamedTuple):
    """What is drawn on a page."""

    marks: Marks
    pens: frozenset[str]
    picture_area: float


class _Place(NamedTuple):
    """What the forms around an object do to it."""

    matrix: Floats
    layer: str
    clip: Shape


def read_paths(page: Any, upright: Floats, settings: Settings, what: str) -> Drawn:
    """Read a page's paths, cut as they are shown. ``what`` names the page in an error."""
    paper = _Place(np.vstack([upright, (0, 0, 1)]), "", shapely.box(0, 0, *page.get_size()))
    count, pick = pdfium.FPDFPage_CountObjects(page), partial(pdfium.FPDFPage_GetObject, page)
    rows: dict[Shape, list[tuple[Shape, str, str]]] = defaultdict(list)
    pens, picture_area = set(), 0.0
    for seen, (part, place) in enumerate(_parts(count, pick, paper, {})):
        if seen % 10_000 == 0:
            refuse_over(settings, "max_entities", max(seen, count), f"{what} at least")
        if pdfium.FPDFPageObj_GetType(part) == pdfium.FPDF_PAGEOBJ_IMAGE:
            picture_area += min(abs(np.linalg.det(place.matrix)), place.clip.area)
            continue
        for shape, pen, pattern in _painted(part, place.matrix):
            pens |= set() if place.layer else {pen}
            rows[place.clip].append((shape, place.layer or pen, pattern))
    marks = Marks.joined(Marks.of(own).cut_to(clip.buffer(0.5)) for clip, own in rows.items())
    return Drawn(marks, frozenset(pens), picture_area)


def _parts(
    count: int, pick: Callable[[int], Handle], around: _Place, clips: dict[Any, Shape]
) -> Iterator[tuple[Handle, _Place]]:
    """The paths and pictures of a page or a form, and of the forms in it."""
    for part in map(pick, range(count)):
        kind, own = pdfium.FPDFPageObj_GetType(part), pdfium.FS_MATRIX()
        if kind in (pdfium.FPDF_PAGEOBJ_TEXT, pdfium.FPDF_PAGEOBJ_SHADING):
            continue
        pdfium.FPDFPageObj_GetMatrix(part, own)
        matrix = around.matrix @ [[own.a, own.c, own.e], [own.b, own.d, own.f], [0, 0, 1]]
        is_picture = kind == pdfium.FPDF_PAGEOBJ_IMAGE
        clip = around.clip if is_picture else _clip(part, around, clips)
        place = _Place(matrix, _layer(part) or around.layer, clip)
        if kind == pdfium.FPDF_PAGEOBJ_FORM:
            inner = partial(pdfium.FPDFFormObj_GetObject, part)
            yield from _parts(pdfium.FPDFFormObj_CountObjects(part), inner, place, {})
        elif np.isfinite(matrix).all():
            yield part, place


def _layer(part: Handle) -> str:
    """The name of the optional content group that an object is in; empty if there is none."""
    for index in reversed(range(pdfium.FPDFPageObj_CountMarks(part))):
        mark, size = pdfium.FPDFPageObj_GetMark(part, index), ctypes.c_ulong()
        buffer = (ctypes.c_ushort * 256)()
        if pdfium.FPDFPageObjMark_GetParamStringValue(mark, b"Name", buffer, 512, size):
            name = bytes(buffer)[: size.value].decode("utf-16-le", "replace").rstrip("\0")
            if name:
                return name
    return ""


def _clip(part: Handle, around: _Place, clips: dict[Any, Shape]) -> Shape:
    """The area in which an object shows. Objects under one clip share its segments' addresses."""
    path, area = pdfium.FPDFPageObj_GetClipPath(part), around.clip
    key: tuple[int | None, ...] = ()
    for index in range(max(pdfium.FPDFClipPath_CountPaths(path), 0) if path else 0):
        pick = partial(pdfium.FPDFClipPath_GetPathSegment, path, index)
        key += (ctypes.cast(pick(0), ctypes.c_void_p).value,)
        if key not in clips:
            rings = _subpaths(pdfium.FPDFClipPath_CountPathSegments(path, index), pick)
            own = moved(even_odd(rings), around.matrix[:2]).buffer(0)
            clips[key] = area if own.is_empty or own.contains(area) else area.intersection(own)
        area = clips[key]
    return area


def _subpaths(count: int, pick: Callable[[int], Handle]) -> list[Floats]:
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


def _painted(path: Handle, matrix: Floats) -> Iterator[tuple[Shape, str, str]]:
    """The shapes of a path, with pen and pattern. White ones only hide what is under them."""
    fill, stroke, width = ctypes.c_int(), ctypes.c_int(), ctypes.c_float()
    pdfium.FPDFPath_GetDrawMode(path, fill, stroke)
    pick = partial(pdfium.FPDFPath_GetPathSegment, path)
    parts = _subpaths(pdfium.FPDFPath_CountSegments(path), pick)
    parts = [part @ matrix[:2, :2].T + matrix[:2, 2] for part in parts if np.isfinite(part).all()]
    if fill.value and (colour := _colour(pdfium.FPDFPageObj_GetFillColor, path)) != _WHITE:
        is_winding = fill.value == pdfium.FPDF_FILLMODE_WINDING and len(parts) > 1
        if not (area := _wound(parts) if is_winding else even_odd(parts)).is_empty:
            yield area, f"fill {colour}", "SOLID"
    if stroke.value and (colour := _colour(pdfium.FPDFPageObj_GetStrokeColor, path)) != _WHITE:
        pdfium.FPDFPageObj_GetStrokeWidth(path, width)
        points = width.value * math.sqrt(abs(np.linalg.det(matrix)))
        pattern = DASHED if pdfium.FPDFPageObj_GetDashCount(path) > 0 else ""
        pen = f"line {points * 25.4 / 72:.2f} mm {colour}"
        for line in map(shapely.LineString, parts):
            if points >= _BROAD_PT and not pattern:
                yield line.buffer(points / 2, cap_style="flat", join_style="mitre"), pen, ""
            else:
                yield line, pen, pattern


def _wound(rings: list[Floats]) -> Shape:
    """The area that the non-zero rule fills: rings that run against the largest are holes."""
    areas = [(even_odd([r]), shapely.is_ccw(shapely.linearrings(r))) for r in rings if len(r) > 3]
    areas += [(even_odd([ring]), None) for ring in rings if len(ring) == 3]
    if not areas:
        return shapely.Polygon()
    way = max(areas, key=lambda each: each[0].area)[1]
    along = union(area for area, own in areas if own in (way, None))
    return along.symmetric_difference(union(area for area, own in areas if own not in (way, None)))


def _colour(getter: Callable[..., Any], path: Handle) -> str:
    red, green, blue, alpha = (ctypes.c_uint() for _ in range(4))
    if not getter(path, red, green, blue, alpha):
        return "#000000"
    return f"#{red.value:02x}{green.value:02x}{blue.value:02x}" if alpha.value else _WHITE
