"""Work out the worth of every cell as a spot, from the prices of the rows that hear it."""

from collections.abc import Callable

import numpy as np

from beaconplan.model.coverage import Counts, Coverage, Flags, Ints, Longs, Sets, Singles
from beaconplan.runtime.kernels import in_place
from beaconplan.solve.beacon_set import STRETCH

UNIT = 1 << 16
"""Prices and shares are summed exactly, as whole multiples of one over this."""
_HIGHEST = 8
"""Prices grow without end where the demands cannot be met. Capped, their sums cannot overflow."""
_FIRST_SHARE = 16
"""A scan makes room for one cell in this many, and is made again if it finds more."""


def in_units(values: Singles) -> Ints:
    """Convert prices or shares to whole numbers, in which 1 is `UNIT`."""
    return np.round(np.clip(values, -_HIGHEST, _HIGHEST) * UNIT).astype(np.int32)


class Sums:
    """For every cell, the sum of the values of the sets that it is in.

    Only the changes from one cell to the next are stored, so that a span costs two additions.
    """

    def __init__(self, size: int, sets: Sets, units: Ints) -> None:
        self._changes = np.zeros(size + STRETCH + 1, np.int32)
        self._touched = np.zeros(size // STRETCH + 1, bool)
        self.add(sets, units)

    def add(self, sets: Sets, units: Ints) -> None:
        """Count in more sets, each with its value."""
        _enter(sets, units, self._changes, self._touched)

    def above(self, least: int, allowed: Flags, *, peaks: bool) -> tuple[Ints, Longs]:
        """Return the allowed cells whose sum is above ``least``, which is 0 or more, and the sums.

        With ``peaks``, only those where the sum peaks along a line of pixels.
        """
        return _scan(_above, len(allowed), self._changes, self._touched, allowed, least, peaks)

    def below(self, demand: Counts, margin: int) -> tuple[Ints, Longs]:
        """Return the cells where demand less sum peaks above ``margin``, and that difference."""
        return _scan(_below, len(demand), self._changes, demand, margin)


def _scan(scan: Callable[..., int], size: int, *arguments: object) -> tuple[Ints, Longs]:
    """Run a kernel that counts some cells and notes them with a value, until it has had room."""
    n = size // _FIRST_SHARE + 1
    while True:
        cells, values = np.empty(n, np.int32), np.empty(n, np.int64)
        if (n := scan(*arguments, cells, values)) <= len(cells):
            return cells[:n], values[:n]


def highest(coverage: Coverage, cells: Ints, values: Longs, apart_m: float) -> tuple[Ints, Longs]:
    """Return the cell of highest value in each block ``apart_m`` wide, and those values."""
    best = coverage.cheapest(cells, values.max(initial=0) - values, apart_m)
    return best, values[np.searchsorted(cells, best)]


@in_place
def _enter(sets: Sets, units: Ints, changes: Ints, touched: Flags) -> None:
    spans = sets.spans
    for i in range(len(units)):
        for span in range(np.uint64(sets.first[i]), np.uint64(sets.end[i] if units[i] else 0)):
            first, end = np.uint32(spans[span, 0]), np.uint32(spans[span, 1])
            changes[first] += units[i]
            changes[end] -= units[i]
            touched[np.uint32(first // STRETCH)] = touched[np.uint32(end // STRETCH)] = True


@in_place
def _above(
    changes: Ints, touched: Flags, allowed: Flags, least: int, peaks: bool, cells: Ints, sums: Longs
) -> int:
    """Count the cells for `Sums.above`, and note as many as fit."""
    total = n = 0
    last = len(allowed) - 1
    for stretch in range(len(touched)):
        if not touched[stretch] and total <= least:
            continue
        for cell in range(stretch * STRETCH, min(last + 1, (stretch + 1) * STRETCH)):
            total += changes[np.uint32(cell)]
            if total > least and allowed[cell]:
                rises = changes[cell] > 0 or not allowed[cell - 1]
                falls = cell == last or changes[cell + 1] <= 0 or not allowed[cell + 1]
                if not peaks or (rises and falls):
                    if n < len(cells):
                        cells[n], sums[n] = cell, total
                    n += 1
    return n


@in_place
def _below(changes: Ints, demand: Counts, margin: int, cells: Ints, lacks: Longs) -> int:
    """Count the cells for `Sums.below`, and note as many as fit."""
    total = n = before = lack = 0
    for cell in range(len(demand) + 1):
        total += changes[cell]
        after = demand[cell] * UNIT - total if cell < len(demand) else 0
        if lack > margin and before < lack >= after:
            if n < len(cells):
                cells[n], lacks[n] = cell - 1, lack
            n += 1
        before, lack = lack, after
    return n
