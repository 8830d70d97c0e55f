import math

import numpy as np
import pytest
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.grid.covering.hdop_limit import HdopLinks
from beaconplan.grid.raster.pixels import rasterise
from tests.support import twin
from tests.support.layouts import centres
from tests.support.models import building, level, random_building


def test_links_to_the_twins_are_symmetric_and_leave_out_one_cone_each():
    (grid,) = rasterise(random_building(2), Settings(pixel=0.5))
    links, size = HdopLinks(grid.link_model, math.radians(40)), grid.free.size
    source = np.flatnonzero(grid.free)[300:301].astype(np.int32)
    heard = links.count_heard(source).reshape(-1, size)
    cells = np.flatnonzero(heard[0])
    ways = grid.locate(cells)[1] - grid.locate(source)[1]
    angles = np.degrees(np.arctan2(ways[:, 1], ways[:, 0]) - 1e-4)
    for line, twins in enumerate(heard[1:]):
        assert (twins[cells] == ((angles - 22.5 * line) % 180 > 62.5) & ways.any(axis=1)).all()
        back = [
            links.count_heard(np.int32([cell + (line + 1) * size]))[source[0]]
            for cell in cells[::25]
        ]
        assert back == twins[cells[::25]].tolist()


@pytest.mark.parametrize("limit", [1.6, 3.0])
@pytest.mark.slow
def test_max_hdop_is_kept_on_every_pixel_and_costs_beacons(limit):
    model = building(level(box(0, 0, 30, 4)))
    plain, plan = (
        beaconplan.plan(model, Settings(pixel=0.2, max_hdop=most)) for most in (None, limit)
    )
    assert plain.quality.hdop_p95 > limit
    assert plan.holds
    assert len(plain.beacons) < len(plan.beacons) < 20
    places, (found,) = np.array([(b.x, b.y) for b in plan.beacons]), plan.maps
    apart = [
        p for p in centres(found)[found.free] if np.linalg.norm(places - p, axis=1).min() > 0.01
    ]
    assert max(twin.hdop(point, places) for point in apart) <= limit + 1e-3
