"""Fading: the exact chance that a phone hears enough beacons, and random readings of them.

Each random value is a hash of the seed, the beacon's place and the phone's. So a beacon's shadowing
does not depend on the other beacons or their order, and `check` repeats the figures of `plan`.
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
"""Evenly spaced quantiles of the normal distribution, of which 12 bits of a hash pick one."""
_NODES_M = 1.25 * SHADOW_M
"""Shadowing that is blended from nodes this far apart correlates by about 1/e at `SHADOW_M`."""


def chances_of_enough(paths: Paths, chances: Singles, demand: Ints) -> tuple[Floats, Floats]:
    """Return each point's chance in each scenario to hear its demand, and to hear one more."""
    exactly = np.zeros((len(demand), chances.shape[1], int(demand.max(initial=0)) + 1))
    exactly[:, :, 0] = 1
    _add_links(paths.point, chances, exactly)
    fewer, rows = np.cumsum(exactly, axis=2), np.arange(len(demand))
    enough, spare = (np.clip(1 - fewer[rows, :, demand - less], 0, 1) for less in (1, 0))
    return enough, spare


@in_place
def _add_links(point: Ints, chances: Singles, exactly: Floats) -> None:
    """Add links to each point's and scenario's chance to hear no beacon, exactly one, and so on."""
    for link in range(len(point)):
        for scenario in range(chances.shape[1]):
            chance, one_fewer = chances[link, scenario], 0.0
            for count in range(exactly.shape[2]):
                before = exactly[point[link], scenario, count]
                exactly[point[link], scenario, count] = before + chance * (one_fewer - before)
                one_fewer = before


def beacon_keys(beacons: Places) -> Longs:
    """Number each beacon by its level and its place to the decimetre, to seed its fading."""
    x, y = np.floor(beacons.xyz[:, :2] * 10 + 0.317).astype(np.int64).T
    return (x * 1_000_003 + y) * 1009 + beacons.level


def shadowing(paths: Paths, keys: Longs, points: Places, seed: int) -> Floats:
    """Draw each link's shadowing in standard deviations, from a smooth field for each beacon."""
    out = np.empty(len(paths.point))
    _shadowing(paths.start, paths.point, keys, points, seed, _NORMALS, out)
    return out


def noise(paths: Paths, keys: Longs, seed: int) -> Floats:
    """Draw the noise of one reading of each link, in standard deviations."""
    out = np.empty(len(paths.point))
    _noise(paths.start, paths.point, keys, seed, _NORMALS, out)
    return out


@inlined
def _hash(a: int, b: int) -> int:
    """A hash of two numbers, after SplitMix64. Products wrap around."""
    h = (a + b * -7046029254386353131) * -4658895280553007687
    h = (h ^ (h >> 29 & 0x7FFFFFFFF)) * -7723592293110705685
    return h ^ (h >> 32 & 0xFFFFFFFF)


@in_place
def _shadowing(
    start: Longs, point: Ints, keys: Longs, points: Places, seed: int, normals: Floats, out: Floats
) -> None:
    level, xyz = points
    for beacon in range(len(keys)):
        stream = _hash(_hash(seed, 1), keys[beacon])
        shift_x, shift_y = (stream & 255) / 256, (stream >> 8 & 255) / 256
        for link in range(start[beacon], start[beacon + 1]):
            x = xyz[point[link], 0] / _NODES_M + shift_x
            y = xyz[point[link], 1] / _NODES_M + shift_y
            column, row, total, squares = math.floor(x), math.floor(y), 0.0, 0.0
            for corner in range(4):
                i, j = column + (corner & 1), row + (corner >> 1)
                weight = (1 - abs(x - i)) * (1 - abs(y - j))
                node = _hash(stream, (i * 1_000_003 + j) * 1009 + level[point[link]])
                total += weight * normals[node & 4095]
                squares += weight * weight
            out[link] = total / math.sqrt(squares)


@in_place
def _noise(start: Longs, point: Ints, keys: Longs, seed: int, normals: Floats, out: Floats) -> None:
    for beacon in range(len(keys)):
        stream = _hash(_hash(seed, 2), keys[beacon])
        for link in range(start[beacon], start[beacon + 1]):
            out[link] = normals[_hash(stream, point[link]) & 4095]
