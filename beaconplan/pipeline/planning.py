"""From a building to a checked plan: rasterise, search, map, simulate, judge."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from threading import Event

from beaconplan.grid.checking import advice
from beaconplan.grid.covering.layout import GridLayout
from beaconplan.grid.mounting.beacons import with_candidates
from beaconplan.grid.raster.pixels import Grid, rasterise
from beaconplan.model.as_listed import as_listed
from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.power_warnings import interval_warning, power_warnings
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.pipeline import judging, register
from beaconplan.pipeline.placement import under_rules_of
from beaconplan.pipeline.purposes import purpose_of
from beaconplan.pipeline.purposes.purpose import Purpose, Task
from beaconplan.pipeline.results import Plan
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.walks.route import plan_route
from beaconplan.runtime.cores import using
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress
from beaconplan.solve.methods import Solver

log = logging.getLogger(__name__)


def plan_beacons(
    building: Building,
    requirements: Requirements,
    settings: Settings,
    progress: Progress,
    stop: Event,
    solver: Solver | None = None,
) -> Plan:
    """Plan new beacons beside the existing ones. A ``solver`` replaces that of the settings."""
    existing = len(requirements.beacons)
    if existing > (settings.max_beacons or math.inf):
        raise InputError(
            f"--max-beacons {settings.max_beacons} counts the {existing} beacons of --keep too: "
            "raise it"
        )
    purpose, requirements = _for_the_list(requirements, settings, adding=True)
    task = partial(Task, existing=existing, progress=progress, stop=stop, solver=solver)
    with using(settings.threads), purpose.preparing():
        return _with_route(*_run_steps(building, requirements, purpose, progress, task))


def check_beacons(
    building: Building, requirements: Requirements, settings: Settings, progress: Progress
) -> Plan:
    """Judge the existing beacons as they stand, and return them as a `Plan`."""
    with using(settings.threads):
        return _with_route(*checked(building, requirements, settings, progress))


def checked(
    building: Building, requirements: Requirements, settings: Settings, progress: Progress
) -> tuple[Plan, Simulator | None]:
    """The check of existing beacons, and its simulator; None if no floor is required."""
    purpose, requirements = _for_the_list(requirements, settings, adding=False)
    return _run_steps(building, requirements, purpose, progress)


def _for_the_list(
    requirements: Requirements, settings: Settings, *, adding: bool
) -> tuple[Purpose, Requirements]:
    """The purpose under the settings that the listed beacons call for, with a warning of that."""
    judged = as_listed(under_rules_of(requirements, settings), requirements.beacons, adding=adding)
    warnings = (*requirements.warnings, *interval_warning(settings, judged, requirements.beacons))
    return purpose_of(judged), replace(requirements, warnings=warnings)


def _with_route(plan: Plan, simulator: Simulator | None) -> Plan:
    if simulator is None or not plan.beacons:
        return plan
    return replace(plan, route=plan_route(plan.beacons, simulator, plan.zones))


def _run_steps(
    building: Building,
    requirements: Requirements,
    purpose: Purpose,
    progress: Progress,
    task: Callable[..., Task] | None = None,
) -> tuple[Plan, Simulator | None]:
    """Rasterise, search, map, simulate and judge, timing each step.

    ``task`` makes the search's task from the layouts and the simulator. Without it, the beacons
    are only checked.
    """
    clock, on_grid = _Stopwatch(), purpose.grid_settings
    progress("Rasterising", 0.0)
    doubts = power_warnings(purpose.settings, requirements.beacons)
    book, unused = purpose.rule_book(building, requirements.zones)
    building = book.building if book else building
    grids, notices = _grids(building, requirements, on_grid, walls_first=bool(book and task))
    notices += unused
    requirements = replace(requirements, warnings=(*requirements.warnings, *doubts, *notices))
    if task:
        requirements = register.out_of_walls(building, requirements, grids, on_grid, book)
    layouts = [
        GridLayout(g, building, requirements.beacons, on_grid, adding=bool(task)) for g in grids
    ]
    progress("Rasterising", 1.0)
    required = sum(int(grid.required.sum()) for grid in grids)
    grid_s = clock.lap(f"Rasterised {len(grids)} grids, on which {required:,} pixels need beacons")

    @cache  # Built on demand, so that a search for the minimum has that memory to itself.
    def simulator() -> Simulator | None:
        return purpose.simulator(building, grids)

    if task:
        search = purpose.search(task(layouts, simulator, rules=book))
    else:
        search = purpose.without_search(layouts)
    added = f"{sum(map(len, search.new))} beacons to {len(requirements.beacons)}"
    solve_s = clock.lap(f"Added {added}, for {purpose.name}" if task else "Searched for no beacons")

    plan = judging.mapped(building, requirements, purpose, layouts, search)
    plan = judging.placed(plan, book, search)
    plan = register.entered(plan, requirements)
    grid_s += clock.lap("Mapped the signals on every pixel")
    counted = [b for x, new in zip(layouts, search.new, strict=True) for b in (*x.existing, *new)]
    del layouts
    if built := simulator():
        plan = judging.simulated(plan, built, counted, search.alternatives)
    plan = judging.judged(plan, purpose, search)
    seconds = {"grid": grid_s, "solve": solve_s, "simulate": clock.lap("Simulated")}
    log.info("%s: it %s", plan.headline, "holds" if plan.holds else "does not hold")
    return replace(plan, seconds={"ingest": building.seconds, **seconds}), built


def _grids(
    building: Building, requirements: Requirements, settings: Settings, *, walls_first: bool
) -> tuple[list[Grid], list[Notice]]:
    """The building's grids, on which beacons may hang only at the candidates if there are any."""
    grids = rasterise(building, settings, requirements.zones, walls_first=walls_first)
    if requirements.candidates is None:
        return grids, []
    # A place that holds a kept beacon, or bears its name, is taken.
    taken = {beacon.id for beacon in requirements.beacons} - {""}
    offered = [beacon for beacon in requirements.candidates if beacon.id not in taken]
    grids = [with_candidates(grid, building, offered, requirements.zones) for grid in grids]
    return grids, list(advice.unused_candidates(offered, grids, settings))


class _Stopwatch:
    def __init__(self) -> None:
        self._last = time.perf_counter()

    def lap(self, done: str) -> float:
        """Log what was done since the last call, and return the seconds that it took."""
        before, self._last = self._last, time.perf_counter()
        log.info("%s, in %.1f s", done, self._last - before)
        return self._last - before
