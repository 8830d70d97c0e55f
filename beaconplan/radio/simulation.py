"""Try a layout of beacons on the scenarios."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.spatial import KDTree

from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import Building
from beaconplan.model.coverage import Flags, Floats, Ints, Longs, Singles
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import Figures, RoomFigures, Simulated, Simulation
from beaconplan.radio import fading
from beaconplan.radio.conditions import SCENARIOS, conditions_of
from beaconplan.radio.fingerprints import LATTICE_M, Signals, estimate
from beaconplan.radio.paths import Paths, Tracer
from beaconplan.radio.points import Floor, Places, Points
from beaconplan.runtime.parallel import in_parallel, side_by_side

SMALLEST_ROOM_M2 = 1.0
"""A part of the floor with less than this to stand on is not judged by itself."""
_POINTS = 4000
_PITCH_LIMITS_M = (0.25, 1.5)
"""A building gets about `_POINTS` points, as far as these limits allow."""
_SMOOTHED_M = 1.6


class PointResults(NamedTuple):
    """What happened at each point on each scenario. Arrays have the shape (points, scenarios)."""

    heard: Floats
    """The chance to hear enough beacons."""
    heard_one_failed: Floats
    error_m: Floats
    right_room: Flags
    right_floor: Flags


class Simulator:
    """The scenarios of one building."""

    def __init__(self, building: Building, grids: Sequence[Grid], settings: Settings) -> None:
        self.conditions, self.levels = conditions_of(settings), len(building.levels)
        self.floor, self.tracer = side_by_side(
            lambda: Floor(grids), lambda: Tracer(building, self.conditions)
        )
        self._seed = settings.seed
        self.lattice = self.floor.lattice(LATTICE_M)
        """Where the fingerprints are taken."""

    @cached_property
    def reported(self) -> "Trial":
        """The trial that all reported figures come from. No search may see it."""
        return self.trial(0)

    def trial(self, number: int, points: Points | None = None) -> "Trial":
        """Points and random draws that no trial of another number shares."""
        rng = np.random.default_rng([self._seed, number])
        if points is not None:
            return Trial(self, points, [], int(rng.integers(2**40)))
        pitch_m = float(np.clip(math.sqrt(self.floor.area_m2 / _POINTS), *_PITCH_LIMITS_M))
        return Trial(self, *self.floor.sample(pitch_m, rng), int(rng.integers(2**40)))


class Trial:
    """One set of points and random draws, on which layouts are tried."""

    def __init__(
        self, simulator: Simulator, points: Points, point_of: Sequence[Ints], seed: int
    ) -> None:
        self._simulator, self.points, self._point_of, self._seed = simulator, points, point_of, seed

    def heard_chances(self, beacons: Places) -> Floats:
        """For each point and scenario, the chance to hear enough of the beacons."""
        return self._hearing(self._simulator.tracer.trace(beacons, self.points.places))[0]

    def _hearing(self, paths: Paths) -> tuple[Floats, Floats]:
        chances = paths.chances(self._simulator.conditions)
        return fading.hearing_chances(paths, chances, self.points.demand)

    def run(self, beacons: Places) -> PointResults:
        """Survey each scenario on the lattice, then locate one scan at each point."""
        simulator, points, keys = self._simulator, self.points, fading.keys_of(beacons)
        c, lattice, room_of = simulator.conditions, simulator.lattice, simulator.floor.room_of_part
        surveyed, tried = (
            simulator.tracer.trace(beacons, each.places) for each in (lattice, points)
        )
        surveyed_dbm, tried_dbm = surveyed.mean_dbm(c), tried.mean_dbm(c)

        def signals(paths: Paths, dbm: Floats, places: Places) -> Signals:
            above_db = np.maximum(dbm - c.threshold_dbm, 0)
            shape = len(places.level), len(keys)
            matrix = csc_array((above_db, paths.point, paths.start), shape=shape, copy=True)
            matrix.eliminate_zeros()
            return matrix

        def locate(scenario: int) -> tuple[Floats, Flags, Flags]:
            seed, shadow_db = self._seed + scenario, c.shadowing_db[scenario]
            survey = surveyed_dbm[:, scenario] + shadow_db * fading.shadows(
                surveyed, keys, lattice.places, seed
            )
            scan = tried_dbm[:, scenario] + shadow_db * fading.shadows(
                tried, keys, points.places, seed
            )
            scan += c.reading_db[scenario] * fading.noise(tried, keys, seed)
            found = estimate(
                signals(surveyed, survey, lattice.places),
                lattice.places,
                room_of[lattice.part],
                signals(tried, scan, points.places),
            )
            error_m = np.linalg.norm(found.xy - points.places.xyz[:, :2], axis=1)
            return error_m, found.room == room_of[points.part], found.level == points.places.level

        located = map(np.column_stack, zip(*in_parallel(locate, range(SCENARIOS)), strict=True))
        return PointResults(*self._hearing(tried), *located)

    def simulated(self, outcome: PointResults, which: Longs | slice = slice(None)) -> Simulated:
        """The figures of some of the points, or of all."""
        own = PointResults._make(field[which] for field in outcome)
        area_m2 = self.points.area_m2[which]

        def figures(scenarios: slice) -> Figures:
            weights = np.broadcast_to(area_m2[:, None], own.heard[:, scenarios].shape)
            heard, spare, _, room, floor = (
                float(np.average(f[:, scenarios], weights=weights)) for f in own
            )
            median_m, p90_m = quantiles(own.error_m[:, scenarios], weights, (0.5, 0.9))
            return Figures(heard, spare, median_m, p90_m, room, floor)

        return Simulated(
            figures(slice(None)), tuple(figures(slice(i, i + 1)) for i in range(SCENARIOS))
        )

    def simulation(self, outcome: PointResults) -> Simulation:
        """The figures overall, for each level, and for each room."""
        points, parts = self.points, self._simulator.floor.parts
        by_level, rooms = _grouped(points.places.level), []
        for index, own in _grouped(points.part).items():
            area_m2 = points.area_m2[own]
            if area_m2.sum() >= SMALLEST_ROOM_M2:
                heard = float(np.average(outcome.heard[own].mean(axis=1), weights=area_m2))
                (error_m,) = quantiles(outcome.error_m[own], area_m2[:, None], (0.5,))
                part = parts[index]
                rooms.append(
                    RoomFigures(part.level, part.name, float(area_m2.sum()), heard, error_m)
                )
        levels = (by_level.get(index) for index in range(self._simulator.levels))
        return Simulation(
            self.simulated(outcome),
            tuple(None if own is None else self.simulated(outcome, own) for own in levels),
            tuple(
                sorted(rooms, key=lambda room: (round(room.heard_share, 3), -room.error_median_m))
            ),
            {name: (db[0], db[2]) for name, db in self._simulator.conditions.wall_db.items()},
        )

    def maps(self, outcome: PointResults) -> list[tuple[Singles, Singles]]:
        """For each level of each grid, maps of the chance to hear enough and of the mean error."""
        values = outcome.heard.mean(axis=1), self.smoothed(outcome.error_m.mean(axis=1))
        return list(zip(self.images(values[0]), self.images(values[1]), strict=True))

    def images(self, values: Floats, level: int | None = None) -> list[Singles]:
        """A value of each point as a map of each level of each grid, or of one level."""
        found = []
        for sheet, point_of in zip(self._simulator.floor.sheets, self._point_of, strict=True):
            if level in (None, sheet.grid.level_indices[sheet.level]):
                found.append(np.full(sheet.grid.free.shape[1:], np.nan, np.float32))
                found[-1].ravel()[sheet.pixels] = values.astype(np.float32)[point_of]
        return found

    def smoothed(self, values: Floats) -> Floats:
        """The mean of each point's value and those near it in the same room, to calm the draws."""
        points = self.points
        apart = np.c_[points.places.xyz[:, :2], 10 * _SMOOTHED_M * points.part]
        pairs = KDTree(apart).query_pairs(_SMOOTHED_M, output_type="ndarray")
        own = np.arange(len(values))
        one, other = np.r_[own, pairs[:, 0], pairs[:, 1]], np.r_[own, pairs[:, 1], pairs[:, 0]]
        weights = points.area_m2[other]
        return np.bincount(one, weights * values[other]) / np.bincount(one, weights)


def quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> list[float]:
    """The values under which these shares of the weight lie."""
    order = np.argsort(values, axis=None)
    below = np.cumsum(np.broadcast_to(weights, values.shape).ravel()[order])
    return values.ravel()[order[np.searchsorted(below, np.multiply(shares, below[-1]))]].tolist()


def _grouped(labels: Ints) -> dict[int, Longs]:
    """The places in ``labels`` of each value."""
    order = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[order], return_index=True)
    return dict(zip(found.tolist(), np.split(order, starts[1:]), strict=True))
