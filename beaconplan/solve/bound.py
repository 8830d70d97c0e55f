"""A proven lower bound on the count, from the dual of the linear relaxation.

Put any prices y >= 0 on the rows, and z >= 0 on the *crowds*: groups of cells so close together
that they hold one beacon at most. Call a spot's worth the y of its rows less the z of its crowds,
and cut the spots into blocks that also hold one at most. Then no choice that meets the demands and
keeps the spacing has fewer beacons than

    sum of y * demand  -  sum of z  -  sum over blocks of max(0, highest worth - 1).

This is worked out in whole numbers, over every cell that may hold a beacon. So the bound holds
however far the search for good prices has come, and whatever rows and crowds are left out.
"""

import math

import numpy as np

from beaconplan.model.coverage import (
    NO_CELLS,
    Counts,
    Coverage,
    Flags,
    IndexLists,
    Ints,
    Longs,
    Singles,
    distinct,
)
from beaconplan.solve.beacon_set import served
from beaconplan.solve.bit_matrix import places_in
from beaconplan.solve.pricing import UNIT, Sums, highest, in_units
from beaconplan.solve.relaxation import Relaxation
from beaconplan.solve.run import LEAST_CARE, Run, care
from beaconplan.solve.sample import first_rows
from beaconplan.solve.spot_lists import joined, spots_heard, spots_in

ROUNDS = (5, 24)
"""For the plans that get the least `care`, and for those that get all."""
STEPS = 200
GROWING_SHARE = 0.5
"""Only this share of the rounds adds rows and crowds. The later ones let the prices settle."""
_FIRST_SPOTS = 20
"""How many lattice spots the first round gets, for each beacon."""
_SPOTS_APART_M, _ROWS_APART_M = 0.5, 1.0
_MARGIN = UNIT // 200
"""A row or a crowd is added if the shares miss it by more than this."""
_KEPT_WORTH, _KEPT_SLACK = 0.95, 0.15
_BLEND = 0.7
"""The part of a round's prices in those that are tried. A blend overvalues fewer spots."""
_SPOTS = 20
"""How many lattice spots are drawn, for each beacon."""
_GROUP_ROWS_APART_M = 1.5
_STEPS = 100


def plan_bound(
    coverage: Coverage, beacons: Ints, hard: Ints, run: Run, demand: Counts | None = None
) -> int:
    """A lower bound on the count of any plan that serves every cell as well as ``beacons``.

    It holds for every cell where a beacon may hang, and for those of these beacons. ``hard`` are
    cells to take as the first rows, in any order; without any, a sample is made. ``demand`` is what
    the beacons give each cell, if that is not what the coverage says.
    """
    demand = served(coverage, beacons) if demand is None else demand
    best = int(demand.max(initial=0))
    if not best or len(beacons) <= best:
        return best
    rounds = round(np.interp(care(len(beacons)), (LEAST_CARE, 1), ROUNDS))
    dual, budget = _Dual(coverage, demand, beacons, hard), run.at_most(rounds)
    while True:
        best = max(best, math.ceil(dual.improve(is_growing=budget.used < GROWING_SHARE)))
        budget.spend(1)
        if budget.used >= 1 or best >= len(beacons):
            return best


