"""From a building to a checked plan: rasterise, search, judge."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

from beaconplan.grid.layout import GridLayout
from beaconplan.grid.pixels import rasterise
from beaconplan.model.building import Building
from beaconplan.model.plan import Plan
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.pipeline.judging import judge
from beaconplan.pipeline.search import SearchResult, lower_bound, search
from beaconplan.pipeline.warm_up import warm_up
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress
from beaconplan.solve.methods import Solver, method
from beaconplan.solve.run import Run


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

    def add(layouts: Sequence[GridLayout]) -> SearchResult:
        return search(
            layouts, existing, settings, solver or method(settings.solver), progress, stop
        )

    return _in_order(building, requirements, settings, progress, add)


def check_beacons(
    building: Building, requirements: Requirements, settings: Settings, progress: Progress
) -> Plan:
    """Judge the existing beacons as they stand, and return them as a `Plan`."""
    return _in_order(building, requirements, settings, progress, None)


def _in_order(
    building: Building,
    requirements: Requirements,
    settings: Settings,
    progress: Progress,
    add: Callable[[Sequence[GridLayout]], SearchResult] | None,
) -> Plan:
    """Rasterise, search and judge, timing each. Without ``add``, only the bound is searched."""
    started = time.perf_counter()
    progress("Rasterising", 0.0)
    layouts = [
        GridLayout(grid, building, requirements.beacons, settings, adding=add is not None)
        for grid in rasterise(building, settings, requirements.zones)
    ]
    if add and settings.time_limit:
        warm_up(settings.solver, settings.model)
    progress("Rasterising", 1.0)

    searching = time.perf_counter()
    found = add(layouts) if add else SearchResult(lower_bound(layouts, Run()))
    solve_s = time.perf_counter() - searching

    plan = judge(building, requirements, settings, layouts, found)
    grid_s = time.perf_counter() - started - solve_s
    return replace(plan, seconds={"ingest": building.seconds, "grid": grid_s, "solve": solve_s})
