"""The warnings of a plan: where it falls short, and what would mend it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import shapely

from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.signal import range_through_m
from beaconplan.model.building import Building, Level, Room, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Gap, ShortRoom
from beaconplan.model.power import threshold_for_dbm
from beaconplan.model.setting_table import option_of
from beaconplan.model.settings import Settings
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
            keys: tuple[str, ...] = ("keep",)
        elif settings.is_partial:
            keys = ("max_beacons" if settings.max_beacons else "coverage",)
            remedy = f"Raise or drop {option_of(keys[0])}."
        else:
            area = shapely.GeometryCollection([gap.shape for gap in room_gaps])
            barred = [z.shape for z in zones if z.kind == "no-mount" and z.level == index]
            remedy, keys = _remedy(
                building.levels[index], area, barred, settings, by_count=by_count
            )
        yield ShortRoom(index, room, sum(gap.shape.area for gap in room_gaps), what, remedy, keys)


def shortfalls(building: Building, short: Sequence[ShortRoom]) -> Iterator[Notice]:
    """Warn of each room that falls short, the largest first."""
    for room in sorted(short, key=lambda room: -room.area_m2):
        level = building.levels[room.level]
        place = f"{room.room!r} on {level.name!r}" if room.room else repr(level.name)
        text = f"{room.area_m2:.2f} m² of {place} {room.what}."
        yield Notice("shortfall", text, advice=room.remedy, mended_by=room.mended_by)


def unchecked_rooms(rooms: Sequence[Room], settings: Settings) -> Iterator[Notice]:
    """Warn of the rooms that are too small to have a pixel."""
    if names := ", ".join(repr(room.name or "unnamed") for room in rooms):
        yield Notice(
            "pixel_too_coarse",
            f"At --pixel {settings.pixel:g}, {len(rooms)} rooms have no free pixel, so their "
            f"coverage was not checked: {names}.",
            advice="Use a smaller --pixel.",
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


def stronger_beacons(settings: Settings) -> tuple[str, str]:
    """The setting that the beacons' power comes from, and the advice to raise it."""
    if settings.product.tx_power_dbm is None or "power_dbm" in settings.model_fields_set:
        return "power_dbm", "use stronger beacons (--power-dbm)"
    return "product", "raise tx_power_dbm in [product]"


def _remedy(
    level: Level, area: Shape, barred: list[Shape], settings: Settings, *, by_count: bool
) -> tuple[str, tuple[str, ...]]:
    """Say why no beacon can serve an area, and which settings might change that."""
    shapely.prepare(area)
    near = shapely.dwithin(area, [obstacle.shape for obstacle in level.obstacles], _NEARBY_M)
    materials = {o.material for o, is_near in zip(level.obstacles, near, strict=True) if is_near}
    is_unmountable = settings.mount == "ceiling" and area.dwithin(level.no_mount, _OVERHEAD_M)
    is_weak = threshold_for_dbm(settings.measured_power_dbm) < settings.threshold_dbm
    power_key, stronger = stronger_beacons(settings)
    remedies = (
        ("time_limit", "raise --time-limit", settings.time_limit),
        ("zone", "shrink the no-mount zone", shapely.dwithin(area, barred, _NEARBY_M).any()),
        ("mount", "allow --mount both", settings.mount == "wall" or is_unmountable),
        ("spacing", f"lower --spacing (now {settings.spacing:g} m)", settings.spacing),
        ("candidates", "offer more --candidates", settings.candidates),
        ("keep", "move a kept beacon", settings.keep),
        ("same_floor", "drop --same-floor", settings.same_floor),
        ("min_beacons", "lower --min-beacons", by_count),
        ("max_hdop", "raise --max-hdop", not by_count),
        ("threshold_dbm", "count fainter signals (--threshold-dbm)", is_weak),
        (power_key, f"or {stronger}", True),
    )
    ways = {key: words for key, words, applies in remedies if applies}
    cause = "No further beacon fits within reach"
    if materials:
        reach_m, worst = min((range_through_m(name, settings), name) for name in materials)
        cause += f" (through the {worst.replace('_', ' ')} nearby, {reach_m:.1f} m)"
    return f"{cause}: {', '.join(ways.values())}.", tuple(ways)
