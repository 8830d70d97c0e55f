"""Kernels for what a phone would hear: the exact chances, and random readings.

A draw follows from a hash of the seed, the beacon's place and the phone's. So a beacon has the same
shadow in any order and any company, and `check` repeats the figures of `plan`.
"""

import math

import numpy as np
from scipy.special import ndtri

from beaconplan.model.coverage import Ints, Longs
from beaconplan.model.shapes import Floats
from beaconplan.radio.conditions import SHADOW_M
from beaconplan.radio.paths import Paths, Singles
from beaconplan.radio.points import Places
from beaconplan.runtime.kernels import inlined, kernel

_NORMALS = ndtri((np.arange(4096) + 0.5) / 4096)
_NODES_M = 1.25 * SHADOW_M
"""Values this far apart, blended, are correlated by about 1/e at `SHADOW_M`."""


def hearing_chances(paths: Paths, chances: Singles, demand: Ints) -> tuple[Floats, Floats]:
    """For each point and site, the chance to hear its demand; and to hear at least one more."""
    exactly = _exactly(paths.point, chances, len(demand), int(demand.max(initial=0)) + 1)
    fewer, rows = np.cumsum(exactly, axis=2), np.arange(len(demand))
    enough, spare = (np.clip(1 - fewer[rows, :, demand - less], 0, 1) for less in (1, 0))
    return enough, spare


@kernel
def _exactly(point: Ints, chances: Singles, points: int, counts: int) -> Floats:
    """For each point and site, the chance to hear no beacon, exactly one, and so on."""
    exactly = np.zeros((points, chances.shape[1], counts))
    exactly[:, :, 0] = 1
    for link in range(len(point)):
        for site in range(chances.shape[1]):
            chance, one_fewer = chances[link, site], 0.0
            for count in range(counts):
                before = exactly[point[link], site, count]
                exactly[point[link], site, count] = before + chance * (one_fewer - before)
                one_fewer = before
    return exactly


def keys_of(beacons: Places) -> Longs:
    """A number for each beacon that follows from its level and its place, to the decimetre."""
    x, y = np.floor(beacons.xyz[:, :2] * 10 + 0.317).astype(np.int64).T
    return (x * 1_000_003 + y) * 1009 + beacons.level


def shadows(paths: Paths, keys: Longs, points: Places, seed: int) -> Floats:
    """For each link, its shadowing in standard deviations: a smooth field for each beacon."""
    return _shadows(paths.start, paths.point, keys, points.level, points.xyz, seed, _NORMALS)


def noise(paths: Paths, keys: Longs, seed: int) -> Floats:
    """For each link, the noise of one reading in standard deviations."""
    return _noise(paths.start, paths.point, keys, seed, _NORMALS)


@inlined
def _mixed(a: int, b: int) -> int:
    """A hash of two numbers, after SplitMix64. Products wrap around."""
    h = (a + b * -7046029254386353131) * -4658895280553007687
    h = (h ^ (h >> 29 & 0x7FFFFFFFF)) * -7723592293110705685
    return h ^ (h >> 32 & 0xFFFFFFFF)


@kernel
def _shadows(
    start: Longs, point: Ints, keys: Longs, level: Ints, xyz: Floats, seed: int, normals: Floats
) -> Floats:
    found = np.empty(len(point))
    for beacon in range(len(keys)):
        own = _mixed(_mixed(seed, 1), keys[beacon])
        shift_x, shift_y = (own & 255) / 256, (own >> 8 & 255) / 256
        for link in range(start[beacon], start[beacon + 1]):
            x, y = (
                xyz[point[link], 0] / _NODES_M + shift_x,
                xyz[point[link], 1] / _NODES_M + shift_y,
            )
            column, row, total, squares = math.floor(x), math.floor(y), 0.0, 0.0
            for corner in range(4):
                i, j = column + (corner & 1), row + (corner >> 1)
                weight = (1 - abs(x - i)) * (1 - abs(y - j))
                node = _mixed(own, (i * 1_000_003 + j) * 1009 + level[point[link]])
                total += weight * normals[node & 4095]
                squares += weight * weight
            found[link] = total / math.sqrt(squares)
    return found


@kernel
def _noise(start: Longs, point: Ints, keys: Longs, seed: int, normals: Floats) -> Floats:
    found = np.empty(len(point))
    for beacon in range(len(keys)):
        own = _mixed(_mixed(seed, 2), keys[beacon])
        for link in range(start[beacon], start[beacon + 1]):
            found[link] = normals[_mixed(own, point[link]) & 4095]
    return found
