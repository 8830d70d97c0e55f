"""Pool the scans of a survey into stands, the small squares of floor on which they were taken."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.model.locating import Cells, Fingerprints, Scans
from beaconplan.radio.locating.tracks import pooled
from beaconplan.radio.points import Places

STAND_M = 1.0
"""The side of a stand."""
SURVEYED_M = 10.0
"""Farther from its scans than this, a survey says little unless the beacons' places are known."""
_ABOVE_PHONE_M = 1.3
"""How much higher than the phone a beacon of unknown place is taken to hang."""
_ROUNDS = 10
"""How often the phones' offsets and the links' means are fitted in turn."""


class Stands(NamedTuple):
    """A survey with one pooled scan for each stand, as an average phone would have heard it."""

    places: Places
    scans: Scans
    reading_db: float
    """The standard deviation of the readings of one beacon at one stand; 0 if none repeats."""
    phones_db: float
    """The standard deviation of the phones' offsets."""


def stands_of(survey: Fingerprints) -> Stands:
    """Pool a survey. Phones are compared only where they share a stand."""
    stand, scans = squares(survey.level, survey.xyz, STAND_M), survey.scans
    width = int(scans.beacon.max(initial=0)) + 1
    link = np.unique(stand[scans.scan] * width + scans.beacon, return_inverse=True)[1]
    phone = np.unique(survey.phone[scans.scan], return_inverse=True)[1]
    offset_db = np.zeros(len(phone))
    for _ in range(_ROUNDS):
        link_dbm = means(scans.dbm - offset_db, link)[link]
        offset_db = means(scans.dbm - link_dbm, phone)[phone]
    repeats = max(1, len(link) - link.max() - 1)
    reading_db = np.sqrt(np.sum((scans.dbm - offset_db - link_dbm) ** 2) / repeats)
    places = Places(
        means(survey.level, stand).round().astype(np.int32),
        np.column_stack([means(axis, stand) for axis in survey.xyz.T]),
    )
    levelled = scans._replace(dbm=(scans.dbm - offset_db).astype(np.float32))
    return Stands(places, pooled(levelled, stand), float(reading_db), float(offset_db.std()))


def likely_places(stands: Stands, count: int) -> Places:
    """For each of ``count`` beacons, the middle of the stands that receive most of its power."""
    scans, places = stands.scans, stands.places
    level, xyz = places.level[scans.scan], places.xyz[scans.scan]
    power = scans.share * 10 ** (scans.dbm.astype(float) / 10)
    loudest = np.zeros((count, int(level.max()) + 1))
    np.maximum.at(loudest, (scans.beacon, level), power)
    own_level = loudest.argmax(axis=1).astype(np.int32)
    power *= level == own_level[scans.beacon]
    sums = np.column_stack([np.bincount(scans.beacon, power * axis, count) for axis in xyz.T])
    middles = sums / np.maximum(np.bincount(scans.beacon, power, count), 1e-300)[:, None]
    return Places(own_level, middles + np.array([0, 0, _ABOVE_PHONE_M]))


def unsurveyed_share(cells: Cells, survey: Fingerprints) -> float:
    """The share of the floor that has no scan of the survey within `SURVEYED_M` on its level."""
    taken, wanted = (np.c_[p.xyz[:, :2], 2 * SURVEYED_M * p.level] for p in (survey, cells))
    is_far = KDTree(np.unique(taken, axis=0)).query(wanted)[0] > SURVEYED_M
    return float(np.average(is_far, weights=cells.area_m2))


def squares(level: Ints, xyz: Floats, side_m: float) -> Longs:
    """For each place, the number of its square among those that hold a place."""
    column, row = np.floor((xyz[:, :2] - xyz[:, :2].min(axis=0)) / side_m).astype(np.int64).T
    keys = (level.astype(np.int64) * (column.max() + 1) + column) * (row.max() + 1) + row
    return np.unique(keys, return_inverse=True)[1]


def means(values: Floats | Singles | Ints, group: Longs) -> Floats:
    """The mean of each group's values. Groups are numbered from 0, and none is empty."""
    return np.bincount(group, values) / np.bincount(group)
