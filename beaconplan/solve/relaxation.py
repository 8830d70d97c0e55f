"""The linear relaxation of a covering problem, in which a spot may hold a *share* of a beacon.

In its dual each row has a *price*, and a spot's *worth* is the sum of its rows' prices. A crowd,
whose shares sum to 1 at most, is written as a row with its sign turned: its price is negative.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import IndexLists, Ints, Singles
from beaconplan.runtime.bits import WIDTH
from beaconplan.runtime.kernels import in_place, int64
from beaconplan.solve.bit_matrix import Packed, add_line, blocks_for, packed, places_in, transposed

Numbers = NDArray[Any]
_BALANCE = 0.2
"""Prices take smaller steps than shares, by this factor squared; it converges fastest."""


class _Unknowns(NamedTuple):
    """The shares of the spots, or the prices of the rows. Arrays are in the packed order."""

    lines: Packed
    value: Singles
    low: Singles
    high: Singles
    step: Singles
    target: Singles
    """What `sums` would be at the optimum, for a value that is at neither of its limits."""
    sums: Singles
    """The sum of the other side's values along each line."""
    mean: Singles


class Relaxation:
    """The relaxation on some rows and spots, solved by primal-dual hybrid gradient.

    ``demand`` is -1 for a crowd. Each order keeps neighbours together, which saves time.
    """

    def __init__(self, heard: IndexLists, demand: Ints, row_order: Ints, spot_order: Ints) -> None:
        self._row_at, self._spot_at = places_in(row_order), places_in(spot_order)
        by_row = packed(heard, self._spot_at, row_order.astype(np.int32))
        by_spot = transposed(by_row, len(spot_order))
        is_crowd = demand[row_order] < 0
        limits = np.where(is_crowd, -np.inf, 0), np.where(is_crowd, 0, np.inf)
        self._rows = _unknowns(by_row, by_spot, *limits, -_BALANCE, np.abs(demand[row_order]))
        ones = np.ones(len(spot_order))
        self._spots = _unknowns(by_spot, by_row, 0 * ones, ones, 1 / _BALANCE, ones)

    def start_from(self, prices: Singles, shares: Singles) -> None:
        """Start from the answer to a similar problem."""
        self._rows.value[self._row_at], self._spots.value[self._spot_at] = prices, shares

    def improve(self, steps: int) -> None:
        """Take ``steps`` more steps."""
        _iterate(self._spots, self._rows, steps)

    @property
    def prices(self) -> Singles:
        """The price of each row: its mean over the later half of the last steps."""
        return self._rows.mean[self._row_at]

    @property
    def shares(self) -> Singles:
        """The share of each spot: its mean over the later half of the last steps."""
        return self._spots.mean[self._spot_at]

    def worth(self) -> Singles:
        """Return the worth of each spot at `prices`. Good plans use those near 1."""
        return _summed(self._rows.lines, self._rows.mean, len(self._spot_at))[self._spot_at]

    def heard(self) -> Singles:
        """Return the sum of the `shares` that each row hears."""
        return _summed(self._spots.lines, self._spots.mean, len(self._row_at))[self._row_at]


def _summed(lines: Packed, values: Singles, columns: int) -> Singles:
    """Sum the lines, each times its value. The sums are padded to whole blocks."""
    _add_lines(lines, values, sums := np.zeros(blocks_for(columns) * WIDTH, np.float32))
    return sums


def _unknowns(
    lines: Packed, others: Packed, low: Numbers, high: Numbers, step: float, target: Numbers
) -> _Unknowns:
    n = len(target)
    value, mean = np.zeros((2, n), np.float32)
    sums = _summed(others, np.ones(len(others.start) - 1, np.float32), n)
    steps = step / np.maximum(sums[:n], 1)
    low, high, steps, target = np.array([low, high, steps, target], np.float32)
    return _Unknowns(lines, value, low, high, steps, target, sums, mean)


@in_place
def _add_lines(lines: Packed, values: Singles, into: Singles) -> None:
    for i in range(len(values)):
        if values[i]:
            add_line(lines, i, values[i], into, int64(0))


@in_place
def _iterate(spots: _Unknowns, rows: _Unknowns, steps: int) -> None:
    """Take steps of the shares and of the prices in turn. The prices anticipate the shares."""
    for i in range(len(spots.sums)):
        spots.sums[i] = 0
    _add_lines(rows.lines, rows.value, spots.sums)
    for done in range(steps):
        blend = 1 / max(1, done + 1 - steps // 2)
        _move(spots, rows, 1.0, blend)
        _move(rows, spots, 0.0, blend)


@in_place
def _move(side: _Unknowns, other: _Unknowns, lead: float, blend: float) -> None:
    """Take one step, and sum the new values along the other side's lines.

    For that, ``lead`` times the step is added to the values. ``blend`` is their part in the mean.
    """
    value, sums, mean = side.value, side.sums, side.mean
    for i in range(len(value)):
        moved = value[i] + side.step[i] * (sums[i] - side.target[i])
        moved = side.low[i] if moved < side.low[i] else moved
        moved = side.high[i] if moved > side.high[i] else moved
        value[i], sums[i] = moved, moved + np.float32(lead) * (moved - value[i])
    for i in range(len(value)):
        mean[i] += np.float32(blend) * (value[i] - mean[i])
    for i in range(len(other.sums)):
        other.sums[i] = 0
    _add_lines(side.lines, sums[: len(value)], other.sums)
