"""Plan with fewer beacons than full coverage needs, giving up the dearest corners first.

From a full plan, the least useful beacons go a few at a time, and simulated annealing moves the
rest to cover the most of an even sample of the cells. A building may have several grids, each
with its own coverage; the count of beacons is that of all together.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from beaconplan.model.coverage import Coverage, Flags, IndexLists, Ints, Longs
from beaconplan.runtime.kernels import in_place, int64, kernel
from beaconplan.solve.run import Run
from beaconplan.solve.spot_lists import joined, spots_heard

MOST_ROWS, _WIDEST_STEP = 25_000, 15
"""The sample has about this many rows, unless they would be more pixels apart than that."""
TRIALS_A_BEACON, _FEWEST_BEACONS, POLISH = 400, 30, 12
"""The moves that annealing tries; a small plan gets those of a larger, and the last plan more."""
_HOTTEST, _COOLING_STEPS = 0.012, 20
"""Annealing starts as hot as losing this share of one beacon's rows, and cools in these steps."""
_NEAR_SHARE, _NOT_FAR_SHARE, _DRAWS = 0.65, 0.85, 200
"""The shares of moves that are short steps, and that are not jumps; the draws for a short row."""
_SHORT, _LACKING = 16, 1
"""The cost of a short row, and of each beacon that it lacks."""
_DROP_STEP, _BEACONS_A_DROP = 12, 400
"""One beacon in 12 goes between two annealings, and one in 400 before the rest are ranked again."""

Chosen = list[Ints]
"""Cells with a beacon, for each coverage."""
Curve = list[tuple[int, float]]
"""Counts of beacons, each with the share of the required cells that it covers."""


class _Matrix(NamedTuple):
    rows_of: IndexLists
    spots_of: IndexLists
    conflicts: IndexLists


