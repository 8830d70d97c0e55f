"""Which beacons tell a point from the places that it could be taken for.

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

RIVALS = 8
_FAR = (0.24, 1.1)
"""How far away a point's rivals are, against the side of the floor that a beacon reaches."""
_NEXT_ROOM_M = (1.2, 3.5)
"""For naming rooms, half of them are this far away in another room."""
_TRIES = 24
_MOST_TELLING = 0.9


class Rivals(NamedTuple):
    """Arrays of the shape (points, `RIVALS`)."""

    point: Ints
    weight: Floats
    """The area that the pair stands for; 0 where no rival was found."""
    shadow_db2: Floats
    """The variance of the difference in shadowing between the two."""


def find_rivals(
    points: Points,
    rooms: Ints | None,
    reach_m: float,
    conditions: Conditions,
    rng: np.random.Generator,
) -> Rivals:
    """Random rivals on each point's level. With each point's room, half are in the next rooms."""
    at = np.c_[points.places.xyz[:, :2], 1e6 * points.places.level]
    tree, own = KDTree(at), np.arange(len(at))[:, None]

    near_m = float(np.sqrt(points.area_m2.max()))

    def drawn(count: int, low_m: float, high_m: float, apart: Ints | None) -> tuple[Longs, Floats]:
        turn, away_m = rng.uniform((0, low_m), (2 * np.pi, high_m), (len(at), _TRIES, 2)).T
        off_m, found = tree.query(at[:, None] + (away_m * [np.cos(turn), np.sin(turn), 0 * turn]).T)
        is_valid = (off_m < near_m) & (found != own)
        if apart is not None:
            is_valid &= apart[found] != apart[own]
        first = np.argsort(~is_valid, axis=1, kind="stable")[:, :count]
        # A point with little floor around it, or far from other rooms, has less to be taken for.
        return found[own, first], is_valid[own, first] * np.sqrt(is_valid.mean(axis=1))[:, None]

    count = RIVALS if rooms is None else RIVALS // 2
    kinds = [drawn(count, _FAR[0] * reach_m, _FAR[1] * reach_m, None)]
    if rooms is not None:
        kinds.append(drawn(count, *_NEXT_ROOM_M, rooms))
    point, weight = (np.concatenate(each, axis=1) for each in zip(*kinds, strict=True))
    alike = np.exp(-((np.linalg.norm(at[point] - at[:, None], axis=2) / SHADOW_M) ** 2))
    shadow_db2 = 2 * conditions.shadowing_db[MIDDLE] ** 2 * (1 - alike)
    return Rivals(point.astype(np.int32), weight * points.area_m2[:, None], shadow_db2)


def telling(
    paths: Paths, chances: Singles, rivals: Rivals, conditions: Conditions
) -> NDArray[np.uint8]:
    """For each link, the chance in steps of `CERTAIN` that it tells its point from each rival."""
    above_db = paths.mean_dbm(conditions)[:, MIDDLE] - conditions.threshold_dbm
    noise_db2 = conditions.reading_db[MIDDLE] ** 2
    heard = np.ascontiguousarray(chances[:, MIDDLE])
    return _telling(paths.start, paths.point, np.maximum(above_db, 0), heard, rivals, noise_db2)


@kernel
def _telling(
    start: Longs, point: Ints, above_db: Singles, heard: Singles, rivals: Rivals, noise_db2: float
) -> NDArray[np.uint8]:
    found, there = np.empty((len(point), RIVALS), np.uint8), np.zeros((len(rivals.point), 2))
    for beacon in range(len(start) - 1):
        for link in range(start[beacon], start[beacon + 1]):
            there[point[link], 0], there[point[link], 1] = above_db[link], heard[link]
        for link in range(start[beacon], start[beacon + 1]):
            for i in range(RIVALS):
                rival = rivals.point[point[link], i]
                shadow_db2 = (
                    rivals.shadow_db2[point[link], i] * (heard[link] * there[rival, 1]) ** 2
                )
                blur_db2 = 8 * noise_db2 + 2 * shadow_db2
                alike = np.exp(-((above_db[link] - there[rival, 0]) ** 2) / blur_db2)
                found[link, i] = CERTAIN * min(
                    _MOST_TELLING, 1 - alike * np.sqrt(8 * noise_db2 / blur_db2)
                )
        for link in range(start[beacon], start[beacon + 1]):
            there[point[link], 0] = there[point[link], 1] = 0
    return found
