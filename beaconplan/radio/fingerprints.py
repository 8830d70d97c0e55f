"""Estimate positions by fingerprinting: from the five surveyed places that are most alike."""

from typing import Any, NamedTuple

import numpy as np

from beaconplan.model.coverage import Floats, Ints, Longs
from beaconplan.radio.points import Places
from beaconplan.runtime.kernels import in_place

NEAREST, LATTICE_M = 5, 1.5
"""A position comes from this many surveyed places. A simulated survey has them this far apart."""

_Compressed = tuple[Longs, Ints, Floats]
"""The starts, indices and values of a sparse array, as a kernel takes them."""
Signals = Any
"""A sparse array with a row for each place and a column for each beacon: dB over the threshold."""


class Estimates(NamedTuple):
    """Where each scan is taken to be."""

    level: Ints
    """The level is -1 for a scan that heard no beacon of the survey."""
    xy: Floats
    room: Ints


def estimate(
    survey: Signals,
    places: Places,
    rooms: Ints,
    scans: Signals,
    tags: tuple[Longs, Longs] | None = None,
) -> Estimates:
    """Locate the scans. Level and room go by majority, and x and y are the mean on that level.

    ``tags`` number the surveyed places and the scans. A scan is never matched to a place with its
    tag, which leaves its own point out of the survey.
    """
    scans, survey = scans.tocsr(), survey.tocsc()
    tags = tags or (np.zeros(survey.shape[0], np.int64), np.ones(scans.shape[0], np.int64))
    squares = np.bincount(survey.indices, survey.data**2, survey.shape[0]).astype(float)
    nearest = np.full((scans.shape[0], NEAREST), -1, np.int32)
    scratch = np.zeros(len(squares)), np.empty(len(squares) + 1, np.int32), np.empty(NEAREST)
    _nearest(_arrays(survey), squares, _arrays(scans), tags, scratch, nearest)
    is_matched = nearest >= 0
    level = _commonest(np.where(is_matched, places.level[nearest], -1))
    counted = is_matched & (places.level[nearest] == level[:, None])
    sums = (places.xyz[nearest, :2] * counted[..., None]).sum(axis=1)
    xy = sums / np.maximum(counted.sum(axis=1), 1)[:, None]
    # With no signal, the best guess is the middle of the building.
    xy[~is_matched[:, 0]] = places.xyz[:, :2].mean(axis=0)
    return Estimates(level, xy, _commonest(np.where(counted, rooms[nearest], -1)))


def _arrays(matrix: Signals) -> _Compressed:
    starts, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    return starts, indices, matrix.data.astype(float)


def _commonest(values: Ints) -> Ints:
    """The commonest value in each row that is not -1; the first among equals."""
    votes = (values[:, :, None] == values[:, None, :]).sum(axis=2) * (values >= 0)
    return values[np.arange(len(values)), votes.argmax(axis=1)]


@in_place
def _nearest(
    survey: _Compressed,
    squares: Floats,
    scans: _Compressed,
    tags: tuple[Longs, Longs],
    scratch: tuple[Floats, Ints, Floats],
    nearest: Ints,
) -> None:
    """Fill ``nearest`` with each scan's most alike places, of those that share a beacon with it."""
    (first, place, surveyed), (start, beacon, heard) = survey, scans
    products, touched, least = scratch
    for scan in range(len(nearest)):
        n = 0
        for i in range(start[scan], start[scan + 1]):
            for j in range(first[beacon[i]], first[beacon[i] + 1]):
                at = np.uint32(place[j])
                touched[n] = at
                n += products[at] == 0
                products[at] += heard[i] * surveyed[j] + 1e-12
        for rank in range(NEAREST):
            least[rank] = np.inf
        for i in range(n):
            at = np.uint32(touched[i])
            distance, products[at] = squares[at] - 2 * products[at], 0
            if distance < least[-1] and tags[0][at] != tags[1][scan]:
                rank = NEAREST - 1
                while rank and least[rank - 1] > distance:
                    least[rank], nearest[scan, rank] = least[rank - 1], nearest[scan, rank - 1]
                    rank -= 1
                least[rank], nearest[scan, rank] = distance, at
