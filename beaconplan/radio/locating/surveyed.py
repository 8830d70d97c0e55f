"""The radio map of a survey of any size: a path-loss law fitted to it, and its residuals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from beaconplan.model.coverage import Floats, Ints, Singles
from beaconplan.model.locating import Cells, Fingerprints, RadioMap
from beaconplan.radio.conditions import Conditions
from beaconplan.radio.locating import residuals
from beaconplan.radio.locating.locator import STRAY_CHANCE
from beaconplan.radio.locating.predicted import Hearing, Links, planned_law, trace_links
from beaconplan.radio.locating.stands import Stands, likely_places, means, stands_of
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places
from beaconplan.runtime.parallel import in_parallel

SPREAD_DB = 5.0
"""How far readings lie from a surveyed map on a usual site. A survey's own figure counts alike."""
PHONE_DB = 3.0
"""How far other phones differ from that of a survey."""
_MOST_CHANCE = 0.95
"""Even a link that the survey never missed may be lost."""
_BEYOND_THRESHOLD_DB = 30.0
"""Links are traced to this far under the threshold, since the site may be milder than planned."""
_LEAST_FACTORS = (1.0, 3.0, 0.0)
_FACTOR_DOUBTS = np.array([0.5, 2.5, 0.25])
"""How far the exponent, a floor's dB and the walls' factor are likely to be from the plan's."""
_HEARING_DOUBTS = np.array([30.0, 1.0, 10.0])
_HEARING_LIMITS = Hearing(-140.0, 0.05, 1.0), Hearing(0.0, 1.0, 20.0)


class _Readings(NamedTuple):
    """What the survey found of each link between a beacon and a stand."""

    scans: Floats
    share: Floats
    """The share of those scans that heard the beacon."""
    dbm: Floats
    """NaN where none did."""


def surveyed_map(
    tracer: Tracer, beacons: Places | int, cells: Cells, survey: Fingerprints
) -> RadioMap:
    """The map that a survey gives. ``beacons`` is only their number if their places are unknown."""
    stands = stands_of(survey)
    beacons = likely_places(stands, beacons) if isinstance(beacons, int) else beacons
    floor = Places(cells.level, cells.xyz)
    weakest_dbm = tracer.conditions.threshold_dbm - _BEYOND_THRESHOLD_DB
    known, wanted = (trace_links(tracer, beacons, to, weakest_dbm) for to in (stands.places, floor))
    found = _readings(stands, known)
    at_1m_dbm, factors = _fitted_law(known.terms, found.dbm - known.gain_db, tracer.conditions)
    law_dbm, mapped_dbm = (at_1m_dbm + x.gain_db - x.terms @ factors for x in (known, wanted))
    hearing = _fitted_hearing(law_dbm, found.share, tracer.conditions.threshold_dbm)

    def map_beacon(beacon: int) -> tuple[Ints, Singles, Singles, Floats]:
        own, reached = (slice(*links.start[beacon : beacon + 2]) for links in (known, wanted))
        at, cell = stands.places.only(known.place[own]), wanted.place[reached]
        scans, share, read_dbm = (field[own] for field in found)
        heard, to = np.flatnonzero(share), floor.only(cell)
        both = Places(np.r_[at.level, to.level], np.r_[at.xyz, to.xyz])
        dbm, misses_db = residuals.interpolated(
            residuals.SIGNAL_DB,
            at.only(heard),
            (read_dbm - law_dbm[own])[heard],
            (scans * share)[heard],
            both,
        )
        dbm += np.r_[law_dbm[own], mapped_dbm[reached]]
        at_dbm, dbm = np.split(dbm, [len(share)])
        oftener = share - hearing.chance(at_dbm)
        chance = residuals.interpolated(residuals.CHANCE, at, oftener, scans, to)[0]
        chance = np.minimum(chance + hearing.chance(dbm), _MOST_CHANCE)
        kept = chance > STRAY_CHANCE
        return cell[kept], dbm[kept].astype(np.float32), chance[kept].astype(np.float32), misses_db

    parts = in_parallel(map_beacon, range(len(beacons.level)))
    cell, dbm, chance, misses_db = map(np.concatenate, zip(*parts, strict=True))
    own_db2 = np.mean(misses_db**2) + stands.reading_db**2 if len(misses_db) else SPREAD_DB**2
    return RadioMap(
        cells,
        np.cumsum([0, *(len(part[0]) for part in parts)]),
        cell,
        dbm,
        chance,
        float(np.quantile(stands.scans.dbm, 0.02)),
        math.sqrt((SPREAD_DB**2 + own_db2) / 2),
        math.hypot(PHONE_DB, stands.phones_db),
    )


def _readings(stands: Stands, links: Links) -> _Readings:
    scans, count = stands.scans, len(stands.scans.pooled)
    beacon = np.repeat(np.arange(len(links.start) - 1), np.diff(links.start))
    _, link, reading = np.intersect1d(
        beacon * count + links.place,
        scans.beacon.astype(np.int64) * count + scans.scan,
        assume_unique=True,
        return_indices=True,
    )
    share, dbm = np.zeros(len(beacon)), np.full(len(beacon), np.nan)
    share[link], dbm[link] = scans.share[reading], scans.dbm[reading]
    return _Readings(scans.pooled[links.place].astype(float), share, dbm)


def _fitted_law(terms: Singles, dbm: Floats, conditions: Conditions) -> tuple[float, Floats]:
    """The signal at 1 m and the factors of the terms. With few readings they stay as planned."""
    at_1m_dbm, planned = planned_law(conditions)
    heard = np.isfinite(dbm)
    if not heard.any():
        return at_1m_dbm, planned
    terms, dbm = terms[heard], dbm[heard]
    pull = np.diag(residuals.SIGNAL_DB.shadow / _FACTOR_DOUBTS)
    design = np.r_[terms.mean(axis=0) - terms, pull]
    fitted = np.linalg.lstsq(design, np.r_[dbm - dbm.mean(), pull @ planned], rcond=None)[0]
    factors = np.maximum(fitted, _LEAST_FACTORS)
    return float(np.mean(dbm + terms @ factors)), factors


def _fitted_hearing(dbm: Floats, share: Floats, threshold_dbm: float) -> Hearing:
    """How often the survey heard links of each mean signal."""
    usual = Hearing(threshold_dbm)
    whole_dbm, group, sizes = np.unique(dbm.round(), return_inverse=True, return_counts=True)
    shares = means(share, group)

    def misfit(values: Floats) -> Floats:
        misses = np.sqrt(sizes) * (Hearing(*values).chance(whole_dbm) - shares)
        return np.r_[misses, (values - usual) / _HEARING_DOUBTS]

    return Hearing(*least_squares(misfit, usual, bounds=_HEARING_LIMITS).x.tolist())
