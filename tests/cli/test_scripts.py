"""What an unattended script relies on."""

import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import beaconplan
from beaconplan.cli import main
from docs.make_tables import PAGE, renewed
from tests.conftest import ROOT
from tests.support.commands import invoke, run
from tests.support.models import house

PACKAGE = Path(beaconplan.__file__).parent
SCHEMA = json.loads((PACKAGE / "summary.schema.json").read_bytes())


@pytest.mark.slow
def test_json_stands_alone_fits_the_schema_and_names_the_inputs(tmp_path):
    model = house(2).save(tmp_path / "дом 1 家.ifc")
    out = tmp_path / "結果 フォルダ"
    env = {"FORCE_COLOR": "1", "PYTHONIOENCODING": "cp1252"}
    planned = run("plan", model, "-o", out, "--json", env=env)
    checked = invoke(f"check '{model}' --beacons '{out}/beacons.csv' -o '{out}/c' --json")
    summaries = [
        json.loads(each.stdout) for each in (planned, checked, invoke(f"inspect '{model}' --json"))
    ]
    assert summaries[0] == json.loads((out / "summary.json").read_bytes())
    for summary in summaries:
        jsonschema.validate(summary, SCHEMA)
        assert summary.keys() <= SCHEMA["properties"].keys()
    assert summaries[0]["inputs"] == [
        {"name": model.name, "sha256": hashlib.sha256(model.read_bytes()).hexdigest()}
    ]
    assert [each["name"] for each in summaries[1]["inputs"]] == [model.name, "beacons.csv"]
    assert summaries[0]["versions"]["ifcopenshell"].startswith("0.9")
    table = run("plan", model, "-o", out, "--formats", "csv", env=env)
    assert not re.search(r"[\x00-\x09\x0b-\x1f]", planned.stderr + table.stdout + table.stderr)


@pytest.mark.slow
def test_strict_refuses_each_guess_until_it_is_settled(tmp_path):
    drawing = house(spaces=False)
    drawing.wall(drawing.storeys[0], (4, 1), (4, 3), "Odd", [("XY", 0.2)])
    refused = run("plan", drawing.save(tmp_path / "a.ifc"), "-o", tmp_path / "out", "--strict")
    assert (refused.returncode, (tmp_path / "out").exists()) == (2, False)
    assert re.findall(r"\((\w+_\w+)\)", refused.stderr) == [
        "floor_guessed",
        "material_guessed",
        "no_location",
    ]
    settled = beaconplan.Settings(strict=True, anchor="8,50")
    assert beaconplan.plan(house().save(tmp_path / "b.ifc"), settled).holds


def test_every_option_is_documented_and_can_stand_in_the_settings_file():
    from beaconplan.model.setting_table import RUN_KEYS

    page = (ROOT / "docs/settings.md").read_text("utf-8")
    options = {p for c in main.commands.values() for p in c.params if p.opts[-1].startswith("--")}
    assert [p.opts[-1] for p in options if f"`{p.opts[-1]}" not in page] == []
    keys = {*beaconplan.Settings.model_fields, *RUN_KEYS}
    assert {p.name for p in options} - keys == {"config", "building", "port", "no_browser"}


def test_the_manual_has_the_tables_of_today_s_settings():
    page = PAGE.read_text("utf-8")
    assert "| `--spacing` | 3 |" in page
    assert renewed(page) == page, "run python docs/make_tables.py"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan gone.ifc -o out --json", "gone.ifc"),
        ("plan gone.ifc --json", "pass -o DIR"),
        ("plan --json", "Missing argument"),
        ("plan a.ifc --json --spacing wide", "'wide' is not a valid float"),
        ("plan a.ifc --nothing --json", "--nothing"),
        ("plam --json", "No such command"),
        ("inspect a.ifc --config gone.toml --json", "gone.toml"),
        ("check a.ifc --config asks.toml", "did you mean 'spacing'"),
        ("calibrate gone.csv --json", "gone.csv"),
        ("batch gone -o out --json", "not a folder"),
    ],
)
def test_status_2_is_an_object_with_the_error(tmp_path, monkeypatch, line, cause):
    monkeypatch.chdir(tmp_path)
    Path("asks.toml").write_text("json = true\nspaceing = 2")
    failed = invoke(line)
    assert failed.exit_code == 2
    assert cause in json.loads(failed.stdout)["error"]
    assert cause in failed.stderr
    assert invoke(f"{line} --no-json").stdout == ""


@pytest.mark.children
@pytest.mark.slow
def test_the_log_has_the_steps_of_the_child_too_and_leaves_the_json_alone(tmp_path):
    line = f"plan {house().save(tmp_path / 'a.ifc')} -o {tmp_path / 'out'} --json --spacing 2"
    told = invoke(f"{line} --verbose")
    assert json.loads(told.stdout)["holds"]
    steps = ("'spacing': 2.0", "Read a.ifc as an IFC model", "Rasterised", "it holds", "Writing")
    assert sorted(steps, key=told.stderr.index) == list(steps)
    assert "Rasterised" not in invoke(line).stderr


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from beaconplan.cli import main; main(['plan', '-h'], "
        "standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "--spacing" in loaded.stdout
    assert not {"numpy", "pydantic", "rich", "distributed"} & set(
        loaded.stdout.splitlines()[-1].split()
    )


@pytest.mark.parametrize("home_is_writable", [True, False])
@pytest.mark.slow
def test_kernels_are_cached_where_the_install_is_read_only(tmp_path, home_is_writable):
    """Files stand where the folders would go, which stops root too."""
    for name in ("install", "temp"):
        (tmp_path / name).mkdir()
    for name in ("install/__pycache__", "locked"):
        (tmp_path / name).touch()
    (tmp_path / "install/twice.py").write_text(
        "from beaconplan.runtime.kernels import kernel\n@kernel\ndef f(x):\n    return 2 * x\n"
    )
    home = str(tmp_path / ("home" if home_is_writable else "locked"))
    env = os.environ | {
        "HOME": home,
        "XDG_CACHE_HOME": home,
        "TMPDIR": str(tmp_path / "temp"),
        "NUMBA_CACHE_DIR": "",
    }
    command = [sys.executable, "-c", "from twice import f; print(f(21), len(f.stats.cache_hits))"]
    printed = [
        subprocess.check_output(command, cwd=tmp_path / "install", env=env).split()
        for _ in range(2)
    ]
    assert printed == [[b"42", b"0"], [b"42", b"1"]]
