"""Plans for navigation and for rooms, and plans at given places."""

import json
import re
import threading

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.model.building import Level, Obstacle, Room
from beaconplan.pipeline.purposes import minimum_search
from tests.support.commands import invoke
from tests.support.models import building, house, level, random_building, warning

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


def test_an_accuracy_is_met_by_the_figure_that_holds_on_site(usual):
    wanted_m = round(0.85 * usual.simulated.error_p90_up_to_m, 1)
    assert usual.simulated.error_p90_m < wanted_m
    finer = planned(offices(), accuracy=wanted_m)
    assert finer.holds
    assert finer.simulated.error_p90_up_to_m <= wanted_m
    assert len(finer.beacons) > len(usual.beacons)


def test_an_accuracy_out_of_reach_names_one_that_can_be_had():
    hopeless = planned(offices(2), accuracy=0.5)
    assert not hopeless.holds
    offered = re.search(r"--accuracy ([\d.]+) is", warning(hopeless, "accuracy_missed").text)
    modest = planned(offices(2), accuracy=float(offered[1]))
    assert modest.holds
    assert len(modest.beacons) <= len(hopeless.beacons) + 1


def test_rooms_are_named_rightly_from_five_seconds():
    plan = planned(offices(3, "masonry"), purpose="rooms")
    assert plan.holds
    assert plan.simulated.right_room_5s_share >= 0.95
    assert plan.simulated.right_room_share < plan.simulated.right_room_5s_share


def test_a_floor_without_rooms_has_no_share_of_right_rooms(tmp_path):
    model = house(spaces=False).save(tmp_path / "bare.ifc")
    done = invoke(f"plan {model} -o {tmp_path / 'out'} --purpose rooms --formats report")
    simulated = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["simulated"]
    assert (simulated["right_room_share"], simulated["right_room_5s_share"]) == (None, None)
    assert "right room" not in (done.output + (tmp_path / "out/report.html").read_text()).lower()
    assert done.exit_code == 3
    assert "not divided into rooms" in done.output


@pytest.mark.parametrize("seed", range(3))
def test_a_budget_that_suffices_serves_and_more_never_does_clearly_worse(seed):
    model = random_building(seed, floors=1 + seed % 2, side=20.0, walls=10)
    asked = {"seed": seed, "power_dbm": -66, "pixel": 0.25}
    free = planned(model, **asked)
    count, shares = len(free.beacons), []
    assert free.holds
    for budget in (count // 2, count - 2, count - 1, count, count + 2):
        plan = planned(model, max_beacons=budget, **asked)
        assert len(plan.beacons) == min(budget, count)
        assert plan.holds or budget < count
        shares.append(plan.simulated.heard_share)
        if not plan.holds:
            advice = " ".join(notice.advice for notice in plan.warnings)
            assert "The budget is the cause" in advice
            assert f"Without it, {count} beacons" in advice
    assert np.diff(shares).min() > -0.01


def test_a_budget_that_does_not_bind_is_not_blamed():
    plan = planned(offices(2), accuracy=0.5, max_beacons=500)
    assert "budget" not in warning(plan, "accuracy_missed").text


@pytest.mark.parametrize("asked", [{"accuracy": 6.0}, {"purpose": "rooms"}])
def test_a_choice_among_candidates_honours_the_aims(lamps, asked):
    free = planned(offices(material="masonry"), candidates=lamps[0], spacing=0, **asked)
    assert free.holds
    for budget in (len(free.beacons), len(free.beacons) + 3):
        assert planned(
            offices(material="masonry"), candidates=lamps[0], spacing=0, max_beacons=budget, **asked
        ).holds


def test_a_stopped_search_says_so_and_keeps_to_its_budget():
    stop = threading.Event()
    stop.set()
    settings = Settings(purpose="navigation", pixel=0.2, accuracy=3, max_beacons=4)
    for plan in (
        beaconplan.plan(offices(), settings, stop=stop),
        beaconplan.plan(offices(), settings.under({"time_limit": 1e-3})),
    ):
        assert len(plan.beacons) == 4
        assert "was stopped" in warning(plan, "interrupted").text
        assert "was stopped" in warning(plan, "accuracy_missed").text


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
