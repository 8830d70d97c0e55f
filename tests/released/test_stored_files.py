"""What users stored with a release opens whole, with ids, identities and places unchanged."""

import json
import shutil
import tomllib
from pathlib import Path

import ifcopenshell
import numpy as np
import pytest

import beaconplan
from beaconplan import Settings
from tests.released.offered import hashes
from tests.support.commands import invoke
from tests.support.readback import assert_same_beacons, beacons_in, properties

LISTS = ("beacons.geojson", "beacons.csv", "plan.gpkg", "*.beacons.ifc")
PLANS = {
    "planned": ("tiny.ifc", {"spacing": 2.5}),
    "from_layers": ("seen", {}),
    "bare_from_layers": ("bare_seen", {}),
}


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_bytes())


def test_the_stored_files_are_as_the_release_wrote_them(stored):
    present, listed = hashes(stored)
    assert present == listed


@pytest.mark.parametrize("file", LISTS)
@pytest.mark.parametrize("folder", PLANS)
@pytest.mark.slow
def test_each_list_of_beacons_is_checked_and_kept_as_it_was(folder, file):
    (source, values), (path,) = PLANS[folder], Path(folder).glob(file)
    building = beaconplan.read(source)
    checked = beaconplan.check(building, path, Settings(**values))
    kept = beaconplan.plan(building, Settings(keep=path, **values))
    for result in (checked, kept):
        assert result.holds
        assert_same_beacons([vars(beacon) for beacon in result.beacons], folder)
        assert {w.code for w in result.warnings} <= {"no_location", "fragile_plan"}


@pytest.mark.parametrize("file", LISTS)
def test_a_plan_of_one_storey_stays_on_it_in_the_whole_building(file):
    (path,) = Path("upper").glob(file)
    found = [vars(beacon) for beacon in beaconplan.check("tiny.ifc", path).beacons]
    assert {beacon["level"] for beacon in found} == {1}
    assert_same_beacons(found, "upper", "id room uuid major minor")


@pytest.mark.slow
def test_the_commands_take_them_and_the_globalids_of_kept_beacons_stay():
    assert invoke("check tiny.ifc --beacons batch/tiny/beacons.csv -o checked").exit_code == 0
    assert_same_beacons(properties(Path("checked"), "beacons"), "batch/tiny")
    line = "plan planned/tiny.beacons.ifc --keep planned/tiny.beacons.ifc --spacing 2.5 -o kept"
    assert invoke(line).exit_code == 0
    assert_same_beacons(properties(Path("kept"), "beacons"), "planned")
    old, new = (ifcopenshell.open(f"{folder}/tiny.beacons.ifc") for folder in ("planned", "kept"))
    assert {e.Name: e.GlobalId for e in beacons_in(new)} == {
        e.Name: e.GlobalId for e in beacons_in(old)
    }


@pytest.mark.parametrize("source", ["seen", "planned", "planned/plan.gpkg", "bare_seen"])
def test_stored_layers_are_the_building_that_they_were_written_for(source):
    building, old = beaconplan.read(source), summary(Path(source).parts[0])
    assert [(x.name, x.elevation_m) for x in building.levels] == [("1", 0), ("2", 3)]
    assert building.floor_area_m2 == pytest.approx(old["floor_area_m2"], abs=0.2)
    centre = old["georeference"]["centre_lonlat"]
    assert building.georeference.centre_lonlat == pytest.approx(centre, abs=1e-7)
    for level in building.levels:
        assert {o.material for o in level.obstacles} == {"concrete", "drywall", "glass", "wood"}


@pytest.mark.parametrize("file", ["seen/settings.toml", "calibration.toml"])
@pytest.mark.slow
def test_every_value_of_a_stored_settings_file_is_in_force(file):
    assert invoke(f"plan tiny.ifc --config {file} --formats csv -o out").exit_code in (0, 3)
    stated, in_force = tomllib.loads(Path(file).read_text("utf-8")), summary("out")["settings"]
    assert len(stated) >= 3
    assert {key: in_force[key] for key in stated} == stated


