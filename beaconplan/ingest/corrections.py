"""Apply the settings' corrections to a building, whatever it was read from."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from beaconplan.ingest.common.words import same_name
from beaconplan.model.building import NO_FLOOR, Building, LeftOut, Level, Obstacle, Room
from beaconplan.model.notices import Notice
from beaconplan.model.settings.tables import Correction
from beaconplan.model.shapes import areal, grown, polygons, rectangle_sides, union

NEAR_M = 0.15
"""How far from a wall a correction's point may be."""
_DRAWN_M = 0.1
_REASON = "corrected in the settings"


def corrected(building: Building, corrections: Sequence[Correction]) -> Building:
    """Make the corrections in order, and warn of those that match nothing."""
    if not corrections:
        return building
    levels, left_out, unused = list(building.levels), list(building.left_out), []
    skipped = {same_name(storey.name) for storey in building.skipped}
    for number, correction in enumerate(corrections, 1):
        asked = same_name(correction.level or "")
        is_used = asked in skipped
        for index, level in enumerate(levels):
            if correction.level is not None and asked != same_name(level.name):
                continue
            if correction.kind == "floor":
                levels[index], left_out = _with_floor(level, index, correction, left_out)
            elif correction.kind == "wall":
                levels[index] = _with_wall(level, correction, f"drawn-{number}")
            elif found := _meant(level, correction):
                levels[index] = _changed(level, found, correction)
            is_used |= levels[index] is not level
        unused += [] if is_used else [f"{number} ({correction.in_words})"]
    warnings = building.warnings
    if unused:
        text = (
            f"These corrections match nothing in {building.name}, which may have changed: "
            f"{'; '.join(unused)}."
        )
        warnings += (Notice("correction_unused", text),)
    found_m2 = building.found_m2
    if found_m2 is not None:
        found_m2 = sum(x.floor_area_m2 for x in levels) + sum(area.shape.area for area in left_out)
    building = replace(building, levels=tuple(levels), left_out=tuple(left_out))
    return replace(building, warnings=warnings, found_m2=found_m2)


def _meant(level: Level, correction: Correction) -> list[Obstacle]:
    if correction.id:
        return [each for each in level.obstacles if each.source_id == correction.id]
    if correction.type:
        name = same_name(correction.type)
        return [each for each in level.obstacles if same_name(each.type_name) == name]
    point = shapely.Point(correction.at)
    near = [each for each in level.obstacles if each.shape.dwithin(point, NEAR_M)]
    return sorted(near, key=lambda each: (each.shape.distance(point), each.shape.area))[:1]


def _changed(level: Level, found: Sequence[Obstacle], correction: Correction) -> Level:
    if correction.material:
        change = {"material": correction.material, "reason": _REASON, "guessed": False}
        obstacles = (replace(o, **change) if o in found else o for o in level.obstacles)  # type: ignore[arg-type]
        return replace(level, obstacles=tuple(obstacles))
    kept, rooms = tuple(o for o in level.obstacles if o not in found), list(level.rooms)
    for gone in found:
        # The floor under a wall that stood between floors goes to the room that it lined most.
        reach_m = rectangle_sides(gone.shape)[0] / 2 + 0.03
        around = grown(gone.shape, reach_m)
        near = [i for i, room in enumerate(rooms) if room.shape.intersects(around)]
        others = [o.shape for o in kept if o.shape.intersects(around)]
        floors = [rooms[i].shape for i in near]
        beside = union([*(floor.intersection(grown(around, 1)) for floor in floors), *others])
        between = grown(grown(beside, reach_m), -reach_m + 0.02)
        freed = areal(gone.shape.intersection(between).difference(union([*others, *floors])))
        if near and freed.area > 0.3 * gone.shape.area:
            most = max(near, key=lambda i: rooms[i].shape.intersection(around).area)
            rooms[most] = replace(rooms[most], shape=union([rooms[most].shape, freed]))
    return replace(level, obstacles=kept, rooms=tuple(rooms))


def _with_wall(level: Level, correction: Correction, source_id: str) -> Level:
    assert correction.material
    line = shapely.LineString(correction.points)
    shape = line.buffer(
        (correction.thickness or _DRAWN_M) / 2, cap_style="square", join_style="mitre"
    )
    if not any(room.shape.dwithin(shape, 1.0) for room in level.rooms):
        return level
    rooms = (
        replace(room, shape=areal(room.shape.difference(shape)))
        if room.shape.intersects(shape)
        else room
        for room in level.rooms
    )
    wall = Obstacle(shape, correction.material, "wall", "drawn wall", source_id, _REASON)
    left = tuple(room for room in rooms if not room.shape.is_empty)
    return replace(level, obstacles=(*level.obstacles, wall), rooms=left) if left else level


def _with_floor(
    level: Level, index: int, correction: Correction, left_out: list[LeftOut]
) -> tuple[Level, list[LeftOut]]:
    """Add the floor within an outline, or else the space that was left out at a point."""
    own = [a for a in left_out if a.level == index and a.on_level and a.reason not in NO_FLOOR]
    name, shape = "Added floor", areal(shapely.make_valid(shapely.Polygon(correction.points)))
    if correction.at:
        point = shapely.Point(correction.at)
        spaces = [
            (a.name, part) for a in own for part in polygons(a.shape) if part.intersects(point)
        ]
        name, shape = (spaces[0][0] or name, spaces[0][1]) if spaces else (name, shape)
    shape = areal(shape.difference(level.built), 0.05)
    if shape.is_empty:
        return level, left_out
    like = min(level.rooms, key=lambda room: room.shape.distance(shape))
    source_id = "" if like.source_id.startswith("#") else f"added-{len(level.rooms)}"
    room = Room(shape, name, like.floor_m, like.ceiling_m, source_id)
    rest = (
        replace(a, shape=areal(a.shape.difference(shape), 1e-3)) if a in own else a
        for a in left_out
    )
    return replace(level, rooms=(*level.rooms, room)), [a for a in rest if not a.shape.is_empty]
