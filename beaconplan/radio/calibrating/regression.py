"""Fit a linear law to links of which many may have gone unheard.

A phone reports only what is above its limit of hearing. Least squares on that alone sees the lucky
packets of weak links, and finds walls thin. Here each link has a true level, spread normally about
the law, and counts by the chance of what was caught of it: some packets, or none.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import ndtr

from beaconplan.model.coverage import Floats
from beaconplan.radio.calibrating.links import Links

_LEVELS = np.linspace(-5, 5, 41)
"""The true levels that are tried for a link, in standard deviations from the law."""
_OUTLIER_SHARE, _OUTLIER_SPREADS = 0.01, 2.5
"""So many links are spread this much wider, which keeps a few odd ones from ruling."""
_MOST_PACKETS = 12
"""More packets at one place say little more, since they fade together."""
_LOST_LIMITS = (0.02, 0.9)
_ROUNDS, _SETTLED_DB, _LEAST_SPREAD_DB = 30, 0.02, 0.5
_OUT_OF_HEARING_SPREADS = 4.5
"""An unheard link this far under the limit says nothing, and is not worked out."""


class Law(NamedTuple):
    """Signals as ``known_db`` plus a factor times each column. No factor is under its lowest."""

    columns: Floats
    known_db: Floats
    lowest: Floats

    def solve(self, wanted_dbm: Floats, weight: Floats) -> Floats:
        """The factors that fit some signals best."""
        root = np.sqrt(weight)[:, None]
        # With few columns, their triangular factor is all that the bounded fit needs.
        both: Any = np.linalg.qr(np.c_[self.columns, wanted_dbm - self.known_db] * root, mode="r")
        return lsq_linear(both[:, :-1], both[:, -1], (self.lowest, np.inf), method="bvls").x

    def dbm(self, factors: Floats) -> Floats:
        """The signals that these factors give."""
        return self.columns @ factors + self.known_db


class Regression(NamedTuple):
    """A fitted law. Weighted least squares on ``working_dbm`` gives its factors again."""

    factors: Floats
    working_dbm: Floats
    weight: Floats
    """How much each link tells, from 0 to 1 for one that was heard well."""
    spread_db: float
    """The standard deviation of a link's mean signal about the law."""


def least_squares(law: Law, links: Links) -> Regression:
    """Fit the links that were heard, and take no notice of the others."""
    weight, dbm = links.is_heard.astype(float), np.nan_to_num(links.rssi_dbm)
    factors = law.solve(dbm, weight)
    spread_db = math.sqrt(np.average((dbm - law.dbm(factors)) ** 2, weights=weight))
    return Regression(factors, dbm, weight, spread_db)


def censored(law: Law, links: Links) -> Regression:
    """Fit all links by maximum likelihood, with Newton's method from the least squares."""
    factors, *_, spread_db = least_squares(law, links)
    spread_db, lost = max(spread_db, _LEAST_SPREAD_DB), 0.3
    prior = np.exp(-0.5 * _LEVELS**2)
    prior += _OUTLIER_SHARE * np.exp(-0.5 * (_LEVELS / _OUTLIER_SPREADS) ** 2)
    prior /= prior.sum()
    for _ in range(_ROUNDS):
        law_dbm = law.dbm(factors)
        reach_db = _OUT_OF_HEARING_SPREADS * math.hypot(spread_db, links.packet_db)
        told = (links.caught > 0) | (law_dbm > links.edge_dbm - reach_db)
        own = links.only(told)
        shift, variance, audible = _true_levels(own, law_dbm[told], spread_db, lost, prior)
        # The bound keeps a link whose likelihood is flat from taking a giant step.
        weight, working_dbm = np.zeros(len(told)), law_dbm.copy()
        weight[told] = np.maximum(1 - variance, np.maximum(np.abs(shift) / _LEVELS[-1], 1e-9))
        working_dbm[told] += spread_db * shift / weight[told]
        factors = law.solve(working_dbm, weight)
        excess = np.sum(shift**2 + variance - prior @ _LEVELS**2) / weight.sum()
        before_db, spread_db = spread_db, spread_db * math.sqrt(np.clip(1 + excess, 0.5, 2))
        spread_db = max(spread_db, _LEAST_SPREAD_DB)
        if (is_clear := law_dbm[told] > own.edge_dbm + spread_db).any():
            arrived = own.caught[is_clear].sum() / (own.sent * audible)[is_clear].sum()
            lost = float(np.clip(1 - arrived, *_LOST_LIMITS))
        moved_db = np.abs(law.dbm(factors) - law_dbm)[links.is_heard].max()
        if max(moved_db, abs(spread_db - before_db)) < _SETTLED_DB:
            break
    packets = np.median(links.sent) * (1 - lost)
    mean_spread_db = math.hypot(spread_db, links.packet_db / math.sqrt(max(packets, 1)))
    return Regression(factors, working_dbm, weight, mean_spread_db)


def _true_levels(
    links: Links, law_dbm: Floats, spread_db: float, lost: float, prior: Floats
) -> tuple[Floats, Floats, Floats]:
    """What each link's packets show of its true level, in standard deviations from the law.

    Returns its mean, its variance, and the chance that a packet is above the limit of hearing.
    """
    level_dbm = (law_dbm[:, None] + spread_db * _LEVELS).astype(np.float32)
    audible = ndtr((level_dbm - links.edge_dbm[:, None].astype(np.float32)) / links.packet_db)
    counted = np.minimum(1, _MOST_PACKETS / links.sent)
    caught, missed = links.caught * counted, (links.sent - links.caught) * counted
    step_db = spread_db * (_LEVELS[1] - _LEVELS[0])
    precision = caught / (links.packet_db**2 + caught * step_db**2 / 4)
    log = missed[:, None] * np.log1p(-(1 - lost) * audible)
    log -= 0.5 * precision[:, None] * (level_dbm - links.caught_dbm[:, None]) ** 2
    chance = prior * np.exp(log - log.max(axis=1, keepdims=True))
    chance /= chance.sum(axis=1, keepdims=True)
    shift = chance @ _LEVELS
    return shift, chance @ _LEVELS**2 - shift**2, (chance * audible).sum(axis=1)
