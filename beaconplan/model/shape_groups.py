"""Divide many shapes into groups that can be worked on by themselves."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

Indices = NDArray[np.intp]

_GAP_M = 1.0


def groups_apart(shapes: NDArray[Any]) -> list[Indices]:
    """The shapes' indices, divided by the empty strips that run through them along an axis."""
    bounds = shapely.bounds(shapes)
    for axis in (0, 1):
        order = np.argsort(bounds[:, axis], kind="stable")
        reached = np.maximum.accumulate(bounds[order, 2 + axis])
        if len(gaps := np.flatnonzero(bounds[order[1:], axis] > reached[:-1] + _GAP_M)):
            return np.split(order, gaps + 1)
    return [np.arange(len(shapes))]


def halves(shapes: NDArray[Any]) -> list[Indices]:
    """The shapes' indices, divided across the longer side of the area that they lie in."""
    corners = shapely.bounds(shapes)[:, :2]
    return np.array_split(
        np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable"), 2
    )
