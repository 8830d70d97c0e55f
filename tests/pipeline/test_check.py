"""Beacons that exist: read from any format, judged, and kept."""

import csv
import json

import ifcopenshell
import numpy as np
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.layouts import at, checked
from tests.support.models import building, codes, house, level, row_of_rooms, warning
from tests.support.readback import beacons_in

ROWS = [
    ["id", "x", "y", "level"],
    ["Tür 1", "1.5", "2.25", "0"],
    ["B", "4.5", "4.75", "Ground"],
    ["", "7.5", "1.25", "0"],
]
ROOMS = row_of_rooms(2)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    drawing = house(2, unit="ft", rotation_deg=20)
    drawing.georeference("EPSG:25833", 452_300, 5_736_900, turn_deg=18)
    plan = beaconplan.plan(drawing.save(folder / "house.ifc"), Settings(same_floor=True))
    beaconplan.write(plan, folder)
    return plan, folder


def facts(plan):
    return sorted(
        (b.id, b.level, b.room, b.x, b.y, b.z, b.mounting, b.uuid, b.major, b.minor)
        for b in plan.beacons
    )


@pytest.mark.parametrize(
    "name", ["beacons.geojson", "plan.gpkg", "beacons.csv", "house.beacons.ifc"]
)
@pytest.mark.slow
def test_every_output_checks_as_it_was_planned(planned, name):
    plan, folder = planned
    again = beaconplan.check(plan.building, folder / name, plan.settings)
    assert (facts(again), again.quality, again.holds, codes(again)) == (
        facts(plan),
        plan.quality,
        True,
        set(),
    )


def test_the_geometry_decides_and_not_stale_properties(planned, tmp_path):
    plan, folder = planned
    content = json.loads((folder / "beacons.geojson").read_bytes())
    goal = np.array([[plan.beacons[1].x + 0.7, plan.beacons[1].y]])
    content["features"][0]["geometry"]["coordinates"] = plan.building.georeference.to_lonlat(goal)[
        0
    ].tolist()
    content["features"].append(content["features"][-1])
    (tmp_path / "moved.geojson").write_text(json.dumps(content))
    again = beaconplan.check(plan.building, tmp_path / "moved.geojson")
    assert (again.beacons[0].x, again.beacons[0].y) == pytest.approx(goal[0], abs=0.001)
    assert any(
        "B0-001 and B0-002 are 0.70 m apart" in n.text
        for n in again.warnings
        if n.code == "spacing_broken"
    )
    assert (again.holds, again.beacons[-1].id, "id_repeated" in codes(again)) == (
        False,
        "B1-004",
        True,
    )


def test_a_beacon_moved_in_the_ifc_is_found_where_it_now_is(planned, tmp_path):
    plan, folder = planned
    model = ifcopenshell.open(folder / "house.beacons.ifc")
    place = beacons_in(model)[0].ObjectPlacement.RelativePlacement.Location
    place.Coordinates = (*place.Coordinates[:2], place.Coordinates[2] + 3 / 0.3048)
    model.write(str(tmp_path / "moved.ifc"))
    moved = [
        b
        for b in beaconplan.check(plan.building, tmp_path / "moved.ifc").beacons
        if b.id == "B0-001"
    ]
    assert [(b.level, b.room, b.height) for b in moved] == [(1, "Room 1", 2.65)]


def test_a_level_that_contradicts_its_name_is_refused(planned, tmp_path):
    plan, folder = planned
    (tmp_path / "b.csv").write_text(
        (folder / "beacons.csv").read_text("utf-8").replace("B0-002,0", "B0-002,1"), "utf-8"
    )
    with pytest.raises(InputError, match="line 3: level is 1, but level_name 'Level 0' is level 0"):
        beaconplan.check(plan.building, tmp_path / "b.csv")


def test_beacons_in_walls_and_outdoors_are_reported_and_not_counted(tmp_path):
    plan = checked(ROOMS, tmp_path, (5.1, 2), (2, -4), (1, 4), min_beacons=1)
    assert "B0-001 is inside a wall of solid" in warning(plan, "beacon_in_wall").text
    assert "B0-002 is off the floor" in warning(plan, "beacon_outside").text
    assert (at(plan, "heard", 4, 2), plan.holds, len(plan.beacons)) == (1, False, 3)


