import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity, box

from beaconplan import InputError, Settings
from beaconplan.grid.raster.pixels import rasterise
from tests.support.models import building, level

FLOOR = box(0, 0, 6, 6)


def centres(grid, mask):
    return grid.locate(np.flatnonzero(mask))[1]


@given(st.floats(0, 180), st.floats(2, 4), st.floats(2, 4), st.floats(0.001, 0.4))
@pytest.mark.slow
def test_an_obstacle_takes_every_pixel_that_it_touches(angle, x, y, thickness):
    pane = affinity.rotate(box(x - 1, y, x + 1, y + thickness), angle)
    (grid,) = rasterise(building(level(FLOOR, [(pane, "glass")])), Settings())
    xy = centres(grid, np.ones_like(grid.required))
    squares = shapely.box(*(xy - 0.05).T, *(xy + 0.05).T)
    glass = grid.link_model.grade.ravel() > 0
    assert glass[shapely.intersects(shapely.buffer(squares, -1e-6), pane)].all()
    assert shapely.dwithin(squares[glass], pane, 1e-3).all()
    assert not grid.required.ravel()[glass].any()


@pytest.mark.parametrize("order", [1, -1])
def test_a_shared_pixel_takes_the_higher_resistance(order):
    walls = [(box(1, 1, 1.01, 5), "glass"), (box(1.01, 1, 1.05, 5), "drywall")][::order]
    (grid,) = rasterise(building(level(FLOOR, walls)), Settings())
    assert np.unique(grid.link_model.grade).tolist() == [0, 3]


@pytest.mark.parametrize(("gap", "needed"), [(0.35, False), (0.45, True)])
def test_a_gap_is_required_only_if_a_person_fits(gap, needed):
    walls = [(box(1.8, 0, 2, 6), "solid"), (box(2 + gap, 0, 2.8, 6), "solid")]
    (grid,) = rasterise(building(level(FLOOR, walls)), Settings())
    x = centres(grid, grid.required)[:, 0]
    assert ((x > 2) & (x < 2.8)).any() == needed


def test_a_rotated_building_far_from_the_origin_gets_the_same_pixels():
    wall = box(2, 0, 2.2, 4)
    grids = []
    for angle, shift in ((0, 0), (24, 5e6)):
        floor, moved = (
            affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), shift, shift)
            for shape in (box(0, 0, 9, 6), wall)
        )
        grids += rasterise(building(level(floor, [(moved, "solid")])), Settings())
    assert (grids[0].link_model.grade == grids[1].link_model.grade).all()
    assert (grids[0].required == grids[1].required).all()


def test_buildings_out_of_each_others_range_get_a_grid_each():
    far = level(box(2000, 2000, 2006, 2006), (), 1.0)
    grids = rasterise(building(level(FLOOR), far), Settings())
    assert [grid.level_indices for grid in grids] == [(0,), (1,)]
    assert sum(grid.required.size for grid in grids) < 2 * 65**2


def test_too_many_pixels_are_refused_with_the_option():
    with pytest.raises(InputError, match="raise --pixel"):
        rasterise(building(level(box(0, 0, 3000, 3000))), Settings())
