"""What the product offers today, in the form in which a release's offer is stored."""

import csv
import hashlib
import inspect
import json
import os
import re
import signal
import subprocess
import tomllib
import zipfile
from collections.abc import Sequence
from contextlib import contextmanager
from io import BytesIO
from numbers import Real
from pathlib import Path

import click
import ezdxf
import httpx2
import ifcopenshell
import ifcopenshell.util.element
import pyogrio
import rasterio

import beaconplan
from beaconplan.model.notices import GUESSES
from tests.support.commands import COMMAND, invoke
from tests.support.readback import beacons_in

PACKAGE = Path(beaconplan.__file__).parent
QGIS_PYTHON = "/usr/bin/python3"


def warning_codes():
    """The codes that the product can give, and those of them that --strict refuses."""
    source = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    return set(re.findall(r'Notice\(\s*"(\w+)"', source)), set(GUESSES)


def load(path):
    text = Path(path).read_text("utf-8")
    return tomllib.loads(text) if Path(path).suffix == ".toml" else json.loads(text)


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def headings(path):
    return Path(path).read_text("utf-8-sig").splitlines()[0].split(",")


def hashes(folder):
    """The hash of each file of a release's folder, and those that its SHA256SUMS lists."""
    files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    listed = dict(line.split()[::-1] for line in files.pop("SHA256SUMS").read_text().splitlines())
    del files["README.md"]
    return {name: hashlib.sha256(p.read_bytes()).hexdigest() for name, p in files.items()}, listed


def options_of(command):
    """Each spelling of each option, as ``flag``, ``value`` or ``multiple``."""
    return {
        name: "flag" if option.is_flag else "multiple" if option.multiple else "value"
        for option in command.params
        if isinstance(option, click.Option)
        for name in option.opts + option.secondary_opts
    }


def arguments_of(command):
    """How many words each argument of a command takes, and whether it must be given."""
    return [[p.nargs, p.required] for p in command.params if isinstance(p, click.Argument)]


def parameters_of(function):
    """The name and kind of each parameter, and whether it has a default."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, p.default is not p.empty] for p in parameters]


def assert_takes(function, released):
    """Every call that fitted the released parameters still fits."""
    now = parameters_of(function)
    positional = [each for each in released if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert [each for each in released if each not in now] == []
    assert [each for each in now if each not in released and not each[2]] == []


def keys_and_types(value, path=""):
    """Each path into a JSON value, with the kind of value that is there."""
    if isinstance(value, dict):
        return {each for key, v in value.items() for each in keys_and_types(v, f"{path}/{key}")}
    if isinstance(value, list):
        return {(path, "list")} | {each for v in value for each in keys_and_types(v, f"{path}[]")}
    return {(path, "number" if type(value) in (int, float) else type(value).__name__)}


def keys(value, path=""):
    """The same as lines of text. A key that is null may get a value, so it is given no kind."""
    found = keys_and_types(value, path)
    return {key for key, _ in found} | {f"{k} {kind}" for k, kind in found if kind != "NoneType"}


def lost(released, now):
    """The lines of a release that are not there now, under each name. Additions do not count."""
    missing = {
        name: sorted(set(lines) - set(now.get(name, ()))) for name, lines in released.items()
    }
    return {name: lines for name, lines in missing.items() if lines or name not in now}


def outline(folder):
    """For each file in a folder, a line for each thing that a script may look up in it."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): set(_names_in(path)) for path in files}


def outcome(line):
    """Run a command that has ``--json``. Return its status, its JSON and the outline of both."""
    result, output = invoke(line), Path(re.search(r" -o (\S+)", line)[1])
    assert result.exit_code in (0, 3), result.stderr
    printed = json.loads(result.stdout)
    files = outline(output) if output.is_dir() else {output.name: keys(load(output))}
    return result.exit_code, printed, files | {"--json": keys(printed)}


def _names_in(path):
    if path.suffix in (".json", ".geojson", ".toml"):
        yield from keys(load(path))
    elif path.suffix == ".csv":
        yield from (f"column {number} {name}" for number, name in enumerate(headings(path), 1))
    elif path.suffix == ".gpkg":
        for layer, geometry in pyogrio.list_layers(path):
            about = pyogrio.read_info(path, layer=layer)
            yield f"{layer} {geometry}"
            for field, kind in zip(about["fields"], about["dtypes"], strict=True):
                yield f"{layer}/{field} {kind}"
    elif path.suffix == ".tif":
        with rasterio.open(path) as raster:
            yield f"no data {raster.nodata}"
            yield from (f"band {n} {name}" for n, name in enumerate(raster.descriptions, 1))
    elif path.suffix == ".ifc":
        model = ifcopenshell.open(path)
        yield from (model.schema, *(each.is_a() for each in model.by_type("IfcProduct")))
        for element in beacons_in(model):
            kind = ifcopenshell.util.element.get_type(element)
            yield f"{kind.is_a()} {kind.PredefinedType} {kind.ElementType} {element.ObjectType}"
            yield from keys(ifcopenshell.util.element.get_psets(element))
    elif path.suffix == ".dxf":
        for insert in ezdxf.readfile(path).modelspace().query("INSERT"):
            where = f"layer {insert.dxf.layer} block {insert.dxf.name}"
            yield from (f"{where} attribute {attribute.dxf.tag}" for attribute in insert.attribs)


