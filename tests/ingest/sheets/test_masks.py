import numpy as np
import pytest
from scipy import ndimage

from beaconplan.ingest.sheets import masks


@pytest.mark.parametrize("radius", [0, 1, 1.5, 2.9, 5, 13.4, 200])
def test_growing_agrees_with_the_distance_transform(radius):
    mask = np.random.default_rng(0).random((60, 90)) < 0.004
    assert (masks.grow(mask, radius) == (ndimage.distance_transform_edt(~mask) <= radius)).all()
    assert not masks.grow(mask & False, radius).any()
