"""Pool the scans of a walk test, and fit a signal model to them with an offset for each phone."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.survey import Walk
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places

BEACON_DB = 4.0
"""The standard deviation of a beacon's own offset."""
SPOT_M = 2.0
"""The side of the squares in which readings are pooled: their shadowing is much the same."""


class Spots(NamedTuple):
    """The readings, pooled for each phone in each square of the floor."""

    places: Places
    phone: Longs
    rssi_dbm: Floats
    """The mean of each beacon where a fair share of the scans heard it; else NaN."""
    weight: Floats
    """Below 1 where several phones share a square, since its shadowing is the same for all."""


class Law(NamedTuple):
    """The signal model, fitted to a walk test."""

    factors: Floats
    """The dB for each unit of distance, floors and the middle site's walls."""
    phone_db: Floats
    """The signal at 1 m that each phone reads."""
    beacon_db: Floats
    spread_db: float
    silence_dbm: Floats
    """For each phone, about the weakest signal that it reports."""


def pooled(values: Floats, group: Longs) -> Floats:
    """The mean of the rows of each group."""
    sizes = np.bincount(group)
    return csr_array((1 / sizes[group], (group, np.arange(len(group))))) @ values


def spots_of(walk: Walk, phone: Longs) -> Spots:
    """The scans of each phone in each square, as one reading."""
    squares = np.c_[walk.level, np.floor(walk.xyz[:, :2] / SPOT_M)]
    square = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
    _, first, spot = np.unique(
        square * (phone.max() + 1) + phone, return_index=True, return_inverse=True
    )
    heard = pooled(1.0 * np.isfinite(walk.rssi_dbm), spot)
    mean_dbm = pooled(np.nan_to_num(walk.rssi_dbm), spot) / np.maximum(heard, 1e-9)
    is_heard = (heard > 0) & (heard >= np.minimum(0.3, heard.max(axis=0)))
    places = Places(walk.level[first], pooled(walk.xyz, spot))
    weight = 1 / np.bincount(square[first])[square[first]]
    return Spots(places, phone[first], np.where(is_heard, mean_dbm, np.nan), weight)


def terms(tracer: Tracer, beacons: Places, places: Places) -> Floats:
    """For each place and beacon, the three things that `Law.factors` multiply."""
    paths = tracer.trace(beacons, places, tracer.conditions.power_dbm - 100)
    shape = len(places.level), len(beacons.level), 1
    found: Floats = np.tile(np.array([25.0, 0, 60], np.float32), shape)
    beacon = np.repeat(np.arange(len(beacons.level)), np.diff(paths.start))
    found[paths.point, beacon] = paths.table[:, [0, 1, 3]]
    # A signal finds its way around many walls, so each further one takes less.
    found[..., 2] = 30 * np.log1p(found[..., 2] / 30)
    return found


def fit_law(spots: Spots, listed: Floats, start: Floats) -> Law:
    """Fit by reweighted least squares, so that a few misplaced beacons do not bend the law.

    ``listed`` is `terms` for the listed places. The factors stay near ``start`` if data are few.
    """
    spot, beacon = np.nonzero(np.isfinite(spots.rssi_dbm))
    rssi, phone, columns = spots.rssi_dbm[spot, beacon], spots.phone[spot], listed[spot, beacon]
    phones, prior = spots.phone.max() + 1, np.diag([5.0, 0.2, 20.0]) ** 0.5 * 4
    design = np.r_[np.c_[-columns, np.eye(phones)[phone]], np.c_[prior, np.zeros((3, phones))]]
    weights, beacon_db = np.ones(len(rssi)), np.zeros(listed.shape[1])
    for _ in range(8):
        root = np.r_[np.sqrt(weights), 1, 1, 1]
        wanted = np.r_[rssi - beacon_db[beacon], prior @ start]
        fitted = np.linalg.lstsq(design * root[:, None], wanted * root, rcond=None)[0]
        fitted[:3] = np.maximum(fitted[:3], (1.0, 3.0, 0.0))
        rest = rssi - design[:-3] @ fitted
        spread_db = max(2.5, 1.48 * float(np.median(np.abs(rest - beacon_db[beacon]))))
        weights = 1 / (1 + ((rest - beacon_db[beacon]) / (2 * spread_db)) ** 2)
        sizes = np.bincount(beacon, weights, len(beacon_db)) + 4 * (spread_db / BEACON_DB) ** 2
        beacon_db = np.bincount(beacon, weights * rest, len(beacon_db)) / sizes
    silence = [
        np.quantile(rssi[phone == own] if (phone == own).any() else rssi, 0.03)
        for own in range(phones)
    ]
    return Law(fitted[:3], fitted[3:], beacon_db, spread_db, np.array(silence))
