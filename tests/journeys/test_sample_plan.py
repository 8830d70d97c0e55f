"""Confirm the sample's plan from the exported layers alone. Nothing here imports beaconplan."""

import json
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import shapely

pytestmark = pytest.mark.slow

HALF_PIXEL_DIAGONAL_M = 0.0708


@pytest.fixture(scope="module")
def out(office_ifc, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    subprocess.run(
        [sys.executable, "-m", "beaconplan", "plan", office_ifc, "-o", folder], check=True
    )
    return folder


def layer(out, name):
    """Shapes in ground metres, and each property as an array."""
    lon, lat = json.loads((out / "summary.json").read_bytes())["georeference"]["centre_lonlat"]
    flat = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
    features = json.loads((out / f"{name}.geojson").read_bytes())["features"]
    shapes = np.array([shapely.geometry.shape(feature["geometry"]) for feature in features])
    table = {
        key: np.array([f["properties"][key] for f in features]) for key in features[0]["properties"]
    }
    return shapely.transform(shapes, flat, interleaved=False), table


def strong_links(point, level, beacons, walls, elevations):
    """How many beacons are heard at a point, by exact lines against the wall polygons."""
    (places, beacon), (tree, wall) = beacons, walls
    near = np.flatnonzero(abs(beacon["level"] - level) <= 2)
    lines = shapely.shortest_line(places[near], point)
    floors = abs(beacon["level"][near] - level)
    e = np.where(floors > 0, 4.5 + 0.3 * floors, 2.0)
    line, hit = tree.query(lines, "intersects")
    counts = (wall["level"][hit] == level) | (wall["level"][hit] == beacon["level"][near][line])
    np.maximum.at(e, line[counts], wall["resistance"][hit][counts])
    d = shapely.length(lines) + abs(elevations[beacon["level"][near]] - elevations[level])
    return int((-59 - 10 * e * np.log10(np.maximum(d, 1)) >= -90).sum())


def test_random_points_in_the_rooms_hear_three_beacons(out):
    summary = json.loads((out / "summary.json").read_bytes())
    assert 2900 < summary["floor_area_m2"] < 3100
    assert summary["uncovered_m2"] == 0
    elevations = np.array([level["elevation_m"] for level in summary["levels"]])
    beacons, (rooms, room), (shapes, wall) = (layer(out, n) for n in ("beacons", "rooms", "walls"))
    walls = shapely.STRtree(shapes), wall
    rng = np.random.default_rng(0)
    tried = nudged = 0
    for level in range(3):
        floor = shapely.union_all(rooms[room["level"] == level])
        # A pixel that a wall touches needs no coverage.
        floor = floor.difference(shapely.union_all(shapes[wall["level"] == level]).buffer(0.15))
        points = shapely.points(rng.uniform(floor.bounds[:2], floor.bounds[2:], (2500, 2)))
        for point in points[shapely.contains(floor, points)]:
            tried += 1
            if strong_links(point, level, beacons, walls, elevations) >= 3:
                continue
            # The promise is made for pixel centres, and one of them is this close.
            nudged += 1
            around = shapely.points(point.buffer(HALF_PIXEL_DIAGONAL_M).exterior.coords)
            assert any(strong_links(p, level, beacons, walls, elevations) >= 3 for p in around)
    assert tried > 3000
    assert nudged <= tried / 1000


def test_beacons_are_three_metres_apart_and_in_their_rooms(out):
    (places, beacon), (rooms, room) = layer(out, "beacons"), layer(out, "rooms")
    apart = shapely.distance(places[:, None], places) + 99 * np.eye(len(places))
    assert apart[beacon["level"][:, None] == beacon["level"]].min() >= 2.999
    for place, level, name in zip(places, beacon["level"], beacon["room"], strict=True):
        assert shapely.contains(
            rooms[(room["level"] == level) & (room["name"] == name)], place
        ).any()
    # Under the slab: the rooms end lower, but the sample has no suspended ceilings.
    assert set(beacon["height"]) == {3.15}
