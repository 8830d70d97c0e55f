"""The matrix of a sample of cells, and the check on all of them that extends it."""

import numpy as np

from beaconplan.model.coverage import (
    Counts,
    Coverage,
    CoverProblem,
    Ints,
    Rows,
    Sets,
    Shortfall,
    Spans,
    among,
    distinct,
)
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.spot_lists import spots_heard, spots_in

FIRST_ROWS_APART_M = 2.0
ADDED_ROWS_APART_M = 1.0
MAX_WEIGHING_ROWS = 500


def first_rows(coverage: Coverage, demand: Counts, apart_m: float = FIRST_ROWS_APART_M) -> Ints:
    """The cells to start from: in each block, the one likeliest to be missed."""
    return coverage.hardest(np.flatnonzero(demand > 0).astype(np.int32), apart_m)


class Sample:
    """The cells that serve as rows for one demand, which grow as checks find more that are short.

    It is the `FullCheck` of the problem that it last posed. With ``within``, which limits the work
    as for a `BeaconSet`, the cells must be in rising order.
    """

    def __init__(
        self, coverage: Coverage, demand: Counts, cells: Ints, within: Spans | None = None
    ) -> None:
        self._coverage, self._demand = coverage, demand
        if within is not None:
            cells = cells[spots_in(Sets.of([within]), cells).items]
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

    def settled(self) -> "Sample":
        """A sample with the same rows that asks no more of any cell than `placed` gives it now."""
        return Sample(self._coverage, self._demand - np.maximum(self.placed.lack, 0), self.cells)

    def rows_for(self, spots: Ints) -> Rows:
        """Make ``spots`` the current spots, and return all rows found so far in terms of them."""
        self.spots = spots
        return self._rows(self.cells)

    def pose(self, spots: Ints) -> CoverProblem:
        """The covering problem of choosing among these spots, on the rows found so far."""
        return CoverProblem(self.rows_for(spots), self._coverage.conflicts(spots))

    def places_of(self, beacons: Ints) -> Ints:
        """The indices into ``spots`` of these beacons' cells."""
        return np.searchsorted(self.spots, beacons).astype(np.int32)

    def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
        """The shortfall of these spots on all cells, and new rows where they fall short."""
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
        missing = int(self.placed.lack[short].sum(dtype=np.int64))
        return Shortfall(len(short), missing), self._rows(added)

    def weigh_shortfall(self, short: Ints) -> None:
        """From now on, sample failures evenly too, so that rows tell how much area is short."""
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
