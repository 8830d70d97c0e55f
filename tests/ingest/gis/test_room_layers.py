from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, Point, affinity, box

import beaconplan
from beaconplan import InputError, Settings
from tests.support import maps
from tests.support.maps import crossed, frame, layer
from tests.support.models import codes, warning

WALL = {("wall", "solid")}
WEST, EAST, WHOLE = box(0, 0, 10, 12), box(10, 0, 20, 12), box(0, 0, 20, 12)
RING = WHOLE.difference(box(0.3, 0.3, 19.7, 11.7))


def floors(building):
    return [(level.name, round(level.floor_area_m2)) for level in building.levels]


def two_floors(field, low, high):
    return (WEST, {field: low}), (EAST, {field: low}), (WHOLE, {field: high})


@pytest.mark.parametrize("name", ["a.gpkg", "a.gdb", "indoor.shp", "a.gdb.zip"])
def test_any_polygon_layer_is_a_building(tmp_path, name):
    path = tmp_path / "in" / name.removesuffix(".zip")
    path.parent.mkdir()
    rooms = frame(*two_floors("FLOOR", 1, 2)).assign(ROOM_ID=["a", "b", "c"]).to_crs(3857)
    rooms.to_file(path, driver="OpenFileGDB" if ".gdb" in name else None)
    building = beaconplan.read(maps.zipped(path.parent) if name.endswith(".zip") else path)
    assert floors(building) == [("Level 1", 239), ("Level 2", 240)]
    assert [(r.unit_id, r.level_id) for r in building.levels[1].rooms] == [("c", "2")]
    assert [crossed(building, level, (9, 5), (11, 5)) for level in (0, 1)] == [WALL, set()]


def test_a_geodatabase_in_esris_indoor_model(tmp_path):
    path = tmp_path / "campus.gdb"
    levels = [("B7.G", 0, "Ground"), ("B7.B", -1, "Vault")]
    keys = ("LEVEL_ID", "VERTICAL_ORDER", "NAME")
    tables = {
        "Levels": frame(*((WHOLE, dict(zip(keys, row, strict=True))) for row in levels)),
        "Units": frame(*two_floors("LEVEL_ID", "B7.B", "B7.G")).assign(
            USE_TYPE=["Corridor", "Hallway", "Office"], UNIT_ID=["u1", "u2", "u3"]
        ),
        "Details": frame((LineString([(1, 1), (5, 5)]), {"LEVEL_ID": "B7.G"})),
    }
    for name, table in tables.items():
        table.to_file(path, layer=name, driver="OpenFileGDB")
    building = beaconplan.read(path)
    assert floors(building) == [("Vault", 240), ("Ground", 240)]
    assert "'Details'" in warning(building, "layers_unused").text


@pytest.mark.parametrize("field", ["level", "Floor", "storey", "ordinal", "LEVEL_ID", "Geschoss"])
def test_the_floors_field_has_many_names(tmp_path, field):
    building = beaconplan.read(layer(tmp_path / "a.geojson", *two_floors(field, 9, 10)))
    assert floors(building) == [("Level 9", 239), ("Level 10", 240)]


@pytest.mark.parametrize(
    ("low", "high", "is_guess"),
    [
        ("EG", "1. OG", False),
        ("B1", "G", False),
        ("L2", "L10", False),
        ("H7 B2", "H7 B1", False),
        ("1F", "M1F", True),
        ("A", "B", True),
    ],
)
def test_named_floors_are_put_in_order_and_never_merged(tmp_path, low, high, is_guess):
    building = beaconplan.read(layer(tmp_path / "a.geojson", *two_floors("floor", low, high)[::-1]))
    assert floors(building) == [(low, 239), (high, 240)]
    assert ("levels_guessed" in codes(building)) == is_guess