class _Dual:
    """The relaxation over all cells, solved on a few rows, crowds and spots that keep changing."""

    def __init__(self, coverage: Coverage, demand: Counts, beacons: Ints, hard: Ints) -> None:
        rows = distinct(hard) if len(hard) else first_rows(coverage, demand)
        some = np.random.default_rng(0).permutation(coverage.lattice)[: _FIRST_SPOTS * len(beacons)]
        self._rows, self._crowds = _Valued(rows[demand[rows] > 0]), _Valued(NO_CELLS)
        self._spots, self._round = _Valued(distinct(some, beacons)), 0
        self._coverage, self._demand, self._beacons = coverage.at_best(), demand, beacons
        self._anywhere = coverage.mountable.copy()
        self._anywhere[beacons] = True

    def improve(self, *, is_growing: bool) -> float:
        """Solve on, change what is solved on, and return the bound that the prices prove."""
        coverage, rows, crowds, spots = self._coverage, self._rows, self._crowds, self._spots
        self._round += 1
        n, reach, discs = (
            len(rows.cells),
            coverage.reaches(rows.cells),
            coverage.crowds(crowds.cells),
        )
        heard = joined([spots_in(sets, spots.cells) for sets in (reach, discs)])
        demand = np.r_[self._demand[rows.cells], np.full(len(crowds.cells), -1)]
        order = np.r_[coverage.clustered(rows.cells), n + coverage.clustered(crowds.cells)]
        relaxation = Relaxation(heard, demand, order, coverage.clustered(spots.cells))
        last, tried = np.hstack([rows.values, crowds.values])
        relaxation.start_from(last, spots.values[0])
        relaxation.improve(STEPS)
        prices, shares = relaxation.prices, relaxation.shares
        tried += (_BLEND if self._round > 2 else 1) * (prices - tried)

        units = in_units(tried)
        sums = Sums(len(self._demand), reach, units[:n])
        sums.add(discs, units[n:])
        over = sums.above(UNIT, self._anywhere, peaks=False)
        # A square two thirds as wide as a crowd fits into one.
        worths = highest(coverage, *over, coverage.crowd_m / 1.5)[1]
        proven = proven_by(int(units @ np.abs(demand).astype(np.int64)), worths)

        new_rows, new_crowds = (
            self._missed(spots.cells, shares) if is_growing else (NO_CELLS, NO_CELLS)
        )
        slack = np.sign(demand) * relaxation.heard() - demand
        kept, values = (slack < _KEPT_SLACK) | (np.abs(tried) > 1e-4), np.stack([prices, tried])
        rows.renew(values[:, :n], kept[:n], new_rows)
        crowds.renew(values[:, n:], kept[n:], new_crowds)
        # With the plan's own spots, the problem stays one that can be solved.
        new_spots = distinct(highest(coverage, *over, _SPOTS_APART_M)[0], self._beacons)
        spots.renew(shares[None], (relaxation.worth() > _KEPT_WORTH) | (shares > 1e-3), new_spots)
        return proven

    def _missed(self, spots: Ints, shares: Singles) -> tuple[Ints, Ints]:
        """Cells that hear too little of these shares, and middles of crowds that hold too much."""
        coverage, size = self._coverage, len(self._demand)
        used, units = spots[shares > 1e-4], in_units(shares[shares > 1e-4])
        short = Sums(size, coverage.reaches(used), units).below(self._demand, _MARGIN)
        dense = Sums(size, coverage.crowds(used), units).above(
            UNIT + _MARGIN, self._anywhere, peaks=True
        )
        return highest(coverage, *short, _ROWS_APART_M)[0], highest(
            coverage, *dense, _ROWS_APART_M
        )[0]


class _Valued:
    """Some cells in rising order, each with its last price or share, and the price last tried."""

    def __init__(self, cells: Ints) -> None:
        self.cells, self.values = cells, np.zeros((2, len(cells)), np.float32)

    def renew(self, values: Singles, kept: Flags, more: Ints) -> None:
        cells = distinct(self.cells[kept], more)
        self.values = np.zeros((2, len(cells)), np.float32)
        self.values[:, np.searchsorted(cells, self.cells[kept])] = values[:, kept]
        self.cells = cells


def proven_by(total: int, worths: Longs) -> float:
    """The bound from prices that sum to ``total``, when they are scaled down by the best factor.

    ``worths`` has the highest worth of each block in which that is over one `UNIT`.
    """
    levels = np.r_[np.sort(worths)[::-1], UNIT]
    excess = np.cumsum(levels) - np.arange(1, len(levels) + 1) * levels
    return float(((total - excess) / levels).max())


def group_needs(coverage: Coverage, beacons: Ints, hard: Ints, group_of: Ints) -> dict[int, int]:
    """For each group in ``group_of``, the relaxation's count if only its cells had to be covered.

    It is an estimate from some of the spots, and no proof. The arguments are as for `plan_bound`.
    """
    demand = served(coverage, beacons)
    hard = distinct(hard)
    cells = coverage.hardest(hard[demand[hard] > 0], _GROUP_ROWS_APART_M)
    if not len(cells := cells if len(cells) else first_rows(coverage, demand)):
        return {}
    some = np.random.default_rng(0).permutation(coverage.lattice)[: _SPOTS * len(beacons)]
    spots = distinct(some, beacons)
    place, heard = places_in(coverage.clustered(spots)), spots_heard(coverage, cells, spots)
    # Each group gets its own copy of the spots, so that one relaxation serves all.
    groups = group_of[cells].astype(np.int64)
    copies = np.repeat(groups, np.diff(heard.start)) * len(spots) + place[heard.items]
    used = distinct(copies)
    order = coverage.clustered(cells)
    relaxation = Relaxation(
        IndexLists(heard.start, np.searchsorted(used, copies).astype(np.int32)),
        demand[cells].astype(np.int32),
        order[np.argsort(groups[order], kind="stable")],
        np.arange(len(used), dtype=np.int32),
    )
    relaxation.improve(_STEPS)
    needs = np.bincount(used // len(spots), relaxation.shares, groups.max() + 1).round()
    np.maximum.at(needs, groups, demand[cells])
    return {group: int(needs[group]) for group in np.flatnonzero(needs).tolist()}
