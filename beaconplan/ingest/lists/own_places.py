"""Add the stairs, lifts, entrances and rooms to avoid that ``[rules]`` names to those found."""

from dataclasses import replace

import shapely

from beaconplan.ingest.common.transitions import Finder, ground_levels, with_transitions
from beaconplan.ingest.lists.zones import is_meant, rooms_named
from beaconplan.model.building import Building, Level, Room
from beaconplan.model.notices import Notice
from beaconplan.model.settings.mistakes import nearest
from beaconplan.model.settings.rules import OwnPlace, Rules
from beaconplan.model.transitions import RoomUse, Sign, Transition, TransitionKind

BY_SETTINGS = "the settings"
_KINDS = dict(zip(("stairs", "lifts", "entrances"), TransitionKind, strict=True))
_KEYS = ("avoid", "ignore", *_KINDS)
"""The order in which the lists take effect: ``ignore`` makes exceptions to ``avoid``."""
_NEAR_M = 1.0
"""How far from a transition the place that stands for it may be."""


def with_own_places(building: Building, rules: Rules) -> tuple[Building, list[Notice]]:
    """The building as the user says it is, and a warning for each entry that matches nothing."""
    if _has_own_places(building):
        building = with_transitions(building)
    entries = [(key, place) for key in _KEYS for place in getattr(rules, key)]
    if not entries:
        return building, []
    levels, warnings = list(building.levels), []
    for key, place in entries:
        meant = [i for i, level in enumerate(levels) if is_meant(place.level, i, level)]
        if key == "entrances" and place.at and place.level is None:
            meant = sorted(ground_levels(levels))[-1:] or [0]
        changed = {i: new for i in meant if (new := _changed(levels[i], key, place))}
        levels = [changed.get(index, level) for index, level in enumerate(levels)]
        warnings += [] if changed else [_unused(building, key, place, has_level=bool(meant))]
    return replace(building, levels=tuple(levels)), warnings


def _has_own_places(building: Building) -> bool:
    """Whether it is the building of an earlier plan, with what that plan's rules added."""
    return any(
        any(each.found_by == BY_SETTINGS for each in level.transitions)
        or any(room.use is RoomUse.LISTED for room in level.rooms)
        for level in building.levels
    )


def _changed(level: Level, key: str, place: OwnPlace) -> Level | None:
    """The level under one entry of the list ``key``; None if that matches nothing on it."""
    rooms = rooms_named(level, place.room) if place.room else _rooms_at(level, place)
    if key == "avoid":
        return _with_use(level, rooms, RoomUse.LISTED) if rooms else None
    if key == "ignore":
        return _without(level, place, rooms)
    finder, kind = Finder(level), _KINDS[key]
    if place.at:
        own = finder.at_place(Sign(kind, shapely.Point(place.at), "", BY_SETTINGS))
    else:
        own = [finder.of_room(kind, room, BY_SETTINGS) for room in rooms]
    own = [replace(each, name=place.name or each.name) for each in own]
    others = (x for x in level.transitions if not any(_is_same(x, each) for each in own))
    return replace(level, transitions=(*others, *own)) if own else None


def _rooms_at(level: Level, place: OwnPlace) -> list[Room]:
    return [room for room in level.rooms if room.shape.intersects(shapely.Point(place.at))]


def _with_use(level: Level, rooms: list[Room], use: RoomUse) -> Level:
    return replace(
        level, rooms=tuple(replace(r, use=use) if r in rooms else r for r in level.rooms)
    )


def _without(level: Level, place: OwnPlace, rooms: list[Room]) -> Level | None:
    """The level without the transitions at a place or in the rooms, and with those not avoided."""
    areas = [shapely.Point(place.at).buffer(_NEAR_M)] if place.at else [r.shape for r in rooms]

    def is_there(each: Transition) -> bool:
        return any(area.intersection(each.shape).area > 0 for area in areas)

    kept = tuple(each for each in level.transitions if not is_there(each))
    avoided = [room for room in rooms if room.use.is_avoided]
    if not avoided and kept == level.transitions:
        return None
    return replace(_with_use(level, avoided, RoomUse.OTHER), transitions=kept)


def _is_same(found: Transition, own: Transition) -> bool:
    return found.kind is own.kind and found.shape.intersection(own.shape).area > 0


def _unused(building: Building, key: str, place: OwnPlace, *, has_level: bool) -> Notice:
    what = "nothing that was found" if key == "ignore" else "no floor that is planned"
    if not has_level:
        names = [level.name for level in building.levels]
        what = f"nothing: no level is {place.level!r}{nearest(str(place.level), names)}"
    elif place.room:
        what += nearest(place.room, {r.name for level in building.levels for r in level.rooms})
    entry = f"The place {place.at[0]:.1f}, {place.at[1]:.1f}" if place.at else repr(place.room)
    return Notice("rule_unused", f"{entry} in `{key}` of [rules] matches {what}.")
