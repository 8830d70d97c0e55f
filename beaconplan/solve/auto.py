"""The default solver: the least shortfall first, then fewer beacons, one district at a time.

Several districts are in flight at once. Each is cut from the plan as it stood a fixed number of
districts earlier, and they are taken back in order, so the number of threads changes nothing.
"""

import math
from collections import deque
from concurrent.futures import Future
from functools import partial

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Coverage, Ints, distinct, end_to_end
from beaconplan.runtime.kernels import workers
from beaconplan.solve.beacon_set import BeaconSet, only, positive, shift
from beaconplan.solve.complete import least_shortfall
from beaconplan.solve.district import District, Outcome, search
from beaconplan.solve.run import Run, care
from beaconplan.solve.sample import Sample, first_rows

COVER_SHARE = 0.4
"""The most of a time limit that goes to shrinking the shortfall."""
DISTRICT_BEACONS = (32, 60)
"""A district has a random number of beacons between these."""
VISITS = 12
"""Without a time limit, each beacon is searched anew about this often."""
IN_FLIGHT = (3, 64)
"""The fewest and most districts in flight. With two, a quick one would wait for a slow one."""
BEACONS_A_LANE = 100
"""One more district is in flight for so many beacons, so that they seldom meet."""
FLAT_SHARE = 0.6
"""The share of districts that keep to one level where they can; the others span levels."""
_SETTLED = 0.94
"""Without a time limit, a plan ends once it is within one beacon of this share of its relaxation.
"""


def auto(coverage: Coverage, run: Run) -> Ints:
    """Cover all that can be covered, and return the fewest beacons that the budget finds."""
    sample = Sample(coverage, coverage.demand, first_rows(coverage, coverage.demand))
    rows = sample.cells
    start = least_shortfall(coverage, sample, NO_CELLS, run.part(COVER_SHARE)).sites
    del sample
    run.improved(len(start))
    plan = _Plan(coverage, start, rows, np.random.default_rng(run.seed))
    budget = run.budget(VISITS * care(len(start)) * max(len(start), DISTRICT_BEACONS[0]))
    enough = floor = int(coverage.demand.max(initial=0))
    lanes = lanes_for(len(start))
    flying: deque[tuple[District, Future[Outcome]]] = deque()
    with workers(partial(search, coverage, run=run), lanes) as begin:
        while True:
            while len(flying) < lanes and budget.used < 1 and len(plan.beacons) > enough:
                district = plan.next_district([each.centre for each, _ in flying])
                flying.append((district, begin(district)))
                budget.spend(max(len(district.beacons), DISTRICT_BEACONS[0] / 2))
            if not flying:
                break
            district, outcome = flying.popleft()
            plan.take(district, found := outcome.result())
            if not (len(district.others) or run.timed):
                enough = max(floor, math.ceil(_SETTLED * found.relaxed))
            run.improved(len(plan.beacons))
            run.progress(budget.used)
    run.found_hard(plan.rows)
    return plan.beacons


def lanes_for(beacons: int) -> int:
    """How many districts are in flight. It follows from the building, and never the machine."""
    return min(max(IN_FLIGHT[0], beacons // BEACONS_A_LANE), IN_FLIGHT[1])


class _Plan:
    """The best plan so far, and what the searches of its districts have learnt."""

    def __init__(
        self, coverage: Coverage, beacons: Ints, rows: Ints, rng: np.random.Generator
    ) -> None:
        self._coverage, self._rng, self.beacons = coverage, rng, beacons
        self._placed = BeaconSet(coverage)
        self._placed.add(beacons)
        # From here on, no cell is asked for more than it has now.
        np.minimum(self._placed.lack, 0, out=self._placed.lack)
        self._is_row = np.zeros(len(coverage.demand), np.int16)
        self._is_row[rows] = 1
        self._visited, self._turn = np.zeros(len(beacons)), 0
        """For each beacon, the turn on which it was last in a district."""

    @property
    def rows(self) -> Ints:
        """The cells that have proved hard to cover."""
        return np.flatnonzero(self._is_row).astype(np.int32)

    def next_district(self, busy: list[int]) -> District:
        """A district around a beacon long unvisited, and far from the centres that are ``busy``."""
        coverage, beacons, rng = self._coverage, self.beacons, self._rng
        waited = np.argsort(self._visited + rng.random(len(beacons)))
        due = rng.permutation(beacons[waited[: len(beacons) // 3 + 1]])[:40]
        apart = coverage.distances(np.array(busy, np.int32)[:, None], due, 100.0).min(
            axis=0, initial=1e9
        )
        centre = int(due[(apart * rng.uniform(0.5, 1, len(due))).argmax()])
        level_m = 1000.0 if rng.random() < FLAT_SHARE else 2.0
        distances = coverage.distances(centre, beacons, level_m)
        size = int(rng.integers(*DISTRICT_BEACONS))
        radius = np.partition(distances, size)[size] if len(beacons) > size else np.inf
        # A level with few beacons is searched alone only now and then.
        if np.count_nonzero(distances < level_m / 2) >= rng.uniform(0, size / 2):
            radius = min(radius, level_m / 2)
        self._turn += 1
        self._visited[distances < radius] = self._turn
        inside = beacons[distances < radius]
        lack = only(self._placed.lack, area := self._placed.heard_in(inside))
        shift(lack, end_to_end([self._placed.reach[each] for each in inside.tolist()])[0], 1)
        return District(
            inside, beacons[distances >= radius], centre, radius, level_m, lack, area,
            positive(self._is_row, area), int(rng.integers(2**62)),
        )  # fmt: skip

    def take(self, district: District, outcome: Outcome) -> None:
        """Take a district's new beacons, unless what has changed since has spoilt them."""
        self._is_row[outcome.rows] = 1
        before, old, new = self.beacons, district.beacons, outcome.beacons
        others = np.setdiff1d(before, old, assume_unique=True)
        if len(others) + len(old) == len(before) and not self._coverage.blocked(new, others).any():
            self._move_to(distinct(others, new))
            if not len(self._placed.short_cells(district.area)):
                return
        # The plan that the district was searched in is sound as it stands.
        own = distinct(district.others, new)
        self._move_to(own if len(own) < len(before) else before)

    def _move_to(self, beacons: Ints) -> None:
        stays = np.isin(self.beacons, beacons, assume_unique=True)
        is_old = np.isin(beacons, self.beacons, assume_unique=True)
        self._placed.remove(self.beacons[~stays])
        self._placed.add(beacons[~is_old])
        visited = np.full(len(beacons), float(self._turn))
        visited[is_old] = self._visited[stays]
        self.beacons, self._visited = beacons, visited
