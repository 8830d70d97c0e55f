"""The outlines of walls, columns and floors, as the faces and edges that one sees on site."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.model.shapes import Floats, Shape

_EDGE_TURN, _COLUMN_EDGE_TURN = math.cos(math.radians(40)), math.cos(math.radians(65))
"""An outline that turns by more than this has an edge there, and otherwise a curve."""
_WIDEST_COLUMN_M = 1.3
"""A piece of wall that stands alone and is no larger is a column, whatever its source calls it."""
_SURE_LENGTH = 4
"""A side is known to be straight if it is this many times as long as its outline is rough."""


class Sides(NamedTuple):
    """The sides of some outlines. Each has the free floor on its right."""

    starts: Floats
    ends: Floats
    along: Floats
    """The side's direction, as a vector of length 1."""
    onward: Floats
    """The direction of the side that follows."""
    is_face: NDArray[np.bool_]
    """False if it is so short that it may be only roughness."""
    ends_in_edge: NDArray[np.bool_]
    """Whether the outline turns sharply to the left at the side's end, and so stands out."""
    ends_in_curve: NDArray[np.bool_]
    of_column: NDArray[np.bool_]
    of_floor: NDArray[np.bool_]


def sides_of(shape: Shape, roughness_m: float, *, is_floor: bool) -> Sides:
    """Return the sides of solid things, or of a floor, without kinks up to ``roughness_m``."""
    parts = shapely.get_parts(shapely.simplify(shape, roughness_m))
    parts = shapely.orient_polygons(parts, exterior_cw=is_floor)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    lengths_m = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    real = (ring[1:] == ring[:-1]) & (lengths_m > 0)
    starts, ends, ring, lengths_m = xy[:-1][real], xy[1:][real], ring[1:][real], lengths_m[real]
    is_last = np.diff(ring, append=-1) != 0
    following = np.where(is_last, np.searchsorted(ring, ring), np.arange(len(ring)) + 1)
    along = (ends - starts) / lengths_m[:, None]
    onward, bounds = along[following], shapely.bounds(parts)
    of_floor = np.full(len(ring), is_floor)
    is_small = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) <= _WIDEST_COLUMN_M
    of_column = is_small[part[ring]] & ~of_floor
    is_curve = np.sum(along * onward, axis=1) > np.where(of_column, _COLUMN_EDGE_TURN, _EDGE_TURN)
    is_face = of_column | (lengths_m >= _SURE_LENGTH * roughness_m)
    is_edge = ~is_curve & (cross(along, onward) > 0) & (is_face | is_face[following])
    return Sides(starts, ends, along, onward, is_face, is_edge, is_curve, of_column, of_floor)


def cross(first: Floats, second: Floats) -> Floats:
    """Return the cross products of plane vectors: positive where the second is to the left."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
