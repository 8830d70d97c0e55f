"""The search for navigation and rooms: pose the problem, solve it, meet the aims, compare."""

import math
import time
from collections.abc import Callable
from functools import partial

from beaconplan.grid.mounting.spots import navigation_spots
from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import Alternative, Figures
from beaconplan.pipeline.purposes.purpose import Ending, SearchResult, Task
from beaconplan.radio import reliability
from beaconplan.radio.paths import places_of
from beaconplan.radio.simulation import Trial
from beaconplan.solve.reliable.aims import solve
from beaconplan.solve.reliable.search import ReliableSearch
from beaconplan.solve.run import Run

AIM_MARGIN = 0.965
"""The search uses this share of the error allowed, so that luck in its draws meets no aim."""
_ROUNDING_MARGIN = 0.998
"""The reported figure keeps within an aim by this, so that `check` of a rounded list agrees."""
OTHER_COUNTS = ((0.85, 0.7, 0.5), (1.2, 1.5))
"""The sizes, against the plan's, of the smaller and the larger plans that the report compares."""


def search_reliable(
    task: Task,
    settings: Settings,
    over_aims: Callable[[Figures, float], float] | None,
    *,
    by_room: bool,
) -> SearchResult:
    """Find the fewest new beacons with which the floor hears enough, and then meet any aims.

    ``over_aims`` is `Navigation.over_aims`, if there are aims. With ``by_room`` the search prefers
    beacons that tell rooms apart to those that tell any places apart.
    """
    layouts, existing, progress, stop = task.layouts, task.existing, task.progress, task.stop
    progress("Searching", 0.0)
    if not (simulator := task.simulator()):
        return SearchResult([[] for _ in layouts], None, settings.solver, ending=Ending.DONE)
    reach_m = reliability.typical_reach_m(simulator)
    spot_pitch_m = reliability.spot_pitch_m(reach_m)
    kept = [beacon for layout in layouts for beacon in layout.existing]
    spots = kept + [b for x in layouts for b in navigation_spots(x.grid, settings, spot_pitch_m)]
    if len(spots) == len(kept):
        return SearchResult([[] for _ in layouts], None, settings.solver, ending=Ending.DONE)
    problem = reliability.pose(simulator, spots, len(kept), settings, reach_m, by_room=by_room)
    trial = simulator.trial(reliability.CHECK_TRIAL)
    groups = reliability.groups_of(simulator, trial.points)

    def beacons(chosen: Longs) -> list[Beacon]:
        return kept + [spots[index] for index in chosen.tolist()]

    def dark_shares(chosen: Longs) -> Floats:
        return groups.dark_shares(1 - trial.heard_chances(places_of(beacons(chosen))))

    def miss_on(judged: Trial, chosen: Longs, margin: float) -> float:
        figures = judged.simulated(judged.run(places_of(beacons(chosen)))).figures
        return over_aims(figures, margin) if over_aims else 0.0

    def miss(chosen: Longs) -> float:
        if (found := miss_on(trial, chosen, AIM_MARGIN)) > 1:
            return found
        return max(found, miss_on(simulator.reported, chosen, _ROUNDING_MARGIN))

    def alternative(chosen: Longs) -> Alternative:
        outcome = simulator.reported.run(places_of(beacons(chosen)), rough=True)
        return Alternative(existing + len(chosen), simulator.reported.simulated(outcome))

    deadline = time.monotonic() + (settings.time_limit or math.inf)
    run = Run(settings.seed, deadline, stop, progress=partial(progress, "Searching"))
    search = ReliableSearch(problem, dark_shares, run)
    most = math.inf if settings.max_beacons is None else settings.max_beacons - existing
    run.progress(0.2)
    found = solve(
        search, miss if over_aims else None, most, run, spend_all=bool(settings.candidates)
    )
    ending = Ending.AT_BUDGET if found.is_at_budget else Ending.DONE
    if run.over:
        ending = Ending.STOPPED if stop.is_set() else Ending.AT_TIME_LIMIT
    run.progress(0.8)
    others = []
    for shares in OTHER_COUNTS:
        search.move_to(found.spots)
        counts = (round(share * len(found.spots)) for share in shares)
        others += [alternative(search.resized(count)) for count in counts if not run.over]
    run.progress(1.0)
    return SearchResult(
        [layout.on_floor(beacons(found.spots)[len(kept) :]) for layout in layouts],
        solver=settings.solver,
        ending=ending,
        alternatives=others,
        reliable_count=found.reliable_count and existing + found.reliable_count,
    )
