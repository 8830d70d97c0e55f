import numpy as np
import pytest

import beaconplan
from beaconplan import Settings
from beaconplan.grid.covering import coverage as grid_coverage
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.model.coverage import NO_CELLS
from beaconplan.runtime.cores import using
from beaconplan.runtime.parallel import in_parallel
from beaconplan.solve import auto
from beaconplan.solve.cover import least_shortfall
from beaconplan.solve.district import search
from beaconplan.solve.run import Run
from beaconplan.solve.sample import Sample, first_rows
from samples.office import draw_office
from tests.support.models import random_building


@pytest.fixture
def coverage():
    settings = Settings(pixel=0.4, threshold_dbm=-76)
    return GridCoverage(rasterise(random_building(2, floors=2, side=24), settings)[0], settings)


def first_cover(coverage, seed=0):
    sample = Sample(coverage, coverage.demand, first_rows(coverage, coverage.demand))
    return least_shortfall(coverage, sample, NO_CELLS, Run(seed))


def test_districts_in_flight_share_no_beacon_and_taking_them_back_costs_no_cell(
    coverage, monkeypatch
):
    monkeypatch.setattr(auto, "DISTRICT_BEACONS", (6, 12))
    start = first_cover(coverage).spots
    before = np.minimum(coverage.links.count_heard(start), coverage.demand)
    rows = first_rows(coverage, coverage.demand)
    plan = auto.BestPlan(coverage, start, rows, np.random.default_rng(0))
    for _ in range(3):
        flying = []
        for _ in range(3):
            flying.append(plan.next_district(flying))
        held = np.concatenate([district.beacons for district in flying])
        assert len(set(held)) == len(held) >= 9
        for district in flying:
            plan.take(district, search(coverage, district, Run()))
            assert (coverage.links.count_heard(plan.beacons) >= before).all()
            assert not len(coverage.conflicts(plan.beacons).items)
    assert len(plan.beacons) < len(start)


def test_a_plan_starts_without_the_beacons_that_no_cell_needs(coverage):
    start = first_cover(coverage).spots

    def served(beacons):
        return np.minimum(coverage.links.count_heard(beacons), coverage.demand).sum()

    kept = auto.BestPlan(coverage, start, NO_CELLS, np.random.default_rng(0)).beacons
    assert set(kept) < set(start)
    assert served(kept) == served(start)
    assert all(served(np.delete(kept, i)) < served(kept) for i in range(len(kept)))


def test_threads_get_true_reaches_from_a_cache_that_keeps_filling_up(coverage, monkeypatch):
    monkeypatch.setattr(grid_coverage, "CACHE_BYTES", 20_000)
    asked = np.random.default_rng(0).choice(coverage.lattice[:300], (40, 25))
    with using(4):
        found = in_parallel(coverage.reach, asked)
    for cells, reaches in zip(asked, found, strict=True):
        assert [s.tolist() for s in reaches] == [s.tolist() for s in coverage.links.reach(cells)]


@pytest.mark.slow
def test_small_rooms_that_hold_three_beacons_only_in_their_corners_are_covered(tmp_path):
    settings = Settings(model="multiwall")
    building = beaconplan.read(draw_office().save(tmp_path / "office.ifc"))
    coverage = GridCoverage(rasterise(building, settings)[0], settings)
    assert [first_cover(coverage, seed).shortfall.pixels for seed in range(3)] == [0, 0, 0]
