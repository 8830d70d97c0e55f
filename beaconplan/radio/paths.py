"""The distance, walls and floors between beacons and points, found on the walls' true outlines.

Walls are the nested bodies of `grid.tracing.wall_bodies`, so that layers count once.
"""

import copy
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
"""Beacons are traced in batches of about this many, to save memory."""
_FAINTEST_SPREADS = 2
"""A link is left out if its mild mean is this many standard deviations under the threshold."""
_JITTER_M = np.array([1.3e-6, 2.9e-6, 0])
"""Beacons are shifted by this, so that no corner lies on a line between round coordinates."""
_SPARE = 200
"""The paths of this many beacons that have left the layout stay cached, so that undo is quick."""


class Paths(NamedTuple):
    """The links that may be heard. Beacon ``i`` has those from ``start[i]`` to ``start[i + 1]``."""

    start: Longs
    point: Ints
    table: Singles
    """For each link: 10 log10 of its metres, its floors, its walls' mild, middle and harsh dB."""
    gain_db: Singles | None = None
    """For each link, how much stronger its beacon is than the settings say; None if none is."""

    def of_beacon(self, index: int) -> "Paths":
        """The links of one beacon."""
        first, end = self.start[index : index + 2]
        gain_db = None if self.gain_db is None else self.gain_db[first:end]
        own = self.point[first:end], self.table[first:end], gain_db
        return Paths(np.array([0, end - first]), *own)

    def mean_dbm(self, conditions: Conditions) -> Singles:
        """The mean signal of each link in each scenario."""
        factors = np.c_[np.full(len(MIX), conditions.exponent), conditions.floor_db, MIX]
        at_1m_dbm = (conditions.power_dbm - conditions.body_db).astype(np.float32)
        mean_dbm = at_1m_dbm - self.table @ factors.T.astype(np.float32)
        return mean_dbm if self.gain_db is None else mean_dbm + self.gain_db[:, None]

    def chances(self, conditions: Conditions) -> Singles:
        """The chance that one reading of each link is heard, in each scenario."""
        spare_db = self.mean_dbm(conditions) - conditions.threshold_dbm
        chances = np.minimum(ndtr(spare_db / conditions.spread_db.astype(np.float32)), SURE)
        chances *= conditions.on_air
        return chances * (self.table[:, 1:2] == 0) if conditions.same_floor else chances


def places_of(beacons: Sequence[Beacon]) -> Places:
    """The levels and coordinates of beacons, and their own powers."""
    xyz = np.array([(b.x, b.y, b.z) for b in beacons], float).reshape(-1, 3)
    power_dbm = np.array([b.power_dbm for b in beacons], float)
    level = np.array([b.level for b in beacons], np.int32)
    return Places(level, xyz, None if np.isnan(power_dbm).all() else power_dbm)


def gains_db(beacons: Places, conditions: Conditions) -> Floats:
    """How much stronger each beacon is than the settings say."""
    if beacons.power_dbm is None or conditions.programmed_dbm is None:
        return np.zeros(len(beacons.level))
    return np.nan_to_num(beacons.power_dbm - conditions.programmed_dbm)


def _joined(parts: Sequence[Paths]) -> Paths:
    """The paths of several lists of beacons, as those of one list."""
    sizes = np.concatenate([[0], *(np.diff(part.start) for part in parts)])
    point = np.concatenate([part.point for part in parts])
    paths = Paths(np.cumsum(sizes), point, np.concatenate([part.table for part in parts]))
    if all(part.gain_db is None for part in parts):
        return paths
    gains = [np.zeros(len(x.point), np.float32) if x.gain_db is None else x.gain_db for x in parts]
    return paths._replace(gain_db=np.concatenate(gains))


