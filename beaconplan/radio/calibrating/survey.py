"""Fit the signal models to a survey, and turn the fit into settings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from beaconplan.model.building import Building
from beaconplan.model.coverage import Floats
from beaconplan.model.notices import Notice, first_few
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Calibration, Fit
from beaconplan.model.walk import Walk
from beaconplan.radio.calibrating import models
from beaconplan.radio.calibrating.links import Links, links_of
from beaconplan.radio.walks.dropouts import dropouts
from beaconplan.radio.walks.packet_loss import loss_of
from beaconplan.runtime.errors import InputError

FEWEST_LINKS = 10
"""The fewest heard links needed for a fit, and for each wall or floor loss in it."""
_LOW_EXPONENT = 1.5
_NO_BETTER = 0.97
"""Walls explain next to nothing if they leave more than this share of the error without them."""
_LONGEST_MEDIAN_M = 300
"""Links that are mostly longer than this are taken to be in some unit other than metres."""
_NAMED_AT_MOST = 10
_FEWEST_MISSED, _MOST_MISSED = 0.05, 0.9
"""A smaller share of missed scans is within the model's own margin. A larger is no working site."""
_HOLDING_KEYS = {"model", "exponent", "max_range"}


def fit_survey(walk: Walk, building: Building | None, settings: Settings) -> Calibration:
    """Fit both signal models to a survey, and choose the settings."""
    programmed_dbm, gain_db = _programmed(walk, settings)
    if _is_listing(settings):
        settings = free_to_fit(settings)
    is_out = dropouts(walk)
    walk = walk.only(~is_out)
    links = _usable(walk.name, links_of(walk, gain_db, building, settings), settings)
    links, rare = _without_rare_classes(links)
    links = _usable(walk.name, links, settings)
    warnings = [w for w in building.warnings if w.code == "material_guessed"] if building else []
    if is_out.any():
        text = f"{is_out.sum()} scans suddenly heard nothing at all, and were left out of the fit."
        warnings.append(Notice("scans_dropped_out", text))
    if not (walk.has_marks or models.is_silence_weakness(links, settings)):
        warnings += _gaps_warning(int(np.sum(links.is_stated & ~links.is_heard)))
        links = links.only(links.is_heard)
    # A table of links that has each transmitter's place on each row is taken at its word.
    is_exact = not walk.is_listed and links.is_heard.all()
    if not is_exact and len(odd := models.misfitting(links, settings)):
        warnings.append(_misfit_warning(walk, odd.tolist()))
        links, more = _without_rare_classes(links.only(~np.isin(links.transmitter, odd)))
        links, rare = _usable(walk.name, links, settings), rare + more

    fits = (
        models.multiwall(links, settings),
        models.resistance(links, settings),
        models.multiwall(replace(links, crossed={}), settings, "log-distance"),
    )
    model = settings.model if "model" in settings.model_fields_set else "multiwall"
    (chosen,) = (fit for fit in fits if fit.model == model)
    heard = links.only(links.is_heard)
    values = _values(chosen, float(heard.length_m.max()), settings)
    if programmed_dbm is not None:
        # With no offset, the power would pass for a fitted one: see `Settings.has_fitted_power`.
        offset_db = round(chosen.power_dbm - programmed_dbm, 1) or -0.01
        values |= {"power_dbm": programmed_dbm, "power_offset_db": offset_db}
    missed = loss_of(walk).scans or 0.0
    if missed >= _FEWEST_MISSED or settings.missed_scans:
        values["missed_scans"] = float(round(100 * min(missed, _MOST_MISSED)))
    try:
        # A power that follows from the product goes on following it.
        follows = settings.product.tx_power_dbm is not None and programmed_dbm == settings.power_dbm
        fitted = settings.under(
            {k: v for k, v in values.items() if k != "power_dbm" or not follows}
        )
    except InputError as error:
        raise InputError(
            f"{walk.name} gives a model that cannot be used ({error}): check its units"
        ) from None
    warnings += _fit_warnings(chosen, values, rare, settings)
    warnings += _wall_warnings(links, fits[0], fits[2], has_building=building is not None)
    return Calibration(
        Path(walk.name).name,
        len(heard.end),
        len(np.unique(heard.transmitter)),
        fits,
        values,
        fitted,
        tuple(warnings),
        unheard_links=len(links.end) - len(heard.end),
    )


def free_to_fit(settings: Settings) -> Settings:
    """The settings without those that would hold a part of the fit."""
    return Settings(**settings.model_dump(exclude_unset=True, exclude=_HOLDING_KEYS))


def _is_listing(settings: Settings) -> bool:
    """Whether these are the settings of a plan, which state every key and wish to hold none."""
    return settings.model_fields_set >= {"spacing", "seed", "floor_loss", "resistance", "loss"}


def _programmed(walk: Walk, settings: Settings) -> tuple[float | None, Floats]:
    """The signal at 1 m that most beacons are programmed to, and how much stronger each is.

    The first is None if neither their list nor the settings say.
    """
    own_dbm = np.array([beacon.power_dbm for beacon in walk.beacons], float)
    is_stated = "power_dbm" in settings.model_fields_set and not settings.has_fitted_power
    if np.isfinite(own_dbm).any():
        usual_dbm = float(np.nanquantile(own_dbm, 0.5, method="lower"))
    elif (
        is_stated
        or _is_listing(settings)
        or settings.product.tx_power_dbm is not None
        or settings.power_offset_db
    ):
        usual_dbm = settings.power_dbm
    else:
        return None, np.zeros(len(own_dbm))
    return usual_dbm, np.nan_to_num(own_dbm - usual_dbm)


