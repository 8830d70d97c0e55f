"""The steps of a search for ``--purpose navigation`` or ``rooms``: pose, solve, refine, compare."""

import math
import time
from collections.abc import Sequence
from threading import Event

from beaconplan.grid.covering.layout import GridLayout
from beaconplan.grid.mounting.spots import navigation_spots
from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import Alternative
from beaconplan.pipeline.search import SearchResult
from beaconplan.radio import reliability
from beaconplan.radio.paths import places_of
from beaconplan.radio.simulation import Simulator
from beaconplan.runtime.progress import Progress
from beaconplan.solve.reliable.aims import meet_aims, nearest_to_aims
from beaconplan.solve.reliable.search import ReliableSearch
from beaconplan.solve.run import Run

OTHER_COUNTS = ((0.85, 0.7, 0.5), (1.2, 1.5))
"""The sizes, against the plan's, of the smaller and the larger plans that the report compares."""


def search_reliable(
    layouts: Sequence[GridLayout],
    simulator: Simulator,
    existing: int,
    settings: Settings,
    progress: Progress,
    stop: Event,
) -> SearchResult:
    """Find the new beacons.

    ``existing`` counts the others, also those that are not on the floor.
    """
    progress("Searching", 0.0)
    reach_m = reliability.typical_reach_m(simulator)
    spot_pitch_m = reliability.spot_pitch_m(reach_m)
    kept = [beacon for layout in layouts for beacon in layout.existing]
    spots = kept + [b for x in layouts for b in navigation_spots(x.grid, settings, spot_pitch_m)]
    if len(spots) == len(kept):
        return SearchResult([[] for _ in layouts], None, settings.solver)
    problem = reliability.pose(simulator, spots, len(kept), settings, reach_m)
    trial = simulator.trial(reliability.CHECK_TRIAL)
    groups = reliability.groups_of(simulator, trial.points)

    def beacons(chosen: Longs) -> list[Beacon]:
        return kept + [spots[index] for index in chosen.tolist()]

    def dark_shares(chosen: Longs) -> Floats:
        return groups.dark_shares(1 - trial.heard_chances(places_of(beacons(chosen))))

    def miss(chosen: Longs) -> float:
        return reliability.error_over_aim(trial, beacons(chosen), settings)

    def alternative(chosen: Longs) -> Alternative:
        outcome = simulator.reported.run(places_of(beacons(chosen)))
        return Alternative(existing + len(chosen), simulator.reported.simulated(outcome))

    run = Run(settings.seed, time.monotonic() + (settings.time_limit or math.inf), stop)
    search = ReliableSearch(problem, dark_shares, run)
    most = math.inf if settings.max_beacons is None else settings.max_beacons - existing
    progress("Searching", 0.2)
    is_choice = settings.candidates and most < math.inf
    best = search.chosen(int(most)) if is_choice else search.fewest(most)
    progress("Searching", 0.7)
    if settings.accuracy or settings.purpose == "rooms":
        best = (
            nearest_to_aims(search, miss, run) if is_choice else meet_aims(search, miss, most, run)
        )
    progress("Searching", 0.8)
    others = []
    for shares in OTHER_COUNTS:
        search.move_to(best)
        others += [
            alternative(search.resized(round(n * len(best)))) for n in shares if not run.over
        ]
    progress("Searching", 1.0)
    new = [layout.on_floor(beacons(best)[len(kept) :]) for layout in layouts]
    return SearchResult(new, None, settings.solver, interrupted=stop.is_set(), alternatives=others)
