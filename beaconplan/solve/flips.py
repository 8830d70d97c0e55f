"""A choice of spots, with the gain or loss of *flipping* each, on or off, kept up to date.

A row is *short* below its demand and *tight* at it. The gain of a spot is the weight of the short
rows that hear it; the loss of a chosen spot is the weight of its short and tight rows.
"""

from typing import NamedTuple

import numpy as np

from beaconplan.model.cell_sets import extended
from beaconplan.model.coverage import CoverProblem, IndexLists, Ints, Longs, Rows
from beaconplan.runtime.kernels import in_place, inlined, int64, pasted

N_CHOSEN, N_SHORT, STEP, RANDOM, WORK, SHORT_AREA, MISSING = range(7)
"""Indices into `Flips.counters`. `swaps` has the first four too."""
FIRST_STEP = 10
"""Steps count from here, so that a spot that has never changed does not seem to have just done."""
_ROW_WORK, _FLIP_WORK = 10, 200
"""Work is counted in entries read. A flip costs this many for each of its rows, and for itself."""


class Flips(NamedTuple):
    """The arrays of a search. Those indexed by row, and the two matrices, have room to grow."""

    row_start: Longs
    row_spots: Ints
    row_chosen: Ints
    """The chosen spots that a row hears: ``heard`` of them, from its ``row_start``."""
    demand: Ints
    area: Longs
    weight: Longs
    heard: Ints
    short: Ints
    short_at: Ints
    """Each row's index in ``short``, the list of the short rows; -1 if it is not short."""

    spot_start: Longs
    spot_end: Longs
    spot_rows: Ints
    conflicts: IndexLists
    gain: Longs
    loss: Longs
    blockers: Ints
    """For each spot, how many chosen spots are too close to it."""
    blocker_sum: Longs
    """For each spot, the sum of its blockers' numbers, which names the blocker if there is one."""
    changed_at: Longs
    chosen: Ints
    chosen_at: Ints
    """Each spot's index in ``chosen``; -1 if it is not chosen."""

    counters: Longs


def new_flips(problem: CoverProblem, chosen: Ints, seed: int) -> Flips:
    """Return the state of a search that starts from ``chosen``."""
    n = problem.n_spots

    def ints(size: int) -> Ints:
        return np.zeros(size, np.int32)

    def longs(size: int) -> Longs:
        return np.zeros(size, np.int64)

    state = Flips(
        row_start=longs(1), row_spots=ints(0), row_chosen=ints(0), demand=ints(0), area=longs(0),
        weight=longs(0), heard=ints(0), short=ints(0), short_at=ints(0),
        spot_start=longs(n + 1), spot_end=longs(n), spot_rows=ints(0), conflicts=problem.conflicts,
        gain=longs(n), loss=longs(n), blockers=ints(n), blocker_sum=longs(n), changed_at=longs(n),
        chosen=ints(n), chosen_at=ints(n) - 1, counters=longs(MISSING + 1),
    )  # fmt: skip
    state.counters[RANDOM] = np.random.default_rng(seed).integers(2**63)
    state.counters[STEP] = FIRST_STEP
    if len(chosen):
        _flip_all(state, np.unique(chosen).astype(np.int32))
    return with_rows(state, problem.rows)


def with_rows(state: Flips, rows: Rows, weight: int = 1) -> Flips:
    """Return the state with more rows, each weighing ``weight`` times its area."""
    first, used = len(state.demand), int(state.row_start[-1])
    blank = np.zeros(len(rows.demand), np.int32)
    state = state._replace(
        row_start=np.concatenate([state.row_start, used + rows.spots.start[1:]]),
        row_spots=extended(state.row_spots, used, rows.spots.items),
        row_chosen=extended(state.row_chosen, used, rows.spots.items),
        demand=np.concatenate([state.demand, rows.demand]),
        area=np.concatenate([state.area, rows.area]),
        weight=np.concatenate([state.weight, rows.area * weight]),
        heard=np.concatenate([state.heard, blank]),
        short=np.concatenate([state.short, blank]),
        short_at=np.concatenate([state.short_at, blank - 1]),
    )
    sizes = state.spot_end - state.spot_start[:-1]
    sizes += np.bincount(rows.spots.items, minlength=len(sizes))
    if (sizes > np.diff(state.spot_start)).any():
        room = 2 * sizes + 64
        _spread(state, room, spot_rows := np.empty(room.sum(), np.int32))
        state = state._replace(spot_rows=spot_rows)
    _enter_rows(state, first)
    return state


