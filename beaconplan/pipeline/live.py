"""Judge one layout after another on the same building, as `check` would, but quickly."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.grid.checking.faults import layout_faults
from beaconplan.grid.checking.running_count import RunningCount
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.model.as_listed import as_listed
from beaconplan.model.building import Building, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.model.simulation import Figures
from beaconplan.pipeline.placement import ADD_ONE, placement_of, rule_warnings
from beaconplan.pipeline.purposes import purpose_of
from beaconplan.pipeline.purposes.purpose import Evidence
from beaconplan.radio.paths import CachingTracer, places_of


class Map(NamedTuple):
    """A value for each pixel of one level of one grid."""

    to_local: Floats
    values: NDArray[Any]
    is_shown: NDArray[np.bool_]


class Glance(NamedTuple):
    """The figures that are quick enough to follow a beacon while it is moved."""

    heard_share: float | None
    covered_share: float | None
    """The share of pixels that hear enough. None unless for the minimum with no limit on HDOP."""
    faults: list[Notice]
    maps: list[Map]
    """One level's count of beacons heard, for the minimum; else its chance to hear enough."""


class Judged(NamedTuple):
    """The verdict and all the figures of `check`, which take longer than a `Glance`."""

    holds: bool
    headline: str
    figures: Figures | None
    covered_share: float | None
    warnings: list[Notice]
    error_maps: list[Map]


class LiveCheck:
    """A building's grids and simulated sites, kept between layouts."""

    def __init__(self, building: Building, zones: Sequence[Zone], settings: Settings) -> None:
        self._building, self._zones, self._given = building, zones, settings
        self._prepare(settings)

    def _prepare(self, settings: Settings) -> None:
        building, zones, self._settings = self._building, self._zones, settings
        self.purpose = purpose_of(settings)
        self._book = self.purpose.rule_book(building, zones)[0]
        self._grids = rasterise(building, self.purpose.grid_settings, zones)
        self._counts = [RunningCount(grid, building) for grid in self._grids]
        self._required = sum(int(grid.required.sum()) for grid in self._grids)
        self._simulator = self.purpose.simulator(building, self._grids)
        if self._simulator:
            self._simulator.tracer = CachingTracer(self._simulator.tracer)

    def glance(self, beacons: Sequence[Beacon], level: int) -> Glance:
        """Return how much of the floor hears enough of the beacons, and the map of one level."""
        counted, faults = self._counted(beacons)
        if not self._simulator:
            return Glance(None, None, faults, [])
        trial = self._simulator.reported
        chance = trial.heard_chances(places_of(counted)).mean(axis=1)
        heard_share = float(np.average(chance, weights=trial.points.area_m2))
        if self.purpose.by_simulation:
            return Glance(heard_share, None, faults, self._maps(level, trial.images(chance, level)))
        heard = [count.heard(counted) for count in self._counts]
        short = sum(
            int((counts < g.demand).sum()) for counts, g in zip(heard, self._grids, strict=True)
        )
        images = [
            counts[grid.level_indices.index(level)]
            for counts, grid in zip(heard, self._grids, strict=True)
            if level in grid.level_indices
        ]
        covered = None if self._settings.max_hdop else 1 - short / self._required
        return Glance(heard_share, covered, faults, self._maps(level, images))

    def verdict(self, beacons: Sequence[Beacon], level: int) -> Judged:
        """Whether the beacons serve the purpose, with all figures and the map of errors."""
        counted, faults = self._counted(beacons)
        simulation, covered, error_maps = None, None, []
        if self._simulator:
            trial = self._simulator.reported
            results = trial.run(places_of(counted))
            simulation = trial.simulation(results)
            errors = trial.images(trial.smoothed(results.error_m.mean(axis=1)), level)
            error_maps = self._maps(level, errors)
        if simulation and not self.purpose.by_simulation:
            short = sum(count.short(counted, self._settings.max_hdop) for count in self._counts)
            covered = 1 - short / self._required
        share = 1.0 if covered is None else covered
        serves, headline, missed = self.purpose.judge(
            Evidence(self._building, len(beacons), share, simulation)
        )
        figures = simulation.overall.figures if simulation else None
        warnings = [*faults, *missed, *self._rule_warnings(beacons)]
        return Judged(serves and not faults, headline, figures, covered, warnings, error_maps)

    def _rule_warnings(self, beacons: Sequence[Beacon]) -> list[Notice]:
        """The warnings of `check` about the placement rules, which takes all beacons as given."""
        if not (book := self._book):
            return []
        given = [replace(beacon, existing=True) for beacon in beacons]
        placement = placement_of(book, given, on_candidates=False)
        return list(rule_warnings(book, placement, given, ADD_ONE))

    def _counted(self, beacons: Sequence[Beacon]) -> tuple[list[Beacon], list[Notice]]:
        """The beacons that stand on the floor, and what is wrong with where any stands."""
        if (settings := as_listed(self._given, beacons, adding=False)) != self._settings:
            self._prepare(settings)
        counted = [beacon for count in self._counts for beacon in count.on_floor(beacons)]
        others = sorted(set(beacons) - set(counted), key=lambda beacon: beacon.id)
        faults = layout_faults(self._building, self._settings, self._zones, beacons, others)
        return counted, list(faults)

    def _maps(self, level: int, images: Sequence[NDArray[Any]]) -> list[Map]:
        grids = [grid for grid in self._grids if level in grid.level_indices]
        return [
            Map(grid.frame.matrix, image, grid.demand[grid.level_indices.index(level)] > 0)
            for grid, image in zip(grids, images, strict=True)
        ]
