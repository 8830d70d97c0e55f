import json

import pyproj
import pytest
import shapely

import beaconplan
from tests.support.models import booth

KEYS = {
    "beacons": {"id", "level", "level_name", "room", "x", "y", "z", "height"},
    "walls": {"level", "material", "resistance", "type_name", "source_id"},
    "rooms": {"level", "name"},
    "uncovered": {"level", "room", "heard"},
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    beaconplan.write(beaconplan.plan(booth(1.6)[0]), folder)
    return folder


def shapes(out, name):
    features = json.loads((out / f"{name}.geojson").read_bytes())["features"]
    assert all(KEYS[name] <= feature["properties"].keys() for feature in features)
    return [shapely.geometry.shape(feature["geometry"]) for feature in features]


def area_m2(polygons):
    """Negative if the rings run against RFC 7946."""
    return sum(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(p)[0] for p in polygons)


@pytest.mark.parametrize("name", KEYS)
@pytest.mark.slow
def test_a_layer_has_one_valid_flat_geometry_type_in_degrees(out, name):
    found = shapes(out, name)
    assert {s.geom_type for s in found} == {"Point" if name == "beacons" else "Polygon"}
    assert all(s.is_valid and not s.has_z for s in found)
    assert shapely.total_bounds(found) == pytest.approx([8, 50, 8, 50], abs=1e-3)


def test_layers_and_summary_agree_on_the_ground(out):
    summary = json.loads((out / "summary.json").read_bytes())
    assert area_m2(shapes(out, "rooms")) == pytest.approx(400, abs=0.01) == summary["floor_area_m2"]
    assert area_m2(shapes(out, "walls")) == pytest.approx(1.64**2 - 1.6**2, rel=0.02)
    assert area_m2(shapes(out, "uncovered")) == pytest.approx(summary["uncovered_m2"], abs=0.005)
    assert len(shapes(out, "beacons")) == summary["beacons"] == summary["levels"][0]["beacons"]


def test_the_summary_has_the_promised_keys(out):
    summary = json.loads((out / "summary.json").read_bytes())
    assert (summary["format"], summary["solver"]) == (1, "auto")
    assert {"lower_bound", "settings"} <= summary.keys()
    assert {"index", "name", "elevation_m", "floor_area_m2", "uncovered_m2"} <= summary["levels"][
        0
    ].keys()
    assert summary["georeference"].keys() == {"source", "crs", "centre_lonlat"}
    assert {"code", "message"} <= summary["warnings"][0].keys()
    assert summary["seconds"].keys() == {"ingest", "grid", "solve", "simulate", "export"}
    assert sorted(summary["files"]) == sorted(path.name for path in out.iterdir())
