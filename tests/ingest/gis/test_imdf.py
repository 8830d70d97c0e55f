import json
import zipfile

import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support import maps
from tests.support.maps import crossed, layer, left_out, local
from tests.support.models import codes, warning

WALL = {("wall", "solid")}


@pytest.fixture
def venue(tmp_path):
    return maps.imdf(tmp_path / "venue")


def change(path, how):
    content = json.loads(path.read_bytes())
    how({feature["id"]: feature for feature in content["features"]})
    path.write_text(json.dumps(content))


@pytest.mark.parametrize("form", ["folder", "zip", "files"])
def test_levels_rooms_and_names_come_from_the_map(venue, form):
    files = [
        venue / f"{name}.geojson" for name in ("anchor", "level", "occupant", "opening", "unit")
    ]
    given = {"folder": venue, "zip": maps.zipped(venue, "../My map/"), "files": files}[form]
    building = beaconplan.read(given)
    assert [(x.name, x.elevation_m, x.level_ids) for x in building.levels] == [
        ("Concourse", 0, ["down"]),
        ("Gallery", 3, ["up"]),
    ]
    assert {room.unit_id: room.name for x in building.levels for room in x.rooms} == {
        "shop": "Books", "west": "West hall", "east": "", "office": "Bureau", "gallery": "",
    }  # fmt: skip
    # Half of a 10 cm wall lies in each room beside it, and the outer wall in none.
    down_m2 = 16.95 * 5.95 + 20 * 5.95
    assert [x.floor_area_m2 for x in building.levels] == pytest.approx(
        [down_m2 * maps.GROUND, (down_m2 - 18) * maps.GROUND], abs=0.05
    )
    assert left_out(building) == {"shaft": 35, "void": 18, "outdoors": 59}
    assert building.found_m2 == pytest.approx(540 * maps.GROUND, abs=0.05)
    assert codes(building) == {"material_guessed", "area_left_out", "ceiling_unknown"}


def test_walls_are_the_edges_of_rooms_and_openings_are_doors(venue):
    building = beaconplan.read(venue)
    assert crossed(building, 0, (6, 5), (6, 7)) == WALL
    assert (
        crossed(building, 0, (1, 0.5), (19, 0.5)) == crossed(building, 0, (9, 3), (11, 3)) == set()
    )
    assert crossed(building, 0, (3, 5), (3, 7)) == {("door", "glass")}
    assert crossed(building, 0, (18, 5), (18, 7)) == {("wall", "concrete")}
    assert crossed(building, 1, (7.5, 5), (7.5, 7)) == {("door", "wood")}
    assert crossed(building, 1, (1, 1), (15, 1)) == set()  # Over the void.
    assert crossed(building, 1, (19, 3), (21, 3)) == crossed(building, 1, (7, 1), (7, -1)) == WALL
    ground = building.levels[0]
    assert ground.no_mount.contains(local(building, box(4.2, 0.2, 9.8, 2.8)))
    assert not ground.no_mount.intersects(local(building, box(11, 1, 16, 11)))


def test_materials_and_uses_are_set_by_category(venue):
    overrides = {"type": {"Office": "drywall", "room": "open", "outer": "glass"}}
    settings = Settings(overrides=overrides, category={"outdoor": "open", "kiosc": "room"})
    building = beaconplan.read(venue, settings)
    assert crossed(building, 1, (2, 5), (2, 7)) == {("wall", "drywall")}
    assert crossed(building, 1, (16, 9), (18, 9)) == {("wall", "concrete")}
    assert crossed(building, 0, (6, 5), (6, 7)) == set()
    assert crossed(building, 0, (6, 1), (6, -1)) == {("wall", "glass")}
    assert "outdoors" not in left_out(building)
    assert "'kiosc'" in warning(building, "override_unused").text


def test_buildings_that_count_their_floors_differently_are_told_apart(tmp_path):
    rows = [("a", 0, "1", 0), ("a", 1, "2", 0), ("b", 1, "1", 50), ("b", 3, "3", 50)]
    layer(tmp_path / "building.geojson", *((None, {"name": {"en": x.upper()}}, x) for x in "ab"))
    layer(
        tmp_path / "level.geojson",
        *(
            (box(x, 0, x + 9, 9), {"ordinal": n, "name": f"Floor {f}", "building_ids": [b]}, b + f)
            for b, n, f, x in rows
        ),
    )
    layer(
        tmp_path / "unit.geojson",
        *((box(x, 0, x + 9, 9), {"level_id": b + f, "category": "room"}) for b, _, f, x in rows),
    )
    assert [(x.name, x.elevation_m, x.level_ids) for x in beaconplan.read(tmp_path).levels] == [
        ("Floor 1 (A)", 0, ["a1"]),
        ("Floor 2 (A) + Floor 1 (B)", 3, ["a2", "b1"]),
        ("Floor 3 (B)", 9, ["b3"]),
    ]


def test_what_no_unit_fills_and_what_is_on_no_level_are_named(venue):
    change(venue / "unit.geojson", lambda units: units["east"]["properties"].update(level_id="x"))
    building = beaconplan.read(venue)
    assert (left_out(building)["in no room"], left_out(building)["on no level"]) == (58, 60)
    assert "unit.geojson: feature 4" in warning(building, "level_missing").text
    filled = beaconplan.read(venue, Settings(category={"unmapped": "walkway"}))
    assert filled.floor_area_m2 - building.floor_area_m2 == pytest.approx(60, abs=1)


def test_solid_units_and_wall_fixtures_are_obstacles(venue):
    def add_column(units):
        units["east"].update(geometry=maps.in_degrees(box(5, 4, 5.6, 4.6)).__geo_interface__)
        units["east"]["properties"]["category"] = "concrete"

    change(venue / "unit.geojson", add_column)
    layer(
        venue / "fixture.geojson",
        (box(1, 2, 1.2, 4), {"category": "wall", "level_id": "down"}),
        (box(2, 2, 3, 4), {"category": "desk", "level_id": "down"}),
    )
    building = beaconplan.read(venue)
    assert crossed(building, 0, (4, 4.3), (6, 4.3)) == {("wall", "concrete")}
    assert crossed(building, 0, (0.5, 3), (1.5, 3)) == WALL
    assert crossed(building, 0, (1.5, 3), (4, 3)) == set()


def test_a_level_whose_hole_lies_outside_its_shell_is_both_parts(tmp_path):
    outline = shapely.Polygon(box(0, 0, 8, 8).exterior, [box(20, 0, 30, 10).exterior])
    layer(tmp_path / "level.geojson", (outline, {"ordinal": 0}, "only"))
    assert beaconplan.read(tmp_path).floor_area_m2 == pytest.approx(164, abs=0.3)


def test_a_bad_archive_gets_one_line_that_names_the_file_in_it(venue, tmp_path):
    with pytest.raises(InputError, match=r"venue\.zip unpacks to .* raise --max-unpacked-mb"):
        beaconplan.read(maps.zipped(venue), Settings(max_unpacked_mb=0.001))
    (venue / "unit.geojson").write_text('{"type": "FeatureColl')
    with pytest.raises(InputError, match=r"venue\.zip.unit\.geojson is not GeoJSON"):
        beaconplan.read(maps.zipped(venue))
    (tmp_path / "cut.zip").write_bytes(maps.zipped(venue).read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.zip is a damaged or cut-off zip"):
        beaconplan.read(tmp_path / "cut.zip")
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("notes.txt", "")
    with pytest.raises(
        InputError, match=r"other\.zip: it is a zip with no indoor map or GIS layer"
    ):
        beaconplan.read(tmp_path / "other.zip")
