"""Read the scans of a walk test: a table with a row for each beacon that each scan heard."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.floors import LEVEL_KEYS, NearestRooms, find_levels
from beaconplan.ingest.lists.headings import LEVEL_HEADINGS, Vocabulary, unused_warning
from beaconplan.ingest.lists.places import PLACE_HEADINGS, PLACE_NEEDS, find_places
from beaconplan.ingest.lists.readings import (
    READING_HEADINGS,
    BeaconFinder,
    signals,
    transmitter_name,
)
from beaconplan.ingest.lists.spreadsheet import read_rows
from beaconplan.model.building import PHONE_M, Building, Source
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Walk
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file

SCAN_HEADINGS = Vocabulary(
    PLACE_HEADINGS
    | {axis: f"{axis}, rx {axis}, pos {axis}, phone {axis}" for axis in "xyz"}
    | LEVEL_HEADINGS
    | READING_HEADINGS
    | {
        "point": "point, test point, waypoint",
        "scan": "scan, sample, timestamp, time",
        "phone": "phone, device, receiver, handset, phone model",
        "split": "split",
        "tx_power": "tx power",
    }
)
SCAN_NEEDS = [(*place, "rssi") for place in PLACE_NEEDS]
_PLACE_KEYS = (*PLACE_HEADINGS, *LEVEL_KEYS, "sheet")
_OFF_FLOOR_M = 3.0


def read_scans(
    path: Path, building: Building, beacons: Sequence[Beacon], settings: Settings
) -> Walk:
    """The scans, with each reading joined to a beacon by id, MAC address, or major and minor."""
    refuse_large_file(path, settings)
    rows, unused, warnings = read_rows(path, SCAN_HEADINGS, SCAN_NEEDS, settings)
    stands = {key: row for row in reversed(rows) for key in [_place_key(row)]}
    places, notices = _places(path, building, list(stands.values()))
    at = {key: place for key, place in zip(stands, places, strict=True) if place}
    values = signals(rows)[0]
    kept = [
        (row, dbm, at[key])
        for row, dbm in zip(rows, values, strict=True)
        if (key := _place_key(row)) in at
    ]
    numbers = _scan_numbers([row for row, *_ in kept])
    rssi_dbm = np.full((max(numbers, default=-1) + 1, len(beacons)), np.nan)
    finder, known = BeaconFinder(beacons), dict[tuple[str, ...], int | None]()
    strangers, first = defaultdict(set), dict[int, tuple[Any, Any]]()
    for number, (row, dbm, place) in zip(numbers, kept, strict=True):
        first.setdefault(number, (row, place))
        name = tuple(row.text(key) for key in ("tx_id", "mac", "uuid", "major", "minor"))
        if name not in known:
            known[name] = finder.find(row)
        if dbm is not None and known[name] is not None:
            rssi_dbm[number, known[name]] = dbm
        elif dbm is not None:
            strangers[transmitter_name(row)].add(place)
    if np.isnan(rssi_dbm).all():
        heard = f" (it has {', '.join(map(repr, list(strangers)[:5]))})" if strangers else ""
        raise InputError(
            f"no scan of {path} heard a beacon of the list{heard}: name each by the list's id, MAC "
            "address, or major and minor, with its rssi in dBm"
        )
    scans, where = zip(*(first[number] for number in range(len(first))), strict=True)
    # A beacon that was set to another power sounds as it does to another phone.
    phones = [" at ".join(filter(None, (row.text("phone"), row.text("tx_power")))) for row in scans]
    return Walk(
        np.array([place[0] for place in where], np.int32),
        np.array([place[1:] for place in where], float),
        np.array(phones),
        np.array([row.text("split").lower().startswith("train") for row in scans]),
        rssi_dbm,
        {name: len(own) for name, own in strangers.items()},
        (*warnings, *unused_warning(path, unused), *notices),
        Source.of(path),
    )


def _place_key(row: Record) -> tuple[object, ...]:
    return tuple(map(row.values.get, _PLACE_KEYS))


def _scan_numbers(rows: Sequence[Record]) -> list[int]:
    """The scan of each row. Without a column to tell them, a beacon's second reading starts one."""
    shared = Counter((_place_key(row), row.text("point"), row.text("scan")) for row in rows)
    has_scans = len(shared) < 0.7 * len(rows)  # A time for each single reading tells no scans.
    seen: Counter[object] = Counter()
    numbers: dict[object, int] = {}
    found = []
    for row in rows:
        stand = _place_key(row), row.text("point"), row.text("phone"), row.text("split")
        scan = stand, row.text("scan") if has_scans else ""
        seen[scan, transmitter_name(row)] += 1
        found.append(numbers.setdefault((scan, seen[scan, transmitter_name(row)]), len(numbers)))
    return found


def _places(
    path: Path, building: Building, rows: Sequence[Record]
) -> tuple[list[tuple[int, float, float, float] | None], list[Notice]]:
    """The level, x, y and z of each row; None if it is not on a floor that is planned."""
    places, warnings = find_places(path, rows, building)
    found, rooms = find_levels(path, building, rows, [p.xy for p in places]), NearestRooms(building)
    where: list[tuple[int, float, float, float] | None] = []
    for place, level in zip(places, found.levels, strict=True):
        room = None if level is None else rooms.on(level, place.xy)
        is_near = room and room.shape.dwithin(shapely.Point(place.xy), _OFF_FLOOR_M)
        where.append((level or 0, *place.xy, room.floor_m + PHONE_M) if room and is_near else None)
    if lost := [row.where for row, place in zip(rows, where, strict=True) if place is None]:
        if len(lost) > len(rows) / 2 and not building.settings.levels:
            raise InputError(
                f"{lost[0]}: this and most points are off the floor: give x and y in the "
                f"frame of beacons.csv"
            )
        text = (
            f"{len(lost)} points are off the planned floors, and were left out. The first is "
            f"in {lost[0]}."
        )
        warnings.append(Notice("rows_left_out", text))
    return where, warnings + found.warnings
