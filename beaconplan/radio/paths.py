"""The distance, walls and floors between beacons and points, found on the walls' true outlines.

Walls are the nested bodies of `grid.tracing.wall_bodies`, so that layers count once.
"""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from scipy.special import ndtr

from beaconplan.grid.tracing.point_paths import LONGEST_SIDE_M, LinkBudget, binned, trace_all
from beaconplan.grid.tracing.wall_bodies import nested_tiles
from beaconplan.model.building import Building, Level, floor_numbers
from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.model.plan import Beacon
from beaconplan.model.shapes import polygons, sides
from beaconplan.radio.conditions import MIX, Conditions
from beaconplan.radio.points import Places
from beaconplan.runtime.cores import threads
from beaconplan.runtime.parallel import in_parallel

T = TypeVar("T")

SURE = 0.995
"""No link is heard more often than this: packets collide."""
_SOURCES_AT_ONCE = 64
_JITTER_M = np.array([1.3e-6, 2.9e-6, 0])
"""Keeps corners off the lines between round coordinates."""
_SPARE = 200
"""How many places beyond those of the last layout are remembered, for undoing."""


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
        """The mean signal of each link on each scenario."""
        factors = np.column_stack(
            [np.full(len(MIX), conditions.exponent), conditions.floor_db, MIX]
        )
        at_1m_dbm = (conditions.power_dbm - conditions.body_db).astype(np.float32)
        return at_1m_dbm - self.table @ factors.T.astype(np.float32)

    def chances(self, conditions: Conditions) -> Singles:
        """The chance that one reading of each link is heard, on each scenario."""
        spare_db = self.mean_dbm(conditions) - conditions.threshold_dbm
        chances = np.minimum(ndtr(spare_db / conditions.spread_db.astype(np.float32)), SURE)
        return chances * (self.table[:, 1:2] == 0) if conditions.same_floor else chances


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
        self._sides = binned(level, (table[:, :2] + table[:, 2:4]) / 2, table, len(tables))

    def trace(self, beacons: Places, points: Places, weakest_dbm: float | None = None) -> Paths:
        """The links whose mild mean is above ``weakest_dbm``, or may well be heard."""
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
        bins = binned(points.level, points.xyz[:, :2], np.c_[points.xyz, number], len(self._floors))
        weakest_dbm = c.threshold_dbm - 2 * c.spread_db[0] if weakest_dbm is None else weakest_dbm
        budget_db = c.power_dbm - c.body_db[0] - weakest_dbm
        law = LinkBudget(*map(float, (budget_db, c.exponent, c.floor_db[0], c.farthest_m)))

        def trace(some: Longs) -> T:
            own = beacons.only(some)
            found = trace_all(own.level, own.xyz + _JITTER_M, self._floors, bins, self._sides, law)
            return digest(Paths(*found))

        count = len(beacons.level)
        return in_parallel(
            trace, np.array_split(np.arange(count), max(threads(), count // _SOURCES_AT_ONCE))
        )


def _sides(level: Level, conditions: Conditions) -> Floats:
    """Both ends of each side of a level's bodies, with the inside on the left, and its three
    losses.
    """
    losses = [conditions.wall_db[obstacle.material] for obstacle in level.obstacles]
    steps = sorted({(0.0, 0.0, 0.0), *losses}, key=lambda own: (own[1], own[2], own[0]))
    tables = [np.zeros((0, 7))]
    for bounds, bodies in nested_tiles(level.obstacles, [steps.index(own) for own in losses]):
        below = 0
        for shape, rank in bodies:
            outline = shapely.orient_polygons(shape.segmentize(LONGEST_SIDE_M))
            ends = sides(polygons(outline)).reshape(-1, 4)
            # Where a tile's edge cuts a wall, no line enters it.
            off_edge = np.abs(ends.reshape(-1, 2, 1, 2) - bounds.reshape(2, 2)).max(axis=1)
            ends = ends[off_edge.min(axis=(1, 2)) > 1e-7]
            added = np.subtract(steps[int(rank)], steps[below])
            tables.append(np.c_[ends, np.tile(added, (len(ends), 1))])
            below = int(rank)
    return np.concatenate(tables)


class CachingTracer(Tracer):
    """Gives the paths that a `Tracer` gives, for the sets of points that stay the same."""

    def __init__(self, tracer: Tracer) -> None:
        self.__dict__.update(tracer.__dict__)
        self._lock = threading.Lock()
        self._known: dict[int, tuple[Places, dict[tuple[float, ...], Paths]]] = {}

    def trace(self, beacons: Places, points: Places, weakest_dbm: float | None = None) -> Paths:
        """The links of all the beacons, of which only the new ones are traced."""
        keys = [tuple(row) for row in np.column_stack([beacons.level, beacons.xyz]).tolist()]
        if weakest_dbm is not None or not keys:
            return super().trace(beacons, points, weakest_dbm)
        with self._lock:
            known = self._known.setdefault(id(points), (points, {}))[1]
            if new := [index for index, key in enumerate(keys) if key not in known]:
                start, point, table = super().trace(beacons.only(np.array(new)), points)
                for index, first, end in zip(new, start, start[1:], strict=False):
                    known[keys[index]] = Paths(start[:0], point[first:end], table[first:end])
            own = [known[key] for key in keys]
            for key in list(known.keys() - set(keys))[_SPARE:]:
                del known[key]
        start = np.cumsum([0, *(len(each.point) for each in own)])
        return Paths(
            start, np.concatenate([x.point for x in own]), np.concatenate([x.table for x in own])
        )
