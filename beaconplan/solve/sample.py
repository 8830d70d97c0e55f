"""The covering matrix of a sample of the cells, which grows wherever a plan falls short."""

import numpy as np

from beaconplan.model.cell_sets import among, distinct
from beaconplan.model.coverage import Counts, Coverage, CoverProblem, Ints, Rows, Shortfall, Spans
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.spot_lists import cells_within, spots_heard

FIRST_ROWS_APART_M, ADDED_ROWS_APART_M = 2.0, 1.0
"""Rows are thinned to these pitches, since a plan that serves one serves most of its neighbours."""
MAX_WEIGHING_ROWS = 500
"""About this many rows stand for a shortfall that is weighed by its area."""


def first_rows(coverage: Coverage, demand: Counts, apart_m: float = FIRST_ROWS_APART_M) -> Ints:
    """Return the rows to start from: in each block, the cell that is likeliest to be missed."""
    return coverage.hardest(np.flatnonzero(demand > 0).astype(np.int32), apart_m)


class Sample:
    """The cells that serve as rows. As a `FullCheck`, it adds those that a plan leaves short.

    Chosen spots are indices into `spots`, which `pose` sets. With ``within``, which limits the work
    as for a `BeaconSet`, ``cells`` must be in rising order.
    """

    def __init__(
        self, coverage: Coverage, demand: Counts, cells: Ints, within: Spans | None = None
    ) -> None:
        self._coverage, self._demand = coverage, demand
        cells = cells if within is None else cells_within(within, cells)
        self.cells = distinct(cells[demand[cells] > 0])
        """The cells that are rows."""
        self.added: list[Ints] = []
        """The cells of the rows that each check has returned."""
        self._area: dict[int, int] = {}
        """The pixels that a row stands for, if more than its own."""
        self._weighing_step = 0
        self.placed = BeaconSet(coverage, demand, within)
        self.spots = coverage.lattice

    def include(self, cells: Ints) -> None:
        """Make these cells rows too."""
        self.cells = distinct(self.cells, cells)

    def pose(self, spots: Ints) -> CoverProblem:
        """Return the problem of choosing among these spots, on the rows found so far."""
        self.spots = spots
        return CoverProblem(self._rows(self.cells), self._coverage.conflicts(spots))

    def indices_of(self, beacons: Ints) -> Ints:
        """Return the index into `spots` of each beacon's cell."""
        return np.searchsorted(self.spots, beacons).astype(np.int32)

    def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
        """Return the shortfall of these spots on all cells, and new rows for some short ones."""
        self.placed.move_to(self.spots[chosen])
        short = self.placed.short_cells()
        if not len(short):
            return Shortfall(0, 0), self._rows(short)
        fresh = short[~among(short, self.cells)]
        added = self._coverage.hardest(fresh, ADDED_ROWS_APART_M)
        self.include(added)
        if self._weighing_step:
            added = np.union1d(added, self._weigh(fresh))
        self.added.append(added)
        return Shortfall.of(self.placed.lack[short]), self._rows(added)

    def weigh_shortfall(self, short: Ints) -> None:
        """From now on, add an even sample of the short cells too, weighted by their area."""
        if not self._weighing_step:
            self._weighing_step = int(np.ceil(np.sqrt(len(short) / MAX_WEIGHING_ROWS)))
        self._weigh(short)

    def _weigh(self, cells: Ints) -> Ints:
        even = self._coverage.every(cells, self._weighing_step)
        self._area |= dict.fromkeys(even.tolist(), self._weighing_step**2)
        self.include(even)
        return even

    def _rows(self, cells: Ints) -> Rows:
        area = np.array([self._area.get(cell, 1) for cell in cells.tolist()], np.int64)
        demand = self._demand[cells].astype(np.int32)
        return Rows(spots_heard(self._coverage, cells, self.spots), demand, area)
