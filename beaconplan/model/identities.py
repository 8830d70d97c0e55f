"""Give beacons their ids and iBeacon identities. Those that exist keep theirs."""

import re
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

_NAMESPACE = uuid.UUID("0b7c1f52-9d3e-4a86-b1c4-5e2f8a60d9c7")
HIGHEST_NUMBER = 65535
"""The highest iBeacon major or minor."""


def identify(
    building: Building, settings: Settings, existing: Sequence[Beacon], new: Sequence[Beacon]
) -> dict[Beacon, Beacon]:
    """Map each beacon to a copy with an id, a UUID, a major and a minor, lowest level first.

    Whatever a beacon already has is kept. Numbers in ids go on from the highest in use, so that
    the id of a beacon that was taken down is not given out again at once.
    """
    shared = _shared_uuid(building, settings, [*existing, *new])
    first = first_major(settings, existing)
    last: Counter[int] = Counter()
    for beacon in (*existing, *new):
        if ours := re.fullmatch(r"B(\d+)-(\d{1,5})", beacon.id):
            last[int(ours[1])] = max(last[int(ours[1])], int(ours[2]))
    taken = {(beacon.major, beacon.minor) for beacon in (*existing, *new)}
    named = {}
    for beacon in (*existing, *_room_by_room(new)):
        name, major, minor = beacon.id, beacon.major, beacon.minor
        floor = building.floor_number(beacon.level)
        if not name:
            last[floor] += 1
            name = f"B{floor}-{last[floor]:03d}"
        floor, number = _floor_and_number(name) or (floor, 1)
        if major is None:
            major = first + floor
            while minor is not None and (major, minor) in taken:
                major += 1
        if minor is None:
            minor = number
            while (major, minor) in taken:
                minor = minor % HIGHEST_NUMBER + 1
        if major > HIGHEST_NUMBER:
            raise InputError(f"{name} would get the major {major}, over 65535: lower --first-major")
        taken.add((major, minor))
        beacon_uuid = beacon.uuid or shared
        named[beacon] = replace(beacon, id=name, uuid=beacon_uuid, major=major, minor=minor)
    return dict(sorted(named.items(), key=lambda pair: pair[1].level))


def first_major(settings: Settings, existing: Sequence[Beacon]) -> int:
    """The major of the lowest floor: as set, else as in our existing beacons, else 1."""
    if settings.first_major is not None:
        return settings.first_major
    firsts = Counter(
        beacon.major - ours[0]
        for beacon in existing
        if (ours := _floor_and_number(beacon.id))
        and beacon.major is not None
        and beacon.major >= ours[0]
    )
    return firsts.most_common(1)[0][0] if firsts else 1


def identity_warnings(
    building: Building, settings: Settings, existing: Sequence[Beacon], named: dict[Beacon, Beacon]
) -> Iterator[Notice]:
    """Warnings about identities that were made up, and may be wrong or in use elsewhere."""
    parts = {b: (b.uuid or settings.uuid, b.major, b.minor) for b in existing}
    partial = [named[b].id for b, has in parts.items() if None in has and has[1:] != (None, None)]
    if partial:
        more = f" and {len(partial) - 1} more" if partial[1:] else ""
        yield Notice(
            "identity_incomplete",
            f"The list gives only a part of the UUID, major and minor of {partial[0]}{more}. That "
            "part is kept and the rest is made up: complete the list, or program them to match.",
        )
    # The UUIDs that we make are of version 5, and no two buildings share one.
    shared = _shared_uuid(building, settings, existing)
    is_foreign = settings.uuid or uuid.UUID(shared).version != 5
    is_usual = settings.first_major is None and first_major(settings, existing) == 1
    if is_foreign and is_usual and any(beacon.major is None for beacon in named):
        yield Notice(
            "uuid_shared",
            f"New beacons have the UUID {shared} and majors from 1. If another building has that "
            "UUID, a phone would confuse the two",
            advice="give each its own --first-major.",
        )


def _shared_uuid(building: Building, settings: Settings, existing: Sequence[Beacon]) -> str:
    """The UUID for beacons that have none: as set, else as in use, else the building's own."""
    in_use = Counter(beacon.uuid for beacon in existing if beacon.uuid).most_common(1)
    return settings.uuid or (in_use[0][0] if in_use else uuid_for(building.identity))


def uuid_for(identity: str) -> str:
    """An iBeacon UUID that is always the same for the same text."""
    return str(uuid.uuid5(_NAMESPACE, identity.encode(errors="replace").decode()))


def _floor_and_number(name: str) -> tuple[int, int] | None:
    """The two parts of an id of ours, such as B1-007."""
    ours = re.fullmatch(r"B(\d{1,4})-(\d{1,4})", name)
    return (int(ours[1]), int(ours[2])) if ours else None


def _room_by_room(beacons: Sequence[Beacon]) -> list[Beacon]:
    """Level by level, and within a level from west to east."""
    corner: dict[tuple[int, str, str], tuple[float, float]] = {}
    for b in sorted(beacons, key=lambda b: (round(b.x), b.y)):
        corner.setdefault((b.level, b.container_id, b.room), (round(b.x), b.y))
    return sorted(
        beacons, key=lambda b: (b.level, corner[b.level, b.container_id, b.room], b.x, b.y)
    )
