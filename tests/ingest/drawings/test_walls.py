import math

import pytest
import shapely
from ezdxf.math import Matrix44
from shapely import box

from beaconplan.ingest.drawings.layer_names import role_by_name
from tests.support.cad import FLOOR_M2, OUTER, PARTITION, WALLS, Cad, at, codes


@pytest.mark.parametrize("style", ["double", "hatch", "open ends", "wide"])
@pytest.mark.parametrize(
    "layers", [("A-WALL", "A-DOOR", "A-GLAZ"), ("1", "2", "3"), ("0", "0", "0")]
)
def test_each_way_of_drawing_walls_gives_the_same_house(tmp_path, style, layers):
    building = Cad().house(style, layers).read(tmp_path)
    (level,) = building.levels
    assert level.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    assert [room.name for room in level.rooms] == ["Kitchen", "Living room"]
    assert at(level, 5, 6) == ("wall", "drywall")
    assert at(level, 12, 4) == at(level, 5, 0) == ("wall", "solid")
    assert at(level, 5, 3.5) == at(level, 1.5, 0) == ("door", "wood")
    assert codes(building) == ({"layer_guessed"} if layers[0] != "A-WALL" else set())
    if layers[0] != "0":
        assert at(level, 8, 8) == ("window", "glass")


@pytest.mark.parametrize("layers", [("Walls", "Doors", "Windows"), ("1", "2", "3")])
def test_single_lines_are_walls_of_unknown_thickness(tmp_path, layers):
    (level,) = Cad().house("single", layers).read(tmp_path).levels
    assert level.floor_area_m2 == pytest.approx(11.8 * 7.9, rel=0.01)
    assert len(level.rooms) == 2
    assert at(level, 5, 6) == ("wall", "solid")


@pytest.mark.parametrize("mirror", ["scale", "extrusion"])
def test_walls_in_nested_and_mirrored_blocks_take_the_layer_of_their_insert(tmp_path, mirror):
    cad = Cad()
    space, cad.space = cad.space, cad.document.blocks.new("inner", base_point=(1, 0))
    cad.house(layers=("0", "A-DOOR", "A-GLAZ"))
    cad.document.blocks.new("outer").add_blockref("inner", (1, 0))
    flip = {"xscale": -1} if mirror == "scale" else {"extrusion": (0, 0, -1)}
    space.add_blockref("outer", (0, 100), flip | {"layer": "xref$0$A-WALL"})
    (level,) = cad.read(tmp_path).levels
    assert level.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    assert at(level, -5, 106) == ("wall", "drywall")
    assert next(r.name for r in level.rooms if shapely.contains_xy(r.shape, -2, 104)) == "Kitchen"


@pytest.mark.parametrize("turn_deg", [17, 45, 118])
def test_a_turned_plan_far_from_the_origin_is_the_same(tmp_path, turn_deg):
    cad = Cad(0.001, 4).house()
    move = Matrix44.z_rotate(math.radians(turn_deg)) @ Matrix44.translate(4e8, 5.7e9, 0)
    for entity in cad.space:
        entity.transform(move)
    (level,) = cad.read(tmp_path).levels
    assert level.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    assert len(level.rooms) == 2


def test_arcs_and_bulges_are_curved_walls(tmp_path):
    cad = Cad()
    cad.space.add_circle((0, 0), 10.3, {"layer": "A-WALL"})
    cad.space.add_lwpolyline(
        [(10, 0, 1), (-10, 0, 1)], "xyb", close=True, dxfattribs={"layer": "A-WALL"}
    )
    (level,) = cad.read(tmp_path).levels
    assert level.floor_area_m2 == pytest.approx(math.pi * 100, rel=0.005)
    assert at(level, 7.17, 7.17) == ("wall", "solid")


def test_a_thick_pier_is_wall_and_a_small_room_is_not(tmp_path):
    cad = Cad().house()
    cad.outline("A-WALL", box(9, 1, 10.5, 2.5))
    cad.outline("A-WALL", box(6.4, 0.9, 8.1, 2.6).difference(box(6.5, 1, 8, 2.5)))
    (level,) = cad.read(tmp_path).levels
    assert at(level, 9.7, 1.7) == ("wall", "solid")
    assert at(level, 7.2, 1.7) is None


def test_materials_come_from_layer_names_hatches_and_settings(tmp_path):
    cad = Cad()
    cad.outline("Wände Trockenbau", PARTITION)
    cad.outline("A-WALL", OUTER)
    cad.hatch("fills", box(11.85, -0.15, 12.15, 8.15), "AR-CONC")
    (level,) = cad.read(tmp_path).levels
    assert (at(level, 5, 4), at(level, 12, 4)) == (("wall", "drywall"), ("wall", "concrete"))
    building = cad.read(
        tmp_path, layers={"wände trockenbau": "Glass", "A-WALL": "masonry", "A-WLL": "wall"}
    )
    assert at(building.levels[0], 5, 4) == ("window", "glass")
    assert at(building.levels[0], 0, 4) == ("wall", "masonry")
    assert "'A-WLL'" in next(w.text for w in building.warnings if w.code == "override_unused")


