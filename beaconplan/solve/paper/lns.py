"""Section 4.3: random large neighbourhood search, from a random or a uniform start."""

import numpy as np

from beaconplan.model.coverage import Coverage, Ints, Placement
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.paper.repair import repair, spaced
from beaconplan.solve.run import Budget, Run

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
    budget, placed = run.budget(ROUNDS), BeaconSet(coverage)
    placed.add(start)
    repair(coverage, placed, rng, budget)
    best = placed.placement()
    while budget.used < 1:
        run.improved(len(best.sites))
        found = destroy_and_repair(coverage, placed, rng, budget)
        if found.rank <= best.rank:
            best = found
        else:
            placed.move_to(best.sites)
        budget.spend(1)
        run.progress(budget.used)
    return best.sites


def destroy_and_repair(
    coverage: Coverage, placed: BeaconSet, rng: np.random.Generator, budget: Budget
) -> Placement:
    """Remove a fifth of the beacons at random, and repair."""
    beacons = rng.permutation(placed.beacons)
    placed.remove(beacons[: max(1, round(DESTROYED_SHARE * len(beacons)))])
    repair(coverage, placed, rng, budget)
    return placed.placement()
