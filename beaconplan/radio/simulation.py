"""Try a layout of beacons in the scenarios: who hears enough, and how well they are located."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import Building
from beaconplan.model.coverage import Flags, Floats, Ints, Longs, Singles
from beaconplan.model.locating import Cells, Estimates
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import Figures, RoomFigures, Simulated, Simulation
from beaconplan.radio import fading
from beaconplan.radio.conditions import SCENARIOS, conditions_of
from beaconplan.radio.heard_areas import heard_areas
from beaconplan.radio.locating.cells import walkable_cells
from beaconplan.radio.locating.locator import Locator
from beaconplan.radio.locating.predicted import map_of_signals
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places, Points, RequiredFloor
from beaconplan.radio.scanning import Listener, Scatter, beacon_keys
from beaconplan.runtime.parallel import in_parallel, side_by_side

SMALLEST_ROOM_M2 = 1.0
"""A part of the floor with less than this to stand on is not judged by itself."""
_POINTS, _PITCH_LIMITS_M = 4000, (0.25, 1.5)
"""A building gets about this many points, as far as the limits on their distance allow."""
UP_TO_1S, UP_TO_5S = 1.6, 1.8
"""A measured p90 stayed under these multiples of the expected one in 85% of the cases or more."""
_LATTICE_M = 1.5
_CELLS = 120
"""The simulated radio map is coarse, for speed. The cells of `locate` give errors within 2%."""
_FIVE_SECOND_SCANS, _FOR_ROOMS = 4000, 20_000
"""Scans of five seconds cost most, so points are skipped down to about this many.

