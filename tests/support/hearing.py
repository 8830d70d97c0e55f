"""What a phone hears of a plan, from the manual's formulas and the outlines of the walls alone."""

import math
from itertools import islice

import numpy as np
import shapely
from scipy.stats import norm

from tests.support import twin
from tests.support.layouts import centres

MIDDLE_WALL_DB = {
    "open": 0, "glass": 2.5, "drywall": 3.4, "wood": 3.4, "masonry": 6.9, "solid": 6.9,
    "concrete": 6.9, "metal": 12, "coated_glass": 12,
}  # fmt: skip
"""From the table in docs/simulation.md, as are the other figures of the middle scenario."""


class Walls:
    def __init__(self, building):
        self._obstacles = [level.obstacles for level in building.levels]
        self._trees = [shapely.STRtree([o.shape for o in each]) for each in self._obstacles]

    def between(self, level, a, b):
        hit = self._trees[level].query(shapely.LineString([a, b]), "intersects")
        return [self._obstacles[level][index] for index in hit]


def assert_promise_kept(plan, places=25):
    """Pixels that the plan calls covered hear three beacons under the default `resistance` model.

    Of each map, those with the weakest signal are tried, where a fault would show first, and as
    many at random.
    """
    walls, levels, settings = Walls(plan.building), plan.building.levels, plan.settings
    rng = np.random.default_rng(0)

    def is_heard(beacon, level, xy):
        low, high = sorted((beacon.level, level))
        metres = math.dist((beacon.x, beacon.y), xy)
        crossed = (o for x in {low, high} for o in walls.between(x, (beacon.x, beacon.y), xy))
        least = 2
        if low != high:
            metres += levels[high].elevation_m - levels[low].elevation_m
            least = 4.5 + sum(x.slab_thickness_m for x in levels[low + 1 : high + 1])
        # The highest E at which -59 dBm at 1 m is still -90 dBm here.
        most = 31.01 / (10 * math.log10(max(metres, 1.001)))
        return least <= most and all(settings.resistance[o.material] <= most for o in crossed)

    for found in plan.maps:
        is_promised = (found.demand > 0) & (found.heard >= found.demand)
        xy = centres(found)[is_promised][np.argsort(found.third_dbm[is_promised])]
        for place in [*xy[:places], *rng.permutation(xy)[:places]]:
            near = sorted(
                plan.beacons, key=lambda b: (b.level != found.level, math.dist((b.x, b.y), place))
            )
            heard = (b for b in near if is_heard(b, found.level, place))
            assert len(list(islice(heard, 3))) == 3, (found.level, place)


def heard_shares(plan, places=120):
    """For each level, the share of its floor at which one scan of the middle scenario hears 3."""
    walls, settings, shares = Walls(plan.building), plan.settings, []
    for index, level in enumerate(plan.building.levels):
        beacons = [b for b in plan.beacons if b.level == index or not settings.same_floor]
        chances = [
            _chance_of_three([_mean_dbm(walls, beacon, index, phone) for beacon in beacons])
            for phone in _phones(level, places)
        ]
        shares.append(np.mean(chances))
    return shares


def _phones(level, count):
    """About so many places on a slanted lattice over the floor, 1.2 m above it."""
    step = math.sqrt(level.floor_area_m2 / count)
    west, south, east, north = shapely.total_bounds([room.shape for room in level.rooms])
    x, y = np.mgrid[west - step : east : step, south - step : north : step]
    x, y = x + (0.618 * y) % step, y + (0.382 * x) % step
    for room in level.rooms:
        inside = shapely.contains_xy(room.shape, x, y)
        yield from ((*xy, room.floor_m + 1.2) for xy in zip(x[inside], y[inside], strict=True))


def _mean_dbm(walls, beacon, level, phone):
    metres, ends = (
        math.dist((beacon.x, beacon.y, beacon.z), phone),
        ((beacon.x, beacon.y), phone[:2]),
    )
    dbm = -59 - 3 - 20 * math.log10(max(metres, 1)) - 18.3 * abs(beacon.level - level)
    if dbm < -105:
        return -math.inf
    crossed = [walls.between(each, *ends) for each in {beacon.level, level}]
    return dbm - sum(twin.walls_db(own, MIDDLE_WALL_DB, *ends) for own in crossed if own)


def _chance_of_three(means_dbm):
    exactly = np.array([1.0, 0, 0])
    for chance in norm.sf(-90, means_dbm, math.hypot(4, 3.8)):
        exactly = np.convolve(exactly, [1 - chance, chance])[:3]
    return 1 - exactly.sum()
