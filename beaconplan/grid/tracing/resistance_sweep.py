"""The sweep of the resistance model: a link's grade is that of the worst pixel on its line.

A link runs from pixel centre to pixel centre. Every pixel that it touches counts, corners included,
and it is heard if it is no longer than its grade's reach.

Each quadrant is crossed row by row, carrying *wedges*: ranges of slope x / y whose lines have all
met the same worst grade so far. The obstacles of a row split the wedges that they shade, and a
wedge is dropped once it is out of reach. So the sweep is exact. It takes a step for each wedge and
obstacle in a row, which is at most a few for each pixel in range, and mostly far fewer.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.grid.tracing.scratch import Scratch, last_heard
from beaconplan.model.coverage import Ints, Longs
from beaconplan.model.shapes import Floats
from beaconplan.runtime.kernels import in_place, inlined

Bytes = NDArray[np.uint8]

_GRAZE = 1e-12
"""Shadows are widened by this share, so that a line through a pixel's very corner is inside. Two
different slopes on a grid up to 100,000 pixels wide differ by more."""
_OFF_AXIS, _FLAT = 1e-7, 1e7
"""The slopes that stand for a line just beside the source's column, and for one along its row."""


class Runs(NamedTuple):
    """The obstacles, as runs of one grade along the rows."""

    start: Longs
    """The index in ``table`` of each row's first run, with rows counted through all levels."""
    table: Ints
    """Each run's first column, last column and grade, shape (n, 3)."""
    rows: int
    columns: int


def as_runs(grade: Bytes) -> Runs:
    """Encode the grades of a grid's pixels as `Runs`, leaving out the pixels of grade 0."""
    levels, rows, columns = grade.shape
    lines = grade.reshape(levels * rows, columns)
    changes = lines[:, 1:] != lines[:, :-1]
    line, first = np.nonzero((lines > 0) & np.pad(changes, ((0, 0), (1, 0)), constant_values=True))
    _, last = np.nonzero((lines > 0) & np.pad(changes, ((0, 0), (0, 1)), constant_values=True))
    table = np.column_stack([first, last, lines[line, first]]).astype(np.int32)
    start = np.searchsorted(line, np.arange(len(lines) + 1)).astype(np.int64)
    return Runs(start, table, rows, columns)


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
                shade[which, i, 0] = shade[which, i - 1, 0]
                shade[which, i, 1] = shade[which, i - 1, 1]
                i -= 1
            shade[which, i, 0], shade[which, i, 1] = edge, shade[which, i - 1, 1]
    for i in range(n):
        if low <= shade[which, i, 0] < high:
            shade[which, i, 1] = max(shade[which, i, 1], grade)
    return n


@in_place
def trace_quadrant(
    runs: Runs,
    reach_px2: Longs,
    source: int,
    level: int,
    east: int,
    north: int,
    scratch: Scratch,
    n: int,
) -> int:
    """Trace the part of ``level`` that is ``east`` and ``north`` (each ±1) of the source.

    ``reach_px2`` is indexed by grade. The spans go into the scratch after its first ``n``, and the
    new count is returned. The obstacles of the source's level, ``home``, count too.
    """
    spans, grades, wedges, shade = scratch.spans, scratch.grades, scratch.wedges, scratch.shade
    start, table, rows, columns = runs
    line, column = divmod(source, columns)
    home, row = divmod(line, rows)
    max_x = columns - 1 - column if east > 0 else column
    # The source's column goes to the east, and its row to the north.
    wedges[0, 0, 0], wedges[0, 0, 1], wedges[0, 0, 2] = -east * _OFF_AXIS, _FLAT, 0
    n_wedges = 1
    for y in range(rows - row if north > 0 else row + 1):
        old, new, kept = y & 1, 1 - (y & 1), 0
        at, scale = row + north * y, max(y, 1)
        for wedge in range(n_wedges):
            low, high, so_far = wedges[old, wedge, 0], wedges[old, wedge, 1], wedges[old, wedge, 2]
            far = min(max_x, last_heard(reach_px2[int(so_far)], y))
            if far < 0 or low * y > far:
                continue

            for which in range(2):
                shade[which, 0, 0], shade[which, 0, 1], shade[which, 1, 0] = low, so_far, high
            ending = passing = 1
            near, far = max(0, int(low * (y - 0.5)) - 1), min(far, int(high * (y + 0.5)) + 1)
            west_end = column + near if east > 0 else column - far
            for side in range(1 + (home != level)):
                line = (level if side else home) * rows + at
                run, end = start[line], start[line + 1]
                while run < end:  # Bisect for the first run that is not west of the wedge.
                    middle = (run + end) // 2
                    run, end = (middle + 1, end) if table[middle, 1] < west_end else (run, middle)
                while run < start[line + 1] and table[run, 0] <= west_end + far - near:
                    a, b = east * (table[run, 0] - column), east * (table[run, 1] - column)
                    grade = table[run, 2]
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
                    west = (level * rows + at) * columns + column + (first if east > 0 else -last)
                    spans[n] = west << 32 | (west + last - first + 1)
                    grades[n] = shade[0, i, 1]
                    n += 1
            for i in range(passing):
                low, worst = shade[1, i, 0], shade[1, i, 1]
                if not kept or wedges[new, kept - 1, 1] != low or wedges[new, kept - 1, 2] != worst:
                    wedges[new, kept, 0], wedges[new, kept, 2] = low, worst
                    kept += 1
                wedges[new, kept - 1, 1] = shade[1, i + 1, 0]
        n_wedges = kept
        if not kept:
            break
    return n
