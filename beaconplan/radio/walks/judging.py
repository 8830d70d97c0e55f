"""Set the scans of a walk test against the list of beacons and the simulation."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from beaconplan.model.building import Building
from beaconplan.model.coverage import Flags, Floats
from beaconplan.model.nearest_rooms import NearestRooms
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.verification import BeaconStatus, Finding, MeasuredPoint, Verification
from beaconplan.model.walk import Walk
from beaconplan.radio.locating.cells import walkable_cells
from beaconplan.radio.locating.locator import Locator
from beaconplan.radio.locating.misfit import MISFIT_ADVICE, misplaced_survey
from beaconplan.radio.locating.predicted import planned_law, predicted_map
from beaconplan.radio.paths import gains_db, places_of
from beaconplan.radio.points import Places, Points
from beaconplan.radio.simulation import Simulator, errors_of, quantiles
from beaconplan.radio.walks.dropouts import dropouts
from beaconplan.radio.walks.fit import Readings, fit_model, loss_terms, pool_scans
from beaconplan.radio.walks.packet_loss import loss_of
from beaconplan.radio.walks.suspects import find_suspects

_FEWEST_POINTS, _DENSE_M = 20, 3.75
"""This many points are a survey if they are a route, or most have three others this near."""
_FEW_MISPLACED, _MOST_MISPLACED = 6, 1 / 3
_FOLDS = 5
"""A walk that is its own survey is located a fifth at a time, from the rest of its points."""
_REPEATS, _MOST_SIMULATED = 8, 8000
"""Each point of the walk is simulated this often, with new noise, up to so many scans in all."""


class Method(StrEnum):
    """What the scans are located in: a marked survey, each other, or the plan's signals."""

    SURVEYED = "surveyed"
    LEAVE_ONE_OUT = "leave-one-out"
    MODEL = "model"


def judge_walk(
    walk: Walk, listed: Sequence[Beacon], simulator: Simulator, settings: Settings
) -> Verification:
    """Measure the walk, simulate the same points, and find what is wrong with each beacon."""
    beacons, point = places_of(listed), walk.point
    is_out = dropouts(walk)
    scanning = walk.only(~is_out)
    readings, at_listed, findings = beacon_findings(scanning, listed, simulator)
    misfits = _misfits(scanning, beacons, findings)
    if misfits:
        findings = (
            tuple(
                Finding(x.id, BeaconStatus.UNTESTED.value, x.points)
                for x in findings[: len(listed)]
            )
            + findings[len(listed) :]
        )
    loss = loss_of(scanning, settings.product.interval_ms)
    at_1m_dbm, planned = planned_law(simulator.conditions)

    # Each point counts the same, however long the phone stayed there.
    weight, survey = 1 / np.bincount(point)[point], walk.fingerprints()
    is_strong = survey.scans.dbm >= settings.threshold_dbm
    hears = np.bincount(survey.scans.scan, is_strong, len(point)) >= settings.min_beacons
    method, tried, error_m, right = _locate(walk, beacons, simulator)
    return Verification(
        len(walk.point_names),
        len(point),
        method.value,
        _measures(hears, weight, error_m[tried], right[tried], weight[tried]),
        _simulated(walk, tried, beacons, simulator, settings.min_beacons),
        _phones(walk, readings, at_1m_dbm - at_listed @ planned, hears, weight),
        findings,
        misfits,
        _measured_points(walk, simulator.building, hears, is_out, np.where(tried, error_m, np.nan)),
        loss.packets,
        loss.interval_s,
        walk.logs,
    )


def beacon_findings(
    walk: Walk, listed: Sequence[Beacon], simulator: Simulator
) -> tuple[Readings, Floats, tuple[Finding, ...]]:
    """The pooled readings, their `loss_terms` from the listed places, and what they show."""
    beacons = places_of(listed)
    readings = pool_scans(walk, gains_db(beacons, simulator.conditions))
    at_listed = loss_terms(simulator.tracer, beacons, readings.places)
    model = fit_model(readings, at_listed, planned_law(simulator.conditions)[1])
    return readings, at_listed, find_suspects(walk, readings, model, at_listed, listed, simulator)


def _misfits(walk: Walk, beacons: Places, findings: Sequence[Finding]) -> tuple[Notice, ...]:
    """A warning if the walk's places cannot be right, so that it says nothing of any beacon."""
    misplaced = sum(x.status in (BeaconStatus.SWAPPED, BeaconStatus.ELSEWHERE) for x in findings)
    if misplaced <= max(_FEW_MISPLACED, _MOST_MISPLACED * len(beacons.level)):
        return tuple(misplaced_survey(walk.fingerprints(), beacons))
    text = f"{misplaced} beacons seem to hang elsewhere, which is likelier a mistake in the walk."
    return (Notice("survey_misfit", text, advice=MISFIT_ADVICE),)


