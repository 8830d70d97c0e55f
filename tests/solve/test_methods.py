"""Every solver, through the whole pipeline."""

import itertools
import math
import threading

import numpy as np
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.raster.pixels import coarsen, rasterise
from beaconplan.solve import run as run_module
from beaconplan.solve.beacon_set import BeaconSet, drop_spare
from beaconplan.solve.methods import method
from beaconplan.solve.paper import ea
from beaconplan.solve.run import Run
from tests.support import twin
from tests.support.models import booth, building, codes, level, random_building

SOLVERS = ["auto", "cop", "lns-r", "lns-u", "lns-cop", "lns-cop-r", "ea", "portfolio"]


def coverage_of(model, **values):
    settings = Settings(**values)
    return GridCoverage(rasterise(model, settings)[0], settings)


def is_spaced(plan):
    pairs = itertools.combinations(plan.beacons, 2)
    return all(math.dist((a.x, a.y), (b.x, b.y)) >= 3 for a, b in pairs if a.level == b.level)


@pytest.mark.parametrize("block", [None, 0.8])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_the_reported_shortfall_is_that_of_the_twin_on_all_pixels(solver, block):
    model = random_building(2, side=11, walls=4)
    settings = Settings(solver=solver, pixel=0.4, block=block, time_limit=1.5)
    plan = beaconplan.plan(model, settings)
    (grid,) = rasterise(model, settings)
    resistance = np.unique(list(settings.resistance.values()))[grid.link_model.grade]
    pixels = grid.frame.to_pixels(np.array([(b.x, b.y) for b in plan.beacons])).astype(int)
    beacons = [
        (b.level, row, column) for b, (column, row) in zip(plan.beacons, pixels, strict=True)
    ]
    short = sum(
        sum(twin.rssi(resistance, model.levels, settings, b, tuple(cell)) >= -90 for b in beacons)
        < 3
        for cell in np.argwhere(grid.required)
    )
    assert plan.uncovered_m2 == pytest.approx(short * 0.16)
    assert plan.uncovered_m2 < 0.02 * model.floor_area_m2
    assert is_spaced(plan)
    assert 6 <= plan.lower_bound <= len(plan.beacons)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_an_impossible_booth_costs_no_other_floor_and_no_spacing(solver):
    model, inside = booth(1.6)
    plan = beaconplan.plan(model, Settings(solver=solver, pixel=0.2, time_limit=1))
    assert plan.uncovered
    assert all(inside.contains(gap.shape) for gap in plan.uncovered)
    assert is_spaced(plan)


@pytest.mark.parametrize("solver", SOLVERS[:-1])
@pytest.mark.slow
def test_without_a_time_limit_a_seed_fixes_the_plan(solver):
    coverage = coverage_of(random_building(3, side=10, walls=4), pixel=0.5)
    first, again = (method(solver)(coverage, Run(seed=5, effort=0.05)) for _ in range(2))
    assert first.tolist() == again.tolist()


@pytest.mark.parametrize("solver", ["auto", "lns-r", "lns-u", "ea"])
@pytest.mark.slow
def test_a_search_ends_at_its_deadline_on_a_clock_that_only_ticks_when_read(solver, monkeypatch):
    coverage = coverage_of(random_building(3), pixel=0.25)
    ticks = itertools.count()
    monkeypatch.setattr(run_module, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    method(solver)(coverage, Run(deadline=600))
    assert 600 <= next(ticks) < 650


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_stopping_gives_a_checked_plan_long_before_the_time_limit(solver):
    stop = threading.Event()

    def progress(step, share):
        if (step, share) == ("Searching", 0):
            threading.Timer(0.3, stop.set).start()

    settings = Settings(solver=solver, pixel=0.25, time_limit=1e6)
    model = random_building(4, side=30, walls=25)
    plan = beaconplan.plan(model, settings, progress=progress, stop=stop)
    assert "interrupted" in codes(plan)
    assert plan.uncovered_m2 < 0.02 * plan.building.floor_area_m2
    assert is_spaced(plan)


@pytest.mark.parametrize("solver", ["cop", "lns-cop", "lns-cop-r"])
def test_a_model_too_large_for_memory_is_refused_with_the_remedy(solver):
    hall = building(level(box(0, 0, 40, 40)))
    with pytest.raises(InputError, match=r"million entries.*larger --block"):
        beaconplan.plan(hall, Settings(solver=solver, block=0.2))


def test_random_search_has_every_5_cm_pixel_as_a_spot_and_sweeps_only_those_it_uses():
    coverage = coverage_of(random_building(1), pixel=0.05)
    swept, reach = [], coverage.links.reach
    coverage.links.reach = lambda cells: swept.extend(cells) or reach(cells)
    beacons = method("lns-r")(coverage, Run(effort=0.02))
    assert not np.isin(beacons, coverage.lattice).all()
    assert len(swept) < coverage.allowed.sum() / 100


def test_blocks_take_the_highest_resistance_and_any_required_pixel():
    walls = [(box(2.02, 0, 2.04, 4), "glass"), (box(2.5, 0, 2.6, 4), "drywall")]
    (grid,) = rasterise(building(level(box(0, 0, 4, 4), walls)), Settings())
    blocks, middle = coarsen(grid, 10)
    assert blocks.link_model.grade[0, 1].tolist() == [0, 0, 3, 0, 0]
    assert blocks.required[0, 1].all()
    assert blocks.mountable[0, 1].tolist() == [True, True, False, True, False]
    assert grid.mountable.ravel()[middle[blocks.mountable.ravel()]].all()
    assert blocks.link_model.reach_px2[0, 0, 2:].tolist() == [23, 4]  # 4.89 m and 2.04 m, squared


def test_dropping_spare_beacons_leaves_each_one_needed():
    coverage = coverage_of(random_building(6), pixel=0.25)
    placed = BeaconSet(coverage)
    placed.add(coverage.lattice[::7])
    before = placed.placement()
    drop_spare(placed, np.random.default_rng(0))
    assert placed.placement().shortfall == before.shortfall
    for beacon in placed.beacons.reshape(-1, 1):
        placed.remove(beacon)
        assert placed.placement().shortfall > before.shortfall
        placed.add(beacon)


def test_crossover_takes_whole_levels_from_both_parents_and_favours_the_leaner():
    coverage = coverage_of(random_building(0, floors=3), pixel=0.5)
    by_level = [coverage.lattice[coverage.level_of(coverage.lattice) == i] for i in range(3)]
    lean, heavy = (
        np.concatenate([spots[part] for spots in by_level]) for part in (slice(2), slice(2, 10))
    )
    rng = np.random.default_rng(0)
    sizes = [len(ea.crossover(coverage, lean, heavy, rng)) for _ in range(200)]
    assert set(sizes) == {2 + 2 + 8, 2 + 8 + 8}
    assert sizes.count(12) > 160


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_a_level_with_nowhere_to_hang_a_beacon_does_not_stop_a_solver(solver):
    floor = box(0, 0, 8, 6)
    barred = level(floor, (), 9.0, no_mount=floor)
    settings = Settings(solver=solver, pixel=0.25, time_limit=0.5)
    assert beaconplan.plan(building(barred), settings).beacons == ()
    plan = beaconplan.plan(building(level(floor), barred), settings)
    assert (len(plan.beacons), {gap.level for gap in plan.uncovered}) == (3, {1})
