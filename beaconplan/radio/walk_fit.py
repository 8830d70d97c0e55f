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
_SILENT_QUANTILE = 0.03
"""A phone is taken to report nothing below this quantile of its readings."""
_SPREAD_A_MAD = 1.48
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
    beacon_db: Floats
    """How much stronger than the rest each beacon is."""
    spread_db: float
    silence_dbm: Floats
    """For each phone, about the weakest signal that it reports."""


def group_means(values: Floats, group: Longs) -> Floats:
    """Average the rows of ``values`` that have the same number in ``group``."""
    sizes = np.bincount(group)
    return csr_array((1 / sizes[group], (group, np.arange(len(group))))) @ values


def pool_scans(walk: Walk, phone: Longs) -> Readings:
    """Pool the scans of each phone in each square into one reading."""
    squares = np.c_[walk.level, np.floor(walk.xyz[:, :2] / SQUARE_M)]
    square = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
    keys = square * (phone.max() + 1) + phone
    _, first, reading = np.unique(keys, return_index=True, return_inverse=True)
    heard = group_means(1.0 * np.isfinite(walk.rssi_dbm), reading)
    mean_dbm = group_means(np.nan_to_num(walk.rssi_dbm), reading) / np.maximum(heard, 1e-9)
    is_heard = (heard > 0) & (heard >= np.minimum(_HEARD_SHARE, heard.max(axis=0)))
    places = Places(walk.level[first], group_means(walk.xyz, reading))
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
    weights, beacon_db = np.ones(len(rssi)), np.zeros(listed.shape[1])
    for _ in range(_ROUNDS):
        root = np.r_[np.sqrt(weights), 1, 1, 1]
        wanted = np.r_[rssi - beacon_db[beacon], prior @ start]
        fitted = np.linalg.lstsq(design * root[:, None], wanted * root, rcond=None)[0]
        fitted[:3] = np.maximum(fitted[:3], _LOWEST_FACTORS)
        rest = rssi - design[:-3] @ fitted
        misfit_db = rest - beacon_db[beacon]
        spread_db = max(_LEAST_SPREAD_DB, _SPREAD_A_MAD * float(np.median(np.abs(misfit_db))))
        weights = 1 / (1 + (misfit_db / (2 * spread_db)) ** 2)
        sizes = np.bincount(beacon, weights, len(beacon_db)) + 4 * (spread_db / BEACON_DB) ** 2
        beacon_db = np.bincount(beacon, weights * rest, len(beacon_db)) / sizes
    by_phone = (rssi[phone == each] for each in range(phones))
    silence = [np.quantile(dbm if len(dbm) else rssi, _SILENT_QUANTILE) for dbm in by_phone]
    return WalkModel(fitted[:3], fitted[3:], beacon_db, spread_db, np.array(silence))
