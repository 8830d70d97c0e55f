"""Set the scans of a walk test against the list of beacons and the simulation."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.spatial import KDTree

from beaconplan.model.building import Building
from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import BeaconStatus, Verification, percent
from beaconplan.model.survey import Walk
from beaconplan.radio.conditions import MIDDLE
from beaconplan.radio.fingerprints import estimate
from beaconplan.radio.paths import places_of
from beaconplan.radio.points import Places, Points
from beaconplan.radio.simulation import Simulator, quantiles
from beaconplan.radio.suspects import find_suspects
from beaconplan.radio.walk_fit import WalkModel, fit_model, group_means, loss_terms, pool_scans

_FEWEST_POINTS, _DENSE_M = 20, 3.75
"""This many points are a fingerprint survey if most have three others within this distance."""
_SAME_POINT_M = 0.3
"""Scans whose places round to the same multiple of this were taken at one point."""
_REPEATS = 8
"""Each point of the walk is simulated this often, with new noise in the readings."""


class Locator(StrEnum):
    """What the scans are located in: a marked survey, each other, or the fitted signal model."""

    SURVEYED = "surveyed"
    LEAVE_ONE_OUT = "leave-one-out"
    MODEL = "model"


def judge_walk(
    walk: Walk, listed: Sequence[Beacon], simulator: Simulator, settings: Settings
) -> Verification:
    """Measure the walk, simulate the same points, and find what is wrong with each beacon."""
    conditions, beacons = simulator.conditions, places_of(listed)
    names, phone = np.unique(walk.phone, return_inverse=True)
    readings = pool_scans(walk, phone)
    at_listed = loss_terms(simulator.tracer, beacons, readings.places)
    planned = np.array([conditions.exponent, conditions.floor_db[MIDDLE], 1.0])
    model = fit_model(readings, at_listed, planned)
    findings = find_suspects(walk, readings, model, at_listed, listed, simulator)

    keys = np.c_[walk.level, np.round(walk.xyz[:, :2] / _SAME_POINT_M)]
    point = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    # Each point counts the same, however long the phone stayed there.
    weight = 1 / np.bincount(point)[point]
    hears = (walk.rssi_dbm >= settings.threshold_dbm).sum(axis=1) >= settings.min_beacons
    method, tried, error_m, right = _locate(walk, phone, point, model, beacons, simulator)
    measured = _measures(hears, weight, error_m, right, weight[tried])
    planned_dbm = conditions.power_dbm - conditions.body_db[MIDDLE] - at_listed @ planned
    phones = {}
    for i, name in enumerate(names):
        above_db = (readings.rssi_dbm - planned_dbm)[readings.phone == i]
        offset_db = float(np.nanmedian(above_db)) if np.isfinite(above_db).any() else 0.0
        heard_share = float(np.average(hears[phone == i], weights=weight[phone == i]))
        phones[str(name)] = offset_db, heard_share
    simulated = _simulated(walk, point, tried, beacons, simulator, settings.min_beacons)
    points = int(point.max()) + 1
    return Verification(points, len(point), method.value, measured, simulated, phones, findings)


def _locate(
    walk: Walk, phone: Longs, point: Longs, model: WalkModel, beacons: Places, simulator: Simulator
) -> tuple[Locator, Flags, Floats, Flags]:
    """Locate the scans. Return how, which were located, their errors, and the right floors."""
    # All phones are brought to the level of the one that hears least, so none has beacons alone.
    levelled = walk.rssi_dbm - model.phone_db[phone, None]
    floor_dbm = float((model.silence_dbm - model.phone_db).max())
    above_db = np.maximum(np.nan_to_num(levelled - floor_dbm), 0)
    is_split = walk.is_training.any() and not walk.is_training.all()
    tried, tags = ~walk.is_training if is_split else np.ones(len(point), bool), None
    surveyed = np.flatnonzero(walk.is_training if is_split else tried)
    numbers, first, group = np.unique(point[surveyed], return_index=True, return_inverse=True)
    known = Places(walk.level, walk.xyz).only(surveyed[first])
    survey = group_means(above_db[surveyed], group)
    at = known.levels_apart()
    if is_split:
        method = Locator.SURVEYED
    elif len(at) >= _FEWEST_POINTS and np.median(KDTree(at).query(at, [4])[0]) <= _DENSE_M:
        method, tags = Locator.LEAVE_ONE_OUT, (numbers, point)
    else:
        method, known = Locator.MODEL, simulator.lattice.places
        loss_db = loss_terms(simulator.tracer, beacons, known) @ model.factors
        survey = np.maximum(model.beacon_db - loss_db - floor_dbm, 0)
    positions = estimate(csc_array(survey), known, known.level, csc_array(above_db[tried]), tags)
    error_m = np.linalg.norm(positions.xy - walk.xyz[tried, :2], axis=1)
    return method, tried, error_m, positions.level == walk.level[tried]


def _simulated(
    walk: Walk, point: Longs, tried: Flags, beacons: Places, simulator: Simulator, demand: int
) -> dict[str, float]:
    """Simulate the `_measures` at the walk's own points, in all the scenarios."""
    first = np.unique(point, return_index=True)[1]
    is_tried = np.tile(np.isin(point[first], point[tried]), _REPEATS)
    places = Places(walk.level, walk.xyz).only(np.tile(first, _REPEATS))
    ones = np.ones(len(places.level), np.int32)
    points = Points(places, np.ones(len(ones)), demand * ones, 0 * ones)
    results = simulator.trial(0, points).run(beacons)
    error_m, right = results.error_m[is_tried].ravel(), results.right_floor[is_tried].ravel()
    heard = results.heard.mean(axis=1)
    return _measures(heard, np.ones(len(heard)), error_m, right, np.ones(len(error_m)))


