"""The warnings of a plan: where it falls short, and what would mend it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import shapely

from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.signal import range_through_m
from beaconplan.model.building import HIGH_CEILING_M, Building, Level, Room, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Gap, ShortRoom
from beaconplan.model.settings import Settings
from beaconplan.model.settings.mistakes import nearest
from beaconplan.model.shapes import Shape
from beaconplan.runtime.errors import InputError

_NEARBY_M, _OVERHEAD_M = 2.0, 1.0
"""A wall or zone, and a ceiling that takes no beacon, may be the cause of a gap this near."""
_MOST_NAMED = 10


def short_rooms(
    building: Building,
    settings: Settings,
    gaps: Sequence[Gap],
    zones: Sequence[Zone],
    solver: str | None,
) -> Iterator[ShortRoom]:
    """Yield each room that falls short, by the count of beacons or by HDOP, with a remedy."""
    by_room = defaultdict(list)
    for gap in gaps:
        by_room[gap.level, gap.room, gap.heard < gap.wanted].append(gap)
    for (index, room, by_count), room_gaps in by_room.items():
        what = f"has an HDOP above {settings.max_hdop or 0:g}"
        if by_count:
            wanted, least = (
                max(gap.wanted for gap in room_gaps),
                min(gap.heard for gap in room_gaps),
            )
            what = f"hears fewer than {wanted} beacons, as few as {least}"
        if not solver:
            remedy = "`beaconplan plan --keep FILE` adds beacons wherever they fit and help."
        elif settings.is_partial:
            remedy = f"Raise or drop {'--max-beacons' if settings.max_beacons else '--coverage'}."
        else:
            area = shapely.GeometryCollection([gap.shape for gap in room_gaps])
            barred = [z.shape for z in zones if z.kind == "no-mount" and z.level == index]
            remedy = _remedy(building.levels[index], area, barred, settings, by_count=by_count)
        yield ShortRoom(index, room, sum(gap.shape.area for gap in room_gaps), what, remedy)


def advise(
    building: Building,
    settings: Settings,
    beacons: Sequence[Beacon],
    short: Sequence[ShortRoom],
    unchecked: Sequence[Room],
) -> Iterator[Notice]:
    """Warn of each room that falls short, of high beacons, and of rooms that were not checked."""
    for index, room, area_m2, what, remedy in sorted(short, key=lambda room: -room.area_m2):
        level = building.levels[index]
        place = f"{room!r} on {level.name!r}" if room else repr(level.name)
        yield Notice("shortfall", f"{area_m2:.2f} m² of {place} {what}. {remedy}")
    high = [beacon.id for beacon in beacons if beacon.height > HIGH_CEILING_M]
    more = f" and {len(high) - 1} more" if len(high) > 1 else ""
    if high and settings.model == "resistance" and settings.purpose == "minimum":
        yield Notice(
            "high_mount",
            f"More than {HIGH_CEILING_M:g} m above the floor: {high[0]}{more}. The signal model "
            "counts only horizontal distance on a level: hang them lower with --mount-height, "
            "or check them on site.",
        )
    elif settings.purpose != "minimum" and high:
        text = (
            f"More than {HIGH_CEILING_M:g} m above the floor, with no wall or lower ceiling "
            f"near: {high[0]}{more}. --mount-height hangs them on rods."
        )
        yield Notice("high_mount", text)
    if unchecked:
        names = ", ".join(repr(room.name or "unnamed") for room in unchecked)
        yield Notice(
            "pixel_too_coarse",
            f"At --pixel {settings.pixel:g}, {len(unchecked)} rooms have no free pixel, so their "
            f"coverage was not checked: {names}. Use a smaller --pixel.",
        )


def unused_candidates(
    offered: Sequence[Beacon], grids: Sequence[Grid], settings: Settings
) -> Iterator[Notice]:
    """Warn of the candidates where no beacon can go. Having none left is an error."""
    usable = {beacon for grid in grids for beacon in (grid.candidates or {}).values()}
    if not usable and not settings.keep:
        raise InputError(
            f"no place in {settings.candidates} is on the floor: check their x, y and level"
        )
    if unused := [b.id or f"({b.x:g}, {b.y:g})" for b in offered if b not in usable]:
        names = ", ".join(unused[:_MOST_NAMED]) + (" and more" if unused[_MOST_NAMED:] else "")
        yield Notice(
            "candidates_unused",
            f"{len(unused)} candidates are in a wall, off the floor, in a no-mount zone or "
            f"on another's pixel, and were not offered: {names}.",
        )


def unused_settings(building: Building, settings: Settings) -> Iterator[Notice]:
    """Warn of the settings that the user changed but that have no effect on this plan."""
    usual = Settings()
    if settings.model == "resistance":
        keys = ("exponent", "floor_loss", "loss")
        idle = [key for key in keys if getattr(settings, key) != getattr(usual, key)]
    else:
        is_changed = any(settings.resistance[m] != e for m, e in usual.resistance.items())
        idle = ["resistance"] if is_changed else []
    if idle and settings.purpose == "minimum":
        text = (
            f"These have no effect on the plan under --model {settings.model}: {', '.join(idle)}."
        )
        yield Notice("setting_unused", text)
    present = {o.material for level in building.levels for o in level.obstacles}
    for name in sorted(settings.resistance.keys() - usual.resistance.keys() - present):
        text = f"No wall has the class {name!r} of [resistance]{nearest(name, usual.resistance)}."
        yield Notice("setting_unused", text)


def _remedy(
    level: Level, area: Shape, barred: list[Shape], settings: Settings, *, by_count: bool
) -> str:
    """Say why no beacon can serve an area, and which settings might change that."""
    shapely.prepare(area)
    near = shapely.dwithin(area, [obstacle.shape for obstacle in level.obstacles], _NEARBY_M)
    materials = {o.material for o, is_near in zip(level.obstacles, near, strict=True) if is_near}
    remedies = {
        "raise --time-limit": settings.time_limit,
        "shrink the no-mount zone": shapely.dwithin(area, barred, _NEARBY_M).any(),
        "allow --mount both": settings.mount == "wall"
        or (settings.mount == "ceiling" and shapely.dwithin(area, level.no_mount, _OVERHEAD_M)),
        f"lower --spacing (now {settings.spacing:g} m)": settings.spacing,
        "offer more --candidates": settings.candidates,
        "move a kept beacon": settings.keep,
        "drop --same-floor": settings.same_floor,
        "lower --min-beacons" if by_count else "raise --max-hdop": True,
        "or use stronger beacons (--power-dbm)": True,
    }
    cause = "No further beacon fits within reach"
    if materials:
        reach_m, worst = min((range_through_m(name, settings), name) for name in materials)
        cause += f" (through the {worst.replace('_', ' ')} nearby, {reach_m:.1f} m)"
    return f"{cause}: {', '.join(remedy for remedy, applies in remedies.items() if applies)}."
