"""Beacons from plan to plan: identities that are never reissued, and what the installer changes."""

import csv
import math
from dataclasses import replace
from datetime import date

import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.model.plan import Beacon
from beaconplan.model.register import installed_on, interval_ms
from tests.support.models import building, codes, level, warning

HALL = building(level(box(0, 0, 40, 6)))
USUAL = {"pixel": 0.5, "max_range": 9, "formats": "csv"}


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def saved(path, table):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, table[0])
        writer.writeheader()
        writer.writerows(table)
    return path


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    plan, folder = beaconplan.plan(HALL, Settings(**USUAL)), tmp_path_factory.mktemp("first")
    beaconplan.write(plan, folder)
    return plan, folder


def replanned(keep, folder, config=None, model=HALL):
    settings = Settings.from_toml(config) if config else Settings(**USUAL)
    plan = beaconplan.plan(model, settings.under({"keep": keep}))
    beaconplan.write(plan, folder)
    return plan


def new_minors(plan):
    return [beacon.minor for beacon in plan.beacons if not beacon.existing]


def test_a_removed_identity_is_listed_once_and_never_given_again(first, tmp_path):
    plan, folder = first
    *kept, last = rows(folder / "beacons.csv")
    second = replanned(saved(tmp_path / "a.csv", kept), tmp_path / "b", folder / "plan.toml")
    assert new_minors(second) == [len(plan.beacons) + 1]
    changes = rows(tmp_path / "b/changes.csv")
    assert [row["action"] for row in changes] == ["keep"] * len(kept) + ["add", "remove"]
    assert (changes[-1]["id"], changes[-1]["x"]) == (last["id"], f"{float(last['x']):.2f}")

    third = replanned(tmp_path / "a.csv", tmp_path / "c", tmp_path / "b/plan.toml")
    assert new_minors(third) == [len(plan.beacons) + 2]
    assert [c.beacon.minor for c in third.changes if c.action == "remove"] == new_minors(second)
    assert third.settings.issued[f"{last['uuid']}/1/{last['minor']}"] == "retired"


def test_the_folder_of_a_list_has_its_record_without_config(first, tmp_path):
    beaconplan.write(first[0], tmp_path)
    saved(tmp_path / "beacons.csv", rows(tmp_path / "beacons.csv")[:-1])
    plan = replanned(tmp_path / "beacons.csv", tmp_path / "next")
    assert new_minors(plan) == [len(first[0].beacons) + 1]


@pytest.mark.parametrize("checked_first", [False, True])
def test_with_no_record_new_numbers_keep_well_clear(first, tmp_path, checked_first):
    keep, config = saved(tmp_path / "a.csv", rows(first[1] / "beacons.csv")[:-1]), None
    if checked_first:
        beaconplan.write(beaconplan.check(HALL, keep, Settings(**USUAL)), tmp_path / "checked")
        config = tmp_path / "checked/plan.toml"
    plan = replanned(keep, tmp_path / "b", config)
    assert [(b.id, b.minor) for b in plan.beacons if not b.existing] == [("B0-1001", 1001)]


def test_a_fresh_plan_under_the_record_reuses_an_identity_only_in_its_place(first):
    plan = first[0]
    assert beaconplan.plan(HALL, plan.settings).beacons == plan.beacons
    places = {beacon.minor: (beacon.x, beacon.y) for beacon in plan.beacons}
    other = beaconplan.plan(HALL, plan.settings.under({"max_range": 7}))
    assert all(places.get(b.minor, (b.x, b.y)) == (b.x, b.y) for b in other.beacons)
    assert other.changes == ()


@pytest.mark.parametrize("columns", [("id", "x", "y"), ("x", "y"), ("x", "y", "minor")])
def test_the_record_fills_in_what_a_list_leaves_out(first, tmp_path, columns):
    plan, folder = first
    trimmed = [{key: row[key] for key in columns} for row in rows(folder / "beacons.csv")]
    again = beaconplan.check(HALL, saved(tmp_path / "a.csv", trimmed[::-1]), plan.settings)
    assert {(b.id, b.x, b.major, b.minor) for b in again.beacons} == {
        (b.id, b.x, b.major, b.minor) for b in plan.beacons
    }


def as_built(folder, off_m):
    listed = rows(folder / "beacons.csv")[::-1]
    return [{"x": float(r["x"]), "y": float(r["y"]) - off_m, "Serial": r["id"]} for r in listed]


def test_a_list_of_places_a_little_off_the_plan_keeps_its_identities(first, tmp_path):
    plan, folder = first
    keep = saved(tmp_path / "a.csv", as_built(folder, 0.15))
    again = beaconplan.plan(HALL, plan.settings.under({"keep": keep}))
    assert {(b.id, b.register[0][1], b.minor) for b in again.beacons if b.existing} == {
        (b.id, b.id, b.minor) for b in plan.beacons
    }
    assert not {"identity_invented", "identity_moved", "beacons_missing"} & set(codes(again))


def test_the_nearer_of_two_rows_gets_the_identity_and_the_other_is_named(first, tmp_path):
    plan, old = first[0], first[0].beacons[3]
    table = [{"x": old.x + off_m, "y": old.y} for off_m in (0.6, -0.2)]
    again = beaconplan.check(HALL, saved(tmp_path / "a.csv", table), plan.settings)
    farther, nearer = again.beacons
    assert (farther.minor, nearer.minor) == (len(plan.beacons) + 1, old.minor)
    assert f"made up: {farther.id}." in warning(again, "identity_invented").text


