"""The short cuts of tracing change no link."""

import numpy as np
import pytest
import shapely

from beaconplan import Settings
from beaconplan.grid.tracing import wall_bodies
from beaconplan.radio.conditions import conditions_of
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places
from tests.support.models import random_building


def links(model, weakest_dbm, **values):
    """Each link's mean in the mild scenario, between random places; minus infinity if left out."""
    conditions, rng = conditions_of(Settings(**values)), np.random.default_rng(0)
    ends = [
        Places(rng.integers(2, size=n).astype(np.int32), rng.uniform(0, (60, 60, 3), (n, 3)))
        for n in (12, 1500)
    ]
    paths = Tracer(model, conditions).trace(*ends, weakest_dbm)
    found = np.full((12, 1500), -np.inf)
    found[np.repeat(np.arange(12), np.diff(paths.start)), paths.point] = paths.mean_dbm(conditions)[
        :, 0
    ]
    return found


@pytest.mark.parametrize("seed", range(3))
def test_only_points_that_cannot_be_heard_are_passed_over(seed):
    model = random_building(seed, floors=2, side=60, walls=60)
    every, heard = links(model, -900), links(model, -97)
    assert 0.02 < (every > -97).mean() < 0.5
    assert (heard[every > -96.999] == every[every > -96.999]).all()
    assert np.isinf(heard[every < -97.001]).all()


def test_walls_taken_in_tiles_are_the_same_walls(monkeypatch):
    model = random_building(0, floors=2, side=60, walls=30)
    obstacles, losses = model.levels[0].obstacles, Settings().loss
    whole, bodies = links(model, -900), wall_bodies.graded_bodies(obstacles, losses)
    monkeypatch.setattr(wall_bodies, "_MOST_UNTILED", 5)
    monkeypatch.setattr(wall_bodies, "_TILE_M", 17.0)
    assert np.allclose(links(model, -900), whole, atol=1e-3)
    for (tiled, step), (shape, its) in zip(
        wall_bodies.graded_bodies(obstacles, losses), bodies, strict=True
    ):
        assert (step, shapely.get_num_geometries(tiled)) == (its, shapely.get_num_geometries(shape))
        assert tiled.symmetric_difference(shape).area < 1e-3
