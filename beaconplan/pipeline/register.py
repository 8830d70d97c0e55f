"""The steps that follow beacons from plan to plan: move, name, and enter in the record."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
import shapely

from beaconplan.grid.mounting.beacons import hang_beacons, left_to_plan, pixels_of_beacons
from beaconplan.grid.mounting.rule_book import RuleBook
from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import Building
from beaconplan.model.identities import identify, identity_of, perhaps_issued, shared_uuid
from beaconplan.model.nearest_rooms import NearestRooms
from beaconplan.model.notices import Notice
from beaconplan.model.placement import Breach
from beaconplan.model.plan import AnyPlan, Beacon, Change, Plan
from beaconplan.model.record_warnings import in_short, missing_warning, record_warnings
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.model.settings.issued import Holder, Identity, Issues, as_table, from_table

log = logging.getLogger(__name__)

FARTHEST_MOVE_M = 5.0
"""A beacon that finds no place this near is taken down, and the search adds what is missing."""
_REMOUNT_M, _BREACH_M = 1.0, 3.0
"""A place counts as this much farther if it needs another mounting, and for each rule it breaks."""
_MOST_TRIED = 300
_SAME_PLACE_M = 0.1
_where = attrgetter("level", "x", "y")
_NAMING = ("id", "uuid", "major", "minor")


def out_of_walls(
    building: Building,
    requirements: Requirements,
    grids: Sequence[Grid],
    settings: Settings,
    book: RuleBook | None = None,
) -> Requirements:
    """Move each kept beacon that a wall has been built over to a good place near it."""
    if not settings.keep:
        return requirements
    hanging, changes = list(requirements.beacons), []
    counted = {b for grid in grids for b in pixels_of_beacons(grid, building, hanging)}
    buried = {b: kind for b in hanging if b not in counted and (kind := _built_over(building, b))}
    standing = [beacon for beacon in hanging if beacon not in buried]
    for beacon, kind in buried.items():
        if places := [each for grid in grids for each in _near(beacon, grid, standing, settings)]:
            place = _best(beacon, places, book)
            where = ("room", "x", "y", "z", "height", "container_id", "mounting")
            moved = replace(beacon, **{key: getattr(place, key) for key in where})
            standing.append(moved)
            hanging[hanging.index(beacon)] = moved
            changes.append(Change("move", moved, beacon, f"A {kind} stands where it hangs"))
        else:
            hanging.remove(beacon)
            why = f"A {kind} stands where it hangs, and no place near it is free"
            changes.append(Change("remove", beacon, why=why))
    return replace(requirements, beacons=tuple(hanging), changes=tuple(changes))


def _built_over(building: Building, beacon: Beacon) -> str:
    """The kind of the obstacle that a beacon is in; empty if it is in none."""
    obstacles = building.levels[beacon.level].obstacles
    around = (o.kind for o in obstacles if shapely.intersects_xy(o.shape, beacon.x, beacon.y))
    return next(around, "").replace("_", " ")


def _near(
    beacon: Beacon, grid: Grid, standing: Sequence[Beacon], settings: Settings
) -> list[Beacon]:
    """Beacons at the spots within reach that keep the spacing, most of them at the nearest."""
    if beacon.level not in grid.level_indices:
        return []
    level = grid.level_indices.index(beacon.level)
    allowed = left_to_plan(grid, standing, np.zeros_like(grid.demand), settings).mountable[level]
    pixels = (np.flatnonzero(allowed) + level * allowed.size).astype(np.int32)
    away_m = np.linalg.norm(grid.locate(pixels)[1] - (beacon.x, beacon.y), axis=1)
    pixels, away_m = pixels[away_m <= FARTHEST_MOVE_M], away_m[away_m <= FARTHEST_MOVE_M]
    if not (is_hard := grid.last_resort.flat[pixels]).all():
        pixels, away_m = pixels[~is_hard], away_m[~is_hard]
    ranks = np.geomspace(1, max(1, len(pixels)), _MOST_TRIED).round().astype(int) - 1
    tried = pixels[np.argsort(away_m, kind="stable")][np.unique(ranks[ranks < len(pixels)])]
    return hang_beacons(grid, tried, settings)


def _best(beacon: Beacon, places: Sequence[Beacon], book: RuleBook | None) -> Beacon:
    """The nearest place, unless one a little farther keeps the mounting or breaks fewer rules."""
    cost_m = np.array([_apart_m(place, beacon) for place in places])
    cost_m[[(p.mounting == "wall") != (beacon.mounting == "wall") for p in places]] += _REMOUNT_M
    if book:
        breaks = book.standing(places, are_given=False).breaks
        cost_m += _BREACH_M * np.sum([breaks[breach] for breach in Breach], axis=0)
    return places[int(cost_m.argmin())]


def _apart_m(one: Beacon, other: Beacon | Holder) -> float:
    return math.dist((one.x, one.y), (other.x, other.y))


def named(
    building: Building, settings: Settings, requirements: Requirements, new: Sequence[Beacon]
) -> dict[Beacon, Beacon]:
    """Map the listed beacons, the new ones and those to be taken down to copies with identities."""
    listed, issues = _listed(requirements), _recorded(settings, requirements)
    if settings.keep and requirements.issued is not None:
        if unknown := perhaps_issued(building, settings, listed, issues):
            log.info("No record knows the kept beacons: new minors begin well above theirs")
        issues |= unknown
    everyone = identify(building, settings, listed, new, issues)
    going = {change.beacon for change in requirements.changes if change.action == "remove"}
    moved = {change.before: change.beacon for change in requirements.changes if change.before}
    staying = ((moved.get(b, b), copy) for b, copy in everyone.items() if b not in going)
    return {beacon: _named_as(beacon, copy) for beacon, copy in staying}


def _named_as(beacon: Beacon, other: Beacon) -> Beacon:
    return replace(beacon, **{key: getattr(other, key) for key in _NAMING})


def _listed(requirements: Requirements) -> list[Beacon]:
    """All the beacons of the list where they hang, also those that are to be taken down."""
    was = {change.beacon: change.before for change in requirements.changes if change.before}
    going = (change.beacon for change in requirements.changes if change.action == "remove")
    return [*(was.get(beacon, beacon) for beacon in requirements.beacons), *going]


def _recorded(settings: Settings, requirements: Requirements) -> Issues:
    """What the settings have on record, and the files beside the list of beacons."""
    return from_table(settings.issued) | (requirements.issued or {})


def entered(plan: AnyPlan, requirements: Requirements) -> AnyPlan:
    """The plan with its identities in the record of its settings, and with ``keep`` its changes."""
    building, settings = plan.building, plan.settings
    listed, before = _listed(requirements), _recorded(settings, requirements)
    issues = dict(before)
    if requirements.issued is not None:
        issues |= perhaps_issued(building, settings, listed, before)
    now: Issues = {
        identity_of(b): Holder(b.id, b.x, b.y, b.height, building.levels[b.level].name)
        for b in plan.beacons
    }
    # A check may be of a part of the beacons, so only a plan retires those that it lacks.
    levels = {level.name for level in building.levels} if plan.solver else set()
    gone = {i: h for i, h in before.items() if h and h.level_name in levels and i not in now}
    is_keeping = bool(plan.solver and settings.keep)
    missing = list(_missing(plan, requirements, gone)) if is_keeping else []
    changes = tuple(_changes(plan, requirements, before, missing)) if is_keeping else ()
    for beacon in (change.beacon for change in changes if change.action == "remove"):
        if beacon.major is not None and beacon.minor is not None:
            own = beacon.uuid or shared_uuid(building, settings, listed)
            issues[Identity(own, beacon.major, beacon.minor)] = None
    warnings = [*_move_warnings(requirements, changes), *missing_warning(plan, missing)]
    warnings += _against_record(plan, requirements)
    table = as_table(issues | dict.fromkeys(gone) | now)
    return replace(
        plan,
        settings=settings.model_copy(update={"issued": table}),
        changes=changes,
        warnings=(*plan.warnings, *warnings),
    )


def _against_record(plan: Plan, requirements: Requirements) -> Iterator[Notice]:
    """The warnings about the listed beacons that stay, each set against the record as it hangs."""
    record = _recorded(plan.settings, requirements)
    if not any(record.values()):
        return
    copies = named(plan.building, plan.settings, requirements, [])
    hanging = zip(_listed(requirements), requirements.beacons, strict=False)
    listed = {was: _named_as(was, copies[beacon]) for was, beacon in hanging if was.existing}
    # The summary of an early release gives no places, and so cannot tell what is retired.
    records = from_table(plan.settings.issued), requirements.issued or {}
    retired = {i for each in records if any(each.values()) for i in each if not each[i]}
    yield from record_warnings(plan, listed, record, retired)


def _changes(
    plan: Plan,
    requirements: Requirements,
    before: Issues,
    missing: Sequence[Beacon],
) -> Iterator[Change]:
    """What to do about each beacon of the plan, and then about those that it no longer has."""
    moves = {_where(c.beacon): c for c in requirements.changes if c.action == "move"}
    for beacon in plan.beacons:
        if (move := moves.get(_where(beacon))) and move.before:
            yield Change("move", beacon, _named_as(move.before, beacon), move.why)
        elif not beacon.existing:
            yield Change("add", beacon, why=beacon.reason)
        else:
            holder = before.get(identity_of(beacon))
            off_m = _apart_m(beacon, holder) if holder else 0.0
            what = "its identity" if holder and holder.id != beacon.id else "it"
            why = f"It is listed {off_m:.1f} m from where the earlier plan has {what}"
            yield Change("keep", beacon, why=why if off_m > _SAME_PLACE_M else "")
    yield from (change for change in requirements.changes if change.action == "remove")
    why = "The earlier plan has it, and the list does not: take it down if it still hangs"
    yield from (Change("remove", beacon, why=why) for beacon in missing)


def _missing(
    plan: Plan, requirements: Requirements, gone: dict[Identity, Holder]
) -> Iterator[Beacon]:
    """The beacons that the record has, and the list does not."""
    # A beacon that is still there under its id has only been programmed anew.
    ids = {beacon.id for beacon in (*plan.beacons, *_listed(requirements))}
    uuids, rooms = {beacon.uuid for beacon in plan.beacons}, NearestRooms(plan.building)
    for identity, holder in sorted(gone.items()):
        if identity.uuid in uuids and holder.id not in ids:
            yield _as_it_hung(plan.building, rooms, identity, holder)


def _as_it_hung(
    building: Building, rooms: NearestRooms, identity: Identity, holder: Holder
) -> Beacon:
    """A beacon that only the record knows. That does not say how it is mounted."""
    level = [each.name for each in building.levels].index(holder.level_name)
    room = rooms.on(level, (holder.x, holder.y))
    place = holder.x, holder.y, round(room.floor_m + holder.height, 4), holder.height
    beacon = Beacon(holder.id, level, room.name, *place, room.source_id, "", existing=True)
    return replace(beacon, **identity._asdict())


def _move_warnings(requirements: Requirements, changes: Sequence[Change]) -> Iterator[Notice]:
    """A warning that the plan holds only once the beacons in walls have been dealt with."""
    tasks = [
        f"move {c.beacon.id} by {_apart_m(c.beacon, c.before):.1f} m" for c in changes if c.before
    ]
    tasks += [
        f"remove {c.beacon.id or f'the one at {c.beacon.x:.1f}, {c.beacon.y:.1f}'}"
        for c in requirements.changes
        if c.action == "remove"
    ]
    if tasks:
        yield Notice(
            "beacon_to_move",
            "Walls stand where kept beacons hang. The plan counts on the installer to "
            f"{in_short(tasks)}.",
        )
