"""The matrix of a sample of cells, and the check on all of them that extends it."""

import numpy as np

from beaconplan.model.coverage import (
    Counts,
    Coverage,
    CoverProblem,
    IndexLists,
    Ints,
    Longs,
    Rows,
    Shortfall,
    Spans,
)
from beaconplan.runtime.kernels import kernel
from beaconplan.solve.beacon_set import BeaconSet

FIRST_ROWS_APART_M = 2.0
ADDED_ROWS_APART_M = 1.0
MAX_WEIGHING_ROWS = 4000
_ROWS_AT_ONCE = 2000


def first_rows(coverage: Coverage, demand: Counts, apart_m: float = FIRST_ROWS_APART_M) -> Ints:
    """The cells to start from: in each block, the one likeliest to be missed."""
    return coverage.hardest(np.flatnonzero(demand > 0).astype(np.int32), apart_m)


def sites_heard(coverage: Coverage, cells: Ints, sites: Ints) -> IndexLists:
    """For each cell, the indices into ``sites`` of the sites that it hears."""
    sizes, items = [np.zeros(0, np.int64)], [np.zeros(0, np.int32)]
    for first in range(0, len(cells), _ROWS_AT_ONCE):
        reach = coverage.reach(cells[first : first + _ROWS_AT_ONCE])
        ends = np.cumsum([len(spans) for spans in reach])
        found = _sites_in(np.concatenate(reach), ends, sites)
        sizes.append(found[0])
        items.append(found[1])
    return IndexLists.sized(np.concatenate(sizes), np.concatenate(items))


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
            cells = cells[_sites_in(within, np.array([len(within)]), cells)[1]]
        self._area = dict.fromkeys(cells[demand[cells] > 0].tolist(), 1)
        self._weighing_step = 0
        self.placed = BeaconSet(coverage, demand, within)
        self.sites = coverage.lattice

    @property
    def cells(self) -> Ints:
        """The cells that are rows."""
        return np.sort(np.fromiter(self._area, np.int32))

    def include(self, cells: Ints) -> None:
        """Make these cells rows too."""
        self._area = dict.fromkeys(cells.tolist(), 1) | self._area

    def settled(self) -> "Sample":
        """A sample with the same rows that asks no more of any cell than `placed` gives it now."""
        return Sample(self._coverage, self._demand - np.maximum(self.placed.lack, 0), self.cells)

    def rows_for(self, sites: Ints) -> Rows:
        """Make ``sites`` the current sites, and return all rows found so far in terms of them."""
        self.sites = sites
        return self._rows(self.cells)

    def pose(self, sites: Ints) -> CoverProblem:
        """The covering problem of choosing among these sites, on the rows found so far."""
        return CoverProblem(self.rows_for(sites), self._coverage.conflicts(sites))

    def places_of(self, beacons: Ints) -> Ints:
        """The indices into ``sites`` of these beacons' cells."""
        return np.searchsorted(self.sites, beacons).astype(np.int32)

    def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
        """The shortfall of these sites on all cells, and new rows where they fall short."""
        self.placed.move_to(self.sites[chosen])
        short = self.placed.short_cells()
        fresh = np.setdiff1d(short, self.cells, assume_unique=True) if len(short) else short
        added = self._coverage.hardest(fresh, ADDED_ROWS_APART_M)
        self._area |= dict.fromkeys(added.tolist(), 1)
        if self._weighing_step:
            added = np.union1d(added, self._weigh(fresh))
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
        return even

    def _rows(self, cells: Ints) -> Rows:
        area = np.array([self._area[cell] for cell in cells.tolist()], np.int64)
        demand = self._demand[cells].astype(np.int32)
        return Rows(sites_heard(self._coverage, cells, self.sites), demand, area)


@kernel
def _sites_in(spans: Spans, ends: Longs, sites: Ints) -> tuple[Longs, Ints]:
    """How many sites lie in each cell's spans, and their indices, cell after cell.

    The spans of each cell end at its entry in ``ends``. Spans and sites are in rising order.
    """
    sizes = np.zeros(len(ends), np.int64)
    items = np.empty(len(sites) + 1, np.int32)
    n = 0
    for cell in range(len(ends)):
        if n + len(sites) > len(items):
            items = np.concatenate((items, items))
        first, before = ends[cell - 1] if cell else 0, n
        site = np.searchsorted(sites, spans[first, 0]) if first < ends[cell] else 0
        for span in range(first, ends[cell]):
            while site + 32 < len(sites) and sites[site + 32] < spans[span, 0]:
                site += 32
            while site < len(sites) and sites[site] < spans[span, 1]:
                items[n] = site
                n += sites[site] >= spans[span, 0]
                site += 1
        sizes[cell] = n - before
    return sizes, items[:n]
