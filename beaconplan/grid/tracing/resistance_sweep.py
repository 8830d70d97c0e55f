"""Which pixels a beacon reaches, found by one sweep outward from it.

A link runs from pixel centre to pixel centre. Its grade is the highest among the pixels that it
touches, corners included, and it is heard if it is no longer than that grade's reach.

Each quadrant is crossed row by row, carrying *wedges*: ranges of slope x / y whose lines have all
met the same worst grade so far. The obstacles of a row split the wedges that they shade, and a
wedge is dropped once it is out of reach. So the sweep is exact. It takes a step for each wedge and
obstacle in a row, which is at most a few for each pixel in range, and mostly far fewer.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import Ints, Longs, Spans
from beaconplan.model.shapes import Floats
from beaconplan.runtime.kernels import in_place, inlined, int64

Bytes = NDArray[np.uint8]

# Shadows are widened by this share, so that a line through a pixel's very corner is inside. Two
# different slopes on a grid up to 100,000 pixels wide differ by more.
_GRAZE = 1e-12
_OFF_AXIS = 1e-7
_FLAT = 1e7
_SPANS_AT_ONCE = 100_000


class Runs(NamedTuple):
    """The obstacles, as runs of one grade along the rows."""

    start: Longs
    """The index in ``table`` of each row's first run, with rows counted through all levels."""
    table: Ints
    """Each run's first column, last column and grade, shape (n, 3)."""
    rows: int
    columns: int


class Scratch(NamedTuple):
    """Working memory for one thread's sweeps."""

    spans: Longs
    """The spans found so far, each packed as ``first << 32 | end``."""
    grades: Ints
    """The grade of the links to each span."""
    wedges: Floats
    """Each wedge's low slope, high slope and grade, for this row and the next."""
    shade: Floats
    """The wedge that is being split: the low slope and grade of each piece.

    Entry 0 is for the lines that end in this row, and entry 1 for those that pass through it.
    """
    ordered: Longs
    buckets: Longs
    """Room for `join` to sort in. The buckets are all zero between two sweeps."""
    joined: Spans


def as_runs(grade: Bytes) -> Runs:
    """The obstacles of a grid, in the form that the sweep reads."""
    levels, rows, columns = grade.shape
    lines = grade.reshape(levels * rows, columns)
    changes = lines[:, 1:] != lines[:, :-1]
    line, first = np.nonzero((lines > 0) & np.pad(changes, ((0, 0), (1, 0)), constant_values=True))
    _, last = np.nonzero((lines > 0) & np.pad(changes, ((0, 0), (0, 1)), constant_values=True))
    table = np.column_stack([first, last, lines[line, first]]).astype(np.int32)
    return Runs(
        np.searchsorted(line, np.arange(len(lines) + 1)).astype(np.int64), table, rows, columns
    )


def new_scratch(reach_px2: Longs, shape: tuple[int, ...], edges: int = 0) -> Scratch:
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
    """The greatest x in reach in row y, both counted from the source; -1 if there is none."""
    return int(math.sqrt(reach_px2 - y * y)) if reach_px2 >= y * y else -1


@inlined
def _darken(shade: Floats, which: int, n: int, low: float, high: float, grade: float) -> int:
    """Raise the pieces between two slopes to ``grade``, and return the new number of pieces.

    ``shade[which]`` has ``n`` pieces, and its entry ``n`` holds the far edge.
    """
    for edge in (low, high):
        if shade[which, 0, 0] < edge < shade[which, n, 0]:
            n += 1
            i = n
            while shade[which, i - 1, 0] > edge:
                shade[which, i, 0], shade[which, i, 1] = (
                    shade[which, i - 1, 0],
                    shade[which, i - 1, 1],
                )
                i -= 1
            shade[which, i, 0], shade[which, i, 1] = edge, shade[which, i - 1, 1]
    for i in range(n):
        if low <= shade[which, i, 0] < high:
            shade[which, i, 1] = max(shade[which, i, 1], grade)
    return n


