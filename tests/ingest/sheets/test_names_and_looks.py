"""A layer's name and a colour are hints, which the look of a sheet can overrule."""

import numpy as np
import pytest
from shapely import box

import beaconplan
from samples.plotting import plot
from tests.support.cad import FLOOR_M2, Cad, at
from tests.support.images import flat, save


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
