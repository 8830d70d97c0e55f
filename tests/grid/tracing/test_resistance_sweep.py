import numpy as np
import pytest
from shapely import box

from beaconplan import Settings
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.grid.tracing.links import LinkModel, Links
from tests.support import twin
from tests.support.models import building, level, random_building


def heard_from(grid, beacon):
    pixel = np.array([np.ravel_multi_index(beacon, grid.required.shape)], np.int32)
    return Links(grid.link_model).count_heard(pixel).reshape(grid.required.shape)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_sweep_hears_exactly_what_the_twin_hears_in_random_buildings(seed):
    settings = Settings(pixel=0.4, threshold_dbm=[-85, -90, -104][seed % 3], same_floor=seed == 4)
    model = random_building(seed, floors=4)
    (grid,) = rasterise(model, settings)
    resistance = np.unique(list(settings.resistance.values()))[grid.link_model.grade]
    rng = np.random.default_rng(seed)
    for _ in range(2):
        beacon = tuple(int(rng.integers(size)) for size in grid.required.shape)
        expected = [
            twin.rssi(resistance, model.levels, settings, beacon, pixel) >= settings.threshold_dbm
            for pixel in np.ndindex(grid.required.shape)
        ]
        assert heard_from(grid, beacon).ravel().tolist() == expected


@pytest.mark.parametrize("density", [0.01, 0.05, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_sweep_is_exact_among_scattered_pixels(seed, density):
    rng = np.random.default_rng(seed)
    shape = (int(rng.integers(1, 60)), int(rng.integers(30, 60)))
    grade = (rng.integers(1, 4, shape) * (rng.random(shape) < density)).astype(np.uint8)
    reach_px2 = np.array([2500, 900, 200, 20])
    links = Links(LinkModel(grade[None], reach_px2[None, None]))
    for beacon in [(0, 0), (shape[0] - 1, shape[1] - 1), (shape[0] // 2, shape[1] // 3)]:
        expected = [
            (r - beacon[0]) ** 2 + (c - beacon[1]) ** 2
            <= reach_px2[grade[twin.touched(beacon, (r, c))].max()]
            for r, c in np.ndindex(shape)
        ]
        source = np.array([np.ravel_multi_index(beacon, shape)], np.int32)
        assert links.count_heard(source).tolist() == expected


def test_no_line_slips_between_diagonal_neighbours():
    grade = np.fliplr(np.eye(21, dtype=np.uint8)).copy()
    heard = Links(LinkModel(grade[None], np.array([[[10_000, -1]]]))).count_heard(np.int32([0]))
    rows, columns = np.indices(grade.shape)
    assert (heard.reshape(grade.shape) == (rows + columns < 20)).all()


def farthest_m(grid, heard_level):
    """How far along a corridor a beacon at its west end on the lowest level is heard."""
    row = grid.frame.rows // 2
    columns = np.flatnonzero(heard_from(grid, (0, row, 2))[heard_level, row])
    return round((columns.max() - 2) * grid.frame.pixel_m, 2) if len(columns) else None


# 10 ** (31 / (10 E)), rounded down to the pixel.
@pytest.mark.parametrize(
    ("material", "range_m"),
    [("open", 35.48), ("drywall", 17.37), ("wood", 17.37), ("solid", 4.88), ("glass", 2.04)],
)
def test_range_through_each_material(material, range_m):
    corridor = level(box(0, 0, 40, 0.5), [(box(0.5, -1, 0.512, 2), material)])
    (grid,) = rasterise(building(corridor), Settings(pixel=0.01))
    assert farthest_m(grid, 0) == range_m


@pytest.mark.parametrize(
    ("threshold_dbm", "slab_m", "expected"),
    [
        (-90, 0.3, [1.42, None, None]),  # 10 ** (31 / 48) - 3; 10 ** (31 / 51) < 6
        (-90, 0.1, [1.71, None, None]),  # 10 ** (31 / 46) - 3
        (-100, 0.3, [4.14, 0.36, None]),  # 10 ** (41 / 48) - 3; 10 ** (41 / 51) - 6
        (-120, 0.3, [15.65, 9.70, None]),  # Three floors up is in range, and not counted.
    ],
)
def test_range_one_and_two_floors_away(threshold_dbm, slab_m, expected):
    floors = [level(box(0, 0, 20, 0.5), (), 3.0 * i, slab_thickness_m=slab_m) for i in range(4)]
    (grid,) = rasterise(building(*floors), Settings(pixel=0.01, threshold_dbm=threshold_dbm))
    assert [farthest_m(grid, i) for i in (1, 2, 3)] == expected


@pytest.mark.parametrize("glazed", [0, 1])
def test_glass_on_either_level_stops_a_link_between_them(glazed):
    pane = [(box(0.8, -1, 0.81, 2), "glass")]
    floors = [level(box(0, 0, 9, 1), pane * (i == glazed), 3.0 * i) for i in range(2)]
    (grid,) = rasterise(building(*floors), Settings())
    assert farthest_m(grid, 1) == 0.6


def test_a_floor_left_out_still_counts_towards_two_apart():
    floors = level(box(0, 0, 9, 1)), level(box(0, 0, 9, 1), (), 3.0, floors_left_out=2)
    (grid,) = rasterise(building(*floors), Settings(threshold_dbm=-120))
    assert farthest_m(grid, 1) is None
