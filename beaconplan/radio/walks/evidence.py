"""How well one beacon's readings fit its listed place, any other place, and a lower power."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.radio.points import LEVELS_APART_M, Places
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.walks.fit import Readings, WalkModel, loss_terms

_LOUDEST, _SEARCHED_M, _ABOVE_PHONE_M = 3, 12.0, 1.3
"""A beacon is looked for around this many of its loudest readings: this far, and this high."""
LEAST_MOVE_M = 5.0
"""A smaller move cannot be told from shadowing."""
_TOLERANCE_M = 1.5
"""The listed place gets the benefit of the doubt: any place this near will do for it."""
_FARTHEST_M, _HALF_WEIGHT_DB = 14.0, 6
"""The model errs more far away, so a reading this much fainter than at this range counts half."""
_STOREY_M = 4.0
"""What each level between counts for, in picking the readings that are near a beacon."""
_MOST_SURPRISE = 4
"""One silence costs at most this in log likelihood, since packets also get lost."""
_OFFSETS_DB = np.arange(-30.0, 12.5, 0.5)
_ODD_POWER = 4.0
"""What it costs in log likelihood to suppose that a beacon is weaker by any amount."""
_IN_SIGHT_M = 5.0
"""A longer line that meets no wall may still thread a doorway, whose door was shut."""
_ALIBI_M, _ALIBI_DB = 4.5, 3.0
"""A beacon that is heard this near to its place, and within this of its loudest, hangs there."""


class Evidence(NamedTuple):
    """What its readings say of one beacon. A gain is in log likelihood."""

    gain: float
    level: int
    xy: Floats
    moved_m: float
    """The other place that fits best, its gain over the listed place, and how far off it is."""
    at_others: Floats
    """The gain at the listed place of each beacon."""
    has_alibi: bool
    offset_db: float
    offset_doubt_db: float
    """How much stronger than the model it is at its listed place, and the standard error."""
    peak_db: float
    """Likewise from its loudest readings alone, which no lost packet can lower."""
    is_walled: bool
    """Whether even its best reading may come through a wall or a floor."""


def evidence_of(
    readings: Readings,
    model: WalkModel,
    at_listed: Floats,
    beacons: Places,
    simulator: Simulator,
    beacon: int,
) -> Evidence:
    """Try a beacon around its loudest readings, and at the listed places of the beacons nearby."""
    signal_db = readings.rssi_dbm[:, beacon] - model.phone_db[readings.phone]
    order = np.argsort(-np.nan_to_num(signal_db, nan=-999))[: int(np.isfinite(signal_db).sum())]
    loudest = readings.places.only(order[:_LOUDEST])
    listed, lattice = beacons.only(slice(beacon, beacon + 1)), simulator.lattice.places
    tried = lattice.only(np.flatnonzero(_away_m(lattice, loudest) < _SEARCHED_M))
    tried = Places(tried.level, np.add(tried.xyz, (0, 0, _ABOVE_PHONE_M)))
    from_either_m = np.minimum(*(_away_m(readings.places, x, _STOREY_M) for x in (listed, loudest)))
    near = np.flatnonzero(from_either_m < 2 * _FARTHEST_M)
    own = _Own(readings, model, beacon, near)
    rivals = np.union1d(
        np.flatnonzero(_away_m(beacons, loudest, _STOREY_M) < 2 * _FARTHEST_M), beacon
    )
    at_others = np.full(len(beacons.level), np.inf)
    at_others[rivals] = own.misfit(at_listed[near[:, None], rivals])
    at_tried = own.misfit(loss_terms(simulator.tracer, tried, readings.places.only(near)))
    by_offset = own.by_offset(at_listed[near, beacon])

    tried = Places(np.r_[tried.level, beacons.level], np.r_[tried.xyz, beacons.xyz])
    costs, away_m = np.r_[at_tried, at_others], _away_m(tried, listed)
    at_home = min(costs[away_m < _TOLERANCE_M].min(), by_offset[_OFFSETS_DB < 0].min() + _ODD_POWER)
    gains = np.where(away_m >= LEAST_MOVE_M, at_home - costs, 0)
    best = int(gains.argmax())
    close = order[_away_m(readings.places.only(order), listed) < _ALIBI_M]
    chance = np.exp(by_offset.min() - by_offset)
    offset_db = float(np.average(_OFFSETS_DB, weights=chance))
    loss_db = at_listed[:, beacon] @ model.factors
    expected_db = -np.sort(loss_db)
    nearest = at_listed[loss_db.argmin(), beacon]
    return Evidence(
        float(gains[best]),
        int(tried.level[best]),
        tried.xyz[best, :2],
        float(away_m[best]),
        at_others[beacon] - at_others,
        len(close) > 0 and signal_db[close[0]] >= signal_db[order[0]] - _ALIBI_DB,
        offset_db,
        math.sqrt(np.average((_OFFSETS_DB - offset_db) ** 2, weights=chance)),
        float(signal_db[order[:_LOUDEST]].mean() - expected_db[: len(loudest.level)].mean()),
        bool(nearest[1:].any() or nearest[0] > 10 * math.log10(_IN_SIGHT_M)),
    )


def _away_m(places: Places, others: Places, level_m: float = LEVELS_APART_M) -> Floats:
    """For each place, how far the nearest of the others is. Each level between adds ``level_m``."""
    flat_m = np.linalg.norm(places.xyz[:, None, :2] - others.xyz[:, :2], axis=2)
    return (flat_m + level_m * np.abs(places.level[:, None] - others.level)).min(axis=1)


class _Own:
    """Some readings of one beacon, heard or not. Costs are minus their log likelihood."""

    def __init__(self, readings: Readings, model: WalkModel, beacon: int, which: Longs) -> None:
        phone_db = model.phone_db[readings.phone[which]]
        signal_db = readings.rssi_dbm[which, beacon] - phone_db
        self._heard: Flags = np.isfinite(signal_db)
        self._signal_db = np.nan_to_num(signal_db, nan=-999)[:, None].astype(np.float32)
        silence_db = model.silence_dbm[readings.phone[which]] - phone_db
        self._silence_db = silence_db[:, None].astype(np.float32)
        self._weight = readings.weight[which, None].astype(np.float32)
        self._model = model

    def misfit(self, terms: Floats) -> Floats:
        """The cost of each place that is tried, with the offset that suits it and is likely."""
        mean_db, weight = self._expected(terms)
        rest, counted = (self._signal_db - mean_db)[self._heard], weight[self._heard]
        prior = (self._model.spread_db / self._model.beacon_db) ** 2
        offset_db = (counted * rest).sum(axis=0) / (counted.sum(axis=0) + prior)
        return (
            self._cost(mean_db + offset_db, weight) + (offset_db / self._model.beacon_db) ** 2 / 2
        )

    def by_offset(self, terms: Floats) -> Floats:
        """The cost of one place with each of `_OFFSETS_DB`."""
        mean_db, weight = self._expected(terms[:, None])
        return self._cost(mean_db + _OFFSETS_DB, weight)

    def _expected(self, terms: Floats) -> tuple[Floats, Floats]:
        """The signal of each reading from each place, and how much the reading counts there."""
        factors = self._model.factors.astype(np.float32)
        mean_db = -terms @ factors
        # Strong readings say most of where a beacon is; faint ones depend on all the model lacks.
        strength_db = np.maximum(self._signal_db, mean_db)
        faint_db = np.maximum(0, -strength_db - 10 * factors[0] * math.log10(_FARTHEST_M))
        return mean_db, self._weight / (1 + (faint_db / _HALF_WEIGHT_DB) ** 2)

    def _cost(self, mean_db: Floats, weight: Floats) -> Floats:
        heard, spread_db = self._heard, self._model.spread_db
        # Student's t with 5 degrees of freedom keeps outliers from ruling.
        off = 3 * np.log1p(((self._signal_db[heard] - mean_db[heard]) / spread_db) ** 2 / 5)
        under = (self._silence_db[~heard] - mean_db[~heard]) / spread_db
        surprise = np.minimum(-log_ndtr(under), _MOST_SURPRISE)
        return (weight[heard] * off).sum(axis=0) + (weight[~heard] * surprise).sum(axis=0)
