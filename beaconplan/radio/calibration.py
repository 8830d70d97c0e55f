"""Fit the signal models to a survey, and turn the fit into settings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from beaconplan.grid.tracing.signal import RESISTANCE_PER_SLAB_M, SLAB_RESISTANCE
from beaconplan.grid.tracing.wall_bodies import walls_crossed
from beaconplan.model.building import DEFAULT_SLAB_M, Building
from beaconplan.model.coverage import Floats
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Calibration, Fit, Survey
from beaconplan.runtime.errors import InputError

FEWEST_LINKS = 10
"""The fewest links needed for a fit, and for each wall or floor loss in it."""
_LOWEST_EXPONENT = 0.5
_NO_BETTER = 0.97

MARGIN_QUANTILE = 0.05
MOST_FOLDS = 100


def fit_survey(
    path: Path, links: Survey, building: Building | None, settings: Settings
) -> Calibration:
    """Fit both signal models to the links read from ``path``, and choose the settings."""
    warnings: list[Notice] = []
    if building:
        links = replace(links, crossed=_crossed_in(path, building, links, settings))
        warnings += [notice for notice in building.warnings if notice.code == "material_guessed"]
    links = _usable(path, links, settings)
    rare = [
        name
        for name, counts in links.crossed.items()
        if 0 < np.count_nonzero(counts) < FEWEST_LINKS
    ]
    links = _only(links, sum((links.crossed[name] for name in rare), np.zeros(len(links.end))) == 0)
    links = replace(links, crossed={name: c for name, c in links.crossed.items() if c.any()})
    links = _usable(path, links, settings)

    fits = (
        _multiwall(links, settings),
        _resistance(links, settings),
        _multiwall(replace(links, crossed={}), settings, "log-distance"),
    )
    model = settings.model if "model" in settings.model_fields_set else "multiwall"
    (chosen,) = (fit for fit in fits if fit.model == model)
    values = _values(chosen, float(_lengths_m(links).max()), settings)
    merged = settings.model_dump(exclude_unset=True) | values
    merged |= {
        key: getattr(settings, key) | values[key] for key in ("loss", "resistance") if key in values
    }
    try:
        fitted = Settings(**merged)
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
    lengths_m = _lengths_m(links)
    if np.median(lengths_m) > 300:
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
    floors = shapely.STRtree([room.shape for level in levels for room in level.rooms])
    inside = np.unique(floors.query(shapely.points(links.end[:, :2]), "dwithin", 1.0)[0])
    heights_m = links.end[:, 2] - elevations[ends[1]]
    if len(inside) < 0.8 * len(links.end) or not -0.1 < np.median(heights_m) < 6:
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
    return dict(zip(classes, counts.T, strict=True)) | {
        "floors": np.abs(number[ends[0]] - number[ends[1]])
    }


def _multiwall(links: Survey, settings: Settings, name: str = "multiwall") -> Fit:
    fall = -10 * np.log10(_lengths_m(links))
    held = "exponent" in settings.model_fields_set
    known = settings.exponent * fall * held
    columns = np.column_stack(
        [np.ones(len(fall)), *[fall] * (not held), *(-c for c in links.crossed.values())]
    )
    lowest = np.array([-np.inf, *[_LOWEST_EXPONENT] * (not held), *[0] * len(links.crossed)])
    factors, held_out = least_squares(columns, links.rssi_dbm - known, links.transmitter, lowest)
    unseen = None if held_out is None else held_out + known
    errors = fit_errors(links.rssi_dbm, columns @ factors + known, unseen, settings.threshold_dbm)
    losses = dict(zip(links.crossed, factors[2 - held :].tolist(), strict=True))
    return Fit(
        name, float(factors[0]), settings.exponent if held else float(factors[1]), losses, **errors
    )


def _resistance(links: Survey, settings: Settings) -> Fit:
    """Fit the resistance model: a link has the E of its worst class, or between floors a slab's."""
    floors = links.crossed.get("floors", np.zeros(len(links.end)))
    way = links.end - links.start
    fall = -10 * np.log10(
        np.maximum(np.hypot(way[:, 0], way[:, 1]) + np.abs(way[:, 2]) * (floors > 0), 1)
    )
    known = (
        (SLAB_RESISTANCE + RESISTANCE_PER_SLAB_M * DEFAULT_SLAB_M * floors) * fall * (floors > 0)
    )
    left, worst = floors == 0, {}
    for name in sorted(
        links.crossed.keys() - {"floors"}, key=lambda n: (-settings.resistance.get(n, 0), n)
    ):
        if (own := left & (links.crossed[name] > 0)).any():
            worst[name], left = own, left & ~own
    # A wall's E is that of the open and something more, so that it cannot come out lower.
    columns = np.column_stack(
        [np.ones(len(fall)), fall * (floors == 0), *(fall * own for own in worst.values())]
    )
    lowest = np.array([-np.inf, 1, *[0] * len(worst)])
    factors, held_out = least_squares(columns, links.rssi_dbm - known, links.transmitter, lowest)
    unseen = None if held_out is None else held_out + known
    errors = fit_errors(links.rssi_dbm, columns @ factors + known, unseen, settings.threshold_dbm)
    exponents = dict(zip(worst, (factors[1] + factors[2:]).tolist(), strict=True))
    return Fit("resistance", float(factors[0]), float(factors[1]), exponents, **errors)