def _phones(
    walk: Walk, readings: Readings, planned_dbm: Floats, hears: Flags, weight: Floats
) -> dict[str, tuple[float, float]]:
    """For each phone, the dB by which it reads above the plan's model, and its heard share."""
    # Of weak links only the lucky ones are heard, so the stronger half of the links decides.
    is_strong = planned_dbm >= np.median(planned_dbm[np.isfinite(readings.rssi_dbm)])
    phones, above_db = {}, np.where(is_strong, readings.rssi_dbm - planned_dbm, np.nan)
    for number, name in enumerate(np.unique(walk.phone).tolist()):
        own_db, own = above_db[readings.phone == number], walk.phone == name
        offset_db = float(np.nanmedian(own_db)) if np.isfinite(own_db).any() else 0.0
        phones[name] = offset_db, float(np.average(hears[own], weights=weight[own]))
    return phones


def _measured_points(
    walk: Walk, building: Building, hears: Flags, is_out: Flags, error_m: Floats
) -> tuple[MeasuredPoint, ...]:
    order = np.argsort(walk.point, kind="stable")
    rooms = NearestRooms(building)
    points = []
    for name, own in zip(
        walk.point_names, np.split(order, np.cumsum(np.bincount(walk.point))[:-1]), strict=True
    ):
        level, (x, y) = int(walk.level[own[0]]), walk.xyz[own, :2].mean(axis=0).round(2).tolist()
        room = rooms.on(level, (x, y)).name
        errors_m = error_m[own][np.isfinite(error_m[own])]
        median_m = round(float(np.median(errors_m)), 2) if len(errors_m) else None
        share = round(float(hears[own].mean()), 4)
        points.append(
            MeasuredPoint(
                name, level, room, x, y, len(own), share, median_m, bool(is_out[own].any())
            )
        )
    return tuple(points)


def _locate(
    walk: Walk, beacons: Places, simulator: Simulator
) -> tuple[Method, Flags, Floats, Flags]:
    """Locate the scans as `locate` does. Return how, which, their errors, and the right floors."""
    from beaconplan.radio.locating.surveyed import surveyed_map

    point = walk.point
    cells, true = walkable_cells(simulator.building), Places(walk.level, walk.xyz)
    at = true.only(np.unique(point, return_index=True)[1]).levels_apart()
    tried = np.ones(len(point), bool)
    if walk.is_training.any() and not walk.is_training.all():
        method, tried = Method.SURVEYED, ~walk.is_training
        rounds = [tried]
    elif len(at) >= _FEWEST_POINTS and (
        walk.has_marks or np.median(KDTree(at).query(at, [4])[0]) <= _DENSE_M
    ):
        fold = np.random.default_rng(0).permutation(len(at))[point] % _FOLDS
        method, rounds = Method.LEAVE_ONE_OUT, [fold == each for each in range(_FOLDS)]
    else:
        method, rounds = Method.MODEL, [tried]

    error_m, is_right = np.zeros(len(point)), np.zeros(len(point), bool)
    for located in rounds:
        if len((survey := walk.fingerprints(~located)).scans.dbm):
            radio_map = surveyed_map(simulator.tracer, beacons, cells, survey)
        else:
            radio_map = predicted_map(simulator.tracer, beacons, cells)
        found = Locator(radio_map).locate(walk.fingerprints(located).scans)
        error_m[located], is_right[located] = errors_of(
            found, cells, true.only(np.flatnonzero(located))
        )
    return method, tried, error_m, is_right


def _simulated(
    walk: Walk, tried: Flags, beacons: Places, simulator: Simulator, demand: int
) -> dict[str, float]:
    """Simulate the `_measures` at the walk's own points, in all the scenarios."""
    first = np.unique(walk.point, return_index=True)[1]
    repeats = int(np.clip(_MOST_SIMULATED / len(first), 1, _REPEATS))
    is_tried = np.tile(np.isin(walk.point[first], walk.point[tried]), repeats)
    places = Places(walk.level, walk.xyz).only(np.tile(first, repeats))
    ones = np.ones(len(places.level), np.int32)
    points = Points(places, np.ones(len(ones)), demand * ones, 0 * ones)
    results = simulator.trial(0, points).run(beacons)
    error_m, right = results.error_m[is_tried].ravel(), results.right_floor[is_tried].ravel()
    heard = results.heard.mean(axis=1)
    return _measures(heard, np.ones(len(heard)), error_m, right, np.ones(len(error_m)))


def _measures(
    hears: NDArray[Any], weight: Floats, error_m: Floats, right: NDArray[Any], located: Floats
) -> dict[str, float]:
    """Work out the measures of ISO/IEC 18305. ``weight`` weighs scans, and ``located`` errors."""
    cep_m, p90_m, ce95_m = quantiles(error_m, located, (0.5, 0.9, 0.95))
    return {
        "heard_share": float(np.average(hears, weights=weight)),
        "cep_m": cep_m,
        "p90_m": p90_m,
        "ce95_m": ce95_m,
        "right_floor_share": float(np.average(right, weights=located)),
    }