class _Pool:
    """Several coverages joined into one sampled problem, with the spots that are now chosen."""

    def __init__(
        self, coverages: Sequence[Coverage], spots: Chosen, chosen: Chosen, *, moving: bool
    ) -> None:
        required = sum(np.count_nonzero(coverage.demand) for coverage in coverages)
        self.step = int(np.clip(np.sqrt(required / MOST_ROWS) + 1, 1, _WIDEST_STEP))
        cells = [c.every(np.flatnonzero(c.demand).astype(np.int32), self.step) for c in coverages]
        parts = list(zip(coverages, spots, cells, strict=True))
        # Links are symmetric, so the cells that a spot hears are those that hear it.
        rows_of = _stacked([spots_heard(c, each, rows) for c, each, rows in parts], cells)
        self.lack = np.concatenate([c.demand[rows] for c, _, rows in parts]).astype(np.int32)
        self.matrix = _Matrix(rows_of, rows_of, rows_of)
        if moving:
            entries = np.ones(len(rows_of.items), bool), rows_of.items, rows_of.start
            turned = csr_array(entries, shape=(len(rows_of.start) - 1, len(self.lack))).tocsc()
            spots_of = IndexLists(turned.indptr.astype(np.int64), turned.indices.astype(np.int32))
            conflicts = _stacked([c.conflicts(each) for c, each, _ in parts], spots)
            self.matrix = _Matrix(rows_of, spots_of, conflicts)
        self._spots = spots
        self.chosen: Flags = np.concatenate(
            [np.isin(*pair) for pair in zip(spots, chosen, strict=True)]
        )
        for spot in np.flatnonzero(self.chosen).tolist():
            self.lack[rows_of.at(spot)] -= 1

    def choice(self) -> Chosen:
        parts = np.split(self.chosen, np.cumsum([len(each) for each in self._spots])[:-1])
        return [each[taken] for each, taken in zip(self._spots, parts, strict=True)]

    def drop(self, count: int) -> list[int]:
        """Take away the least useful beacons, and return how many rows each leaves short anew."""
        rows_of, lost = self.matrix.rows_of, list[int]()
        while len(lost) < count:
            spots = np.flatnonzero(self.chosen)
            _costs(rows_of, self.lack, spots, costs := np.zeros(len(spots), np.int64))
            at_once = min(count - len(lost), 1 + len(spots) // _BEACONS_A_DROP)
            for spot in spots[np.argsort(costs, kind="stable")[:at_once]].tolist():
                self.chosen[spot] = False
                self.lack[rows_of.at(spot)] += 1
                lost.append(int(np.count_nonzero(self.lack[rows_of.at(spot)] == 1)))
        return lost

    def anneal(self, effort: float, run: Run, rng: np.random.Generator) -> None:
        """Move the beacons by simulated annealing, and undo it if more rows end up short."""
        count, slices = int(self.chosen.sum()), _COOLING_STEPS
        before = self.lack.copy(), self.chosen.copy()
        hottest = _HOTTEST * _SHORT * len(self.lack) / max(count, 1)
        trials = int(effort * run.effort * TRIALS_A_BEACON * max(count, _FEWEST_BEACONS) / slices)
        for left in reversed(range(slices if count and len(self.lack) else 0)):
            if run.over:
                break
            heat = hottest * (left / slices) ** 2
            _anneal(self.matrix, self.lack, self.chosen, trials, heat, int(rng.integers(2**31)))
        if (self.lack > 0).sum() > (before[0] > 0).sum():
            self.lack, self.chosen = before


def _stacked(parts: Sequence[IndexLists], targets: Chosen) -> IndexLists:
    """Join the lists of several coverages, with their indices counted through all ``targets``."""
    pairs = zip(parts, accumulate(map(len, targets), initial=0), strict=False)
    return joined([IndexLists(part.start, part.items + first) for part, first in pairs])


def thin_out(
    coverages: Sequence[Coverage],
    full: Chosen,
    judge: Callable[[Chosen], float],
    *,
    least_share: float,
    most: int | None,
    run: Run,
) -> tuple[Chosen, Curve]:
    """Drop beacons to at most ``most``, and on while ``judge`` still gives ``least_share``.

    Returns the beacons that are left, and the counts and covered shares passed on the way.
    """
    spots = [np.union1d(c.lattice, each) for c, each in zip(coverages, full, strict=True)]
    pool, rng = _Pool(coverages, spots, full, moving=True), np.random.default_rng(run.seed)
    count = sum(map(len, full))
    curve, step = [(count, judge(full))], max(1, count // _DROP_STEP)
    while most is not None and count > most:
        pool.drop(fewer := min(step, count - most))
        count -= fewer
        pool.anneal(1 if count > most else POLISH, run, rng)
        curve.append((count, judge(pool.choice())))
    while least_share < 1 and curve[-1][1] >= least_share and step and count and not run.over:
        before = pool.lack.copy(), pool.chosen.copy()
        pool.drop(fewer := min(step, count))
        for effort in (1, POLISH) if step == 1 else (2,):
            pool.anneal(effort, run, rng)
            if (share := judge(pool.choice())) >= least_share:
                count -= fewer
                curve.append((count, share))
                break
        else:
            (pool.lack, pool.chosen), step = before, step // 2
    return pool.choice(), curve[::-1]


def coverage_curve(
    coverages: Sequence[Coverage],
    choice: Chosen,
    plan: tuple[int, float],
    cells: int,
    passed: Curve,
) -> Curve:
    """Estimate the covered share of the ``cells`` required cells, for each count of beacons.

    ``plan`` is the count and share of ``choice``. Below it the curve is what is left as its least
    useful beacons go and none moves. Above it are the plans ``passed``.
    """
    (count, share), pool = plan, _Pool(coverages, choice, choice, moving=False)
    rows = np.count_nonzero(pool.lack > 0) + np.cumsum(pool.drop(sum(map(len, choice))))
    short = enumerate((rows * pool.step**2).tolist(), 1)
    fewer = [(count - gone, min(share, max(0.0, 1 - lost / cells))) for gone, lost in short]
    return [*fewer[::-1], plan, *(point for point in passed if point[0] > count)]


@in_place
def _shift(rows_of: IndexLists, lack: Ints, spot: int, change: int) -> int:
    """Change what the rows of a spot lack by ±1, and return what that does to the cost."""
    cost = 0
    for row in rows_of.items[rows_of.start[spot] : rows_of.start[spot + 1]]:
        higher = lack[row] + (change > 0)
        cost += (higher == 1) * _SHORT + (higher >= 1) * _LACKING
        lack[row] += change
    return cost * change


@kernel
def _any_of(lists: IndexLists, i: int) -> int:
    """Draw a random item of list ``i``; -1 if it is empty."""
    size = lists.start[i + 1] - lists.start[i]
    return int64(lists.items[lists.start[i] + np.random.randint(size)]) if size else int64(-1)


@in_place
def _costs(rows_of: IndexLists, lack: Ints, spots: Longs, costs: Longs) -> None:
    """Add up what taking away each of these beacons would cost."""
    for i, spot in enumerate(spots):
        for row in rows_of.items[rows_of.start[spot] : rows_of.start[spot + 1]]:
            costs[i] += (lack[row] == 0) * _SHORT + (lack[row] >= 0) * _LACKING


@kernel
def _anneal(
    matrix: _Matrix, lack: Ints, chosen: Flags, trials: int, heat: float, seed: int
) -> None:
    """Try ``trials`` moves of one beacon each, accepting worse ones as ``heat`` allows.

    A move is a short step, or goes to a spot that shares a row with the beacon, or to a short row.
    """
    np.random.seed(seed)
    rows_of, spots_of, conflicts = matrix
    beacons = np.flatnonzero(chosen)
    for _ in range(trials):
        which, kind = np.random.randint(len(beacons)), np.random.random()
        old = beacons[which]
        new = _any_of(conflicts, old) if kind < _NEAR_SHARE else -1
        if new < 0:
            row = _any_of(rows_of, old)
            for _ in range(_DRAWS if kind > _NOT_FAR_SHARE or row < 0 else 0):
                row = np.random.randint(len(lack))
                if lack[row] > 0:
                    break
            new = _any_of(spots_of, row)
        if new < 0 or chosen[new]:
            continue
        chosen[old] = False
        if not chosen[conflicts.items[conflicts.start[new] : conflicts.start[new + 1]]].any():
            cost = _shift(rows_of, lack, old, 1) + _shift(rows_of, lack, new, -1)
            if cost <= -heat * np.log(1 - np.random.random()):
                beacons[which] = new
            else:
                _shift(rows_of, lack, new, 1)
                _shift(rows_of, lack, old, -1)
        chosen[beacons[which]] = True
