"""Pool the scans of a walk test, and fit a signal model to them with an offset for each phone."""

from typing import NamedTuple

import numpy as np

from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.walk import Walk
from beaconplan.radio.locating.stands import means, squares
from beaconplan.radio.locating.tracks import pooled
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places

_BEACON_LIMITS_DB = (2.0, 4.0)
"""The least and the most that the offsets of sound beacons are taken to scatter by."""
SQUARE_M = 2.0
"""The side of the squares in which readings are pooled: their shadowing is much the same."""
_HEARD_SHARE = 0.3
"""A beacon is heard in a square if this share of the scans hear it, or no square has more."""
_TRACED_DB, _UNTRACED = 100, (25.0, 0, 60)
"""Links are traced up to this loss. Fainter ones get these `loss_terms`, far out of hearing."""
_WALLS_DB = 30
"""A signal finds its way around many walls, so beyond about this loss each one takes less."""
_PRIOR_WEIGHTS, _LOWEST_FACTORS = (5.0, 0.2, 20.0), (1.0, 3.0, 0.0)
"""How firmly each of `WalkModel.factors` is drawn to its planned value, and its lower limit."""
_ROUNDS, _LEAST_SPREAD_DB = 8, 2.5
"""The fit is reweighted this often. A spread under this is chance, and would raise false alarms."""
_CLEAR_SPREADS, _FEWEST_CLEAR = 1.5, 0.25
"""Readings count if they are expected this far above silence, or are in this strongest share."""
_SILENT_QUANTILE = 0.03
"""A phone is taken to report nothing below this quantile of its readings."""
SPREAD_A_MAD = 1.48
"""The standard deviation of a normal distribution, over its median absolute deviation."""


class Readings(NamedTuple):
    """The scans of a walk test, pooled into one reading for each phone in each square of floor."""

    places: Places
    phone: Longs
    rssi_dbm: Floats
    """The mean signal of each beacon; NaN where too few of the scans heard it."""
    weight: Floats
    """Below 1 where several phones share a square, since its shadowing is the same for all."""


class WalkModel(NamedTuple):
    """The signal model, fitted to a walk test."""

    factors: Floats
    """The dB for each unit of distance, floors and the middle scenario's wall loss."""
    phone_db: Floats
    """The signal at 1 m that each phone reads."""
    beacon_db: float
    spread_db: float
    """The standard deviations of the beacons' offsets, and of the readings."""
    silence_dbm: Floats
    """For each phone, about the weakest signal that it reports."""


def pool_scans(walk: Walk, gain_db: Floats) -> Readings:
    """Pool the scans of each phone in each square into one reading.

    ``gain_db`` is how much stronger than the rest each beacon is programmed. It is taken off.
    """
    scans, level, xyz, phone = walk.fingerprints()
    square = squares(level, xyz, SQUARE_M)
    keys = square * (phone.max() + 1) + phone
    _, first, reading = np.unique(keys, return_index=True, return_inverse=True)
    means_of = pooled(scans, reading)
    share, mean_dbm = np.zeros((2, len(first), len(gain_db)), np.float32)
    share[means_of.scan, means_of.beacon] = means_of.share
    mean_dbm[means_of.scan, means_of.beacon] = means_of.dbm - gain_db[means_of.beacon]
    is_heard = (share > 0) & (share >= np.minimum(_HEARD_SHARE, share.max(axis=0)))
    places = Places(level[first], np.column_stack([means(axis, reading) for axis in xyz.T]))
    weight = 1 / np.bincount(square[first])[square[first]]
    return Readings(places, phone[first], np.where(is_heard, mean_dbm, np.nan), weight)


def loss_terms(tracer: Tracer, beacons: Places, places: Places) -> Floats:
    """Return the distance, floors and wall loss from each place to each beacon, as in `Paths`."""
    paths = tracer.trace(beacons, places, tracer.conditions.power_dbm - _TRACED_DB)
    shape = len(places.level), len(beacons.level), 1
    table: Floats = np.tile(np.array(_UNTRACED, np.float32), shape)
    beacon = np.repeat(np.arange(len(beacons.level)), np.diff(paths.start))
    table[paths.point, beacon] = paths.table[:, [0, 1, 3]]
    table[..., 2] = _WALLS_DB * np.log1p(table[..., 2] / _WALLS_DB)
    return table


def fit_model(readings: Readings, listed: Floats, start: Floats) -> WalkModel:
    """Fit by reweighted least squares, so that a few misplaced beacons do not bend the model.

    ``listed`` has the `loss_terms` of the listed beacons. With few readings, the factors stay near
    ``start``.
    """
    reading, beacon = np.nonzero(np.isfinite(readings.rssi_dbm))
    rssi, phone = readings.rssi_dbm[reading, beacon], readings.phone[reading]
    columns = listed[reading, beacon]
    phones, prior = readings.phone.max() + 1, np.diag(_PRIOR_WEIGHTS) ** 0.5 * 4
    design = np.r_[np.c_[-columns, np.eye(phones)[phone]], np.c_[prior, np.zeros((3, phones))]]
    by_phone = (rssi[phone == each] for each in range(phones))
    silence = np.array([np.quantile(x if len(x) else rssi, _SILENT_QUANTILE) for x in by_phone])
    weights, beacon_db = np.ones(len(rssi)), np.zeros(listed.shape[1])
    is_clear = np.ones(len(rssi), bool)
    for _ in range(_ROUNDS):
        root = np.r_[np.sqrt(weights), 1, 1, 1]
        wanted = np.r_[rssi - beacon_db[beacon], prior @ start]
        fitted = np.linalg.lstsq(design * root[:, None], wanted * root, rcond=None)[0]
        fitted[:3] = np.maximum(fitted[:3], _LOWEST_FACTORS)
        rest = rssi - design[:-3] @ fitted
        misfit_db = rest - beacon_db[beacon]
        spread_db = max(
            _LEAST_SPREAD_DB, SPREAD_A_MAD * float(np.median(np.abs(misfit_db[is_clear])))
        )
        # Near the limit of hearing only the lucky readings are there, which would flatten the law.
        over_db = rssi - rest - silence[phone]
        is_clear = over_db >= min(
            _CLEAR_SPREADS * spread_db, np.quantile(over_db, 1 - _FEWEST_CLEAR)
        )
        weights = is_clear / (1 + (misfit_db / (2 * spread_db)) ** 2)
        sizes = (
            np.bincount(beacon, weights, len(beacon_db))
            + 4 * (spread_db / _BEACON_LIMITS_DB[1]) ** 2
        )
        beacon_db = np.bincount(beacon, weights * rest, len(beacon_db)) / sizes
    between_db = np.clip(
        SPREAD_A_MAD * np.median(np.abs(beacon_db[np.unique(beacon)])), *_BEACON_LIMITS_DB
    )
    return WalkModel(fitted[:3], fitted[3:], float(between_db), spread_db, silence)