def _measures(
    hears: NDArray[Any], weight: Floats, error_m: Floats, right: Flags, located: Floats
) -> dict[str, float]:
    """Work out the measures of ISO/IEC 18305. ``weight`` weighs scans, and ``located`` errors."""
    cep_m, ce95_m = quantiles(error_m, located, (0.5, 0.95))
    return {
        "heard_share": float(np.average(hears, weights=weight)),
        "cep_m": cep_m,
        "ce95_m": ce95_m,
        "right_floor_share": float(np.average(right, weights=located)),
    }


def walk_warnings(test: Verification, building: Building, settings: Settings) -> Iterator[Notice]:
    """Warn of each beacon at fault, of those that the walk did not test, and of poor coverage."""
    for each in test.faults:
        if each.status == BeaconStatus.NEVER_HEARD:
            text = (
                f"{each.id} was never heard, though scans were taken near it. Check that it "
                f"is there, and its battery and identity."
            )
            yield Notice("beacon_silent", text)
        elif each.status == BeaconStatus.SWAPPED and each.id < each.other:
            text = (
                f"{each.id} and {each.other} each seem to hang in the other's place. Swap "
                f"them back, or in the list."
            )
            yield Notice("beacons_swapped", text)
        elif each.status == BeaconStatus.ELSEWHERE:
            level = building.levels[each.level or 0].name
            text = (
                f"{each.id} seems to hang near x {each.x:.0f}, y {each.y:.0f} on {level!r}, "
                f"and not where the list has it."
            )
            yield Notice("beacon_elsewhere", text)
        elif each.status == BeaconStatus.UNLISTED:
            text = (
                f"{each.id} was heard at {each.points} points, and is not in the list. Add "
                f"it, or remove its rows."
            )
            yield Notice("beacon_unlisted", text)
    if untested := [each.id for each in test.findings if each.status == BeaconStatus.UNTESTED]:
        names = ", ".join(untested[:10]) + (" and more" if len(untested) > 10 else "")
        yield Notice(
            "beacons_untested",
            f"Too few scans were taken near {len(untested)} beacons to test them: {names}.",
        )
    if (share := test.measured["heard_share"]) < settings.reliability / 100:
        text = (
            f"Measured, {percent(share)} of the scans heard {settings.min_beacons} beacons, "
            f"not {settings.reliability:g}%."
        )
        yield Notice("unreliable", text)
