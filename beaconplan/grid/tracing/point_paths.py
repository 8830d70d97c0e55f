"""Find which scattered points a beacon may reach, and the losses of the walls on the way.

Around a beacon the points are sorted into sectors, and each side of a wall adds its three losses
(mild, middle and harsh) to the points in its shade. The sides that span whole sectors first tell
how far each sector can be heard, so that the many points beyond are never looked at.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import Ints, Longs, Singles
from beaconplan.model.shapes import Floats
from beaconplan.runtime.kernels import in_place, inlined, int64

LONGEST_SIDE_M = 6.0
"""Sides are cut to this length, so that all that matter to a beacon have their middles near it."""
_BIN_M, _MOST_BINS_ACROSS = 8.0, 300
_SECTORS, _WIDE, _RINGS = 1024, 4, 32
"""Each `_WIDE` sectors share one limit to their reach, which is a whole number of rings."""
_FIRST_LINKS_A_BEACON = 2000
"""The room that is made for links at first. It is doubled whenever it runs out."""


class LinkBudget(NamedTuple):
    """The terms of the mildest signal model, which decide whether a link is kept."""

    spare_db: float
    """How far the signal at 1 m is above the weakest that is of interest."""
    exponent: float
    floor_db: float
    farthest_m: float


class Bins(NamedTuple):
    """The lines of a table, sorted by level and then into square bins, row by row."""

    start: Longs
    """The index in ``table`` of each bin's first line."""
    table: Floats
    corner: Floats
    side_m: float
    rows: int
    columns: int


class _Fan(NamedTuple):
    """Working memory for the fan of sectors around one beacon, on one level."""

    start: Longs
    """Where the points of each sector start."""
    points: Floats
    """One array each for x and y from the beacon, z, the point's number, and the three losses."""
    near: Longs
    """The points in reach before they are sorted: each one's line in the bins, and its sector."""
    sides: Floats
    """The sides that face the beacon: their ends from there, and their three losses."""
    sectors: Longs
    """The first and last sector of each of those sides."""
    passed_db: Floats
    """For each wide sector, the mild loss that all lines have gained by each ring."""
    reach_m2: Floats
    """For each wide sector, the squared distance beyond which nothing is heard."""


