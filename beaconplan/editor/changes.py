"""The changes that the page can ask for. Each makes new `Edits`, and none writes a file."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np
import shapely
from pydantic import BaseModel, Field

from beaconplan.editor.history import Edits, Hung
from beaconplan.editor.loading import Loaded
from beaconplan.export.settings_file import storey_tables
from beaconplan.model.identities import identify
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.settings import Settings
from beaconplan.model.settings.merging import Values
from beaconplan.model.settings.values import Place
from beaconplan.runtime.errors import InputError

_SNAP_M = 0.3
_ON_WALL_M = 0.35


class Change(BaseModel):
    """A request of the page. Points are on the sheet that it was last sent."""

    do: str
    sheet_key: str = ""
    """Names the sheet that the page shows."""
    level: Annotated[int, Field(ge=0)] = 0
    points: Annotated[list[Place], Field(max_length=2000)] = []
    ids: list[str] = []
    wall: Annotated[int, Field(ge=0)] = 0
    whole_type: bool = False
    material: str = ""
    thickness: float | None = None
    kind: Literal["skip", "no-mount", "require"] = "skip"
    min_beacons: int | None = None
    pinned: bool = True
    name: Annotated[str, Field(max_length=200)] = ""
    settings: Values = {}


def with_settings(edits: Edits, values: Values, label: str) -> Edits:
    """The edits with some settings changed. A value of None takes a setting out."""
    given = {key: v for key, v in (edits.settings | values).items() if v not in (None, [], {})}
    return replace(edits, settings=Settings(**given).given(), label=label)


def changed(edits: Edits, loaded: Loaded | None, change: Change) -> Edits:
    """The state that a change leads to."""
    if change.do == "settings":
        for key in sorted(change.settings):
            if key not in SETTINGS or not SETTINGS[key].in_editor:
                raise InputError(f"{key} cannot be set in the page: put it in the settings file")
        return with_settings(edits, change.settings, change.name or "Change the settings")
    if change.do not in _CHANGES:
        raise InputError(f"{change.do!r} is no change that the editor knows")
    make, least = _CHANGES[change.do]
    if not loaded or change.level >= len(loaded.building.levels) or len(change.points) < least:
        raise InputError("that does not fit the building as it is now: try again")
    if change.do == "wall" and change.sheet_key != f"{loaded.number}-{change.level}":
        raise InputError("the building has changed meanwhile: choose the wall again")
    points = loaded.frame.off_sheet(np.array(change.points, float).reshape(-1, 2)).round(3)
    local = [tuple(point) for point in points.tolist()]
    return make(edits, loaded, change.model_copy(update={"points": local}))


def _added(edits: Edits, key: str, table: Values, label: str) -> Edits:
    return with_settings(edits, {key: [*edits.settings.get(key, []), table]}, label)


def _level_name(loaded: Loaded, change: Change) -> str:
    return loaded.building.levels[change.level].name


def _wall(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    """Give a wall or its whole type a material, or remove it if none is named."""
    obstacles = loaded.building.levels[change.level].obstacles
    if change.wall >= len(obstacles):
        raise InputError("that wall is no longer there: try again")
    wall = obstacles[change.wall]
    table: Values = {"level": _level_name(loaded, change)}
    if change.whole_type and wall.type_name:
        table = {"type": wall.type_name}
    elif loaded.building.source and wall.source_id and not wall.source_id.startswith("drawn"):
        table["id"] = wall.source_id
    else:  # The numbers of a drawing's walls do not outlast its next export, but their places do.
        table["at"] = np.round(wall.shape.point_on_surface().coords[0], 3).tolist()
    if change.material:
        table |= {"kind": "material", "material": change.material}
        return _added(edits, "correction", table, "Change a material")
    return _added(edits, "correction", table | {"kind": "remove"}, "Delete a wall")


def _draw_wall(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    """Add a wall. An end that stops just short of another wall is carried on to it."""
    level, points = loaded.building.levels[change.level], list(change.points)
    walls = [obstacle.shape for obstacle in level.obstacles]
    for end, before in ((0, 1), (-1, -2)):
        tip, step = points[end], np.subtract(points[end], points[before])
        onward = shapely.LineString([tip, tip + step * _SNAP_M / (np.hypot(*step) or 1)])
        hits = shapely.get_coordinates(shapely.intersection(onward, walls)).round(3).tolist()
        points[end] = min(hits, key=partial(math.dist, tip), default=tip)
    table = {"kind": "wall", "level": level.name, "points": points, "material": change.material}
    return _added(edits, "correction", table | {"thickness": change.thickness}, "Draw a wall")


def _draw_floor(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    table = {"kind": "floor", "level": _level_name(loaded, change), "points": change.points}
    return _added(edits, "correction", table, "Draw a floor")


def _draw_zone(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    table = {"kind": change.kind, "level": _level_name(loaded, change), "points": change.points}
    count = {"min_beacons": change.min_beacons} if change.kind == "require" else {}
    return _added(edits, "zone", table | count, "Draw a zone")


def _room(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    """Leave the room at a point out, or bring it in if it is out."""
    level, point = loaded.building.levels[change.level], shapely.Point(change.points[0])
    where = {"level": level.name, "at": change.points[0]}
    room = next((room for room in level.rooms if room.shape.intersects(point)), None)
    if room is None:
        spaces = (a for a in loaded.building.left_out if a.level == change.level and a.on_level)
        if not any(space.shape.intersects(point) for space in spaces):
            raise InputError("there is no room here: to add one, draw its floor")
        return _added(edits, "correction", where | {"kind": "floor"}, "Bring a room in")
    zones = edits.settings.get("zone", [])
    others = [
        zone
        for zone in zones
        if (zone["kind"], zone.get("level")) != ("skip", level.name)
        or not ("at" in zone and shapely.intersects_xy(room.shape, *zone["at"]))
    ]
    if others != zones:
        return with_settings(edits, {"zone": others}, "Bring a room in")
    return _added(edits, "zone", where | {"kind": "skip"}, "Leave a room out")


def levels_as_tables(edits: Edits, loaded: Loaded) -> list[Values]:
    """A ``[[storey]]`` table for each level, which gives the levels that there are now."""
    given = edits.settings.get("storey", [])
    tables = []
    for index, table in enumerate(storey_tables(loaded.building, given)):
        # Heights that nobody gave must follow when levels are added or put in another order.
        assumed = {"elevation", "slab_thickness"}.difference(given[index] if given else ())
        tables.append({key: v for key, v in table.items() if v is not None and key not in assumed})
    return tables


def _tables_with(edits: Edits, loaded: Loaded, index: int, values: Values) -> Values:
    building = loaded.building
    if building.skipped or not any(level.backdrop for level in building.levels):
        raise InputError("only the levels of drawings and images, read whole, can be changed so")
    tables = levels_as_tables(edits, loaded)
    tables[index] |= values
    is_picked = any("page" in table or "region" in table for table in tables)
    return {"storey": tables} | ({"page": None, "region": None} if is_picked else {})


def _on_level(edits: Edits, name: str, edit: Callable[[Values], Values]) -> Values:
    """The zones and corrections, with those of one level edited."""
    return {
        key: [edit(x) if x.get("level") == name else x for x in edits.settings.get(key, [])]
        for key in ("zone", "correction")
    }


def _rename(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    old, new = _level_name(loaded, change), change.name.strip()
    if not new or new in (level.name for level in loaded.building.levels):
        raise InputError("each level needs a name of its own")
    values = _tables_with(edits, loaded, change.level, {"name": new})
    values |= _on_level(edits, old, lambda table: table | {"level": new})
    beacons = tuple(b._replace(level_name=new) if b.level_name == old else b for b in edits.beacons)
    return with_settings(replace(edits, beacons=beacons), values, "Rename a level")


def _shift(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    """Move a level from one point to another, with its beacons, zones and corrections."""
    building, name = loaded.building, _level_name(loaded, change)
    step = np.subtract(change.points[1], change.points[0])
    values = _tables_with(edits, loaded, change.level, {})
    if building.drawings:
        # The other levels were laid over this one by their walls, and must now stay.
        for table, level in zip(values["storey"], building.levels, strict=True):
            (cos, _, x), (sin, _, y) = building.drawings.origins[level.name].to_local.tolist()
            turn = round(math.degrees(math.atan2(sin, cos)), 6) or None
            table |= {"offset": [round(x, 4), round(y, 4)], "turn": turn}
    elif building.georeference.source not in ("none", "anchor"):
        raise InputError("these images are georeferenced: move them in the GIS that placed them")
    storey = values["storey"][change.level]
    storey["offset"] = (step + storey.get("offset", (0, 0))).round(4).tolist()

    def moved(table: Values) -> Values:
        keys = table.keys() & {"at", "points"}
        return table | {key: (step + table[key]).round(3).tolist() for key in keys}

    dx, dy = step.tolist()
    beacons = tuple(
        b._replace(x=round(b.x + dx, 4), y=round(b.y + dy, 4)) if b.level_name == name else b
        for b in edits.beacons
    )
    values |= _on_level(edits, name, moved)
    return with_settings(replace(edits, beacons=beacons), values, "Shift a level")


def _placed(loaded: Loaded, hung: Hung, change: Change) -> Hung:
    """A beacon at the change's point, pinned. It stays on a wall only if it is put beside one."""
    level, point = loaded.building.levels[change.level], shapely.Point(change.points[0])
    room = next((room for room in level.rooms if room.shape.contains(point)), None)
    if room is None:
        raise InputError("a beacon must be over the floor, not in a wall or outside")
    is_kept = hung.mounting == "pendant" or (
        hung.mounting == "wall" and room.shape.boundary.dwithin(point, _ON_WALL_M)
    )
    if level.no_mount.contains(point) and not (is_kept and hung.mounting == "wall"):
        raise InputError("nothing can hang there: it is under a void, a duct or a beam")
    hung = hung._replace(x=point.x, y=point.y, mounting=hung.mounting if is_kept else "ceiling")
    return loaded.as_hung(loaded.hang(hung, change.level, moved=True), pinned=True)


