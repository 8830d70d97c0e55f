"""Make beacons of a file's entries: each with its level, room and height."""

import uuid
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import shapely

from beaconplan.ingest.common.level_choice import level_index
from beaconplan.ingest.common.record import as_number
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.lists.beacon_files import Entry, read_entries
from beaconplan.model.building import HANG_M, Building, Room
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

MOUNTINGS = ("ceiling", "pendant", "wall")
_OVER_CEILING_M = 0.3
_NEAR_M = 0.6
_FAR_M = 200.0


def read_beacons(
    path: Path, building: Building, settings: Settings
) -> tuple[list[Beacon], list[Notice]]:
    """Those on storeys that are not planned are left out, with a warning."""
    entries, warnings = read_entries(path, building)
    trees = [shapely.STRtree([room.shape for room in level.rooms]) for level in building.levels]
    beacons: list[Beacon] = []
    names, identities, is_any_near = set(), set(), False
    indices: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        indices[entry.record.text("level_name")].add(entry.record.text("level"))
    for entry in entries:
        point = shapely.Point(entry.x, entry.y)
        rooms = [x.rooms[t.nearest(point)] for x, t in zip(building.levels, trees, strict=True)]
        is_any_near = is_any_near or any(room.shape.dwithin(point, _FAR_M) for room in rooms)
        level = _level(entry, building, rooms, indices)
        if level is None:
            continue
        beacon = _beacon(entry, level, rooms[level])
        if beacon.z > rooms[level].ceiling_at(beacon.x, beacon.y) + _OVER_CEILING_M:
            text = f"{entry.record.where} is above its room's ceiling. Check its height and level."
            warnings.append(Notice("beacon_above_ceiling", text))
        if beacon.id in names:
            text = f"{entry.record.where} repeats the id {beacon.id}, and was given a new one."
            warnings.append(Notice("id_repeated", text))
            beacon = replace(beacon, id="", major=None, minor=None)
        elif beacon.minor is not None and (beacon.uuid, beacon.major, beacon.minor) in identities:
            text = f"{entry.record.where} repeats a major and minor, and was given new ones."
            warnings.append(Notice("id_repeated", text))
            beacon = replace(beacon, major=None, minor=None)
        if not beacon.id and beacon in beacons:
            raise InputError(f"{entry.record.where} is there several times over: remove the copies")
        names |= {beacon.id} - {""}
        identities.add((beacon.uuid, beacon.major, beacon.minor))
        beacons.append(beacon)
    if entries and not is_any_near:
        raise InputError(
            f"no beacon of {path} is within {_FAR_M:.0f} m of the building: pass the same --anchor "
            "or --crs as when they were planned, and give x and y in metres"
        )
    if left_out := len(entries) - len(beacons):
        text = (
            f"{left_out} beacons of {path.name} are on storeys that are not planned, and are in "
            "no result."
        )
        warnings.append(Notice("beacons_left_out", text))
    return beacons, warnings + _other_power(path, entries, settings)


def _other_power(path: Path, entries: list[Entry], settings: Settings) -> list[Notice]:
    """All beacons are judged at one power. It must not be too high unless the user says so."""
    stated = {entry.record.number("rssi_1m_dbm", -120, 30) for entry in entries}
    others = [dbm for dbm in stated if dbm is not None and abs(dbm - settings.power_dbm) > 0.05]
    if not others:
        return []
    text = f"{path.name} has beacons of {min(others):g} dBm at 1 m"
    if min(others) < settings.power_dbm and "power_dbm" not in settings.model_fields_set:
        raise InputError(
            f"{text}, weaker than the default of {settings.power_dbm:g}: say with --power-dbm at "
            "what power to judge them"
        )
    text += f", but all are judged and listed at the --power-dbm of {settings.power_dbm:g}."
    return [Notice("power_differs", text)]


def _level(
    entry: Entry, building: Building, rooms: list[Room], indices: dict[str, set[str]]
) -> int | None:
    """``indices`` has, for each level's name, the levels that the file gives with it."""
    record = entry.record
    stated, name = record.text("level"), record.text("level_name")
    names = [x.name for x in building.levels] + [x.name for x in building.skipped]
    known = [same_name(name) for name in names]
    if name and known.count(same_name(name)) == 1:
        index = known.index(same_name(name))
        if index >= len(building.levels):
            return None
        # With --levels, now or when the file was written, the same storey has another index.
        shifted = any(storey.reason == "not in --levels" for storey in building.skipped)
        shifted |= len(indices[name]) == 1 and as_number(stated) < index
        if stated and not shifted and level_index(building, stated, record.where) != index:
            raise InputError(
                f"{record.where}: level is {stated}, but level_name {name!r} is level {index}: "
                "correct or clear one of them"
            )
        return index
    if stated or name:
        return level_index(building, stated or name, record.where)
    if (z := record.number("z")) is not None:
        return _level_at(entry, z, building, rooms)
    if len(building.levels) > 1:
        raise InputError(f"{record.where} has no level: set it to 0 to {len(building.levels) - 1}")
    return 0


def _level_at(entry: Entry, z: float, building: Building, rooms: list[Room]) -> int | None:
    """The highest floor under it; or the one it was planned for, if it is still in that room."""
    point, last = shapely.Point(entry.x, entry.y), same_name(entry.record.text("last_level"))
    if any(same_name(s.name) == last and s.reason == "not in --levels" for s in building.skipped):
        return None
    under = [i for i, room in enumerate(rooms) if room.floor_m <= z]
    inside = [
        i
        for i in under
        if rooms[i].shape.dwithin(point, _NEAR_M)
        and z < rooms[i].ceiling_at(entry.x, entry.y) + _OVER_CEILING_M
    ]
    same = [i for i in inside if same_name(building.levels[i].name) == last]
    return max(same or inside or under, default=0)


def _beacon(entry: Entry, level: int, room: Room) -> Beacon:
    record, x, y = entry.record, round(float(entry.x), 4), round(float(entry.y), 4)
    mounting, under_m = (
        record.text("mounting").lower(),
        room.ceiling_at(x, y) - HANG_M - room.floor_m,
    )
    if mounting not in ("", *MOUNTINGS):
        raise InputError(f"{record.where}: mounting is {mounting!r}, not {', '.join(MOUNTINGS)}")
    height_m, z = record.number("height", 0, 100), record.number("z")
    if height_m is None and z is not None:
        height_m = z - room.floor_m
    if height_m is None or (entry.moved and mounting in ("", "ceiling")):
        height_m = under_m
    if not 0 <= height_m <= 100:
        raise InputError(
            f"{record.where}: z is {z:g}, and the floor of its level is at {room.floor_m:g}"
        )
    try:
        identity = record.text("uuid") and str(uuid.UUID(record.text("uuid")))
    except ValueError:
        raise InputError(f"{record.where}: uuid is {record.text('uuid')!r}, not a UUID") from None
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
        uuid=identity,
        major=record.whole("major", 0, 65535),
        minor=record.whole("minor", 0, 65535),
    )
