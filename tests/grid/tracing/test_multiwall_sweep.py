import math

import numpy as np
import pytest
import shapely
from shapely import affinity, box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.grid.tracing.links import Links
from tests.support import twin
from tests.support.layouts import at, checked
from tests.support.models import building, level, row_of_rooms

MULTIWALL = {"model": "multiwall", "fade_margin": 0.0, "spacing": 0.0}


def scattered(seed):
    """Turned walls that keep well apart, so that the twin need not join any."""
    rng, walls = np.random.default_rng(seed), []
    while len(walls) < 9:
        x, y = rng.uniform(0, 12, 2)
        wall = affinity.rotate(
            box(x, y, x + rng.uniform(1, 5), y + rng.uniform(0.01, 0.4)),
            rng.choice([0, 90, rng.uniform(0, 180)]),
        )
        if all(wall.distance(other) > 0.6 for other, _ in walls):
            walls.append((wall, str(rng.choice(["drywall", "glass", "solid", "concrete"]))))
    return walls


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_sweep_hears_exactly_what_the_twin_hears(seed):
    model = building(
        *(level(box(0, 0, 14, 14), scattered(seed + 10 * i), 3.0 * i) for i in range(2))
    )
    settings = Settings(pixel=0.5, floor_loss=9.0, mount_height=2.5, **MULTIWALL)
    (grid,) = rasterise(model, settings)
    free = np.flatnonzero(grid.free).astype(np.int32)
    floors, xy = grid.locate(free)
    for source in np.random.default_rng(seed).integers(len(free), size=3):
        heard = Links(grid.link_model).count_heard(free[[source]])[free]
        expected = []
        for floor, point in zip(floors, xy, strict=True):
            both = {floor, floors[source]}
            loss = sum(
                twin.walls_db(model.levels[i].obstacles, settings.loss, xy[source], point)
                for i in both
            )
            way_m = math.hypot(*(point - xy[source]), 1.3 + 3 * (len(both) - 1))
            expected.append(-59 - 20 * math.log10(way_m) - loss - 9 * (len(both) - 1) + 90)
        is_clear = np.abs(expected) > 0.01
        assert (heard == (np.array(expected) >= 0))[is_clear].all()


def loss_db(tmp_path, walls, turn=0.0, pixel=0.1):
    """Between two ends of a corridor, less that of the open."""

    def turned(shape):
        return affinity.rotate(shape, turn, (0, 0))

    # A larger hall that is not turned keeps the grid square to the axes.
    hall = building(
        level(box(-15, -15, 15, 15), [(turned(box(a, -3, b, 3)), m) for a, b, m in walls])
    )
    empty = building(level(box(-15, -15, 15, 15)))
    x, y = turned(shapely.Point(10, 0.3)).coords[0]
    places = [(0.0, dy, 0, 2.5) for dy in (0, 0.001, 0.002)]
    settings = MULTIWALL | {"pixel": pixel, "threshold_dbm": -125.0}
    through, clear = (
        at(checked(m, tmp_path, *places, **settings), "third_dbm", x, y) for m in (hall, empty)
    )
    return round(float(clear - through), 2)


@pytest.mark.parametrize(("turn", "pixel"), [(0, 0.1), (0, 0.5), (33, 0.1), (45, 0.3), (200, 0.05)])
@pytest.mark.slow
def test_five_walls_cost_five_times_one_at_any_turn_and_pixel(tmp_path, turn, pixel):
    walls = [(x, x + 0.1, "drywall") for x in (2, 3, 4, 5, 6)]
    assert loss_db(tmp_path, walls, turn, pixel) == 17.0


@pytest.mark.parametrize(
    "layers",
    [
        [(2, 2.02, "drywall"), (2.02, 2.22, "concrete"), (2.22, 2.24, "drywall")],
        [(2, 2.1, "masonry"), (2.2, 2.4, "concrete")],
        [(2, 2.1, "concrete"), (2.1, 2.3, "drywall"), (2.3, 2.4, "concrete")],
        [(2, 2.2, "concrete"), (2, 2.2, "concrete")],
    ],
)
@pytest.mark.slow
def test_the_layers_of_one_wall_count_once(tmp_path, layers):
    assert loss_db(tmp_path, layers, turn=20) == 14.8


def test_distance_is_three_dimensional_and_a_floor_and_the_margin_come_off(tmp_path):
    model = building(*(level(box(0, 0, 9, 9), (), 3.0 * i) for i in range(2)))
    places = [(1.05, 1.05 + dy, 0, 2.7) for dy in (0, 0.0005, 0.001)]
    plan = checked(model, tmp_path, *places, model="multiwall", threshold_dbm=-110.0)
    assert at(plan, "third_dbm", 3.05, 1.05) == pytest.approx(
        -59 - 8 - 20 * math.log10(2.5), abs=0.02
    )
    assert at(plan, "third_dbm", 3.05, 1.05, 1) == pytest.approx(
        -59 - 8 - 18.3 - 20 * math.log10(2.5), abs=0.02
    )


@pytest.mark.slow
def test_a_row_of_partitions_needs_more_beacons_than_under_resistance():
    model = row_of_rooms(10, 3.0, "drywall", 0.1)
    plans = [
        beaconplan.plan(model, Settings(model=name, fade_margin=0, spacing=1))
        for name in ("resistance", "multiwall")
    ]
    assert all(plan.covered for plan in plans)
    assert len(plans[0].beacons) == 3 < 6 <= len(plans[1].beacons)


def test_a_class_of_the_users_needs_a_loss():
    with pytest.raises(InputError, match=r"'lead' has no loss: add it under \[loss\]"):
        beaconplan.plan(
            row_of_rooms(1, material="lead"), Settings(model="multiwall", resistance={"lead": 30})
        )
