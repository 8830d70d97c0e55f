"""Find fewer beacons on a small problem, by moving one at a time to wherever it saves most.

A row is *short* below its demand and *tight* at it, and the cost of a choice is the weight of the
short rows times what they lack. Moving a beacon to a spot saves the spot's *gain*, less the
beacon's *loss*, plus what the move *keeps*: the weights of the short rows that hear the spot, of
the short and tight rows that hear the beacon, and of the tight rows that hear both.

Each beacon has a *slot*, which is a bit in a word. Spots go by their place in a `Packed` order.
"""

from typing import NamedTuple

import numpy as np

from beaconplan.model.cell_sets import distinct
from beaconplan.model.coverage import CoverProblem, FullCheck, IndexLists, Ints, Longs, Rows
from beaconplan.runtime.bits import WIDTH, count_bits, lowest_bit, sums_from
from beaconplan.runtime.kernels import in_place, inlined, int64
from beaconplan.solve import bit_matrix, flips
from beaconplan.solve.bit_matrix import Masks, Packed, add_line
from beaconplan.solve.flips import N_CHOSEN, N_SHORT, STEP, random_below
from beaconplan.solve.run import Budget

MOST_BEACONS = 63
"""The slots are the bits of one signed word."""
_ENDING_SHARE, _ENDING_PATIENCE = 0.25, 4
"""The search for another plan of the best size gets this share of the budget, and more patience."""
NEW_ROW_WEIGHT = 2.0
"""The first weight of a row that a check adds, as a multiple of the mean."""
_SLICE_STEPS, _FULL_CHECK_STEPS = 400, 150
"""The steps between two looks at the budget, and those that a check on all pixels counts for."""
_REST = 2
"""A spot that has changed rests for this many steps, and up to as many again, lest moves cycle."""


class Swaps(NamedTuple):
    """The arrays of a search. The place after the last spot's stands for no spot."""

    spots_of: Packed
    rows_of: Longs
    """For each spot, a bit for each row."""
    too_close: Masks
    """For each spot, a bit for itself and each spot that it conflicts with."""
    demand: Ints
    weight: Ints
    hearing: Longs
    """For each row, a bit for each slot that it hears."""
    short: Ints
    short_at: Ints
    spot_in: Ints
    loss: Ints
    saved: Ints
    """For each slot and spot, what the move keeps; and in one more line, each spot's gain."""
    changed_at: Longs
    counters: Longs


