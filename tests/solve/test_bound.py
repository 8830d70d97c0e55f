import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.covering.layout import GridLayout
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.solve.auto import auto
from beaconplan.solve.beacon_set import served
from beaconplan.solve.bound import plan_bound, proven_by
from beaconplan.solve.paper.cp_sat import solve_model
from beaconplan.solve.pricing import UNIT, Sums
from beaconplan.solve.relaxation import Relaxation
from beaconplan.solve.run import Run
from tests.support.models import building, level, random_building
from tests.support.problems import Puzzle, as_sets, lists


def members(sets, size):
    """A matrix with a line for each set of cells."""
    matrix = np.zeros((len(sets), size), bool)
    for line, spans in zip(matrix, sets, strict=True):
        for first, end in spans.tolist():
            line[first:end] = True
    return matrix


def written_out(coverage, beacons):
    """All pixels as rows and as spots: who hears whom, the demands, and the spots."""
    demand, spots = served(coverage, beacons), np.flatnonzero(coverage.mountable).astype(np.int32)
    hears = members(coverage.reach(spots), len(demand)).T
    return hears[demand > 0], demand[demand > 0], spots


def on_a_thin_lattice(model, settings):
    """A coverage whose lattice leaves out most of the good spots, and a plan for it."""
    coverage = GridCoverage(rasterise(model, settings)[0], settings)
    coverage.lattice = coverage.lattice[::3]
    return coverage, auto(coverage, Run(effort=0))


