"""List the spots that each cell hears, which gives the lines of the covering matrix."""

from collections.abc import Sequence

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Coverage, IndexLists, Ints, Longs, Sets, Spans
from beaconplan.runtime.bits import count_bits
from beaconplan.runtime.kernels import in_place, inlined, int64

_ROWS_AT_ONCE, _ITEMS_AT_ONCE = 4000, 400_000
"""Lists are made in batches of at most this size, to save memory."""
_CELLS_A_SPAN = 2000
"""With less than one span in this many cells, bisecting is quicker than making a table."""


def spots_heard(coverage: Coverage, cells: Ints, spots: Ints) -> IndexLists:
    """List for each cell the indices into ``spots`` of the spots that it hears."""
    parts = (cells[i : i + _ROWS_AT_ONCE] for i in range(0, len(cells), _ROWS_AT_ONCE))
    return joined([spots_in(coverage.reaches(part), spots) for part in parts])


def spots_in(sets: Sets, spots: Ints) -> IndexLists:
    """List for each set of cells the indices into ``spots``, which rise, of those in it."""
    low, high, count = _extent(sets)
    words = (high - low) // 64 + 1 if high - low <= _CELLS_A_SPAN * count else 0
    _tabulate(spots, low, table := np.empty((words, 2), np.int64))
    parts, done = [], 0
    while done < len(sets.first):
        start = np.zeros(len(sets.first) - done + 1, np.int64)
        items = np.empty(len(spots) + 8 + min(_ITEMS_AT_ONCE, len(spots) * len(start)), np.int32)
        count = _fill(sets, done, spots, low, table, IndexLists(start, items))
        parts.append(IndexLists(start[: count + 1], items[: start[count]]))
        done += count
    return joined(parts)


def cells_within(spans: Spans, cells: Ints) -> Ints:
    """Return those of the cells, which rise, that are in the spans."""
    one_set = Sets(spans, np.zeros(1, np.int64), np.full(1, len(spans), np.int64))
    return cells[spots_in(one_set, cells).items]


def joined(parts: Sequence[IndexLists]) -> IndexLists:
    """Put the lists of all the parts one after another."""
    if len(parts) == 1:
        return parts[0]
    sizes = np.concatenate([NO_CELLS, *(np.diff(part.start) for part in parts)])
    return IndexLists.sized(sizes, np.concatenate([NO_CELLS, *(part.items for part in parts)]))


@in_place
def _extent(sets: Sets) -> tuple[int, int, int]:
    """Return the lowest cell of all the sets, the end of the highest, and the number of spans."""
    low, high, count = int64(2**31 - 1), int64(0), int64(0)
    for i in range(len(sets.first)):
        if sets.first[i] < sets.end[i]:
            low = min(low, sets.spans[sets.first[i], 0])
            high = max(high, sets.spans[sets.end[i] - 1, 1])
            count += sets.end[i] - sets.first[i]
    return min(low, high), high, count


@inlined
def _bisect(spots: Ints, cell: int) -> int:
    """Count the spots that are below a cell."""
    low, high = 0, len(spots)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if spots[middle] < cell else (low, middle)
    return low


@in_place
def _tabulate(spots: Ints, low: int, table: Longs) -> None:
    """For each 64 cells from ``low`` on, note a bit for each spot, and how many spots are below."""
    spot = _bisect(spots, low)
    for word in range(len(table)):
        bits, table[word, 1] = 0, spot
        while spot < len(spots) and spots[spot] - low < 64 * (word + 1):
            bits |= 1 << (spots[spot] - low & 63)
            spot += 1
        table[word, 0] = bits


@inlined
def _below(spots: Ints, low: int, table: Longs, cell: int) -> int:
    """Count the spots that are below a cell, from `_tabulate`'s table if there is one."""
    if not len(table):
        return _bisect(spots, cell)
    word = np.uint32(cell - low >> 6)
    return table[word, 1] + count_bits(table[word, 0] & ~(-1 << (cell - low & 63)))


@in_place
def _fill(sets: Sets, done: int, spots: Ints, low: int, table: Longs, lists: IndexLists) -> int:
    """Fill a list for each set after the first ``done``, while it surely fits; return how many."""
    spans, items, n = sets.spans, lists.items, np.uint64(0)
    for i in range(len(lists.start) - 1):
        if int64(n) + len(spots) + 4 > len(items):
            return i
        for span in range(np.uint64(sets.first[done + i]), np.uint64(sets.end[done + i])):
            first = _below(spots, low, table, int64(spans[span, 0]))
            size = np.uint64(_below(spots, low, table, int64(spans[span, 1])) - first)
            # Most spans have a few spots or none, and a loop over those is hard to predict.
            for j in range(4):
                items[n + np.uint64(j)] = first + j
            for j in range(np.uint64(4), size):
                items[n + j] = first + int64(j)
            n += size
        lists.start[i + 1] = n
    return len(lists.start) - 1