More are made where the share of right rooms decides the verdict.
"""
_ROUGH_SKIP = 4
"""A rough run scans at one point in this many."""
_LEAST_IN_ROOMS = 0.25
"""With less of the floor than this in rooms, there is no share of right rooms."""
_SMOOTHED_M = 1.6
"""The map of errors is averaged over this radius, since each point has few random scans."""


class PointResults(NamedTuple):
    """How a layout fared at each point in each scenario, in arrays of that shape."""

    heard: Floats
    """The chance to hear enough beacons."""
    heard_one_failed: Floats
    error_m: Floats
    right_room: Floats
    """1 or 0; NaN at a point that is in no room."""
    right_floor: Floats
    error_5s_m: Floats
    right_room_5s: Floats
    """These two are NaN too where no scan of five seconds was made."""


class Simulator:
    """What all trials in one building share: its floor, its walls and the scenarios."""

    def __init__(
        self,
        building: Building,
        grids: Sequence[Grid],
        settings: Settings,
        *,
        by_room: bool = False,
    ) -> None:
        self.five_second_scans = _FOR_ROOMS if by_room else _FIVE_SECOND_SCANS
        self.conditions, self.levels = conditions_of(settings), len(building.levels)
        self.floor, self.tracer = side_by_side(
            lambda: RequiredFloor(grids), lambda: Tracer(building, self.conditions)
        )
        self.building, self._settings, self._seed = building, settings, settings.seed
        self.scatter = Scatter().with_silence(self.conditions.on_air)
        self.lattice = self.floor.lattice(_LATTICE_M)
        """Evenly spread points of the required floor."""
        self.cells = cells = walkable_cells(building, _CELLS)
        """The cells of the simulated radio map."""
        self.cell_places = Places(cells.level, cells.xyz)
        numbers = {room: self.floor.room_numbers.get(room, -1) for room in building.true_rooms()}
        rooms = (building.levels[i].rooms[j] for i, j in zip(cells.level, cells.room, strict=True))
        self.room_of_cell = np.array([*(numbers.get(room, -1) for room in rooms), -1])
        """The `Part.room` of each cell; -1 for none, and for the cell -1 of no position."""
        self.is_in_room = np.isin(self.floor.room_of_part, list(numbers.values()))
        """For each part of the floor, whether it is in a room that a position can name."""

    @cached_property
    def reported(self) -> "Trial":
        """The trial that all reported figures come from. A search only confirms its aims on it."""
        return self.trial(0)

    @cached_property
    def heard_areas(self) -> tuple[tuple[float, float], ...]:
        """What `Simulation.heard_areas` holds."""
        if not self._settings.is_for_positions:
            return ()
        threshold_dbm = self._settings.threshold_dbm
        return heard_areas(self.tracer, self.lattice, self.floor.area_m2, threshold_dbm)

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

    def run(self, beacons: Places, *, rough: bool = False) -> PointResults:
        """Scan at each point in each scenario, and locate the scans as `locate` does.

        The radio map is what a full survey would give: the scenario's mean signals. A ``rough`` run
        skips most points, and gives figures for the whole floor to a few per cent.
        """
        # In an order of their own, so that sums round alike however the beacons are listed.
        beacons = beacons.only(np.argsort(beacon_keys(beacons), kind="stable"))
        simulator, points, count = self._simulator, self.points, len(self.points.part)
        conditions, scatter, cells = simulator.conditions, simulator.scatter, simulator.cells
        mapped = simulator.tracer.trace(beacons, simulator.cell_places)
        scanned = simulator.tracer.trace(beacons, points.places)
        mapped_dbm, scanned_dbm = mapped.mean_dbm(conditions), scanned.mean_dbm(conditions)
        listener = Listener(scanned, beacons, points.places, conditions.threshold_dbm, scatter)
        skip = _ROUGH_SKIP if rough else 1
        skip_5s = skip * int(np.clip(count * SCENARIOS / simulator.five_second_scans, 1, SCENARIOS))

        def locate(scenario: int) -> Floats:
            links = mapped.start, mapped.point, mapped_dbm[:, scenario]
            usual = map_of_signals(cells, *links, conditions.threshold_dbm)
            locator = Locator(
                usual._replace(spread_db=scatter.spread_db, phone_db=scatter.phone_db)
            )

            def scored(seconds: int, step: int) -> Floats:
                at = np.arange(min(scenario % step, count - 1), count, step)
                scans = listener.scans(scanned_dbm[:, scenario], at, seconds, self._seed + scenario)
                return self._scores(locator.locate(scans), at)

            return np.r_[scored(1, skip), scored(5, skip_5s)[:2]]

        located = np.stack(in_parallel(locate, range(SCENARIOS)), axis=2)
        heard = fading.chances_of_enough(scanned, scanned.chances(conditions), points.demand)
        return PointResults(*heard, *located)

    def _scores(self, found: Estimates, at: Longs) -> Floats:
        """Rows of each point's error, right room and right floor; NaN but for the points ``at``."""
        simulator, part = self._simulator, self.points.part[at]
        rows = np.full((3, len(self.points.part)), np.nan)
        rows[0, at], rows[2, at] = errors_of(found, simulator.cells, self.points.places.only(at))
        is_right = simulator.room_of_cell[found.cell] == simulator.floor.room_of_part[part]
        rows[1, at] = np.where(simulator.is_in_room[part], is_right, np.nan)
        return rows

    def simulated(self, results: PointResults, which: Longs | slice = slice(None)) -> Simulated:
        """Sum up the results at some of the points, or at all."""
        area_m2, is_in_room = self.points.area_m2[which], self._simulator.is_in_room
        has_rooms = (
            np.average(is_in_room[self.points.part[which]], weights=area_m2) >= _LEAST_IN_ROOMS
        )

        def figures(scenarios: slice) -> Figures:
            some = PointResults._make(field[which, scenarios] for field in results)
            # A speck of floor may have had no scan of five seconds.
            error_5s_m = some.error_m if np.isnan(some.error_5s_m).all() else some.error_5s_m
            median_m, p90_m = quantiles(some.error_m, area_m2[:, None], (0.5, 0.9))
            median_5s_m, p90_5s_m = quantiles(error_5s_m, area_m2[:, None], (0.5, 0.9))
            return Figures(
                heard_share=_mean(some.heard, area_m2),
                heard_share_one_failed=_mean(some.heard_one_failed, area_m2),
                error_median_m=median_m,
                error_p90_m=p90_m,
                right_room_share=_mean(some.right_room, area_m2) if has_rooms else None,
                right_floor_share=_mean(some.right_floor, area_m2),
                error_p90_up_to_m=UP_TO_1S * p90_m,
                error_median_5s_m=median_5s_m,
                error_p90_5s_m=p90_5s_m,
                error_p90_5s_up_to_m=UP_TO_5S * p90_5s_m,
                right_room_5s_share=_mean(some.right_room_5s, area_m2) if has_rooms else None,
            )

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
        areas = self._simulator.heard_areas
        return Simulation(self.simulated(results), levels, tuple(rooms), wall_db, areas)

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


def errors_of(found: Estimates, cells: Cells, true: Places) -> tuple[Floats, Flags]:
    """Each position's horizontal error, and whether it is on the right level.

    For a scan that heard nothing, the best guess is the middle of the building, on no level.
    """
    is_located = found.cell >= 0
    xy = np.where(is_located[:, None], found.xy, cells.xyz[:, :2].mean(axis=0))
    error_m = np.linalg.norm(xy - true.xyz[:, :2], axis=1)
    return error_m, is_located & (cells.level[found.cell] == true.level)


def quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> list[float]:
    """Return the values under which these shares of the weight lie. NaNs do not count."""
    order = np.argsort(values, axis=None)
    below = np.cumsum((weights * np.isfinite(values)).ravel()[order])
    return values.ravel()[order[np.searchsorted(below, np.multiply(shares, below[-1]))]].tolist()


def _mean(values: Floats, area_m2: Floats) -> float:
    """The mean of points' values in some scenarios, by area. NaNs do not count."""
    counted_m2 = float(area_m2 @ np.isfinite(values).sum(axis=1))
    return min(1.0, float(area_m2 @ np.nansum(values, axis=1)) / (counted_m2 or 1))


def _grouped(labels: Ints) -> dict[int, Longs]:
    """Return the indices at which each label occurs."""
    order = np.argsort(labels, kind="stable")
    values, starts = np.unique(labels[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=True))
