"""The sweep of the multiwall model: a link's grade is the sum over the edges that it enters.

Each half of the plane is crossed row by row, carrying *wedges*: ranges of slope x / y, each with
the grade that its lines have gathered. The edges between two rows' centres add to the wedges that
they shade. They are the walls' true outlines, so the answer is exact for each pixel's centre.
"""

import math
from typing import NamedTuple

from beaconplan.grid.tracing.scratch import Scratch, last_heard
from beaconplan.model.coverage import Longs
from beaconplan.model.shapes import Floats
from beaconplan.runtime.kernels import in_place, inlined

LONGEST_PX = 12.0
"""Edges are cut to this length, so that bisecting on their west ends finds all near a column."""
_FLAT = 1e9
"""The slope that stands for a line along the source's row."""


class Edges(NamedTuple):
    """The walls' outlines, cut so that each piece is in one strip between two rows' centres."""

    start: Longs
    """The index in ``table`` of each strip's first piece, counting strips through all levels."""
    table: Floats
    """Each piece's two ends (x, y) and grade, shape (n, 5), from west to east within a strip."""
    rows: int
    columns: int


@inlined
def _first_from(edges: Edges, strip: int, x: float) -> int:
    """Return the index of a strip's first piece that may reach as far east as ``x``."""
    low, high = edges.start[strip], edges.start[strip + 1]
    while low < high:
        middle = (low + high) // 2
        is_west = min(edges.table[middle, 0], edges.table[middle, 2]) < x - LONGEST_PX - 1
        low, high = (middle + 1, high) if is_west else (low, middle)
    return low


@inlined
def _slope(x: float, y: float) -> float:
    return max(-_FLAT, min(_FLAT, x / abs(y))) if y else math.copysign(_FLAT, x)


@inlined
def _darken(fan: Floats, n: int, low: float, high: float, grade: float, dead: int) -> int:
    """Add ``grade`` to the wedges between two slopes, and return the new number of wedges.

    ``fan`` has the low slope and grade of ``n`` wedges, and then the far edge. A wedge whose grade
    has reached ``dead`` is out of reach, and is split no more.
    """
    i, end = 0, n
    while end - i > 1:
        middle = (i + end) // 2
        i, end = (middle, end) if fan[middle, 0] <= low else (i, middle)
    while fan[i, 0] < high:
        edge = low if fan[i, 0] < low else high
        if fan[i, 1] < dead and edge < fan[i + 1, 0]:
            n += 1
            for j in range(n, i, -1):
                fan[j, 0], fan[j, 1] = fan[j - 1, 0], fan[j - 1, 1]
            fan[i + 1, 0] = edge
        if fan[i, 0] >= low:
            fan[i, 1] += grade
        i += 1
    return n


@in_place
def trace_half(
    edges: Edges, reach_px2: Longs, source: int, level: int, north: int, scratch: Scratch, n: int
) -> int:
    """Trace ``level`` ``north`` (±1) of the source, as `trace_quadrant` does a quarter."""
    start, table, rows, columns = edges
    line, column = divmod(source, columns)
    home, row = divmod(line, rows)
    fan, dead, n_wedges = scratch.wedges[0], len(reach_px2), 1
    fan[0, 0], fan[0, 1], fan[1, 0] = -2 * _FLAT, 0, 2 * _FLAT
    leftmost, rightmost = -2 * _FLAT, 2 * _FLAT
    for y in range(1, rows - row if north > 0 else row + 1):
        below = y - 1 if north > 0 else -y
        radius = last_heard(reach_px2[0], y - 1) + 1.0
        west = column + max(-radius, min(leftmost * y, leftmost * (y - 1)))
        east = column + min(radius, max(rightmost * y, rightmost * (y - 1)))
        for side in range(1 + (home != level)):
            strip = (level if side else home) * rows + row + below
            for i in range(_first_from(edges, strip, west), start[strip + 1]):
                if min(table[i, 0], table[i, 2]) > east:
                    break
                x0, y0 = table[i, 0] - column, table[i, 1] + below
                x1, y1 = table[i, 2] - column, table[i, 3] + below
                if x0 * y1 < x1 * y0:
                    a, b = _slope(x0, y0), _slope(x1, y1)
                    if a != b:
                        n_wedges = _darken(fan, n_wedges, min(a, b), max(a, b), table[i, 4], dead)

        kept, leftmost, rightmost = 0, 2 * _FLAT, -2 * _FLAT
        for i in range(n_wedges):
            low, high, grade = fan[i, 0], fan[i + 1, 0], min(int(fan[i, 1]), dead)
            far = last_heard(reach_px2[grade], y) if grade < dead else -1
            first, last = max(-far, -column), min(far, columns - 1 - column)
            if far < 0 or low * y > last + 1 or high * y < first - 1:
                grade = dead
            else:
                leftmost, rightmost = min(leftmost, low), high
                first, last = max(first, math.ceil(low * y)), min(last, math.ceil(high * y) - 1)
                if first <= last:
                    at = (level * rows + row + north * y) * columns + column
                    scratch.spans[n] = (at + first) << 32 | (at + last + 1)
                    scratch.grades[n] = grade
                    n += 1
            if not kept or fan[kept - 1, 1] != grade:
                fan[kept, 0], fan[kept, 1] = low, grade
                kept += 1
        n_wedges, fan[kept, 0] = kept, 2 * _FLAT
        if leftmost > rightmost:
            break
    return n


@in_place
def trace_row(
    edges: Edges, reach_px2: Longs, source: int, level: int, scratch: Scratch, n: int
) -> int:
    """Trace ``level`` in the source's row, which `trace_half` leaves: it has no slopes."""
    start, table, rows, columns = edges
    line, column = divmod(source, columns)
    home, row = divmod(line, rows)
    far = last_heard(reach_px2[0], 0)
    first, last = max(0, column - far), min(columns - 1, column + far)
    added = scratch.shade[0, :, 0]
    added[first : last + 1] = 0
    for side in range(1 + (home != level)):
        strip = (level if side else home) * rows + row
        for i in range(_first_from(edges, strip, first), start[strip + 1]):
            if min(table[i, 0], table[i, 2]) > last:
                break
            x = table[i, 0] if table[i, 1] == 0 else table[i, 2]
            is_entered = table[i, 3] == 0 if x > column else table[i, 1] == 0
            if is_entered and first < x < last:
                added[math.ceil(x) if x > column else math.floor(x)] += table[i, 4]
    for step, begin, end in ((1, column, last + 1), (-1, column - 1, first - 1)):
        grade, before = 0, -1
        for at in range(begin, end, step):
            grade += int(added[at])
            if grade >= len(reach_px2) or (at - column) ** 2 > reach_px2[grade]:
                break
            pixel = (level * rows + row) * columns + at
            if grade == before:
                scratch.spans[n - 1] += 1 if step > 0 else -(1 << 32)
            else:
                scratch.spans[n], scratch.grades[n] = pixel << 32 | (pixel + 1), grade
                n, before = n + 1, grade
    return n
