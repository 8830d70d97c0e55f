"""Value every cell as a spot, by the prices of the rows that hear it."""

import numpy as np

from beaconplan.model.coverage import Counts, Coverage, Flags, Ints, Longs, Sets, Singles
from beaconplan.runtime.kernels import in_place

UNIT = 1 << 16
"""Prices and shares are summed exactly, as whole multiples of one over this."""
_HIGHEST = 8
"""Prices grow without end where the demands cannot be met. Capped, their sums cannot overflow."""
_STRETCH = 128


def in_units(values: Singles) -> Ints:
    """Prices or shares as whole numbers."""
    return np.round(np.clip(values, -_HIGHEST, _HIGHEST) * UNIT).astype(np.int32)


class Sums:
    """For every cell, the sum of the values of the sets that it is in.

    Only the changes from one cell to the next are stored, so that a span costs two additions.
    """

    def __init__(self, size: int, sets: Sets, units: Ints) -> None:
        self._changes = np.zeros(size + _STRETCH + 1, np.int32)
        self._touched = np.zeros(size // _STRETCH + 1, bool)
        self.add(sets, units)

    def add(self, sets: Sets, units: Ints) -> None:
        """Count in more sets, each with its value."""
        _enter(sets, units, self._changes, self._touched)

    def above(self, least: int, allowed: Flags, *, peaks: bool) -> tuple[Ints, Longs]:
        """The allowed cells whose sum is above ``least``, which is not negative, and their sums.

        With ``peaks``, only those that the allowed cell before is below and the next not above.
        """
        n = len(allowed) // 16 + 1
        while True:
            cells, sums = np.empty(n, np.int32), np.empty(n, np.int64)
            n = _above(self._changes, self._touched, allowed, least, peaks, cells, sums)
            if n <= len(cells):
                return cells[:n], sums[:n]

    def below(self, demand: Counts, margin: int) -> tuple[Ints, Longs]:
        """Cells that lack more than ``margin`` of their demand, and what they lack.

        Only those are given where that peaks along a row of pixels.
        """
        n = len(demand) // 16 + 1
        while True:
            cells, lacks = np.empty(n, np.int32), np.empty(n, np.int64)
            n = _below(self._changes, demand, margin, cells, lacks)
            if n <= len(cells):
                return cells[:n], lacks[:n]


def highest(coverage: Coverage, cells: Ints, values: Longs, apart_m: float) -> tuple[Ints, Longs]:
    """The cell of highest value in each block ``apart_m`` wide, and those values."""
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
            touched[np.uint32(first // _STRETCH)] = touched[np.uint32(end // _STRETCH)] = True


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
        for cell in range(stretch * _STRETCH, min(last + 1, (stretch + 1) * _STRETCH)):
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
