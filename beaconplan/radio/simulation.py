"""Try a layout of beacons in the scenarios: who hears enough, and how well they are located."""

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
from beaconplan.radio.points import Places, Points, RequiredFloor
from beaconplan.runtime.parallel import in_parallel, side_by_side

SMALLEST_ROOM_M2 = 1.0
"""A part of the floor with less than this to stand on is not judged by itself."""
_POINTS, _PITCH_LIMITS_M = 4000, (0.25, 1.5)
"""A building gets about this many points, as far as the limits on their distance allow."""
_SMOOTHED_M = 1.6
"""The map of errors is averaged over this radius, since each point has few random scans."""


class PointResults(NamedTuple):
    """How a layout fared at each point in each scenario, in arrays of that shape."""

    heard: Floats
    """The chance to hear enough beacons."""
    heard_one_failed: Floats
    error_m: Floats
    right_room: Flags
    right_floor: Flags


class Simulator:
    """What all trials in one building share: its floor, its walls and the scenarios."""

    def __init__(self, building: Building, grids: Sequence[Grid], settings: Settings) -> None:
        self.conditions, self.levels = conditions_of(settings), len(building.levels)
        self.floor, self.tracer = side_by_side(
            lambda: RequiredFloor(grids), lambda: Tracer(building, self.conditions)
        )
        self._seed = settings.seed
        self.lattice = self.floor.lattice(LATTICE_M)
        """The points of the simulated fingerprint survey."""

    @cached_property
    def reported(self) -> "Trial":
        """The trial that all reported figures come from. No search may see it."""
        return self.trial(0)

    def trial(self, number: int, points: Points | None = None) -> "Trial":
        """Make a trial whose random points and fading no trial of another number shares."""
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
        """Return each point's chance in each scenario to hear enough of the beacons."""
        paths = self._simulator.tracer.trace(beacons, self.points.places)
        chances = paths.chances(self._simulator.conditions)
        return fading.chances_of_enough(paths, chances, self.points.demand)[0]

    def run(self, beacons: Places) -> PointResults:
        """Survey each scenario on the lattice, then locate one scan at each point."""
        simulator, points, keys = self._simulator, self.points, fading.beacon_keys(beacons)
        conditions, lattice = simulator.conditions, simulator.lattice
        room_of = simulator.floor.room_of_part
        surveyed = simulator.tracer.trace(beacons, lattice.places)
        scanned = simulator.tracer.trace(beacons, points.places)
        surveyed_dbm, scanned_dbm = surveyed.mean_dbm(conditions), scanned.mean_dbm(conditions)

        def signals(paths: Paths, dbm: Floats, places: Places) -> Signals:
            above_db = np.maximum(dbm - conditions.threshold_dbm, 0)
            shape = len(places.level), len(keys)
            matrix = csc_array((above_db, paths.point, paths.start), shape=shape, copy=True)
            matrix.eliminate_zeros()
            return matrix

        def locate(scenario: int) -> tuple[Floats, Flags, Flags]:
            seed, shadow_db = self._seed + scenario, conditions.shadowing_db[scenario]
            shadows_db = shadow_db * fading.shadowing(surveyed, keys, lattice.places, seed)
            survey = signals(surveyed, surveyed_dbm[:, scenario] + shadows_db, lattice.places)
            scan_dbm = shadow_db * fading.shadowing(scanned, keys, points.places, seed)
            scan_dbm += scanned_dbm[:, scenario]
            scan_dbm += conditions.reading_db[scenario] * fading.noise(scanned, keys, seed)
            scans = signals(scanned, scan_dbm, points.places)
            level, xy, room = estimate(survey, lattice.places, room_of[lattice.part], scans)
            error_m = np.linalg.norm(xy - points.places.xyz[:, :2], axis=1)
            return error_m, room == room_of[points.part], level == points.places.level

        located = map(np.column_stack, zip(*in_parallel(locate, range(SCENARIOS)), strict=True))
        heard = fading.chances_of_enough(scanned, scanned.chances(conditions), points.demand)
        return PointResults(*heard, *located)

    def simulated(self, results: PointResults, which: Longs | slice = slice(None)) -> Simulated:
        """Sum up the results at some of the points, or at all."""
        some = PointResults._make(field[which] for field in results)
        area_m2 = self.points.area_m2[which]

        def figures(scenarios: slice) -> Figures:
            weights = np.broadcast_to(area_m2[:, None], some.heard[:, scenarios].shape)
            heard, spare, _, room, floor = (
                float(np.average(field[:, scenarios], weights=weights)) for field in some
            )
            median_m, p90_m = quantiles(some.error_m[:, scenarios], weights, (0.5, 0.9))
            return Figures(heard, spare, median_m, p90_m, room, floor)

        by_scenario = tuple(figures(slice(i, i + 1)) for i in range(SCENARIOS))
        return Simulated(figures(slice(None)), by_scenario)

    def simulation(self, results: PointResults) -> Simulation:
        """Sum up the results overall, for each level, and for each room."""
        points, parts = self.points, self._simulator.floor.parts
        by_level, rooms = _grouped(points.places.level), []
        for index, inside in _grouped(points.part).items():
            part, weights = parts[index], points.area_m2[inside]
            if (area_m2 := float(weights.sum())) >= SMALLEST_ROOM_M2:
                heard = float(np.average(results.heard[inside].mean(axis=1), weights=weights))
                (error_m,) = quantiles(results.error_m[inside], weights[:, None], (0.5,))
                rooms.append(RoomFigures(part.level, part.name, area_m2, heard, error_m))
        rooms.sort(key=lambda room: (round(room.heard_share, 3), -room.error_median_m))
        on_levels = (by_level.get(index) for index in range(self._simulator.levels))
        levels = tuple(None if on is None else self.simulated(results, on) for on in on_levels)
        wall_db = {name: (db[0], db[2]) for name, db in self._simulator.conditions.wall_db.items()}
        return Simulation(self.simulated(results), levels, tuple(rooms), wall_db)

    def maps(self, results: PointResults) -> list[tuple[Singles, Singles]]:
        """For each level of each grid, maps of the chance to hear enough and of the mean error."""
        values = results.heard.mean(axis=1), self.smoothed(results.error_m.mean(axis=1))
        return list(zip(self.images(values[0]), self.images(values[1]), strict=True))

    def images(self, values: Floats, level: int | None = None) -> list[Singles]:
        """Paint a value of each point as a map of each level of each grid, or of one level."""
        images = []
        for required, point_of in zip(self._simulator.floor.required, self._point_of, strict=True):
            if level in (None, required.grid.level_indices[required.level]):
                images.append(np.full(required.grid.free.shape[1:], np.nan, np.float32))
                images[-1].ravel()[required.pixels] = values.astype(np.float32)[point_of]
        return images

    def smoothed(self, values: Floats) -> Floats:
        """Average each point's value with those near it in the same part of the floor."""
        points = self.points
        apart = np.c_[points.places.xyz[:, :2], 10 * _SMOOTHED_M * points.part]
        pairs = KDTree(apart).query_pairs(_SMOOTHED_M, output_type="ndarray")
        each = np.arange(len(values))
        one, other = np.r_[each, pairs[:, 0], pairs[:, 1]], np.r_[each, pairs[:, 1], pairs[:, 0]]
        weights = points.area_m2[other]
        return np.bincount(one, weights * values[other]) / np.bincount(one, weights)


def quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> list[float]:
    """Return the values under which these shares of the weight lie."""
    order = np.argsort(values, axis=None)
    below = np.cumsum(np.broadcast_to(weights, values.shape).ravel()[order])
    return values.ravel()[order[np.searchsorted(below, np.multiply(shares, below[-1]))]].tolist()


def _grouped(labels: Ints) -> dict[int, Longs]:
    """Return the indices at which each label occurs."""
    order = np.argsort(labels, kind="stable")
    values, starts = np.unique(labels[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=True))
