"""Read our IFC output with IfcOpenShell alone."""

import json
import re
from collections import Counter
from pathlib import Path

import ifcopenshell
import ifcopenshell.geom
import ifcopenshell.validate
import numpy as np
import pytest


def properties(folder, layer):
    features = json.loads((folder / f"{layer}.geojson").read_bytes())["features"]
    return [feature["properties"] for feature in features]


def assert_same_beacons(found, folder, keys="id level room uuid major minor mounting"):
    expected = properties(Path(folder), "beacons")
    assert len(found) == len(expected) >= 3
    for beacon, old in zip(found, expected, strict=True):
        assert {key: beacon[key] for key in keys.split()} == {key: old[key] for key in keys.split()}
        for key in ("x", "y", "z", "height"):
            assert beacon[key] == pytest.approx(old[key], abs=0.001)


def beacons_in(model):
    return [e for e in model.by_type("IfcFlowTerminal") if e.ObjectType == "BLE_BEACON"]


def worst_misplacement_m(folder):
    """How far the middle of any beacon's body is from its x, y and z in the GeoJSON."""
    model = ifcopenshell.open(next(folder.glob("*.beacons.ifc")))
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    expected = {p["id"]: (p["x"], p["y"], p["z"]) for p in properties(folder, "beacons")}
    elements = beacons_in(model)
    assert sorted(element.Name for element in elements) == sorted(expected)
    errors = []
    for element in elements:
        shape = ifcopenshell.geom.create_shape(settings, element)
        points = np.array(shape.geometry.verts).reshape(-1, 3)
        assert 0.02 < np.ptp(points, axis=0).max() < 0.15
        errors.append(np.linalg.norm(points.mean(axis=0) - expected[element.Name]))
    return max(errors)


def schema_errors(model, rules=False):
    log = ifcopenshell.validate.json_logger()
    ifcopenshell.validate.validate(model, log, express_rules=rules)
    return Counter(re.sub(r"#\d+", "#", str(s["message"]))[:200] for s in log.statements)
