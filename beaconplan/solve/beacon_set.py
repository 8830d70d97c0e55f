"""A set of beacons, and how many of them every cell hears."""

import heapq

import numpy as np

from beaconplan.model.coverage import (
    Counts,
    Coverage,
    Ints,
    Placement,
    Shortfall,
    Spans,
    end_to_end,
)
from beaconplan.runtime.kernels import in_place


class BeaconSet:
    """A set of beacons, with what every cell lacks kept up to date as they come and go.

    If the demand is all ``within`` some cells, no time or memory is spent on the others.
    """

    def __init__(
        self, coverage: Coverage, demand: Counts | None = None, within: Spans | None = None
    ) -> None:
        self._coverage, demand = coverage, coverage.demand if demand is None else demand
        self._within = np.array([[0, len(demand)]], np.int32) if within is None else within
        self.lack = only(demand, self._within)
        """Each cell's demand less the beacons that it hears: above zero where it falls short."""
        self.reach: dict[int, Spans] = {}
        """The beacons, each with the cells that hear it."""

    @property
    def beacons(self) -> Ints:
        """The cells that hold a beacon, in rising order."""
        return np.sort(np.fromiter(self.reach, np.int32))

    def add(self, beacons: Ints) -> None:
        """Place a beacon on each of these cells."""
        reach = self._coverage.reach(beacons)
        self.reach.update(zip(beacons.tolist(), reach, strict=True))
        shift(self.lack, end_to_end(reach)[0], -1)

    def remove(self, beacons: Ints) -> None:
        """Take the beacons on these cells away."""
        shift(self.lack, end_to_end([self.reach.pop(each) for each in beacons.tolist()])[0], 1)

    def move_to(self, beacons: Ints) -> None:
        """Add and remove beacons until the set is exactly ``beacons``."""
        wanted = set(beacons.tolist())
        self.remove(np.array([b for b in self.reach if b not in wanted], np.int32))
        self.add(np.array(sorted(wanted - self.reach.keys()), np.int32))

    def short_cells(self, within: Spans | None = None) -> Ints:
        """The cells that hear too few beacons."""
        return positive(self.lack, self._within if within is None else within)

    def heard_in(self, beacons: Ints) -> Spans:
        """The cells that hear any of these beacons."""
        spans = [self.reach[beacon] for beacon in beacons.tolist()]
        return _united(end_to_end(spans)[0])

    def placement(self) -> Placement:
        """The beacons with their shortfall."""
        short = self.short_cells()
        return Placement(
            self.beacons, Shortfall(len(short), int(self.lack[short].sum(dtype=np.int64)))
        )

    def spare(self, beacon: int) -> int:
        """The fewest spare beacons at a required cell that hears ``beacon``; 0 if it is needed."""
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
    """Each cell's demand, as far as these beacons meet it."""
    placed = BeaconSet(coverage)
    placed.add(beacons)
    return coverage.demand - np.maximum(placed.lack, 0, out=placed.lack)


@in_place
def shift(values: Counts, spans: Spans, change: int) -> None:
    """Add ``change`` to the values of the cells in ``spans``, in place."""
    step = np.int16(change)
    for i in range(len(spans)):
        run = values[spans[i, 0] : spans[i, 1]]
        for j in range(len(run)):
            run[j] += step


def only(values: Counts, spans: Spans) -> Counts:
    """A copy of ``values`` that is zero outside ``spans``. Pages that stay zero cost nothing."""
    copy = np.zeros(len(values), np.int16)
    _copy(values, spans, copy)
    return copy


@in_place
def _copy(values: Counts, spans: Spans, into: Counts) -> None:
    for i in range(len(spans)):
        run, target = values[spans[i, 0] : spans[i, 1]], into[spans[i, 0] : spans[i, 1]]
        for j in range(len(run)):
            target[j] = run[j]


def _united(spans: Spans) -> Spans:
    firsts, ends = np.sort(spans[:, 0]), np.sort(spans[:, 1])
    is_new = np.r_[True, firsts[1:] > ends[:-1]][: len(firsts)]
    return np.column_stack([firsts[is_new], ends[np.roll(is_new, -1)]])


def positive(values: Counts, spans: Spans) -> Ints:
    """The cells of a set whose value is above zero."""
    found = np.empty(4096, np.int32)
    if (n := _positive(values, spans, found)) > len(found):
        _positive(values, spans, found := np.empty(n, np.int32))
    return found[:n]


@in_place
def _positive(values: Counts, spans: Spans, found: Ints) -> int:
    """Count those cells, and note as many as fit. It is quick over stretches that have none."""
    n = 0
    for i in range(len(spans)):
        for start in range(spans[i, 0], spans[i, 1], 128):
            stretch = values[start : min(start + 128, spans[i, 1])]
            highest = np.int16(0)
            for j in range(len(stretch)):
                highest = max(highest, stretch[j])
            for j in range(len(stretch) if highest > 0 else 0):
                if n < len(found):
                    found[n] = start + j
                n += stretch[j] > 0
    return n


@in_place
def _least_spare(lack: Counts, demand: Counts, spans: Spans) -> int:
    worst = np.int16(-1000)
    for i in range(len(spans)):
        lacks, demands = lack[spans[i, 0] : spans[i, 1]], demand[spans[i, 0] : spans[i, 1]]
        for j in range(len(lacks)):
            worst = max(worst, lacks[j] if demands[j] > 0 else np.int16(-1000))
        if worst >= 0:
            return 0
    return -int(worst)