def chosen_spots(state: Flips) -> Ints:
    """Return the spots that are now chosen, in rising order."""
    return np.sort(state.chosen[: state.counters[N_CHOSEN]])


def take_work(state: Flips) -> int:
    """Return the work done since the last call, and reset its counter."""
    work, state.counters[WORK] = int(state.counters[WORK]), 0
    return work


@in_place
def _spread(s: Flips, room: Longs, spot_rows: Ints) -> None:
    """Lay out the rows of each spot again, with this much room for each."""
    at = 0
    for spot in range(len(room)):
        size = s.spot_end[spot] - s.spot_start[spot]
        for i in range(size):
            spot_rows[at + i] = s.spot_rows[s.spot_start[spot] + i]
        s.spot_start[spot], s.spot_end[spot] = at, at + size
        at += room[spot]
    s.spot_start[-1] = at


@in_place
def _enter_rows(s: Flips, first: int) -> None:
    for row in range(first, len(s.demand)):
        for spot in spots_of(s, row):
            s.spot_rows[s.spot_end[spot]] = row
            s.spot_end[spot] += 1
            if s.chosen_at[spot] >= 0:
                s.row_chosen[s.row_start[row] + s.heard[row]] = spot
                s.heard[row] += 1
        if s.heard[row] <= s.demand[row]:
            _shift_losses(s, row, s.weight[row])
        if s.heard[row] < s.demand[row]:
            _fall_short(s, row)
            s.counters[MISSING] += s.area[row] * (s.demand[row] - s.heard[row])


@in_place
def _flip_all(s: Flips, spots: Ints) -> None:
    for spot in spots:
        flip(s, int64(spot))


@pasted
def spots_of(s: Flips, row: int) -> Ints:
    """The spots that a row hears."""
    return s.row_spots[s.row_start[row] : s.row_start[row + 1]]


@pasted
def conflicts_of(s: Flips, spot: int) -> Ints:
    """The spots too close to this one."""
    return s.conflicts.items[s.conflicts.start[spot] : s.conflicts.start[spot + 1]]


