"""Fit the signal models to a survey, and turn the fit into settings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.optimize import lsq_linear

from beaconplan.grid.tracing.signal import RESISTANCE_PER_SLAB_M, SLAB_RESISTANCE
from beaconplan.grid.tracing.wall_bodies import walls_crossed
from beaconplan.model.building import DEFAULT_SLAB_M, Building
from beaconplan.model.coverage import Flags, Floats
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Calibration, Fit, Survey
from beaconplan.runtime.errors import InputError

FEWEST_LINKS = 10
"""The fewest links needed for a fit, and for each wall or floor loss in it."""
_LOWEST_EXPONENT, _LOW_EXPONENT = 0.5, 1.5
"""The fit stays above the first, so that signals fall with distance. The second is warned of."""
_NO_BETTER = 0.97
"""Walls explain next to nothing if they leave more than this share of the error without them."""
_LONGEST_MEDIAN_M = 300
"""Links that are mostly longer than this are taken to be in some unit other than metres."""
_LEAST_INSIDE, _RECEIVER_HEIGHTS_M = 0.8, (-0.1, 6)
"""A survey is in the building's frame if this share of it is in rooms, mostly at such heights."""
_MARGIN_QUANTILE = 0.05
"""The fade margin is what this share of the links fall short of their prediction by."""
_MOST_FOLDS = 100
"""Each fold costs a fit, so more transmitters than this are held out several at a time."""


def fit_survey(
    path: Path, links: Survey, building: Building | None, settings: Settings
) -> Calibration:
    """Fit both signal models to the links read from ``path``, and choose the settings."""
    warnings: list[Notice] = []
    if building:
        links = replace(links, crossed=_crossed_in(path, building, links, settings))
        warnings += [notice for notice in building.warnings if notice.code == "material_guessed"]
    links = _usable(path, links, settings)
    crossings = {name: np.count_nonzero(counts) for name, counts in links.crossed.items()}
    rare = [name for name, count in crossings.items() if 0 < count < FEWEST_LINKS]
    links = _only(links, sum((links.crossed[name] for name in rare), np.zeros(len(links.end))) == 0)
    links = replace(links, crossed={name: n for name, n in links.crossed.items() if n.any()})
    links = _usable(path, links, settings)

    fits = (
        _multiwall(links, settings),
        _resistance(links, settings),
        _multiwall(replace(links, crossed={}), settings, "log-distance"),
    )
    model = settings.model if "model" in settings.model_fields_set else "multiwall"
    (chosen,) = (fit for fit in fits if fit.model == model)
    values = _values(chosen, float(_lengths_m(links).max()), settings)
    try:
        fitted = settings.under(values)
    except InputError as error:
        raise InputError(
            f"{path} gives a model that cannot be used ({error}): check its units"
        ) from None
    warnings += _fit_warnings(chosen, values, rare, settings)
    warnings += _wall_warnings(links, fits[0], fits[2], has_building=building is not None)
    transmitters = len(np.unique(links.transmitter))
    return Calibration(
        path.name, len(links.end), transmitters, fits, values, fitted, tuple(warnings)
    )


def _lengths_m(links: Survey) -> Floats:
    return np.linalg.norm(links.end - links.start, axis=1)


def _only(links: Survey, rows: Any) -> Survey:
    crossed = {name: counts[rows] for name, counts in links.crossed.items()}
    return Survey(
        links.transmitter[rows], links.start[rows], links.end[rows], links.rssi_dbm[rows], crossed
    )


def _usable(path: Path, links: Survey, settings: Settings) -> Survey:
    """Keep the links from 1 m to ``max_range``, and refuse a survey that has too few."""
    lengths_m = _lengths_m(links)
    if np.median(lengths_m) > _LONGEST_MEDIAN_M:
        raise InputError(
            f"{path}: half the links are over {np.median(lengths_m):,.0f} m long: give "
            "coordinates in metres"
        )
    usable = (lengths_m >= 1) & (lengths_m <= (settings.max_range or math.inf))
    if usable.sum() < FEWEST_LINKS or np.ptp(np.log10(lengths_m[usable])) < math.log10(2):
        raise InputError(
            f"{path} has {usable.sum()} usable links of 1 m or more: a fit needs {FEWEST_LINKS}, "
            "some at least twice as long as others, with coordinates in metres"
        )
    return _only(links, usable)


def _crossed_in(
    path: Path, building: Building, links: Survey, settings: Settings
) -> dict[str, Floats]:
    """Count the walls, by class, and the floors that each link crosses in the building.

    They count as in the multiwall model: the walls of both ends' levels, and the floors between.
    """
    levels = building.levels
    elevations = np.array([level.elevation_m for level in levels])
    ends = [
        np.maximum(np.searchsorted(elevations, end[:, 2], "right") - 1, 0)
        for end in (links.start, links.end)
    ]
    rooms = shapely.STRtree([room.shape for level in levels for room in level.rooms])
    inside = np.unique(rooms.query(shapely.points(links.end[:, :2]), "dwithin", 1.0)[0])
    heights_m = links.end[:, 2] - elevations[ends[1]]
    low_m, high_m = _RECEIVER_HEIGHTS_M
    if len(inside) < _LEAST_INSIDE * len(links.end) or not low_m < np.median(heights_m) < high_m:
        raise InputError(
            f"{path}: the receivers are not on the floors of {building.name}: give x, y and z in "
            "the frame of beacons.csv"
        )
    # A class with no loss yet is taken for the heaviest layer of its wall.
    present = {o.material for level in levels for o in level.obstacles} - {"open"}
    classes = sorted(present, key=lambda name: (settings.loss.get(name, math.inf), name))
    counts = np.zeros((len(links.end), len(classes)))
    for index, level in enumerate(levels):
        if (on := (ends[0] == index) | (ends[1] == index)).any():
            counts[on] += walls_crossed(
                level.obstacles, classes, links.start[on, :2], links.end[on, :2]
            )
    number = np.array([building.floor_number(index) for index in range(len(levels))])
    floors_crossed = np.abs(number[ends[0]] - number[ends[1]])
    return dict(zip(classes, counts.T, strict=True)) | {"floors": floors_crossed}