@in_place
def _quadrant(
    runs: Runs,
    reach_px2: Longs,
    source: int,
    other: int,
    east: int,
    north: int,
    scratch: Scratch,
    n: int,
) -> int:
    """Trace the part of level ``other`` that is ``east`` and ``north`` (each ±1) of the source.

    The spans go into the scratch after its first ``n``, and the new count is returned.
    """
    spans, grades, wedges, shade = scratch.spans, scratch.grades, scratch.wedges, scratch.shade
    start, table, rows, columns = runs
    line, column = divmod(source, columns)
    own, row = divmod(line, rows)
    max_x = columns - 1 - column if east > 0 else column
    # The source's own column goes to the east, and its own row to the north.
    wedges[0, 0, 0], wedges[0, 0, 1], wedges[0, 0, 2] = -east * _OFF_AXIS, _FLAT, 0
    n_wedges = 1
    for y in range(rows - row if north > 0 else row + 1):
        now, then, kept = y & 1, 1 - (y & 1), 0
        at, scale = row + north * y, max(y, 1)
        for wedge in range(n_wedges):
            low, high, so_far = wedges[now, wedge, 0], wedges[now, wedge, 1], wedges[now, wedge, 2]
            far = min(max_x, last_heard(reach_px2[int(so_far)], y))
            if far < 0 or low * y > far:
                continue

            # Shade 0 is for lines that end in this row, shade 1 for those that pass through it.
            for which in range(2):
                shade[which, 0, 0], shade[which, 0, 1], shade[which, 1, 0] = low, so_far, high
            ending = passing = 1
            near, far = max(0, int(low * (y - 0.5)) - 1), min(far, int(high * (y + 0.5)) + 1)
            west_end = column + near if east > 0 else column - far
            for side in range(1 + (own != other)):
                line = (other if side else own) * rows + at
                run, end = start[line], start[line + 1]
                while run < end:  # Bisect for the first run that is not west of the wedge.
                    middle = (run + end) // 2
                    run, end = (middle + 1, end) if table[middle, 1] < west_end else (run, middle)
                while run < start[line + 1] and table[run, 0] <= west_end + far - near:
                    a, b, grade = (
                        east * (table[run, 0] - column),
                        east * (table[run, 1] - column),
                        table[run, 2],
                    )
                    run += 1
                    if grade > so_far:
                        first, last = min(a, b), max(a, b)
                        leaves = (last + 0.5) / (y - 0.5) * (1 + _GRAZE) if y else _FLAT
                        enters = (first - 0.5) / (y + 0.5) * (1 - _GRAZE)
                        ending = _darken(shade, 0, ending, (first - 0.01) / scale, leaves, grade)
                        passing = _darken(shade, 1, passing, enters, leaves, grade)

            for i in range(ending if y or north > 0 else 0):
                first = math.ceil(shade[0, i, 0] * scale)
                last = math.floor(shade[0, i + 1, 0] * scale)
                last = min(last, max_x, last_heard(reach_px2[int(shade[0, i, 1])], y))
                if first <= last:
                    west = (other * rows + at) * columns + column + (first if east > 0 else -last)
                    spans[n] = west << 32 | (west + last - first + 1)
                    grades[n] = shade[0, i, 1]
                    n += 1
            for i in range(passing):
                low, worst = shade[1, i, 0], shade[1, i, 1]
                if not (
                    kept and wedges[then, kept - 1, 1] == low and wedges[then, kept - 1, 2] == worst
                ):
                    wedges[then, kept, 0], wedges[then, kept, 2] = low, worst
                    kept += 1
                wedges[then, kept - 1, 1] = shade[1, i + 1, 0]
        n_wedges = kept
        if not kept:
            break
    return n


@in_place
def trace(runs: Runs, reach_px2: Longs, source: int, scratch: Scratch) -> int:
    """Put the spans of the pixels linked to ``source`` into the scratch, and return how many.

    ``reach_px2`` is the entry of `LinkModel.reach_px2` for the source's level.
    Links are symmetric, so the source may be a listener too.
    """
    n = int64(0)
    for other in range(len(reach_px2)):
        for east, north in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
            n = _quadrant(runs, reach_px2[other], source, other, east, north, scratch, n)
    return n


@in_place
def sweep(runs: Runs, reach_px2: Longs, sources: Ints, scratch: Scratch, ends: Longs) -> int:
    """Put the pixels linked to each source into `Scratch.joined`, as spans in rising order.

    It stops when that is half full, and returns how many sources are done. ``reach_px2`` is
    `LinkModel.reach_px2`, and the spans of source ``i`` are from ``ends[i]`` to ``ends[i + 1]``.
    """
    for i in range(len(sources)):
        if 2 * ends[i] > len(scratch.joined):
            return i
        source = int64(sources[i])
        n = trace(runs, reach_px2[source // (runs.rows * runs.columns)], source, scratch)
        ends[i + 1] = join(scratch, n, runs.columns, ends[i])
    return len(sources)


@in_place
def join(scratch: Scratch, n: int, columns: int, begin: int) -> int:
    """Sort the ``n`` traced spans, and add them to `Scratch.joined` with those that touch merged.

    They go in from ``begin``, and their end is returned. Counting sorts them into buckets of about
    a row, and insertion does the rest.
    """
    spans, ordered, buckets, joined = (
        scratch.spans,
        scratch.ordered,
        scratch.buckets,
        scratch.joined,
    )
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


def joined(found: Longs) -> Spans:
    """Unpack and sort traced spans, and merge those that touch."""
    found = np.sort(found)
    first, end = (found >> 32).astype(np.int32), found.astype(np.int32)
    is_new = np.r_[True, first[1:] != end[:-1]][: len(found)]
    return np.column_stack([first[is_new], end[np.roll(is_new, -1)]])
