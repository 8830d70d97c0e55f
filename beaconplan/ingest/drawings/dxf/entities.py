"""Turn one DXF entity into lines, filled areas or text, as seen from above."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf.entities.boundary_paths import LineEdge
from ezdxf.math import OCS, Vec3, bulge_to_arc
from ezdxf.tools.text import fast_plain_mtext

from beaconplan.ingest.drawings.escapes import unescaped
from beaconplan.ingest.sheets.page import Dimension, Text, even_odd
from beaconplan.model.shapes import Floats, Shape

Entity = Any

ARC_STEP_RAD = math.radians(4)
DRAWN = frozenset({
    "LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE",
    "3DFACE", "HATCH", "MPOLYGON", "MLINE",
})  # fmt: skip
"""The kinds of entity that `shapes_of` reads."""
_LETTER_WIDTH = 0.75


def shapes_of(entity: Entity) -> Iterator[Shape]:
    """The lines and filled areas of an entity of a `DRAWN` kind."""
    kind = entity.dxftype()
    if kind in ("HATCH", "MPOLYGON"):
        yield even_odd(_loops(entity))
    elif kind in ("SOLID", "TRACE"):
        yield even_odd([_xy(entity.wcs_vertices())])
    elif kind == "MLINE" or (kind == "POLYLINE" and not _is_line(entity)):
        for part in entity.virtual_entities():
            yield from shapes_of(part) if part.dxftype() in DRAWN else ()
    elif len(points := _points(entity)) > 1 and np.isfinite(points).all():
        line = shapely.LineString(points)
        width = _width(entity)
        yield line.buffer(width / 2, cap_style="flat", join_style="mitre") if width else line


def _loops(hatch: Entity) -> Iterator[Floats]:
    """The rings of a hatch. Leftover edges that do not meet would make a band across the plan."""
    plane, elevation = hatch.ocs(), hatch.dxf.elevation.z
    for boundary in hatch.paths.rendering_paths(hatch.dxf.get("hatch_style", 0)):
        edges = getattr(boundary, "edges", ())
        ring = _flat(paths.from_hatch_boundary_path(boundary, plane, elevation))
        if edges and all(isinstance(edge, LineEdge) for edge in edges):
            drawn = sum(edge.start.distance(edge.end) for edge in edges)
            if np.hypot(*np.diff(ring, axis=0).T).sum() > 2 * drawn:
                continue
        yield ring


def _is_line(polyline: Entity) -> bool:
    return bool(polyline.is_2d_polyline or polyline.is_3d_polyline)


def _width(entity: Entity) -> float:
    """The even width of a polyline. One that tapers is an arrowhead, and counts as a line."""
    if entity.dxftype() == "POLYLINE":
        return float(entity.dxf.default_start_width or 0)
    if entity.dxftype() != "LWPOLYLINE" or not entity.has_width:
        return 0.0
    return float(entity.dxf.const_width or np.min(entity.get_points("se")[:-1] or 0))


def _points(entity: Entity) -> Floats:
    kind, own = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return _xy([own.start, own.end])
    if kind == "3DFACE":
        return _xy(entity.wcs_vertices(close=True))
    if kind in ("ARC", "CIRCLE"):
        start, end = np.radians((own.start_angle, own.end_angle) if kind == "ARC" else (0, 0))
        points = _arc(own.center, abs(own.radius), start, end)
        return _in_world(points, own.extrusion, own.center[2])
    if kind == "ELLIPSE":
        turns = _turns(own.start_param, own.end_param)
        axes = _xy([own.major_axis, entity.minor_axis])
        return _xy([own.center]) + np.column_stack([np.cos(turns), np.sin(turns)]) @ axes
    if kind == "LWPOLYLINE":
        points = _with_arcs(np.array(entity.get_points("xyb")).reshape(-1, 3), entity.closed)
        return _in_world(points, own.extrusion, own.elevation)
    return _flat(paths.make_path(entity))


def _turns(start: float, end: float) -> Floats:
    sweep = (end - start) % math.tau
    sweep = math.tau if sweep < 1e-9 else sweep
    return start + np.linspace(0, sweep, max(2, math.ceil(sweep / ARC_STEP_RAD)) + 1)


def _arc(centre: Any, radius: float, start: float, end: float) -> Floats:
    turns = _turns(start, end)
    return radius * np.column_stack([np.cos(turns), np.sin(turns)]) + (centre[0], centre[1])


def _with_arcs(corners: Floats, closed: bool) -> Floats:
    """A polyline's points, from rows of x, y and the bulge of the side that starts there."""
    corners = np.vstack([corners, corners[:1]]) if closed else corners
    if not corners[:-1, 2].any():
        return corners[:, :2]
    parts = [corners[:1, :2]]
    for (*start, bulge), end in zip(corners[:-1], corners[1:, :2], strict=True):
        if abs(bulge) > 1e-6 and math.dist(start, end):
            centre, first, last, radius = bulge_to_arc(start, end, bulge)
            parts.append(_arc(centre, radius, first, last)[:: 1 if bulge > 0 else -1][1:-1])
        parts.append(end[None])
    return np.concatenate(parts)


