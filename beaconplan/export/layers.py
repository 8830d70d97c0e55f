"""The GIS layers, in the local frame, before any format."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

from beaconplan.model.building import NO_FLOOR, Building, Level, Room
from beaconplan.model.plan import Plan
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape


class ResultLayer(NamedTuple):
    """A named GIS layer: features of one geometry type, with the same fields."""

    name: str
    geometry_type: str
    fields: dict[str, type]
    rows: list[tuple[Shape, tuple[Any, ...]]]
    """The features, each as its shape and a value for each field."""

    def levels(self) -> set[int]:
        """The indices of the levels that have a feature in this layer."""
        column = list(self.fields).index("level")
        return {values[column] for _, values in self.rows}


def of_plan(plan: Plan) -> list[ResultLayer]:
    """A plan's layers, from the top of a map down: beacons, walls, uncovered floor, rooms."""
    return [
        _beacons(plan),
        _walls(plan.building, plan.settings),
        _uncovered(plan),
        *_left_out(plan.building),
        _rooms(plan.building),
    ]


def of_building(building: Building) -> list[ResultLayer]:
    """A building's layers, from the top of a map down: walls, rooms."""
    return [_walls(building, building.settings), *_left_out(building), _rooms(building)]


def _beacons(plan: Plan) -> ResultLayer:
    fields: dict[str, type] = {"id": str, "level": int, "level_name": str, "room": str}
    fields |= dict.fromkeys(("x", "y", "z", "height"), float)
    fields |= {
        "mounting": str,
        "existing": bool,
        "uuid": str,
        "major": int,
        "minor": int,
        "rssi_1m_dbm": float,
    }
    rows: list[tuple[Shape, tuple[Any, ...]]] = [
        (
            shapely.Point(b.x, b.y),
            (
                *(
                    b.id,
                    b.level,
                    plan.building.levels[b.level].name,
                    b.room,
                    b.x,
                    b.y,
                    b.z,
                    b.height,
                ),
                *(b.mounting, b.existing, b.uuid, b.major, b.minor, plan.settings.power_dbm),
            ),
        )
        for b in plan.beacons
    ]
    if any(b.mac for b in plan.beacons):
        fields["mac"] = str
        rows = [(at, (*row, b.mac)) for (at, row), b in zip(rows, plan.beacons, strict=True)]
    layer = ResultLayer("beacons", "Point", fields, rows)
    return _with_map_ids(layer, plan.building, rooms_of(plan))


def rooms_of(plan: Plan) -> list[Room]:
    """The room of each beacon, if the rooms have a map's ids."""
    if not plan.building.has_map_ids:
        return []
    levels = enumerate(plan.building.levels)
    rooms = {(index, room.source_id): room for index, level in levels for room in level.rooms}
    return [rooms[beacon.level, beacon.container_id] for beacon in plan.beacons]


def _with_map_ids(layer: ResultLayer, building: Building, rooms: Iterable[Room]) -> ResultLayer:
    """Add the ids of each row's room and level, by which the layer joins the user's own."""
    if not building.has_map_ids:
        return layer
    pairs = zip(layer.rows, rooms, strict=True)
    rows = [(shape, (*values, room.level_id, room.unit_id)) for (shape, values), room in pairs]
    return layer._replace(fields=layer.fields | {"level_id": str, "unit_id": str}, rows=rows)


def _walls(building: Building, settings: Settings) -> ResultLayer:
    fields: dict[str, type] = {"level": int, "material": str, "resistance": float}
    fields |= dict.fromkeys(("type_name", "source_id", "kind", "reason"), str) | {"guessed": bool}
    fields |= {"origin_lon": float, "origin_lat": float}
    origin = _origin(building)
    rows = [
        (
            o.shape,
            (
                index,
                o.material,
                settings.resistance[o.material],
                o.type_name,
                o.source_id,
                o.kind,
                o.reason,
                o.guessed,
                *origin,
            ),
        )
        for index, level in enumerate(building.levels)
        for o in level.obstacles
    ]
    return ResultLayer("walls", "Polygon", fields, rows)


def _origin(building: Building) -> list[float]:
    """Where x and y start when these layers are read back, whatever is edited by then.

    That is the walls' south-west corner, as it is for layers that state no origin.
    """
    walls = [o.shape for level in building.levels for o in level.obstacles]
    xy = np.zeros((1, 2)) if building.from_layers or not walls else shapely.get_coordinates(walls)
    return building.georeference.to_lonlat(xy).min(axis=0).round(9).tolist()


def _rooms(building: Building) -> ResultLayer:
    fields: dict[str, type] = {"level": int, "name": str, "type": str, "level_name": str}
    fields |= dict.fromkeys(("elevation_m", "slab_thickness_m", "ceiling_m"), float)
    rows: list[tuple[Shape, tuple[Any, ...]]] = [
        (room.shape, (index, room.name, room.type_name, level.name, *_heights(level, room)))
        for index, level in enumerate(building.levels)
        for room in level.rooms
    ]
    rooms = [room for level in building.levels for room in level.rooms]
    if any(room.own_ceiling is not None for room in rooms):
        fields["own_ceiling"] = bool
        pairs = zip(rows, rooms, strict=True)
        rows = [(shape, (*values, bool(room.own_ceiling))) for (shape, values), room in pairs]
    return _with_map_ids(ResultLayer("rooms", "Polygon", fields, rows), building, rooms)


def _heights(level: Level, room: Room) -> list[float]:
    ceiling_m = room.ceiling_at(*room.shape.point_on_surface().coords[0]) - room.floor_m
    return [round(float(m), 4) for m in (level.elevation_m, level.slab_thickness_m, ceiling_m)]


def _left_out(building: Building) -> list[ResultLayer]:
    return [] if building.found_m2 is None else [left_out(building)]


def left_out(building: Building) -> ResultLayer:
    """The layer of the floor that is not planned. Only IFC models and maps fill it."""
    fields: dict[str, type] = {"level": int, "reason": str, "name": str, "source_id": str}
    fields |= {"elevation_m": float, "on_level": bool}
    rows = [
        (a.shape, (a.level, a.reason, a.name, a.source_id, round(a.elevation_m, 4), a.on_level))
        for a in building.left_out
        if a.reason not in NO_FLOOR
    ]
    return ResultLayer("left_out", "Polygon", fields, rows)


def _uncovered(plan: Plan) -> ResultLayer:
    fields = {"level": int, "room": str, "heard": int, "wanted": int}
    rows = [(gap.shape, (gap.level, gap.room, gap.heard, gap.wanted)) for gap in plan.uncovered]
    levels = plan.building.levels
    trees = [shapely.STRtree([room.shape for room in level.rooms]) for level in levels]
    rooms = (
        levels[gap.level].rooms[trees[gap.level].nearest(gap.shape.point_on_surface())]
        for gap in plan.uncovered
    )
    return _with_map_ids(ResultLayer("uncovered", "Polygon", fields, rows), plan.building, rooms)