@pytest.mark.slow
def test_a_stored_plan_is_not_judged_under_other_settings_in_silence():
    result = invoke("check tiny.ifc --beacons planned/tiny.beacons.ifc -o checked")
    assert "spacing was 2.5, is 3. Pass --config planned/summary.json" in result.stderr
    invoke("check tiny.ifc --beacons planned/plan.gpkg --config planned/summary.json -o checked")
    assert summary("planned")["settings"].items() <= summary("checked")["settings"].items()


@pytest.mark.parametrize("file", LISTS)
def test_drawing_a_wall_in_stored_layers_moves_no_beacon(file):
    content = json.loads(Path("bare_seen/walls.geojson").read_bytes())
    west = min(
        content["features"], key=lambda f: max(x for x, _ in f["geometry"]["coordinates"][0])
    )
    ring = [[x - 2e-5, y - 1e-5] for x, y in west["geometry"]["coordinates"][0]]
    content["features"].append(west | {"geometry": {"type": "Polygon", "coordinates": [ring]}})
    Path("bare_seen/walls.geojson").write_text(json.dumps(content))
    (path,) = Path("bare_from_layers").glob(file)
    plan = beaconplan.check("bare_seen", path)
    lonlat = plan.building.georeference.to_lonlat(np.array([(b.x, b.y) for b in plan.beacons]))
    features = json.loads(Path("bare_from_layers/beacons.geojson").read_bytes())["features"]
    assert lonlat == pytest.approx(
        np.array([f["geometry"]["coordinates"] for f in features]), abs=1e-7
    )
    assert "edits_at_risk" in {w.code for w in plan.warnings}


@pytest.mark.parametrize(
    ("line", "folder"),
    [
        ("plan tiny.ifc --keep old.csv --spacing 2.5", "planned"),
        ("check tiny.ifc --beacons old.csv --spacing 2.5", "planned"),
        ("inspect tiny.ifc", "seen"),
    ],
)
@pytest.mark.slow
def test_a_new_run_takes_over_a_stored_folder(stored, line, folder):
    shutil.copy("planned/beacons.csv", "old.csv")
    Path(folder, "notes.txt").write_text("mine")
    assert invoke(f"{line} -o {folder}").exit_code == 0
    own = {"notes.txt"} | ({"settings.toml"} if folder == "seen" else set())
    assert {path.name for path in Path(folder).iterdir()} == {*summary(folder)["files"], *own}
    assert set(summary(stored / folder)["files"]) <= set(summary(folder)["files"])
    if folder == "planned":
        assert_same_beacons(properties(Path(folder), "beacons"), stored / folder)


@pytest.mark.slow
def test_an_edit_in_a_stored_folder_outlives_a_new_run():
    edited = Path("planned/beacons.csv").read_bytes().replace(b"B0-001", b"Lobby")
    Path("planned/beacons.csv").write_bytes(edited)
    assert invoke("plan tiny.ifc -o planned").exit_code == 0
    assert Path("planned/beacons.edited-1.csv").read_bytes() == edited


def identities(folder):
    return {(b["id"], b["uuid"], b["major"], b["minor"]) for b in properties(folder, "beacons")}


@pytest.mark.slow
def test_a_new_batch_takes_over_a_stored_one_and_keeps_its_identities(stored):
    Path("campus").mkdir()
    shutil.copy("tiny.ifc", "campus")
    assert invoke("batch campus --formats geojson,csv -o batch").exit_code == 0
    ((old,), (new,)) = (summary(folder)["buildings"] for folder in (stored / "batch", "batch"))
    assert {key: new[key] for key in old} | {"unchanged": False, "warnings": ""} == old
    # The new plan is spread better, so it says that beacons moved and keeps the stored ones.
    assert "beacons_moved" in new["warnings"]
    assert_same_beacons(properties(Path("batch/tiny"), "beacons.previous-1"), stored / "batch/tiny")
    assert identities(Path("batch/tiny")) == identities(stored / "batch/tiny")
