"""The default solver: the least shortfall first, then fewer beacons, one district at a time.

Several districts are *in flight*, or being searched, at once. Each is cut from the plan as it stood
a fixed number of districts earlier, and their results are taken in order, so the number of threads
changes nothing.
"""

import math
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial

import numpy as np

from beaconplan.model.cell_sets import among, distinct, end_to_end, united
from beaconplan.model.coverage import NO_CELLS, Coverage, Ints
from beaconplan.runtime.parallel import workers
from beaconplan.solve.beacon_set import BeaconSet, copy_within, drop_spare, positive, shift
from beaconplan.solve.cover import least_shortfall
from beaconplan.solve.district import District, DistrictResult, search
from beaconplan.solve.run import Run, care
from beaconplan.solve.sample import Sample, first_rows

ROWS_APART_M = 5.0
"""The first rows are few: those that the checks add are the ones that matter."""
COVER_SHARE = 0.6
"""The most of a time limit that goes to shrinking the shortfall."""
VISITS = 50
"""Without a time limit, each beacon is searched anew about this often."""
_LEAST_WORK = 16
"""A district with fewer beacons takes about as long as one with this many."""
IN_FLIGHT = (3, 64)
"""The fewest and most districts in flight. With two, a quick one would wait for a slow one."""
BEACONS_A_LANE = 300
"""One more is in flight for this many beacons. With more, new ones get scattered leftovers."""
_SETTLED = 0.94
"""A plan of one district is done once it is down to this share of its relaxation's count."""
DISTRICT_BEACONS = (32, 60)
"""A district has a random number of beacons between these, if the plan has that many."""
FEWEST_FREE = 18
"""If fewer beacons than this are in no district, a new one shares beacons, and the better wins."""
FLAT_SHARE = 0.6
"""The share of districts that keep to one level where they can; the others span levels."""
_FLAT_LEVEL_M, _SPANNING_LEVEL_M, _BUSY_LEVEL_M = 1000.0, 2.0, 100.0
"""What a level apart counts for: in those two kinds of district, and between two in flight."""
_DUE_PART, _DUE_BEACONS = 3, 40
"""A district's centre is one of a few beacons, drawn from the third that has waited longest."""
ROW_LIFE = 3
"""A row is dropped once it has not mattered to this many districts in succession."""


def auto(coverage: Coverage, run: Run) -> Ints:
    """Cover all that can be covered, and return the fewest beacons that the budget finds."""
    rows = first_rows(coverage, coverage.demand, ROWS_APART_M)
    sample = Sample(coverage, coverage.demand, rows)
    start = least_shortfall(coverage, sample, NO_CELLS, run.part(COVER_SHARE)).spots
    del sample
    run.improved(len(start))
    plan = BestPlan(coverage, start, rows, np.random.default_rng(run.seed))
    run.improved(len(plan.beacons))
    budget = run.budget(VISITS * care(len(start)) * max(len(start), _LEAST_WORK))
    enough = highest_demand = int(coverage.demand.max(initial=0))
    lanes = lanes_for(len(start))
    in_flight: deque[tuple[District, Future[DistrictResult]]] = deque()
    with workers(partial(search, coverage, run=run), lanes) as begin:
        while True:
            while len(in_flight) < lanes and budget.used < 1 and len(plan.beacons) > enough:
                district = plan.next_district([each for each, _ in in_flight])
                in_flight.append((district, begin(district)))
                budget.spend(max(len(district.beacons), _LEAST_WORK))
            if not in_flight:
                break
            district, future = in_flight.popleft()
            plan.take(district, result := future.result())
            if not (len(district.others) or run.timed):
                enough = max(highest_demand, math.ceil(_SETTLED * result.relaxed))
            run.improved(len(plan.beacons))
            run.progress(budget.used)
    run.found_hard(plan.rows)
    return plan.beacons


