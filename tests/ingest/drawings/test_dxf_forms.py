"""The same house, written as different programs and habits write it."""

import numpy as np
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError
from beaconplan.ingest.drawings.escapes import unescaped
from tests.support.cad import FLOOR_M2, Cad, at, codes

SURVEY_FOOT_M = 1200 / 3937
WHOLE = pytest.approx(FLOOR_M2, rel=0.005)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"Büro \U+0141ód\U+017a", "Büro Łódź"),
        (r"\M+5C7BD\M+5CCE5", "墙体"),
        (r"\M+18A4B\M+1926922", "階段22"),
        (r"\U+D842\U+DFB7 \U+00020bb7", "𠮷 𠮷"),
        (r"\U+D842 C:\Users \U+12", "\ufffd C:\\Users \\U+12"),
    ],
)
def test_escapes(written, meant):
    assert unescaped(written) == meant


def test_escaped_names_of_layers_and_rooms_have_their_meaning(tmp_path):
    cad = Cad().house(layers=("Стены бетон", "A-DOOR", "A-GLAZ"))
    cad.document.dxfversion = "AC1015"
    kitchen, living = cad.space.query("MTEXT")
    living.text = "{\\fArial;Łódź; biuro}"
    cad.space.delete_entity(kitchen)
    cad.space.add_text("Кухня", height=0.2).set_placement((2, 5))
    cad.document.layers.add("Стены старые").off()
    cad.outline("Стены старые", box(8, 0, 8.3, 8))
    building = cad.read(tmp_path)
    assert rb"\U+0421" in (tmp_path / "plan.dxf").read_bytes()
    (level,) = building.levels
    assert {r.name: round(r.shape.area) for r in level.rooms} == {"Кухня": 37, "Łódź; biuro": 52}
    assert at(level, 0, 4) == ("wall", "concrete")


def test_settings_may_name_a_layer_by_its_escapes(tmp_path):
    cad = Cad().house(layers=("Ж", "A-DOOR", "A-GLAZ"))
    cad.document.dxfversion = "AC1015"
    building = cad.read(tmp_path, layers={r"\U+0416": "concrete"})
    assert (at(building.levels[0], 0, 4), codes(building)) == (("wall", "concrete"), set())


@pytest.mark.parametrize(
    ("unit_m", "header", "crs", "map_unit_m", "corner"),
    [
        (SURVEY_FOOT_M, 21, "EPSG:2229", SURVEY_FOOT_M, (6_487_000, 1_841_000)),
        (SURVEY_FOOT_M, 2, "EPSG:2229", SURVEY_FOOT_M, (6_487_000, 1_841_000)),
        (SURVEY_FOOT_M / 12, 1, "EPSG:2229", SURVEY_FOOT_M, (6_487_000, 1_841_000)),
        (SURVEY_FOOT_M, 21, "EPSG:26945", 1, (1_977_000, 561_000)),
        (1, 6, "EPSG:2229", SURVEY_FOOT_M, (6_487_000, 1_841_000)),
        (0.3048, 2, "EPSG:2223", 0.3048, (650_000, 890_000)),
    ],
)
def test_feet_are_those_of_the_map(tmp_path, unit_m, header, crs, map_unit_m, corner):
    cad = Cad(unit_m, header).house(at=tuple(np.multiply(corner, map_unit_m)))
    building = cad.read(tmp_path, crs=crs)
    axes = np.add(building.levels[0].built.bounds[:2], 0.15)
    assert building.georeference.to_map(np.array([axes]))[0] == pytest.approx(corner, abs=0.05)


def in_layout(cad, name):
    layouts = cad.document.layouts
    cad.space = layouts.get(name) if name in layouts else layouts.new(name)
    return cad


def draw_title_block(cad):
    cad.outline("0", box(0, 0, 42, 29.7).difference(box(0.3, 0.3, 41.7, 29.4)))
    cad.line("0", (30, 0), (30, 5), (42, 5))


@pytest.mark.parametrize(("unit_m", "has_scrap"), [(0.001, False), (0.001, True), (0.1, False)])
def test_a_plan_that_is_drawn_in_a_layout(tmp_path, unit_m, has_scrap):
    cad = Cad(unit_m, 4)
    if has_scrap:
        cad.line("0", (0, 0), (0.5, 0.3))
    draw_title_block(in_layout(cad, "Layout1"))
    building = in_layout(cad, "Plan").house().read(tmp_path)
    assert building.floor_area_m2 == WHOLE
    assert codes(building) <= {"unit_corrected"}


def test_further_layouts_with_plans_are_named(tmp_path):
    cad = in_layout(Cad(), "Ground").house()
    (notice,) = (
        each
        for each in in_layout(cad, "Upper").house().read(tmp_path).warnings
        if each.code == "entities_unread"
    )
    assert "'Ground' of plan.dxf was read, but plans are also drawn in 'Upper'" in notice.text


def test_a_title_block_is_no_plan(tmp_path):
    draw_title_block(cad := in_layout(Cad(), "Layout1"))
    with pytest.raises(InputError, match="no lines in its model space"):
        cad.read(tmp_path)


@pytest.mark.parametrize(
    ("place", "end"), [((452_298, 5_736_911), (0, 0)), ((900, 700), (0, 0)), ((0, 0), (4e5, 5e6))]
)
def test_a_stray_line_changes_nothing(tmp_path, place, end):
    cad = Cad().house("single", at=place)
    right = cad.read(tmp_path).levels[0]
    wall = cad.space.query("LWPOLYLINE[layer=='A-WALL']").first
    wall.append(end)
    cad.space.add_line(end, place, {"layer": "A-WALL"})
    level = cad.read(tmp_path).levels[0]
    assert level.floor_area_m2 == pytest.approx(right.floor_area_m2, rel=1e-4)
    assert level.built.bounds == pytest.approx(right.built.bounds, abs=0.01)


@pytest.mark.parametrize(
    ("shapes", "header", "cause"),
    [
        ([box(0, 0, 120, 80), box(40, 20, 80, 60)], 4, "a mere outline"),
        ([box(0, 0, 300, 200).segmentize(0.5)], 6, "read as metres"),
        ([box(0, 0, 900, 700).segmentize(0.5)], 6, "as a site plan does"),
    ],
    ids=["part", "plot", "site"],
)
def test_what_is_no_floor_plan_is_refused(tmp_path, shapes, header, cause):
    cad = Cad(header=header)
    for shape in shapes:
        cad.outline("0", shape)
    with pytest.raises(InputError, match=f"no floor plan.*{cause}.*--scale"):
        cad.read(tmp_path)


def test_lines_without_length_are_refused(tmp_path):
    cad = Cad(header=0)
    cad.space.add_line((1, 1, 0), (1, 1, 5))
    with pytest.raises(InputError, match="no lines that could be walls"):
        beaconplan.read(cad.save(tmp_path))