def test_tiles_furniture_dimensions_and_hidden_layers_are_no_walls(tmp_path):
    cad = Cad().house(layers=("1", "2", "3"))
    for n in range(1, 22):
        cad.line("4", (5.05 + 0.3 * n, 0.15), (5.05 + 0.3 * n, 7.85))
        cad.line("4", (5.05, 0.15 + 0.35 * n), (11.85, 0.15 + 0.35 * n))
    for y in (1.5, 6):
        cad.outline("5", box(2, y, 3.6, y + 0.8))
    for y in (-1, -1.5):
        cad.line("6", (0, y), (12, y))
        for x in (2, 6, 10):
            cad.text("4.00", (x, y + 0.15))
    cad.outline("A-WALL-OLD", box(8, 0, 8.2, 8))
    cad.document.layers.add("A-WALL-OLD").off()
    building = cad.read(tmp_path)
    assert [x.name for x in building.drawings.layers if x.kind == "wall"] == ["1"]
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)


def test_leftover_edges_of_a_hatch_make_no_wall(tmp_path):
    cad = Cad().house(None)
    edges = cad.hatch("A-WALL", WALLS).paths.add_edge_path()
    for start, end in (((11, 1), (11.1, 1)), ((11, 2), (11.1, 2)), ((1, 6), (1.1, 7))):
        edges.add_line(start, end)
    assert cad.read(tmp_path).floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)


def test_voids_and_outdoor_rooms_are_left_out_and_listed(tmp_path):
    cad = Cad().house()
    cad.outline("Voids", box(1, 1.5, 3, 3.5))
    cad.outline("Railing", box(7, 1, 11, 4))
    cad.text("OPEN TO BELOW", (9, 2))
    cad.outline("A-WALL", box(12.15, -0.15, 16.15, 8.15).difference(box(12, 0, 16, 8)))
    cad.text("Courtyard", (14, 4))
    building = cad.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2 - 4 - 12, rel=0.005)
    assert sorted(round(area.shape.area) for area in building.left_out) == [4, 12, 31]


def test_a_void_with_no_outline_stays_floor_with_a_warning(tmp_path):
    cad = Cad().house()
    cad.text("OPEN TO BELOW", (9, 2))
    building = cad.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    assert codes(building) == {"outline_uncertain"}


@pytest.mark.parametrize(
    ("thick_m", "found"), [(0.3, ("wall", "solid")), (0.03, ("window", "glass"))]
)
def test_outer_walls_on_no_wall_layer_are_found_by_the_rooms_they_close(tmp_path, thick_m, found):
    cad = Cad().house(None)
    cad.outline("A-WALL", WALLS.intersection(box(-1, -1, 6, 9)))
    front = box(0.15, 0.15, 11.85, 7.85)
    cad.outline("x", (front.buffer(thick_m, join_style="mitre") - front) & box(6, -1, 13, 9))
    building = cad.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
    assert at(building.levels[0], 11.87, 4) == found
    assert codes(building) & {"outline_uncertain", "layer_guessed"}


def test_walls_that_close_no_room_are_warned_of(tmp_path):
    cad = Cad().house(None)
    cad.outline("A-WALL", WALLS.difference(box(11, -1, 13, 9)) | box(10, -0.15, 10.9, 0.15))
    cad.outline("A-WALL", box(0, -20, 0.3, 0))
    building = cad.read(tmp_path)
    assert any("of its walls" in w.text for w in building.warnings if w.code == "outline_uncertain")


def test_a_wide_gap_in_an_outer_wall_is_bridged_with_a_warning(tmp_path):
    cad = Cad().house(None)
    cad.outline("A-WALL", WALLS.difference(box(6, -1, 11, 1)))
    building = cad.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.03)
    assert codes(building) == {"outline_uncertain"}


@pytest.mark.parametrize(
    ("name", "kind", "material"),
    [
        ("A-WALL-FULL", "wall", ""), ("I-WALL", "wall", ""), ("A-WL-EX", "wall", ""),
        ("x$0$A-WALL", "wall", ""), ("site|A-WALL", "wall", ""), ("MUR", "wall", ""),
        ("Trockenbau", "wall", "drywall"), ("Rohbau Wände Stahlbeton", "wall", "concrete"),
        ("A-WALL-IDEN", "ignored", ""), ("A-WALL-PRHT", "ignored", ""),
        ("A-WALL-FULL-D", "ignored", ""), ("S-STEM-WALL", "ignored", ""),
        ("wall low", "ignored", ""),
        ("A-GLAZ-CWMG", "glass", ""), ("Glass wall", "glass", "glass"), ("A-DOOR", "door", ""),
        ("doorswindows", "opening", ""), ("S-COLS", "column", ""), ("A-AREA", "room", ""),
        ("0_Void", "void", ""), ("A-FLOR-STRS", "stairs", ""), ("A-FURN", "ignored", ""),
        ("A-21----E-", "wall", ""), ("A-22----T-", "ignored", ""), ("A-32--E", "door", ""),
        ("A-G251-M", "wall", ""), ("A-EF_25_10-M", "wall", ""), ("A-Ss_25_30_95-M", "glass", ""),
        ("A_341_KON", "wall", ""), ("KG 343", "column", ""),
    ],
)  # fmt: skip
def test_layer_names(name, kind, material):
    role = role_by_name(name)
    assert (role.kind, role.material) == (kind, material)


@pytest.mark.parametrize("name", ["0", "Layer 21", "E14-333", "E21-310", "B2", "DETAILS", "HATCH"])
def test_names_that_say_nothing(name):
    assert role_by_name(name) is None
