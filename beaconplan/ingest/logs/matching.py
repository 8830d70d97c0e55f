"""Tell which beacon of a list each transmitter of a log is, and which are somebody else's."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.logs.rows import Transmitter
from beaconplan.model.coverage import Longs
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon

UNKNOWN = -1
_SAME_PLACE_M, _NAMED_AT_MOST = 0.5, 4
_MAC = re.compile(r"[\da-f]{12}")
_MAKER_DIGITS = 6
"""The first so many digits of an address tell who made the device."""


def match(transmitters: Sequence[Transmitter], beacons: Sequence[Beacon]) -> Longs:
    """For each transmitter, the index of the one beacon that it is; else `UNKNOWN`.

    UUID, major and minor decide, and where several beacons share them, the MAC address. A
    transmitter without them is found by its address, its name, or else its place.
    """
    by_key: dict[object, list[int]] = defaultdict(list)
    for index, beacon in enumerate(beacons):
        for key in {_key(beacon.id), _key(beacon.mac), (beacon.major, beacon.minor)}:
            by_key[key] += [] if key in ("", (None, None)) else [index]
    found = [_beacon_of(each, beacons, by_key) for each in transmitters]
    heard_by_address = {
        index
        for each, index in zip(transmitters, found, strict=True)
        if index != UNKNOWN and each.mac and _key(each.mac) == _key(beacons[index].mac)
    }
    own_uuid = _commonest_uuid(transmitters, found)
    for row, (each, index) in enumerate(zip(transmitters, found, strict=True)):
        if index == UNKNOWN or (each.mac and _key(each.mac) == _key(beacons[index].mac)):
            continue
        # A double of a beacon that is heard itself; or a neighbour's, where the list has no UUID.
        is_double = each.mac and index in heard_by_address
        is_by_numbers = _key(each.name) != _key(beacons[index].id) or not each.name
        if is_double or (is_by_numbers and not beacons[index].uuid and each.uuid not in own_uuid):
            found[row] = UNKNOWN
    return np.array(found, np.int64)


def _beacon_of(
    heard: Transmitter, beacons: Sequence[Beacon], by_key: dict[object, list[int]]
) -> int:
    numbers = _numbers(heard)

    def agrees(index: int) -> bool:
        own = beacons[index]
        stated = zip((heard.major, heard.minor), (own.major, own.minor), strict=True)
        is_same = all(None in pair or pair[0] == pair[1] for pair in stated)
        return is_same and (not heard.uuid or own.uuid in (heard.uuid, ""))

    keys = [_key(heard.mac), _key(heard.name), numbers, (None, heard.minor)]
    for key in keys:
        if len(own := [index for index in by_key.get(key, ()) if agrees(index)]) == 1:
            return own[0]
    if heard.xyz and not (heard.name or heard.mac or heard.minor is not None):
        away_m = [math.dist(heard.xyz, (b.x, b.y, b.z)) for b in beacons]
        return int(np.argmin(away_m)) if min(away_m, default=math.inf) < _SAME_PLACE_M else UNKNOWN
    return UNKNOWN


def _numbers(heard: Transmitter) -> tuple[int | None, int | None]:
    """The major and the minor, which a name such as ``1/17`` may stand for."""
    pair = re.fullmatch(r"(\d+)\s*[-/:.]\s*(\d+)", heard.name)
    is_in_name = pair and heard.major is None and heard.minor is None
    return (int(pair[1]), int(pair[2])) if pair and is_in_name else (heard.major, heard.minor)


def _commonest_uuid(transmitters: Sequence[Transmitter], found: Sequence[int]) -> set[str]:
    """The UUID under which the most beacons were found, and none."""
    under = defaultdict(set)
    for each, index in zip(transmitters, found, strict=True):
        if each.uuid and index != UNKNOWN:
            under[each.uuid].add(index)
    return {"", max(under, key=lambda uuid: len(under[uuid]), default="")}


def doubles(
    transmitters: Sequence[Transmitter], found: Longs, beacons: Sequence[Beacon]
) -> Iterator[Notice]:
    """Warn of beacons that were heard from several addresses, unless most change theirs."""
    addresses: dict[int, set[str]] = defaultdict(set)
    for each, index in zip(transmitters, found.tolist(), strict=True):
        if each.mac and index != UNKNOWN:
            addresses[index].add(each.mac.upper())
    shared = {index: own for index, own in addresses.items() if len(own) > 1}
    for index, own in shared.items() if len(shared) < len(addresses) / 2 else ():
        beacon = beacons[index]
        yield Notice(
            "id_repeated",
            f"{len(own)} devices send as {beacon.id or f'{beacon.major}/{beacon.minor}'}, and were "
            f"taken for one: {', '.join(sorted(own)[:_NAMED_AT_MOST])}.",
            advice="Program each with its own identity.",
        )


def beacons_among(transmitters: Sequence[Transmitter]) -> tuple[list[Beacon], Longs]:
    """Where there is no list: a beacon for each device that was heard, and each transmitter's."""
    numbers: dict[object, int] = {}
    beacons: list[Beacon] = []
    found = []
    for each in transmitters:
        identity = (each.uuid, each.major, each.minor) if each.minor is not None else None
        key = _key(each.mac) or identity or _key(each.name), identity, each.xyz
        found.append(numbers.setdefault(key, len(numbers)) if each.is_named else UNKNOWN)
        if found[-1] == len(beacons):
            x, y, z = each.xyz or (0, 0, 0)
            beacon = Beacon(each.name, 0, "", x, y, z, 0, uuid=each.uuid, mac=each.mac)
            beacons.append(replace(beacon, major=each.major, minor=each.minor))
    return beacons, np.array(found, np.int64)


def label(heard: Transmitter, own_uuids: set[str]) -> str:
    """What to call a transmitter that is not in the list."""
    if heard.minor is None:
        return heard.mac or heard.name or str(heard.xyz)
    numbers = "/".join(str(number) for number in (heard.major, heard.minor) if number is not None)
    named = f"{heard.uuid} {numbers}" if heard.uuid not in {"", *own_uuids} else numbers
    return f"{named} ({heard.mac})" if heard.mac else named


def family(heard: Transmitter) -> str:
    """What the beacons of one installation have in common: their UUID, major or maker.

    A bare name tells nothing, so among beacons that are known by name it may be one of them.
    """
    major, minor = _numbers(heard)
    if minor is not None:
        return heard.uuid or f"major {major}"
    if _MAC.fullmatch(address := _key(heard.mac or heard.name)):
        return f"maker {address[:_MAKER_DIGITS]}"
    return "named"


def _key(name: str) -> str:
    """A name in any case; a MAC address with any separators, or none."""
    digits = re.sub(r"[:.\s-]", "", name.lower())
    return digits if _MAC.fullmatch(digits) else same_name(name)
