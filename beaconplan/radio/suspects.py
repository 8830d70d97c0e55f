"""Find the beacons whose measured signals do not fit the place that the list gives them.

Only the shape of a beacon's signal counts, never its level: each phone and each beacon gets an
offset of its own. A beacon is a suspect if its readings fit another place far better.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from beaconplan.model.coverage import Flags, Floats
from beaconplan.model.plan import Beacon
from beaconplan.model.simulation import Finding
from beaconplan.model.survey import Walk
from beaconplan.radio.paths import places_of
from beaconplan.radio.points import Places
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.walk_fit import BEACON_DB, Law, Spots, terms
from beaconplan.runtime.parallel import in_parallel

SEARCHED_M = 12.0
"""A beacon is looked for this far around the spots that hear it best."""
LEAST_MOVE_M = 5.0
"""A smaller move cannot be told from shadowing."""
EVIDENCE = 2.5
"""How much better another place must fit, in log likelihood, where each spot counts as one reading.
"""
SWAP_EVIDENCE = 4.0
"""The same for two beacons together, each at the other's place."""
TOLERANCE_M = 1.5
_FARTHEST_M = 14.0
"""Readings count less the farther they are than this from both places, as the model errs more."""


class _Fit(NamedTuple):
    """How much better than its listed place others fit one beacon's readings."""

    gain: float
    level: int
    xy: Floats
    at_others: Floats
    """The gain at the listed place of each beacon."""


def find_suspects(
    walk: Walk,
    spots: Spots,
    law: Law,
    at_listed: Floats,
    listed: Sequence[Beacon],
    simulator: Simulator,
) -> tuple[Finding, ...]:
    """A finding for each listed beacon, and then for each transmitter that is not listed."""
    heard_at = np.isfinite(spots.rssi_dbm).sum(axis=0)
    spare_db = (law.phone_db - law.silence_dbm)[spots.phone, None] - at_listed @ law.factors
    is_due = spare_db.max(axis=0) > 1.5 * law.spread_db
    beacons = places_of(listed)
    fits = in_parallel(
        lambda i: (
            _best_place(spots, law, i, at_listed, beacons, simulator) if heard_at[i] else None
        ),
        range(len(listed)),
    )
    doubt = _doubt([fit.gain for fit in fits if fit])
    partner, findings = _swaps(fits, doubt), []
    for i, (beacon, fit) in enumerate(zip(listed, fits, strict=True)):
        points = len({(*xyz,) for xyz in walk.xyz[np.isfinite(walk.rssi_dbm[:, i])].tolist()})
        found = Finding(beacon.id, "ok" if is_due[i] and heard_at[i] >= 3 else "untested", points)
        if fit is None:
            found = found._replace(status="never_heard" if is_due[i] else "untested")
        elif i in partner:
            other = listed[partner[i]]
            found = Finding(beacon.id, "swapped", points, other.id, other.level, other.x, other.y)
        elif fit.gain > EVIDENCE * doubt:
            found = Finding(
                beacon.id, "elsewhere", points, "", fit.level, *fit.xy.round(1).tolist()
            )
        findings.append(found)
    return (*findings, *(Finding(name, "unlisted", n) for name, n in walk.strangers.items()))


