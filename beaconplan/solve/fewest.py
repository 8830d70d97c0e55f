"""Second aim: the same coverage with fewer beacons, by weighted swaps.

With one beacon fewer than the best plan, the search keeps taking a short row and making the best
move that gives it a beacon. Rows gain weight for as long as they stay short, which moves it on.
"""

from typing import NamedTuple

import numpy as np

from beaconplan.model.coverage import CoverProblem, FullCheck, Ints, distinct
from beaconplan.runtime.kernels import in_place, inlined, int64
from beaconplan.solve.packed import places_in
from beaconplan.solve.run import Budget
from beaconplan.solve.swaps import (
    N_CHOSEN,
    N_SHORT,
    RANDOM,
    STEP,
    Swaps,
    add_weight,
    best_move,
    chosen_spots,
    move,
    new_swaps,
    with_rows,
)

_ENDING_SHARE = 0.25
NEW_ROW_WEIGHT = 2.0
"""The first weight of a row that a check adds, as a multiple of the mean."""
_SLICE_STEPS = 400
_FULL_CHECK_STEPS = 150
"""What one check on all pixels is taken to cost."""
_REST = 2
"""A spot that has changed rests for so many steps, and up to as many again."""


class Fewest(NamedTuple):
    """What a search found."""

    spots: Ints
    tried: Ints
    """The spots of all the plans that left no row short."""
    weights: Ints
    """Of the problem's rows, and then of those that the checks added."""


def fewest(
    problem: CoverProblem,
    full_check: FullCheck,
    start: Ints,
    *,
    budget: Budget,
    patience: int,
    seed: int,
    order: Ints | None = None,
) -> Fewest:
    """Find as few spots as the budget of steps allows that cover as well as ``start``.

    ``start`` must pass the full check, and only a plan that passes it too replaces it. It has at
    most `swaps.MOST_BEACONS` spots. An ``order`` that keeps neighbours together saves time.

    The search gives up when for ``patience`` steps no smaller plan has served even the rows. It
    ends by allowing itself one beacon more, so that it comes back with a different plan of the best
    size: one close to a smaller plan, and so a better start for the next search.
    """
    floor = int(problem.rows.demand.max(initial=0))
    if not floor:
        return Fewest(start[:0], start[:0], np.zeros(len(problem.rows.demand), np.int32))
    order = np.arange(problem.n_spots, dtype=np.int32) if order is None else order
    state, best, place = new_swaps(problem, start, order, seed), start, places_in(order)
    tried, waited, ending = [start], 0, False
    while (used := budget.used) < 1 and len(best) > floor:
        if not ending and (waited >= patience or used > 1 - _ENDING_SHARE):
            ending, waited = True, 0
        elif waited >= 4 * patience:
            break
        before = state.counters[STEP]
        is_found = _search(state, len(best) - (not ending), min(_SLICE_STEPS, patience))
        budget.spend(steps := int(state.counters[STEP] - before))
        waited = 0 if is_found and not ending else waited + steps
        if not is_found:
            continue
        tried.append(chosen := chosen_spots(state, order))
        shortfall, rows = full_check.check(chosen)
        budget.spend(_FULL_CHECK_STEPS)
        if shortfall.pixels:
            weight = max(1, int(NEW_ROW_WEIGHT * state.weight.sum() / len(state.weight)))
            state = with_rows(state, rows, place, weight)
            continue
        best = chosen
        if ending:
            break
    return Fewest(best, distinct(*tried), state.weight)


@in_place
def _search(s: Swaps, most: int, steps: int) -> bool:
    """Look for at most ``most`` spots that leave no row short; return whether they were found."""
    nowhere = len(s.rows_of) - 1
    for _ in range(steps):
        s.counters[STEP] += 1
        if not s.counters[N_SHORT]:
            slot = _least_missed(s)
            if s.counters[N_CHOSEN] <= most and (s.loss[slot] > 0 or s.counters[N_CHOSEN] == 1):
                return True
            move(s, slot, nowhere)
            continue
        row = int64(s.short[_random_below(s, s.counters[N_SHORT])])
        rest = _REST + _random_below(s, int64(_REST + 1))
        slot, spot = best_move(s, row, s.counters[N_CHOSEN] < most, rest)
        if slot >= 0:
            move(s, slot, spot)
        for i in range(s.counters[N_SHORT]):
            add_weight(s, int64(s.short[i]), int64(1))
    return False


@inlined
def _random_below(s: Swaps, n: int) -> int:
    s.counters[RANDOM] = s.counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return ((s.counters[RANDOM] >> 33) & 0x7FFFFFFF) * n >> 31


@in_place
def _least_missed(s: Swaps) -> int:
    """The slot of the beacon with the lowest loss."""
    best = -1
    for slot in range(len(s.spot_in)):
        if s.spot_in[slot] < len(s.rows_of) - 1 and (best < 0 or s.loss[slot] < s.loss[best]):
            best = slot
    return best
