"""The search for navigation and rooms: pose the problem, solve it, meet the aims, compare."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from beaconplan.grid.mounting.ruled_spots import MARGIN_M, Offer, ruled_offer
from beaconplan.grid.mounting.spots import navigation_spots
from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import Alternative, Figures
from beaconplan.pipeline.purposes.purpose import Ending, SearchResult, Task
from beaconplan.radio import reliability
from beaconplan.radio.paths import places_of
from beaconplan.radio.simulation import Simulator, Trial
from beaconplan.solve.reliable.aims import Solution, solve
from beaconplan.solve.reliable.search import ReliableSearch
from beaconplan.solve.run import Run

AIM_MARGIN = 0.965
"""The search uses this share of the error allowed, so that luck in its draws meets no aim."""
_ROUNDING_MARGIN = 0.998
"""The reported figure keeps within an aim by this, so that `check` of a rounded list agrees."""
_ROOM_MARGIN = 0.81
"""The search allows a room a little less than this share of the darkness that the verdict does."""
_PACKED_SHARE = 0.9
"""A layout is packed if this share of the spots are within the spacing of one of its beacons."""
OTHER_COUNTS = ((0.85, 0.7, 0.5), (1.2, 1.5))
"""The sizes, against the plan's, of the smaller and the larger plans that the report compares."""

OverAims = Callable[[Figures, float], float]


def search_reliable(
    task: Task, settings: Settings, over_aims: OverAims | None, *, by_room: bool
) -> SearchResult:
    """Find the fewest new beacons with which the floor hears enough, and then meet any aims.

    ``over_aims`` is `Navigation.over_aims`, if there are aims. With ``by_room`` the search prefers
    beacons that tell rooms apart to those that tell any places apart.
    """
    layouts, existing, stop = task.layouts, task.existing, task.stop
    nothing = SearchResult([[] for _ in layouts], None, settings.solver, ending=Ending.DONE)
    task.progress("Searching", 0.0)
    if not (simulator := task.simulator()):
        return nothing
    posed = _Posed(task, settings, simulator, over_aims, by_room=by_room)
    if not posed.has_spots:
        return nothing
    deadline = time.monotonic() + (settings.time_limit or math.inf)
    run = Run(settings.seed, deadline, stop, progress=partial(task.progress, "Searching"))
    run.progress(0.2)
    search, found = posed.solved(run)
    if task.rules and found.is_nearly_enough and not run.over:
        # The floor comes first: a budget that serves without the rules must serve with them.
        plain = _Posed(task._replace(rules=None), settings, simulator, over_aims, by_room=by_room)
        other_search, other = plain.solved(run)
        if other.serves:
            posed, search, found = plain, other_search, other._replace(is_at_budget=True)
    ending = Ending.AT_BUDGET if found.is_at_budget else Ending.DONE
    if run.over:
        ending = Ending.STOPPED if stop.is_set() else Ending.AT_TIME_LIMIT
    run.progress(0.8)
    search.move_to(found.spots)
    new, others = posed.new_beacons(search), []
    for shares in OTHER_COUNTS:
        search.move_to(found.spots)
        counts = (round(share * len(found.spots)) for share in shares)
        others += [posed.alternative(search.resized(count)) for count in counts if not run.over]
    run.progress(1.0)
    return SearchResult(
        [layout.on_floor(new) for layout in layouts],
        solver=settings.solver,
        ending=ending,
        alternatives=others,
        reliable_count=found.reliable_count and existing + found.reliable_count,
        is_packed=posed.is_packed(found.spots),
    )


