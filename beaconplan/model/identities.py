"""Give beacons their ids and iBeacon identities. Those that exist keep theirs."""

import math
import re
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.settings.issued import HIGHEST_NUMBER, Holder, Identity, Issues, from_table
from beaconplan.runtime.errors import InputError

_NAMESPACE = uuid.UUID("0b7c1f52-9d3e-4a86-b1c4-5e2f8a60d9c7")
_UNRECORDED_BLOCK = 1000
"""With no record of what was issued, new numbers begin after the next multiple of this."""
_LEAST_LEEWAY_M = 0.5


def identify(
    building: Building,
    settings: Settings,
    existing: Sequence[Beacon],
    new: Sequence[Beacon],
    issues: Issues | None = None,
) -> dict[Beacon, Beacon]:
    """Map each beacon to a copy with an id, a UUID, a major and a minor, lowest level first.

    Whatever a beacon already has is kept. Numbers go on from the highest that is in use or among
    the ``issues``, which by default are those of the settings.
    """
    issues = from_table(settings.issued) if issues is None else issues
    shared = shared_uuid(building, settings, [*existing, *new])
    first = first_major(settings, existing)
    # Beside beacons that hang, a new one is another device, even where an old one was.
    is_fresh = not any(beacon.existing or beacon.id for beacon in existing)
    known = [*existing, *new] if is_fresh else [b for b in existing if b.existing]
    restored = _restored(building, known, issues, shared, first)
    hanging = [restored.get(b, b) for b in existing]
    unmatched = [b for b in existing if b.existing and None in (b.major, b.minor)]
    # In a list that gives most identities, a row without one is a beacon that was drawn anew.
    is_of_places = 2 * len(unmatched) > len(existing)
    unmatched = [b for b in unmatched if is_of_places and b not in restored]
    restored |= _restored_nearby(building, settings, unmatched, _unclaimed(issues, hanging), shared)
    given = {b: restored.get(b, b) for b in (*existing, *_room_by_room(new))}
    uuids = {shared, *(beacon.uuid for beacon in given.values())}
    issues = {identity: holder for identity, holder in issues.items() if identity.uuid in uuids}
    last = _last_numbers(given.values(), issues, first)
    taken = {(b.major, b.minor) for b in given.values()} | {identity[1:] for identity in issues}
    named = {}
    for original, beacon in given.items():
        name, major, minor = beacon.id, beacon.major, beacon.minor
        floor = building.floor_number(beacon.level)
        if not name:
            last[floor] += 1
            name = f"B{floor}-{last[floor]:03d}"
        floor, number = _floor_and_number(name) or (floor, last[floor] + 1 if issues else 1)
        if major is None:
            major = first + floor
            while minor is not None and (major, minor) in taken:
                major += 1
        if minor is None:
            minor = number if number <= HIGHEST_NUMBER else 1
            while (major, minor) in taken:
                minor = minor % HIGHEST_NUMBER + 1
        if major > HIGHEST_NUMBER:
            raise InputError(f"{name} would get the major {major}, over 65535: lower --first-major")
        taken.add((major, minor))
        beacon_uuid = beacon.uuid or shared
        named[original] = replace(beacon, id=name, uuid=beacon_uuid, major=major, minor=minor)
    return dict(sorted(named.items(), key=lambda pair: pair[1].level))


def _restored(
    building: Building, beacons: Sequence[Beacon], issues: Issues, shared: str, first: int
) -> dict[Beacon, Beacon]:
    """Give beacons what they lack of the id and identity that were issued to them.

    The record knows a beacon by its identity, else by its id, else by its place.
    """
    holders = {identity: holder for identity, holder in issues.items() if holder}
    by_id = {(identity.uuid, holder.id): identity for identity, holder in holders.items()}
    by_place = {(i.uuid, _place(h.level_name, h.x, h.y)): i for i, h in holders.items()}
    ids, numbers = {b.id for b in beacons}, Counter((b.major, b.minor) for b in beacons)
    restored = {}
    for beacon in beacons:
        own_uuid = beacon.uuid or shared
        if beacon.major is not None and beacon.minor is not None:
            identity: Identity | None = Identity(own_uuid, beacon.major, beacon.minor)
            if numbers[beacon.major, beacon.minor] > 1:
                continue  # Only their addresses tell such beacons apart.
        else:
            place = _place(building.levels[beacon.level].name, beacon.x, beacon.y)
            identity = by_id.get((own_uuid, beacon.id)) if beacon.existing else None
            identity = identity or by_place.get((own_uuid, place))
            usual = first + building.floor_number(beacon.level)
            if not identity or identity[1:] in numbers or not _agrees(beacon, identity, usual):
                continue
        if identity and (holder := holders.get(identity)):
            name = beacon.id or ("" if holder.id in ids else holder.id)
            restored[beacon] = replace(beacon, id=name, major=identity.major, minor=identity.minor)
            ids.add(name)
            numbers[identity[1:]] = 1
    return restored


def same_place_m(settings: Settings) -> float:
    """How far from its planned place a beacon may hang and be known by that place."""
    return max(settings.spacing / 2, _LEAST_LEEWAY_M)


def _unclaimed(issues: Issues, beacons: Sequence[Beacon]) -> dict[Identity, Holder]:
    """The beacons of the record whose id and numbers none of ``beacons`` has."""
    ids, numbers = {b.id for b in beacons}, {(b.major, b.minor) for b in beacons}
    return {i: h for i, h in issues.items() if h and h.id not in ids and i[1:] not in numbers}


