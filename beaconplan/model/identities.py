"""Give beacons their ids and iBeacon identities. Those that exist keep theirs."""

import re
import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from beaconplan.model.building import Building
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings

_NAMESPACE = uuid.UUID("0b7c1f52-9d3e-4a86-b1c4-5e2f8a60d9c7")
_HIGHEST_MINOR = 65535


def identify(
    building: Building, settings: Settings, existing: Sequence[Beacon], new: Sequence[Beacon]
) -> dict[Beacon, Beacon]:
    """Each beacon, and the same with all its names; level by level.

    Numbers go on from the highest in use, so that one taken down is not given out again at once.
    """
    in_use = Counter(beacon.uuid for beacon in existing if beacon.uuid).most_common(1)
    shared = settings.uuid or (
        in_use[0][0] if in_use else str(uuid.uuid5(_NAMESPACE, building.identity))
    )
    last: Counter[int] = Counter()
    for beacon in existing:
        if ours := re.fullmatch(r"B(\d+)-(\d{1,5})", beacon.id):
            last[int(ours[1])] = max(last[int(ours[1])], int(ours[2]))
    taken = {(beacon.major, beacon.minor) for beacon in existing}
    named = {}
    for beacon in (*existing, *_room_by_room(new)):
        name, major, minor = beacon.id, beacon.major, beacon.minor
        floor = building.floor_number(beacon.level)
        if not name:
            last[floor] += 1
            name = f"B{floor}-{last[floor]:03d}"
        if major is None or minor is None:
            ours = re.fullmatch(r"B(\d{1,4})-(\d{1,4})", name)
            major, minor = (int(ours[1]) + 1, int(ours[2])) if ours else (floor + 1, 1)
            while (major, minor) in taken:
                minor = minor % _HIGHEST_MINOR + 1
            taken.add((major, minor))
        named[beacon] = replace(
            beacon, id=name, uuid=beacon.uuid or shared, major=major, minor=minor
        )
    return dict(sorted(named.items(), key=lambda pair: pair[1].level))


def _room_by_room(beacons: Sequence[Beacon]) -> list[Beacon]:
    """Level by level, and within a level from west to east."""
    corner: dict[tuple[int, str, str], tuple[float, float]] = {}
    for b in sorted(beacons, key=lambda b: (round(b.x), b.y)):
        corner.setdefault((b.level, b.container_id, b.room), (round(b.x), b.y))
    return sorted(
        beacons, key=lambda b: (b.level, corner[b.level, b.container_id, b.room], b.x, b.y)
    )
