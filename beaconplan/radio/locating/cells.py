"""Divide the walkable floor into cells: one for each room in each square of a lattice."""

import math

import numpy as np
import shapely

from beaconplan.model.building import PHONE_M, Building, Level
from beaconplan.model.coverage import Floats
from beaconplan.model.locating import Cells
from beaconplan.model.shapes import Shape, polygons, sides, union

_CELLS = 4000
_PITCH_LIMITS_M = (0.5, 2.0)
"""A building gets about `_CELLS` cells, as far as these limits allow.

Positions are means over many cells, so they are finer than the pitch.
"""
_PROBES = 3
"""Each square is probed at this many places each way, so that no narrow corridor is missed."""
_MARGIN_M = 0.02
"""Positions keep this far from the floor's edge, so that rounding leaves them on it."""


def walkable_cells(building: Building, about: int = _CELLS) -> Cells:
    """The cells of all rooms, less what stands in them: ``about`` so many, if limits allow."""
    pitch_m = float(np.clip(math.sqrt(building.floor_area_m2 / about), *_PITCH_LIMITS_M))
    rows = []
    for index, level in enumerate(building.levels):
        for number, part in _walkable_parts(level):
            xy, area_m2 = _squares(part, pitch_m)
            same = np.tile([index, number, level.rooms[number].floor_m + PHONE_M], (len(xy), 1))
            rows.append(np.c_[same, xy, area_m2, _clearance_m(part, xy)])
    table = np.concatenate([np.zeros((0, 7)), *rows])
    levels, rooms = (table[:, column].astype(np.int32) for column in (0, 1))
    xyz = np.ascontiguousarray(table[:, [3, 4, 2]])
    return Cells(levels, xyz, rooms, table[:, 5].copy(), table[:, 6].copy())


def _walkable_parts(level: Level) -> list[tuple[int, Shape]]:
    """The connected pieces of floor that no obstacle covers, each with its room's number."""
    obstacles = shapely.STRtree([obstacle.shape for obstacle in level.obstacles])
    found = []
    for number, room in enumerate(level.rooms):
        within = obstacles.geometries[obstacles.query(room.shape, "intersects")]
        within = within[~shapely.touches(room.shape, within)]
        floor = room.shape.difference(union(within)) if len(within) else room.shape
        found += [(number, part) for part in polygons(floor) if _is_wider_than_margins(part)]
    return found


def _is_wider_than_margins(part: Shape) -> bool:
    return bool(part.area > 2 * _MARGIN_M * part.length)


def _squares(part: Shape, pitch_m: float) -> tuple[Floats, Floats]:
    """For each square that has some of the floor, a place in the middle of that, and its area."""
    step = pitch_m / _PROBES
    west, south, east, north = np.floor(np.array(part.bounds) / step).astype(int)
    probes = np.mgrid[west : east + 1, south : north + 1].reshape(2, -1).T
    shapely.prepare(part)
    probes = probes[shapely.contains_xy(part, *((probes + 0.5) * step).T)]
    if not len(probes):
        return shapely.get_coordinates(part.representative_point()), np.array([part.area])
    column, row = (probes // _PROBES - probes.min(axis=0) // _PROBES).T
    _, square, sizes = np.unique(
        column * (row.max() + 1) + row, return_inverse=True, return_counts=True
    )
    off_middle = np.hypot(*(a - (np.bincount(square, a) / sizes)[square] for a in probes.T))
    middles = np.lexsort((off_middle, square))[np.cumsum(sizes) - sizes]
    return (probes[middles] + 0.5) * step, sizes.astype(float) * step**2


def _clearance_m(part: Shape, xy: Floats) -> Floats:
    edges = shapely.STRtree(shapely.linestrings(sides([part])))
    distances = edges.query_nearest(shapely.points(xy), return_distance=True, all_matches=False)[1]
    return np.maximum(distances - _MARGIN_M, 0)
