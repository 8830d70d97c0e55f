"""A set of beacons, and how many of them every cell hears."""

import heapq
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.cell_sets import end_to_end
from beaconplan.model.coverage import Counts, Coverage, Ints, Placement, Shortfall, Spans
from beaconplan.runtime.kernels import in_place

STRETCH = 128
"""Scans look at this many cells at once, and skip them if none is of interest."""
_FIRST_ROOM = 4096
"""`positive` makes room for this many cells, and scans again if there are more."""
_NOT_REQUIRED = -1000
"""The lack that stands for a cell with no demand: less than any real one."""


class BeaconSet:
    """A set of beacons, with what every cell lacks kept up to date as they come and go.

    ``demand`` replaces the coverage's. If all of it is ``within`` some spans, the other cells take
    no time or memory.
    """

    def __init__(
        self, coverage: Coverage, demand: Counts | None = None, within: Spans | None = None
    ) -> None:
        self._coverage, demand = coverage, coverage.demand if demand is None else demand
        self._within = np.array([[0, len(demand)]], np.int32) if within is None else within
        self.lack = copy_within(demand, self._within)
        """Each cell's demand less the beacons that it hears: above zero where it falls short."""
        self.reach: dict[int, Spans] = {}
        """The beacons, each with the cells that hear it."""

    @property
    def beacons(self) -> Ints:
        """The cells that hold a beacon, in rising order."""
        return np.sort(np.fromiter(self.reach, np.int32))

    def add(self, beacons: Ints) -> Self:
        """Place a beacon on each of these cells, and return the set."""
        reach = self._coverage.reach(beacons)
        self.reach.update(zip(beacons.tolist(), reach, strict=True))
        shift(self.lack, end_to_end(reach)[0], -1)
        return self

    def remove(self, beacons: Ints) -> None:
        """Take the beacons on these cells away."""
        shift(self.lack, end_to_end([self.reach.pop(each) for each in beacons.tolist()])[0], 1)

    def accept_shortfall(self) -> Self:
        """Ask no cell for more beacons than it hears now, and return the set."""
        np.minimum(self.lack, 0, out=self.lack)
        return self

    def move_to(self, beacons: Ints) -> None:
        """Add and remove beacons until the set is exactly ``beacons``."""
        wanted = set(beacons.tolist())
        self.remove(np.array([b for b in self.reach if b not in wanted], np.int32))
        self.add(np.array(sorted(wanted - self.reach.keys()), np.int32))

    def short_cells(self, within: Spans | None = None) -> Ints:
        """Return the cells that hear too few beacons: all, or those ``within`` some spans."""
        return positive(self.lack, self._within if within is None else within)

    def placement(self) -> Placement:
        """Return the beacons with their shortfall."""
        return Placement(self.beacons, Shortfall.of(self.lack[self.short_cells()]))

    def spare(self, beacon: int) -> int:
        """Return the least surplus among the required cells that hear ``beacon``; 0 if needed."""
        return _least_spare(self.lack, self._coverage.demand, self.reach[beacon])


def drop_spare(placed: BeaconSet, rng: np.random.Generator) -> None:
    """Remove unnecessary beacons one at a time, a random one of those with the most to spare."""
    shuffled = rng.permutation(placed.beacons).tolist()
    queue = sorted((-placed.spare(beacon), turn, beacon) for turn, beacon in enumerate(shuffled))
    while queue and queue[0][0]:
        # A removal only lowers the others' figures, so the highest is confirmed before it is used.
        before, turn, beacon = heapq.heappop(queue)
        if (now := -placed.spare(beacon)) == before:
            placed.remove(np.array([beacon], np.int32))
        else:
            heapq.heappush(queue, (now, turn, beacon))


def served(coverage: Coverage, beacons: Ints) -> Counts:
    """Return each cell's demand, as far as these beacons meet it."""
    lack = BeaconSet(coverage).add(beacons).lack
    return coverage.demand - np.maximum(lack, 0, out=lack)


@in_place
def shift(values: Counts, spans: Spans, change: int) -> None:
    """Add ``change`` to the values of the cells in ``spans``, in place."""
    step = np.int16(change)
    for i in range(len(spans)):
        run = values[spans[i, 0] : spans[i, 1]]
        for j in range(len(run)):
            run[j] += step


def copy_within(values: Counts, spans: Spans) -> Counts:
    """Copy the values in ``spans``, and leave the rest zero. Untouched pages cost nothing."""
    copy = np.zeros(len(values), np.int16)
    _copy(values, spans, copy)
    return copy


@in_place
def _copy(values: Counts, spans: Spans, into: Counts) -> None:
    for i in range(len(spans)):
        run, target = values[spans[i, 0] : spans[i, 1]], into[spans[i, 0] : spans[i, 1]]
        for j in range(len(run)):
            target[j] = run[j]


def positive(values: NDArray[Any], spans: Spans) -> Ints:
    """Return the cells in ``spans`` whose value is above zero."""
    cells = np.empty(_FIRST_ROOM, np.int32)
    if (n := _positive(values, spans, cells)) > len(cells):
        _positive(values, spans, cells := np.empty(n, np.int32))
    return cells[:n]


@in_place
def _positive(values: Counts, spans: Spans, cells: Ints) -> int:
    """Count the cells for `positive`, and note as many as fit."""
    n = 0
    for i in range(len(spans)):
        for start in range(spans[i, 0], spans[i, 1], STRETCH):
            stretch = values[start : min(start + STRETCH, spans[i, 1])]
            highest = np.int16(0)
            for j in range(len(stretch)):
                highest = max(highest, stretch[j])
            for j in range(len(stretch) if highest > 0 else 0):
                if n < len(cells):
                    cells[n] = start + j
                n += stretch[j] > 0
    return n


@in_place
def _least_spare(lack: Counts, demand: Counts, spans: Spans) -> int:
    worst = np.int16(_NOT_REQUIRED)
    for i in range(len(spans)):
        lacks, demands = lack[spans[i, 0] : spans[i, 1]], demand[spans[i, 0] : spans[i, 1]]
        for j in range(len(lacks)):
            worst = max(worst, lacks[j] if demands[j] > 0 else np.int16(_NOT_REQUIRED))
        if worst >= 0:
            return 0
    return -int(worst)
