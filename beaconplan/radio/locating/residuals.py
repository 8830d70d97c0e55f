"""Spread what a survey found beyond a path-loss law over the floor, by a Gaussian process."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from beaconplan.model.coverage import Floats
from beaconplan.radio.locating.stands import STAND_M, means, squares
from beaconplan.radio.points import Places

SHADOW_M = 5.0
"""Residuals are correlated by 1/e at this distance. From 2.5 to 8 m, the errors hardly differ."""
_MOST_STANDS = 300
"""More are merged, since the work grows with the cube of their number."""
_LEVELS_APART_M = 1000.0


class Process(NamedTuple):
    """The standard deviations of the parts of a residual."""

    everywhere: float
    """What is the same at all places, such as a beacon's own power."""
    shadow: float
    """What changes over `SHADOW_M`."""
    stand: float
    """What belongs to one stand, and tells nothing of the next."""
    reading: float
    """What changes from one scan to the next."""


SIGNAL_DB = Process(2.0, 4.0, 3.0, 4.0)
CHANCE = Process(0.0, 0.2, 0.15, 0.4)


def interpolated(
    process: Process, stands: Places, residuals: Floats, counts: Floats, wanted: Places
) -> tuple[Floats, Floats]:
    """The residuals expected at the ``wanted`` places; and how far each stand is from the others'.

    ``counts`` says how many readings each of the stands' residuals is the mean of.
    """
    if not len(residuals):
        return np.zeros(len(wanted.level)), np.zeros(0)
    side_m, group = STAND_M, np.arange(len(residuals))
    while group.max() >= _MOST_STANDS + stands.level.max():
        side_m *= 1.3
        group = squares(stands.level, stands.xyz, side_m)
    known = np.column_stack([means(axis, group) for axis in _apart(stands).T])
    noise = means(process.stand**2 + process.reading**2 / counts, group) / np.bincount(group)
    inverse = np.linalg.inv(_covariance(process, known, known) + np.diag(noise))
    weights = inverse @ means(residuals, group)
    return _covariance(process, _apart(wanted), known) @ weights, weights / np.diag(inverse)


def _apart(places: Places) -> Floats:
    return np.c_[places.xyz[:, :2], _LEVELS_APART_M * places.level]


def _covariance(process: Process, these: Floats, those: Floats) -> Floats:
    apart = (cdist(these, those) / SHADOW_M).astype(np.float32)
    return process.everywhere**2 + process.shadow**2 * np.exp(-np.minimum(apart, 50))