def _usable(name: str, links: Links, settings: Settings) -> Links:
    """Keep the links from 1 m to ``max_range``, and refuse a survey that heard too few."""
    length_m = links.length_m
    if len(heard_m := length_m[links.is_heard]) and np.median(heard_m) > _LONGEST_MEDIAN_M:
        raise InputError(
            f"{name}: half the links are over {np.median(heard_m):,.0f} m long: give "
            "coordinates in metres"
        )
    usable = (length_m >= 1) & (length_m <= (settings.max_range or math.inf))
    heard_m = length_m[usable & links.is_heard]
    if len(heard_m) < FEWEST_LINKS or heard_m.max() < 2 * heard_m.min():
        raise InputError(
            f"{name} has {len(heard_m)} usable links of 1 m or more: a fit needs {FEWEST_LINKS}, "
            "some at least twice as long as others, with coordinates in metres"
        )
    usable &= length_m <= heard_m.max()
    return links.only(usable & np.isin(links.phone, links.phone[usable & links.is_heard]))


def _without_rare_classes(links: Links) -> tuple[Links, list[str]]:
    """Leave out the links through each class that too few heard links cross, and name those."""
    heard = {name: np.count_nonzero(n[links.is_heard]) for name, n in links.crossed.items()}
    rare = [name for name, count in heard.items() if count < FEWEST_LINKS]
    links = links.only(sum((links.crossed[name] for name in rare), np.zeros(len(links.end))) == 0)
    crossed = {name: n for name, n in links.crossed.items() if n[links.is_heard].any()}
    return replace(links, crossed=crossed), [name for name in rare if heard[name]]


def _gaps_warning(count: int) -> list[Notice]:
    text = (
        f"{count} links are marked as not heard, though most should be as strong as those that "
        "were. They were taken as not measured, and left out."
    )
    return [Notice("survey_gaps", text)] if count else []


def _misfit_warning(walk: Walk, odd: list[int]) -> Notice:
    beacons = (walk.beacons[index] for index in odd)
    called = [b.id or b.mac or f"the one at x {b.x:.0f}, y {b.y:.0f}" for b in beacons]
    names = first_few(called, _NAMED_AT_MOST)
    return Notice(
        "beacons_misfit",
        f"These beacons do not fit their places or power, and were left out: {names}.",
        advice="`beaconplan verify` tells what is wrong with each.",
    )


def _values(fit: Fit, longest_m: float, settings: Settings) -> dict[str, Any]:
    """Turn a fit into settings. A figure for walls of no class goes to the ordinary classes."""
    digits = 2 if fit.model == "resistance" else 1
    terms = {name: round(value, digits) for name, value in fit.terms.items()}
    values: dict[str, Any] = {"model": fit.model, "power_dbm": round(fit.power_dbm, 1)}
    values |= {"fade_margin": round(fit.margin_db, 1), "max_range": float(math.ceil(longest_m))}
    values["shadowing"] = max(0.1, round(fit.held_out_rmse_db or fit.rmse_db, 1))
    if "walls" in terms:
        ordinary = "drywall", "wood", "masonry", "concrete", "solid"
        terms |= dict.fromkeys(ordinary, terms.pop("walls"))
    if fit.model == "resistance":
        e = round(fit.exponent, 2)
        raised = {name: e for name, stated in settings.resistance.items() if stated < e}
        return values | {"resistance": raised | terms | {"open": e}}
    values["exponent"] = round(fit.exponent, 2)
    if "floors" in terms:
        values["floor_loss"] = terms.pop("floors")
    return values | {"loss": terms} if terms else values


def _wall_warnings(links: Links, walled: Fit, bare: Fit, *, has_building: bool) -> Iterator[Notice]:
    if not links.crossed.keys() - {"floors"}:
        yield Notice(
            "survey_no_walls",
            "The survey counts no walls. If its links cross any, the exponent has taken up their "
            "loss, and a plan adds it again, which costs beacons: pass --building.",
        )
    elif has_building and walled.rmse_db > _NO_BETTER * bare.rmse_db:
        yield Notice(
            "survey_misfit",
            "The building's walls explain next to nothing of the signals, so their losses are "
            "probably too low and a plan from them unsafe. Check that the survey's x, y and z are "
            "in the frame of beacons.csv.",
        )


def _fit_warnings(
    fit: Fit, values: dict[str, Any], rare: list[str], settings: Settings
) -> Iterator[Notice]:
    if "walls" in fit.terms:
        yield Notice(
            "survey_no_materials",
            "The survey names no wall materials, so drywall, wood, masonry, concrete and solid all "
            "got one figure. It holds for walls like those surveyed; pass --building to tell "
            "them apart.",
        )
    table = values.get("loss", {}) | values.get("resistance", {})
    unfitted = [name for name in settings.resistance if name not in table and name != "open"]
    if "floor_loss" not in values:
        unfitted.append("floors")
    if unfitted:
        few = f" Links through {', '.join(rare)} were too few, and were left out." if rare else ""
        yield Notice("not_fitted", f"These keep their default: {', '.join(unfitted)}.{few}")
    if fit.exponent < _LOW_EXPONENT:
        yield Notice(
            "exponent_low",
            f"The exponent is {fit.exponent:.2f}, well under the 2 of free space, so it holds only "
            f"for the surveyed distances: max_range stops it at {values['max_range']:g} m. "
            "--exponent 2 holds it at that of free space.",
        )
    if fit.held_out_rmse_db is None:
        yield Notice(
            "one_transmitter",
            "With one transmitter, the fit and its margin are tested on nothing else.",
        )
