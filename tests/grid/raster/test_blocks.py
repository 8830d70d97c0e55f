import numpy as np
import pytest

from beaconplan.grid.raster.blocks import one_per_block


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
