"""Find what the walls enclose, although gaps break their outline. All is in metres."""

from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.drawings.page import Shapes
from beaconplan.model.shapes import (
    EMPTY,
    Scattered,
    Shape,
    areal,
    buffered,
    filled,
    polygons,
    union,
)

SMALLEST_PLAN_M2 = 6.0
GAPS_M = (2.3, 4.5, 9.0)
"""The widths of gap that are bridged in turn. Beyond the first, that is a guess."""
_OPEN_SHARE = 0.12
_LIVED_IN_OPEN_SHARE = 0.3
"""How much of its edge may be open, for a space with a label or doors in it."""


class Outline(NamedTuple):
    """The area of the buildings on a page, walls included."""

    inside: Shape
    doubtful: Shape
    """The part of it that lies behind a wide gap."""


def find_outline(barrier: Shape, stated: list[Shape], in_rooms: Shapes) -> Outline:
    """What a barrier of walls, doors and windows encloses.

    ``stated`` are the outlines on room layers, and ``in_rooms`` are points, any two of which
    show that a space is indoors.
    """
    if barrier.is_empty:
        return Outline(EMPTY, EMPTY)
    inside = _closed(barrier, 0.2)
    walls = Scattered(polygons(barrier.buffer(0.7, quad_segs=2)))
    lined = [s for s in stated if s.boundary.intersection(walls.at(s)).length > 0.35 * s.length]
    inside, doubtful, signs = union([inside, *lined]), [], shapely.STRtree(in_rooms)
    for gap_m in GAPS_M:
        added = polygons(_closed(inside, gap_m).difference(inside.buffer(1e-3, quad_segs=1)), 1.0)
        near = Scattered(polygons(inside.buffer(0.02, quad_segs=1)))
        large = polygons(inside, 20)
        for space in added:
            mouth = shapely.line_merge(space.boundary.difference(near.at(space)))
            is_used = len(signs.query(space, "contains")) > 1
            # The street between two plans on a sheet is no room.
            joined = [
                part for part in large if part.dwithin(space, 0.05) and part.area > 0.7 * space.area
            ]
            if len(joined) > 1 and mouth.length > GAPS_M[0]:
                continue
            if mouth.length <= (_LIVED_IN_OPEN_SHARE if is_used else _OPEN_SHARE) * space.length:
                # A round brush leaves the mouth hollow.
                hulls = [areal(part.convex_hull) for part in shapely.get_parts(mouth)]
                whole = union([space, *hulls]).buffer(3e-3, quad_segs=1)
                inside = union([inside, whole])
                doubtful += [whole] if gap_m > GAPS_M[0] else []
    return Outline(filled(inside), union(doubtful))


def _closed(shape: Shape, gap_m: float) -> Shape:
    """All that a disc of this diameter cannot touch from outside."""
    swollen = filled(filled(shape).simplify(0.005).buffer(gap_m / 2, quad_segs=6))
    return filled(union([buffered(swollen, -gap_m / 2 - 0.01, quad_segs=6), shape]))


def buildings_in(inside: Shape, barrier: Shape, least_m2: float) -> list[Shape]:
    """The separate parts of an outline that have floor, the largest first."""
    walls = Scattered(polygons(barrier))
    parts = [
        part
        for part in polygons(inside, least_m2)
        if part.difference(walls.at(part)).buffer(-0.5, quad_segs=2).area > 0.15 * least_m2
    ]
    groups = polygons(union(shapely.buffer(np.array(parts, object), 0.5, quad_segs=2)))
    joined = [union(part for part in parts if group.intersects(part)) for group in groups]
    return sorted((shape for shape in joined if not shape.is_empty), key=lambda shape: -shape.area)
