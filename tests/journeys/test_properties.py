"""Seeded properties of the transforms, the readers and the promise."""

import json
import math
import re
from functools import cache

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.grid.raster.frame import PixelFrame
from beaconplan.model.georeference import Georeference
from tests.support.models import areas, house, random_building

seeds, turns = st.integers(0, 10_000), st.floats(-180, 180)
points = st.tuples(st.floats(-500, 500), st.floats(-500, 500))


@given(st.floats(-179, 179), st.floats(-80, 80), turns, points, points)
@pytest.mark.slow
def test_a_metre_is_a_metre_on_the_ground_and_comes_back(lon, lat, bearing, a, b):
    place = Georeference.at("anchor", (lon, lat), pivot=(0, 0), bearing=bearing, centre=(0, 0))
    lonlat = place.to_lonlat(np.array([a, b]))
    assert pyproj.Geod(ellps="WGS84").inv(*lonlat.ravel())[2] == pytest.approx(
        math.dist(a, b), abs=1e-3
    )
    for each in (place, place.on_metric_map()):
        assert each.from_crs(lonlat, "EPSG:4326") == pytest.approx(np.array([a, b]), abs=0.02)


@given(turns, points, st.floats(0.05, 1))
def test_a_frame_holds_its_floor_at_any_turn(turn, corner, pixel_m):
    floor = shapely.affinity.rotate(shapely.box(*corner, corner[0] + 30, corner[1] + 8), turn)
    frame, xy = PixelFrame.around([floor], pixel_m), shapely.get_coordinates(floor)
    assert frame.to_local(frame.to_pixels(xy)) == pytest.approx(xy)
    assert ((frame.to_pixels(xy) > 0) & (frame.to_pixels(xy) < (frame.columns, frame.rows))).all()
    assert frame.rows * frame.columns <= (30 / pixel_m + 4) * (8 / pixel_m + 4)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@settings(max_examples=12)
@given(
    st.sampled_from(["IFC2X3", "IFC4", "IFC4X3"]), st.sampled_from(["m", "mm", "ft"]), turns, points
)
@pytest.mark.slow
def test_a_model_reads_the_same_in_any_schema_unit_and_place(folder, schema, unit, turn, at):
    drawing = house(
        schema=schema, unit=unit, rotation_deg=turn, origin=(1e4 * at[0], 1e4 * at[1], at[0])
    )
    assert areas(beaconplan.read(drawing.save(folder / "any.ifc"))) == {"Level 0": 60}


@cache
def sound_files(folder):
    path = house().save(folder / "sound.ifc")
    beaconplan.write(building := beaconplan.read(path), folder / "seen")
    beaconplan.write(beaconplan.plan(building), folder / "out")
    return building, path.read_text()


@settings(max_examples=80)
@given(seeds, st.sampled_from(["$", "#99999", "0.", "-1.", "'x'", "()"]))
@pytest.mark.slow
def test_a_model_with_one_wrong_value_is_read_or_refused(folder, seed, value):
    text = sound_files(folder)[1]
    spots = list(re.finditer(r"(?<=[(,])(#\d+|-?\d+\.\d*)(?=[,)])", text))
    spot = spots[np.random.default_rng(seed).integers(len(spots))]
    (folder / "wrong.ifc").write_text(text[: spot.start()] + value + text[spot.end() :])
    try:
        assert 0 < beaconplan.read(folder / "wrong.ifc").floor_area_m2 < 200
    except InputError as error:
        assert "wrong.ifc" in str(error)


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)


@given(st.sampled_from(["walls", "rooms"]), seeds, junk)
@pytest.mark.slow
def test_a_layer_with_one_wrong_value_is_read_or_refused(folder, layer, seed, value):
    sound_files(folder)
    content = json.loads((folder / f"seen/{layer}.geojson").read_bytes())
    feature = content["features"][0]
    spots = [
        (table, key)
        for table in (feature, feature["properties"], feature["geometry"])
        for key in table
    ]
    table, key = spots[seed % len(spots)]
    table[key] = value
    paths = [folder / "seen/walls.geojson", folder / "seen/rooms.geojson"]
    paths[layer == "rooms"] = folder / f"{layer}.geojson"
    paths[layer == "rooms"].write_text(json.dumps(content))
    try:
        assert 55 < beaconplan.read(paths).levels[0].floor_area_m2 < 70
    except InputError as error:
        assert "geojson" in str(error) or "level" in str(error)


@settings(max_examples=200)
@given(st.sampled_from(sorted(Settings.model_fields)), junk)
def test_any_value_of_any_setting_is_taken_or_refused(key, value):
    try:
        taken = Settings(**{key: value})
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert Settings(**taken.model_dump()) == taken


@settings(max_examples=8)
@given(seeds, st.integers(1, 4), st.floats(1, 4))
@pytest.mark.slow
def test_the_promise_holds_by_exact_lines_wherever_no_gap_is_reported(seed, wanted, spacing):
    building = random_building(seed, floors=1)
    plan = beaconplan.plan(building, Settings(min_beacons=wanted, spacing=spacing, pixel=0.2))
    xy = np.array([(beacon.x, beacon.y) for beacon in plan.beacons])
    assert all(math.dist(a, b) >= spacing for i, a in enumerate(xy) for b in xy[:i])
    (found,) = plan.maps
    row, column = np.nonzero(found.demand)
    places = np.c_[column + 0.5, row + 0.5, np.ones(len(row))] @ found.to_local.T
    heard = np.zeros(len(places), int)
    for beacon in xy:
        lines = shapely.linestrings(
            np.stack([places, np.broadcast_to(beacon + 1e-9, places.shape)], axis=1)
        )
        e = np.full(len(places), 2.0)
        for wall in building.levels[0].obstacles:
            own = {"drywall": 2.5, "solid": 4.5, "glass": 10}[wall.material]
            e = np.where(shapely.intersects(lines, wall.shape), np.maximum(e, own), e)
        heard += -59 - 10 * e * np.log10(np.maximum(shapely.length(lines), 1)) >= -90
    gaps = shapely.union_all([gap.shape for gap in plan.uncovered])
    assert shapely.intersects_xy(gaps, *places[heard < wanted].T).all()
