"""Estimate positions by fingerprinting: from the five surveyed places that are most alike."""

from typing import Any, NamedTuple

import numpy as np

from beaconplan.model.coverage import Floats, Ints, Longs
from beaconplan.radio.points import Places
from beaconplan.runtime.kernels import in_place

NEAREST = 5
LATTICE_M = 1.5

Signals = Any
"""A sparse array with a row for each place and a column for each beacon: dB over the threshold."""


class Estimates(NamedTuple):
    """Where each scan is taken to be."""

    level: Ints
    """-1 if it heard nothing that the survey has."""
    xy: Floats
    room: Ints


def estimate(
    survey: Signals,
    places: Places,
    rooms: Ints,
    scans: Signals,
    own: tuple[Longs, Longs] | None = None,
) -> Estimates:
    """Locate the scans. Level and room go by majority, and x and y are the mean on that level.

    ``own`` has a number for each surveyed place and for each scan; equal ones are not matched.
    """
    rows, survey = scans.tocsr(), survey.tocsc()
    tags = own or (np.zeros(survey.shape[0], np.int64), np.ones(scans.shape[0], np.int64))
    lengths = np.bincount(survey.indices, survey.data**2, survey.shape[0]).astype(float)
    nearest = np.full((rows.shape[0], NEAREST), -1, np.int32)
    scratch = np.zeros(len(lengths)), np.empty(len(lengths) + 1, np.int32), np.empty(NEAREST)
    _nearest(_arrays(survey), lengths, _arrays(rows), tags[0], tags[1], scratch, nearest)
    found = nearest >= 0
    level = _commonest(np.where(found, places.level[nearest], -1))
    counted = found & (places.level[nearest] == level[:, None])
    xy = (places.xyz[nearest, :2] * counted[..., None]).sum(axis=1)
    # With no signal, the best guess is the middle of the building.
    xy = np.where(
        found[:, :1],
        xy / np.maximum(counted.sum(axis=1), 1)[:, None],
        places.xyz[:, :2].mean(axis=0),
    )
    return Estimates(level, xy, _commonest(np.where(counted, rooms[nearest], -1)))


def _arrays(matrix: Signals) -> tuple[Longs, Ints, Floats]:
    return (
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32),
        matrix.data.astype(float),
    )


def _commonest(values: Ints) -> Ints:
    """The commonest value in each row that is not -1; the first among equals."""
    votes = (values[:, :, None] == values[:, None, :]).sum(axis=2) * (values >= 0)
    return values[np.arange(len(values)), votes.argmax(axis=1)]


@in_place
def _nearest(
    survey: tuple[Longs, Ints, Floats],
    lengths: Floats,
    scans: tuple[Longs, Ints, Floats],
    place_tags: Longs,
    scan_tags: Longs,
    scratch: tuple[Floats, Ints, Floats],
    nearest: Ints,
) -> None:
    """Note for each scan the most alike of the places that share a beacon with it."""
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
            distance, products[at] = lengths[at] - 2 * products[at], 0
            if distance < least[-1] and place_tags[at] != scan_tags[scan]:
                rank = NEAREST - 1
                while rank and least[rank - 1] > distance:
                    least[rank], nearest[scan, rank] = least[rank - 1], nearest[scan, rank - 1]
                    rank -= 1
                least[rank], nearest[scan, rank] = distance, at