class _Posed:
    """The spots of a task, and the simulated sites on which choices among them are judged."""

    def __init__(
        self,
        task: Task,
        settings: Settings,
        simulator: Simulator,
        over_aims: OverAims | None,
        *,
        by_room: bool,
    ) -> None:
        self._task, self._settings, self._simulator = task, settings, simulator
        self._over_aims, self._by_room = over_aims, by_room
        self._reach_m = reliability.typical_reach_m(simulator)
        self._kept = [beacon for layout in task.layouts for beacon in layout.existing]
        self._offer = self._offered(of_every_kind=False)
        self.has_spots = len(self._offer.spots) > len(self._kept)

    def _offered(self, *, of_every_kind: bool) -> Offer:
        settings, kept, book = self._settings, self._kept, self._task.rules
        grids = [layout.grid for layout in self._task.layouts]
        pitch_m = reliability.spot_pitch_m(self._reach_m)
        if book:
            return ruled_offer(grids, kept, book, settings, pitch_m, of_every_kind=of_every_kind)
        return Offer(kept + [b for g in grids for b in navigation_spots(g, settings, pitch_m)])

    def solved(self, run: Run) -> tuple[ReliableSearch, Solution]:
        """Search, within the budget if there is one."""
        simulator, settings, over_aims = self._simulator, self._settings, self._over_aims
        trial = simulator.trial(reliability.CHECK_TRIAL)

        def dark_shares(chosen: Longs, judged: Trial = trial) -> Floats:
            heard = judged.heard_chances(places_of(self._beacons(chosen)))
            return reliability.groups_of(simulator, judged.points).dark_shares(1 - heard)

        def miss_on(judged: Trial, chosen: Longs, margin: float) -> float:
            figures = judged.simulated(judged.run(places_of(self._beacons(chosen)))).figures
            return over_aims(figures, margin) if over_aims else 0.0

        def miss(chosen: Longs) -> float:
            if (found := miss_on(trial, chosen, AIM_MARGIN)) > 1:
                return found
            return max(found, miss_on(simulator.reported, chosen, _ROUNDING_MARGIN))

        makes_spots = bool(self._task.rules and not settings.candidates)
        wider = settings.model_copy(update={"spacing": settings.spacing + MARGIN_M})

        def begun() -> ReliableSearch:
            spots, fixed, reach_m = self._offer.spots, len(self._kept), self._reach_m
            problem = reliability.pose(
                simulator,
                spots,
                fixed,
                wider if makes_spots else settings,
                reach_m,
                by_room=self._by_room,
            )
            return ReliableSearch(problem, dark_shares, run, self._offer.preferences)

        search = begun()
        if makes_spots and not search.can_meet_limits() and not run.over:
            # Some floor may be served only from spots that the rules have held back.
            del search
            self._offer = self._offered(of_every_kind=True)
            search = begun()
        most = (settings.max_beacons or math.inf) - self._task.existing
        judge, spend_all = miss if over_aims else None, bool(settings.candidates)
        found = solve(search, judge, most, run, spend_all=spend_all)
        if self._task.rules and found.serves and not run.over:
            # The rules leave more rooms near their limit, where other points may tip them over.
            search.move_to(found.spots)
            reported = simulator.reported
            spots = search.confirmed(lambda each: _ROOM_MARGIN * dark_shares(each, reported), most)
            found = found._replace(spots=spots)
        return search, found

    def new_beacons(self, search: ReliableSearch) -> list[Beacon]:
        """The beacons that a search has chosen. One without which a room goes dark says so."""
        parts, beacons = self._simulator.floor.parts, []
        for spot, part in zip(search.spots.tolist(), search.parts_needing(), strict=True):
            name = "" if part is None else parts[part].name
            beacon = self._offer.spots[spot]
            reason = f"Needed for {'this room' if name == beacon.room else name}" if name else ""
            beacons.append(replace(beacon, reason=reason))
        return beacons

    def is_packed(self, chosen: Longs) -> bool:
        """Whether the spacing around these spots and the kept beacons bars nearly all others."""
        spacing_m = self._settings.spacing

        def places(beacons: list[Beacon]) -> Floats:
            apart = [(b.x, b.y, 2 * spacing_m * b.level) for b in beacons]
            return np.array(apart).reshape(-1, 3)

        away_m = KDTree(places(self._beacons(chosen))).query(places(self._offer.spots))[0]
        return bool(np.mean(away_m < spacing_m) >= _PACKED_SHARE)

    def alternative(self, chosen: Longs) -> Alternative:
        """What a plan of other spots would give."""
        reported = self._simulator.reported
        outcome = reported.run(places_of(self._beacons(chosen)), rough=True)
        return Alternative(self._task.existing + len(chosen), reported.simulated(outcome))

    def _beacons(self, chosen: Longs) -> list[Beacon]:
        return self._kept + [self._offer.spots[index] for index in chosen.tolist()]