def new_swaps(problem: CoverProblem, chosen: Ints, order: Ints, seed: int) -> Swaps:
    """Return the state of a search that starts from ``chosen``, and never has more beacons."""
    assert len(chosen) <= MOST_BEACONS
    n, place = problem.n_spots, bit_matrix.places_in(order)
    blocks, none = bit_matrix.blocks_for(n), np.zeros(0, np.int32)
    too_close = np.zeros((n + 1, blocks), np.uint16)
    _set_bits(problem.conflicts, place, place, too_close)
    spot = np.arange(n)
    too_close[spot, spot // WIDTH] |= (1 << spot % WIDTH).astype(np.uint16)
    counters = np.array([len(chosen), 0, flips.FIRST_STEP, seed])
    state = Swaps(
        Packed(np.zeros(1, np.int64), none, none.astype(np.uint16)), np.zeros((n + 1, 0), np.int64),
        too_close, demand=none, weight=none, hearing=none.astype(np.int64), short=none,
        short_at=none, spot_in=place[chosen], loss=np.zeros(len(chosen), np.int32),
        saved=np.zeros((len(chosen) + 1, blocks * WIDTH), np.int32),
        changed_at=np.zeros(n + 1, np.int64), counters=counters,
    )  # fmt: skip
    return with_rows(state, problem.rows, place)


def with_rows(state: Swaps, rows: Rows, place: Ints, weight: int = 1) -> Swaps:
    """Return the state with more rows, each weighing ``weight`` times its area."""
    first, blank = len(state.demand), np.zeros(len(rows.demand), np.int32)
    end, rows_of = first + len(blank), state.rows_of
    if end > 64 * rows_of.shape[1]:
        rows_of = np.zeros((len(rows_of), end // 64 + 4), np.int64)
        rows_of[:, : state.rows_of.shape[1]] = state.rows_of
    _set_bits(rows.spots, np.arange(first, end, dtype=np.int32), place, rows_of.view(np.uint16))
    state = state._replace(
        spots_of=bit_matrix.stacked(state.spots_of, bit_matrix.packed(rows.spots, place)),
        rows_of=rows_of,
        demand=np.concatenate([state.demand, rows.demand]),
        weight=np.concatenate([state.weight, rows.area * weight], dtype=np.int32),
        hearing=np.concatenate([state.hearing, blank]),
        short=np.concatenate([state.short, blank]),
        short_at=np.concatenate([state.short_at, blank - 1]),
    )
    enter_rows(state, first)
    return state


def chosen_spots(state: Swaps, order: Ints) -> Ints:
    """Return the spots that hold a beacon, as the problem numbers them, in rising order."""
    return np.sort(order[state.spot_in[state.spot_in < len(order)]])


@in_place
def _set_bits(lists: IndexLists, bit_of: Ints, line_of: Ints, bits: Masks) -> None:
    """Set each list's bit in the line of each of its items."""
    for i in range(len(bit_of)):
        block, bit = np.uint32(bit_of[i] // WIDTH), 1 << bit_of[i] % WIDTH
        for j in range(np.uint64(lists.start[i]), np.uint64(lists.start[i + 1])):
            bits[np.uint32(line_of[np.uint32(lists.items[j])]), block] |= bit


@in_place
def enter_rows(s: Swaps, first: int) -> None:
    """Count in the rows from ``first`` on, which are new."""
    for row in range(first, len(s.demand)):
        for slot in range(len(s.spot_in)):
            s.hearing[row] |= (s.rows_of[s.spot_in[slot], row >> 6] >> (row & 63) & 1) << slot
        _tally(s, row, int64(s.weight[row]))
        _note_if_short(s, row)


@inlined
def _tally(s: Swaps, row: int, weight: int) -> None:
    """Add a row's part to the gains, the losses and what moves keep, with this weight."""
    slots, blocks = s.hearing[row], s.too_close.shape[1]
    spare = count_bits(slots) - s.demand[row]
    if spare > 0 or not weight:
        return
    if spare:
        add_line(s.spots_of, row, weight, s.saved, len(s.spot_in) * blocks)
    while slots:
        slot = lowest_bit(slots)
        slots &= slots - 1
        s.loss[slot] += weight
        if not spare:
            add_line(s.spots_of, row, weight, s.saved, slot * blocks)


@inlined
def _note_if_short(s: Swaps, row: int) -> None:
    is_short = count_bits(s.hearing[row]) < s.demand[row]
    if is_short and s.short_at[row] < 0:
        flips.enlist(row, s.short, s.short_at, s.counters, N_SHORT)
    elif not is_short and s.short_at[row] >= 0:
        flips.unlist(row, s.short, s.short_at, s.counters, N_SHORT)


@in_place
def move(s: Swaps, slot: int, spot: int) -> None:
    """Move a slot's beacon to a spot. From no spot it is added, and to none it is taken away."""
    old, nowhere = s.spot_in[slot], len(s.rows_of) - 1
    for word in range(s.rows_of.shape[1]):
        rows = s.rows_of[old, word] ^ s.rows_of[spot, word]
        while rows:
            row = 64 * word + lowest_bit(rows)
            rows &= rows - 1
            _tally(s, row, -int64(s.weight[row]))
            s.hearing[row] ^= 1 << slot
            _tally(s, row, int64(s.weight[row]))
            _note_if_short(s, row)
    s.spot_in[slot] = spot
    s.changed_at[old] = s.changed_at[spot] = s.counters[STEP]
    s.counters[N_CHOSEN] += int64(spot != nowhere) - int64(old != nowhere)


@inlined
def add_weight(s: Swaps, row: int, weight: int) -> None:
    """Make a row weigh more."""
    s.weight[row] += weight
    _tally(s, row, weight)


@in_place
def best_move(s: Swaps, row: int, may_add: bool, rest: int) -> tuple[int, int]:
    """Return the slot and spot of the best move among those that give a row one more beacon.

    It keeps the spacing, and changes no spot that changed in the last ``rest`` steps. Among equals
    it takes the spots longest unchanged. The slot is -1 if there is no such move.
    """
    slots, blocks, nowhere = len(s.spot_in), s.too_close.shape[1], len(s.rows_of) - 1
    recent, movable = s.counters[STEP] - rest, 0
    for slot in range(slots):
        is_free = may_add if s.spot_in[slot] == nowhere else s.changed_at[s.spot_in[slot]] < recent
        movable |= int64(is_free) << slot
    movable &= ~s.hearing[row]
    best_slot, best_spot, best, best_age = -1, -1, -(2**30), 0
    for i in range(s.spots_of.start[row], s.spots_of.start[row + 1]):
        block, once, twice, near = np.uint32(s.spots_of.block[i]), 0, 0, 0
        for slot in range(slots):
            close = int64(s.too_close[np.uint32(s.spot_in[slot]), block])
            twice |= once & close
            once |= close
            near |= int64(close != 0) << slot
        offered = s.spots_of.mask[i] & ~twice
        left = movable if offered & ~once else movable & near
        while left:
            slot = lowest_bit(left)
            left &= left - 1
            old = np.uint32(s.spot_in[slot])
            spots = offered & (~once | s.too_close[old, block])
            spots &= sums_from(
                s.saved, slot * blocks + block, slots * blocks + block, best + s.loss[slot]
            )
            while spots:
                spot = block * WIDTH + lowest_bit(spots)
                spots &= spots - 1
                saving = s.saved[slot, spot] + s.saved[slots, spot] - s.loss[slot]
                age = -s.changed_at[spot] - s.changed_at[old]
                is_better = saving > best or (saving == best and age > best_age)
                if is_better and s.changed_at[spot] < recent:
                    best_slot, best_spot, best, best_age = slot, int64(spot), saving, age
    return best_slot, best_spot


class SwapResult(NamedTuple):
    """What a search found."""

    spots: Ints
    tried: Ints
    """The spots of all the plans that left no row short."""
    weights: Ints
    """The last weights of the problem's rows, and then of those that the checks added."""


def fewest_by_swaps(
    problem: CoverProblem,
    full_check: FullCheck,
    start: Ints,
    *,
    budget: Budget,
    patience: int,
    seed: int,
    order: Ints | None = None,
) -> SwapResult:
    """Find as few spots as the budget of steps allows that cover as well as ``start``.

    ``start`` must pass the full check, and only a plan that passes it too replaces it. It has at
    most `MOST_BEACONS` spots. An ``order`` that keeps neighbours together saves time.

    The search gives up when for ``patience`` steps no smaller plan has served even the rows. It
    ends by allowing itself one beacon more, so that it comes back with a different plan of the best
    size: one close to a smaller plan, and so a better start for the next search.
    """
    fewest_possible = int(problem.rows.demand.max(initial=0))
    if not fewest_possible:
        return SwapResult(start[:0], start[:0], np.zeros(len(problem.rows.demand), np.int32))
    order = np.arange(problem.n_spots, dtype=np.int32) if order is None else order
    state, best, place = new_swaps(problem, start, order, seed), start, bit_matrix.places_in(order)
    tried, waited, ending = [start], 0, False
    while (used := budget.used) < 1 and len(best) > fewest_possible:
        if not ending and (waited >= patience or used > 1 - _ENDING_SHARE):
            ending, waited = True, 0
        elif waited >= _ENDING_PATIENCE * patience:
            break
        before = state.counters[STEP]
        is_covered = _search(state, len(best) - (not ending), min(_SLICE_STEPS, patience))
        budget.spend(steps := int(state.counters[STEP] - before))
        waited = 0 if is_covered and not ending else waited + steps
        if not is_covered:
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
    return SwapResult(best, distinct(*tried), state.weight)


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
        row = int64(s.short[random_below(s.counters, s.counters[N_SHORT])])
        rest = _REST + random_below(s.counters, int64(_REST + 1))
        slot, spot = best_move(s, row, s.counters[N_CHOSEN] < most, rest)
        if slot >= 0:
            move(s, slot, spot)
        for i in range(s.counters[N_SHORT]):
            add_weight(s, int64(s.short[i]), int64(1))
    return False


@in_place
def _least_missed(s: Swaps) -> int:
    """Return the slot of the beacon with the lowest loss."""
    best = -1
    for slot in range(len(s.spot_in)):
        if s.spot_in[slot] < len(s.rows_of) - 1 and (best < 0 or s.loss[slot] < s.loss[best]):
            best = slot
    return best
