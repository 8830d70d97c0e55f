"""The paper's random large neighbourhood search (section 4.3), from a random or even start."""

import numpy as np

from beaconplan.model.coverage import Coverage, Ints, Placement
from beaconplan.solve.beacon_set import BeaconSet, drop_spare, positive
from beaconplan.solve.run import Budget, Run

DESTROYED_SHARE = 0.2
"""Each round removes this share of the beacons, as in the paper."""
_CELLS_DRAWN, _SPOTS_DRAWN = 16, 64
"""A repair tries this many random cells or spots before it sifts through them all."""
ROUNDS = 300
"""The number of rounds of destroying and repairing when there is no time limit."""
GIVE_UP_AFTER = 30
"""A repair ends after this many short cells in succession that no free spot can serve."""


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
    budget, placed = run.budget(ROUNDS), BeaconSet(coverage).add(start)
    repair(coverage, placed, rng, budget)
    best = placed.placement()
    while budget.used < 1:
        run.improved(len(best.spots))
        repaired = destroy_and_repair(coverage, placed, rng, budget)
        if repaired.rank <= best.rank:
            best = repaired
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


def spaced(coverage: Coverage, beacons: Ints, rng: np.random.Generator) -> Ints:
    """Go through the beacons in random order, and drop each that is too close to a kept one."""
    kept = beacons[:0]
    for beacon in rng.permutation(beacons).reshape(-1, 1):
        if not coverage.blocked(beacon, kept)[0]:
            kept = np.append(kept, beacon)
    return np.sort(kept)


def repair(coverage: Coverage, placed: BeaconSet, rng: np.random.Generator, budget: Budget) -> None:
    """Add beacons to ``placed`` where cells fall short, then drop those that are spare.

    The paper puts a beacon on a random short cell. Where the spacing or the ceiling forbids that,
    a random free spot that the cell can hear takes it.
    """
    short, beacons = placed.short_cells(), placed.beacons
    failures = 0
    while len(short) and failures < GIVE_UP_AFTER and budget.used < 1:
        drawn = short[rng.integers(len(short), size=_CELLS_DRAWN)]
        cell = drawn[placed.lack[drawn] > 0][:1]
        if not len(cell):
            short = short[placed.lack.take(short) > 0]
            continue
        spot = cell
        if not coverage.allowed[cell[0]] or coverage.blocked(cell, beacons)[0]:
            spot = _free_spot(coverage, cell, beacons, rng)
        if len(spot):
            placed.add(spot)
            beacons, failures = np.append(beacons, spot), 0
        else:
            short, failures = short[short != cell[0]], failures + 1
    drop_spare(placed, rng)


def _free_spot(coverage: Coverage, cell: Ints, beacons: Ints, rng: np.random.Generator) -> Ints:
    spots = positive(coverage.allowed.view(np.int8), coverage.reach(cell)[0])
    for tried in (rng.choice(spots, min(len(spots), _SPOTS_DRAWN)), spots):
        if len(free := tried[~coverage.blocked(tried, beacons)]):
            return rng.choice(free, 1)
    return spots[:0]