def binned(level: NDArray[np.integer], xy: Floats, table: Floats, levels: int) -> Bins:
    """Sort a table into `Bins`, by each line's ``level`` and position ``xy``."""
    corner = xy.min(axis=0) if len(xy) else np.zeros(2)
    side_m = max(_BIN_M, float((xy - corner).max(initial=0)) / _MOST_BINS_ACROSS)
    cell = ((xy - corner) // side_m).astype(np.int64)
    columns, rows = (cell.max(axis=0, initial=0) + 1).tolist()
    key = (level.astype(np.int64) * rows + cell[:, 1]) * columns + cell[:, 0]
    order = np.argsort(key, kind="stable")
    start = np.searchsorted(key[order], np.arange(levels * rows * columns + 1))
    return Bins(start, np.ascontiguousarray(table[order], float), corner, side_m, rows, columns)


def trace_all(
    level: Ints, xyz: Floats, floors: Longs, points: Bins, sides: Bins, budget: LinkBudget
) -> tuple[Longs, Ints, Singles]:
    """Trace the beacons at ``level`` and ``xyz``, and return the fields of `radio.paths.Paths`.

    A line of ``points`` has x, y, z and a number; one of ``sides`` has two ends and three losses.
    """
    n, m = len(points.table), len(sides.table)
    fan = _Fan(
        np.empty(_SECTORS + 2, np.int64), np.empty((7, n)), np.empty((n, 2), np.int64),
        np.empty((m, 7)), np.empty((m, 2), np.int64), np.empty((_SECTORS // _WIDE, _RINGS + 1)),
        np.empty(_SECTORS // _WIDE),
    )  # fmt: skip
    first, done = np.zeros(len(level) + 1, np.int64), 0
    room = n + _FIRST_LINKS_A_BEACON * len(level)
    point, table = np.empty(room, np.int32), np.empty((room, 5), np.float32)
    while True:
        done = _trace(level, xyz, done, floors, points, sides, budget, fan, first, point, table)
        if done == len(level):
            return first, point[: first[-1]].copy(), table[: first[-1]].copy()
        point, table = np.concatenate((point, point)), np.concatenate((table, table))


@inlined
def _bins_around(bins: Bins, axis: int, at: float, radius_m: float) -> tuple[int, int]:
    """Return the range of columns (``axis`` 0) or rows of the bins around a coordinate."""
    count = bins.rows if axis else bins.columns
    low = min(count, max(0, int((at - radius_m - bins.corner[axis]) / bins.side_m)))
    return low, max(low, min(count, int((at + radius_m - bins.corner[axis]) / bins.side_m + 1)))


@inlined
def _sector(x: float, y: float) -> int:
    """Return the sector of a direction. Sectors count anticlockwise from the west."""
    slant = x / (abs(x) + abs(y) + 1e-300)
    return min(_SECTORS - 1, int((3 - slant if y > 0 else 1 + slant) * (_SECTORS / 4)))


@in_place
def _add_sides(
    sides: Bins, level: int, x: float, y: float, radius_m: float, fan: _Fan, n: int
) -> int:
    """Add a level's sides that face the beacon to the fan's first ``n``, and return the count."""
    west, east = _bins_around(sides, 0, x, radius_m + LONGEST_SIDE_M / 2)
    south, north = _bins_around(sides, 1, y, radius_m + LONGEST_SIDE_M / 2)
    table = sides.table
    for row in range(level * sides.rows + south, level * sides.rows + north):
        first = row * sides.columns
        for i in range(sides.start[first + west], sides.start[first + east]):
            x0, y0, x1, y1 = table[i, 0] - x, table[i, 1] - y, table[i, 2] - x, table[i, 3] - y
            if x0 * y1 < x1 * y0:
                fan.sides[n, 0], fan.sides[n, 1], fan.sides[n, 2], fan.sides[n, 3] = x0, y0, x1, y1
                for loss in range(4, 7):
                    fan.sides[n, loss] = table[i, loss]
                fan.sectors[n, 0], fan.sectors[n, 1] = _sector(x1, y1), _sector(x0, y0)
                n += 1
    return n


@in_place
def _set_reach(fan: _Fan, sides: int, radius_m: float, spare_db: float, exponent: float) -> float:
    """Work out how far each wide sector is heard, and return the farthest of these, in metres."""
    wide, ring_m = _SECTORS // _WIDE, radius_m / _RINGS
    for sector in range(wide):
        for ring in range(_RINGS + 1):
            fan.passed_db[sector, ring] = 0
    for i in range(sides):
        side, low, high = fan.sides[i], fan.sectors[i, 0], fan.sectors[i, 1]
        high += _SECTORS * (low > high)
        far2 = max(side[0] * side[0] + side[1] * side[1], side[2] * side[2] + side[3] * side[3])
        ring = min(_RINGS, int(math.sqrt(far2) / ring_m) + 1)
        first, end = low // _WIDE + 1, high // _WIDE
        if side[4] < 0:  # A layer that takes loss away counts wherever it might.
            ring, first, end = max(0, ring - 2 - int(LONGEST_SIDE_M / ring_m)), first - 1, end + 1
        for sector in range(first, end):
            fan.passed_db[sector % wide, ring] += side[4]
    for sector in range(wide):
        fan.reach_m2[sector] = 0
        for ring in range(1, _RINGS):
            fan.passed_db[sector, ring] += fan.passed_db[sector, ring - 1]
    farthest_m = 0.0
    for ring in range(_RINGS):
        left_db = spare_db - 10 * exponent * math.log10(max(1.0, ring * ring_m)) + 1e-6
        for sector in range(wide):
            if fan.passed_db[sector, ring] <= left_db:
                farthest_m = (ring + 1) * ring_m
                fan.reach_m2[sector] = farthest_m * farthest_m
    return farthest_m


@in_place
def _add_points(points: Bins, level: int, x: float, y: float, radius_m: float, fan: _Fan) -> int:
    """Sort the points in reach into the fan, and return how many there are."""
    west, east = _bins_around(points, 0, x, radius_m)
    south, north = _bins_around(points, 1, y, radius_m)
    table, start, n = points.table, fan.start, 0
    for sector in range(len(start)):
        start[sector] = 0
    for row in range(level * points.rows + south, level * points.rows + north):
        first = row * points.columns
        for i in range(points.start[first + west], points.start[first + east]):
            dx, dy = table[i, 0] - x, table[i, 1] - y
            sector = _sector(dx, dy)
            if dx * dx + dy * dy <= fan.reach_m2[sector // _WIDE]:
                fan.near[n, 0], fan.near[n, 1] = i, sector
                start[sector + 2] += 1
                n += 1
    for sector in range(1, len(start)):
        start[sector] += start[sector - 1]
    for j in range(n):
        i, at = fan.near[j, 0], start[fan.near[j, 1] + 1]
        start[fan.near[j, 1] + 1] += 1
        fan.points[0, at], fan.points[1, at] = table[i, 0] - x, table[i, 1] - y
        fan.points[2, at], fan.points[3, at] = table[i, 2], table[i, 3]
        fan.points[4, at] = fan.points[5, at] = fan.points[6, at] = 0
    return n


@in_place
def _shade(fan: _Fan, sides: int) -> None:
    """Add the losses of the sides to the points behind them."""
    start, points = fan.start, fan.points
    for i in range(sides):
        x0, y0, x1, y1 = fan.sides[i, 0], fan.sides[i, 1], fan.sides[i, 2], fan.sides[i, 3]
        mild, middle, harsh = fan.sides[i, 4], fan.sides[i, 5], fan.sides[i, 6]
        low, high = fan.sectors[i, 0], fan.sectors[i, 1]
        for turn in range(1 + (low > high)):
            first = 0 if turn else start[low]
            end = start[high + 1] if turn or low <= high else start[_SECTORS]
            for at in range(np.uint64(first), np.uint64(end)):
                px, py = points[0, at], points[1, at]
                is_between = (x1 * py > y1 * px) & (px * y0 >= py * x0)
                is_behind = is_between & ((x1 - x0) * (py - y0) > (y1 - y0) * (px - x0))
                points[4, at] += mild if is_behind else 0.0
                points[5, at] += middle if is_behind else 0.0
                points[6, at] += harsh if is_behind else 0.0


@in_place
def _trace(
    level: Ints,
    xyz: Floats,
    done: int,
    floors: Longs,
    points: Bins,
    sides: Bins,
    budget: LinkBudget,
    fan: _Fan,
    first: Longs,
    point: Ints,
    table: Singles,
) -> int:
    """Trace the beacons from index ``done`` while their links surely fit; return the next index."""
    for beacon in range(done, len(level)):
        n = first[beacon]
        if n + len(points.table) > len(point):
            return beacon
        home, x, y, z = int64(level[beacon]), xyz[beacon, 0], xyz[beacon, 1], xyz[beacon, 2]
        for other in range(len(floors)):
            apart = abs(floors[other] - floors[home])
            spare_db = budget.spare_db - apart * budget.floor_db
            if spare_db <= 0:
                continue
            radius_m, facing = min(budget.farthest_m, 10 ** (spare_db / (10 * budget.exponent))), 0
            for side in range(1 + (home != other)):
                facing = _add_sides(sides, other if side else home, x, y, radius_m, fan, facing)
            farthest_m = _set_reach(fan, facing, radius_m, spare_db, budget.exponent)
            count = _add_points(points, other, x, y, farthest_m, fan)
            _shade(fan, facing)
            near = fan.points
            for at in range(count):
                if near[4, at] < spare_db:
                    dx, dy, dz = near[0, at], near[1, at], near[2, at] - z
                    fall = 5 * math.log10(max(1.0, dx * dx + dy * dy + dz * dz))
                    point[n], table[n, 0], table[n, 1] = near[3, at], fall, apart
                    table[n, 2], table[n, 3], table[n, 4] = near[4, at], near[5, at], near[6, at]
                    n += budget.exponent * fall + near[4, at] <= spare_db
        first[beacon + 1] = n
    return len(level)
