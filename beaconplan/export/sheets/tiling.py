"""Choose the scale of a level's tiles, and divide the level into them."""

import math
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.export.sheets.canvas import Box
from beaconplan.export.sheets.view import MM_A_METRE, View, scales
from beaconplan.model.shapes import Floats

_SMALLEST_SCALE = 250
"""In a smaller drawing than 1:250, a door's edge and a short measure cannot be made out."""
_EASY_SCALE, _PAGES_SPARED = 125, 1.25
"""A drawing half as large as 1:125 must spare one page, and a quarter of the rest."""
_OVERLAP_MM = 9.0
"""A page shows at least this much around its tile, for labels and measures."""
_ELBOW_ROOM_MM, _CROWDED_SHARE = 14.0, 0.25
"""A scale is too small if more than this share of the beacons have a neighbour so near."""


class Tile(NamedTuple):
    """A part of a level, with the beacons in it."""

    area: Box
    """The upright rectangle whose beacons it has. Those of a level do not overlap."""
    view: View
    members: list[int]


def tiles(extent: Box, xy: Floats, heights_mm: Floats, drawing: Box, table_mm: float) -> list[Tile]:
    """Return the tiles that have beacons, in reading order.

    ``xy`` are the beacons' upright places, and ``heights_mm`` those of their rows in a table of
    the height ``table_mm``. The scale weighs few pages against a large drawing.
    """
    if not len(xy):
        return []
    usual = list(takewhile(lambda scale: scale <= _SMALLEST_SCALE, scales()))
    apart_mm = _usual_distance_m(xy) * MM_A_METRE
    legible = [scale for scale in usual if apart_mm / scale >= _ELBOW_ROOM_MM] or usual[:2]

    def cost(choice: list[Tile]) -> float:
        # A page that repeats a tile, because its table is full, counts twice.
        pages = sum(2 * math.ceil(heights_mm[t.members].sum() / table_mm) - 1 for t in choice)
        shrunk = max(choice[0].view.scale / _EASY_SCALE - 1, 0)
        return pages * _PAGES_SPARED**shrunk + shrunk

    return min((_grid(extent, xy, drawing, scale) for scale in legible), key=cost)


def showing(view: View, beacons: Floats, ends: Floats) -> View:
    """Shift a tile's view to show the ends of its measures, as far as its beacons stay in view."""
    centre = np.array(view.centre)
    for xy, margin_mm in ((ends, _OVERLAP_MM / 2), (beacons, _OVERLAP_MM)):
        room = view.box.inset(margin_mm)
        half = np.array([room.width, room.height]) / view.mm_a_metre / 2
        limits = np.sort([xy.max(axis=0) - half, xy.min(axis=0) + half], axis=0)
        centre = np.clip(centre, *limits)
    return view._replace(centre=(float(centre[0]), float(centre[1])))


def _usual_distance_m(xy: Floats) -> float:
    """The distance to the nearest neighbour that all but the most crowded beacons have."""
    points = shapely.points(xy)
    _, distances = shapely.STRtree(points).query_nearest(
        points, return_distance=True, exclusive=True, all_matches=False
    )
    return (
        float(np.sort(distances)[int(_CROWDED_SHARE * len(distances))])
        if len(distances)
        else math.inf
    )


def _grid(extent: Box, xy: Floats, drawing: Box, scale: int) -> list[Tile]:
    """Divide an extent into the fewest equal tiles that each fit a page."""
    room = drawing.inset(_OVERLAP_MM)
    size = np.array([extent.width, extent.height])
    counts = np.ceil(size * MM_A_METRE / scale / (room.width, room.height))
    width, height = (size / counts).tolist()
    members: dict[tuple[int, int], list[int]] = {}
    for index, (column, line) in enumerate(((xy - extent[:2]) // (width, height)).tolist()):
        members.setdefault((line, column), []).append(index)
    found = []
    for (line, column), own in sorted(members.items()):
        centre = extent.left + (column + 0.5) * width, extent.top + (line + 0.5) * height
        found.append(Tile(Box.around(centre, width, height), View(drawing, centre, scale), own))
    return found
