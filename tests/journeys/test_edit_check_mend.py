"""The loop of plan, edit, check and mend loses no edit and no setting."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import ifcopenshell
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.lists.stored_settings import read_configs
from tests.support.commands import invoke
from tests.support.models import codes, house, warning
from tests.support.readback import beacons_in

GLASS = {"overrides": {"type": {"Partition": "glass"}}, "spacing": 2.5, "pixel": 0.2}


def partitioned(at=5.0, **frame):
    drawing = house(2, **frame)
    for storey in drawing.storeys:
        drawing.wall(storey, (at, 0), (at, 6), "Partition", [("Gypsum board", 0.1)])
    drawing.wall(drawing.storeys[0], (-3, -2), (-3, 1), "False")
    return drawing


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    plan = beaconplan.plan(partitioned().save(folder / "house.ifc"), Settings(**GLASS))
    beaconplan.write(plan, folder / "out")
    beaconplan.write(plan.building, folder / "seen")
    return folder, plan


@pytest.fixture(autouse=True)
def plan(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made[0], tmp_path / "here!"))
    return made[1]


def in_package(folder, statement):
    with closing(sqlite3.connect(f"{folder}/plan.gpkg")) as database, database:
        database.execute(statement)


def in_geojson(path, keep):
    content = json.loads(Path(path).read_bytes())
    content["features"] = [f for f in content["features"] if keep(f["properties"])]
    Path(path).write_text(json.dumps(content))


def ids(plan):
    return {beacon.id for beacon in plan.beacons}


@pytest.mark.parametrize("edited", ["plan.gpkg", "beacons.geojson"])
@pytest.mark.slow
def test_the_copy_that_was_edited_is_read_whichever_is_named(plan, edited):
    if edited == "plan.gpkg":
        in_package("out", "DELETE FROM beacons WHERE id = 'B0-002'")
    else:
        in_geojson("out/beacons.geojson", lambda p: p["id"] != "B0-002")
        in_package("out", "PRAGMA user_version = 10201")  # Other bytes, and the same rows.
    for named in ("plan.gpkg", "beacons.geojson", ""):
        again = beaconplan.check(plan.building, f"out/{named}")
        assert ids(plan) - ids(again) == {"B0-002"}
        assert ("edited_copy" in codes(again)) == (named not in (edited, ""))
        assert again.inputs[-1].path.name == edited
    assert edited in warning(beaconplan.check(plan.building, "out/beacons.csv"), "stale_copy").text


def test_edits_in_both_copies_are_refused(plan):
    in_package("out", "DELETE FROM beacons WHERE id = 'B0-002'")
    in_geojson("out/beacons.geojson", lambda p: p["id"] != "B0-001")
    with pytest.raises(InputError, match=r"edited both in .*beacons.geojson and in .*plan.gpkg"):
        beaconplan.check(plan.building, "out/plan.gpkg")


def test_walls_and_rooms_each_come_from_their_edited_copy_and_the_frame_stays():
    before = beaconplan.read("seen")
    in_package("seen", "DELETE FROM walls WHERE type_name = 'False'")
    in_geojson("seen/rooms.geojson", lambda p: True)
    Path("seen/rooms.geojson").write_text(
        Path("seen/rooms.geojson").read_text().replace("Room 1", "Hall")
    )
    for source in ("seen", "seen/plan.gpkg"):
        after = beaconplan.read(source)
        assert "False" not in {o.type_name for o in after.levels[0].obstacles}
        assert after.levels[1].rooms[0].name == "Hall"
        assert after.levels[0].rooms[0].shape.bounds == pytest.approx(
            before.levels[0].rooms[0].shape.bounds, abs=0.001
        )
    assert beaconplan.read("seen").name == before.name


@pytest.mark.parametrize("name", ["beacons.csv", "house.beacons.ifc"])
@pytest.mark.slow
def test_a_list_in_the_frame_of_the_model_finds_its_place_in_the_layers(plan, name):
    layers = beaconplan.read("seen")
    found, true = (beaconplan.check(layers, f"out/{n}") for n in (name, "plan.gpkg"))
    assert true.beacons[0].x - plan.beacons[0].x == pytest.approx(3.1, abs=0.01)
    for one, other in zip(found.beacons, true.beacons, strict=True):
        assert (one.x, one.y) == pytest.approx((other.x, other.y), abs=0.01)


@pytest.mark.parametrize(
    ("beacons", "config"), [("out/beacons.csv", "out/plan.toml"), ("alone.ifc", "alone.ifc")]
)
@pytest.mark.slow
def test_settings_travel_with_the_plan(plan, beacons, config):
    shutil.copy("out/house.beacons.ifc", "alone.ifc")
    partitioned(at=8.5).save(Path("moved.ifc"))
    text = warning(beaconplan.check("moved.ifc", beacons), "settings_differ").text
    assert 'overrides.type.Partition was "glass", is unset' in text
    assert "spacing was 2.5, is 3; pixel was 0.2, is 0.1" in text
    assert f"--config {config} to restore" in text
    assert Settings(**read_configs([Path(config)])).model_dump() == plan.settings.model_dump()
    result = invoke(
        f"check moved.ifc --beacons {beacons} --config {config} --formats csv -o checked"
    )
    assert (result.exit_code, "settings_" in result.stderr) == (3, False)


def test_a_list_of_ours_that_has_lost_its_settings_says_so(plan):
    shutil.copy("out/beacons.csv", "alone.csv")
    assert "settings_unknown" in codes(beaconplan.check("house.ifc", "alone.csv"))
    assert "settings_unknown" not in codes(beaconplan.check(plan.building, "alone.csv"))


@pytest.mark.slow
def test_a_settings_file_of_the_users_is_never_taken_for_ours(plan):
    Path("mine").mkdir()
    Path("mine/plan.toml").write_text("spacing = 2.5")
    beaconplan.write(plan, "mine")
    assert Path("mine/plan.toml").read_text() == "spacing = 2.5"
    assert Settings.from_toml("mine/plan.settings.toml").pixel == 0.2


def test_several_settings_files_combine():
    Path("a.toml").write_text(
        'spacing = 2\nseed = 4\ncrs = 25833\nzone = "skip:A"\n'
        '[overrides.type]\nA = "lead"\nB = "wood"\n[loss]\nglass = 9'
    )
    Path("b.toml").write_text(
        'spacing = 4\nanchor = [8, 50]\nzone = "skip:B"\n'
        '[overrides.type]\nb = "metal"\n[resistance]\nlead = 20'
    )
    both = Settings(**read_configs([Path(n) for n in ("a.toml", "seen/settings.toml", "b.toml")]))
    assert (both.spacing, both.seed, both.crs, both.loss["glass"]) == (4, 4, None, 9)
    assert both.overrides.type == {"A": "lead", "Partition": "glass", "b": "metal"}
    assert [rule.room for rule in both.zone] == ["A", "B"]
    Path("bad.toml").write_text("spaceing = 1")
    result = invoke("plan house.ifc --config out/plan.toml --config bad.toml --config b.toml -o x")
    assert "bad.toml: unknown setting" in result.stderr


def summary_warnings(folder):
    listed = json.loads(Path(folder, "summary.json").read_bytes())["warnings"]
    return {each["code"]: each["message"] for each in listed}


@pytest.mark.slow
def test_planning_afresh_over_a_plan_warns_and_keeps_the_old_list(plan):
    beaconplan.write(plan, "out")
    assert "beacons_moved" not in summary_warnings("out")
    afresh = beaconplan.plan(partitioned(at=3).save(Path("house.ifc")), plan.settings)
    beaconplan.write(afresh, "out")
    assert "--keep out/beacons.previous-1.geojson" in summary_warnings("out")["beacons_moved"]
    beaconplan.write(afresh, "out")
    kept = beaconplan.plan(
        afresh.building, plan.settings.under({"keep": "out/beacons.previous-1.geojson"})
    )
    assert {(b.id, b.x, b.y, b.minor) for b in plan.beacons} <= {
        (b.id, b.x, b.y, b.minor) for b in kept.beacons
    }


@pytest.mark.slow
def test_planning_afresh_on_a_model_with_beacons_warns_too():
    beaconplan.write(
        beaconplan.plan("out/house.beacons.ifc", Settings(pixel=0.5, formats="csv")), "new"
    )
    assert "house.beacons.ifc and another -o" in summary_warnings("new")["beacons_moved"]


@pytest.mark.parametrize("output", ["new", "seen"])
@pytest.mark.slow
def test_what_inspect_wrote_is_no_earlier_plan(plan, output):
    beaconplan.write(plan.building, "seen")
    fresh = beaconplan.plan("seen", Settings(pixel=0.5, formats="csv")) if output == "new" else plan
    beaconplan.write(fresh, output)
    assert "beacons_moved" not in summary_warnings(output)


def identities(path, folder, **settings):
    plan = beaconplan.plan(path, Settings(pixel=0.5, formats="ifc", **settings))
    model = ifcopenshell.open(beaconplan.write(plan, folder)[1])
    return plan, {e.GlobalId for e in beacons_in(model)}


@pytest.mark.slow
def test_projects_with_archicads_one_globalid_get_identities_of_their_own():
    found = []
    for name, east in (("a", 452_300), ("b", 452_400), ("revised a", 452_300)):
        drawing = house()
        drawing.georeference("EPSG:25833", east, 5_736_900)
        if name == "revised a":
            drawing.space(drawing.storeys[0], box(0, 0, 3, 3), "Store")
        path = drawing.save(Path(f"{name}.ifc"))
        path.write_text(
            path.read_text().replace(drawing.project.GlobalId, "344O7vICcwH8qAEnwJDjSU")
        )
        plan, global_ids = identities(path, name)
        found.append(global_ids | {plan.beacons[0].uuid})
    assert found[0].isdisjoint(found[1])
    assert found[0] == found[2]


@pytest.mark.slow
def test_first_major_sets_two_buildings_of_one_uuid_apart_and_lasts_with_kept_beacons():
    shared = {"uuid": "f7826da6-4fa2-4e98-8024-bc5b71e0893e"}
    (one, first), (other, second) = (
        identities("house.ifc", f"m{n}", **shared, first_major=n) for n in (None, 101)
    )
    assert [{b.major for b in plan.beacons} for plan in (one, other)] == [{1, 2}, {101, 102}]
    assert ("uuid_shared" in codes(one), "uuid_shared" in codes(other)) == (True, False)
    assert first.isdisjoint(second)
    more, third = identities("house.ifc", "more", keep="m101/house.beacons.ifc", min_beacons=4)
    assert ({b.major for b in more.beacons}, second < third) == ({101, 102}, True)
    with pytest.raises(InputError, match="lower --first-major"):
        identities("house.ifc", "high", first_major=65535)


@pytest.mark.slow
def test_a_new_model_says_in_its_header_what_it_is():
    plan = beaconplan.plan("seen", Settings(pixel=0.5, formats="ifc"))
    header = ifcopenshell.open(beaconplan.write(plan, "new")[1]).header.file_name
    assert (header.name, header.authorization) == ("walls.beacons.ifc", "")
    assert header.originating_system == f"beaconplan {beaconplan.__version__}"
