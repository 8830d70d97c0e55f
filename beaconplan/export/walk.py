"""The results about walk tests: the route to walk, and what was found along it."""

from collections.abc import Iterator

import numpy as np

from beaconplan.export import names
from beaconplan.export.settings_file import calibration_file
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.building import PHONE_M
from beaconplan.model.nearest_rooms import NearestRooms
from beaconplan.model.plan import Plan
from beaconplan.model.verification import Finding


def route_csv(plan: Plan) -> bytes:
    """The route as a list that ``--points`` reads. ``z`` is where the phone is held."""
    place, levels, rows = plan.building.georeference, plan.building.levels, []
    rooms = NearestRooms(plan.building)
    lonlat = place.to_lonlat(np.array([(p.x, p.y) for p in plan.route])).round(8).tolist()
    for p, degrees in zip(plan.route, lonlat, strict=True):
        floor_m = rooms.on(p.level, (p.x, p.y)).floor_m
        where = (
            p.x,
            p.y,
            round(floor_m + PHONE_M, 2),
            *(("", "") if place.source == "none" else degrees),
        )
        rows.append((p.point, p.level, levels[p.level].name, p.room, *where, " ".join(p.tests)))
    headings = "point", "level", "level_name", "room", "x", "y", "z", "lon", "lat", "tests"
    return as_csv(headings, rows)


def verification_files(plan: Plan) -> Iterator[tuple[str, bytes]]:
    """The findings of a walk test, and the settings of the model that fits it."""
    if plan.verification and "csv" in plan.settings.formats:
        rows = ((*x[:-1], "yes" if x.stranger else "") for x in plan.verification.findings)
        yield names.FINDINGS, as_csv(Finding._fields, rows)
    if plan.verification and plan.verification.calibration:
        yield names.CALIBRATED, calibration_file(plan.verification.calibration)


def command_to_add(plan: Plan, inputs: list[str], folder: str) -> list[str]:
    """The words of the command that plans more beacons on the model that a walk test has fitted."""
    purpose = [] if plan.settings.is_for_positions else ["--purpose", "navigation"]
    given = "--keep", folder, "--config", f"{folder}/{names.CALIBRATED}", *purpose
    return ["beaconplan", "plan", *inputs, *given, "-o", f"{folder}-more"]