def test_floors_in_words_are_stacked_as_a_drawing_would_stack_them(tmp_path):
    names = ["Lower Ground", "Block B Level 2", "Sixth", "Eighth", "Roof"]
    rows = ((WHOLE, {"floor": name}) for name in sorted(names))
    building = beaconplan.read(layer(tmp_path / "a.geojson", *rows))
    assert [level.name for level in building.levels] == names
    assert [level.number for level in building.levels] == [-0.5, 2, 6, 8, 9]
    assert "levels_guessed" not in codes(building)


def test_storey_tables_put_named_floors_in_order(tmp_path):
    path = layer(tmp_path / "a.geojson", *two_floors("floor", "Street", "Gallery"))
    building = beaconplan.read(path, Settings(storey=[{"name": "Street"}, {"name": "Gallery"}]))
    assert floors(building) == [("Street", 239), ("Gallery", 240)]
    assert "levels_guessed" not in codes(building)


@pytest.mark.parametrize(
    ("value", "numbers"),
    [
        ("0;2", [0, 2]),
        ("-1-1", [-1, 0, 1]),
        ("-3--2", [-3, -2]),
        ("0,1", [0, 1]),
        ("0,5", [0.5]),
        ("1, 3", [1, 3]),
        ([1, 2], [1, 2]),
        ("−1", [-1]),
    ],
)
def test_a_feature_may_be_on_several_levels(tmp_path, value, numbers):
    building = beaconplan.read(layer(tmp_path / "a.geojson", (WHOLE, {"level": value})))
    assert [level.number for level in building.levels] == numbers


def test_floors_that_no_known_field_tells_apart_are_refused_with_the_remedy(tmp_path):
    path = layer(tmp_path / "a.geojson", *two_floors("Etg", 1, 2))
    with pytest.raises(InputError, match="pass --level-field etg; if all is one floor"):
        beaconplan.read(path)
    assert len(beaconplan.read(path, Settings(level_field="Etg")).levels) == 2
    assert floors(beaconplan.read(path, Settings(level_field="none"))) == [("Level 0", 239)]
    with pytest.raises(InputError, match=r"'Etag' \(did you mean 'etg'"):
        beaconplan.read(path, Settings(level_field="Etag"))


def test_walls_of_several_floors_in_one_are_warned_of(tmp_path):
    path = layer(tmp_path / "walls.geojson", (RING, {"etg": 0}), (RING, {"etg": 1}))
    assert "--level-field etg" in warning(beaconplan.read(path), "levels_merged").text


@pytest.mark.parametrize(
    "names", [("H7_B1_rooms", "H7_1_rooms"), ("EG", "OG1"), ("floor 2/rooms", "floor 10/rooms")]
)
def test_a_shapefile_for_each_floor(tmp_path, names):
    for name, rooms in zip(names, ([WEST, EAST], [WHOLE]), strict=True):
        path = tmp_path / "in" / f"{name}.shp"
        path.parent.mkdir(parents=True, exist_ok=True)
        frame(*((room, {"name": "Küche"}) for room in rooms)).to_file(path)
    files = sorted(tmp_path.rglob("*.shp"))
    for source in (tmp_path / "in", maps.zipped(tmp_path / "in"), files):
        building = beaconplan.read(source)
        assert [m2 for _, m2 in floors(building)] == [239, 240]
        assert building.levels[0].rooms[0].name == "Küche"
        assert "levels_guessed" in codes(building)


def test_a_year_or_a_folder_in_a_name_changes_nothing(tmp_path):
    layer(tmp_path / "Wall Street/rooms_2023.geojson", (WEST, {"type": "wood"}), (EAST, {}))
    layer(tmp_path / "Wall Street/walls_2024.geojson", (RING, {"level": 0}))
    assert floors(beaconplan.read(tmp_path)) == [("Level 0", 221)]


