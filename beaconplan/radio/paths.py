"""The distance, walls and floors between beacons and points, found on the walls' true outlines.

Walls are the nested bodies of `grid.multiwall`, so that layers count once. Around each beacon the
points are sorted by direction, and each side of a body adds its loss to the points in its shade.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.special import ndtr

from beaconplan.grid.multiwall import nested
from beaconplan.model.building import Building, Level, floor_numbers
from beaconplan.model.coverage import Ints, Longs
from beaconplan.model.plan import Beacon
from beaconplan.model.shapes import Floats, polygons, sides
from beaconplan.radio.conditions import MIX, Conditions
from beaconplan.radio.points import Places
from beaconplan.runtime.kernels import THREADS, in_parallel, inlined, int64, kernel

Singles = NDArray[np.float32]
T = TypeVar("T")

SURE = 0.995
"""No link is heard more often than this: packets collide."""
_BIN_M = 8.0
_LONGEST_SIDE_M = 6.0
_SECTORS = 1024
_SOURCES_AT_ONCE = 64
_JITTER_M = np.array([1.3e-6, 2.9e-6, 0])
"""Keeps corners off the lines between round coordinates."""


class Paths(NamedTuple):
    """The links that may be heard.

    Those of beacon ``i`` are from ``start[i]`` to ``start[i + 1]``.
    """

    start: Longs
    point: Ints
    table: Singles
    """For each link: 10 log10 of its metres, the floors, and the walls' mild, middle and harsh dB.
    """

    def mean_dbm(self, conditions: Conditions) -> Singles:
        """The mean signal of each link on each site."""
        factors = np.column_stack(
            [np.full(len(MIX), conditions.exponent), conditions.floor_db, MIX]
        )
        at_1m_dbm = (conditions.power_dbm - conditions.body_db).astype(np.float32)
        return at_1m_dbm - self.table @ factors.T.astype(np.float32)

    def chances(self, conditions: Conditions) -> Singles:
        """The chance that one reading of each link is heard, on each site."""
        spare_db = self.mean_dbm(conditions) - conditions.threshold_dbm
        chances = np.minimum(ndtr(spare_db / conditions.spread_db.astype(np.float32)), SURE)
        return chances * (self.table[:, 1:2] == 0) if conditions.same_floor else chances


class _Bins(NamedTuple):
    """Things sorted into the squares of each level, row by row."""

    start: Longs
    table: Floats
    corner: Floats
    side_m: float
    rows: int
    columns: int


def places_of(beacons: Sequence[Beacon]) -> Places:
    """The levels and coordinates of beacons."""
    xyz = np.array([(b.x, b.y, b.z) for b in beacons], float).reshape(-1, 3)
    return Places(np.array([b.level for b in beacons], np.int32), xyz)


class Tracer:
    """Finds the paths through one building."""

    def __init__(self, building: Building, conditions: Conditions) -> None:
        self.conditions = conditions
        self._floors = np.array(floor_numbers(building.levels), np.int64)
        tables = in_parallel(lambda level: _sides(level, conditions), building.levels)
        level = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        table = np.concatenate(tables)
        self._sides = _binned(level, (table[:, :2] + table[:, 2:4]) / 2, table, len(tables))

    def trace(self, beacons: Places, points: Places, weakest_dbm: float | None = None) -> Paths:
        """The links whose mean on the mild site is above ``weakest_dbm``, or may well be heard."""
        parts = self.trace_in_parts(beacons, points, lambda paths: paths, weakest_dbm)
        sizes = np.concatenate([[0], *(np.diff(part.start) for part in parts)])
        point = np.concatenate([part.point for part in parts])
        return Paths(np.cumsum(sizes), point, np.concatenate([part.table for part in parts]))

    def trace_in_parts(
        self,
        beacons: Places,
        points: Places,
        digest: Callable[[Paths], T],
        weakest_dbm: float | None = None,
    ) -> list[T]:
        """What ``digest`` makes of the paths of a few beacons at a time, to save memory."""
        c, number = self.conditions, np.arange(len(points.level))
        bins = _binned(
            points.level, points.xyz[:, :2], np.c_[points.xyz, number], len(self._floors)
        )
        weakest_dbm = c.threshold_dbm - 2 * c.spread_db[0] if weakest_dbm is None else weakest_dbm
        budget_db = c.power_dbm - c.body_db[0] - weakest_dbm
        law = np.array([budget_db, c.exponent, c.floor_db[0], c.farthest_m])

        def trace(some: Longs) -> T:
            own = beacons.only(some)
            found = _trace(own.level, own.xyz + _JITTER_M, self._floors, bins, self._sides, law)
            return digest(Paths(*found))

        count = len(beacons.level)
        return in_parallel(
            trace, np.array_split(np.arange(count), max(THREADS, count // _SOURCES_AT_ONCE))
        )


def _sides(level: Level, conditions: Conditions) -> Floats:
    """Both ends of each side of a level's bodies, with the inside on the left, and its three
    losses.
    """
    losses = [conditions.wall_db[obstacle.material] for obstacle in level.obstacles]
    steps = sorted({(0.0, 0.0, 0.0), *losses}, key=lambda own: (own[1], own[2], own[0]))
    tables, below = [np.zeros((0, 7))], 0
    for shape, rank in nested(level.obstacles, [steps.index(own) for own in losses]):
        outline = shapely.orient_polygons(shape.segmentize(_LONGEST_SIDE_M))
        ends = sides(polygons(outline)).reshape(-1, 4)
        added = np.subtract(steps[int(rank)], steps[below])
        tables.append(np.c_[ends, np.tile(added, (len(ends), 1))])
        below = int(rank)
    return np.concatenate(tables)


def _binned(level: NDArray[np.integer], xy: Floats, table: Floats, levels: int) -> _Bins:
    corner = xy.min(axis=0) if len(xy) else np.zeros(2)
    side_m = max(_BIN_M, float((xy - corner).max(initial=0)) / 300)
    cell = ((xy - corner) // side_m).astype(np.int64)
    columns, rows = (cell.max(axis=0, initial=0) + 1).tolist()
    key = (level.astype(np.int64) * rows + cell[:, 1]) * columns + cell[:, 0]
    order = np.argsort(key, kind="stable")
    start = np.searchsorted(key[order], np.arange(levels * rows * columns + 1))
    return _Bins(start, np.ascontiguousarray(table[order], float), corner, side_m, rows, columns)


@kernel
def _near(bins: _Bins, level: int, x: float, y: float, radius_m: float) -> Longs:
    """The things in the squares around a place, as ranges of the table: one for each row."""
    west = max(0, int((x - radius_m - bins.corner[0]) / bins.side_m))
    east = min(bins.columns, int((x + radius_m - bins.corner[0]) / bins.side_m + 1))
    south = max(0, int((y - radius_m - bins.corner[1]) / bins.side_m))
    north = min(bins.rows, int((y + radius_m - bins.corner[1]) / bins.side_m + 1))
    ranges = np.empty((max(0, north - south) if west < east else 0, 2), np.int64)
    for i in range(len(ranges)):
        first = (level * bins.rows + south + i) * bins.columns
        ranges[i, 0], ranges[i, 1] = bins.start[first + west], bins.start[first + east]
    return ranges


@inlined
def _sector(x: float, y: float) -> int:
    """A number that grows with the direction, anticlockwise from the west."""
    slant = x / (abs(x) + abs(y) + 1e-300)
    return min(_SECTORS - 1, int((3 - slant if y > 0 else 1 + slant) * (_SECTORS / 4)))


@kernel
def _by_direction(
    bins: _Bins, level: int, x: float, y: float, radius_m: float
) -> tuple[Longs, Floats]:
    """The points in reach, sector by sector: where each sector starts, and rows of working values.

    The rows are x and y from the beacon, z, the point's number, and room for the three losses.
    """
    ranges, start = _near(bins, level, x, y, radius_m), np.zeros(_SECTORS + 2, np.int64)
    fan = np.zeros((7, 0))
    for is_filling in range(2):
        for row in range(len(ranges)):
            for i in range(ranges[row, 0], ranges[row, 1]):
                dx, dy = bins.table[i, 0] - x, bins.table[i, 1] - y
                if dx * dx + dy * dy <= radius_m * radius_m:
                    slot = _sector(dx, dy) + 2 - is_filling
                    if is_filling:
                        at = start[slot]
                        fan[0, at], fan[1, at] = dx, dy
                        fan[2, at], fan[3, at] = bins.table[i, 2], bins.table[i, 3]
                    start[slot] += 1
        if not is_filling:
            for slot in range(1, _SECTORS + 2):
                start[slot] += start[slot - 1]
            fan = np.zeros((7, start[-1]))
    return start, fan


@kernel
def _shade(
    sides: _Bins, level: int, x: float, y: float, radius_m: float, start: Longs, fan: Floats
) -> None:
    """Add the losses of a level's sides to the points behind those that face the beacon."""
    ranges, table = _near(sides, level, x, y, radius_m + _LONGEST_SIDE_M / 2), sides.table
    for row in range(len(ranges)):
        for i in range(ranges[row, 0], ranges[row, 1]):
            x0, y0, x1, y1 = table[i, 0] - x, table[i, 1] - y, table[i, 2] - x, table[i, 3] - y
            if x0 * y1 >= x1 * y0:
                continue
            low, high = _sector(x1, y1), _sector(x0, y0)
            for turn in range(1 + (low > high)):
                first = 0 if turn else start[low]
                end = start[high + 1] if turn or low <= high else start[_SECTORS]
                for at in range(first, end):
                    px, py = fan[0, at], fan[1, at]
                    is_between = (x1 * py > y1 * px) & (px * y0 >= py * x0)
                    if is_between & ((x1 - x0) * (py - y0) > (y1 - y0) * (px - x0)):
                        fan[4, at] += table[i, 4]
                        fan[5, at] += table[i, 5]
                        fan[6, at] += table[i, 6]


