"""Tell what a room is for: from its category, else its name, else its place among the others."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from beaconplan.ingest.common.words import meanings
from beaconplan.model.building import Level, Room
from beaconplan.model.transitions import RoomUse, TransitionKind

LARGEST_CAR_M2 = 15.0
"""A room that is named for a lift is its car or shaft up to this size, and else its lobby."""
_MANY_DOORS, _MANY_NEIGHBOURS = 5, 10
"""A room with so many doors, or with so many rooms beside it, is a corridor or a hall."""
_AT_DOOR_M, _THROUGH_WALL_M = 0.1, 0.5


def words_of(room: Room) -> frozenset[str]:
    """The lists under ``[use]`` in words.toml that a room belongs to."""
    by_category, by_name = use_words(room.type_name), use_words(room.name)
    # A shop may be called "The Staircase"; and a map's "walkway" may be the "Lift lobby".
    return by_category if by_category - {"circulation"} else by_category | by_name


@lru_cache(maxsize=20_000)
def use_words(name: str) -> frozenset[str]:
    """What a name says of a room, less what it only mentions, as "Lift motor room" does a lift."""
    said = meanings("use", name) - {"other", "way"}
    for word in ("toilet", "shop"):
        if word in said:
            return frozenset({word})
    if "store" in said:
        return frozenset()
    return frozenset({"plant"}) if "plant" in said else said


def is_car(room: Room) -> bool:
    """Whether a room is the inside of a lift."""
    return words_of(room) == {"lift"} and room.shape.area <= LARGEST_CAR_M2


def transition_kinds(room: Room) -> list[TransitionKind]:
    """Which of a stair, a lift lobby and an entrance a room is named as."""
    return [] if is_car(room) else [kind for kind in TransitionKind if kind in words_of(room)]


def room_uses(level: Level) -> list[RoomUse]:
    """The use of each room of a level."""
    return [_use(room, is_hub) for room, is_hub in zip(level.rooms, _hubs(level), strict=True)]


def _use(room: Room, is_hub: bool) -> RoomUse:
    words = words_of(room)
    for use in (RoomUse.TOILET, RoomUse.PLANT, RoomUse.SHOP):
        if use.name.lower() in words:
            return use
    if is_car(room):
        return RoomUse.PLANT
    return RoomUse.CIRCULATION if words or is_hub else RoomUse.OTHER


def _hubs(level: Level) -> Sequence[bool]:
    """For each room, whether it leads to many others."""
    shapes = np.array([room.shape for room in level.rooms], object)
    tree = shapely.STRtree(shapes)
    if doors := [each.shape for each in level.obstacles if each.kind == "door"]:
        rooms, least = tree.query(doors, "dwithin", _AT_DOOR_M)[1], _MANY_DOORS
    else:
        rooms, least = tree.query(shapes, "dwithin", _THROUGH_WALL_M)[1], _MANY_NEIGHBOURS + 1
    return [count >= least for count in np.bincount(rooms, minlength=len(shapes)).tolist()]
