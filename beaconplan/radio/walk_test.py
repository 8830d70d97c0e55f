"""Set the scans of a walk test against the list of beacons and the simulation."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from beaconplan.model.building import Building
from beaconplan.model.coverage import Flags, Floats, Longs
from beaconplan.model.locating import Fingerprints, Scans
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import BeaconStatus, Verification, percent
from beaconplan.model.survey import Walk
from beaconplan.radio.conditions import MIDDLE
from beaconplan.radio.locating.cells import walkable_cells
from beaconplan.radio.locating.locator import Locator
from beaconplan.radio.locating.misfit import misplaced_survey
from beaconplan.radio.locating.predicted import predicted_map
from beaconplan.radio.paths import places_of
from beaconplan.radio.points import Places, Points
from beaconplan.radio.simulation import Simulator, errors_of, quantiles
from beaconplan.radio.suspects import find_suspects
from beaconplan.radio.walk_fit import fit_model, loss_terms, pool_scans

_FEWEST_POINTS, _DENSE_M = 20, 3.75
"""This many points are a fingerprint survey if most have three others within this distance."""
_SAME_POINT_M = 0.3
"""Scans whose places round to the same multiple of this were taken at one point."""
_FOLDS = 5
"""A walk that is its own survey is located a fifth at a time, from the rest of its points."""
_REPEATS = 8
"""Each point of the walk is simulated this often, with new noise in the readings."""


class Method(StrEnum):
    """What the scans are located in: a marked survey, each other, or the plan's signals."""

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
    method, tried, error_m, right = _locate(walk, phone, point, beacons, simulator)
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
    misfits = tuple(misplaced_survey(_survey(walk, phone, np.ones(len(point), bool)), beacons))
    return Verification(
        points, len(point), method.value, measured, simulated, phones, findings, misfits
    )


def _survey(walk: Walk, phone: Longs, which: Flags) -> Fingerprints:
    """Some of a walk's scans, in the form that the locator takes."""
    dbm = walk.rssi_dbm[which]
    scan, beacon = np.nonzero(np.isfinite(dbm))
    scans = Scans.single(len(dbm), scan, beacon, dbm[scan, beacon])
    return Fingerprints(scans, walk.level[which], walk.xyz[which], phone[which])


def _locate(
    walk: Walk, phone: Longs, point: Longs, beacons: Places, simulator: Simulator
) -> tuple[Method, Flags, Floats, Flags]:
    """Locate the scans as `locate` does. Return how, which, their errors, and the right floors."""
    from beaconplan.radio.locating.surveyed import surveyed_map

    cells, true = walkable_cells(simulator.building), Places(walk.level, walk.xyz)
    at = true.only(np.unique(point, return_index=True)[1]).levels_apart()
    tried = np.ones(len(point), bool)
    if walk.is_training.any() and not walk.is_training.all():
        method, tried = Method.SURVEYED, ~walk.is_training
        rounds = [tried]
    elif len(at) >= _FEWEST_POINTS and np.median(KDTree(at).query(at, [4])[0]) <= _DENSE_M:
        fold = np.random.default_rng(0).permutation(len(at))[point] % _FOLDS
        method, rounds = Method.LEAVE_ONE_OUT, [fold == each for each in range(_FOLDS)]
    else:
        method, rounds = Method.MODEL, [tried]

    error_m, is_right = np.zeros(len(point)), np.zeros(len(point), bool)
    for located in rounds:
        if len((survey := _survey(walk, phone, ~located)).scans.dbm):
            radio_map = surveyed_map(simulator.tracer, beacons, cells, survey)
        else:
            radio_map = predicted_map(simulator.tracer, beacons, cells)
        found = Locator(radio_map).locate(_survey(walk, phone, located).scans)
        error_m[located], is_right[located] = errors_of(
            found, cells, true.only(np.flatnonzero(located))
        )
    return method, tried, error_m[tried], is_right[tried]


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
    hears: NDArray[Any], weight: Floats, error_m: Floats, right: NDArray[Any], located: Floats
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
    yield from test.misfits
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
