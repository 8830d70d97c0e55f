import json

import numpy as np
import pyogrio.raw
import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.images import FLOOR_M2, miss_m, painted, save, transform_in
from tests.support.models import codes, house, warning

UTM = "EPSG:32635"
RING = shapely.LineString([(0, 0), (10, 0), (10, 6), (0, 6), (0, 0)])


def edit(path, change):
    content = json.loads(path.read_bytes())
    content["features"] = [f for f in content["features"] if change(f["properties"]) is not False]
    path.write_text(json.dumps(content))


def geojson(path, *features, **members):
    entries = [
        {"type": "Feature", "geometry": s.__geo_interface__, "properties": p} for s, p in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": entries, **members}))
    return path


@pytest.fixture
def seen(tmp_path):
    image = save(tmp_path / "ground.tif", painted(), transform_in(UTM), UTM)
    beaconplan.write(beaconplan.read(image), tmp_path / "seen")
    return tmp_path / "seen"


def test_the_layers_of_inspect_give_the_same_building(seen):
    for given in (seen, [seen / "rooms.geojson", seen / "walls.geojson"]):
        building = beaconplan.read(given)
        (level,) = building.levels
        assert (level.name, len(level.rooms), codes(building)) == ("ground", 2, set())
        assert level.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
        assert miss_m(building) < 0.02


@pytest.mark.slow
def test_levels_keep_their_names_heights_and_lack_of_location(read, tmp_path):
    model = read(house(2))
    beaconplan.write(model, tmp_path / "seen")
    again = beaconplan.read(tmp_path / "seen", Settings.from_toml(tmp_path / "seen/settings.toml"))
    for a, b in zip(model.levels, again.levels, strict=True):
        assert (a.name, a.elevation_m, a.slab_thickness_m) == (
            b.name,
            b.elevation_m,
            pytest.approx(b.slab_thickness_m),
        )
        assert (b.floor_area_m2, b.rooms[0].ceiling_m) == pytest.approx(
            (a.floor_area_m2, a.rooms[0].ceiling_m), abs=0.01
        )
    assert again.georeference.source == "none"
    edit(tmp_path / "seen/walls.geojson", lambda p: p.update(level=None))
    with pytest.raises(InputError, match="feature 1 has no level: set it to one of 0, 1"):
        beaconplan.read(tmp_path / "seen")


@pytest.mark.slow
def test_the_settings_of_the_image_do_not_move_or_shrink_its_layers(tmp_path):
    image = save(tmp_path / "a.png", painted())
    first = beaconplan.read(image, Settings(scale=0.04, anchor=(8, 50, 30)))
    beaconplan.write(first, tmp_path / "seen")
    again = beaconplan.read(tmp_path / "seen", Settings.from_toml(tmp_path / "seen/settings.toml"))
    assert again.floor_area_m2 == pytest.approx(first.floor_area_m2, abs=0.05)
    assert again.georeference.centre_lonlat == pytest.approx(
        first.georeference.centre_lonlat, abs=1e-7
    )


@pytest.mark.slow
def test_a_deleted_wall_becomes_floor_and_a_changed_material_counts(seen):
    def correct(wall):
        wall["material"] = {"solid": "Coated glass"}.get(wall["material"], wall["material"])
        return wall["material"] != "drywall"

    edit(seen / "walls.geojson", correct)
    building = beaconplan.read(seen)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2 + 0.12 * 7.4, rel=0.003)
    assert {o.material for o in building.levels[0].obstacles} == {"coated_glass", "glass"}
    assert "coated_glass" in warning(building, "resistance_ignored").text


@pytest.mark.slow
def test_an_edited_layer_is_kept_when_a_new_run_replaces_it(seen):
    edit(seen / "walls.geojson", lambda wall: wall["material"] != "glass")
    mine = (seen / "walls.geojson").read_bytes()
    beaconplan.write(beaconplan.read(seen.parent / "ground.tif"), seen)
    assert [path.read_bytes() for path in seen.glob("*edited*")] == [mine]


@pytest.mark.parametrize("name", ["walls.gpkg", "walls.shp"])
def test_centre_lines_from_a_gis_with_no_rooms(tmp_path, name):
    lines = shapely.transform(
        [RING, shapely.LineString([(4, 0), (4, 5)])], lambda xy: xy + np.array([385_000, 6_672_000])
    )
    fields = {
        "Material": np.array(["Stahlbeton", None], object),
        "thickness": np.array([0.3, np.nan]),
    }
    pyogrio.raw.write(
        tmp_path / name,
        shapely.to_wkb(lines),
        list(fields.values()),
        list(fields),
        geometry_type="LineString",
        crs=UTM,
    )
    building = beaconplan.read(tmp_path / name)
    assert building.floor_area_m2 == pytest.approx(9.7 * 5.7 - 0.15 * 4.9, rel=0.02)
    assert [o.material for o in building.levels[0].obstacles] == ["concrete", "solid"]
    assert codes(building) == {"floor_guessed", "material_guessed"}


def test_local_coordinates_need_a_scale(tmp_path):
    path = geojson(tmp_path / "walls.geojson", (RING, {"resistance": "6,5"}))
    with pytest.raises(InputError, match=r"not one building in degrees.*--scale"):
        beaconplan.read(path)
    building = beaconplan.read(path, Settings(scale=1))
    assert building.floor_area_m2 == pytest.approx(9.85 * 5.85, rel=0.02)
    assert building.settings.resistance[building.levels[0].obstacles[0].material] == 6.5


@pytest.mark.parametrize(
    ("name", "feature", "members", "message"),
    [
        ("things", (shapely.Point(0, 0), {}), {}, "no layer of rooms or walls"),
        ("walls", (shapely.Point(0, 0), {}), {}, "feature 1 is a point"),
        ("walls", (box(0, 0, 1e-4, 1e-6), {}), {}, "has no floor"),
        ("walls", (box(4e5, 5e6, 4e5 + 9, 5e6 + 1), {}), {}, "has no CRS"),
        (
            "walls",
            (RING, {}),
            {"crs": {"type": "link", "properties": {"href": "a.wkt"}}},
            "has no CRS",
        ),
    ],
)
def test_a_layer_that_cannot_be_used_is_refused_with_the_cause(
    tmp_path, name, feature, members, message
):
    with pytest.raises(InputError, match=message):
        beaconplan.read(geojson(tmp_path / f"{name}.geojson", feature, **members))
