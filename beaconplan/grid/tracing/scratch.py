"""What the two sweeps over pixels share: their working memory, and the sorting of its spans."""

import math
from typing import NamedTuple

import numpy as np

from beaconplan.model.cell_sets import united
from beaconplan.model.coverage import Ints, Longs, Spans
from beaconplan.model.shapes import Floats
from beaconplan.runtime.kernels import in_place, inlined

_SPANS_AT_ONCE = 100_000
"""A kernel has room for at least this many spans before it must hand them to Python."""


class Scratch(NamedTuple):
    """Working memory for one thread's sweeps."""

    spans: Longs
    """The spans found so far, each packed as ``first << 32 | end``."""
    grades: Ints
    """The grade of the links to each span."""
    wedges: Floats
    """Each wedge's low slope, high slope and grade, for this row and the next."""
    shade: Floats
    """The low slope and grade of each piece of the wedge that is being split: in entry 0 for the
    lines that end in this row, and in entry 1 for those that pass through it."""
    ordered: Longs
    buckets: Longs
    """Room for `join` to sort in. The buckets are all zero between two sweeps."""
    joined: Spans
    """The sorted and merged spans of one source after another."""


def new_scratch(reach_px2: Longs, shape: tuple[int, ...], edges: int) -> Scratch:
    """Allocate memory for the largest sweep that a grid can have. Untouched pages cost nothing."""
    levels, rows, columns = shape
    side = 2 * int(np.sqrt(max(0, reach_px2.max()))) + 3
    window = min(side, rows) * min(side, columns)
    most = window * max(1, int((reach_px2[:, :, 0] >= 0).sum(axis=1).max()))
    return Scratch(
        np.empty(most, np.int64),
        np.empty(most, np.int32),
        np.empty((2, 2 * max(window, edges) + 8, 3)),
        np.empty((2, 4 * columns + 8, 2)),
        np.empty(most, np.int64),
        np.zeros(2 * levels * rows + 1, np.int64),
        np.empty((2 * max(most, _SPANS_AT_ONCE), 2), np.int32),
    )


@inlined
def last_heard(reach_px2: int, y: int) -> int:
    """Return the greatest x in reach in row y, both counted from the source; -1 if none is."""
    return int(math.sqrt(reach_px2 - y * y)) if reach_px2 >= y * y else -1


@in_place
def join(scratch: Scratch, n: int, columns: int, begin: int) -> int:
    """Sort the ``n`` traced spans, and add them to `Scratch.joined` with those that touch merged.

    They go in from ``begin``, and their end is returned. Counting sorts them into buckets of about
    a row, and insertion does the rest.
    """
    spans, ordered, joined = scratch.spans, scratch.ordered, scratch.joined
    buckets = scratch.buckets
    shift, low, high = 32, len(buckets), -1
    while 2 << (shift - 32) <= columns:
        shift += 1
    for i in range(n):
        bucket = spans[i] >> shift
        buckets[bucket] += 1
        low, high = min(low, bucket), max(high, bucket)
    before = 0
    for bucket in range(low, high + 1):
        buckets[bucket], before = before, before + buckets[bucket]
    for i in range(n):
        ordered[buckets[spans[i] >> shift]] = spans[i]
        buckets[spans[i] >> shift] += 1
    for bucket in range(low, high + 1):
        buckets[bucket] = 0
    for i in range(1, n):
        span, at = ordered[i], i
        while at and ordered[at - 1] > span:
            ordered[at] = ordered[at - 1]
            at -= 1
        ordered[at] = span
    end = begin
    for i in range(n):
        if end == begin or joined[end - 1, 1] != ordered[i] >> 32:
            joined[end, 0] = ordered[i] >> 32
            end += 1
        joined[end - 1, 1] = ordered[i] & 0xFFFFFFFF
    return end


def unpacked(packed: Longs) -> Spans:
    """Unpack and sort the spans of one source, and merge those that touch."""
    return united(np.column_stack([packed >> 32, packed]).astype(np.int32))
