"""The frame of a sheet, its title block and its tables are no building; an outer wall is."""

import pytest
from shapely import box, union_all

from tests.support.models import codes, warning
from tests.support.sheets import FLOOR_M2, Paper

pytestmark = pytest.mark.slow

FRAME = box(-4, -6, 23, 12)


def sheet(**options):
    return Paper((29, 20), (5, 7), pixel_m=0.04, **options)


def title_block(paper, west):
    paper.stroke(box(west, -6, 23, -2.8), 0.05)
    for x in range(22, west + 3, -5):
        paper.line((x - 4, -6), (x - 4, -2.8))
        paper.text(x - 1.6, -4.5, "Ground floor 1:100", 0.45)


def table(paper):
    paper.stroke(box(15, 3, 21.5, 10.5), 0.04)
    for y in (4.5, 6, 7.5, 9):
        paper.line((15, y), (21.5, y))
        paper.text(18, y + 0.5, "Door 90 x 210 oak", 0.55)


@pytest.mark.parametrize(
    ("style", "turn", "width_m", "second_m", "title_from"),
    [
        ("filled", 0, 0.04, 0.4, None),
        ("filled", 0, 0.04, 0.7, 14),
        ("hollow", 0, 0.04, 0.4, 14),
        ("hollow", 0, 0.12, None, -4),
        ("filled", 1.2, 0.08, 0.4, -4),
        ("hollow", -0.7, 0.04, None, None),
    ],
)
def test_a_frame_and_what_hangs_on_it_are_left_out(
    tmp_path, style, turn, width_m, second_m, title_from
):
    paper = sheet(turn_deg=turn).building(style)
    paper.stroke(FRAME, width_m)
    if second_m:
        paper.stroke(FRAME.buffer(second_m, join_style="mitre"), 0.04)
    if title_from:
        title_block(paper, title_from)
        table(paper)
    building = paper.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.04)
    assert max(paper.errors_m2(building)) < 0.1
    assert any("frame of the sheet" in notice.text for notice in building.warnings)


def test_a_frame_may_be_cut_off_on_one_side_and_joined_to_the_building(tmp_path):
    paper = sheet().building()
    paper.line((-5, -6), (23, -6), (23, 12), (-5, 12), width_m=0.04)
    paper.line((12, 4), (23, 4), width_m=0.04)
    assert paper.read(tmp_path).floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.04)


def test_a_table_is_left_out_with_a_warning_and_a_second_building_is_not(tmp_path):
    paper = sheet().building()
    table(paper)
    paper.fill(box(15, -5, 22, 0) - box(15.25, -4.75, 21.75, -0.25))
    for y in (-1.5, -2.5, -3.5):
        paper.text(18.5, y, "Workshop and store", 0.55)
    building = paper.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2 + 6.5 * 4.5, rel=0.04)
    assert "a table" in warning(building, "area_left_out").text


def test_a_hollow_wall_around_columns_and_a_solid_core_is_no_frame(tmp_path):
    paper = sheet().building()
    paper.stroke(FRAME.buffer(0.3, join_style="mitre") - FRAME)
    paper.fill(union_all([box(x, y, x + 0.4, y + 0.4) for x in (-2, 14, 17) for y in (0, 3, 6)]))
    assert paper.read(tmp_path).floor_area_m2 > 450


@pytest.mark.parametrize(("outer", "rooms"), [("hollow", 0), ("hollow", 3), ("filled", 6)])
def test_an_outer_wall_along_the_edges_is_no_frame(tmp_path, outer, rooms):
    """An office floor around a core, cropped close. With no rooms, the core is drawn alike."""
    paper = sheet().building("filled" if rooms else outer)
    partitions = [box(x, 9.5, x + 0.15, 12) for x in range(-1, 4 * rooms - 1, 4)]
    paper.building(outer, union_all([FRAME.buffer(0.3, join_style="mitre") - FRAME, *partitions]))
    building = paper.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FRAME.area - 96 + FLOOR_M2, rel=0.04)
    assert rooms or "outline_uncertain" in codes(building)