def python_objects():
    """One of each kind of object that the documented functions return, from the stored inputs."""
    settings = beaconplan.Settings.from_toml("navigation/plan.toml")
    plan = beaconplan.verify("tiny.ifc", "navigation/beacons.csv", "walk.csv", settings)
    return {
        "Settings": settings,
        "Plan": plan,
        "Building": plan.building,
        "level": plan.building.levels[0],
        "beacon": plan.beacons[0],
        "warning": plan.warnings[0],
        "simulated": plan.simulated,
        "verification": plan.verification,
        "finding": plan.verification.findings[0],
        "calibration": beaconplan.calibrate("survey.csv"),
    }


def kind_of(value):
    """What a script may do with a value, whatever its class."""
    for kind in (bool, str, dict):
        if isinstance(value, kind):
            return kind.__name__
    if isinstance(value, Real):
        return "number"
    is_sequence = isinstance(value, Sequence) and not hasattr(value, "_fields")
    return "sequence" if is_sequence else "method" if callable(value) else "object"


def qgis_algorithms():
    """For each algorithm of the plugin its parameters and outputs; None if there is no QGIS."""
    if not Path(QGIS_PYTHON).exists():
        return None
    assert invoke("qgis-plugin -o plugin.zip").exit_code == 0
    command = [QGIS_PYTHON, Path(__file__).with_name("qgis_names.py"), "plugin.zip"]
    env = {"PATH": os.defpath, "HOME": str(Path.cwd()), "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(command, capture_output=True, text=True, env=env, timeout=300)
    if "No module named 'qgis'" in done.stderr:
        return None
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@contextmanager
def editor(*arguments):
    """Run `beaconplan edit`, and give a client of the address that it prints."""
    command = [*COMMAND, "edit", "--no-browser", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]+/", address)
            with httpx2.Client(base_url=address, timeout=300, trust_env=False) as client:
                yield client
        finally:
            process.send_signal(signal.SIGINT)


def change(client, do, **fields):
    """Ask the editor for a change, which must succeed."""
    answer = client.post("change", json={"do": do, **fields})
    assert answer.status_code == 200, answer.text
    return answer.json()


def send(client, request):
    """Make a stored request: a method and a route, with a ``file`` or a ``json`` to send."""
    method, route = request["route"].split()
    if "file" in request:
        name, content = request["file"], Path(request["file"]).read_bytes()
        return client.request(method, route, params={"name": name}, content=content)
    body = request.get("json")
    if body and "sheet_key" in body:  # Only the running editor knows the name of its sheet.
        body = body | {"sheet_key": change(client, "look", level=body["level"])["sheet_key"]}
    return client.request(method, route, json=body)


def answer_outline(answer):
    """The status and kind of an answer of the editor, and the keys or files in it."""
    kind = answer.headers.get("content-type", "").split(";")[0]
    lines = {f"status {answer.status_code}", f"type {kind}"}
    if kind == "application/zip":
        return lines | set(zipfile.ZipFile(BytesIO(answer.content)).namelist())
    return lines | keys(answer.json()) if kind == "application/json" else lines


def edits_in(view, folder):
    """The user's edits, as the editor shows them and as it has saved them."""
    return {key: view[key] for key in ("files", "levels", "settings")} | {
        "saved settings": load(Path(folder, "settings.toml")),
        "pinned": sorted(row[:4] for row in view.get("beacons", []) if row[4]),
    }


def editor_state(view, folder):
    """The same with every beacon, and what Undo and Redo would do."""
    return edits_in(view, folder) | {
        "undo": view["undo"],
        "redo": view["redo"],
        "beacons": [row[:9] for row in view.get("beacons", [])],
        "saved beacons": rows(Path(folder, "beacons.csv")) if view["levels"] else [],
    }


def as_released(now, released):
    """A JSON value without the keys that were added since a release, to compare with that."""
    if isinstance(now, dict) and isinstance(released, dict):
        return {key: as_released(now[key], released[key]) for key in released if key in now}
    if isinstance(now, list) and isinstance(released, list) and len(now) == len(released):
        return list(map(as_released, now, released))
    return now
