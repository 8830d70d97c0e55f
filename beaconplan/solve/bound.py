"""A proven lower bound on the count, from the dual of the linear relaxation.

Put any prices y >= 0 on the rows, and z >= 0 on the *crowds*: groups of sites so close together
that they hold one beacon at most. Call a site's worth the y of its rows less the z of its crowds.
Then no choice that meets the demands and keeps the spacing has fewer beacons than

    sum of y * demand  -  sum of z  -  sum over sites of max(0, worth - 1).

So the bound holds however far the search for good prices has come, and whatever rows and crowds are
left out. It does not hold for sites outside the matrix.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from beaconplan.model.coverage import Coverage, IndexLists, Ints, Longs, Rows
from beaconplan.runtime.kernels import in_parallel, kernel
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import first_rows, sites_heard

Reals = NDArray[np.float64]

STEPS = 2000
_STEPS_A_ROUND = 200
_TIGHT_APART_M = 1.5
_BALANCE = 0.2
"""Prices take smaller steps than shares, by this factor squared; it converges fastest."""


class _Runs(NamedTuple):
    """A matrix whose rows are ranges of sites, so that a product costs two terms a range."""

    start: Longs
    first: Ints
    end: Ints
    sign: Reals


def plan_bound(coverage: Coverage, beacons: Ints, hard: Ints, run: Run) -> int:
    """A lower bound on the count of any plan that serves every cell as well as ``beacons``.

    It holds for plans on the lattice and on these beacons' cells. ``hard`` are cells to take as
    rows, in any order. Without any, a sample is made.
    """
    _, sites, rows = _held_up_by(coverage, beacons, hard)
    return lower_bound(
        rows, coverage.crowds(sites), len(sites), run.at_most(STEPS), enough=len(beacons)
    )


def group_bounds(coverage: Coverage, beacons: Ints, hard: Ints, group_of: Ints) -> dict[int, int]:
    """For each group in ``group_of``, the lower bound if only its cells had to be covered."""
    cells, sites, rows = _held_up_by(coverage, beacons, hard)
    matrix = csr_array(
        (np.ones(len(rows.sites.items), bool), rows.sites.items, rows.sites.start),
        shape=(len(cells), len(sites)),
    )

    def bound(own: Longs) -> int:
        part = matrix[own]
        used, items = np.unique(part.indices, return_inverse=True)
        heard = IndexLists(part.indptr.astype(np.int64), items.astype(np.int32))
        no_crowds = IndexLists.sized(np.zeros(0, np.int64), heard.items[:0])
        return lower_bound(
            Rows(heard, rows.demand[own], rows.area[own]), no_crowds, len(used), Budget(0)
        )

    order = np.argsort(group_of[cells], kind="stable")
    groups, firsts = np.unique(group_of[cells[order]], return_index=True)
    return dict(zip(groups.tolist(), in_parallel(bound, np.split(order, firsts)[1:]), strict=True))


def _held_up_by(coverage: Coverage, beacons: Ints, hard: Ints) -> tuple[Ints, Ints, Rows]:
    """The cells, sites and rows to bound a plan on, asking no more of a cell than it now gets."""
    placed = BeaconSet(coverage)
    placed.add(beacons)
    demand = coverage.demand - np.maximum(placed.lack, 0)
    if not len(hard):
        # The cells that have no beacon to spare are those that hold the plan up.
        tight = np.flatnonzero((placed.lack >= 0) & (demand > 0)).astype(np.int32)
        hard = np.union1d(first_rows(coverage, demand), coverage.hardest(tight, _TIGHT_APART_M))
    cells, sites = np.unique(hard), np.union1d(coverage.lattice, beacons)
    area = np.ones(len(cells), np.int64)
    return (
        cells,
        sites,
        Rows(sites_heard(coverage, cells, sites), demand[cells].astype(np.int32), area),
    )


def lower_bound(
    rows: Rows, crowds: IndexLists, n_sites: int, budget: Budget, enough: float = math.inf
) -> int:
    """The best lower bound on the count found within the budget. It stops early at ``enough``."""
    if not len(rows.sites.items):
        return 0
    relaxation, best = Relaxation(rows, crowds, n_sites), int(rows.demand.max())
    while True:
        best = max(best, math.ceil(relaxation.improve(_STEPS_A_ROUND) - 1e-6))
        budget.spend(_STEPS_A_ROUND)
        if best >= enough or budget.used >= 1:
            return best


class Relaxation:
    """The linear relaxation, with shares of beacons, solved by primal-dual hybrid gradient."""

    def __init__(self, rows: Rows, crowds: IndexLists, n_sites: int) -> None:
        # A crowd is a row with its sign turned: minus its sites' shares is at least -1.
        sizes = np.r_[np.diff(rows.sites.start), np.diff(crowds.start)]
        both = IndexLists.sized(sizes, np.r_[rows.sites.items, crowds.items])
        self._n_rows = len(rows.demand)
        sign = np.where(np.arange(len(sizes)) < self._n_rows, 1.0, -1.0)
        self._matrix = _Runs(*_as_runs(both), sign)
        self._demand = np.r_[rows.demand, sign[self._n_rows :]]
        site_sizes = np.bincount(both.items, minlength=n_sites)
        self._steps = _BALANCE / np.maximum(sizes, 1), 1 / _BALANCE / np.maximum(site_sizes, 1)
        self._shares, self._prices = np.zeros(n_sites), np.zeros(len(sizes))

    @property
    def prices(self) -> Reals:
        """The current dual price of each row, without those of the crowds."""
        return self._prices[: self._n_rows]

    def improve(self, steps: int) -> float:
        """Take ``steps`` more steps, and return a lower bound on the count."""
        return _round(self._matrix, self._demand, *self._steps, self._shares, self._prices, steps)

    def site_worth(self) -> Reals:
        """Each site's worth: its rows' prices less its crowds'. Good plans use those near 1."""
        return _site_prices(self._matrix, self._prices, len(self._shares))


