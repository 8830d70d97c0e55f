"""Tiles, hatching and dimension lines are no walls, and walls that resemble them stay."""

import pytest
from PIL import Image, ImageChops
from shapely import LineString, box

import beaconplan
from tests.support.images import material_at
from tests.support.models import codes, warning
from tests.support.sheets import FLOOR_M2, WALLS, Paper

pytestmark = pytest.mark.slow

ROOMS = box(0, 0, 12, 8) - WALLS


def has_wall(paper, building, *ends):
    line = paper.placed(LineString(ends))
    points = (line.interpolate(share, normalized=True) for share in (0.2, 0.5, 0.8))
    return all(material_at(building, point.x, point.y) for point in points)


@pytest.mark.parametrize(
    ("style", "turn", "spacing_m", "angles", "area"),
    [
        ("filled", 0, 0.6, (0, 90), box(5.53, 1.47, 10.33, 6.27)),
        ("hollow", 0, 0.6, (0, 90), ROOMS),
        ("hollow", 0, 0.3, (0, 90), ROOMS),
        ("filled", 17, 1.2, (0, 90), box(4.12, 0.3, 11.7, 7.7)),
        ("hollow", 17, 0.8, (45, 135), ROOMS),
        ("filled", 0, 0.7, (45,), ROOMS),
        ("filled", 0, 0.6, (0,), ROOMS),
    ],
    ids=range(7),
)
def test_a_patterned_floor_is_floor(tmp_path, style, turn, spacing_m, angles, area):
    paper = Paper(turn_deg=turn).building(style)
    paper.pattern(area, spacing_m, *angles)
    if area.area < 30:
        paper.stroke(area)
    building = paper.read(tmp_path)
    missed, false = paper.errors_m2(building)
    assert missed < 0.05
    assert false < 0.6, "only a last narrow strip may join a wall"
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.04)
    assert "tiles or hatching" in warning(building, "lines_left_out").text


def test_a_single_line_that_cuts_tiles_is_a_wall(tmp_path):
    paper = Paper().building()
    paper.pattern(ROOMS, 0.6, 0, 90)
    paper.line((8.4, 0.3), (8.4, 7.7))
    assert has_wall(paper, paper.read(tmp_path), (8.4, 0.3), (8.4, 7.7))


@pytest.mark.parametrize("mark", ["slash", "arrow", "open arrow"])
@pytest.mark.parametrize(("style", "turn"), [("hollow", 0), ("filled", 23)])
def test_dimension_lines_in_a_room_are_no_walls(tmp_path, mark, style, turn):
    paper = Paper(turn_deg=turn, pixel_m=0.02).building(style)
    for y in (3, 3.45):
        paper.dimension((4.12, y), (11.7, y), mark)
    paper.text(7.9, 3.55, "7.58")
    paper.dimension((2, 0.3), (2, 7.7), mark)
    building = paper.read(tmp_path)
    assert max(paper.errors_m2(building)) < 0.1
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.03)
    assert "taken for dimensions" in warning(building, "lines_left_out").text


def test_a_dimension_line_may_be_broken_for_its_figure(tmp_path):
    paper = Paper().building()
    paper.dimension((4.12, 3), (11.7, 3), "arrow")
    paper.pen.rectangle(
        [(9.3 * paper.per_m, 6.8 * paper.per_m), (10.5 * paper.per_m, 7.2 * paper.per_m)], 255
    )
    paper.text(7.9, 2.9, "7.58")
    assert max(paper.errors_m2(paper.read(tmp_path))) < 0.05


def test_chains_of_dimensions_around_a_building_add_no_wall_or_floor(tmp_path):
    paper = Paper().building()
    for y in (-0.6, -1.1):
        paper.dimension((0, y), (12, y), "slash")
    for x in (0, 4, 12):
        paper.line((x, -0.1), (x, -1.3))
    building = paper.read(tmp_path)
    assert max(paper.errors_m2(building)) < 0.1
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.02)


@pytest.mark.parametrize("turn", [0, 23])
def test_glass_with_posts_or_a_figure_and_a_hatched_wall_are_no_dimensions(tmp_path, turn):
    paper = Paper(turn_deg=turn).building()
    for y in (2, 4):
        paper.line((4.12, y), (11.7, y))
    for x in (4.3, 11.4):
        paper.fill(box(x, 1.93, x + 0.14, 2.07))
    paper.text(7.9, 4.1, "7.58")
    paper.stroke(hatched := box(4.12, 6, 11.7, 6.4))
    paper.pattern(hatched, 0.15, 45)
    building = paper.read(tmp_path)
    assert all(has_wall(paper, building, (4.12, y), (11.7, y)) for y in (2, 4, 6.2))
    assert "lines_left_out" not in codes(building)


def test_a_plot_with_coloured_pens_is_a_drawing(tmp_path):
    walls, red, blue = Paper(pixel_m=0.015).building(), Paper(pixel_m=0.015), Paper(pixel_m=0.015)
    for y in (-0.8, -1.5, 8.8, 9.5):
        red.dimension((0, y), (12, y), "slash")
        blue.text(6, y / 2 + 2, "KITCHEN AND DINING ROOM", 0.5)
    inks = [(blue,), (red, blue), (red,)]
    bands = [walls.picture()] * 3
    for index, papers in enumerate(inks):
        for paper in papers:
            bands[index] = ImageChops.darker(bands[index], paper.picture())
    Image.merge("RGB", bands).save(tmp_path / "a.png")
    building = beaconplan.read(tmp_path / "a.png", beaconplan.Settings(scale=0.015))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.05)
    assert "glass" not in {obstacle.material for obstacle in building.levels[0].obstacles}
