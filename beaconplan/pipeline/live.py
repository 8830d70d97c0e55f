"""Judge one layout after another on the same building, as `check` would, but quickly."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.grid.checking.faults import layout_faults
from beaconplan.grid.checking.running_count import RunningCount
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.model.building import Building, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, holds
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.model.simulation import Figures
from beaconplan.radio.conditions import grid_settings
from beaconplan.radio.paths import CachingTracer, places_of
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.verdict import fragility, shortfalls


class Map(NamedTuple):
    """A value for each pixel of one level of one grid."""

    to_local: Floats
    values: NDArray[Any]
    is_shown: NDArray[np.bool_]


class Glance(NamedTuple):
    """What is heard. It follows a moved beacon at once."""

    heard_share: float | None
    covered_share: float | None
    """Only for the minimum, and only without a limit on HDOP."""
    faults: list[Notice]
    maps: list[Map]
    """Of one level: the count heard for the minimum, and else the chance to hear enough."""


class Verdict(NamedTuple):
    """All the figures of `check`. Locating every point again takes longer."""

    holds: bool
    figures: Figures | None
    covered_share: float | None
    warnings: list[Notice]
    error_maps: list[Map]


class LiveCheck:
    """A building's grids and simulated sites, kept between layouts."""

    def __init__(self, building: Building, zones: Sequence[Zone], settings: Settings) -> None:
        self._building, self._zones, self._settings = building, zones, settings
        self._grids = rasterise(building, grid_settings(settings), zones)
        self._counts = [RunningCount(grid, building) for grid in self._grids]
        self._required = sum(int(grid.required.sum()) for grid in self._grids)
        self._simulator = Simulator(building, self._grids, settings) if self._required else None
        if self._simulator:
            self._simulator.tracer = CachingTracer(self._simulator.tracer)

    def glance(self, beacons: Sequence[Beacon], level: int) -> Glance:
        """What the floor hears of beacons, which have their ids, and the map of one level."""
        counted, faults = self._counted(beacons)
        if not self._simulator:
            return Glance(None, None, faults, [])
        trial = self._simulator.reported
        chance = trial.heard_chances(places_of(counted)).mean(axis=1)
        heard_share = float(np.average(chance, weights=trial.points.area_m2))
        if self._settings.purpose != "minimum":
            return Glance(heard_share, None, faults, self._maps(level, trial.images(chance, level)))
        heard = [count.heard(counted) for count in self._counts]
        short = sum(int((own < g.demand).sum()) for own, g in zip(heard, self._grids, strict=True))
        images = [
            own[grid.level_indices.index(level)]
            for own, grid in zip(heard, self._grids, strict=True)
            if level in grid.level_indices
        ]
        covered = None if self._settings.max_hdop else 1 - short / self._required
        return Glance(heard_share, covered, faults, self._maps(level, images))

    def verdict(self, beacons: Sequence[Beacon], level: int) -> Verdict:
        """Whether the beacons serve the purpose, with all figures and the map of errors."""
        (counted, faults), settings = self._counted(beacons), self._settings
        if not self._simulator:
            return Verdict(not faults, None, None, faults, [])
        trial, covered = self._simulator.reported, None
        outcome = trial.run(places_of(counted))
        simulation = trial.simulation(outcome)
        missed = list(shortfalls(self._building, simulation, settings, is_planned=False))
        if settings.purpose == "minimum":
            short = sum(count.short(counted, settings.max_hdop) for count in self._counts)
            covered = 1 - short / self._required
        errors = trial.images(trial.smoothed(outcome.error_m.mean(axis=1)), level)
        return Verdict(
            not faults and holds(settings, not missed, 1.0 if covered is None else covered),
            simulation.overall.figures,
            covered,
            [*faults, *missed, *fragility(simulation, settings)],
            self._maps(level, errors),
        )

    def _counted(self, beacons: Sequence[Beacon]) -> tuple[list[Beacon], list[Notice]]:
        """The beacons that stand on the floor, and what is wrong with where any stands."""
        counted = [beacon for count in self._counts for beacon in count.on_floor(beacons)]
        others = sorted(set(beacons) - set(counted), key=lambda beacon: beacon.id)
        return counted, list(
            layout_faults(self._building, self._settings, self._zones, beacons, others)
        )

    def _maps(self, level: int, images: Sequence[NDArray[Any]]) -> list[Map]:
        grids = [grid for grid in self._grids if level in grid.level_indices]
        return [
            Map(grid.frame.matrix, image, grid.demand[grid.level_indices.index(level)] > 0)
            for grid, image in zip(grids, images, strict=True)
        ]
