"""The warnings of a plan: where it falls short, and what would mend it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from beaconplan.building import HIGH_CEILING_M, Building, Level, Room
from beaconplan.grid.signal import range_m
from beaconplan.notices import Notice
from beaconplan.result import Beacon, Gap
from beaconplan.settings import Settings
from beaconplan.shapes import union


def advise(
    building: Building,
    settings: Settings,
    beacons: Sequence[Beacon],
    gaps: Sequence[Gap],
    unchecked: Sequence[Room],
) -> Iterator[Notice]:
    """One warning for each room that falls short, and others on what an installer should know."""
    by_room = defaultdict(list)
    for gap in gaps:
        by_room[gap.level, gap.room].append(gap)
    for (index, room), own in by_room.items():
        level = building.levels[index]
        place = f"{room!r} on {level.name!r}" if room else repr(level.name)
        yield Notice(
            "shortfall",
            f"{sum(gap.shape.area for gap in own):.2f} m² of {place} hears fewer than "
            f"{settings.min_beacons} beacons, as few as {min(gap.heard for gap in own)}. "
            + _remedy(level, own, settings),
        )
    if high := [beacon.id for beacon in beacons if beacon.height > HIGH_CEILING_M]:
        yield Notice(
            "high_mount",
            f"{len(high)} beacons hang more than {HIGH_CEILING_M:g} m above the floor "
            f"({high[0]} to {high[-1]}). The signal model counts only horizontal distance on a "
            "level: hang them lower on a rod, or check them on site.",
        )
    if unchecked:
        names = ", ".join(repr(room.name or "unnamed") for room in unchecked)
        yield Notice(
            "pixel_too_coarse",
            f"At --pixel {settings.pixel:g}, {len(unchecked)} rooms have no free pixel, so their "
            f"coverage was not checked: {names}. Use a smaller --pixel.",
        )


def _remedy(level: Level, gaps: Sequence[Gap], settings: Settings) -> str:
    area = union(gap.shape for gap in gaps)
    near = shapely.dwithin([obstacle.shape for obstacle in level.obstacles], area, 2.0)
    materials = {o.material for o, is_near in zip(level.obstacles, near, strict=True) if is_near}
    mends = [f"lower --spacing (now {settings.spacing:g} m)"] if settings.spacing else []
    if settings.same_floor:
        mends.append("drop --same-floor")
    mends += ["lower --min-beacons", "or use stronger beacons (--power-dbm)"]
    cause = "No further beacon fits within reach"
    if materials:
        worst = max(sorted(materials), key=lambda material: settings.resistance[material])
        reach = range_m(np.array(settings.resistance[worst]), settings)
        cause += f" (through the {worst.replace('_', ' ')} nearby, {reach:.1f} m)"
    if settings.time_limit:
        mends.insert(0, "raise --time-limit")
    return f"{cause}: {', '.join(mends)}."