class Tracer:
    """Finds the paths through one building."""

    def __init__(self, building: Building, conditions: Conditions) -> None:
        self.conditions = conditions
        self._floors = np.array(floor_numbers(building.levels), np.int64)
        tables = in_parallel(lambda level: _sides(level, conditions), building.levels)
        level = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        table = np.concatenate(tables)
        self._sides = binned(level, (table[:, :2] + table[:, 2:4]) / 2, table, len(tables))

    def within(self, farthest_m: float) -> "Tracer":
        """A tracer of the same building that finds no link longer than this."""
        near = copy.copy(self)
        farthest_m = min(farthest_m, self.conditions.farthest_m)
        near.conditions = self.conditions._replace(farthest_m=farthest_m)
        return near

    def trace(self, beacons: Places, points: Places, weakest_dbm: float | None = None) -> Paths:
        """Trace the links that may be heard, or those whose mild mean is above ``weakest_dbm``."""
        return _joined(self.trace_in_parts(beacons, points, lambda paths: paths, weakest_dbm))

    def trace_in_parts(
        self,
        beacons: Places,
        points: Places,
        digest: Callable[[Paths], T],
        weakest_dbm: float | None = None,
    ) -> list[T]:
        """Trace a few beacons at a time, and keep only what ``digest`` makes of their paths."""
        conditions, number = self.conditions, np.arange(len(points.level))
        bins = binned(points.level, points.xyz[:, :2], np.c_[points.xyz, number], len(self._floors))
        if weakest_dbm is None:
            weakest_dbm = conditions.threshold_dbm - _FAINTEST_SPREADS * conditions.spread_db[0]
        budget_db = conditions.power_dbm - conditions.body_db[0] - weakest_dbm
        law = conditions.exponent, conditions.floor_db[0], conditions.farthest_m
        gain_db = gains_db(beacons, conditions)

        def trace_alike(some: Longs) -> Paths:
            """Trace beacons that have one power."""
            own_db = float(gain_db[some[0]]) if len(some) else 0.0
            budget = LinkBudget(*map(float, (budget_db + own_db, *law)))
            level, xyz = beacons.level[some], beacons.xyz[some] + _JITTER_M
            start, point, table = trace_all(level, xyz, self._floors, bins, self._sides, budget)
            gains = np.full(len(point), own_db, np.float32) if own_db else None
            return Paths(start, point, table, gains)

        def trace(some: Longs) -> T:
            runs = np.split(some, np.flatnonzero(np.diff(gain_db[some])) + 1)
            return digest(_joined([*map(trace_alike, runs)]) if runs[1:] else trace_alike(some))

        count = len(beacons.level)
        batches = max(threads(), count // _SOURCES_AT_ONCE)
        return in_parallel(trace, np.array_split(np.arange(count), batches))


def _sides(level: Level, conditions: Conditions) -> Floats:
    """Tabulate each side of a level's walls: its ends, inside on the left, and its three losses."""
    losses = [conditions.wall_db[obstacle.material] for obstacle in level.obstacles]
    steps = sorted({(0.0, 0.0, 0.0), *losses}, key=lambda db: (db[1], db[2], db[0]))
    tables = [np.zeros((0, 7))]
    for bounds, bodies in nested_tiles(level.obstacles, [steps.index(db) for db in losses]):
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
    """A `Tracer` that traces each beacon once, for layouts that differ by a beacon or two."""

    def __init__(self, tracer: Tracer) -> None:
        self.__dict__.update(tracer.__dict__)
        self._lock = threading.Lock()
        self._known: dict[int, tuple[Places, dict[tuple[float, ...], Paths]]] = {}

    def trace(self, beacons: Places, points: Places, weakest_dbm: float | None = None) -> Paths:
        """Return the links of all the beacons, and trace only those not yet seen."""
        columns = beacons.level, beacons.xyz, gains_db(beacons, self.conditions)
        keys = [tuple(row) for row in np.column_stack(columns).tolist()]
        if weakest_dbm is not None or not keys:
            return super().trace(beacons, points, weakest_dbm)
        with self._lock:
            known = self._known.setdefault(id(points), (points, {}))[1]
            if new := [index for index, key in enumerate(keys) if key not in known]:
                traced = super().trace(beacons.only(np.array(new)), points)
                known |= {keys[index]: traced.of_beacon(i) for i, index in enumerate(new)}
            cached = [known[key] for key in keys]
            for key in list(known.keys() - set(keys))[_SPARE:]:
                del known[key]
        return _joined(cached)