def _in_world(points: Floats, extrusion: Vec3, elevation: float) -> Floats:
    """Convert points from an entity's own plane. Mirroring in CAD turns that upside down."""
    if not (plane := OCS(extrusion)).transform:
        return points
    return points @ _xy([plane.ux, plane.uy]) + elevation * _xy([plane.uz])


def _flat(path: paths.Path) -> Floats:
    """The points of a path. The drawing's unit is not known yet, so its curves go by count."""
    return _xy(path.flattening(math.inf, 12)) if len(path) else np.empty((0, 2))


def _xy(points: Any) -> Floats:
    return np.array([(point[0], point[1]) for point in points], float).reshape(-1, 2)


def text_of(entity: Entity) -> Text | None:
    """The words of a TEXT, ATTRIB or MTEXT entity, and roughly their middle."""
    lines = [line.strip() for line in _plain_text(entity).splitlines() if line.strip()]
    if not lines:
        return None
    own = entity.dxf
    if entity.dxftype() == "MTEXT":
        height, turn, place = own.char_height, math.radians(entity.get_rotation()), own.insert
        row, column = divmod(own.attachment_point - 1, 3)
        right, up = (1 - column) / 2, (row - 1) / 2 * (1.6 * len(lines) - 0.6)
    else:
        is_aligned = (own.halign in (1, 2, 4) or own.valign) and own.hasattr("align_point")
        place = entity.ocs().to_wcs(own.align_point if is_aligned else own.insert)
        height, turn = own.height, math.radians(own.rotation)
        right = {1: 0.0, 2: -0.5, 4: 0.0}.get(own.halign, 0.5)
        up = {2: 0.0, 3: -0.5}.get(own.valign, 0.5)
    step = complex(right * _LETTER_WIDTH * max(map(len, lines)), up) * height * np.exp(1j * turn)
    x, y = place[0] + step.real, place[1] + step.imag
    is_sound = math.isfinite(x + y + height)
    return Text(" ".join(lines), float(x), float(y), height, turn, own.layer) if is_sound else None


def _plain_text(entity: Entity) -> str:
    """In MTEXT an escape would pass for formatting, so it is decoded first."""
    if entity.dxftype() == "MTEXT":
        return str(fast_plain_mtext(unescaped(entity.text)))
    return unescaped(entity.plain_text())


def dimension_of(entity: Entity) -> Dimension | None:
    """The length that a straight dimension spans, and the text that it shows."""
    own = entity.dxf
    if entity.dimtype not in (0, 1):
        return None
    span = Vec3(own.defpoint3) - Vec3(own.defpoint2)
    length = span.magnitude_xy if entity.dimtype else abs(span.dot(Vec3.from_deg_angle(own.angle)))
    block = entity.doc.blocks.get(own.get("geometry") or "")
    shown = [text for part in block.query("TEXT MTEXT") if (text := text_of(part))] if block else []
    typed = unescaped(own.text).replace("<>", f"{length:g}")
    words = shown[0].words if shown else typed or f"{length:g}"
    return Dimension(length, words) if length > 0 else None
