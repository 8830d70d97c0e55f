"""The placement rules, in plans and in checks."""

import json
from dataclasses import replace

import pytest
import shapely
from shapely import Point, box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.common.transitions import with_transitions
from beaconplan.model.building import Level, Obstacle, Room
from beaconplan.model.placement import Breach
from beaconplan.pipeline.live import LiveCheck
from tests.support.models import building, codes, warning

ROOMS = {
    "Corridor": box(0.1, 0.1, 23.9, 2.9),
    "Stair A": box(0.1, 3.1, 3.9, 8.9),
    "Office 1": box(4.1, 3.1, 9.9, 8.9),
    "WC": box(10.1, 3.1, 13.9, 8.9),
    "Server room": box(14.1, 3.1, 17.9, 8.9),
    "Office 2": box(18.1, 3.1, 23.9, 8.9),
}
FLIGHTS, DUCT = box(0.1, 5, 3.9, 8.9), box(6, 1.3, 9, 1.7)


def floor(material="drywall"):
    """A corridor with a street door at its east end, and five rooms along it."""
    doors = [box(1.5, 2.9, 2.5, 3.1), box(23.9, 1, 24.1, 2)]
    walls = box(-0.1, -0.1, 24.1, 9.1) - shapely.union_all([*ROOMS.values(), *doors])
    obstacles = (Obstacle(walls, material), *(Obstacle(door, "wood", "door") for door in doors))
    rooms = tuple(Room(shape, name, 0, 2.7, name) for name, shape in ROOMS.items())
    level = Level("Ground", 0.0, rooms, obstacles, flights=FLIGHTS, ducts=DUCT)
    return with_transitions(building(level))


def asking(**more):
    return Settings(**{"purpose": "navigation", "pixel": 0.2} | more)


def planned(model=None, /, **more):
    return beaconplan.plan(model or floor(), asking(**more))


def listed(folder, **places):
    rows = (f"{name},{x},{y}" for name, (x, y) in places.items())
    (folder / "list.csv").write_text("\n".join(["id,x,y", *rows]))
    return folder / "list.csv"


def served(plan):
    return {each.transition.kind.value: each.beacon for each in plan.placement.transitions}


@pytest.fixture(scope="module")
def ruled():
    return planned()


@pytest.fixture(scope="module")
def plain():
    return planned(rules={"enabled": False})


def test_a_plan_keeps_the_rules_at_little_cost(ruled, plain):
    by_reason = {beacon.reason: beacon for beacon in ruled.beacons}
    assert by_reason["At the stair"].room == "Stair A"
    assert Point(23.9, 1.5).distance(Point(by_reason["At the entrance"].x, 1.5)) < 2
    assert not {"WC", "Server room"} & {beacon.room for beacon in ruled.beacons}
    for beacon in ruled.beacons:
        point = Point(beacon.x, beacon.y)
        assert beacon.reason
        assert beacon.room != "Stair A" or FLIGHTS.distance(point) >= 0.5
        if beacon.mounting != "wall":
            assert ROOMS[beacon.room].exterior.distance(point) >= 0.5
            assert DUCT.distance(point) >= 1
    assert ruled.holds
    assert not any(code.startswith("rule") for code in codes(ruled))
    assert len(ruled.beacons) - 2 <= 1.1 * len(plain.beacons)
    assert plain.placement is None


def test_the_minimum_knows_no_rules_but_gives_reasons():
    usual = planned(purpose="minimum")
    bare = building(replace(floor().levels[0], transitions=(), flights=shapely.Polygon()))
    assert usual.beacons == planned(bare, purpose="minimum").beacons
    assert usual.placement is None
    assert all(beacon.reason for beacon in usual.beacons)


def test_a_room_to_avoid_gets_a_beacon_if_nothing_else_will_do():
    plan = planned(floor("concrete"), loss={"concrete": 40}, spacing=2)
    assert plan.holds
    assert {"WC", "Server room"} <= {beacon.room for beacon in plan.beacons}
    assert "Needed for this room" in {b.reason for b in plan.beacons if b.room == "WC"}
    assert any(w.code == "rule_yielded" and "in toilets" in w.text for w in plan.warnings)
    assert "rule_broken" not in codes(plan)


def test_a_check_warns_of_each_broken_rule_and_keeps_its_verdict(tmp_path):
    places = {"Steps": (2, 7), "Loo": (12, 6), "Duct": (7, 1), "Edge": (15, 0.4), "On": (4.14, 4)}
    path = listed(tmp_path, **places, A=(8, 6), B=(21, 6), C=(18.5, 1.5), D=(11, 1.5), E=(3, 1.5))
    checked = beaconplan.check(floor(), path, asking(reliability=90, spacing=1))
    assert checked.placement.breaches == {
        Breach.OVER_FLIGHT: ("Steps",),
        Breach.NEAR_METAL: ("Duct",),
        Breach.NEAR_WALL: ("Edge",),
        Breach.AVOIDED_ROOM: ("Loo",),
    }
    assert served(checked) == {"stair": "Steps", "entrance": None}
    broken = [notice for notice in checked.warnings if notice.code == "rule_broken"]
    assert len(broken) == 5
    assert checked.holds
    live = LiveCheck(floor(), (), checked.settings).verdict(checked.beacons, 0)
    assert (live.holds, live.warnings) == (True, broken)


def test_no_ladder_stands_right_beside_a_flight_but_behind_a_wall(tmp_path):
    model = building(replace(floor().levels[0], flights=box(2.8, 5, 3.8, 8.9)))
    places = {"Wall": (3.86, 7), "Foot": (3.2, 4.7), "Behind": (4.14, 7), "Clear": (2, 6)}
    checked = beaconplan.check(model, listed(tmp_path, **places), asking())
    assert checked.placement.breaches == {Breach.OVER_FLIGHT: ("Wall", "Foot")}


