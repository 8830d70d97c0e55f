import numpy as np
import pytest
import shapely
from shapely import box

from beaconplan import Settings
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.mounting import spots
from beaconplan.grid.raster.pixels import rasterise
from tests.support.models import building, level, random_building

FLOOR = box(0, 0, 6, 6)


def test_spots_keep_clear_of_walls_beams_and_last_resorts():
    wall, beam, void = box(2, 0, 2.2, 4), box(0, 4.8, 6, 5.2), box(3.5, 1, 5.5, 3)
    model = building(level(FLOOR, [(wall, "solid")], no_mount=beam, last_resort=void))
    (grid,) = rasterise(model, Settings())
    points = shapely.points(grid.locate(GridCoverage(grid, Settings()).lattice)[1])
    assert len(points) > 50
    assert shapely.distance(points, shapely.union_all([wall, beam, FLOOR.exterior])).min() > 0.13
    assert not shapely.intersects(points, void).any()


def test_a_hall_that_is_all_high_ceiling_still_gets_spots():
    (grid,) = rasterise(building(level(FLOOR, last_resort=FLOOR)), Settings())
    assert len(GridCoverage(grid, Settings()).lattice) > 50


def test_conflicts_are_the_pairs_within_the_spacing_on_one_level():
    (grid,) = rasterise(building(level(FLOOR), level(FLOOR, (), 3.0)), Settings())
    lattice = GridCoverage(grid, Settings()).lattice
    floors, xy = grid.locate(lattice)
    close = (np.linalg.norm(xy[:, None] - xy, axis=2) <= 3 + 1e-9) & (floors[:, None] == floors)
    np.fill_diagonal(close, False)
    found = spots.conflicts(grid, lattice, 3.0)
    assert [sorted(found.at(i)) for i in range(len(xy))] == [list(np.flatnonzero(c)) for c in close]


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