def _add(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    blank = Hung("", change.level, "", 0, 0, 0, "ceiling", "", None, None)
    new = loaded.hang(_placed(loaded, blank, change), change.level)
    others = list(loaded.beacons(edits.beacons).values())
    named = identify(loaded.building, loaded.settings, others, [new])[new]
    beacons = (*edits.beacons, loaded.as_hung(named, pinned=True))
    return replace(edits, beacons=beacons, label="Add a beacon")


def _move(edits: Edits, loaded: Loaded, change: Change) -> Edits:
    beacons = tuple(
        _placed(loaded, b, change) if b.id in change.ids[:1] else b for b in edits.beacons
    )
    return replace(edits, beacons=beacons, label="Move a beacon")


def _delete(edits: Edits, _: Loaded, change: Change) -> Edits:
    beacons = tuple(beacon for beacon in edits.beacons if beacon.id not in change.ids)
    return replace(edits, beacons=beacons, label="Delete a beacon")


def _pin(edits: Edits, _: Loaded, change: Change) -> Edits:
    ids = set(change.ids)
    beacons = tuple(b._replace(pinned=change.pinned) if b.id in ids else b for b in edits.beacons)
    return replace(edits, beacons=beacons, label="Pin" if change.pinned else "Unpin")


_CHANGES: dict[str, tuple[Callable[[Edits, Loaded, Change], Edits], int]] = {
    "wall": (_wall, 0),
    "draw wall": (_draw_wall, 2),
    "draw floor": (_draw_floor, 3),
    "draw zone": (_draw_zone, 3),
    "room": (_room, 1),
    "rename": (_rename, 0),
    "shift": (_shift, 2),
    "add": (_add, 1),
    "move": (_move, 1),
    "delete": (_delete, 0),
    "pin": (_pin, 0),
}
"""Each change, and how many points it needs."""
