"""Make beacons of a file's rows: each with its level, room, height and identity."""

import re
import uuid
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.beacon_files import BeaconFile, read_beacon_file
from beaconplan.ingest.lists.beacon_register import register_of
from beaconplan.ingest.lists.floors import OVER_CEILING_M, find_levels
from beaconplan.ingest.lists.frame_shift import shift_by_walls
from beaconplan.ingest.lists.places import FAR_M, Place
from beaconplan.ingest.lists.stored_settings import recorded_issues, settings_warnings
from beaconplan.ingest.lists.transmit_power import with_signals
from beaconplan.model.building import HANG_M, Building, Room
from beaconplan.model.nearest_rooms import NearestRooms
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.settings.issued import Issues
from beaconplan.runtime.errors import InputError

MOUNTINGS = ("ceiling", "pendant", "wall")
_ON_WALL_M = 0.1
_SAME_POWER_DB = 0.05


class BeaconList(NamedTuple):
    """The beacons of a file."""

    path: Path
    """The file that was read, which may be the edited twin of the one that was named."""
    beacons: list[Beacon]
    warnings: list[Notice]
    issued: Issues | None = None
    """The identities that the plan which wrote the file had on record."""


def read_beacons(
    path: Path, building: Building, settings: Settings, *, judging: bool = True
) -> BeaconList:
    """Read beacons that are to be judged, and warn if they were made for other settings."""
    file = read_beacon_file(path, building, settings)
    found = beacons_in(file, building)
    other_settings = settings_warnings(
        file.path, file.settings, building, settings, is_ours=file.is_ours, judging=judging
    )
    beacons, unread = with_signals(file.path, found.beacons, settings)
    more = [*unread, *_own_powers(file.path, beacons, settings), *other_settings]
    issued = recorded_issues(file.path, file.settings)
    return found._replace(beacons=beacons, warnings=found.warnings + more, issued=issued)


def read_candidates(path: Path, building: Building, settings: Settings) -> BeaconList:
    """Read the places where beacons may go. Their names may repeat, as those of luminaires do."""
    file, rooms = read_beacon_file(path, building, settings), NearestRooms(building)
    names = Counter(record.text("id") for record in file.records)
    records = [
        Record(
            {k: v for k, v in r.values.items() if k != "id" or names[r.text("id")] == 1}, r.where
        )
        for r in file.records
    ]
    found, places = beacons_in(file._replace(records=records), building), []
    for beacon in found.beacons:
        # A socket is drawn on the face of its wall, or a little inside it.
        point, room = (
            shapely.Point(beacon.x, beacon.y),
            rooms.on(beacon.level, (beacon.x, beacon.y)),
        )
        if not room.shape.contains(point.buffer(0.005)) and room.shape.dwithin(point, _ON_WALL_M):
            way = shapely.get_coordinates(shapely.shortest_line(point, room.shape.buffer(-0.02)))
            for x, y in way[1:].tolist():
                beacon = replace(beacon, x=round(x, 4), y=round(y, 4))
        places.append(replace(beacon, existing=False, power_dbm=None))
    warnings = found.warnings + _other_power(file.path, found.beacons, settings)
    return BeaconList(file.path, places, warnings)


def beacons_in(file: BeaconFile, building: Building) -> BeaconList:
    """The file's beacons. Those on storeys that are not planned are left out, with a warning."""
    path, places, rooms = file.path, file.places, NearestRooms(building)
    floor = shapely.STRtree([room.shape for level in building.levels for room in level.rooms])
    points = [shapely.Point(place.xy) for place in places]
    if places and not floor.query(points, "dwithin", FAR_M).size:
        raise InputError(
            f"no beacon of {path} is within {FAR_M:.0f} m of the building: pass the same --anchor "
            "or --crs as when they were planned, give x and y in metres, and name the system of "
            "eastings in a column crs"
        )
    found = find_levels(path, building, file.records, [p.xy for p in places], is_ours=file.is_ours)
    rows = zip(file.records, places, found.levels, strict=True)
    planned = [(record, place, level) for record, place, level in rows if level is not None]
    planned, warnings = _in_this_frame(path, building, planned)
    beacons: list[tuple[Beacon, str]] = []
    for record, place, level in planned:
        if found.z_is_height and "z" in record.values:
            record = Record({"height": record.values["z"]} | record.values, record.where)
        room = rooms.on(level, place.xy)
        beacon = as_beacon(record, place, level, room)
        if beacon.z > room.ceiling_at(beacon.x, beacon.y) + OVER_CEILING_M:
            text = f"{record.where} is above its room's ceiling. Check its height and level."
            warnings.append(Notice("beacon_above_ceiling", text))
        beacons.append((beacon, record.where))
    if left_out := len(places) - len(beacons):
        text = (
            f"{left_out} beacons of {path.name} are on storeys that are not planned, and are "
            f"in no result."
        )
        warnings.append(Notice("beacons_left_out", text))
    distinct, repeats = _without_repeats(beacons)
    return BeaconList(path, distinct, file.warnings + found.warnings + warnings + repeats)


def _in_this_frame(
    path: Path, building: Building, rows: list[tuple[Record, Place, int]]
) -> tuple[list[tuple[Record, Place, int]], list[Notice]]:
    """Move the rows of our schedule as a whole, if it has only x and y and those have shifted."""
    if not any("wall_1_m" in record.values and "lon" not in record.values for record, *_ in rows):
        return rows, []
    dx, dy = shift_by_walls(building, [(_to_faces(r), place.xy, level) for r, place, level in rows])
    if not (dx or dy):
        return rows, []
    text = (
        f"The x and y of {path.name} are in another frame than this input's. Its beacons were "
        f"moved by {dx:+.2f}, {dy:+.2f} m, which makes their distances to the walls true again."
    )
    moved = [(r, p._replace(xy=(p.xy[0] + dx, p.xy[1] + dy)), level) for r, p, level in rows]
    return moved, [Notice("frame_shifted", text)]


