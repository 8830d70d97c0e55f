"""The slow, obvious signal model that the kernels must agree with."""

import math

import numpy as np


def touched(a, b):
    """Rows and columns of the pixels whose closed squares the line from a to b meets.

    It is the separating-axis test in whole numbers: a pixel of the line's box is touched if its
    corners are not all strictly on one side of the line.
    """
    (r0, c0), (r1, c1) = a, b
    rows, columns = np.mgrid[min(r0, r1) : max(r0, r1) + 1, min(c0, c1) : max(c0, c1) + 1]
    off_line = np.abs((rows - r0) * (c1 - c0) - (columns - c0) * (r1 - r0))
    hit = 2 * off_line <= abs(r1 - r0) + abs(c1 - c0)
    return rows[hit], columns[hit]


def rssi(resistance, levels, settings, beacon, listener):
    """The signal of one link between (level, row, column)s; -inf where the model has none."""
    low, high = sorted((beacon[0], listener[0]))
    if high - low > (0 if settings.same_floor else 2):
        return -math.inf
    line = touched(beacon[1:], listener[1:])
    e = max(resistance[low][line].max(), resistance[high][line].max())
    d = math.dist(beacon[1:], listener[1:]) * settings.pixel
    if low != high:
        slab_cm = 100 * sum(level.slab_thickness_m for level in levels[low + 1 : high + 1])
        e = max(e, 4.5 + 0.01 * slab_cm)
        d += levels[high].elevation_m - levels[low].elevation_m
    return settings.power_dbm - 10 * e * math.log10(max(d, 1))
