"""Second aim: the same coverage with fewer beacons, by row-weighting local search.

This is RWLS (Gao, Yao, Weise and Li, 2015) with demands and conflicts. With one beacon fewer than
the best plan, it keeps giving up the beacon that is missed least and choosing the best spot for a
short row. Rows gain weight for as long as they stay short, which moves the search on.
"""

import numpy as np

from beaconplan.model.coverage import CoverProblem, FullCheck, Ints
from beaconplan.runtime.kernels import in_place, int64
from beaconplan.solve.flips import (
    N_CHOSEN,
    N_SHORT,
    STEP,
    WORK,
    State,
    best_spot,
    chosen_spots,
    flip,
    new_state,
    raise_short_weights,
    random_below,
    spots_of,
    take_work,
    with_rows,
)
from beaconplan.solve.run import Budget

_ENDING_SHARE = 0.3
_SLICE_WORK = 5_000_000
_FULL_CHECK_WORK = 2_000_000
"""What one check on all pixels is taken to cost."""


def fewest_by_flips(
    problem: CoverProblem, full_check: FullCheck, start: Ints, *, budget: Budget, seed: int
) -> Ints:
    """Return as few spots as the budget finds that cover as well as ``start``.

    ``start`` must pass the full check, and only a plan that passes it too replaces it.

    The search ends by allowing itself one beacon more, so that it comes back with a different
    plan of the best size: one close to a smaller plan, and so a better start for the next search.
    """
    state = new_state(problem, start, seed)
    best = start
    floor = int(problem.rows.demand.max(initial=0))
    if not floor:
        return start[:0]
    while budget.used < 1 and len(best) > floor:
        ending = budget.used > 1 - _ENDING_SHARE
        if _search(state, len(best) - (not ending), _SLICE_WORK):
            chosen = chosen_spots(state)
            shortfall, rows = full_check.check(chosen)
            budget.spend(_FULL_CHECK_WORK)
            if shortfall.pixels:
                state = with_rows(state, rows, max(1, int(np.median(state.weight))))
            elif ending:
                return chosen
            else:
                best = chosen
        budget.spend(take_work(state))
    return best


@in_place
def _search(s: State, most: int, max_work: int) -> bool:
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
        raise_short_weights(s)
    return False


@in_place
def _pressing_row(s: State) -> int:
    """The heaviest of a few random short rows."""
    best = s.short[random_below(s, s.counters[N_SHORT])]
    for _ in range(3):
        row = s.short[random_below(s, s.counters[N_SHORT])]
        best = row if s.weight[row] > s.weight[best] else best
    return int64(best)


@in_place
def _least_missed(s: State) -> int:
    """The chosen spot with the lowest loss, the oldest among equals, sparing the newest."""
    best = -1
    for spot in s.chosen[: s.counters[N_CHOSEN]]:
        if s.changed_at[spot] >= s.counters[STEP] - 1 and s.loss[spot] > 0:
            continue
        if best < 0 or (s.loss[spot], s.changed_at[spot]) < (s.loss[best], s.changed_at[best]):
            best = spot
    s.counters[WORK] += 2 * s.counters[N_CHOSEN]
    return best if best >= 0 else s.chosen[0]


@in_place
def _serve(s: State, row: int) -> None:
    """Choose a spot for a short row, pushing out a beacon that is too close if that pays."""
    spot = best_spot(s, row, True)
    if spot < 0:
        spots = spots_of(s, row)
        spot = spots[random_below(s, len(spots))]
        if s.chosen_at[spot] >= 0:
            return
    if s.blockers[spot]:
        for other in s.conflict_spots[s.conflict_start[spot] : s.conflict_start[spot + 1]]:
            if s.chosen_at[other] >= 0:
                flip(s, int64(other))
        better = best_spot(s, row, False)
        spot = better if better >= 0 else spot
    flip(s, spot)
