import numpy as np
import pytest

from beaconplan import Settings
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.raster.blocks import one_per_block
from beaconplan.grid.raster.pixels import rasterise
from tests.support.models import random_building


@pytest.mark.parametrize("step", [1, 4, 50])
@pytest.mark.parametrize("is_priced", [False, True])
def test_each_block_and_place_keeps_its_cheapest_pixel(step, is_priced):
    rng, shape = np.random.default_rng(step), (2, 23, 31)
    places = rng.integers(3, size=shape).astype(np.int32).ravel()
    pixels = rng.permutation(len(places))[:400].astype(np.int32)
    level, row, column = np.unravel_index(pixels, shape)
    cost = (row % step - step // 2) ** 2 + (column % step - step // 2) ** 2
    cost = rng.integers(9, size=400) if is_priced else cost
    groups = {}
    for pixel, own, *key in zip(pixels, cost, level, row // step, column // step, strict=True):
        groups.setdefault((*key, places[pixel]), []).append((own, pixel))
    found = one_per_block(pixels, shape, step, places, cost if is_priced else None)
    assert list(zip(*found, strict=True)) == sorted((min(g)[1], len(g)) for g in groups.values())


@pytest.mark.parametrize("spacing", [0, 0.5, 3, 40])
def test_spots_conflict_if_they_are_within_the_spacing_on_one_level(spacing):
    settings = Settings(pixel=0.5, spacing=spacing)
    coverage = GridCoverage(rasterise(random_building(0, floors=2, side=9), settings)[0], settings)
    cells = np.arange(0, len(coverage.demand), 2, dtype=np.int32)
    is_near = coverage.distances(cells[:, None], cells, 1000) <= spacing + 1e-9
    conflicts = coverage.conflicts(cells)
    for i, line in enumerate(is_near):
        assert sorted([i, *conflicts.at(i)]) == np.flatnonzero(line).tolist()
    assert (coverage.blocked(cells, cells[::-70]) == is_near[::-70].any(axis=0)).all()