def _restored_nearby(
    building: Building,
    settings: Settings,
    beacons: Sequence[Beacon],
    free: dict[Identity, Holder],
    shared: str,
) -> dict[Beacon, Beacon]:
    """Give beacons that hang a little off the plan the identity of that place, nearest first."""
    pairs, most_m = [], same_place_m(settings)
    for beacon in beacons:
        own = beacon.uuid or shared, building.levels[beacon.level].name
        first, floor = settings.first_major, building.floor_number(beacon.level)
        for identity, holder in free.items():
            if (identity.uuid, holder.level_name) != own:
                continue
            off_m = math.dist((beacon.x, beacon.y), (holder.x, holder.y))
            usual = identity.major if first is None else first + floor
            if off_m <= most_m and _agrees(beacon, identity, usual):
                pairs.append((off_m, identity, beacon))
    restored, taken = {}, set()
    for _, identity, beacon in sorted(pairs, key=lambda pair: pair[:2]):
        if beacon not in restored and identity not in taken:
            name = beacon.id or free[identity].id
            restored[beacon] = replace(beacon, id=name, major=identity.major, minor=identity.minor)
            taken.add(identity)
    return restored


def _place(level_name: str, x: float, y: float) -> tuple[str, float, float]:
    """A place, to the centimetre that the record has."""
    return level_name, round(x, 2), round(y, 2)


def _agrees(beacon: Beacon, identity: Identity, usual_major: int) -> bool:
    """Whether an identity has the part that a beacon states; if it states none, the usual major."""
    if beacon.minor is not None:
        return identity.minor == beacon.minor
    return identity.major == (usual_major if beacon.major is None else beacon.major)


def _last_numbers(beacons: Iterable[Beacon], issues: Issues, first: int) -> Counter[int]:
    """The highest running number that each floor has had."""
    names = [each.id for each in (*beacons, *issues.values()) if each]
    retired = [(i.major - first, i.minor) for i, holder in issues.items() if not holder]
    last: Counter[int] = Counter()
    for floor, number in (*filter(None, map(_floor_and_number, names)), *retired):
        last[floor] = max(last[floor], number)
    return last


def identity_of(beacon: Beacon) -> Identity:
    """The identity of a beacon that has all of one."""
    assert beacon.major is not None and beacon.minor is not None
    return Identity(beacon.uuid, beacon.major, beacon.minor)


def perhaps_issued(
    building: Building, settings: Settings, listed: Sequence[Beacon], issues: Issues
) -> Issues:
    """For a list that no record knows: a retired number for each floor, above any it may have had.

    A list shows the gaps between its numbers, but not what was taken down after its highest.
    """
    shared, first = shared_uuid(building, settings, listed), first_major(settings, listed)
    whole = [replace(b, uuid=b.uuid or shared) for b in listed if None not in (b.major, b.minor)]
    identities = [identity_of(beacon) for beacon in whole if beacon.uuid == shared]
    if any(identity in issues for identity in identities):
        return {}
    is_ours = any(_floor_and_number(beacon.id) for beacon in whole)
    marks: Issues = {}
    for level in range(len(building.levels)):
        major = first + building.floor_number(level)
        minors = [identity.minor for identity in identities if identity.major == major]
        mark = (max(minors, default=0) // _UNRECORDED_BLOCK + 1) * _UNRECORDED_BLOCK
        if (is_ours or minors) and max(major, mark) <= HIGHEST_NUMBER:
            marks[Identity(shared, major, mark)] = None
    return marks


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
    shared = shared_uuid(building, settings, existing)
    is_foreign = settings.uuid or uuid.UUID(shared).version != 5
    is_usual = settings.first_major is None and first_major(settings, existing) == 1
    if is_foreign and is_usual and any(beacon.major is None for beacon in named):
        yield Notice(
            "uuid_shared",
            f"New beacons have the UUID {shared} and majors from 1. If another building has that "
            "UUID, a phone would confuse the two",
            advice="give each its own --first-major.",
        )


def shared_uuid(building: Building, settings: Settings, existing: Sequence[Beacon]) -> str:
    """The UUID for beacons that have none: as set, else as in use, else the building's own."""
    in_use = Counter(beacon.uuid for beacon in existing if beacon.uuid).most_common(1)
    return settings.uuid or (in_use[0][0] if in_use else uuid_for(building.identity))


def uuid_for(identity: str) -> str:
    """An iBeacon UUID that is always the same for the same text."""
    return str(uuid.uuid5(_NAMESPACE, identity.encode(errors="replace").decode()))


def _floor_and_number(name: str) -> tuple[int, int] | None:
    """The two parts of an id of ours, such as B1-007."""
    ours = re.fullmatch(r"B(\d{1,4})-(\d{1,5})", name)
    return (int(ours[1]), int(ours[2])) if ours else None


def _room_by_room(beacons: Sequence[Beacon]) -> list[Beacon]:
    """Level by level, and within a level from west to east."""
    corner: dict[tuple[int, str, str], tuple[float, float]] = {}
    for b in sorted(beacons, key=lambda b: (round(b.x), b.y)):
        corner.setdefault((b.level, b.container_id, b.room), (round(b.x), b.y))
    return sorted(
        beacons, key=lambda b: (b.level, corner[b.level, b.container_id, b.room], b.x, b.y)
    )