def test_weak_beacons_that_fill_the_floor_are_told_to_come_closer():
    plan = planned(product={"tx_power_dbm": -24}, pixel=0.4)
    advice = warning(plan, "unreliable").advice
    assert advice.startswith("The spacing is the limit, as hardly another beacon fits 3 m")
    assert "raise tx_power_dbm in [product]" in advice
    assert "--power-dbm" not in advice


def test_no_ladder_stands_at_the_edge_of_a_void_but_behind_a_wall(tmp_path):
    well, shaft = box(4, 4, 8, 8), box(14, 4, 16, 6)
    lining = Obstacle(shaft.buffer(0.2, join_style="mitre") - shaft, "concrete")
    lower = Level("Ground", 0.0, (Room(box(0, 0, 20, 12), "Hall", 0, 2.7),), ())
    gallery = Room(box(0, 0, 20, 12) - well - shaft - lining.shape, "Gallery", 3, 5.7)
    model = building(lower, Level("First", 3.0, (gallery,), (lining,)))
    rows = "id,x,y,level\nEdge,8.7,6,1\nClear,6,9.2,1\nWalled,16.8,5,1\nBelow,8.7,6,0"
    (tmp_path / "list.csv").write_text(rows)
    checked = beaconplan.check(model, tmp_path / "list.csv", asking(pixel=0.4))
    assert checked.placement.breaches == {Breach.NEAR_VOID: ("Edge",)}
    assert "'Ground', 'First'" in warning(checked, "stairs_not_found").text


@pytest.mark.parametrize(("is_assumed", "mounting"), [(True, "wall"), (False, "ceiling")])
def test_a_hall_of_unknown_height_has_its_beacons_on_the_walls(is_assumed, mounting):
    hall = Room(box(0, 0, 24, 12), "Concourse", 0, 2.7, ceiling_assumed=is_assumed)
    walls = Obstacle(hall.shape.buffer(0.3, join_style="mitre") - hall.shape, "masonry")
    plan = planned(with_transitions(building(Level("Ground", 0.0, (hall,), (walls,)))), pixel=0.4)
    assert plan.holds
    assert {beacon.mounting for beacon in plan.beacons} == {mounting}


def test_a_kept_beacon_serves_a_stair_and_zones_outrank_the_rules(tmp_path):
    barred = {"kind": "no-mount", "points": [[18, 0], [25, 0], [25, 3], [18, 3]]}
    plan = planned(keep=listed(tmp_path, Old=(2, 4)), zone=barred)
    assert served(plan) == {"stair": "Old", "entrance": None}
    assert "the entrance 'Corridor' at 23.9, 1.5" in warning(plan, "rule_broken").text
    assert plan.holds
    assert list(served(planned(zone="skip:Stair A"))) == ["entrance"]


def test_among_candidates_the_rules_choose(tmp_path):
    lamps = {f"L{x}-{y}": (x, y) for x in range(2, 24, 2) for y in (1.5, 4, 7)}
    plan = planned(candidates=listed(tmp_path, **lamps), spacing=1)
    assert served(plan) == {"stair": "L2-4", "entrance": "L22-1.5"}
    assert not plan.placement.breaches


def test_a_budget_that_serves_without_the_rules_serves_with_them(ruled, plain):
    assert planned(max_beacons=len(ruled.beacons)).beacons == ruled.beacons
    tight = planned(max_beacons=len(plain.beacons))
    assert tight.holds
    assert len(tight.beacons) <= len(plain.beacons)
    assert len(planned(max_beacons=1).beacons) == 1


def test_the_users_own_places_count_and_are_stored(tmp_path):
    rules = {
        "lifts": {"at": [12, 2.5], "level": "ground", "name": "Goods lift"},
        "stairs": ["Ofice 2"],
        "avoid": "office*",
        "ignore": ["Office 2", {"at": [23.5, 1.5]}],
    }
    plan = planned(rules=rules, formats="csv")
    assert set(served(plan)) == {"stair", "lift"}
    assert "At the lift lobby: Goods lift" in {beacon.reason for beacon in plan.beacons}
    assert "did you mean 'Office 2'" in warning(plan, "rule_unused").text
    beaconplan.write(plan, tmp_path)
    assert Settings.from_toml(tmp_path / "plan.toml").rules == plan.settings.rules
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert [each["beacon"] for each in summary["transitions"]] == list(served(plan).values())
    avoided = {each["name"]: each["use"] for each in summary["avoided_rooms"]}
    assert avoided == {"Office 1": "listed", "WC": "toilet", "Server room": "plant"}


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"stair": "A"}, "did you mean 'stairs'"),
        ({"lifts": [[1, 2]]}, "at = "),
        ({"avoid": {"level": 0}}, "one of room and at"),
        ({"avoid": " "}, "is empty"),
        ({"wall_clearance": -1}, "wall_clearance"),
        ({"enabled": "no"}, "true or false"),
    ],
)
def test_a_wrong_rule_is_refused(rules, words):
    with pytest.raises(InputError, match=words):
        Settings(rules=rules)


def test_a_plan_from_before_the_rules_is_held_to_them_only_if_asked(tmp_path):
    path = listed(tmp_path, Steps=(2, 7))
    summary = {"version": "0.2.0", "files": [path.name], "settings": {"purpose": "navigation"}}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert beaconplan.check(floor(), path, asking()).placement is None
    assert "rule_broken" in codes(beaconplan.check(floor(), path, asking(rules={"enabled": True})))


def test_with_nowhere_to_hang_a_beacon_the_rules_only_warn():
    plan = planned(zone="no-mount:*")
    assert (plan.beacons, served(plan)) == ((), {"stair": None, "entrance": None})
