import numpy as np

from beaconplan import Settings
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.solve.spot_lists import spots_heard
from tests.support.models import random_building


def test_matrix_rows_list_the_spots_whose_sweeps_reach_them():
    settings = Settings(pixel=0.25)
    (grid,) = rasterise(random_building(1), settings)
    coverage, rng = GridCoverage(grid, settings), np.random.default_rng(0)
    spots, cells = (np.int32(np.sort(rng.choice(grid.required.size, n, False))) for n in (160, 300))
    reached = np.array([coverage.links.count_heard(spot)[cells] for spot in spots.reshape(-1, 1)])
    rows = spots_heard(coverage, cells, spots)
    assert [rows.at(i).tolist() for i in range(300)] == [list(np.flatnonzero(r)) for r in reached.T]
    assert (coverage.links.count_heard(np.tile(spots, 2))[cells] == 2 * reached.sum(axis=0)).all()