def _multiwall(links: Survey, settings: Settings, name: str = "multiwall") -> Fit:
    """Fit the power, a loss for each class crossed, and the exponent unless that is stated."""
    fall = -10 * np.log10(_lengths_m(links))
    is_stated = "exponent" in settings.model_fields_set
    known_db = settings.exponent * fall if is_stated else np.zeros(len(fall))
    terms = [] if is_stated else [(fall, _LOWEST_EXPONENT)]
    terms += [(-counts, 0) for counts in links.crossed.values()]
    power_dbm, factors, errors = _least_squares(links, known_db, terms, settings.threshold_dbm)
    exponent = settings.exponent if is_stated else factors.pop(0)
    return Fit(name, power_dbm, exponent, dict(zip(links.crossed, factors, strict=True)), **errors)


def _resistance(links: Survey, settings: Settings) -> Fit:
    """Fit the resistance model: a link has the E of its worst class, or between floors a slab's."""
    floors = links.crossed.get("floors", np.zeros(len(links.end)))
    way = links.end - links.start
    length_m = np.hypot(way[:, 0], way[:, 1]) + np.abs(way[:, 2]) * (floors > 0)
    fall = -10 * np.log10(np.maximum(length_m, 1))
    slab_e = SLAB_RESISTANCE + RESISTANCE_PER_SLAB_M * DEFAULT_SLAB_M * floors
    known_db = slab_e * fall * (floors > 0)
    classes = links.crossed.keys() - {"floors"}
    unclaimed, is_worst = floors == 0, {}
    for name in sorted(classes, key=lambda name: (-settings.resistance.get(name, 0), name)):
        if (crosses := unclaimed & (links.crossed[name] > 0)).any():
            is_worst[name], unclaimed = crosses, unclaimed & ~crosses
    # A wall's E is that of the open and something more, so that it cannot come out lower.
    terms = [(fall * (floors == 0), 1), *((fall * crosses, 0) for crosses in is_worst.values())]
    power_dbm, factors, errors = _least_squares(links, known_db, terms, settings.threshold_dbm)
    exponents = {name: factors[0] + more for name, more in zip(is_worst, factors[1:], strict=True)}
    return Fit("resistance", power_dbm, factors[0], exponents, **errors)


def _least_squares(
    links: Survey, known_db: Floats, terms: Sequence[tuple[Floats, float]], threshold_dbm: float
) -> tuple[float, list[float], dict[str, Any]]:
    """Fit the signals as a power, plus ``known_db``, plus a factor times each term.

    A term has a value for each link, and the lowest factor that it may get. Returns the power, the
    factors, and the fields of a `Fit` that give its errors.
    """
    columns = np.column_stack([np.ones(len(known_db)), *(values for values, _ in terms)])
    bounds, rssi_dbm = ([-np.inf, *(lowest for _, lowest in terms)], np.inf), links.rssi_dbm

    def solve(rows: Flags) -> Floats:
        return lsq_linear(columns[rows], (rssi_dbm - known_db)[rows], bounds, method="bvls").x

    def rmse_db(predicted_dbm: Floats) -> float:
        return float(np.sqrt(np.mean((rssi_dbm - predicted_dbm) ** 2)))

    def false_share(predicted_dbm: Floats) -> float:
        claimed = predicted_dbm >= threshold_dbm
        return float((rssi_dbm[claimed] < threshold_dbm).sum() / max(1, claimed.sum()))

    folds = np.unique(links.transmitter, return_inverse=True)[1] % _MOST_FOLDS
    factors = solve(folds >= 0)
    predicted_dbm = columns @ factors + known_db
    errors: dict[str, Any] = {"rmse_db": rmse_db(predicted_dbm), "held_out_rmse_db": None}
    if folds.max():
        # With several transmitters, each is predicted by a fit to the others.
        for held_out in (folds == fold for fold in range(folds.max() + 1)):
            predicted_dbm[held_out] = columns[held_out] @ solve(~held_out) + known_db[held_out]
        errors["held_out_rmse_db"] = rmse_db(predicted_dbm)
    errors["margin_db"] = max(0.0, -float(np.quantile(rssi_dbm - predicted_dbm, _MARGIN_QUANTILE)))
    errors["false_share"] = false_share(predicted_dbm)
    errors["false_share_with_margin"] = false_share(predicted_dbm - errors["margin_db"])
    return float(factors[0]), factors[1:].tolist(), errors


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


def _wall_warnings(
    links: Survey, walled: Fit, bare: Fit, *, has_building: bool
) -> Iterator[Notice]:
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
