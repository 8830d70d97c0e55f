"""The paper's evolutionary algorithm (section 4.5)."""

import numpy as np

from beaconplan.model.coverage import Coverage, Ints, Placement
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.paper.lns import destroy_and_repair, repair, spaced
from beaconplan.solve.run import Run

POPULATION = 12
"""The number of plans in a generation. The paper gives no size."""
MUTATION_RATE, RANDOM_STARTS = 0.5, 3
"""As in the paper, half the children mutate, and three random starts come to each uniform one."""
GENERATIONS = 20
"""The number of generations when there is no time limit."""


def ea(coverage: Coverage, run: Run) -> Ints:
    """Breed plans by mixing their levels, and return the best: least short, then fewest beacons."""
    rng, placed = np.random.default_rng(run.seed), BeaconSet(coverage)
    budget = run.budget(POPULATION * (1 + GENERATIONS))

    def grown_from(beacons: Ints, *, mutate: bool = False) -> Placement:
        placed.move_to(beacons)
        repair(coverage, placed, rng, budget)
        if mutate:
            destroy_and_repair(coverage, placed, rng, budget)
        budget.spend(1)
        run.progress(budget.used)
        return placed.placement()

    population: list[Placement] = []
    while not population or (len(population) < POPULATION and budget.used < 1):
        uniform = len(population) % (RANDOM_STARTS + 1) == RANDOM_STARTS
        start = coverage.start_spots(None if uniform else rng)
        population.append(grown_from(spaced(coverage, start, rng)))
    while budget.used < 1:
        run.improved(len(min(population, key=lambda plan: plan.rank).spots))
        offspring: list[Placement] = []
        while len(offspring) < POPULATION and budget.used < 1:
            child = crossover(coverage, *parents(population, rng), rng)
            offspring.append(grown_from(child, mutate=rng.random() < MUTATION_RATE))
        population = sorted(offspring + population, key=lambda plan: plan.rank)[:POPULATION]
    return min(population, key=lambda plan: plan.rank).spots


def parents(population: list[Placement], rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Draw two plans to breed, each as likely as the inverse of its count of beacons."""
    weights = 1 / np.array([max(1, len(plan.spots)) for plan in population])
    a, b = rng.choice(len(population), 2, replace=False, p=weights / weights.sum())
    return population[a].spots, population[b].spots


def crossover(coverage: Coverage, a: Ints, b: Ints, rng: np.random.Generator) -> Ints:
    """Make a child plan that takes each level from one parent, and some levels from each.

    The parent with fewer beacons on a level is the likelier to give it.
    """
    levels_a, levels_b, n = coverage.level_of(a), coverage.level_of(b), coverage.n_levels
    count_a, count_b = (np.bincount(levels, minlength=n) + 1e-9 for levels in (levels_a, levels_b))
    from_a = rng.random(n) < count_b / (count_a + count_b)
    if n > 1 and from_a.all() == from_a.any():
        from_a[rng.integers(n)] ^= True
    return np.union1d(a[from_a[levels_a]], b[~from_a[levels_b]])