@pytest.mark.parametrize(("x", "heard"), [(5.01, [1, 0]), (5.04, [0, 1])])
def test_a_beacon_beside_a_pane_stays_on_its_own_side(tmp_path, x, heard):
    model = building(level(box(0, 0, 10, 4), [(box(5.02, 0, 5.03, 4), "glass")]))
    plan = checked(model, tmp_path, (x, 2))
    assert [at(plan, "heard", there, 2) for there in (1, 9)] == heard


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"solver": "lns-r"},
        {"solver": "lns-cop", "block": 0.5},
        {"max_hdop": 4.0},
        {"mount": "wall"},
    ],
)
def test_keep_adds_only_what_is_missing_and_keeps_its_distance(tmp_path, settings):
    model = row_of_rooms(1, 12.0)
    (tmp_path / "old.csv").write_text("id;x;y\nlobby;2,03;2,01\nB0-007;9;3\n")
    plan = beaconplan.plan(model, Settings(keep=tmp_path / "old.csv", pixel=0.25, **settings))
    assert [(b.id, b.x, b.existing) for b in plan.beacons[:2]] == [
        ("lobby", 2.03, True),
        ("B0-007", 9, True),
    ]
    assert (plan.beacons[2].id, plan.holds) == ("B0-008", True)
    assert len(plan.beacons) == 3 or "max_hdop" in settings or "block" in settings
    assert len({(b.major, b.minor) for b in plan.beacons}) == len(plan.beacons)


def saved(path, rows, delimiter=",", encoding="utf-8", newline="\r\n"):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return path


COMMAS = [[cell.replace(".", ",") for cell in row] for row in ROWS]


@pytest.mark.parametrize(
    ("rows", "how"),
    [
        (ROWS, {"encoding": "utf-8-sig"}),
        (ROWS, {"encoding": "utf-16", "delimiter": "\t"}),
        (ROWS, {"encoding": "utf-16-be", "newline": "\r"}),
        (COMMAS, {"encoding": "cp1252", "delimiter": ";"}),
        (COMMAS, {}),
        ([["sep=;"], *COMMAS], {"delimiter": ";"}),
        (
            [
                ["Beacons, as built"],
                [],
                [" ID ", "X (m)", "Y [m]", "Level", ""],
                ROWS[1],
                [""] * 4,
                *ROWS[2:],
                [],
            ],
            {},
        ),
        ([[*row[::-1], "note"] for row in ROWS], {"delimiter": "|"}),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, rows, how):
    plan = beaconplan.check(ROOMS, saved(tmp_path / "list.csv", rows, **how))
    assert [(b.id, b.x, b.y) for b in plan.beacons] == [
        ("Tür 1", 1.5, 2.25),
        ("B", 4.5, 4.75),
        ("B0-001", 7.5, 1.25),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,5,2,25", "line 2 has 4 cells under 2 headings"),
        ("x;y\n1.5;2\n1,234;2", "line 3: x is '1,234'.*either decimal points or decimal commas"),
        ("x,y\n1,2\n\n3,n/a", "line 4: y is 'n/a', not a number"),
        ("x,y\n1,", "line 2: y is empty"),
        ("x,y,X\n1,2,3", "two columns are named x"),
        ("x,why\n1,2", r"no line of headings with x, y or lon, lat \(missing: y\)"),
        ("x,y\n1500,2250", "within 200 m.*in metres"),
        ("PK\3\4", "damaged or cut-off zip"),
    ],
)
def test_a_list_that_is_unclear_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "list.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        beaconplan.check(ROOMS, tmp_path / "list.csv")


@pytest.mark.slow
def test_a_floor_planned_alone_has_the_identities_of_its_place_in_the_building(planned, tmp_path):
    whole, folder = planned
    upper = beaconplan.plan(folder / "house.ifc", Settings(levels="Level 1"))
    assert [(b.id, b.major, b.minor) for b in upper.beacons] == [
        (f"B1-00{n}", 2, n) for n in (1, 2, 3)
    ]
    assert "obstacle_not_cut" not in codes(upper)
    beaconplan.write(upper, tmp_path)
    assert {
        b.level for b in beaconplan.check(whole.building, tmp_path / "beacons.csv").beacons
    } == {1}


@pytest.mark.parametrize("name", ["beacons.csv", "house.beacons.ifc"])
@pytest.mark.slow
def test_weak_beacons_are_not_judged_as_strong_ones_unasked(planned, tmp_path, name):
    model = planned[0].building
    beaconplan.write(beaconplan.plan(model, Settings(power_dbm=-70)), tmp_path)
    assert {b.power_dbm for b in beaconplan.check(model, tmp_path / name).beacons} == {-70}
    same, other = (
        beaconplan.check(model, tmp_path / name, Settings(power_dbm=dbm)) for dbm in (-70, -59)
    )
    assert codes(other) - codes(same) == {"power_differs"}


def test_a_beacon_above_its_ceiling_and_rounded_degrees_are_warned_of(planned, tmp_path):
    assert "beacon_above_ceiling" in codes(checked(ROOMS, tmp_path, (2, 2, 0, 4.5)))
    assert "beacon_above_ceiling" not in codes(checked(ROOMS, tmp_path, (2, 2, 0, 2.7)))
    model = planned[0].building
    (tmp_path / "a.csv").write_text(
        "lon,lat,level\n{:.5f},{:.5f},0".format(*model.georeference.centre_lonlat)
    )
    assert (
        "about 1 m" in warning(beaconplan.check(model, tmp_path / "a.csv"), "position_rounded").text
    )