def test_identities_that_change_places_are_kept_and_named(first, tmp_path):
    plan, folder = first
    one, *others, last = rows(folder / "beacons.csv")
    table = [one | {"minor": last["minor"]}, *others, last | {"minor": one["minor"]}]
    again = beaconplan.plan(HALL, plan.settings.under({"keep": saved(tmp_path / "a.csv", table)}))
    apart_m = math.dist(*((float(row["x"]), float(row["y"])) for row in (one, last)))
    said = f"{last['id']} has 1/1, which was that of {one['id']}, {apart_m:.1f} m away"
    assert said in warning(again, "identity_moved").text
    assert again.beacons[-1].minor == 1 and f"{apart_m:.1f} m" in again.changes[0].why


def test_a_missing_beacon_is_named_and_so_is_the_return_of_its_identity(first, tmp_path):
    plan, folder = first
    *kept, last = rows(folder / "beacons.csv")
    second = beaconplan.plan(HALL, plan.settings.under({"keep": saved(tmp_path / "a.csv", kept)}))
    assert f": {last['id']}. " in warning(second, "beacons_missing").text
    table = saved(tmp_path / "b.csv", [*kept, last | {"id": "New"}])
    text = warning(beaconplan.check(HALL, table, second.settings), "identity_moved").text
    assert f"New has 1/{last['minor']}, which was retired" in text


def built_over(beacon, half_m):
    wall = box(beacon.x - half_m, beacon.y - half_m, beacon.x + half_m, beacon.y + half_m)
    return building(level(box(0, 0, 40, 6) - wall, [(wall, "drywall")]))


def test_a_beacon_in_a_new_wall_is_moved_with_its_identity_and_register(first, tmp_path):
    plan, folder = first
    old = plan.beacons[4]
    table = [row | {"Serial": f"00{row['minor']}"} for row in rows(folder / "beacons.csv")]
    keep, model = saved(tmp_path / "a.csv", table), built_over(old, 0.2)
    again = replanned(keep, tmp_path / "b", folder / "plan.toml", model)
    (move,) = (row for row in rows(tmp_path / "b/changes.csv") if row["action"] == "move")
    assert (move["id"], move["minor"], move["Serial"]) == (old.id, "5", "005")
    (now,) = (beacon for beacon in again.beacons if beacon.minor == 5)
    assert 0.2 < math.dist((now.x, now.y), (old.x, old.y)) < 1.5
    assert (float(move["from_x"]), float(move["x"])) == (old.x, now.x)
    assert again.holds and f"move {old.id} by" in warning(again, "beacon_to_move").text
    assert "beacon_in_wall" in codes(beaconplan.check(model, keep, plan.settings))


def test_a_beacon_in_a_new_wall_is_known_by_the_place_where_it_hangs(first, tmp_path):
    plan, folder = first
    settings = plan.settings.under({"keep": saved(tmp_path / "a.csv", as_built(folder, 0))})
    again = beaconplan.plan(built_over(plan.beacons[4], 1.6), settings)
    assert [c.beacon.minor for c in again.changes if c.action == "move"] == [5]


def test_a_beacon_with_no_place_near_it_is_removed(first, tmp_path):
    old = replace(first[0].beacons[0], x=20, y=3)
    keep = saved(tmp_path / "a.csv", [{"id": "Hall", "x": 20, "y": 3, "major": 1, "minor": 1}])
    again = replanned(keep, tmp_path / "b", model=built_over(old, 6))
    assert [(c.action, c.beacon.id) for c in again.changes if c.action != "add"] == [
        ("remove", "Hall")
    ]
    assert 1 not in [beacon.minor for beacon in again.beacons]
    assert again.settings.issued[f"{old.uuid}/1/1"] == "retired"


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("1/58", "retired", "is not UUID/MAJOR/MINOR"),
        (f"{'0' * 32}/1/70000", "retired", "not from 0 to 65535"),
        (f"{'0' * 32}/1/7", "gone", 'or put "retired"'),
    ],
)
def test_a_damaged_record_is_refused(key, text, message):
    with pytest.raises(InputError, match=message):
        Settings(issued={key: text})


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("2026-11-03T09:00", date(2026, 11, 3)),
        ("3.11.2026", date(2026, 11, 3)),
        ("23/11/2026", date(2026, 11, 23)),
        ("11/23/2026", date(2026, 11, 23)),
        ("3 Nov 2026", date(2026, 11, 3)),
        ("November 3, 2026", date(2026, 11, 3)),
        ("Nov 2026", None),
        ("03/11/2026", None),
        ("2026-13-03", None),
    ],
)
def test_a_date_is_read_only_if_it_is_sure(text, day):
    beacon = Beacon("a", 0, "", 0, 0, 0, 0, register=(("Install date", text),))
    assert installed_on(beacon) == day


@pytest.mark.parametrize(
    ("text", "ms"),
    [("350", 350), ("5 s", 5000), ("0,35", 350), ("1,000 ms", 1000), ("0", None), ("2 Hz", None)],
)
def test_an_interval_is_read_in_either_unit(text, ms):
    assert interval_ms(Beacon("a", 0, "", 0, 0, 0, 0, register=(("Interval", text),))) == ms
