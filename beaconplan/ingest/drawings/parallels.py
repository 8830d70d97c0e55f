"""Measure how far each line is from the lines that run beside it."""

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from beaconplan.ingest.sheets.page import lengths
from beaconplan.model.shapes import Floats

THINNEST_M, THICKEST_M = 0.045, 0.9
"""The distances at which two lines may be the faces of a wall."""
_ASKEW = math.sin(math.radians(6))
_PROBE_M = 0.6
_CHUNK = 20_000


def beside(
    pieces: Floats, owner: NDArray[np.intp], places: Floats, reach: Floats, least: Floats
) -> tuple[Floats, NDArray[np.intp]]:
    """The nearest parallel piece to the left and right of places on the pieces ``owner``.

    Returns the distances, shape (n, 2), infinite if none is between ``least`` and ``reach``; and
    the pieces that were found.
    """
    size = lengths(pieces)
    heading = (pieces[:, 1] - pieces[:, 0]) / size[:, None]
    normal = heading[owner] @ np.array([[0, 1], [-1, 0]])
    tree = shapely.STRtree(shapely.linestrings(pieces))
    distance, partner = np.full((len(owner), 2), np.inf), np.zeros((len(owner), 2), np.intp)
    for start in range(0, len(owner), _CHUNK):
        own = slice(start, start + _CHUNK)
        arm = normal[own] * reach[own, None]
        rays = shapely.linestrings(np.stack([places[own] - arm, places[own] + arm], axis=1))
        ray, other = tree.query(rays)
        ray += start
        is_parallel = abs((normal[ray] * heading[other]).sum(axis=1)) < _ASKEW
        ray, other = ray[is_parallel], other[is_parallel]
        offset, slant = pieces[other, 0] - places[ray], _cross(normal[ray], heading[other])
        away, along = _cross(offset, heading[other]) / slant, _cross(offset, normal[ray]) / slant
        is_hit = (along >= 0) & (along <= size[other])
        is_hit &= (abs(away) >= least[ray]) & (abs(away) <= reach[ray])
        order = np.flatnonzero(is_hit)[np.argsort(-abs(away[is_hit]))]
        side = (away[order] < 0).astype(int)
        distance[ray[order], side], partner[ray[order], side] = abs(away[order]), other[order]
    return distance, partner


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def usual_spacing(pieces: Floats) -> float | None:
    """The usual distance between long lines that run in pairs, in any unit; None if few do."""
    if not len(pieces):
        return None
    size, owner = lengths(pieces), np.arange(len(pieces))
    near = beside(pieces, owner, pieces.mean(axis=1), size / 5, size / 5000)[0]
    # Of a board's two neighbours, the farther is across the wall.
    near = np.nan_to_num(near, posinf=0).max(axis=1)
    is_paired = near > 0
    if size[is_paired].sum() < 0.5 * size.sum():
        return None
    return weighted_median(near[is_paired], size[is_paired])


def weighted_median(values: Floats, weights: Floats) -> float:
    """The value with half of the weight below it."""
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def wall_faces(
    pieces: Floats, thickest_m: float = THICKEST_M, *, thinnest_m: float = THINNEST_M
) -> NDArray[np.bool_]:
    """A mask of the pieces, in metres, that run in pairs as the faces of a wall do.

    Lines in an even row are tiles, treads or hatching, and so are the two at the row's ends.
    """
    if not len(pieces):
        return np.zeros(0, bool)
    size = lengths(pieces)
    count = np.clip(np.ceil(size / _PROBE_M), 1, 40).astype(int)
    owner = np.repeat(np.arange(len(pieces)), count)
    probe = np.arange(len(owner)) - np.repeat(np.cumsum(count) - count, count)
    share = (probe + 0.5) / count[owner]
    places = pieces[owner, 0] + share[:, None] * (pieces[owner, 1] - pieces[owner, 0])
    reach, least = (np.full(len(owner), m) for m in (1.1 * THICKEST_M, thinnest_m))
    distance, partner = beside(pieces, owner, places, reach, least)

    def mostly(is_so: ArrayLike) -> NDArray[np.bool_]:
        return np.bincount(owner, np.asarray(is_so)) >= 0.5 * count

    near, far = distance.min(axis=1), distance.max(axis=1)
    is_between = mostly(np.isfinite(far) & (far < 1.12 * near))
    # Three lines may be a wall of two leaves: a row has at least four.
    in_row = is_between & mostly((is_between[partner] & np.isfinite(distance)).any(axis=1))
    is_pair = (distance <= thickest_m) & ~in_row[partner]
    # A desk has parallel sides too. Lines are a wall if long, or if part of a long curve.
    run = _runs(pieces, size)
    is_pair &= np.maximum(run[owner, None], run[partner]) >= np.maximum(3 * distance, 0.7)
    return mostly(is_pair.any(axis=1)) & ~in_row


def _runs(pieces: Floats, size: Floats) -> Floats:
    """For each piece, the length of the smooth line that it is part of."""
    step = (pieces[:, 1] - pieces[:, 0]) @ np.array([1, 1j])
    goes_on = (pieces[1:, 0] == pieces[:-1, 1]).all(axis=1)
    goes_on &= abs(np.angle(step[1:] / step[:-1])) < np.minimum(0.3, size[1:] / 1.5)
    run = np.r_[0, np.cumsum(~goes_on)]
    return np.bincount(run, size)[run].astype(float)
