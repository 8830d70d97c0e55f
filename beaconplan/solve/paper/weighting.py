"""Find the same coverage with fewer beacons, by row-weighting local search. `cop` scouts with it.

This is RWLS (Gao, Yao, Weise and Li, 2015) with demands and conflicts. With one beacon fewer than
the best plan, it keeps giving up the beacon that is missed least and choosing the best spot for a
short row. Rows gain weight for as long as they stay short, which moves the search on.
"""

import numpy as np

from beaconplan.model.coverage import CoverProblem, FullCheck, Ints
from beaconplan.runtime.kernels import in_place, int64
from beaconplan.solve import flips
from beaconplan.solve.flips import N_CHOSEN, N_SHORT, STEP, WORK, Flips, flip, random_below
from beaconplan.solve.run import Budget

_ENDING_SHARE = 0.3
"""The last share of the budget goes to finding another plan of the best size."""
_SLICE_WORK, _FULL_CHECK_WORK = 5_000_000, 2_000_000
"""The work between two looks at the budget, and that which a check on all pixels counts for."""
_ROWS_DRAWN = 4
"""Each step serves the heaviest of this many random short rows."""


def search_lean_plans(
    problem: CoverProblem, full_check: FullCheck, start: Ints, *, budget: Budget, seed: int
) -> None:
    """Have ``full_check`` check ever smaller plans, so that it learns the rows that they miss.

    ``start`` must pass the check. The search ends on another plan of the best size.
    """
    state, fewest = flips.new_flips(problem, start, seed), len(start)
    highest_demand = int(problem.rows.demand.max(initial=0))
    while budget.used < 1 and fewest > highest_demand > 0:
        ending = budget.used > 1 - _ENDING_SHARE
        if _search(state, fewest - (not ending), _SLICE_WORK):
            shortfall, rows = full_check.check(chosen := flips.chosen_spots(state))
            budget.spend(_FULL_CHECK_WORK)
            if shortfall.pixels:
                state = flips.with_rows(state, rows, max(1, int(np.median(state.weight))))
            elif ending:
                return
            else:
                fewest = len(chosen)
        budget.spend(flips.take_work(state))


@in_place
def _search(s: Flips, most: int, max_work: int) -> bool:
    """Look for at most ``most`` spots that leave no row short; return whether they were found."""
    while s.counters[WORK] < max_work:
        s.counters[STEP] += 1
        if not s.counters[N_SHORT]:
            spot = _least_missed(s)
            if s.counters[N_CHOSEN] <= most and (s.loss[spot] > 0 or s.counters[N_CHOSEN] == 1):
                return True
            flip(s, spot)
            continue
        if s.counters[N_CHOSEN] >= most:
            flip(s, _least_missed(s))
        _serve(s, _pressing_row(s))
        flips.raise_short_weights(s)
    return False


@in_place
def _pressing_row(s: Flips) -> int:
    best = s.short[random_below(s.counters, s.counters[N_SHORT])]
    for _ in range(_ROWS_DRAWN - 1):
        row = s.short[random_below(s.counters, s.counters[N_SHORT])]
        best = row if s.weight[row] > s.weight[best] else best
    return int64(best)


@in_place
def _least_missed(s: Flips) -> int:
    """Return the chosen spot of lowest loss, the oldest among equals, sparing the newest."""
    best = -1
    for spot in s.chosen[: s.counters[N_CHOSEN]]:
        if s.changed_at[spot] >= s.counters[STEP] - 1 and s.loss[spot] > 0:
            continue
        if best < 0 or (s.loss[spot], s.changed_at[spot]) < (s.loss[best], s.changed_at[best]):
            best = spot
    s.counters[WORK] += 2 * s.counters[N_CHOSEN]
    return best if best >= 0 else s.chosen[0]


@in_place
def _serve(s: Flips, row: int) -> None:
    """Choose a spot for a short row, pushing out a beacon that is too close if that pays."""
    spot = flips.best_spot(s, row, True)
    if spot < 0:
        spots = flips.spots_of(s, row)
        spot = spots[random_below(s.counters, len(spots))]
        if s.chosen_at[spot] >= 0:
            return
    if s.blockers[spot]:
        for other in flips.conflicts_of(s, spot):
            if s.chosen_at[other] >= 0:
                flip(s, int64(other))
        better = flips.best_spot(s, row, False)
        spot = better if better >= 0 else spot
    flip(s, spot)