def test_storey_tables_put_named_floors_between_numbered_ones(tmp_path):
    rows = ((WHOLE, {"floor": value}) for value in (1, 2, "Mezzanine", "Vault", "Attic"))
    names = ["Vault", "Level 1", "Mezzanine", "Level 2", "Attic"]
    settings = Settings(storey=[{"name": name} for name in names])
    levels = beaconplan.read(layer(tmp_path / "a.geojson", *rows), settings).levels
    assert [x.level_ids for x in levels] == [["Vault"], ["1"], ["Mezzanine"], ["2"], ["Attic"]]


def test_no_floor_is_lost_when_an_overlay_goes_wrong(monkeypatch):
    exact = shapely.difference

    def faulty(a, b, grid_size=None):
        is_room_less_walls = grid_size is None and 119 < a.area < 121 and b.area < 10
        return shapely.Polygon() if is_room_less_walls else exact(a, b, grid_size=grid_size)

    monkeypatch.setattr(shapely, "difference", faulty)
    assert floors(beaconplan.read(frame((WEST, {}), (EAST, {})))) == [("Level 0", 239)]


def test_numbered_wings_are_one_level(tmp_path):
    files = [layer(tmp_path / f"rooms_{n}.geojson", (s, {})) for n, s in enumerate((WEST, EAST))]
    assert floors(beaconplan.read(files)) == [("Level 0", 239)]


def test_with_a_wall_layer_no_wall_is_added(tmp_path):
    rooms = layer(tmp_path / "indoor_rooms.geojson", (WEST, {}), (EAST, {}))
    building = beaconplan.read([rooms, layer(tmp_path / "walls.geojson", (RING, {}))])
    assert crossed(building, 0, (9, 5), (11, 5)) == set()
    stub = layer(tmp_path / "walls.geojson", (LineString([(5, 0), (5, 3)]), {}))
    assert "under half" in warning(beaconplan.read([rooms, stub]), "few_walls").text


def test_doors_and_columns_alone_are_no_wall_layer(tmp_path):
    layer(tmp_path / "rooms.geojson", (WEST, {}), (EAST, {}))
    layer(tmp_path / "doors.geojson", (Point(10, 5), {}))
    layer(tmp_path / "columns.geojson", (box(3, 3, 3.5, 3.5), {}))
    building = beaconplan.read(tmp_path)
    assert crossed(building, 0, (9, 5), (11, 5)) == {("door", "wood")}
    assert crossed(building, 0, (9, 8), (11, 8)) == WALL
    assert crossed(building, 0, (2, 3.2), (4, 3.2)) == {("column", "solid")}


def test_a_wall_on_two_levels_and_a_stray_point(tmp_path):
    partition = LineString([(6, 0.3), (6, 11.7)])
    mixed = shapely.GeometryCollection([RING, LineString([(14, 0.3), (14, 11.7)])])
    rows = (RING, {"floor": "0"}), (mixed, {"floor": "1"}), (partition, {"floor": "0;1"})
    building = beaconplan.read(layer(tmp_path / "walls.geojson", *rows, (Point(3, 3), {})))
    assert [len(level.rooms) for level in building.levels] == [2, 3]
    assert "feature 4" in warning(building, "rows_left_out").text


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.004, 0.07, 0.25, 0.5]), st.floats(0, 90))
def test_a_wall_stands_wherever_a_room_ends_and_nowhere_else(seed, gap_m, degrees):
    rng, cells = np.random.default_rng(seed), [(0, 0, 30, 20)]
    for _ in range(7):
        west, south, east, north = cells.pop(0)
        if east - west > north - south:
            x = west + (east - west) * rng.uniform(0.35, 0.65)
            cells += [(west, south, x, north), (x, south, east, north)]
        else:
            y = south + (north - south) * rng.uniform(0.35, 0.65)
            cells += [(west, south, east, y), (west, y, east, north)]
    cells = [affinity.rotate(box(*cell), degrees, (0, 0)) for cell in cells]
    kinds = rng.choice(["office", "corridor"], len(cells))
    drawn = [cell.buffer(-gap_m / 2, join_style="mitre") for cell in cells]
    building = beaconplan.read(
        frame(*((s, {"type": k}) for s, k in zip(drawn, kinds, strict=True)))
    )
    assert building.found_m2 == pytest.approx(sum(s.area for s in drawn) * maps.GROUND, rel=1e-4)
    walls = shapely.union_all([o.shape for o in building.levels[0].obstacles])
    for a, b in combinations(range(len(cells)), 2):
        edge = cells[a].exterior.intersection(cells[b].buffer(1e-6))
        if edge.length > 2.5:
            on_edge = maps.local(building, edge.centroid)
            assert walls.intersects(on_edge) == ("office" in (kinds[a], kinds[b]))
    # No office leaks: each is a hole of its own in the walls.
    holes = [shapely.Polygon(ring) for part in shapely.get_parts(walls) for ring in part.interiors]
    for shape in (shape for shape, kind in zip(drawn, kinds, strict=True) if kind == "office"):
        own = min(
            (h for h in holes if h.contains(maps.local(building, shape.centroid))), key=shapely.area
        )
        assert 0.9 < own.area / shape.area < 1.002