@pytest.mark.parametrize("seed", range(10))
def test_the_relaxation_comes_to_the_linear_programmes_count(seed):
    puzzle, rng = Puzzle(seed), np.random.default_rng(seed)
    pairs = np.eye(70)[np.argwhere(np.triu(puzzle.close))].sum(axis=1)
    limits = np.r_[-puzzle.demand, np.ones(len(pairs))]
    relaxed = linprog(np.ones(70), np.r_[-1.0 * puzzle.hears, pairs], limits, bounds=(0, 1)).fun
    matrix = np.r_[puzzle.hears, pairs > 0]
    relaxation = Relaxation(
        lists(matrix), -limits, rng.permutation(len(matrix)), rng.permutation(70)
    )
    relaxation.improve(5000)
    assert relaxation.shares.sum() == pytest.approx(relaxed, rel=0.005)
    assert relaxation.worth() == pytest.approx(relaxation.prices @ matrix, abs=1e-4)
    assert relaxation.heard() == pytest.approx(matrix @ relaxation.shares, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_no_choice_of_pixels_on_a_tiny_grid_beats_the_bound(seed):
    settings = Settings(
        pixel=1.0, min_beacons=1 + seed % 2, spacing=[0, 1.5, 2.5][seed % 3], threshold_dbm=-69
    )
    wall = box(2.2 + seed % 4, 0, 2.4 + seed % 4, 1.5), ["masonry", "glass"][seed // 6]
    coverage, beacons = on_a_thin_lattice(building(level(box(0, 0, 8, 3), [wall])), settings)
    hears, demand, spots = written_out(coverage, beacons)
    xy = coverage.grid.locate(spots)[1]
    is_close = np.linalg.norm(xy[:, None] - xy, axis=2) < settings.spacing

    def is_enough(count):
        choices = np.array(list(itertools.combinations(range(len(spots)), count)))
        for one, other in itertools.combinations(range(count), 2):
            choices = choices[~is_close[choices[:, one], choices[:, other]]]
        return (hears.T[choices].sum(axis=1, dtype=np.int8) >= demand).all(axis=1).any()

    optimum = next(count for count in itertools.count(1) if is_enough(count))
    for effort in (0, 1):
        bound = plan_bound(coverage, beacons, beacons[:0], Run(effort=effort))
        assert 1 <= bound <= optimum <= len(beacons)
    assert bound >= optimum - 1


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_that_of_all_pixels_and_not_that_of_the_lattice(seed):
    settings = Settings(pixel=0.7, spacing=0, min_beacons=1, threshold_dbm=-66)
    coverage, beacons = on_a_thin_lattice(
        random_building(seed, floors=1, side=14, walls=6), settings
    )
    hears, demand, spots = written_out(coverage, beacons)
    on_all, on_lattice = (
        linprog(np.ones(own.sum()), -1.0 * hears[:, own], -demand, bounds=(0, 1)).fun
        for own in (spots >= 0, np.isin(spots, [*coverage.lattice, *beacons]))
    )
    bound = plan_bound(coverage, beacons, beacons[:0], Run())
    assert 0.95 * on_all <= bound <= math.ceil(on_all - 1e-7) < math.ceil(on_lattice)


def test_a_crowd_holds_one_beacon_and_so_does_a_block():
    settings = Settings(pixel=0.3)
    coverage = GridCoverage(rasterise(random_building(0, floors=2, side=9), settings)[0], settings)
    spots = np.flatnonzero(coverage.mountable).astype(np.int32)
    middles = np.int32([0, *spots[::97], len(coverage.demand) - 1])
    spans, firsts, ends = coverage.crowds(middles)
    crowds = [spans[first:end] for first, end in zip(firsts, ends, strict=True)]
    for crowd in members(crowds, len(coverage.demand)):
        cells = np.flatnonzero(crowd).astype(np.int32)
        assert len(cells) > 10
        assert coverage.distances(cells[:, None], cells, 100).max() < settings.spacing
    apart = spots[[0, np.argmax(coverage.distances(spots[0], spots, 0) >= settings.spacing)]]
    assert len(coverage.cheapest(apart, np.zeros(2, np.int64), coverage.crowd_m / 1.5)) == 2


@pytest.mark.parametrize("values", [{"mount": "both"}, {"model": "multiwall"}])
def test_the_bound_allows_for_all_that_a_hung_beacon_reaches(values):
    settings, model = Settings(pixel=0.4, **values), random_building(1, floors=2, side=16)
    layout = GridLayout(rasterise(model, settings)[0], model, [], settings, adding=True)
    coverage = layout.coverage
    spots, size = coverage.lattice[::40], len(coverage.demand)
    sure, best = (members(each.reach(spots), size) for each in (coverage, coverage.at_best()))
    real = members(layout.reception(layout.hang(spots)).spans, size)
    assert (sure <= real).all()
    assert (real <= best).all()
    assert sure.sum() < best.sum()


def test_prices_are_scaled_by_the_best_factor():
    worths = np.random.default_rng(0).integers(UNIT + 1, 2 * UNIT, 30)
    by_trial = max(
        scale * 12 - np.maximum(scale * worths / UNIT - 1, 0).sum()
        for scale in np.linspace(0.4, 1, 6001)
    )
    assert proven_by(12 * UNIT, worths) == pytest.approx(by_trial, abs=0.002)
    assert proven_by(12 * UNIT, worths[:0]) == 12


@pytest.mark.parametrize("seed", range(3))
def test_sums_over_spans_are_those_of_the_matrix(seed):
    rng, size = np.random.default_rng(seed), 3000
    sets = [
        np.sort(rng.choice(size + 1, 4, False)).reshape(2, 2).astype(np.int32) for _ in range(9)
    ]
    units, allowed = rng.integers(-UNIT // 4, UNIT, 9).astype(np.int32), rng.random(size) < 0.9
    sums, expected = Sums(size, as_sets(sets), units), units @ members(sets, size).astype(int)
    cells, found = sums.above(UNIT, allowed, peaks=False)
    assert cells.tolist() == np.flatnonzero(allowed & (expected > UNIT)).tolist()
    assert found.tolist() == expected[cells].tolist()
    peaks, tops = sums.above(UNIT, allowed, peaks=True)
    assert set(peaks) < set(cells)
    assert tops.max() == found.max()
    cells, lacks = sums.below(np.full(size, 2, np.int16), 0)
    assert lacks.tolist() == (2 * UNIT - expected[cells]).tolist()
    assert lacks.max() == 2 * UNIT - expected.min()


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
    assert "every pixel" in plan.bound_sites
