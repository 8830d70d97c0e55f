"""The `resistance` signal model: RSSI = M - 10 E log10(max(d, 1 m))."""

from collections.abc import Sequence

import numpy as np

from beaconplan.building import Level
from beaconplan.settings import Settings
from beaconplan.shapes import Floats

FLOORS_APART = 2
"""A beacon is heard at most this many floors away."""
SLAB_RESISTANCE = 4.5
RESISTANCE_PER_SLAB_M = 1.0


def range_m(resistance: Floats, settings: Settings) -> Floats:
    """The distance at which the signal falls to the threshold."""
    return 10 ** ((settings.power_dbm - settings.threshold_dbm) / (10 * resistance))


def reach_m(levels: Sequence[Level], resistances: Floats, settings: Settings) -> Floats:
    """Horizontal reach, indexed by two levels and the grade of the worst pixel on the link.

    It is negative where not even the pixel straight above or below is reached.
    """
    reach = np.full((len(levels), len(levels), len(resistances)), -1.0)
    for low, level in enumerate(levels):
        reach[low, low] = range_m(resistances, settings)
        slab_m, floors = 0.0, 0
        for high in range(low + 1, len(levels)):
            slab_m += levels[high].slab_thickness_m
            floors += 1 + levels[high].floors_left_out
            if settings.same_floor or floors > FLOORS_APART:
                break
            through_slab = np.maximum(resistances, SLAB_RESISTANCE + RESISTANCE_PER_SLAB_M * slab_m)
            rise_m = levels[high].elevation_m - level.elevation_m
            reach[low, high] = reach[high, low] = range_m(through_slab, settings) - rise_m
    return reach
