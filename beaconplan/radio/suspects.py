"""Find the beacons whose measured signals do not fit the place that the list gives them.

Only the shape of a beacon's signal counts, never its level: each phone and each beacon gets an
offset of its own. A beacon is a suspect if its readings fit another place far better.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from beaconplan.model.coverage import Flags, Floats
from beaconplan.model.plan import Beacon
from beaconplan.model.simulation import BeaconStatus, Finding
from beaconplan.model.survey import Walk
from beaconplan.radio.paths import places_of
from beaconplan.radio.points import LEVELS_APART_M, Places
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.walk_fit import BEACON_DB, Readings, WalkModel, loss_terms
from beaconplan.runtime.parallel import in_parallel

_LOUDEST, SEARCHED_M, _ABOVE_PHONE_M = 3, 12.0, 1.3
"""A beacon is looked for around this many of its loudest readings: this far, and this high."""
LEAST_MOVE_M = 5.0
"""A smaller move cannot be told from shadowing."""
EVIDENCE, SWAP_EVIDENCE = 2.5, 4.0
"""The gain in log likelihood that it takes to suspect a move of one beacon, and a swap of two."""
TOLERANCE_M = 1.5
"""The listed place gets the benefit of the doubt: any place this near will do for it."""
_FARTHEST_M, _HALF_WEIGHT_DB = 14.0, 6
"""The model errs more far away, so a reading this much fainter than at this range counts half."""
_DUE_SPREADS, _FEWEST_READINGS = 1.5, 3
"""A beacon is tested if it should be heard by this many deviations, and is in so many readings."""
_STOREY_M = 4.0
"""What each level between counts for, in picking the readings that are near a beacon."""
_MOST_SURPRISE = 4
"""One silence costs at most this in log likelihood, since packets also get lost."""
_MANY_BEACONS, _COMMON, _MOST_DOUBT = 12, 0.75, 6
"""With this many beacons, `_doubt` is this quantile of their gains, up to this limit."""


class _Move(NamedTuple):
    """The place that fits one beacon's readings best, and its gain over the listed place."""

    gain: float
    level: int
    xy: Floats
    at_others: Floats
    """The gain at the listed place of each beacon."""


def find_suspects(
    walk: Walk,
    readings: Readings,
    model: WalkModel,
    at_listed: Floats,
    listed: Sequence[Beacon],
    simulator: Simulator,
) -> tuple[Finding, ...]:
    """Return a finding for each listed beacon, and then for each transmitter that is not listed."""
    heard_at = np.isfinite(readings.rssi_dbm).sum(axis=0)
    budget_db = (model.phone_db - model.silence_dbm)[readings.phone, None]
    is_due = (budget_db - at_listed @ model.factors).max(axis=0) > _DUE_SPREADS * model.spread_db
    beacons = places_of(listed)
    best_move = partial(_best_move, readings, model, at_listed, beacons, simulator)
    moves = in_parallel(lambda i: best_move(i) if heard_at[i] else None, range(len(listed)))
    doubt = _doubt([move.gain for move in moves if move])
    partner, findings = _swaps(moves, doubt), []
    for i, (beacon, move) in enumerate(zip(listed, moves, strict=True)):
        points = len({(*xyz,) for xyz in walk.xyz[np.isfinite(walk.rssi_dbm[:, i])].tolist()})
        status, where = BeaconStatus.UNTESTED, list[Any]()
        if i in partner:
            other = listed[partner[i]]
            status, where = BeaconStatus.SWAPPED, [other.id, other.level, other.x, other.y]
        elif move and move.gain > EVIDENCE * doubt:
            status, where = BeaconStatus.ELSEWHERE, ["", move.level, *move.xy.round(1).tolist()]
        elif is_due[i] and not move:
            status = BeaconStatus.NEVER_HEARD
        elif is_due[i] and heard_at[i] >= _FEWEST_READINGS:
            status = BeaconStatus.OK
        findings.append(Finding(beacon.id, status.value, points, *where))
    unlisted = (Finding(name, BeaconStatus.UNLISTED.value, n) for name, n in walk.strangers.items())
    return (*findings, *unlisted)


