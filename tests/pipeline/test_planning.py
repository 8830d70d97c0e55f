import itertools
import math
import subprocess
import sys

import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.models import booth, building, codes, house, level, random_building, warning


def closest_pair_m(plan):
    return min(
        math.dist((a.x, a.y), (b.x, b.y))
        for a, b in itertools.combinations(plan.beacons, 2)
        if a.level == b.level
    )


@pytest.mark.parametrize("wanted", [1, 3, 5])
def test_an_open_hall_needs_as_many_beacons_as_must_be_heard(wanted):
    plan = beaconplan.plan(building(level(box(0, 0, 20, 15))), Settings(min_beacons=wanted))
    assert (len(plan.beacons), plan.covered) == (wanted, True)
    assert {beacon.height for beacon in plan.beacons} == {2.65}


@pytest.mark.slow
def test_a_booth_too_small_for_three_is_reported_with_a_remedy():
    model, inside = booth(1.6)
    plan = beaconplan.plan(model)
    assert not plan.covered
    assert closest_pair_m(plan) >= 3
    assert 0 < plan.uncovered_m2 <= inside.area
    assert all(inside.contains(gap.shape) and 1 <= gap.heard < 3 for gap in plan.uncovered)
    assert "glass nearby, 2.0 m" in warning(plan, "shortfall").text
    assert beaconplan.plan(model, Settings(spacing=0.5)).covered


@pytest.mark.slow
def test_finer_spots_find_the_corners_of_a_booth_that_just_holds_three():
    # Three points 3 m apart need a square of 2.9 m; this one leaves 3.1 m clear of the glass.
    plan = beaconplan.plan(booth(3.4)[0])
    assert plan.covered
    assert closest_pair_m(plan) >= 3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_beacons_are_spaced_and_in_free_space(seed):
    model = random_building(seed)
    plan = beaconplan.plan(model, Settings(seed=seed))
    assert closest_pair_m(plan) >= 3
    assert len({beacon.id for beacon in plan.beacons}) == len(plan.beacons)
    for beacon in plan.beacons:
        point, floor = shapely.Point(beacon.x, beacon.y), model.levels[beacon.level]
        assert floor.rooms[0].shape.contains(point)
        assert not any(obstacle.shape.dwithin(point, 0.1) for obstacle in floor.obstacles)


@pytest.mark.slow
def test_the_same_seed_gives_the_same_plan():
    first, again = (beaconplan.plan(random_building(5), Settings(seed=3)) for _ in range(2))
    assert first.beacons == again.beacons


@pytest.mark.slow
def test_other_floors_help_unless_same_floor_is_set():
    tower = building(*(level(box(0, 0, 1, 1), (), 3.0 * i) for i in range(3)))
    plan = beaconplan.plan(tower, Settings(min_beacons=1))
    assert [beacon.level for beacon in plan.beacons] == [1]
    assert len(beaconplan.plan(tower, Settings(min_beacons=1, same_floor=True)).beacons) == 3


def test_a_floor_with_nowhere_to_hang_a_beacon_is_all_short():
    plan = beaconplan.plan(building(level(box(0, 0, 4, 3), no_mount=box(0, 0, 4, 3))))
    assert (plan.beacons, round(plan.uncovered_m2)) == ((), 12)


def test_a_room_lost_to_coarse_pixels_is_named():
    walls = [(box(-0.2, 0, 0, 9), "solid"), (box(0.9, 0, 1.1, 9), "solid")]
    plan = beaconplan.plan(building(level(box(0, 0, 0.9, 9), walls)), Settings(pixel=1.0))
    assert "'Hall'" in warning(plan, "pixel_too_coarse").text


def test_plan_keeps_the_settings_that_a_building_was_read_with(read):
    model = read(house(), min_beacons=2, anchor=(8, 50))
    assert len(beaconplan.plan(model).beacons) == 2
    plan = beaconplan.plan(model, Settings(min_beacons=1))
    assert (len(plan.beacons), plan.settings.anchor, codes(plan)) == (1, (8, 50), set())
    with pytest.raises(InputError, match="anchor takes effect when reading"):
        beaconplan.plan(model, Settings(anchor=(9, 50)))


def test_every_public_name_resolves_and_help_loads_nothing_heavy():
    assert all(getattr(beaconplan, name) for name in beaconplan.__all__)
    script = (
        "import sys, beaconplan.cli as c; c.main(['plan', '--help'], standalone_mode=False);"
        "print(sorted({'numpy', 'pydantic', 'ifcopenshell', 'rich'} & set(sys.modules)))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert printed.splitlines()[-1] == b"[]"


@pytest.mark.slow
def test_spacing_counts_in_the_bound():
    # One beacon in the middle is heard everywhere through the wall, but three do not fit there.
    wall = box(0, 3.4, 4, 3.6), "solid"
    model = building(level(box(0, 0, 4, 7), [wall]))
    assert beaconplan.plan(model, Settings(spacing=0)).lower_bound == 3
    plan = beaconplan.plan(model)
    assert 3 < plan.lower_bound <= len(plan.beacons)
