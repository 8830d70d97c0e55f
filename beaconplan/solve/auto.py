"""The default solver: the least shortfall first, then fewer beacons, one district at a time.

Several districts are in flight at once. Each is cut from the plan as it stood a fixed number of
districts earlier, and they are taken back in order, so the number of threads changes nothing.
"""

import math
from collections import deque
from concurrent.futures import Future
from functools import partial

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Coverage, Ints
from beaconplan.runtime.parallel import workers
from beaconplan.solve.best_plan import BestPlan
from beaconplan.solve.complete import least_shortfall
from beaconplan.solve.district import District, Outcome, search
from beaconplan.solve.run import Run, care
from beaconplan.solve.sample import Sample, first_rows

ROWS_APART_M = 5.0
"""The first rows are few: those that the checks add are the ones that matter."""
COVER_SHARE = 0.6
"""The most of a time limit that goes to shrinking the shortfall."""
VISITS = 50
"""Without a time limit, each beacon is searched anew about this often."""
_LEAST_WORK = 16
"""A district with fewer beacons takes about as long as one with so many."""
IN_FLIGHT = (3, 64)
"""The fewest and most districts in flight. With two, a quick one would wait for a slow one."""
BEACONS_A_LANE = 300
"""One more is in flight for so many beacons. With more, new ones would get scattered leftovers."""
_SETTLED = 0.94
"""Without a time limit, a plan ends once it is within one beacon of this share of its relaxation.
"""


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
    enough = floor = int(coverage.demand.max(initial=0))
    lanes = lanes_for(len(start))
    flying: deque[tuple[District, Future[Outcome]]] = deque()
    with workers(partial(search, coverage, run=run), lanes) as begin:
        while True:
            while len(flying) < lanes and budget.used < 1 and len(plan.beacons) > enough:
                district = plan.next_district([each for each, _ in flying])
                flying.append((district, begin(district)))
                budget.spend(max(len(district.beacons), _LEAST_WORK))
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
    return min(IN_FLIGHT[0] + beacons // BEACONS_A_LANE, IN_FLIGHT[1])
