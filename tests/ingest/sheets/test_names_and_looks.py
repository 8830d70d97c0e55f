"""A layer's name and a colour are hints, which the look of a sheet can overrule."""

import numpy as np
import pytest
from shapely import Polygon, box

import beaconplan
from beaconplan.ingest.sheets.pictures import Window
from beaconplan.ingest.sheets.routes import without_routes
from samples.plotting import plot
from tests.support.cad import FLOOR_M2, Cad, at
from tests.support.images import flat, material_at, save
from tests.support.models import warning


def furnished(layer):
    cad = Cad().house(layers=("0", "A-DOOR", "A-GLAZ"))
    for x, y in ((7, 2), (9, 5), (1.5, 5.5)):
        cad.outline(layer, box(x, y, x + 1.6, y + 0.8))
        cad.outline(layer, box(x + 0.55, y - 0.55, x + 1.05, y - 0.1))
    return cad


def test_furniture_on_a_layer_named_for_masonry_is_no_wall(tmp_path):
    (level,) = furnished("Blocks").read(tmp_path).levels
    assert level.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
    assert (at(level, 7.8, 2), at(level, 5, 6)) == (None, ("wall", "drywall"))


def test_the_settings_are_never_overruled(tmp_path):
    (level,) = furnished("Blocks").read(tmp_path, layers={"Blocks": "metal"}).levels
    assert at(level, 7.8, 2) == ("wall", "metal")


def test_a_stub_on_a_wall_layer_does_not_end_the_search(tmp_path):
    cad = Cad().house(layers=("Base", "A-DOOR", "A-GLAZ"))
    cad.outline("Wall (new)", box(8.5, 0.15, 8.6, 6.5))
    (level,) = cad.read(tmp_path).levels
    assert level.floor_area_m2 == pytest.approx(FLOOR_M2 - 0.635, rel=0.01)
    assert at(level, 8.55, 3) == at(level, 5, 6) == ("wall", "drywall")


def test_a_single_line_around_named_partitions_is_the_outer_wall(tmp_path):
    cad = Cad()
    cad.outline("Base", box(0, 0, 8, 4))
    cad.outline("Wall (new)", box(4, 1, 4.1, 4) | box(6.8, 1, 6.9, 4))
    building = cad.read(tmp_path, scale=1)
    assert building.floor_area_m2 == pytest.approx(7.9 * 3.9 - 0.6, rel=0.02)
    assert "'Base'" in warning(building, "layer_guessed").text


def test_walls_on_a_layer_named_for_furniture_are_found(tmp_path):
    building = Cad().house(layers=("Furniture", "A-DOOR", "A-GLAZ")).read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)


def test_thick_red_and_blue_signs_over_black_walls_are_no_colour_code(tmp_path):
    rgb, _ = plot(flat(), "filled", 0.04)
    rgb = np.pad(rgb, ((0, 0), (0, 160), (0, 0)), constant_values=255)
    rgb[20:-20, -140:-80], rgb[20:-20, -70:-10] = (220, 20, 20), (20, 20, 220)
    building = beaconplan.read(save(tmp_path / "a.png", rgb), beaconplan.Settings(scale=0.04))
    assert building.floor_area_m2 == pytest.approx(flat().floor_area_m2, rel=0.04)
    assert "glass" not in {each.material for each in building.levels[0].obstacles}


def test_a_frame_that_is_drawn_like_a_wall_is_no_building_however_small_the_plan(tmp_path):
    cad = Cad().house(layers=("0", "0", "0"), title="GROUND FLOOR PLAN")
    cad.outline("0", box(-14.25, -12.25, 26.25, 20.25) - box(-14, -12, 26, 20))
    assert cad.read(tmp_path).floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)


def test_bold_escape_routes_are_no_walls(tmp_path):
    rgb, to_local = plot(flat(), "filled", 0.04)
    arrows = [box(1, 1.43, 19, 1.57)]
    for x in (2.45, 8.45, 15.45):
        arrows += [box(x - 0.07, 1.5, x + 0.07, 9), Polygon([(x - 0.3, 5), (x + 0.3, 5), (x, 4.2)])]
        arrows += [Polygon([(x + 1, 1.2), (x + 1, 1.8), (x + 1.8, 1.5)])]
    window = Window(*to_local[:, 2], 0.04, rgb.shape[1], len(rgb))
    rgb = np.where(window.mask_of(arrows)[..., None], np.uint8([0, 130, 60]), rgb)
    corner = (to_local @ (0, len(rgb), 1)).tolist()
    settings = beaconplan.Settings(scale=0.04, storey={"offset": corner})
    building = beaconplan.read(save(tmp_path / "a.png", rgb), settings)
    assert [material_at(building, *xy) for xy in ((6, 1.5), (8.45, 8), (6.05, 6))] == [
        None,
        None,
        "drywall",
    ]
    assert "taken for routes" in warning(building, "lines_left_out").text


def test_walls_in_the_colour_of_some_arrows_stay():
    walls = box(1, 1, 19, 11) - box(1.15, 1.15, 18.85, 10.85)
    arrows = [box(3, y - 0.06, 8, y + 0.06) for y in (3, 5, 7, 9)]
    arrows += [Polygon([(8, y - 0.35), (8, y + 0.35), (9, y)]) for y in (3, 5, 7, 9)]
    window, rgb = Window(0, 12, 0.04, 500, 300), np.full((300, 500, 3), 255, np.uint8)
    rgb[window.mask_of([walls, *arrows])], rgb[window.mask_of([box(12, 3, 17, 9)])] = (200, 0, 0), 0
    wiped, heads = without_routes(rgb, 0.04)
    assert len(heads) == 4
    assert (wiped[window.mask_of(arrows)] == 255).all()
    assert (wiped[window.mask_of([walls])] == (200, 0, 0)).all()
