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

from beaconplan.model.coverage import Flags, Floats
from beaconplan.radio.calibrating.links import Links

_LEVELS = np.linspace(-5, 5, 31)
"""The true levels that are tried for a link, in standard deviations from the law."""
_OUTLIER_SHARE, _OUTLIER_SPREADS = 0.01, 2.5
"""So many links are spread this much wider, which keeps a few odd ones from ruling."""
_PRIOR = np.exp(-0.5 * _LEVELS**2) + _OUTLIER_SHARE * np.exp(
    -0.5 * (_LEVELS / _OUTLIER_SPREADS) ** 2
)
_PRIOR /= _PRIOR.sum()
_MOST_PACKETS = 12
"""More packets at one place say little more, since they fade together."""
_LOST_LIMITS = (0.02, 0.9)
_LEAST_SPREAD_DB, _USUAL_LOST = 0.5, 0.3
_ROUNDS, _SETTLED = 40, 0.02
"""The fit ends after so many steps, or with one that gains less in log likelihood than this."""
_SHORTEST_STEP, _LONGEST_STEP = 0.05, 6.0
_OUT_OF_HEARING_SPREADS = 4.5
"""An unheard link this far under the limit says nothing, and is not worked out."""


class Law(NamedTuple):
    """Signals as ``known_db`` plus a factor times each column. No factor is under its lowest."""

    columns: Floats
    known_db: Floats
    lowest: Floats

    def solve(self, wanted_dbm: Floats, weight: Floats) -> Floats:
        """The factors that fit some signals best."""
        used, root = weight > 0, np.sqrt(weight[weight > 0])
        wanted_db = (wanted_dbm - self.known_db)[used] * root
        return _bounded(self.columns[used] * root[:, None], wanted_db, self.lowest, np.inf)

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


class _Trial(NamedTuple):
    """Some values of the unknowns, and how well they explain the links."""

    values: Floats
    """The factors, the logarithm of the spread, and the share of the packets that are lost."""
    log_chance: float
    told: Flags
    """The links that say anything. The other arrays have a row for each of them."""
    scores: Floats
    """How fast its log likelihood grows with its level, the spread's logarithm and the loss."""
    variance: Floats
    """Of its true level, given its packets, as a share of that without them."""


def censored(law: Law, links: Links) -> Regression:
    """Fit all links by maximum likelihood, starting from the least squares.

    The steps are those of Berndt, Hall, Hall and Hausman, lengthened while they gain and else cut.
    """
    factors, *_, spread_db = least_squares(law, links)
    lowest = np.r_[law.lowest, math.log(_LEAST_SPREAD_DB), _LOST_LIMITS[0]]
    highest = np.r_[np.full(len(factors) + 1, np.inf), _LOST_LIMITS[1]]
    spread_db = max(spread_db, 2 * _LEAST_SPREAD_DB)
    # The levels are tried in steps, so no link can be known much better than to half of one.
    coarse_db = spread_db * (_LEVELS[1] - _LEVELS[0]) / 2
    best = _tried(law, links, np.r_[factors, math.log(spread_db), _USUAL_LOST], coarse_db)
    length = 1.0
    for _ in range(_ROUNDS):
        scores = np.c_[law.columns[best.told] * best.scores[:, :1], best.scores[:, 1:]]
        step = _bounded(scores, np.ones(len(scores)), lowest - best.values, highest - best.values)
        before = best
        while best is before and length >= _SHORTEST_STEP:
            values = np.clip(before.values + length * step, lowest, highest)
            trial = _tried(law, links, values, coarse_db)
            is_gain = trial.log_chance > before.log_chance
            best, length = (
                (trial, min(1.5 * length, _LONGEST_STEP)) if is_gain else (before, length / 3)
            )
        if best.log_chance - before.log_chance < _SETTLED:
            break
    factors, spread_db, lost = best.values[:-2], math.exp(best.values[-2]), best.values[-1]
    weight, working_dbm = np.zeros(len(best.told)), law.dbm(factors)
    shift = spread_db * best.scores[:, 0]
    # The bound keeps a link whose likelihood is flat from standing for an absurd signal.
    weight[best.told] = np.maximum(1 - best.variance, np.abs(shift) / _LEVELS[-1] + 1e-9)
    working_dbm[best.told] += spread_db * shift / weight[best.told]
    packets = max(1.0, float(np.median(links.sent)) * (1 - lost))
    mean_spread_db = math.hypot(spread_db, coarse_db, links.packet_db / math.sqrt(packets))
    return Regression(factors, working_dbm, weight, mean_spread_db)


def _tried(law: Law, links: Links, values: Floats, coarse_db: float) -> _Trial:
    """Weigh each link's possible true levels by the chance of the packets that it has."""
    law_dbm, spread_db, lost = law.dbm(values[:-2]), math.exp(values[-2]), float(values[-1])
    reach_db = _OUT_OF_HEARING_SPREADS * math.hypot(spread_db, links.packet_db)
    told = (links.caught > 0) | (law_dbm > links.edge_dbm - reach_db)
    counted = np.minimum(1, _MOST_PACKETS / links.sent)
    caught, missed, over_db, off_db = (
        x[told, None].astype(np.float32)
        for x in (
            links.caught * counted,
            (links.sent - links.caught) * counted,
            law_dbm - links.edge_dbm,
            law_dbm - links.caught_dbm,
        )
    )
    apart_db = (spread_db * _LEVELS).astype(np.float32)
    over, off_db = (over_db + apart_db) / links.packet_db, off_db + apart_db
    audible = ndtr(over)
    unheard = 1 - (1 - lost) * audible
    precision = caught / (links.packet_db**2 + caught * float(coarse_db) ** 2)
    log = missed * np.log(unheard) + caught * math.log(1 - lost) - 0.5 * precision * off_db**2
    most = log.max(axis=1, keepdims=True)
    chance = _PRIOR.astype(np.float32) * np.exp(log - most)
    total = chance.sum(axis=1, keepdims=True)
    chance /= total

    steepness = np.exp(-0.5 * over**2) / (math.sqrt(math.tau) * links.packet_db)
    by_level = chance * (-precision * off_db - missed * (1 - lost) * steepness / unheard)
    by_loss = (chance * missed * audible / unheard).sum(axis=1) - caught[:, 0] / (1 - lost)
    scores = np.c_[by_level.sum(axis=1), by_level @ apart_db, by_loss].astype(float)
    variance = chance @ _LEVELS**2 - (chance @ _LEVELS) ** 2
    log_chance = float(np.sum(most + np.log(total), dtype=float))
    return _Trial(values, log_chance, told, scores, variance / (_PRIOR @ _LEVELS**2))


def _bounded(columns: Floats, wanted: Floats, lowest: Floats, highest: Floats | float) -> Floats:
    """Least squares within bounds. With few columns, their triangular factor is all it needs."""
    both: Any = np.linalg.qr(np.c_[columns, wanted], mode="r")
    return lsq_linear(both[:, :-1], both[:, -1], (lowest, highest), method="bvls").x