def _values(fit: Fit, longest_m: float, settings: Settings) -> dict[str, Any]:
    """Turn a fit into settings. A figure for walls of no class goes to the ordinary classes."""
    terms = {
        name: round(value, 2 if fit.model == "resistance" else 1)
        for name, value in fit.terms.items()
    }
    values: dict[str, Any] = {"model": fit.model, "power_dbm": round(fit.power_dbm, 1)}
    values |= {"fade_margin": round(fit.margin_db, 1), "max_range": float(math.ceil(longest_m))}
    values["shadowing"] = max(0.1, round(fit.held_out_rmse_db or fit.rmse_db, 1))
    if "walls" in terms:
        terms |= dict.fromkeys(
            ("drywall", "wood", "masonry", "concrete", "solid"), terms.pop("walls")
        )
    if fit.model == "resistance":
        e = round(fit.exponent, 2)
        raised = {name: e for name, own in settings.resistance.items() if own < e}
        return values | {"resistance": raised | terms | {"open": e}}
    floor = {"floor_loss": terms.pop("floors")} if "floors" in terms else {}
    return (
        values | {"exponent": round(fit.exponent, 2)} | floor | ({"loss": terms} if terms else {})
    )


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
    if fit.exponent < 1.5:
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


def least_squares(
    columns: Floats, rssi_dbm: Floats, transmitter: NDArray[Any], lowest: Floats
) -> tuple[Floats, Floats | None]:
    """Fit factors to the columns, each at least its ``lowest``, and predict unseen transmitters.

    Returns the factors, and each link as predicted without its own transmitter; the latter is None
    if there is only one transmitter.
    """

    def solve(rows: NDArray[np.bool_]) -> Floats:
        return lsq_linear(columns[rows], rssi_dbm[rows], (lowest, np.inf), method="bvls").x

    fold = np.unique(transmitter, return_inverse=True)[1] % MOST_FOLDS
    held_out = np.zeros(len(fold))
    for number in range(fold.max() + 1 if fold.max() else 0):
        held_out[fold == number] = columns[fold == number] @ solve(fold != number)
    return solve(fold >= 0), held_out if fold.max() else None


def fit_errors(
    rssi_dbm: Floats, fitted: Floats, held_out: Floats | None, threshold_dbm: float
) -> dict[str, Any]:
    """The error and margin fields of a `Fit`, by name, from measured and predicted signals."""
    predicted = fitted if held_out is None else held_out
    margin_db = max(0.0, -float(np.quantile(rssi_dbm - predicted, MARGIN_QUANTILE)))

    def false_share(less_db: float) -> float:
        claimed = predicted - less_db >= threshold_dbm
        return float((rssi_dbm[claimed] < threshold_dbm).sum() / max(1, claimed.sum()))

    return {
        "rmse_db": float(np.sqrt(np.mean((rssi_dbm - fitted) ** 2))),
        "held_out_rmse_db": None
        if held_out is None
        else float(np.sqrt(np.mean((rssi_dbm - held_out) ** 2))),
        "margin_db": margin_db,
        "false_share": false_share(0.0),
        "false_share_with_margin": false_share(margin_db),
    }
