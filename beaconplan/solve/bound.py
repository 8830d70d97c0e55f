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

from beaconplan.model.cell_sets import distinct
from beaconplan.model.coverage import NO_CELLS, Counts, Coverage, Flags, Ints, Longs, Singles
from beaconplan.solve.beacon_set import served
from beaconplan.solve.bit_matrix import places_in
from beaconplan.solve.pricing import UNIT, Sums, highest, in_units
from beaconplan.solve.relaxation import Relaxation
from beaconplan.solve.run import LEAST_CARE, Run, care
from beaconplan.solve.sample import first_rows
from beaconplan.solve.spot_lists import joined, spots_heard, spots_in

ROUNDS = (5, 24)
"""The rounds for the plans that get the least `care`, and for those that get all."""
STEPS, _GROUP_STEPS = 200, 100
"""The relaxation's steps in each round of the bound, and for the estimate of `group_needs`."""
GROWING_SHARE = 0.5
"""Only this share of the rounds adds rows and crowds. The later ones let the prices settle."""
_SPOTS_A_BEACON = 20
"""A relaxation starts with this many random spots of the lattice for each beacon."""
_SPOTS_APART_M, _ROWS_APART_M, _GROUP_ROWS_APART_M = 0.5, 1.0, 1.5
"""New spots and rows are thinned to these pitches, since neighbours are much alike."""
_MARGIN = UNIT // 200
"""A row or a crowd is added if the shares miss it by more than this."""
_KEPT_WORTH, _KEPT_SHARE, _KEPT_SLACK, _ZERO = 0.95, 1e-3, 0.15, 1e-4
"""A round keeps the spots with more worth or share, and the rows with less slack or some price."""
_BLEND = 0.7
"""The part of a round's prices in those that are tried. A blend overvalues fewer spots."""
_CROWD_IN_BLOCKS = 1.5
"""A crowd is this many blocks wide. That is over the root of 2, so a block fits into it."""


def plan_bound(
    coverage: Coverage, beacons: Ints, hard: Ints, run: Run, demand: Counts | None = None
) -> int:
    """Return a lower bound on the count of any plan that serves each cell as well as ``beacons``.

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


def _first_spots(coverage: Coverage, beacons: Ints) -> Ints:
    lattice = np.random.default_rng(0).permutation(coverage.lattice)
    return distinct(lattice[: _SPOTS_A_BEACON * len(beacons)], beacons)


class _Dual:
    """The relaxation over all cells, solved on a few rows, crowds and spots that keep changing."""

    def __init__(self, coverage: Coverage, demand: Counts, beacons: Ints, hard: Ints) -> None:
        rows = distinct(hard) if len(hard) else first_rows(coverage, demand)
        self._rows, self._crowds = _ValuedCells(rows[demand[rows] > 0]), _ValuedCells(NO_CELLS)
        self._spots, self._round = _ValuedCells(_first_spots(coverage, beacons)), 0
        self._coverage, self._demand, self._beacons = coverage.at_best(), demand, beacons
        self._anywhere = coverage.mountable.copy()
        self._anywhere[beacons] = True

    def improve(self, *, is_growing: bool) -> float:
        """Solve for one more round, renew the cells, and return the bound that the prices prove."""
        coverage, rows, crowds, spots = self._coverage, self._rows, self._crowds, self._spots
        self._round += 1
        n, reach = len(rows.cells), coverage.reaches(rows.cells)
        discs = coverage.crowds(crowds.cells)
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
        worths = highest(coverage, *over, coverage.crowd_m / _CROWD_IN_BLOCKS)[1]
        proven = proven_by(int(units @ np.abs(demand).astype(np.int64)), worths)

        new_rows, new_crowds = self._violated(shares) if is_growing else (NO_CELLS, NO_CELLS)
        slack = np.sign(demand) * relaxation.heard() - demand
        kept, values = (slack < _KEPT_SLACK) | (np.abs(tried) > _ZERO), np.stack([prices, tried])
        rows.renew(values[:, :n], kept[:n], new_rows)
        crowds.renew(values[:, n:], kept[n:], new_crowds)
        # With the plan's own spots, the problem stays one that can be solved.
        new_spots = distinct(highest(coverage, *over, _SPOTS_APART_M)[0], self._beacons)
        is_useful = (relaxation.worth() > _KEPT_WORTH) | (shares > _KEPT_SHARE)
        spots.renew(shares[None], is_useful, new_spots)
        return proven

    def _violated(self, shares: Singles) -> list[Ints]:
        """Find the cells that hear too little of the shares, and the crowds that hold too much."""
        coverage, size = self._coverage, len(self._demand)
        used, units = self._spots.cells[shares > _ZERO], in_units(shares[shares > _ZERO])
        short = Sums(size, coverage.reaches(used), units).below(self._demand, _MARGIN)
        crowded = Sums(size, coverage.crowds(used), units)
        dense = crowded.above(UNIT + _MARGIN, self._anywhere, peaks=True)
        return [highest(coverage, *peaks, _ROWS_APART_M)[0] for peaks in (short, dense)]


class _ValuedCells:
    """Some cells in rising order, each with its last price or share, and the price last tried."""

    def __init__(self, cells: Ints) -> None:
        self.cells, self.values = cells, np.zeros((2, len(cells)), np.float32)

    def renew(self, values: Singles, kept: Flags, more: Ints) -> None:
        """Keep some cells, with these values, and add ``more``, which start at zero."""
        cells = distinct(self.cells[kept], more)
        self.values = np.zeros((2, len(cells)), np.float32)
        self.values[:, np.searchsorted(cells, self.cells[kept])] = values[:, kept]
        self.cells = cells


def proven_by(total: int, worths: Longs) -> float:
    """Return the bound from prices that sum to ``total``, once scaled down by the best factor.

    ``worths`` has the highest worth of each block in which that is over one `UNIT`.
    """
    levels = np.r_[np.sort(worths)[::-1], UNIT]
    excess = np.cumsum(levels) - np.arange(1, len(levels) + 1) * levels
    return float(((total - excess) / levels).max())


def group_needs(coverage: Coverage, beacons: Ints, hard: Ints, group_of: Ints) -> dict[int, int]:
    """Estimate how many beacons each group of cells would need if it alone had to be covered.

    ``group_of`` labels every cell; the other arguments are as for `plan_bound`. The answer is the
    relaxation's count on some of the spots, and no proof.
    """
    demand = served(coverage, beacons)
    hard = distinct(hard)
    cells = coverage.hardest(hard[demand[hard] > 0], _GROUP_ROWS_APART_M)
    if not len(cells := cells if len(cells) else first_rows(coverage, demand)):
        return {}
    spots = _first_spots(coverage, beacons)
    place, heard = places_in(coverage.clustered(spots)), spots_heard(coverage, cells, spots)
    # Each group gets its own copy of the spots, so that one relaxation serves all.
    groups = group_of[cells].astype(np.int64)
    copies = np.repeat(groups, np.diff(heard.start)) * len(spots) + place[heard.items]
    used = distinct(copies)
    order = coverage.clustered(cells)
    relaxation = Relaxation(
        heard._replace(items=np.searchsorted(used, copies).astype(np.int32)),
        demand[cells].astype(np.int32),
        order[np.argsort(groups[order], kind="stable")],
        np.arange(len(used), dtype=np.int32),
    )
    relaxation.improve(_GROUP_STEPS)
    needs = np.bincount(used // len(spots), relaxation.shares, groups.max() + 1).round()
    np.maximum.at(needs, groups, demand[cells])
    return {group: int(needs[group]) for group in np.flatnonzero(needs).tolist()}