def _best_move(
    readings: Readings,
    model: WalkModel,
    at_listed: Floats,
    beacons: Places,
    simulator: Simulator,
    beacon: int,
) -> _Move:
    """Try a beacon around its loudest readings, and at the listed places of all beacons."""
    signal_db = readings.rssi_dbm[:, beacon] - model.phone_db[readings.phone]
    order = np.argsort(-np.nan_to_num(signal_db, nan=-999))
    loudest = readings.places.only(order[: min(_LOUDEST, int(np.isfinite(signal_db).sum()))])
    listed, lattice = beacons.only(slice(beacon, beacon + 1)), simulator.lattice.places
    tried = lattice.only(np.flatnonzero(_away_m(lattice, loudest) < SEARCHED_M))
    tried = Places(tried.level, np.add(tried.xyz, (0, 0, _ABOVE_PHONE_M)))
    from_either_m = np.minimum(*(_away_m(readings.places, x, _STOREY_M) for x in (listed, loudest)))
    near = np.flatnonzero(from_either_m < 3 * _FARTHEST_M)
    places, phone, rssi_dbm, weight = readings
    nearby = Readings(places.only(near), phone[near], rssi_dbm[near], weight[near])
    at_others = _misfit(nearby, model, beacon, at_listed[near])
    at_tried = _misfit(nearby, model, beacon, loss_terms(simulator.tracer, tried, nearby.places))
    tried = Places(np.r_[tried.level, beacons.level], np.r_[tried.xyz, beacons.xyz])
    costs, away_m = np.r_[at_tried, at_others], _away_m(tried, listed)
    gains = np.where(away_m >= LEAST_MOVE_M, costs[away_m < TOLERANCE_M].min() - costs, 0)
    best, swap_gains = int(gains.argmax()), at_others[beacon] - at_others
    return _Move(float(gains[best]), int(tried.level[best]), tried.xyz[best, :2], swap_gains)


def _away_m(places: Places, others: Places, level_m: float = LEVELS_APART_M) -> Floats:
    """For each place, how far the nearest of the others is. Each level between adds ``level_m``."""
    flat_m = np.linalg.norm(places.xyz[:, None, :2] - others.xyz[:, :2], axis=2)
    return (flat_m + level_m * np.abs(places.level[:, None] - others.level)).min(axis=1)


def _doubt(gains: Sequence[float]) -> float:
    """Return the factor on the evidence that it takes to suspect a beacon.

    Where a quarter of many beacons fit other places better, the model suits the site badly. There
    is a limit, since that many may really be misplaced.
    """
    common = np.quantile(gains, _COMMON, method="lower") if len(gains) >= _MANY_BEACONS else 0
    return float(np.clip(common, 1, _MOST_DOUBT))


def _swaps(moves: Sequence[_Move | None], doubt: float) -> dict[int, int]:
    """Pair the beacons that each fit the other's place, about as well as they fit any."""
    gains = np.array([np.zeros(len(moves)) if move is None else move.at_others for move in moves])
    free = np.array([0.0 if move is None else move.gain for move in moves])
    both = np.where((gains > 0) & (gains.T > 0), gains + gains.T, 0)
    both[both < np.maximum(SWAP_EVIDENCE * doubt, 0.5 * (free + free[:, None]))] = 0
    partner: dict[int, int] = {}
    for one, other in sorted(np.argwhere(both).tolist(), key=lambda pair: -both[pair[0], pair[1]]):
        if one not in partner and other not in partner:
            partner |= {one: other, other: one}
    return partner


def _misfit(readings: Readings, model: WalkModel, beacon: int, terms: Floats) -> Floats:
    """Return minus the log likelihood of a beacon's readings, at each place that is tried."""
    rssi = readings.rssi_dbm[:, beacon]
    heard: Flags = np.isfinite(rssi)
    mean = model.phone_db[readings.phone, None] - terms @ model.factors.astype(np.float32)
    # Strong readings say most of where a beacon is; faint ones depend on all that the model lacks.
    signal_db = np.where(heard, rssi - model.phone_db[readings.phone], -99)
    strength = np.maximum(signal_db[:, None], mean - model.phone_db[readings.phone, None])
    faint_db = np.maximum(0, -strength - 10 * model.factors[0] * np.log10(_FARTHEST_M))
    weight = readings.weight[:, None] / (1 + (faint_db / _HALF_WEIGHT_DB) ** 2)
    rest, counted = rssi[heard, None] - mean[heard], weight[heard]
    prior = (model.spread_db / BEACON_DB) ** 2
    offset = (counted * rest).sum(axis=0) / (counted.sum(axis=0) + prior)
    # Student's t with 5 degrees of freedom keeps outliers from ruling.
    cost = (counted * 3 * np.log1p(((rest - offset) / model.spread_db) ** 2 / 5)).sum(axis=0)
    under_db = model.silence_dbm[readings.phone[~heard], None] - mean[~heard] - offset
    surprise = np.minimum(-log_ndtr(under_db / model.spread_db), _MOST_SURPRISE)
    cost += (weight[~heard] * surprise).sum(axis=0)
    return cost + (offset / BEACON_DB) ** 2 / 2