@pytest.mark.parametrize(
    ("name", "written", "read", "is_guess"),
    [
        ("Büro Łódź", "utf-8", "Büro Łódź", False),
        ("会議室", "utf-8", "会議室", False),
        ("Büro", "cp1252", "Büro", True),
        ("Зал", "cp1251", "Çàë", True),
    ],
)
def test_a_shapefile_that_does_not_state_its_encoding(tmp_path, name, written, read, is_guess):
    frame((WHOLE, {"name": name})).to_file(tmp_path / "rooms.shp", encoding=written)
    (tmp_path / "rooms.cpg").unlink()
    building = beaconplan.read(tmp_path / "rooms.shp")
    assert building.levels[0].rooms[0].name == read
    assert ("encoding_guessed" in codes(building)) == is_guess


def test_a_structure_is_a_wall_only_if_it_could_be_one(tmp_path):
    solid = {"name": "structure"}
    slab, store, pier = box(-1, -1, 21, 13), box(0, 0, 5, 5), box(12, 5, 13, 6)
    rows = (WHOLE, {"name": "Hall"}), (store, solid), (pier, solid)
    building = beaconplan.read(layer(tmp_path / "rooms.geojson", *rows, (slab, solid)))
    assert floors(building) == [("Level 0", 238)]
    assert crossed(building, 0, (12.4, 5.5), (12.6, 5.5)) == WALL
    assert "feature 2" in warning(building, "floor_guessed").text
    path = layer(tmp_path / "rooms.geojson", *rows)
    assert floors(beaconplan.read(path, Settings(category={"structure": "wall"}))) == [
        ("Level 0", 214)
    ]


def test_rooms_are_found_among_more_labels_and_lines(tmp_path):
    unit = {"feature_type": "unit", "level_id": 0, "category": "null"}
    rows = [(WEST, unit), (WHOLE, unit | {"feature_type": "corridor"})]
    rows += [(Point(x, 5), unit) for x in (3, 15)] + [(LineString([(1, 1), (1, 2)]), unit)]
    stray = box(30, 0, 35, 4), {"feature_type": "unit"}
    building = beaconplan.read(layer(tmp_path / "demo.geojson", *rows, stray))
    assert floors(building) == [("Level 0", 239)]
    walls = building.levels[0].obstacles
    assert {wall.type_name for wall in walls} == {"room", "outer"}
    assert {"rows_left_out", "level_missing"} <= codes(building)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(box(0, 0, 3000, 4000), {"name": "North"})], "no floor plan.* 12.0 km²"),
        ([(box(0, 0, 90, 60).exterior, {"highway": "residential"})], "no layer of rooms or walls"),
    ],
)
def test_a_map_of_the_outdoors_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        beaconplan.read(layer(tmp_path / "town.geojson", *rows))
