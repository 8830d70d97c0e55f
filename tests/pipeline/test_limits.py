"""Zones, mounting and money, each by what it does to the plan."""

import json

import numpy as np
import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.layouts import at
from tests.support.models import (
    building,
    codes,
    house,
    level,
    random_building,
    row_of_rooms,
    warning,
)

ROOMS = row_of_rooms(4)


def zones_file(path, model, *zones):
    features = [
        {
            "type": "Feature",
            "properties": values,
            "geometry": shapely.transform(shape, model.georeference.to_lonlat).__geo_interface__,
        }
        for shape, values in zones
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def points(plan):
    return shapely.points([(beacon.x, beacon.y) for beacon in plan.beacons])


@pytest.fixture(scope="module")
def plain():
    return beaconplan.plan(ROOMS)


@pytest.mark.slow
def test_skipped_rooms_need_nothing(plain):
    plan = beaconplan.plan(ROOMS, Settings(zone=["skip:1", {"kind": "Skip", "room": "2 OFF*"}]))
    assert plan.holds
    assert len(plan.beacons) < len(plain.beacons)
    assert plan.quality.required_m2 == pytest.approx(plain.quality.required_m2 / 2)
    assert not beaconplan.plan(ROOMS, Settings(zone="skip:cell")).beacons


@pytest.mark.parametrize("solver", ["auto", "lns-r", "cop"])
@pytest.mark.slow
def test_zones_from_a_layer(tmp_path, solver):
    barred, busy = box(0, 0, 8, 6), box(14, 5, 18, 9)
    model = building(level(box(0, 0, 20, 12)), level(box(0, 0, 20, 12), (), 9.0))
    given = (
        (barred, {"kind": "no-mount"}),
        (busy, {"KIND": "require", "min_beacons": "5", "level": 1}),
    )
    path = zones_file(
        tmp_path / "zones.geojson",
        model,
        *given,
        (box(0, 0, 20, 12), {"kind": "skip", "level": "at 9"}),
    )
    plan = beaconplan.plan(model, Settings(zones=path, solver=solver, pixel=0.25))
    assert (plan.holds, [b.level for b in plan.beacons]) == (True, [0] * 3 + [1] * 5)
    assert not shapely.intersects(points(plan), barred).any()
    assert [at(plan, "demand", x, 7, 1) for x in (10, 16)] == [0, 5]


@pytest.mark.slow
def test_a_zone_that_matches_nothing_is_named(tmp_path):
    plan = beaconplan.plan(ROOMS, Settings(zone="no-mount:1 Ofice"))
    assert "did you mean '1 Office'" in warning(plan, "zone_unused").text


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"kind": "skipp"}, "did you mean 'skip'"),
        ({"kind": "require"}, "needs the property min_beacons"),
        ({"kind": "skip", "level": 7}, "no level '7'; give one of 0 'Ground'"),
    ],
)
def test_a_bad_zone_is_refused(tmp_path, values, message):
    with pytest.raises(InputError, match=f"feature 1.*{message}"):
        beaconplan.plan(
            ROOMS, Settings(zones=zones_file(tmp_path / "z.json", ROOMS, (box(0, 0, 1, 1), values)))
        )


@pytest.mark.parametrize(("turn", "solver"), [(0, "auto"), (31, "auto"), (0, "lns-r")])
@pytest.mark.slow
def test_wall_beacons_sit_on_a_face_away_from_glass_and_doors(read, tmp_path, turn, solver):
    drawing = house(rotation_deg=turn)
    drawing.wall(drawing.storeys[0], (5, 0), (5, 4), "Glass", [("Glass", 0.012)])
    drawing.wall(drawing.storeys[0], (1, 2), (3.5, 4.5), heights=(0, 1.5))
    model = read(drawing)
    plan = beaconplan.plan(model, Settings(mount="wall", mount_height=2.2, solver=solver))
    obstacles = model.levels[0].obstacles
    holds = shapely.union_all(
        [o.shape for o in obstacles if o.material == "concrete" and o.top_m > 2]
    )
    others = shapely.union_all([o.shape for o in obstacles]) - holds
    assert {(b.mounting, b.height) for b in plan.beacons} == {("wall", 2.2)}
    assert shapely.distance(points(plan), holds) == pytest.approx(0.04, abs=0.001)
    assert shapely.distance(points(plan), others).min() > 0.149
    assert plan.sound
    beaconplan.write(plan, tmp_path / "out")
    again = beaconplan.check(model, tmp_path / "out/beacons.geojson")
    assert (again.maps[0].heard == plan.maps[0].heard).all()


