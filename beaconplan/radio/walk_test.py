"""Set the scans of a walk test against the list of beacons and the simulation."""

from collections.abc import Iterator, Sequence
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
from beaconplan.radio.walk_fit import Law, fit_law, pooled, spots_of, terms

PREDICTIONS = (
    "shortfall",
    "fragile_plan",
    "unreliable",
    "dark_room",
    "accuracy_missed",
    "rooms_missed",
)
"""The warnings that only predict what a walk test measures."""
DENSE_M = 2.5
"""Points this close to each other are a fingerprint survey of their own."""
_SAME_POINT_M = 0.3
_REPEATS = 8


def judge_walk(
    walk: Walk, listed: Sequence[Beacon], simulator: Simulator, settings: Settings
) -> Verification:
    """The measured figures, the simulated ones at the same points, and each beacon's finding."""
    c, beacons = simulator.conditions, places_of(listed)
    names, phone = np.unique(walk.phone, return_inverse=True)
    spots = spots_of(walk, phone)
    at_listed = terms(simulator.tracer, beacons, spots.places)
    law = fit_law(spots, at_listed, np.array([c.exponent, c.floor_db[MIDDLE], 1.0]))
    findings = find_suspects(walk, spots, law, at_listed, listed, simulator)

    point = _points(walk)
    # Each point counts the same, however long the phone stayed there.
    weight = 1 / np.bincount(point)[point]
    hears = (walk.rssi_dbm >= settings.threshold_dbm).sum(axis=1) >= settings.min_beacons
    method, tried, error_m, right = _locate(walk, phone, point, law, beacons, simulator)
    measured = _measures(hears, weight, error_m, right, weight[tried])
    planned_dbm = c.power_dbm - c.body_db[MIDDLE] - at_listed @ (c.exponent, c.floor_db[MIDDLE], 1)
    phones = {
        str(name): (
            float(np.nanmedian(off))
            if np.isfinite(off := (spots.rssi_dbm - planned_dbm)[spots.phone == i]).any()
            else 0.0,
            float(np.average(hears[phone == i], weights=weight[phone == i])),
        )
        for i, name in enumerate(names)
    }
    simulated = _simulated(walk, point, tried, beacons, simulator, settings)
    return Verification(
        int(point.max()) + 1, len(point), method, measured, simulated, phones, findings
    )


def _points(walk: Walk) -> Longs:
    """A number for each scan that those at the same place share."""
    return np.unique(
        np.c_[walk.level, np.round(walk.xyz[:, :2] / _SAME_POINT_M)], axis=0, return_inverse=True
    )[1].ravel()


def _locate(
    walk: Walk, phone: Longs, point: Longs, law: Law, beacons: Places, simulator: Simulator
) -> tuple[str, Flags, Floats, Flags]:
    """The method, the scans that are located, their errors, and whether their floor is right."""
    # All phones are brought to the level of the one that hears least, so none has beacons alone.
    levelled = walk.rssi_dbm - law.phone_db[phone, None]
    floor_dbm = float((law.silence_dbm - law.phone_db).max())
    above_db, places = (
        np.maximum(np.nan_to_num(levelled - floor_dbm), 0),
        Places(walk.level, walk.xyz),
    )
    is_split = walk.is_training.any() and not walk.is_training.all()
    tried, own = ~walk.is_training if is_split else np.ones(len(point), bool), None
    surveyed = np.flatnonzero(walk.is_training if is_split else tried)
    numbers, first, group = np.unique(point[surveyed], return_index=True, return_inverse=True)
    known, survey = places.only(surveyed[first]), pooled(above_db[surveyed], group)
    at = np.c_[known.xyz[:, :2], 1e6 * known.level]
    if is_split:
        method = "surveyed"
    elif len(at) >= 20 and np.median(KDTree(at).query(at, [4])[0]) <= 1.5 * DENSE_M:
        method, own = "leave-one-out", (numbers, point)
    else:
        method, known = "model", simulator.lattice.places
        survey = np.maximum(
            law.beacon_db - terms(simulator.tracer, beacons, known) @ law.factors - floor_dbm, 0
        )
    found = estimate(csc_array(survey), known, known.level, csc_array(above_db[tried]), own)
    error_m = np.linalg.norm(found.xy - walk.xyz[tried, :2], axis=1)
    return method, tried, error_m, found.level == walk.level[tried]


def _simulated(
    walk: Walk,
    point: Longs,
    tried: Flags,
    beacons: Places,
    simulator: Simulator,
    settings: Settings,
) -> dict[str, float]:
    """The same measures on the simulated sites, at the walk's own points."""
    first = np.unique(point, return_index=True)[1]
    is_tried = np.tile(np.isin(point[first], point[tried]), _REPEATS)
    places = Places(walk.level, walk.xyz).only(np.tile(first, _REPEATS))
    ones = np.ones(len(places.level), np.int32)
    outcome = simulator.trial(
        0, Points(places, np.ones(len(ones)), settings.min_beacons * ones, 0 * ones)
    ).run(beacons)
    error_m, right = outcome.error_m[is_tried].ravel(), outcome.right_floor[is_tried].ravel()
    return _measures(
        outcome.heard.mean(axis=1), np.ones(len(ones)), error_m, right, np.ones(len(error_m))
    )


def _measures(
    hears: NDArray[Any], weight: Floats, error_m: Floats, right: Flags, located: Floats
) -> dict[str, float]:
    """The measures of ISO/IEC 18305.

    ``weight`` is that of each scan, and ``located`` of each error.
    """
    cep_m, ce95_m = quantiles(error_m, located, (0.5, 0.95))
    return {
        "heard_share": float(np.average(hears, weights=weight)),
        "cep_m": cep_m,
        "ce95_m": ce95_m,
        "right_floor_share": float(np.average(right, weights=located)),
    }


def walk_warnings(found: Verification, building: Building, settings: Settings) -> Iterator[Notice]:
    """A warning for each beacon at fault, for those that the walk did not test, and for poor
    coverage.
    """
    for each in found.faults:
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
    if untested := [each.id for each in found.findings if each.status == BeaconStatus.UNTESTED]:
        names = ", ".join(untested[:10]) + (" and more" if len(untested) > 10 else "")
        yield Notice(
            "beacons_untested",
            f"Too few scans were taken near {len(untested)} beacons to test them: {names}.",
        )
    if (share := found.measured["heard_share"]) < settings.reliability / 100:
        text = (
            f"Measured, {percent(share)} of the scans heard {settings.min_beacons} beacons, "
            f"not {settings.reliability:g}%."
        )
        yield Notice("unreliable", text)
