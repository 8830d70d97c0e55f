"""The GIS layers, in the local frame, before any format."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from beaconplan.export import palette
from beaconplan.model.building import NO_FLOOR, Building, Room
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.register import headings
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape

Fields = dict[str, tuple[type, list[Any]]]
"""By the name of each field, its type and its value for each feature."""
_RESERVED = ("fid", "geom", "geometry", "room", "level_id", "unit_id", "protocol", "reason")
"""Names that a GeoPackage or a GeoDataFrame needs, or that are ours when the layer is read back."""


class ResultLayer(NamedTuple):
    """A named GIS layer: features of one geometry type, with the same fields."""

    name: str
    geometry_type: str
    shapes: list[Shape]
    fields: Fields
    is_tolerated: bool = False
    """Whether its features are no fault: the thin floor of a plan that serves."""

    def values(self, field: str) -> list[Any]:
        """The value of one field for each feature."""
        return self.fields[field][1]

    def properties(self) -> list[dict[str, Any]]:
        """The values of all fields for each feature."""
        rows = zip(*map(self.values, self.fields), strict=True)
        return [dict(zip(self.fields, row, strict=True)) for row in rows]


def of_plan(plan: Plan) -> list[ResultLayer]:
    """A plan's layers, from the top of a map down: beacons, walls, uncovered floor, rooms."""
    walls = _walls(plan.building, plan.settings)
    return [beacon_layer(plan), _walk(plan), walls, _uncovered(plan), *_floor_layers(plan.building)]


def of_building(building: Building) -> list[ResultLayer]:
    """A building's layers, from the top of a map down: walls, rooms."""
    return [_walls(building, building.settings), *_floor_layers(building)]


def _floor_layers(building: Building) -> list[ResultLayer]:
    return [*([] if building.found_m2 is None else [left_out(building)]), _rooms(building)]


def _attributes(items: Sequence[object], **types: type) -> Fields:
    """The fields that hold the items' attributes of the same names."""
    return {name: (kind, [getattr(each, name) for each in items]) for name, kind in types.items()}


def _map_ids(building: Building, rooms: Iterable[Room]) -> Fields:
    """The ids of each feature's room and level, by which the layer joins the user's own."""
    return _attributes(list(rooms), level_id=str, unit_id=str) if building.has_map_ids else {}


def beacon_layer(plan: Plan) -> ResultLayer:
    """The beacons as points. They have ``mac`` and ``reason`` only if some beacon has one."""
    beacons, levels = plan.beacons, plan.building.levels
    rooms = {(i, room.source_id): room for i, level in enumerate(levels) for room in level.rooms}
    fields: Fields = {
        **_attributes(beacons, id=str, level=int),
        "level_name": (str, [levels[b.level].name for b in beacons]),
        **_attributes(beacons, room=str, x=float, y=float, z=float, height=float, mounting=str),
        **_attributes(beacons, existing=bool, uuid=str, major=int, minor=int),
        "rssi_1m_dbm": (float, [plan.power_of(beacon) for beacon in beacons]),
        **(_attributes(beacons, mac=str) if any(b.mac for b in beacons) else {}),
        **_map_ids(plan.building, (rooms[b.level, b.container_id] for b in beacons)),
        **(_attributes(beacons, reason=str) if any(b.reason for b in beacons) else {}),
    }
    fields |= register_fields(beacons, fields)
    return ResultLayer("beacons", "Point", [shapely.Point(b.x, b.y) for b in beacons], fields)


def register_fields(beacons: Sequence[Beacon], beside: Iterable[str]) -> Fields:
    """A field of text for each column of the register. None is named like one ``beside`` it."""
    taken = {name.casefold() for name in (*beside, *_RESERVED)}
    registers, fields = [dict(beacon.register) for beacon in beacons], Fields()
    for heading in headings(beacons):
        name = heading
        while name.casefold() in taken:
            name += " (listed)"
        taken.add(name.casefold())
        fields[name] = str, [register.get(heading, "") for register in registers]
    return fields


