"""Which of some sites each cell hears: the lines of the covering matrix."""

from collections.abc import Sequence

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Coverage, IndexLists, Ints, Longs, Spans, end_to_end
from beaconplan.runtime.bits import count_bits
from beaconplan.runtime.kernels import in_place, int64

_ROWS_AT_ONCE = 2000
_SETS_AT_ONCE = 400
_CELLS_A_SPAN = 2000
"""Where spans lie thinner than one in so many cells, bisecting is quicker than a table."""


def sites_heard(coverage: Coverage, cells: Ints, sites: Ints) -> IndexLists:
    """For each cell, the indices into ``sites`` of the sites that it hears."""
    firsts = range(0, len(cells), _ROWS_AT_ONCE)
    return joined([sites_in(coverage.reach(cells[i : i + _ROWS_AT_ONCE]), sites) for i in firsts])


def sites_in(sets: Sequence[Spans], sites: Ints) -> IndexLists:
    """For each set of cells, the indices into ``sites`` of those in it. Sites rise."""
    parts = []
    for first in range(0, len(sets), _SETS_AT_ONCE):
        spans, ends = end_to_end(sets[first : first + _SETS_AT_ONCE])
        low, high = _extent(spans, ends)
        if high - low > _CELLS_A_SPAN * len(spans):
            spans[:] = np.searchsorted(sites, spans)
            count = int((spans[:, 1] - spans[:, 0]).sum())
        else:
            skipped = int(sites.searchsorted(np.int32(low)))
            table = np.zeros(((high - low) // 64 + 1, 2), np.int64)
            count = _rank(spans.reshape(-1), sites, skipped, low, table)
        items = np.empty(count + 4, np.int32)
        _spell_out(spans, ends, items)
        parts.append(IndexLists(ends, items[:count]))
    return joined(parts)


def joined(parts: Sequence[IndexLists]) -> IndexLists:
    """The lists of all the parts, one after another."""
    if len(parts) == 1:
        return parts[0]
    sizes = np.concatenate([NO_CELLS, *(np.diff(part.start) for part in parts)])
    return IndexLists.sized(sizes, np.concatenate([NO_CELLS, *(part.items for part in parts)]))


@in_place
def _extent(spans: Spans, ends: Longs) -> tuple[int, int]:
    """The first cell of any set, and the end of the last span of any."""
    low, high = int64(2**31 - 1), int64(0)
    for i in range(len(ends) - 1):
        if ends[i] < ends[i + 1]:
            low, high = min(low, spans[ends[i], 0]), max(high, spans[ends[i + 1] - 1, 1])
    return min(low, high), high


@in_place
def _rank(cells: Ints, sites: Ints, skipped: int, low: int, table: Longs) -> int:
    """Replace each end of a span by the number of sites below it; return how many they all hold.

    For each 64 cells from ``low`` on, the table gets a bit for each site, and the count before.
    """
    for i in range(skipped, len(sites)):
        at = sites[i] - low
        if at >= 64 * len(table):
            break
        table[at >> 6, 0] |= 1 << (at & 63)
    for word in range(len(table)):
        table[word, 1] = skipped
        skipped += count_bits(table[word, 0])
    count = 0
    for i in range(len(cells)):
        at = cells[i] - low
        word = np.uint32(at >> 6)
        cells[i] = table[word, 1] + count_bits(table[word, 0] & ~(-1 << (at & 63)))
        count += cells[i] if i & 1 else -cells[i]
    return count


@in_place
def _spell_out(ranges: Spans, ends: Longs, items: Ints) -> None:
    """List the numbers in the ranges, and make ``ends`` count those in place of the ranges."""
    n, first = np.uint64(0), np.uint64(0)
    for i in range(1, len(ends)):
        for at in range(first, np.uint64(ends[i])):
            low, size = ranges[at, 0], np.uint64(ranges[at, 1] - ranges[at, 0])
            # Most ranges have a few numbers or none, and a loop over those is hard to predict.
            for j in range(4):
                items[n + np.uint64(j)] = low + j
            for j in range(np.uint64(4), size):
                items[n + j] = low + int64(j)
            n += size
        first, ends[i] = np.uint64(ends[i]), n
