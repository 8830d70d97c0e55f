"""The route of a walk test, in a corridor with rooms on both sides."""

import csv
import math
from itertools import pairwise

import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.model.walk_route import minutes_of
from tests.support.models import building, level
from tests.support.walks import saved

WALLS = [(box(x, y, x + 0.1, y + 6), "drywall") for x in range(5, 30, 5) for y in (0, 9)]
OFFICE = building(level(box(0, 0, 30, 15), WALLS), level(box(0, 0, 30, 15), WALLS, 3.0))


def checked(folder, model, places, **settings):
    rows = (f"{z},{x},{y}" for z, x, y in places)
    listed = saved(folder / "list.csv", "\n".join(["level,x,y", *rows]))
    return beaconplan.check(model, listed, Settings(formats="csv,geojson", **settings))


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    places = [(z, x + 2.5, y) for z in (0, 1) for x in range(0, 30, 5) for y in (3, 12)]
    skipped = {"kind": "skip", "points": [(0, 0), (5, 0), (5, 6), (0, 6)]}
    return checked(tmp_path_factory.mktemp("route"), OFFICE, places, zone=skipped, pixel=0.5)


def test_each_beacon_has_points_near_it_and_all_floor_has_one(plan):
    assert [p.point for p in plan.route] == list(range(1, len(plan.route) + 1))
    assert [p.level for p in plan.route] == sorted(p.level for p in plan.route)
    for b in plan.beacons:
        own = [p for p in plan.route if b.id in p.tests]
        assert len(own) >= 3
        assert all(p.level == b.level and math.dist((p.x, p.y), (b.x, b.y)) < 12 for p in own)
    points = shapely.multipoints([(p.x, p.y) for p in plan.route if p.level == 0])
    assert points.buffer(5.5).contains(box(5, 0, 30, 15))
    assert not points.intersects(box(0, 0, 5, 6))
    assert min(points.distance(wall) for wall, _ in WALLS) >= 0.4


def test_the_way_is_short(plan):
    xy = [(p.x, p.y) for p in plan.route if p.level == 0]
    assert sum(math.dist(*leg) for leg in pairwise(xy)) < 5.5 * len(xy)


def test_a_large_floor_takes_an_hour_and_tests_every_beacon(tmp_path):
    places = [(0, x, y) for x in range(5, 100, 10) for y in range(5, 60, 10)]
    plan = checked(tmp_path, building(level(box(0, 0, 100, 60))), places, pixel=1)
    assert 50 < minutes_of([(p.x, p.y) for p in plan.route]) <= 60
    assert {name for p in plan.route for name in p.tests} == {b.id for b in plan.beacons}


def test_it_is_a_list_and_a_layer_and_replaces_no_log(plan, tmp_path):
    beaconplan.write(plan, tmp_path / "out")
    rows = csv.DictReader((tmp_path / "out/walk.csv").read_text("utf-8-sig").splitlines())
    written = [(int(r["point"]), int(r["level"]), float(r["x"]), float(r["z"])) for r in rows]
    assert written == [(p.point, p.level, p.x, 1.2 + 3 * p.level) for p in plan.route]
    assert list(plan.layer("walk")["point"]) == [p.point for p in plan.route]

    log = saved(tmp_path / "mine" / "walk.csv", "x,y,beacon,rssi")
    beaconplan.write(plan, log.parent)
    assert log.read_text() == "x,y,beacon,rssi"
    assert (log.parent / "walk.points.csv").read_bytes() == (tmp_path / "out/walk.csv").read_bytes()