@kernel
def _trace(
    level: Ints, xyz: Floats, floors: Longs, points: _Bins, sides: _Bins, law: Floats
) -> tuple[Longs, Ints, Singles]:
    """The fields of `Paths`.

    ``law`` is the dB to spare, the exponent, a floor's dB, and the range.
    """
    first, n = np.zeros(len(level) + 1, np.int64), 0
    point, table = np.empty(1024, np.int32), np.empty((1024, 5), np.float32)
    for beacon in range(len(level)):
        own, x, y, z = int64(level[beacon]), xyz[beacon, 0], xyz[beacon, 1], xyz[beacon, 2]
        for other in range(len(floors)):
            apart = abs(floors[other] - floors[own])
            spare_db = law[0] - apart * law[2]
            if spare_db <= 0:
                continue
            radius_m = min(law[3], 10 ** (spare_db / (10 * law[1])))
            start, fan = _by_direction(points, other, x, y, radius_m)
            for side in range((1 + (own != other)) if fan.shape[1] else 0):
                _shade(sides, other if side else own, x, y, radius_m, start, fan)
            while n + fan.shape[1] > len(point):
                point, table = np.concatenate((point, point)), np.concatenate((table, table))
            for at in range(fan.shape[1]):
                if fan[4, at] < spare_db:
                    fall = 5 * math.log10(
                        max(1.0, fan[0, at] ** 2 + fan[1, at] ** 2 + (fan[2, at] - z) ** 2)
                    )
                    point[n], table[n, 0], table[n, 1] = fan[3, at], fall, apart
                    table[n, 2], table[n, 3], table[n, 4] = fan[4, at], fan[5, at], fan[6, at]
                    n += law[1] * fall + fan[4, at] <= spare_db
        first[beacon + 1] = n
    return first, point[:n].copy(), table[:n].copy()
