"""Find each point's *lookalikes*, which it could be taken for, and the beacons that prevent it.

Fingerprinting errs where two places sound alike. A beacon tells them apart if its mean signal or
its shadowing differs between them by more than the noise of a reading; the chance of that is from
the Chernoff bound. Unlike HDOP, this knows of walls, and of beacons that are barely heard.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from beaconplan.model.chances import CERTAIN
from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.radio.conditions import MIDDLE, SHADOW_M, Conditions
from beaconplan.radio.paths import Paths
from beaconplan.radio.points import Points
from beaconplan.runtime.kernels import kernel

LOOKALIKES = 8
"""Each point has this many. With the five scenarios, they fit one vector instruction."""
_AWAY = (0.24, 1.1)
"""The least and greatest distance of a lookalike, as shares of a typical beacon's reach."""
_NEXT_ROOM_M = (1.2, 3.5)
"""Where rooms are to be named, half the lookalikes lie this far away in another room."""
_TRIES = 24
"""This many places are drawn around each point, since some miss the floor."""
_MOST_DISTINCT = 0.9
"""No one beacon tells two points apart more surely, so that the solver can divide it out again."""


class Lookalikes(NamedTuple):
    """Pairs of a point and a lookalike. Arrays have the shape (points, `LOOKALIKES`)."""

    point: Ints
    weight: Floats
    """The area that the pair stands for; 0 where no lookalike was found."""
    shadow_db2: Floats
    """The variance of the difference in shadowing between the two."""


def find_lookalikes(
    points: Points,
    rooms: Ints | None,
    reach_m: float,
    conditions: Conditions,
    rng: np.random.Generator,
) -> Lookalikes:
    """Draw lookalikes on each point's level. Given the points' ``rooms``, half are next door."""
    at = points.places.levels_apart()
    tree, itself = KDTree(at), np.arange(len(at))[:, None]
    near_m = float(np.sqrt(points.area_m2.max()))

    def drawn(
        count: int, low_m: float, high_m: float, room_of: Ints | None
    ) -> tuple[Longs, Floats]:
        turn, away_m = rng.uniform((0, low_m), (2 * np.pi, high_m), (len(at), _TRIES, 2)).T
        steps_m = (away_m * [np.cos(turn), np.sin(turn), 0 * turn]).T
        off_m, nearest = tree.query(at[:, None] + steps_m)
        is_valid = (off_m < near_m) & (nearest != itself)
        if room_of is not None:
            is_valid &= room_of[nearest] != room_of[itself]
        first = np.argsort(~is_valid, axis=1, kind="stable")[:, :count]
        # A point with little floor around it, or far from other rooms, has less to be taken for.
        weight = np.sqrt(is_valid.mean(axis=1, keepdims=True))
        return nearest[itself, first], is_valid[itself, first] * weight

    count = LOOKALIKES if rooms is None else LOOKALIKES // 2
    kinds = [drawn(count, _AWAY[0] * reach_m, _AWAY[1] * reach_m, None)]
    if rooms is not None:
        kinds.append(drawn(count, *_NEXT_ROOM_M, rooms))
    point, weight = (np.concatenate(each, axis=1) for each in zip(*kinds, strict=True))
    alike = np.exp(-((np.linalg.norm(at[point] - at[:, None], axis=2) / SHADOW_M) ** 2))
    shadow_db2 = 2 * conditions.shadowing_db[MIDDLE] ** 2 * (1 - alike)
    return Lookalikes(point.astype(np.int32), weight * points.area_m2[:, None], shadow_db2)


def distinctions(
    paths: Paths, chances: Singles, pairs: Lookalikes, conditions: Conditions
) -> NDArray[np.uint8]:
    """Return each link's chance, out of `CERTAIN`, to tell its point from each lookalike."""
    above_db = paths.mean_dbm(conditions)[:, MIDDLE] - conditions.threshold_dbm
    noise_db2 = conditions.reading_db[MIDDLE] ** 2
    heard = np.ascontiguousarray(chances[:, MIDDLE])
    return _distinctions(paths.start, paths.point, np.maximum(above_db, 0), heard, pairs, noise_db2)


@kernel
def _distinctions(
    start: Longs,
    point: Ints,
    above_db: Singles,
    heard: Singles,
    pairs: Lookalikes,
    noise_db2: float,
) -> NDArray[np.uint8]:
    chances = np.empty((len(point), LOOKALIKES), np.uint8)
    there = np.zeros((len(pairs.point), 2))  # One beacon's signal and chance at each point.
    for beacon in range(len(start) - 1):
        links = range(start[beacon], start[beacon + 1])
        for link in links:
            there[point[link], 0], there[point[link], 1] = above_db[link], heard[link]
        for link in links:
            for i in range(LOOKALIKES):
                other = pairs.point[point[link], i]
                both_heard = heard[link] * there[other, 1]
                blur_db2 = 8 * noise_db2 + 2 * (pairs.shadow_db2[point[link], i] * both_heard**2)
                alike = np.exp(-((above_db[link] - there[other, 0]) ** 2) / blur_db2)
                chance = 1 - alike * np.sqrt(8 * noise_db2 / blur_db2)
                chances[link, i] = CERTAIN * min(_MOST_DISTINCT, chance)
        for link in links:
            there[point[link], 0] = there[point[link], 1] = 0
    return chances
