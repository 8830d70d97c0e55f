"""Plans for navigation and for rooms, and plans at given places."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.model.building import Level, Obstacle, Room
from beaconplan.pipeline.purposes import minimum_search
from tests.support.commands import invoke
from tests.support.models import building, codes, house, level

pytestmark = pytest.mark.slow


def offices(count=6, material="drywall", ceiling_m=2.7):
    """A row of rooms, each 6 by 10 m."""
    rooms = [
        Room(box(6 * i + 0.1, 0, 6 * i + 5.9, 10), f"Room {i}", 0, ceiling_m) for i in range(count)
    ]
    walls = [Obstacle(box(6 * i - 0.1, 0, 6 * i + 0.1, 10), material) for i in range(count + 1)]
    return building(Level("Ground", 0.0, tuple(rooms), tuple(walls)))


def planned(model, /, **more):
    return beaconplan.plan(model, Settings(**{"purpose": "navigation", "pixel": 0.2} | more))


def places(plan):
    return sorted((b.x, b.y) for b in plan.beacons)


@pytest.fixture(scope="module")
def usual():
    return planned(offices())


def test_navigation_meets_its_reliability_and_keeps_the_spacing(usual):
    assert usual.holds
    assert usual.simulated.heard_share >= 0.97
    assert min(room.heard_share for room in usual.simulation.rooms) >= 0.79
    assert pdist(places(usual)).min() >= 3
    assert places(planned(offices())) == places(usual)


def test_a_check_gives_the_figures_of_the_plan(usual, tmp_path):
    beaconplan.write(usual, tmp_path)
    settings = Settings.from_toml(tmp_path / "plan.toml")
    again = beaconplan.check(offices(), tmp_path / "beacons.csv", settings)
    assert again.holds
    assert again.simulated == pytest.approx(usual.simulated, abs=1e-3)
    simulated = json.loads((tmp_path / "summary.json").read_text("utf-8"))["simulated"]
    curve = sorted((each["beacons"], each["heard_share"]) for each in simulated["curve"])
    assert curve[0][1] < simulated["heard_share"] < curve[-1][1]


def test_less_reliability_and_lighter_walls_take_fewer_beacons(usual):
    assert len(planned(offices(), reliability=80).beacons) < len(usual.beacons)
    assert len(planned(offices(), model="multiwall", loss={"drywall": 12}).beacons) > len(
        usual.beacons
    )


def test_an_accuracy_adds_beacons_or_says_what_is_reached(usual):
    wanted_m = round(0.85 * usual.simulated.error_p90_m, 1)
    finer = planned(offices(), accuracy=wanted_m)
    assert finer.holds
    assert finer.simulated.error_p90_m <= wanted_m
    assert len(finer.beacons) > len(usual.beacons)
    hopeless = planned(offices(2), accuracy=0.5)
    assert not hopeless.holds
    assert "accuracy_missed" in codes(hopeless)


def test_rooms_are_named_rightly():
    plan = planned(offices(3, "masonry"), purpose="rooms")
    assert plan.holds
    assert plan.simulated.right_room_share >= 0.95


def test_a_budget_is_kept_and_its_cost_is_told():
    plan = planned(offices(), max_beacons=5)
    assert len(plan.beacons) == 5
    assert not plan.holds
    assert "unreliable" in codes(plan)


def test_zones_and_kept_beacons_are_respected(tmp_path):
    (tmp_path / "kept.csv").write_text("id,x,y\nOld,9,5\n")
    plan = planned(offices(), keep=tmp_path / "kept.csv", zone="no-mount:Room 3")
    assert plan.holds
    assert [(b.id, b.x, b.y) for b in plan.beacons if b.existing] == [("Old", 9, 5)]
    assert "Room 3" not in {b.room for b in plan.beacons}
    assert pdist(places(plan)).min() >= 3


def test_a_walled_off_corner_of_a_large_room_is_not_left_dark():
    walls = [(box(36, 0, 36.3, 4), "metal"), (box(36, 4, 39.1, 4.3), "metal")]
    plan = planned(building(level(box(0, 0, 40, 20), walls)))
    assert plan.holds
    (corner,) = (room for room in plan.simulation.rooms if "near x 38, y 2" in room.room)
    assert corner.area_m2 == pytest.approx(15, abs=2)
    assert corner.heard_share >= 0.79
    assert any(b.x > 36 and b.y < 4.3 for b in plan.beacons)


def test_under_a_high_ceiling_beacons_go_on_the_walls():
    plan = planned(offices(3, ceiling_m=9))
    assert plan.holds
    assert {b.mounting for b in plan.beacons} == {"wall"}
    assert max(b.height for b in plan.beacons) <= 4


@pytest.fixture
def lamps(tmp_path):
    rows = [f"Lamp,{x},{y},2.6" for x in np.arange(1.5, 36, 3) for y in (1.5, 5, 8.5)]
    (tmp_path / "lamps.csv").write_text("\n".join(["id,x,y,height", *rows]))
    return tmp_path / "lamps.csv", {tuple(map(float, row.split(",")[1:3])) for row in rows}


@pytest.mark.parametrize("purpose", ["minimum", "navigation"])
def test_beacons_go_only_at_the_candidates(lamps, purpose):
    plan = planned(offices(), purpose=purpose, candidates=lamps[0], spacing=2)
    assert plan.holds
    assert set(places(plan)) < lamps[1]
    assert {b.height for b in plan.beacons} == {2.6}


def test_a_budget_chooses_that_many_candidates(lamps):
    assert len(planned(offices(), candidates=lamps[0], max_beacons=20, spacing=0).beacons) == 20


def test_the_minimum_is_spread_at_the_same_count(monkeypatch):
    hall = building(level(box(0, 0, 30, 20)))
    plan = planned(hall, purpose="minimum")
    monkeypatch.setattr(minimum_search, "spread", lambda _coverage, beacons, *_: beacons)
    plain = planned(hall, purpose="minimum")
    assert plan.covered
    assert len(plan.beacons) == len(plain.beacons)
    assert pdist(places(plan)).min() > max(12, pdist(places(plain)).min())


def test_options_of_the_minimum_are_refused():
    with pytest.raises(InputError, match="coverage"):
        planned(offices(1), coverage=95)


def test_the_command_calls_its_figures_simulated(tmp_path):
    model = house().save(tmp_path / "house.ifc")
    done = invoke(f"plan {model} -o {tmp_path / 'out'} --purpose navigation --formats csv")
    assert done.exit_code == 0
    assert "On simulated sites" in done.output
