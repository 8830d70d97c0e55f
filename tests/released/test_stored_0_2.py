"""What users stored with release 0.2.0 opens whole: plans, a walk test and an editor's folder."""

import json
import shlex
from pathlib import Path

import ezdxf
import pytest

import beaconplan
from beaconplan import Settings
from tests.released import offered
from tests.released.offered import as_released, load
from tests.support.commands import invoke
from tests.support.readback import assert_same_beacons, properties

STORED = Path(__file__).parent / "release_0_2"
HISTORY = json.loads((STORED / "offer.json").read_bytes())["history"]
"""The editor's states, newest first. The folder was left one step before the newest."""
PLANS = {"navigation": "tiny.ifc", "drawing": "tiny.dxf"}
LISTS = ("beacons.geojson", "beacons.csv", "plan.gpkg", "tiny.beacons.ifc", "tiny.beacons-only.ifc")


def assert_same_building(summary, folder):
    old = load(f"{folder}/summary.json")
    assert [x["name"] for x in summary["levels"]] == [x["name"] for x in old["levels"]]
    assert summary["floor_area_m2"] == pytest.approx(old["floor_area_m2"], abs=0.2)
    assert as_released(summary["settings"], old["settings"]) == old["settings"]


def test_the_stored_files_are_as_the_release_wrote_them(stored):
    present, listed = offered.hashes(stored)
    assert present == listed


@pytest.mark.slow
@pytest.mark.parametrize("folder", PLANS)
def test_each_list_of_a_plan_passes_its_check_and_is_kept_as_it_was(folder):
    # The release met its accuracy by too small an error. Without one, its plans must still hold.
    settings = Settings.from_toml(f"{folder}/plan.toml").under({"accuracy": None})
    building, old = beaconplan.read(PLANS[folder], settings), load(f"{folder}/summary.json")
    results = [beaconplan.check(building, Path(folder, file)) for file in LISTS]
    results.append(
        beaconplan.plan(building, settings.model_copy(update={"keep": f"{folder}/beacons.csv"}))
    )
    for result in results:
        assert result.holds
        assert_same_beacons([vars(beacon) for beacon in result.beacons], folder)
        for new in (
            w for w in result.warnings if w.code not in {x["code"] for x in old["warnings"]}
        ):
            assert "hold for it: accuracy was 6, is unset. Pass" in new.message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "config"), [("navigation", "summary.json"), ("drawing", "plan.toml")]
)
def test_a_check_under_the_stored_settings_takes_over_the_stored_folder(stored, folder, config):
    given = f"--beacons {stored / folder}/beacons.csv --config {stored / folder / config}"
    result = invoke(f"check {PLANS[folder]} {given} -o {folder} --json")
    summary = json.loads(result.stdout)
    old = load(stored / folder / "summary.json")
    new = {w["code"] for w in summary["warnings"]} - {w["code"] for w in old["warnings"]}
    # Its beacons met an accuracy of 6 m only by the release's too small errors.
    assert (result.exit_code, new) == (
        (3, {"accuracy_missed"}) if folder == "navigation" else (0, set())
    )
    assert summary["simulated"]["heard_share"] == old["simulated"]["heard_share"]
    assert_same_building(summary, stored / folder)
    assert_same_beacons(properties(Path(folder), "beacons"), stored / folder)
    assert {path.name for path in Path(folder).iterdir()} == set(summary["files"])
    assert set(load(stored / folder / "summary.json")["files"]) <= set(summary["files"])
    if folder == "drawing":
        assert blocks(Path(folder)) == blocks(stored / folder) != {}


def blocks(folder):
    """Where each beacon is in the drawing, to the millimetre."""
    inserts = ezdxf.readfile(folder / "tiny.beacons.dxf").modelspace().query("INSERT")
    return {each.get_attrib_text("ID"): each.dxf.insert.round(0) for each in inserts}


@pytest.mark.parametrize("source", ["navigation", "drawing/plan.gpkg"])
def test_stored_layers_are_the_building_that_they_were_written_for(source):
    building, old = (
        beaconplan.read(source),
        load(f"{Path(source).parts[0]}/summary.json"),
    )
    assert [x.name for x in building.levels] == [x["name"] for x in old["levels"]]
    assert building.floor_area_m2 == pytest.approx(old["floor_area_m2"], abs=0.2)


@pytest.mark.slow
def test_a_stored_walk_test_gives_the_same_findings(stored):
    given = "--beacons verification/beacons.csv --config verification/plan.toml --scans walk.csv"
    result = invoke(f"verify tiny.ifc {given} -o again --json")
    assert result.exit_code == 3
    assert_same_building(summary := json.loads(result.stdout), "verification")
    assert_same_beacons(properties(Path("again"), "beacons"), "verification")
    old, now = load("verification/summary.json")["verification"], summary["verification"]
    assert (now["points"], now["scans"]) == (old["points"], old["scans"])
    assert now["measured"]["heard_share"] == old["measured"]["heard_share"]
    findings = [
        {row["id"]: row["status"] for row in offered.rows(f"{folder}/verification.csv")}
        for folder in ("verification", "again")
    ]
    assert findings[0] == findings[1]
    assert set(findings[0].values()) == {"ok", "never_heard"}


@pytest.mark.slow
def test_the_editor_resumes_with_every_edit_and_undoes_each():
    def assert_state(view, released):
        assert (view["message"], view["unread"]) == ("", "")
        assert as_released(offered.editor_state(view, "editor"), released) == released

    with offered.editor("-o", "editor") as client:
        view = offered.change(client, "look")
        assert_state(view, HISTORY[1])
        assert {"correction", "zone"} <= view["settings"].keys() and HISTORY[1]["pinned"]
        assert client.get("report.html").content == Path("editor/results/report.html").read_bytes()
        assert client.get("verdict/0").json()["holds"]

        # The command that the page shows gives its verdict on the saved files.
        checked = invoke(shlex.join([*shlex.split(view["command"])[1:], "--json"]))
        assert checked.exit_code == 0
        assert_same_building(json.loads(checked.stdout), "editor/results")
        assert_same_beacons(properties(Path("out"), "beacons"), "editor/results")

        assert_state(offered.change(client, "redo"), HISTORY[0])
        for released in HISTORY[1:]:
            assert_state(offered.change(client, "undo"), released)
