"""The slow, obvious signal model that the kernels must agree with."""

import math

import numpy as np
import shapely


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


def walls_db(obstacles, loss, a, b):
    """The multiwall loss of one line: stretches in walls, each at the loss of its worst layer."""
    line = shapely.LineString([a, b])
    stretches = sorted(
        (*sorted(line.project(shapely.Point(end)) for end in part.coords), loss[o.material])
        for o in obstacles
        for part in shapely.get_parts(line.intersection(o.shape))
        if part.length
    )
    walls, reached = [], -math.inf
    for start, end, loss_db in stretches:
        if start > reached + 1e-6:
            walls.append(0.0)
        walls[-1], reached = max(walls[-1], loss_db), max(reached, end)
    return sum(walls)


def hdop(listener, beacons):
    """From the textbook formula."""
    ways = np.array(beacons, float) - listener
    directions = ways / np.linalg.norm(ways, axis=1)[:, None]
    normal = directions.T @ directions
    return math.sqrt(np.trace(np.linalg.inv(normal))) if np.linalg.det(normal) > 1e-9 else math.inf
