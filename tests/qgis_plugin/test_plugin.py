"""The plugin as `beaconplan qgis-plugin` writes it, in Debian's QGIS."""

import ast
import configparser
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import beaconplan
from tests.support import maps
from tests.support.commands import invoke
from tests.support.readback import properties

ROOT = Path(__file__).parents[2]
PYTHON = "/usr/bin/python3"


def test_the_zip_names_this_command_and_needs_only_qgis_and_an_old_python(tmp_path):
    for _ in range(2):
        assert invoke(f"qgis-plugin -o {tmp_path}/a.zip").exit_code == 0
    folder = zipfile.Path(tmp_path / "a.zip", "beaconplan_qgis/")
    about = configparser.ConfigParser()
    about.read_string((folder / "metadata.txt").read_text())
    assert about["general"]["version"] == beaconplan.__version__
    command = Path(json.loads((folder / "installation.json").read_text())["command"])
    assert command.is_file() and command.is_relative_to(sys.prefix)
    imported = set()
    for file in (file for file in folder.iterdir() if file.name.endswith(".py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"), feature_version=(3, 7))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    assert imported - sys.stdlib_module_names == {"qgis", "processing"}


def test_no_other_file_is_replaced(tmp_path):
    (tmp_path / "mine.zip").write_text("mine")
    for line, words in ((f"-o {tmp_path}/mine.zip", "is not our plugin"), ("", "pass -o FILE.zip")):
        result = invoke(f"qgis-plugin {line}")
        assert result.exit_code == 2 and words in result.stderr
    assert (tmp_path / "mine.zip").read_text() == "mine"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with a QGIS profile that has the plugin, a map, and a command for this checkout."""
    if (
        not Path(PYTHON).exists()
        or subprocess.run([PYTHON, "-c", "import qgis"], capture_output=True).returncode
    ):
        pytest.skip("QGIS is not installed: .ci/run installs python3-qgis")
    home = tmp_path_factory.mktemp("qgis") / "bü ro"
    invoke(f"qgis-plugin -o '{home}/plugin.zip'")
    shutil.unpack_archive(home / "plugin.zip", home / "profiles/default/python/plugins")
    maps.zipped(maps.imdf(home / "venue"))
    line = shlex.join(["env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "beaconplan"])
    (home / "command").write_text(f'#!/bin/sh\nexec {line} "$@"\n')
    (home / "command").chmod(0o755)
    return home


def start(home, *command):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    env |= {"PATH": os.defpath, "HOME": str(home), "QT_QPA_PLATFORM": "offscreen"}
    env |= {"BEACONPLAN_COMMAND": str(home / "command"), "QGIS_CUSTOM_CONFIG_PATH": str(home)}
    return subprocess.run(command, capture_output=True, encoding="utf-8", env=env, timeout=600)


def in_qgis(home, *command):
    done = start(home, *command)
    assert done.returncode == 0, done.stderr
    return done.stdout


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


@pytest.mark.slow
def test_in_the_toolbox_and_in_a_model(home):
    """One test, since each start of QGIS and of the command takes seconds."""
    user = Path(__file__).with_name("qgis_user.py")
    seen = json.loads(
        in_qgis(home, PYTHON, user, home / "profiles/default", home / "venue.zip", home)
    )
    results_are_loaded_styled_and_by_level(home, seen)
    unsaved_edits_of_all_levels_count(home, seen)
    the_fields_of_the_dialog_are_settings(home, seen)
    a_walk_is_verified_from_several_logs_and_a_layer_of_points(home, seen)
    failures_say_what_to_do_and_leave_nothing(home, seen)

    checked = summary(Path(seen["model"]))
    assert (checked["purpose"], checked["holds"], checked["solver"]) == ("minimum", True, None)


@pytest.mark.slow
def test_with_qgis_process(home):
    # Debian 12's launcher script passes an option that only the desktop program knows.
    if not (program := shutil.which("qgis_process.bin") or shutil.which("qgis_process")):
        pytest.skip("qgis_process is not installed")
    in_qgis(home, program, "plugins", "enable", "beaconplan_qgis")
    given = f"INPUT={home}/venue.zip", f"OUTPUT={home}/process"
    in_qgis(home, program, "run", "beaconplan:plan", "--", *given)
    assert (summary(home / "process")["purpose"], summary(home / "process")["holds"]) == (
        "navigation",
        True,
    )


def results_are_loaded_styled_and_by_level(home, seen):
    titles = [*(f"{x}: walls.geojson" for x in ("Check", "Verify", "Plan")), "Inspect: venue.zip"]
    assert [(group["title"], group["exclusive"]) for group in seen["tree"]] == [
        (t, True) for t in titles
    ]
    levels, planned = seen["tree"][2]["levels"], summary(home / "plan")
    assert [(name, x["shown"]) for name, x in levels.items()] == [
        ("Gallery", False),
        ("Concourse", True),
    ]
    ground = levels["Concourse"]["layers"]
    assert ground["Beacons"] == [True, "singleSymbol", planned["levels"][0]["beacons"]]
    assert ground["Walls"][:2] == [True, "categorizedSymbol"]
    assert ground["Simulated chance"][:2] == [True, "singlebandpseudocolor"]
    results, shares = seen["plan"]["results"], seen["plan"]["shares"]
    assert (results["COUNT"], results["HOLDS"]) == (planned["beacons"], True)
    assert planned["purpose"] == "navigation" and Path(results["REPORT"]).is_file()
    assert len(set(shares)) > 5 and max(shares) == 100
    assert any("(area_left_out)" in line for line in seen["inspect"]["warnings"])


def unsaved_edits_of_all_levels_count(home, seen):
    walls = [w for w in properties(home / "plan", "walls") if w["type_name"] == "office"]
    assert {wall["material"] for wall in walls} == {"drywall"}
    assert {r["unit_id"] for r in properties(home / "plan", "rooms")} == {
        "west",
        "east",
        "office",
        "gallery",
    }
    planned, checked = summary(home / "plan"), summary(home / "check")
    assert planned["levels"][1]["required_m2"] < 105  # The office is in a skip zone.
    assert [x["beacons"] for x in checked["levels"]] == [planned["levels"][0]["beacons"], 1]
    assert checked["levels"][1]["required_m2"] == planned["levels"][1]["required_m2"]
    assert "settings_differ" not in {warning["code"] for warning in checked["warnings"]}
    assert seen["check"]["results"]["HOLDS"] is False and "NOT met" in seen["check"]["errors"][0]


def the_fields_of_the_dialog_are_settings(home, seen):
    results = seen["plan"]["results"]
    assert [Path(results[key]).name for key in ("SHEETS", "ESRI")] == ["sheets.pdf", "esri.gpkg"]
    assert "COBIE" not in results
    # Check's fields were left empty, so it has those of the plan.
    for folder in ("plan", "check"):
        settings = tomllib.loads((home / folder / "plan.toml").read_text("utf-8"))
        product = {"name": 'Ánchor "2" \\ 😀', "tx_power_dbm": 4.5, "interval_ms": 350}
        assert product.items() <= settings["product"].items()
        assert settings["rules"]["stairs"] == [{"room": "Gallery"}, {"room": "No such*"}]
        assert (settings["paper"], settings["revision"]) == ("A4", "B")
    assert tomllib.loads((home / "mend/plan.toml").read_text("utf-8"))["rules"]["enabled"] is False
    assert {"add", "keep", "remove"} <= set(seen["actions"])
    assert Path(seen["mend"]["results"]["CHANGES"]).is_file()


def a_walk_is_verified_from_several_logs_and_a_layer_of_points(home, seen):
    results, walk = seen["verify"]["results"], summary(home / "verify")["verification"]
    assert walk["points"] == summary(home / "plan")["walk"]["points"]
    assert {"id": "B0-001", "status": "never_heard"}.items() <= walk["beacons"][0].items()
    assert results["HOLDS"] is False and results["FAULTS"] >= 1
    assert results["ERROR_P90"] == walk["measured"]["p90_m"] and Path(results["FINDINGS"]).is_file()


def failures_say_what_to_do_and_leave_nothing(home, seen):
    for key, words in (
        ("open", "are open in this project"),
        ("bad", "has no storey 'No such'"),
        ("no_logs", "Choose the logs"),
        ("missing", "There is no beaconplan command at .* Settings > Options"),
        ("other", "gave no result.* Settings > Options"),
    ):
        assert seen[key]["results"] is None and re.search(words, seen[key]["errors"][0])
    assert not [file for key in ("cancel", "bad") for file in (home / key).glob("*")]
    assert (seen["groups"], seen["unloaded"]) == (5, True)
