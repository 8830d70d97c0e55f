import math

import numpy as np
import pytest
from scipy.optimize import linprog
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.grid.coverage import GridCoverage
from beaconplan.grid.pixels import rasterise
from beaconplan.solve.auto import auto
from beaconplan.solve.bound import lower_bound, plan_bound
from beaconplan.solve.paper.cp_sat import solve_model
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import Sample
from tests.support.models import building, level, random_building
from tests.support.problems import Puzzle, lists, rows


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_the_linear_programmes_and_never_above_the_proven_optimum(seed):
    puzzle = Puzzle(seed)
    _, optimum = puzzle.optimum()
    pairs = np.eye(70)[np.argwhere(np.triu(puzzle.close))].sum(axis=1)
    limits = np.r_[-puzzle.demand, np.ones(len(pairs))]
    relaxed = linprog(np.ones(70), np.r_[-1.0 * puzzle.hears, pairs], limits, bounds=(0, 1)).fun

    def bound(every, steps):
        sample = rows(puzzle.hears[::every], puzzle.demand[::every])
        return lower_bound(sample, lists(pairs > 0), 70, Budget(steps))

    assert math.ceil(relaxed - 0.05) <= bound(1, 20_000) <= math.ceil(relaxed - 1e-7) <= optimum
    assert bound(1, 0) <= bound(1, 20_000)
    assert bound(4, 2000) <= optimum


@pytest.mark.parametrize("seed", range(4))
def test_a_plans_bound_is_not_above_the_optimum_on_its_sites_for_all_pixels(seed):
    settings = Settings(pixel=0.7)
    model = random_building(seed, floors=1, side=12, walls=6)
    coverage = GridCoverage(rasterise(model, settings)[0], settings)
    beacons = auto(coverage, Run(effort=0.1))
    sample = Sample(coverage, coverage.demand, np.flatnonzero(coverage.demand).astype(np.int32))
    sample.placed.add(beacons)
    sample = sample.settled()
    problem = sample.pose(np.union1d(coverage.lattice, beacons))
    chosen, proven = solve_model(problem, sample.places_of(beacons), Run(), 60)
    assert proven
    assert 3 <= plan_bound(coverage, beacons, beacons[:0], Run()) <= len(chosen) <= len(beacons)
    crowds = coverage.crowds(sample.sites)
    for crowd in map(crowds.at, range(len(crowds.start) - 1)):
        assert all(set(crowd) <= {site, *problem.conflicts.at(site)} for site in crowd)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_model_proves_the_same_optimum(seed):
    puzzle = Puzzle(seed)
    chosen, proven = solve_model(puzzle.problem(whole=True), np.zeros(0, np.int32), Run(), 20)
    assert proven
    assert (puzzle.check(chosen)[0].pixels, len(chosen)) == puzzle.optimum()
    assert puzzle.spaced(chosen)


@pytest.mark.parametrize("solver", ["auto", "lns-r"])
@pytest.mark.slow
def test_two_halls_out_of_each_others_range_need_six_and_that_is_optimal(solver):
    halls = building(level(box(0, 0, 9, 9)), level(box(0, 0, 9, 9), (), 9.0))
    plan = beaconplan.plan(halls, Settings(solver=solver))
    assert (len(plan.beacons), plan.lower_bound, plan.optimal) == (6, 6, True)
    assert "lattice" in plan.bound_sites