@inlined
def random_below(counters: Longs, n: int) -> int:
    """Draw a number in ``range(n)`` from a search's own stream, by Knuth's congruence."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return ((counters[RANDOM] >> 33) & 0x7FFFFFFF) * n >> 31


@inlined
def enlist(item: int, items: Ints, index_of: Ints, counters: Longs, length: int) -> None:
    """Append an item to a list of ``counters[length]`` items, and note its index."""
    items[counters[length]], index_of[item] = item, counters[length]
    counters[length] += 1


@inlined
def unlist(item: int, items: Ints, index_of: Ints, counters: Longs, length: int) -> None:
    """Undo `enlist`: the list's last item takes this one's place."""
    counters[length] -= 1
    last = items[counters[length]]
    items[index_of[item]], index_of[last] = last, index_of[item]
    index_of[item] = -1


@inlined
def _shift_gains(s: Flips, row: int, change: int) -> None:
    for spot in spots_of(s, row):
        s.gain[np.uint32(spot)] += change
    s.counters[WORK] += s.row_start[row + 1] - s.row_start[row]


@inlined
def _shift_losses(s: Flips, row: int, change: int) -> None:
    for i in range(s.row_start[row], s.row_start[row] + s.heard[row]):
        s.loss[s.row_chosen[i]] += change


@inlined
def _fall_short(s: Flips, row: int) -> None:
    enlist(row, s.short, s.short_at, s.counters, N_SHORT)
    s.counters[SHORT_AREA] += s.area[row]
    _shift_gains(s, row, s.weight[row])


@in_place
def _add(s: Flips, spot: int) -> None:
    enlist(spot, s.chosen, s.chosen_at, s.counters, N_CHOSEN)
    s.loss[spot] = 0
    for row in s.spot_rows[s.spot_start[spot] : s.spot_end[spot]]:
        lack = s.demand[row] - s.heard[row]
        if lack == 0:
            _shift_losses(s, row, -s.weight[row])
        elif lack > 0:
            s.loss[spot] += s.weight[row]
            s.counters[MISSING] -= s.area[row]
            if lack == 1:
                unlist(row, s.short, s.short_at, s.counters, N_SHORT)
                s.counters[SHORT_AREA] -= s.area[row]
                _shift_gains(s, row, -s.weight[row])
        s.row_chosen[s.row_start[row] + s.heard[row]] = spot
        s.heard[row] += 1


@in_place
def _remove(s: Flips, spot: int) -> None:
    unlist(spot, s.chosen, s.chosen_at, s.counters, N_CHOSEN)
    for row in s.spot_rows[s.spot_start[spot] : s.spot_end[spot]]:
        s.heard[row] -= 1
        at = s.row_start[row]
        while s.row_chosen[at] != spot:
            at += 1
        s.row_chosen[at] = s.row_chosen[s.row_start[row] + s.heard[row]]
        lack = s.demand[row] - s.heard[row]
        if lack == 0:
            _shift_losses(s, row, s.weight[row])
        elif lack > 0:
            s.counters[MISSING] += s.area[row]
            if lack == 1:
                _fall_short(s, row)


@in_place
def flip(s: Flips, spot: int) -> None:
    """Choose a spot, or give it up."""
    change = 1 if s.chosen_at[spot] < 0 else -1
    if change > 0:
        _add(s, spot)
    else:
        _remove(s, spot)
    too_close = conflicts_of(s, spot)
    for other in too_close:
        s.blockers[np.uint32(other)] += change
        s.blocker_sum[np.uint32(other)] += change * spot
    s.changed_at[spot] = s.counters[STEP]
    rows = s.spot_end[spot] - s.spot_start[spot]
    s.counters[WORK] += _ROW_WORK * rows + len(too_close) + _FLIP_WORK


@in_place
def raise_short_weights(s: Flips) -> None:
    """Make each short row weigh one more."""
    for row in s.short[: s.counters[N_SHORT]]:
        s.weight[row] += 1
        _shift_gains(s, row, 1)
        _shift_losses(s, row, 1)


@in_place
def best_spot(s: Flips, row: int, may_displace: bool) -> int:
    """Return a row's free spot of most gain, the longest unchanged among equals; -1 if none.

    One that was only just given up is passed over. With ``may_displace``, a spot that a single
    beacon blocks competes too, less that beacon's loss.
    """
    best, best_score = -1, 0
    recent = s.counters[STEP] - 1
    for spot in spots_of(s, row):
        if s.blockers[spot] > may_displace or s.chosen_at[spot] >= 0:
            continue
        score = s.gain[spot]
        if s.blockers[spot]:
            if s.changed_at[s.blocker_sum[spot]] >= recent:
                continue
            score -= s.loss[s.blocker_sum[spot]]
        if best >= 0 and (
            score < best_score or (score == best_score and s.changed_at[spot] >= s.changed_at[best])
        ):
            continue
        if s.changed_at[spot] < recent:
            best, best_score = spot, score
    s.counters[WORK] += 2 * (s.row_start[row + 1] - s.row_start[row])
    return best
