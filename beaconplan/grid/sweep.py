"""Which pixels a beacon reaches, found by one sweep outward from it.

A link runs from pixel centre to pixel centre. Its grade is the highest among the pixels that it
touches, corners included, and it is heard if it is no longer than that grade's reach.

The four axes and four diagonals are walked as plain rays. Each octant between them is crossed
column by column, carrying *wedges*: ranges of slope whose lines have all met the same worst grade
so far. A column splits a wedge where the grade changes, and a wedge is dropped once it is out of
reach. So the sweep is exact, and costs about one step for each pixel that is heard.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.compiled import inlined, int64, kernel
from beaconplan.cover import Ints, Longs
from beaconplan.shapes import Floats

Bytes = NDArray[np.uint8]

# Shadows are widened by this much, so that a line through a pixel's very corner is inside. Two
# different slopes on a grid up to 50,000 pixels wide differ by far more.
_GRAZE = 1e-12
_OFF_AXIS = 1e-7


class Radio(NamedTuple):
    """All that decides a link. A pixel is named by its index into the flattened ``grade``."""

    grade: Bytes
    """The rank of each pixel's resistance, shape (levels, rows, columns)."""
    reach2: Longs
    """Greatest squared length in pixels of a heard link, by two levels and grade; else -1."""


class Scratch(NamedTuple):
    """Working memory for one thread's sweeps."""

    heard: Ints
    low: Floats
    high: Floats
    worst: Bytes


def new_scratch(radio: Radio) -> Scratch:
    """Room for the largest sweep that this grid can have."""
    _, rows, columns = radio.grade.shape
    radius = np.sqrt(np.maximum(radio.reach2[:, :, 0], 0)).astype(np.int64)
    window = np.minimum(2 * radius + 1, rows) * np.minimum(2 * radius + 1, columns)
    # A wedge that survives holds a shadow's edge. There are few for each column in practice, but
    # only the pixels of an octant bound them; pages that stay untouched cost nothing.
    wedges = 2 * int(window.max()) + 8
    return Scratch(
        np.empty(int(window.sum(axis=1).max()), np.int32),
        np.empty((2, wedges)),
        np.empty((2, wedges)),
        np.empty((2, wedges), np.uint8),
    )


class _View(NamedTuple):
    """The beacon's level and the listener's, flattened, and the beacon's pixel in them."""

    own: Bytes
    other: Bytes
    reach2: Longs
    origin: int
    offset: int
    """What turns a pixel of the listener's level into a pixel of the grid."""


@inlined
def _grade(view: _View, pixel: int) -> int:
    return max(view.own[np.uintp(pixel)], view.other[np.uintp(pixel)])


@kernel
def _ray(view: _View, ahead: int, aside: int, steps: int, heard: Ints, n: int) -> int:
    """Walk an axis (``aside`` 0) or a diagonal, which touches both pixels beside each corner."""
    pixel = view.origin
    worst = _grade(view, pixel)
    for step in range(1, steps + 1):
        worst = max(worst, _grade(view, pixel + ahead), _grade(view, pixel + aside))
        pixel += ahead + aside
        worst = max(worst, _grade(view, pixel))
        if step * step * (2 if aside else 1) > view.reach2[worst]:
            break
        heard[n] = pixel + view.offset
        n += 1
    return n


@kernel
def _octant(
    view: _View, ahead: int, aside: int, max_x: int, max_y: int, scratch: Scratch, n: int
) -> int:
    """Sweep the pixels ``x`` steps ahead and ``y`` aside, for 0 < y < x."""
    heard, low, high, worst = scratch
    low[0, 0], high[0, 0], worst[0, 0] = _OFF_AXIS, 1 - _OFF_AXIS, _grade(view, view.origin)
    wedges = 1
    for x in range(1, max_x + 1):
        now, then = (x - 1) & 1, x & 1
        column = view.origin + x * ahead
        kept = 0
        for wedge in range(wedges):
            start, end, so_far = low[now, wedge], high[now, wedge], worst[now, wedge]
            if x * x * (1 + start * start) > view.reach2[so_far] or start * x > max_y:
                continue

            # Report the pixels whose centres lie in the wedge.
            for y in range(math.ceil(start * x), min(int(end * x), max_y) + 1):
                pixel = column + y * aside
                if x * x + y * y <= view.reach2[max(so_far, _grade(view, pixel))]:
                    heard[n] = pixel + view.offset
                    n += 1

            # Split it where the pixels that it touches change grade; the worse side takes the
            # lines that touch both.
            first = math.ceil(start * (x - 0.5) - 0.5)
            last = min(int(end * (x + 0.5) + 0.5), max_y)
            grade = max(so_far, _grade(view, column + first * aside))
            for y in range(first + 1, last + 2):
                following, edge = grade, end
                if y <= last:
                    following = max(so_far, _grade(view, column + y * aside))
                    if following == grade:
                        continue
                    if following > grade:
                        edge = min(end, (y - 0.5) / (x + 0.5) - _GRAZE)
                    else:
                        edge = min(end, (y - 0.5) / (x - 0.5) + _GRAZE)
                if edge > start:
                    if kept and worst[then, kept - 1] == grade and high[then, kept - 1] == start:
                        high[then, kept - 1] = edge
                    else:
                        low[then, kept], high[then, kept], worst[then, kept] = start, edge, grade
                        kept += 1
                    start = edge
                grade = following
        wedges = kept
        if not wedges:
            break
    return n


@kernel
def sweep(radio: Radio, source: int, scratch: Scratch) -> int:
    """Put every pixel linked to ``source`` into ``scratch.heard``, once, and return how many.

    Links are symmetric, so the source may be a beacon or a listener.
    """
    levels, rows, columns = radio.grade.shape
    level, origin = divmod(source, rows * columns)
    row, column = divmod(origin, columns)
    n = int64(0)
    for other in range(levels):
        reach2 = radio.reach2[level, other]
        own_grades, other_grades = radio.grade[level].ravel(), radio.grade[other].ravel()
        view = _View(own_grades, other_grades, reach2, origin, other * rows * columns)
        if reach2[_grade(view, origin)] < 0:
            continue
        scratch.heard[n] = origin + view.offset
        n += 1
        steps = (1, columns, -1, -columns)
        room = (columns - 1 - column, rows - 1 - row, column, row)
        for a in range(4):
            b = (a + 1) % 4
            n = _ray(view, steps[a], int64(0), room[a], scratch.heard, n)
            n = _ray(view, steps[a], steps[b], min(room[a], room[b]), scratch.heard, n)
            n = _octant(view, steps[a], steps[b], room[a], room[b], scratch, n)
            n = _octant(view, steps[b], steps[a], room[b], room[a], scratch, n)
    return int(n)