def lanes_for(beacons: int) -> int:
    """Return how many districts are in flight. It depends on the plan, never on the machine."""
    return min(IN_FLIGHT[0] + beacons // BEACONS_A_LANE, IN_FLIGHT[1])


class BestPlan:
    """The best plan so far, and what the searches of its districts have learnt."""

    def __init__(
        self, coverage: Coverage, beacons: Ints, rows: Ints, rng: np.random.Generator
    ) -> None:
        self._coverage, self._rng = coverage, rng
        self._placed = BeaconSet(coverage).add(beacons).accept_shortfall()
        drop_spare(self._placed, rng)
        self.beacons = self._placed.beacons
        self._row_life, self._was_tried = np.zeros((2, len(coverage.demand)), np.int16)
        self._row_life[rows] = ROW_LIFE
        self._visited, self._turn = np.zeros(len(self.beacons)), 0
        """For each beacon, the turn on which it was last in a district."""

    @property
    def rows(self) -> Ints:
        """The cells that have proved hard to cover."""
        return np.flatnonzero(self._row_life > 0).astype(np.int32)

    def next_district(self, in_flight: Sequence[District]) -> District:
        """Cut a district around a beacon long unvisited, away from those ``in_flight``."""
        beacons, rng = self.beacons, self._rng
        is_free = ~among(beacons, distinct(beacons[:0], *(each.beacons for each in in_flight)))
        free = np.flatnonzero(is_free | (is_free.sum() < FEWEST_FREE)).astype(np.int32)
        centre = self._centre(free, np.array([each.centre for each in in_flight], np.int32))
        size = int(rng.integers(*DISTRICT_BEACONS))
        level_m = _FLAT_LEVEL_M if rng.random() < FLAT_SHARE else _SPANNING_LEVEL_M
        distances = self._coverage.distances(centre, beacons[free], level_m)
        # A level with few beacons is searched alone only now and then.
        on_level = int(np.count_nonzero(distances < level_m / 2))
        if on_level >= rng.uniform(0, size / 2) and level_m == _FLAT_LEVEL_M:
            size = min(size, on_level)
        nearest = np.argsort(distances, kind="stable")[:size]
        radius_m = float(distances[nearest[-1]]) + 1 if len(nearest) < len(beacons) else np.inf
        members = np.sort(free[nearest])
        self._turn += 1
        self._visited[members] = self._turn
        inside = beacons[members]
        reach = end_to_end([self._placed.reach[each] for each in inside.tolist()])[0]
        lack = copy_within(self._placed.lack, area := united(reach))
        shift(lack, reach, 1)
        return District(
            inside, np.delete(beacons, members), centre, radius_m, level_m, lack, area,
            positive(self._row_life, area), positive(self._was_tried, area),
            int(rng.integers(2**62)),
        )  # fmt: skip

    def _centre(self, free: Ints, busy: Ints) -> int:
        """Pick one of the ``free`` beacons that has waited long, and is far from the ``busy``."""
        rng = self._rng
        waited = free[np.argsort(self._visited[free] + rng.random(len(free)))]
        due = rng.permutation(self.beacons[waited[: len(free) // _DUE_PART + 1]])[:_DUE_BEACONS]
        apart = self._coverage.distances(busy[:, None], due, _BUSY_LEVEL_M).min(axis=0, initial=1e9)
        return int(due[(apart * rng.uniform(0.5, 1, len(due))).argmax()])

    def take(self, district: District, result: DistrictResult) -> None:
        """Put a district's new beacons into the plan, unless later changes clash with them."""
        life = self._row_life[result.rows]
        self._row_life[result.rows] = np.where(result.mattered, ROW_LIFE, life - (life > 0))
        self._was_tried[result.tried] = 1
        before, old, new = self.beacons, district.beacons, result.beacons
        others = before[~among(before, old)]
        if len(others) + len(old) == len(before) and not self._coverage.blocked(new, others).any():
            self._move_to(distinct(others, new))
            if not len(self._placed.short_cells(district.area)):
                return
        # They do fit the plan as it was when the district was cut, so take that if it is smaller.
        as_searched = distinct(district.others, new)
        self._move_to(as_searched if len(as_searched) < len(before) else before)

    def _move_to(self, beacons: Ints) -> None:
        stays, is_old = among(self.beacons, beacons), among(beacons, self.beacons)
        self._placed.remove(self.beacons[~stays])
        self._placed.add(beacons[~is_old])
        visited = np.full(len(beacons), float(self._turn))
        visited[is_old] = self._visited[stays]
        self.beacons, self._visited = beacons, visited
