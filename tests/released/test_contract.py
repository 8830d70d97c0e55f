"""Every option, status, key, property, code and Python name that a release documents is kept."""

import json
import re
import signal
from pathlib import Path

import click
import ifcopenshell
import ifcopenshell.util.element
import pyogrio
import pytest
import rasterio

import beaconplan
from beaconplan import Settings
from beaconplan.cli import main
from beaconplan.pipeline import steps
from tests.released.offered import assert_takes, headings, keys_and_types, load, warning_codes
from tests.support.commands import invoke, run
from tests.support.readback import beacons_in, properties

ROOT = Path(__file__).parents[2]
CONTRACT = json.loads((Path(__file__).parent / "format_1/contract.json").read_bytes())


@pytest.mark.parametrize("name", CONTRACT["commands"])
def test_each_command_has_its_options_and_needs_no_new_one(name):
    old, params = CONTRACT["commands"][name], main.commands[name].params
    options = [p for p in params if isinstance(p, click.Option)]
    now = {o: "flag" if p.is_flag else "value" for p in options for o in p.opts + p.secondary_opts}
    assert old["options"].items() <= now.items()
    # A survey may be several logs. One is passed as it always was.
    arguments = [["survey", -1]] if name == "calibrate" else old["arguments"]
    assert [[p.name, p.nargs] for p in params if p not in options] == arguments
    assert not any(p.required for p in options)


def test_each_setting_has_its_default_and_its_choices():
    now = Settings().model_dump(mode="json")
    assert {key: now[key] for key in CONTRACT["settings"]} == CONTRACT["settings"]
    assert Settings(**CONTRACT["settings"]) == Settings(**now)
    for key, choices in CONTRACT["choices"].items():
        assert [getattr(Settings(**{key: choice}), key) for choice in choices] == choices


@pytest.mark.slow
def test_each_exit_status_has_its_meaning(monkeypatch):
    assert invoke("plan tiny.ifc --formats csv -o out").exit_code == 0
    assert invoke("plan tiny.ifc --formats csv --max-beacons 2 -o out").exit_code == 3
    assert invoke("plan missing.ifc -o out").exit_code == 2
    assert invoke("plan bare.ifc --strict -o out").exit_code == 2
    assert run("plan", "--no-such-option").returncode == 2
    monkeypatch.setattr(steps, "plan", lambda *_, **__: [signal.raise_signal(2) for _ in "12"])
    assert invoke("plan tiny.ifc -o out").exit_code == 130
    monkeypatch.setattr(steps, "plan", lambda *_, **__: 1 / 0)
    assert click.testing.CliRunner().invoke(main, ["plan", "tiny.ifc", "-o", "out"]).exit_code == 1


@pytest.mark.slow
def test_a_plan_has_every_file_key_property_column_and_band():
    result = invoke("plan tiny.ifc --spacing 2.5 --unit-price 20 --currency EUR -o new --json")
    old, new = Path("planned"), Path("new")
    assert keys_and_types(load(old / "summary.json")) <= keys_and_types(json.loads(result.stdout))
    assert {p.name for p in old.iterdir()} <= {p.name for p in new.iterdir()}
    for layer in ("beacons", "walls", "rooms", "uncovered"):
        assert keys_and_types(properties(old, layer)) <= keys_and_types(properties(new, layer))
        before, now = (pyogrio.read_info(f / "plan.gpkg", layer=layer) for f in (old, new))
        fields = [set(zip(each["fields"], each["dtypes"], strict=True)) for each in (before, now)]
        assert fields[0] <= fields[1]
        assert (before["crs"], before["geometry_type"]) == (now["crs"], now["geometry_type"])
    for table in ("beacons.csv", "bill.csv"):
        assert headings(new / table)[: len(headings(old / table))] == headings(old / table)
    with (
        rasterio.open(old / "level-0-1.signal.tif") as before,
        rasterio.open(new / "level-0-1.signal.tif") as now,
    ):
        assert (now.descriptions[:3], now.nodata) == (before.descriptions, before.nodata)
    models = [ifcopenshell.open(folder / "tiny.beacons.ifc") for folder in (old, new)]
    before, now = (beacons_in(model)[0] for model in models)
    assert before.is_a() == now.is_a()
    sets = [keys_and_types(ifcopenshell.util.element.get_psets(e)) for e in (before, now)]
    assert sets[0] <= sets[1]


@pytest.mark.slow
def test_the_other_commands_print_every_key():
    Path("campus").mkdir()
    Path("campus/tiny.ifc").write_bytes(Path("tiny.ifc").read_bytes())
    for line, old in (
        ("inspect tiny.ifc -o new", load("seen/summary.json")),
        ("inspect bare.ifc -o bare", load("bare_seen/summary.json")),
        ("calibrate survey.csv --building tiny.ifc", CONTRACT["calibrate_json"]),
        ("batch campus --formats geojson,csv -o all", load("batch/summary.json")),
    ):
        assert keys_and_types(old) <= keys_and_types(json.loads(invoke(f"{line} --json").stdout))
    for file in ("tiny/summary.json", "buildings.geojson"):
        assert keys_and_types(load(f"batch/{file}")) <= keys_and_types(load(f"all/{file}"))
    old = headings("batch/buildings.csv")
    assert headings("all/buildings.csv")[: len(old)] == old


def test_each_warning_code_is_still_given_and_documented():
    given, strict = warning_codes()
    manual = (ROOT / "docs/warnings.md").read_text("utf-8")
    assert set(CONTRACT["warnings"]) <= given == set(re.findall(r"^\| `(\w+)`", manual, re.M))
    # A released code neither leaves nor joins those that --strict refuses.
    assert strict & set(CONTRACT["warnings"]) == set(CONTRACT["strict"])


@pytest.mark.parametrize("name", CONTRACT["signatures"])
def test_each_function_takes_its_arguments_and_needs_no_new_one(name):
    assert_takes(getattr(beaconplan, name), CONTRACT["signatures"][name])


def test_each_python_name_is_there():
    assert set(CONTRACT["names"]) <= set(beaconplan.__all__)
    assert all(getattr(beaconplan, name) for name in CONTRACT["names"])
    assert {beaconplan.BeaconplanError, ValueError} <= set(beaconplan.InputError.__mro__)
    assert {beaconplan.BeaconplanError, OSError} <= set(beaconplan.OutputError.__mro__)
    assert (Path(beaconplan.__file__).parent / "summary.schema.json").is_file()
    plan = beaconplan.plan("bare.ifc", Settings.from_toml("seen/settings.toml"))
    assert isinstance(plan, beaconplan.Plan)
    assert isinstance(plan.building, beaconplan.Building)
    objects = {
        "Plan": plan,
        "Building": plan.building,
        "level": plan.building.levels[0],
        "beacon": plan.beacons[0],
        "warning": plan.warnings[0],
        "calibration": beaconplan.calibrate("survey.csv"),
    }
    for kind, names in CONTRACT["attributes"].items():
        assert [name for name in names if not hasattr(objects[kind], name)] == []
    assert Path("out/summary.json") in beaconplan.write(plan, "out")