def _walk(plan: Plan) -> ResultLayer:
    """The points that a walk test measured, or else those of the route."""
    points: Any = plan.verification.measured_points if plan.verification else plan.route
    kinds: dict[str, type] = {"point": int, "level": int, "level_name": str, "room": str}
    kinds |= {"x": float, "y": float}
    if plan.verification:
        kinds |= {"point": str, "scans": int, "heard_share": float, "error_m": float}
        rows = [point._asdict() for point in points]
    else:
        kinds |= {"tests": str}
        rows = [point._asdict() | {"tests": " ".join(point.tests)} for point in points]
    for row in rows:
        row["level_name"] = plan.building.levels[row["level"]].name
    fields = {name: (kind, [row[name] for row in rows]) for name, kind in kinds.items()}
    return ResultLayer("walk", "Point", [shapely.Point(p.x, p.y) for p in points], fields)


def _walls(building: Building, settings: Settings) -> ResultLayer:
    walls = [wall for level in building.levels for wall in level.obstacles]
    shapes = [wall.shape for wall in walls]
    # The origin is where x and y start when these layers are read back, whatever is edited by
    # then. That is the walls' south-west corner, as it is for layers that state no origin.
    xy = np.zeros((1, 2)) if building.from_layers or not walls else shapely.get_coordinates(shapes)
    lon, lat = building.georeference.to_lonlat(xy).min(axis=0).round(9).tolist()
    fields: Fields = {
        "level": (int, [i for i, level in enumerate(building.levels) for _ in level.obstacles]),
        **_attributes(walls, material=str),
        "resistance": (float, [settings.resistance[wall.material] for wall in walls]),
        **_attributes(walls, type_name=str, source_id=str, kind=str, reason=str, guessed=bool),
        "origin_lon": (float, [lon] * len(walls)),
        "origin_lat": (float, [lat] * len(walls)),
    }
    return ResultLayer("walls", "Polygon", shapes, fields)


def _rooms(building: Building) -> ResultLayer:
    rooms = [room for level in building.levels for room in level.rooms]
    indices = [i for i, level in enumerate(building.levels) for _ in level.rooms]
    levels = [building.levels[i] for i in indices]
    ceilings_m = (r.ceiling_at(*r.shape.point_on_surface().coords[0]) - r.floor_m for r in rooms)
    fields: Fields = {
        "level": (int, indices),
        **_attributes(rooms, name=str),
        "type": (str, [room.type_name for room in rooms]),
        "level_name": (str, [level.name for level in levels]),
        "elevation_m": (float, [round(float(x.elevation_m), 4) for x in levels]),
        "slab_thickness_m": (float, [round(float(x.slab_thickness_m), 4) for x in levels]),
        "ceiling_m": (float, [round(float(height_m), 4) for height_m in ceilings_m]),
    }
    if any(room.own_ceiling is not None for room in rooms):
        fields["own_ceiling"] = bool, [bool(room.own_ceiling) for room in rooms]
    if any(room.ceiling_assumed for room in rooms):
        fields["ceiling_assumed"] = bool, [room.ceiling_assumed for room in rooms]
    fields |= _map_ids(building, rooms)
    return ResultLayer("rooms", "Polygon", [room.shape for room in rooms], fields)


def left_out(building: Building) -> ResultLayer:
    """The layer of the floor that is not planned. Only IFC models and maps fill it."""
    areas = [area for area in building.left_out if area.reason not in NO_FLOOR]
    fields = _attributes(areas, level=int, reason=str, name=str, source_id=str)
    fields["elevation_m"] = float, [round(area.elevation_m, 4) for area in areas]
    fields |= _attributes(areas, on_level=bool)
    return ResultLayer("left_out", "Polygon", [area.shape for area in areas], fields)


def _uncovered(plan: Plan) -> ResultLayer:
    gaps, levels = plan.uncovered, plan.building.levels
    trees = [shapely.STRtree([room.shape for room in level.rooms]) for level in levels]
    rooms = (
        levels[gap.level].rooms[trees[gap.level].nearest(gap.shape.point_on_surface())]
        for gap in gaps
    )
    fields = _attributes(gaps, level=int, room=str, heard=int, wanted=int)
    fields |= _map_ids(plan.building, rooms)
    is_tolerated = palette.is_served(plan)
    return ResultLayer("uncovered", "Polygon", [gap.shape for gap in gaps], fields, is_tolerated)
