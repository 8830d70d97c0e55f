"""The signal models as linear laws, fitted to links and tried on transmitters left out."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from beaconplan.grid.tracing.signal import RESISTANCE_PER_SLAB_M, SLAB_RESISTANCE
from beaconplan.model.building import DEFAULT_SLAB_M
from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Fit
from beaconplan.radio.calibrating.links import Links
from beaconplan.radio.calibrating.regression import Law, Regression, censored, least_squares

_LOWEST_EXPONENT = 0.5
"""The fit stays above this, so that signals fall with distance."""
_MARGIN_QUANTILE = 0.05
"""The fade margin is what this share of the links fall short of their prediction by."""
_MOST_FOLDS = 100
"""Each fold costs a fit, so more transmitters than this are held out several at a time."""
_WEAK_QUANTILE = 0.25
_FEWEST_FOR_SLANT = 30
_FEWEST_TO_COMPARE, _MOST_LEFT_OUT = 6, 0.25
_MISFIT, _MISFIT_SPREADS = 2.5, 6.0
"""A transmitter is left out if its links scatter this many times as much as is usual, in variance,
and by this many standard deviations more than chance explains."""

Term = tuple[Floats, float]
"""A value for each link, and the lowest factor that it may get."""


def is_silence_weakness(links: Links, settings: Settings) -> bool:
    """Whether the unheard links are the weak ones, as against those that nobody measured."""
    law = _multiwall_law(links, settings)
    dbm = law.dbm(least_squares(law, links).factors)
    weak_dbm = np.quantile(dbm[links.is_heard], _WEAK_QUANTILE)
    return bool(np.sum(dbm[~links.is_heard] < weak_dbm) > np.sum(~links.is_heard) / 2)


def misfitting(links: Links, settings: Settings) -> Longs:
    """The transmitters whose links do not fit the law that the others follow."""
    names, own = np.unique(links.transmitter, return_inverse=True)
    is_out = np.zeros(len(names), bool)
    while len(names) >= _FEWEST_TO_COMPARE and is_out.sum() < _MOST_LEFT_OUT * len(names):
        kept = links.only(~is_out[own])
        law = _multiwall_law(kept, settings)
        fit, transmitter = _regression(kept)(law, kept), own[~is_out[own]]
        squares = (fit.weight * (fit.working_dbm - law.dbm(fit.factors))) ** 2
        told = np.bincount(transmitter, fit.weight, len(names)) + 1e-9
        scatter = np.bincount(transmitter, squares, len(names)) / told
        scatter /= np.median(scatter[~is_out]) + 1e-9
        is_odd = scatter > np.maximum(_MISFIT, 1 + _MISFIT_SPREADS * np.sqrt(2 / told))
        if not is_odd.any():
            break
        room = math.ceil(_MOST_LEFT_OUT * len(names)) - int(is_out.sum())
        is_out[np.argsort(-scatter * is_odd)[: min(room, int(is_odd.sum()))]] = True
    return names[is_out]


def multiwall(links: Links, settings: Settings, name: str = "multiwall") -> Fit:
    """Fit the power, a loss for each class crossed, and the exponent unless that is stated."""
    power_dbm, factors, errors = _fitted(_multiwall_law(links, settings), links, settings)
    exponent = settings.exponent if "exponent" in settings.model_fields_set else factors.pop(0)
    return Fit(name, power_dbm, exponent, dict(zip(links.crossed, factors, strict=False)), **errors)


def _multiwall_law(links: Links, settings: Settings) -> Law:
    fall = -10 * np.log10(links.length_m)
    losses: list[Term] = [(-counts, 0) for counts in links.crossed.values()]
    losses += _slanting(links, settings)
    if "exponent" in settings.model_fields_set:
        return _law(links, settings.exponent * fall, losses)
    return _law(links, 0 * fall, [(fall, _LOWEST_EXPONENT), *losses])


def _slanting(links: Links, settings: Settings) -> list[Term]:
    """A term that is fitted and not kept, for the walls on links between floors.

    The model counts those of both levels, though a slanting line meets only some of each. Without
    this term the floor's loss and the walls' would make up for that, and come out low.
    """
    is_slanting = links.crossed.get("floors", np.zeros(len(links.end))) > 0
    walls = (settings.loss.get(name, 0) * counts for name, counts in links.crossed.items())
    walls_db = sum(walls, np.zeros(len(links.end)))
    is_walled = links.is_heard & (walls_db > 0)
    fewest = min(np.sum(is_walled & is_slanting), np.sum(is_walled & ~is_slanting))
    return [(walls_db * is_slanting, 0)] if fewest >= _FEWEST_FOR_SLANT else []


def resistance(links: Links, settings: Settings) -> Fit:
    """Fit the resistance model: a link has the E of its worst class, or between floors a slab's."""
    floors = links.crossed.get("floors", np.zeros(len(links.end)))
    way = links.end - links.start
    length_m = np.hypot(way[:, 0], way[:, 1]) + np.abs(way[:, 2]) * (floors > 0)
    fall = -10 * np.log10(np.maximum(length_m, 1))
    slab_e = SLAB_RESISTANCE + RESISTANCE_PER_SLAB_M * DEFAULT_SLAB_M * floors
    classes = links.crossed.keys() - {"floors"}
    unclaimed, is_worst = floors == 0, dict[str, Flags]()
    for name in sorted(classes, key=lambda name: (-settings.resistance.get(name, 0), name)):
        if ((crosses := unclaimed & (links.crossed[name] > 0)) & links.is_heard).any():
            is_worst[name], unclaimed = crosses, unclaimed & ~crosses
    # A wall's E is that of the open and something more, so that it cannot come out lower.
    terms = [(fall * (floors == 0), 1), *((fall * crosses, 0) for crosses in is_worst.values())]
    law = _law(links, slab_e * fall * (floors > 0), terms)
    power_dbm, factors, errors = _fitted(law, links, settings)
    exponents = {name: factors[0] + more for name, more in zip(is_worst, factors[1:], strict=True)}
    return Fit("resistance", power_dbm, factors[0], exponents, **errors)


