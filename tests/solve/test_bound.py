import math

import numpy as np
import pytest
from scipy.optimize import linprog
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.solve.bound import lower_bound
from beaconplan.solve.paper.cp_sat import solve_model
from beaconplan.solve.run import Budget, Run
from tests.models import building, level
from tests.problems import Puzzle, rows


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_the_linear_programmes_and_never_above_the_proven_optimum(seed):
    puzzle = Puzzle(seed)
    _, optimum = puzzle.optimum()
    relaxed = linprog(np.ones(70), -1.0 * puzzle.hears, -puzzle.demand, bounds=(0, 1)).fun
    whole = lower_bound(rows(puzzle.hears, puzzle.demand), 70, Budget(20_000))
    assert math.ceil(relaxed - 0.05) <= whole <= math.ceil(relaxed - 1e-7) <= optimum
    assert lower_bound(rows(puzzle.hears, puzzle.demand), 70, Budget(0)) <= whole
    assert lower_bound(rows(puzzle.hears[::4], puzzle.demand[::4]), 70, Budget(2000)) <= optimum


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_model_proves_the_same_optimum(seed):
    puzzle = Puzzle(seed)
    chosen, proven = solve_model(puzzle.problem(whole=True), np.zeros(0, np.int32), Run(), 20)
    assert proven
    assert (puzzle.check(chosen)[0].pixels, len(chosen)) == puzzle.optimum()
    assert puzzle.spaced(chosen)


@pytest.mark.parametrize("solver", ["auto", "lns-r"])
def test_two_halls_out_of_each_others_range_need_six_and_that_is_optimal(solver):
    halls = building(level(box(0, 0, 9, 9)), level(box(0, 0, 9, 9), (), 9.0))
    plan = beaconplan.plan(halls, Settings(solver=solver))
    assert (len(plan.beacons), plan.lower_bound, plan.optimal) == (6, 6, True)
    assert "lattice" in plan.bound_sites