@pytest.mark.slow
def test_both_uses_the_walls_where_the_ceiling_is_barred():
    walls = box(0, 0, 12, 6).buffer(0.2, join_style="mitre") - box(0, 0, 12, 6), "solid"
    model = building(level(box(0, 0, 12, 6), [walls], no_mount=box(0, 0, 11, 6)))
    ceiling, both = (beaconplan.plan(model, Settings(mount=where)) for where in ("ceiling", "both"))
    assert "--mount both" in warning(ceiling, "shortfall").text
    assert (both.holds, "wall" in {b.mounting for b in both.beacons}) == (True, True)


def test_a_mounting_height_makes_pendants_but_never_passes_the_ceiling():
    low, high = (beaconplan.plan(row_of_rooms(1), Settings(mount_height=m)) for m in (2.2, 4))
    assert {(b.mounting, b.height) for b in low.beacons} == {("pendant", 2.2)}
    assert {(b.mounting, b.height) for b in high.beacons} == {("ceiling", 2.65)}


@pytest.mark.parametrize("spaces", [True, False])
@pytest.mark.slow
def test_no_ceiling_beacon_hangs_in_a_void_even_to_fill_a_hole(read, spaces):
    drawing = house(2, spaces=spaces)
    void = box(3, 0.3, 7, 5.7)
    drawing.opening(drawing.slabs[1], void, -0.5, 0.1)
    plan = beaconplan.plan(read(drawing), Settings(min_beacons=13, spacing=2.5, same_floor=True))
    assert not plan.covered
    assert not shapely.intersects(points(plan), void).any()


@pytest.mark.slow
def test_coverage_stops_short_of_the_dearest_corners():
    model = random_building(3, side=22, walls=16)
    full, plan = (beaconplan.plan(model, Settings(coverage=c, pixel=0.2)) for c in (100, 97))
    assert (plan.holds, plan.covered, plan.optimal) == (True, False, False)
    assert 0.97 <= plan.covered_share < 0.99
    # Moving the rest does better than only leaving beacons out.
    assert len(plan.beacons) <= min(count for count, share in full.curve if share >= 0.97)
    assert len(plan.beacons) <= 0.85 * len(full.beacons)
    counts, shares = np.array(plan.curve).T
    assert (np.diff(counts) > 0).all()
    assert (counts[0], shares[0], shares[counts == len(plan.beacons)]) == (
        0,
        0,
        pytest.approx(plan.covered_share),
    )


@pytest.mark.slow
def test_max_beacons_covers_the_most_across_buildings_far_apart():
    model = building(level(box(0, 0, 8, 8)), level(box(2000, 0, 2020, 12), (), 0.6))
    plan = beaconplan.plan(model, Settings(max_beacons=3, pixel=0.25))
    assert [beacon.level for beacon in plan.beacons] == [1, 1, 1]
    assert (plan.holds, plan.uncovered_m2) == (False, pytest.approx(64, rel=0.01))
    assert "Raise or drop --max-beacons" in warning(plan, "shortfall").text
    roomy = beaconplan.plan(model, Settings(max_beacons=50, pixel=0.25))
    assert (len(roomy.beacons), roomy.holds, codes(roomy)) == (6, True, {"fragile_plan"})


@pytest.mark.slow
def test_the_room_that_forces_the_most_comes_first():
    model = row_of_rooms(3)
    plan = beaconplan.plan(model, Settings(zone="require=5:2", spacing=1))
    assert [(need.room, need.alone, need.material) for need in plan.room_needs[:2]] == [
        ("2 Office", 5, "solid"),
        ("1 Office", 3, "solid"),
    ]


@pytest.mark.parametrize("key", ["level_name", "floor"])
@pytest.mark.slow
def test_a_zone_may_name_its_level_as_the_other_layers_do(tmp_path, key):
    model = building(level(box(0, 0, 8, 5)), level(box(0, 0, 8, 5), (), 3.0))
    path = zones_file(
        tmp_path / "z.geojson", model, (box(0, 0, 4, 5), {"kind": "skip", key: "At 3"})
    )
    assert [zone.level for zone in beaconplan.plan(model, Settings(zones=path)).zones] == [1]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"resistance": {"glas": 4.5}}, "did you mean 'glass'"),
        ({"exponent": 3.5, "loss": {"concrete": 40}}, "--model resistance: exponent, loss"),
        ({"model": "multiwall", "resistance": {"glass": 3}}, "--model multiwall: resistance"),
    ],
)
def test_a_setting_that_has_no_effect_is_warned_of(values, words):
    plan = beaconplan.plan(row_of_rooms(1), Settings(**values))
    assert words in warning(plan, "setting_unused").text
