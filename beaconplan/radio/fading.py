"""Kernels for what a phone would hear: the exact chances, and random readings.

A draw follows from a hash of the seed, the beacon's place and the phone's. So a beacon has the same
shadow in any order and any company, and `check` repeats the figures of `plan`.
"""

import math

import numpy as np
from scipy.special import ndtri

from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.radio.conditions import SHADOW_M
from beaconplan.radio.paths import Paths
from beaconplan.radio.points import Places
from beaconplan.runtime.kernels import in_place, inlined

_NORMALS = ndtri((np.arange(4096) + 0.5) / 4096)
_NODES_M = 1.25 * SHADOW_M
"""Values this far apart, blended, are correlated by about 1/e at `SHADOW_M`."""


def hearing_chances(paths: Paths, chances: Singles, demand: Ints) -> tuple[Floats, Floats]:
    """For each point and scenario, the chance to hear its demand; and to hear at least one more."""
    exactly = np.zeros((len(demand), chances.shape[1], int(demand.max(initial=0)) + 1))
    exactly[:, :, 0] = 1
    _count_in(paths.point, chances, exactly)
    fewer, rows = np.cumsum(exactly, axis=2), np.arange(len(demand))
    enough, spare = (np.clip(1 - fewer[rows, :, demand - less], 0, 1) for less in (1, 0))
    return enough, spare


@in_place
def _count_in(point: Ints, chances: Singles, exactly: Floats) -> None:
    """Add links to each point's and scenario's chance to hear no beacon, exactly one, and so on."""
    for link in range(len(point)):
        for scenario in range(chances.shape[1]):
            chance, one_fewer = chances[link, scenario], 0.0
            for count in range(exactly.shape[2]):
                before = exactly[point[link], scenario, count]
                exactly[point[link], scenario, count] = before + chance * (one_fewer - before)
                one_fewer = before


def keys_of(beacons: Places) -> Longs:
    """A number for each beacon that follows from its level and its place, to the decimetre."""
    x, y = np.floor(beacons.xyz[:, :2] * 10 + 0.317).astype(np.int64).T
    return (x * 1_000_003 + y) * 1009 + beacons.level


def shadows(paths: Paths, keys: Longs, points: Places, seed: int) -> Floats:
    """For each link, its shadowing in standard deviations: a smooth field for each beacon."""
    found = np.empty(len(paths.point))
    _shadows(paths.start, paths.point, keys, points.level, points.xyz, seed, _NORMALS, found)
    return found


def noise(paths: Paths, keys: Longs, seed: int) -> Floats:
    """For each link, the noise of one reading in standard deviations."""
    found = np.empty(len(paths.point))
    _noise(paths.start, paths.point, keys, seed, _NORMALS, found)
    return found


@inlined
def _mixed(a: int, b: int) -> int:
    """A hash of two numbers, after SplitMix64. Products wrap around."""
    h = (a + b * -7046029254386353131) * -4658895280553007687
    h = (h ^ (h >> 29 & 0x7FFFFFFFF)) * -7723592293110705685
    return h ^ (h >> 32 & 0xFFFFFFFF)


@in_place
def _shadows(
    start: Longs,
    point: Ints,
    keys: Longs,
    level: Ints,
    xyz: Floats,
    seed: int,
    normals: Floats,
    found: Floats,
) -> None:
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


@in_place
def _noise(
    start: Longs, point: Ints, keys: Longs, seed: int, normals: Floats, found: Floats
) -> None:
    for beacon in range(len(keys)):
        own = _mixed(_mixed(seed, 2), keys[beacon])
        for link in range(start[beacon], start[beacon + 1]):
            found[link] = normals[_mixed(own, point[link]) & 4095]