def _law(links: Links, known_db: Floats, terms: Sequence[Term]) -> Law:
    """A law whose factors are the power, then the offsets of the phones, then those of the terms.

    The offsets add up to zero, so that the power is what the average phone reads.
    """
    first, *others = np.unique(links.phone[links.is_heard])
    phones = [(1.0 * (links.phone == each) - (links.phone == first), -np.inf) for each in others]
    columns, lowest = zip((np.ones(len(known_db)), -np.inf), *phones, *terms, strict=True)
    return Law(np.column_stack(columns), known_db + links.gain_db, np.array(lowest))


def _regression(links: Links) -> Callable[[Law, Links], Regression]:
    return least_squares if links.is_heard.all() else censored


def _fitted(
    law: Law, links: Links, settings: Settings
) -> tuple[float, list[float], dict[str, Any]]:
    """The power, the factors of the terms, and the fields of a `Fit` that give its errors."""
    fit = _regression(links)(law, links)
    law_dbm = law.dbm(fit.factors)
    folds = np.unique(links.transmitter, return_inverse=True)[1] % _MOST_FOLDS
    predicted_dbm = law_dbm.copy()
    # With several transmitters, each is predicted by a fit to the others.
    for held_out in (folds == fold for fold in range(folds.max() + 1) if folds.max()):
        predicted_dbm[held_out] = law.dbm(law.solve(fit.working_dbm, fit.weight * ~held_out))[
            held_out
        ]
    if links.is_heard.all():
        held_out_db = math.sqrt(np.mean((links.rssi_dbm - predicted_dbm) ** 2))
        margin_db = max(0.0, -float(np.quantile(links.rssi_dbm - predicted_dbm, _MARGIN_QUANTILE)))
    else:
        # The weakest links have no figure, so the fitted spread stands in for their errors.
        apart_db2 = np.average((predicted_dbm - law_dbm) ** 2, weights=fit.weight)
        held_out_db = math.sqrt(fit.spread_db**2 + apart_db2)
        margin_db = float(-ndtri(_MARGIN_QUANTILE) * held_out_db)

    def false_share(predicted_dbm: Floats) -> float:
        claimed = predicted_dbm >= settings.threshold_dbm
        return float(
            np.sum(~(links.rssi_dbm[claimed] >= settings.threshold_dbm)) / max(1, claimed.sum())
        )

    errors = {
        "rmse_db": fit.spread_db,
        "held_out_rmse_db": held_out_db if folds.max() else None,
        "margin_db": margin_db,
        "false_share": false_share(predicted_dbm),
        "false_share_with_margin": false_share(predicted_dbm - margin_db),
    }
    phones = len(np.unique(links.phone[links.is_heard]))
    return float(fit.factors[0]), fit.factors[phones:].tolist(), errors