def _to_faces(record: Record) -> Record:
    """The row without its measures to edges and corners, which are not square to a wall."""
    slanted = [n for n in "12" if record.text(f"wall_{n}_to").endswith(("edge", "corner"))]
    return replace(record, values=record.values | {f"wall_{n}_m": "" for n in slanted})


def _without_repeats(rows: list[tuple[Beacon, str]]) -> tuple[list[Beacon], list[Notice]]:
    """Clear the ids that repeat. A copy of a row is a new beacon, and loses its identity too."""
    seen: dict[str, set[tuple[object, ...]]] = {}
    beacons: dict[Beacon, None] = {}
    warnings, global_ids = [], set()
    for beacon, where in rows:
        identity, name = (beacon.uuid, beacon.major, beacon.minor, beacon.mac), beacon.id
        if name in seen or beacon.global_id in global_ids:
            beacon = replace(beacon, global_id="")
        if identity in seen.get(name, ()):
            text = f"{where} is a copy of {name}, and was given a new id and identity."
            warnings.append(Notice("id_repeated", text))
            beacon = replace(beacon, id="", major=None, minor=None, mac="", register=())
        elif name in seen:
            text = f"{where} repeats the id {name}, and was given a new one. Its identity is kept."
            warnings.append(Notice("id_repeated", text))
            beacon = replace(beacon, id="")
        if beacon in beacons:
            raise InputError(f"{where} is there several times over: remove the copies")
        if name:
            seen.setdefault(name, set()).add(identity)
        global_ids.add(beacon.global_id)
        beacons[beacon] = None
    return list(beacons), warnings


def _unlike(beacons: list[Beacon], settings: Settings) -> list[float]:
    """The signals at 1 m that the beacons state, and that are not the one of the settings."""
    stated = (beacon.power_dbm for beacon in beacons if beacon.power_dbm is not None)
    return [dbm for dbm in stated if abs(dbm - settings.power_dbm) > _SAME_POWER_DB]


def _own_powers(path: Path, beacons: list[Beacon], settings: Settings) -> list[Notice]:
    """A listed beacon is judged at its own power, so one that the user sets may not reach it."""
    others = _unlike(beacons, settings)
    is_set = "power_dbm" in settings.model_fields_set or settings.is_changed("power_dbm")
    if not others or not (is_set or settings.keep):
        return []
    low, high = min(others), max(others)
    span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    text = (
        f"{len(others)} beacons of {path.name} are listed at {span} dBm at 1 m, and are judged "
        f"so. The power of {settings.power_dbm:g} dBm holds only for the others, and for new ones."
    )
    return [Notice("power_differs", text)]


def _other_power(path: Path, places: list[Beacon], settings: Settings) -> list[Notice]:
    """All new beacons have one power. It must not be too high unless the user says so."""
    others = _unlike(places, settings)
    if not others:
        return []
    text = f"{path.name} has beacons of {min(others):g} dBm at 1 m"
    if min(others) < settings.power_dbm and "power_dbm" not in settings.model_fields_set:
        raise InputError(
            f"{text}, weaker than the default of {settings.power_dbm:g}: say with --power-dbm at "
            "what power to judge them, or pass the plan's --config"
        )
    text += f", but all are judged and listed at the --power-dbm of {settings.power_dbm:g}."
    return [Notice("power_differs", text)]


def as_beacon(record: Record, place: Place, level: int, room: Room) -> Beacon:
    """The beacon of one row. One that has moved hangs from the ceiling of its new place."""
    x, y = (round(float(value), 4) for value in place.xy)
    under_m = room.ceiling_at(x, y) - HANG_M - room.floor_m
    stated = record.text("mounting").lower()
    mounting = next((known for known in MOUNTINGS if known in stated), "")
    if stated and not mounting:
        raise InputError(f"{record.where}: mounting is {stated!r}, not {', '.join(MOUNTINGS)}")
    height_m, z = record.number("height", 0, 100), record.number("z")
    if height_m is None and z is not None:
        height_m = z - room.floor_m
    if height_m is None or (place.moved and mounting in ("", "ceiling")):
        height_m = under_m
    if not 0 <= height_m <= 100:
        raise InputError(
            f"{record.where}: z is {z:g}, and the floor of its level is at {room.floor_m:g}"
        )
    global_id = record.text("global_id")
    return Beacon(
        record.text("id"),
        level,
        room.name,
        x,
        y,
        round(room.floor_m + height_m, 4),
        round(height_m, 4),
        room.source_id,
        mounting or ("ceiling" if height_m > under_m - 0.2 else "pendant"),
        existing=True,
        **identity_of(record),
        global_id=global_id if re.fullmatch(r"[0-3][0-9A-Za-z_$]{21}", global_id) else "",
        reason=record.text("reason"),
        power_dbm=record.number("rssi_1m_dbm", -120, 30),
        register=register_of(record),
    )


def identity_of(record: Record) -> dict[str, Any]:
    """The fields of a `Beacon` by which a phone knows it."""
    numbers = {key: record.whole(key, 0, 65535) for key in ("major", "minor")}
    return {"uuid": uuid_of(record), **numbers, "mac": record.text("mac")}


def uuid_of(record: Record) -> str:
    """The row's UUID in lower case and with hyphens; empty if it has none."""
    try:
        text = record.text("uuid").lower()
        return text and str(uuid.UUID(text.removeprefix("0x")))
    except ValueError:
        raise InputError(f"{record.where}: uuid is {record.text('uuid')!r}, not a UUID") from None
