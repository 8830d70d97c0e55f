"""Section 4.3: random large neighbourhood search, from a random or a uniform start."""

import numpy as np

from beaconplan.cover import Coverage, Ints, Placement
from beaconplan.solve.paper.repair import repair, spaced
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.tally import Tally

DESTROYED_SHARE = 0.2
ROUNDS = 300
"""Without a time limit."""


def lns_r(coverage: Coverage, run: Run) -> Ints:
    """From a random start."""
    rng = np.random.default_rng(run.seed)
    return improve(coverage, spaced(coverage, coverage.start_sites(rng), rng), run, rng)


def lns_u(coverage: Coverage, run: Run) -> Ints:
    """From a uniform start."""
    rng = np.random.default_rng(run.seed)
    return improve(coverage, spaced(coverage, coverage.start_sites(None), rng), run, rng)


def improve(coverage: Coverage, start: Ints, run: Run, rng: np.random.Generator) -> Ints:
    """Destroy and repair until the budget is spent. A result that is no worse is kept."""
    budget, tally = run.budget(ROUNDS), Tally(coverage)
    tally.add(start)
    repair(coverage, tally, rng, budget)
    best = tally.placement()
    while budget.used < 1:
        run.improved(len(best.sites))
        found = destroy_and_repair(coverage, tally, rng, budget)
        if found.rank <= best.rank:
            best = found
        else:
            tally.move_to(best.sites)
        budget.spend(1)
        run.progress(budget.used)
    return best.sites


def destroy_and_repair(
    coverage: Coverage, tally: Tally, rng: np.random.Generator, budget: Budget
) -> Placement:
    """Remove a fifth of the beacons at random, and repair."""
    beacons = rng.permutation(tally.beacons)
    tally.remove(beacons[: max(1, round(DESTROYED_SHARE * len(beacons)))])
    repair(coverage, tally, rng, budget)
    return tally.placement()
