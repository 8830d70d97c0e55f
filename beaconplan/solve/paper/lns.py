"""The paper's random large neighbourhood search (section 4.3), from a random or even start."""

import numpy as np

from beaconplan.model.coverage import Coverage, Ints, Placement
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.paper.repair import repair, spaced
from beaconplan.solve.run import Budget, Run

DESTROYED_SHARE = 0.2
ROUNDS = 300
"""The number of rounds of destroying and repairing when there is no time limit."""


def lns_r(coverage: Coverage, run: Run) -> Ints:
    """Solve by large neighbourhood search from randomly placed beacons."""
    rng = np.random.default_rng(run.seed)
    return improve(coverage, spaced(coverage, coverage.start_spots(rng), rng), run, rng)


def lns_u(coverage: Coverage, run: Run) -> Ints:
    """Solve by large neighbourhood search from uniformly spread beacons."""
    rng = np.random.default_rng(run.seed)
    return improve(coverage, spaced(coverage, coverage.start_spots(None), rng), run, rng)


def improve(coverage: Coverage, start: Ints, run: Run, rng: np.random.Generator) -> Ints:
    """Destroy and repair until the budget is spent, keep what is no worse, and return the best."""
    budget, placed = run.budget(ROUNDS), BeaconSet(coverage)
    placed.add(start)
    repair(coverage, placed, rng, budget)
    best = placed.placement()
    while budget.used < 1:
        run.improved(len(best.spots))
        found = destroy_and_repair(coverage, placed, rng, budget)
        if found.rank <= best.rank:
            best = found
        else:
            placed.move_to(best.spots)
        budget.spend(1)
        run.progress(budget.used)
    return best.spots


def destroy_and_repair(
    coverage: Coverage, placed: BeaconSet, rng: np.random.Generator, budget: Budget
) -> Placement:
    """Remove a fifth of the beacons at random, repair the coverage, and return the result."""
    beacons = rng.permutation(placed.beacons)
    placed.remove(beacons[: max(1, round(DESTROYED_SHARE * len(beacons)))])
    repair(coverage, placed, rng, budget)
    return placed.placement()
