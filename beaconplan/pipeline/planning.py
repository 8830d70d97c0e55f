"""From a building to a checked plan: rasterise, search, judge, simulate."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from threading import Event

from beaconplan.grid.checking import advice
from beaconplan.grid.covering.layout import GridLayout
from beaconplan.grid.mounting.beacons import with_candidates
from beaconplan.grid.raster.pixels import Grid, rasterise
from beaconplan.model.building import Building
from beaconplan.model.identities import identify
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Plan
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Walk
from beaconplan.pipeline.judging import judge, with_simulation
from beaconplan.pipeline.search import SearchResult, lower_bound, search
from beaconplan.pipeline.warm_up import compiling_ahead, warm_up
from beaconplan.radio.conditions import grid_settings
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.walk_test import PREDICTIONS, judge_walk, walk_warnings
from beaconplan.runtime.cores import using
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

    def add(layouts: Sequence[GridLayout], simulator: Simulator | None) -> SearchResult:
        if settings.purpose == "minimum" or simulator is None:
            return search(
                layouts, existing, settings, solver or method(settings.solver), progress, stop
            )
        from beaconplan.pipeline.navigation import search_reliable

        return search_reliable(layouts, simulator, existing, settings, progress, stop)

    ahead = (
        compiling_ahead
        if (settings.purpose, settings.solver) == ("minimum", "auto")
        else nullcontext
    )
    with using(settings.threads), ahead():
        return _in_order(building, requirements, settings, progress, add)[0]


def check_beacons(
    building: Building, requirements: Requirements, settings: Settings, progress: Progress
) -> Plan:
    """Judge the existing beacons as they stand, and return them as a `Plan`."""
    with using(settings.threads):
        return _in_order(building, requirements, settings, progress, None)[0]


def verify_beacons(
    building: Building,
    requirements: Requirements,
    walk: Walk,
    settings: Settings,
    progress: Progress,
) -> Plan:
    """Judge the beacons that exist, and then the walk test of them."""
    with using(settings.threads):
        plan, simulator = _in_order(building, requirements, settings, progress, None)
    if simulator is None:
        raise InputError(f"no floor of {building.name} needs beacons: check the skip zones")
    named = identify(building, settings, requirements.beacons, [])
    listed = [named[beacon] for beacon in requirements.beacons]
    with using(settings.threads):
        verification = judge_walk(walk, listed, simulator, settings)
    # What was measured takes the place of what the models would warn of.
    warnings = [w for w in plan.warnings if w.code not in PREDICTIONS]
    warnings += [*walk.warnings, *walk_warnings(verification, building, settings)]
    return replace(
        plan,
        verification=verification,
        warnings=tuple(warnings),
        inputs=(*plan.inputs, walk.source),
    )


def _in_order(
    building: Building,
    requirements: Requirements,
    settings: Settings,
    progress: Progress,
    add: Callable[[Sequence[GridLayout], Simulator | None], SearchResult] | None,
) -> tuple[Plan, Simulator | None]:
    """Rasterise, search and judge, timing each. Without ``add``, only the bound is searched."""
    clock = _Stopwatch()
    progress("Rasterising", 0.0)
    on_grid = grid_settings(settings)
    grids, notices = _grids(building, requirements, on_grid)
    requirements = replace(requirements, warnings=(*requirements.warnings, *notices))
    layouts = [
        GridLayout(g, building, requirements.beacons, on_grid, adding=bool(add)) for g in grids
    ]
    if add and settings.time_limit and settings.purpose == "minimum":
        warm_up(settings.solver, settings.model)
    progress("Rasterising", 1.0)
    grid_s = clock.lap()

    is_required = any(grid.required.any() for grid in grids)
    # A search for the minimum needs no simulator, and has a use for its memory.
    is_early = is_required and settings.purpose != "minimum"
    simulator = Simulator(building, grids, settings) if is_early else None
    simulate_s = clock.lap()
    if add:
        found = add(layouts, simulator)
    else:
        bound = lower_bound(layouts, Run()) if settings.purpose == "minimum" else None
        found = SearchResult([[] for _ in layouts], bound)
    solve_s = clock.lap()

    plan = judge(building, requirements, settings, layouts, found)
    grid_s += clock.lap()
    counted = [b for x, new in zip(layouts, found.new, strict=True) for b in (*x.existing, *new)]
    del layouts
    if is_required:
        simulator = simulator or Simulator(building, grids, settings)
        plan = with_simulation(plan, simulator, counted, found.alternatives)
    seconds = {"grid": grid_s, "solve": solve_s, "simulate": simulate_s + clock.lap()}
    return replace(plan, seconds={"ingest": building.seconds, **seconds}), simulator


def _grids(
    building: Building, requirements: Requirements, settings: Settings
) -> tuple[list[Grid], list[Notice]]:
    """The building's grids, on which beacons may hang only at the candidates if there are any."""
    grids = rasterise(building, settings, requirements.zones)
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

    def lap(self) -> float:
        """The seconds since the last call."""
        before, self._last = self._last, time.perf_counter()
        return self._last - before