def _best_place(
    spots: Spots, law: Law, beacon: int, at_listed: Floats, beacons: Places, simulator: Simulator
) -> _Fit:
    """Try the places around the spots that hear a beacon best, and those of all listed beacons."""
    level = np.nan_to_num(spots.rssi_dbm[:, beacon] - law.phone_db[spots.phone], nan=-999)
    loudest = spots.places.only(np.argsort(-level)[: min(3, int((level > -999).sum()))])
    own, lattice = beacons.only(slice(beacon, beacon + 1)), simulator.lattice.places
    tried = lattice.only(np.flatnonzero(_away_m(lattice, loudest) < SEARCHED_M))
    tried = Places(tried.level, np.add(tried.xyz, (0, 0, 1.3)))
    near = np.flatnonzero(
        np.minimum(*(_away_m(spots.places, each, 4.0) for each in (own, loudest))) < 3 * _FARTHEST_M
    )
    some = Spots(
        spots.places.only(near), spots.phone[near], spots.rssi_dbm[near], spots.weight[near]
    )
    at_others = _misfit(some, law, beacon, at_listed[near])
    costs = np.r_[
        _misfit(some, law, beacon, terms(simulator.tracer, tried, some.places)), at_others
    ]
    tried = Places(np.r_[tried.level, beacons.level], np.r_[tried.xyz, beacons.xyz])
    away_m = _away_m(tried, own)
    # The listed place gets the benefit of the doubt: any within a step or two will do for it.
    gains = np.where(away_m >= LEAST_MOVE_M, costs[away_m < TOLERANCE_M].min() - costs, 0)
    best = int(gains.argmax())
    return _Fit(
        float(gains[best]),
        int(tried.level[best]),
        tried.xyz[best, :2],
        at_others[beacon] - at_others,
    )


def _away_m(places: Places, others: Places, level_m: float = 1e6) -> Floats:
    """For each place, how far the nearest of the others is. Each level between adds ``level_m``."""
    flat_m = np.linalg.norm(places.xyz[:, None, :2] - others.xyz[:, :2], axis=2)
    return (flat_m + level_m * np.abs(places.level[:, None] - others.level)).min(axis=1)


def _doubt(gains: Sequence[float]) -> float:
    """How many times the usual evidence is needed.

    Where a quarter of many beacons fit other places better, the model suits the site badly. There
    is a limit, since that many may really be misplaced.
    """
    common = np.quantile(gains, 0.75, method="lower") if len(gains) >= 12 else 0
    return float(np.clip(common, 1, 6))


def _swaps(fits: Sequence[_Fit | None], doubt: float) -> dict[int, int]:
    """The pairs that each fit the other's place, about as well as they fit any."""
    gains = np.array([np.zeros(len(fits)) if fit is None else fit.at_others for fit in fits])
    free = np.array([0.0 if fit is None else fit.gain for fit in fits])
    both = np.where((gains > 0) & (gains.T > 0), gains + gains.T, 0)
    both[both < np.maximum(SWAP_EVIDENCE * doubt, 0.5 * (free + free[:, None]))] = 0
    partner: dict[int, int] = {}
    for one, other in sorted(np.argwhere(both).tolist(), key=lambda pair: -both[pair[0], pair[1]]):
        if one not in partner and other not in partner:
            partner |= {one: other, other: one}
    return partner


def _misfit(spots: Spots, law: Law, beacon: int, tried: Floats) -> Floats:
    """For each of the places whose `terms` are ``tried``: minus the log likelihood of one beacon's
    readings.
    """
    rssi = spots.rssi_dbm[:, beacon]
    heard: Flags = np.isfinite(rssi)
    mean = law.phone_db[spots.phone, None] - tried @ law.factors.astype(np.float32)
    # Strong readings say most of where a beacon is; faint ones depend on all that the model lacks.
    level = np.where(heard, rssi - law.phone_db[spots.phone], -99)
    strength = np.maximum(level[:, None], mean - law.phone_db[spots.phone, None])
    faint_db = np.maximum(0, -strength - 10 * law.factors[0] * np.log10(_FARTHEST_M))
    weight = spots.weight[:, None] / (1 + (faint_db / 6) ** 2)
    rest, own = rssi[heard, None] - mean[heard], weight[heard]
    offset = (own * rest).sum(axis=0) / (own.sum(axis=0) + (law.spread_db / BEACON_DB) ** 2)
    cost = (own * 3 * np.log1p(((rest - offset) / law.spread_db) ** 2 / 5)).sum(axis=0)
    silent = (law.silence_dbm[spots.phone[~heard], None] - mean[~heard] - offset) / law.spread_db
    cost += (weight[~heard] * np.minimum(-log_ndtr(silent), 4)).sum(axis=0)
    return cost + (offset / BEACON_DB) ** 2 / 2
