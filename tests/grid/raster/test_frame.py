import numpy as np
import pytest
import shapely
from shapely import affinity, box

from beaconplan.grid.raster.frame import PixelFrame


def test_the_grid_follows_a_floor_whose_edges_are_jagged():
    turned = affinity.rotate(box(0, 0, 30, 12), 18, (0, 0))
    traced = shapely.set_precision(turned.segmentize(0.4), 0.05)
    assert np.degrees(PixelFrame.around([traced], 0.1).angle_rad) == pytest.approx(18, abs=0.3)