@kernel
def _as_runs(lists: IndexLists) -> tuple[Longs, Ints, Ints]:
    start = np.zeros(len(lists.start), np.int64)
    first, end = np.empty_like(lists.items), np.empty_like(lists.items)
    n = 0
    for row in range(len(start) - 1):
        for site in lists.items[lists.start[row] : lists.start[row + 1]]:
            if n == start[row] or end[n - 1] != site:
                first[n] = site
                n += 1
            end[n - 1] = site + 1
        start[row + 1] = n
    return start, first[:n].copy(), end[:n].copy()


@kernel
def _site_prices(matrix: _Runs, y: Reals, n_sites: int) -> Reals:
    """The worth of each site at the prices ``y``."""
    steps = np.zeros(n_sites + 1)
    for row in range(len(y)):
        if y[row] > 0:
            price = matrix.sign[row] * y[row]
            for run in range(matrix.start[row], matrix.start[row + 1]):
                steps[np.uint32(matrix.first[run])] += price
                steps[np.uint32(matrix.end[run])] -= price
    return np.cumsum(steps[:-1])


@kernel
def _value(matrix: _Runs, demand: Reals, y: Reals, n_sites: int) -> float:
    """The bound that these prices give, when scaled by the best of a few factors."""
    prices, worth = _site_prices(matrix, y, n_sites), (y * demand).sum()
    best = 0.0
    for scale in np.linspace(0.9, 1.0, 21):
        excess = 0.0
        for price in prices:
            excess += max(0.0, scale * price - 1)
        best = max(best, scale * worth - excess)
    return best


@kernel
def _round(
    matrix: _Runs, demand: Reals, row_step: Reals, site_step: Reals, x: Reals, y: Reals, steps: int
) -> float:
    """Move the shares ``x`` and prices ``y``, and return the bound at the last or mean prices."""
    y_sum, below = np.zeros_like(y), np.zeros(len(x) + 1)
    for _ in range(steps):
        prices = _site_prices(matrix, y, len(x))
        for site in range(len(x)):
            moved = min(1.0, max(0.0, x[site] + site_step[site] * (prices[site] - 1)))
            below[site + 1] = below[site] + 2 * moved - x[site]
            x[site] = moved
        for row in range(len(y)):
            heard = 0.0
            for run in range(matrix.start[row], matrix.start[row + 1]):
                heard += below[np.uint32(matrix.end[run])] - below[np.uint32(matrix.first[run])]
            y[row] = max(0.0, y[row] + row_step[row] * (demand[row] - matrix.sign[row] * heard))
            y_sum[row] += y[row]
    return max(_value(matrix, demand, y_sum / steps, len(x)), _value(matrix, demand, y, len(x)))
