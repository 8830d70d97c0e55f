"""Layers with the names and fields of ArcGIS IPS, to append to its feature classes."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import shapely

from beaconplan.export.floor_outline import outline
from beaconplan.export.layers import Fields, ResultLayer, register_fields
from beaconplan.model.building import Building
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.register import Entry, Make, installed_on, interval_ms, stated
from beaconplan.model.shapes import Shape, areal, filled, union
from beaconplan.model.transitions import Transition, TransitionKind

TRANSITION_TYPES = {TransitionKind.STAIR: 2, TransitionKind.LIFT: 4, TransitionKind.ENTRANCE: 7}
"""Esri's codes."""
_BOTH_WAYS = 1
_GROUND_M = 2.0
"""A level this near the height of zero is the ground floor."""
_SAME_SHAFT_M = 5.0
"""Stairs or lift lobbies of two levels belong together if they are this near, seen from above."""
_SHORTEST_WAY_M = 0.1
"""Seen from above. A GIS takes a line with no such length for invalid."""
_PAST_THE_DOOR_M = 1.0
_DEEPEST_DOOR_M = 5.0
"""An entrance that is farther from the outer edge opens elsewhere, as on to a courtyard."""


class _Floor(NamedTuple):
    """A feature of Levels: a level, or the part of it that a map gives an id of its own."""

    level: int
    id: str
    name: str
    order: int
    elevation_m: float
    shape: Shape


class _Floors:
    """The building's features of Levels."""

    def __init__(self, building: Building, facility: str) -> None:
        self.all: list[_Floor] = []
        self._trees = [shapely.STRtree([r.shape for r in x.rooms]) for x in building.levels]
        self._of_rooms: list[list[_Floor]] = []
        for index, (level, order) in enumerate(
            zip(building.levels, _vertical_orders(building), strict=True)
        ):
            # One id must not stand for two levels, as that of a room through both floors would.
            taken = {"", *(floor.id for floor in self.all)}
            usual = next((i for i in level.level_ids if i not in taken), f"{facility}.{order}")
            ids = [usual if room.level_id in taken else room.level_id for room in level.rooms]
            parts: dict[str, list[Shape]] = {name: [] for name in ids}
            for shape in [r.shape for r in level.rooms] + [o.shape for o in level.obstacles]:
                parts[ids[self._nearest_room(index, shape)]].append(shape)
            floors = {
                name: _Floor(index, name, level.name, order, level.elevation_m, outline(shapes))
                for name, shapes in parts.items()
            }
            self.all += floors.values()
            self._of_rooms.append([floors[name] for name in ids])

    def _nearest_room(self, level: int, shape: Shape) -> int:
        return int(self._trees[level].nearest(shape.point_on_surface()) or 0)

    def under(self, level: int, shape: Shape) -> _Floor:
        """The floor that a shape on a level belongs to."""
        return self._of_rooms[level][self._nearest_room(level, shape)]


def esri_layers(plan: Plan) -> list[ResultLayer]:
    """IPS_Beacons, Levels, Walls, IPS_Areas and Transitions. Heights are those of the model."""
    facility = plan.settings.project or PurePath(plan.building.name).stem.removesuffix(".beacons")
    floors = _Floors(plan.building, facility)
    return [
        _beacons(plan, floors),
        _levels(floors, facility),
        _walls(plan.building, floors),
        _areas(plan, floors),
        _transitions(plan.building, floors, facility),
    ]


def _vertical_orders(building: Building) -> list[int]:
    """Each level's number, with 0 for the one at the height of zero, else for the lowest floor."""
    numbers = [building.floor_number(index) for index in range(len(building.levels))]
    heights_m = [abs(level.elevation_m) for level in building.levels]
    ground = numbers[int(np.argmin(heights_m))] if min(heights_m) < _GROUND_M else 0
    return [number - ground for number in numbers]


def _layer(
    name: str, kind: str, shapes: Sequence[Shape], rows: Sequence[Sequence[Any]], **types: type
) -> ResultLayer:
    fields: Fields = {
        field: (field_type, [row[column] for row in rows])
        for column, (field, field_type) in enumerate(types.items())
    }
    return ResultLayer(name, kind, list(shapes), fields)


def _beacons(plan: Plan, floors: _Floors) -> ResultLayer:
    points = [shapely.Point(b.x, b.y, b.z) for b in plan.beacons]
    on = [floors.under(b.level, point) for b, point in zip(plan.beacons, points, strict=True)]
    rows = [
        (
            *(b.id, b.uuid, b.major, b.minor, round(plan.power_of(b)), floor.id, b.mac or None),
            *(*_as_bought(plan, b), "iBeacon", _percent(stated(b, Entry.BATTERY)), installed_on(b)),
            *(b.level, floor.name, b.room, b.mounting, b.height, b.existing, b.reason),
        )
        for b, floor in zip(plan.beacons, on, strict=True)
    ]
    # fmt: off
    layer = _layer(
        "IPS_Beacons", "Point Z", points, rows,
        BEACON_ID=str, UUID=str, MAJOR=int, MINOR=int, RSSI_1M=int, LEVEL_ID=str, MAC_ADDRESS=str,
        VENDOR=str, ADVERTISING_INTERVAL_MS=int, PROTOCOL=str, BATTERY_LEVEL=int,
        PLACEMENT_DATE=date,
        LEVEL=int, LEVEL_NAME=str, ROOM=str, MOUNTING=str, HEIGHT=float, EXISTING=bool, REASON=str,
    )
    # fmt: on
    rest = list(map(_without_repeats, plan.beacons, layer.properties()))
    return layer._replace(fields=layer.fields | register_fields(rest, layer.fields))


def _without_repeats(beacon: Beacon, row: dict[str, Any]) -> Beacon:
    """The beacon without the entries of its register that Esri's fields hold, name and all."""
    rest = (pair for pair in beacon.register if str(row.get(pair[0].upper())) != pair[1])
    return replace(beacon, register=tuple(rest))


def _as_bought(plan: Plan, beacon: Beacon) -> tuple[str | None, int | None]:
    """The beacon's manufacturer and its interval: as its list has them, else as the product's."""
    product = plan.settings.product
    make = Make.of(product, beacon)
    planned_ms = product.interval_ms if make.is_product(product) else None
    return make.manufacturer or None, round(interval_ms(beacon) or planned_ms or 0) or None


def _percent(text: str) -> int | None:
    """A battery's charge. A voltage or the name of a cell is none."""
    whole = re.fullmatch(r"(100|[0-9]{1,2})([.,][0-9]+ ?%| ?%)?", text)
    return int(whole[1]) if whole else None


def _levels(floors: _Floors, facility: str) -> ResultLayer:
    shapes = [shapely.force_3d(floor.shape, floor.elevation_m) for floor in floors.all]
    rows = [(f.id, f.name, f.name, f.order, facility, round(f.shape.area, 2)) for f in floors.all]
    # fmt: off
    return _layer(
        "Levels", "MultiPolygon Z", shapes, rows,
        LEVEL_ID=str, NAME=str, NAME_SHORT=str, VERTICAL_ORDER=int, FACILITY_ID=str,
        AREA_GROSS=float,
    )
    # fmt: on


def _walls(building: Building, floors: _Floors) -> ResultLayer:
    """Doors are left out, so that a track can pass through them."""
    walls = [
        (wall, floors.under(index, wall.shape))
        for index, level in enumerate(building.levels)
        for wall in level.obstacles
        if wall.kind != "door"
    ]
    shapes = [shapely.force_3d(wall.shape, floor.elevation_m) for wall, floor in walls]
    rows = [(floor.id, wall.kind, wall.material) for wall, floor in walls]
    return _layer("Walls", "Polygon Z", shapes, rows, LEVEL_ID=str, KIND=str, MATERIAL=str)


def _areas(plan: Plan, floors: _Floors) -> ResultLayer:
    """Where positioning is planned to work: each floor, less the zones that are skipped."""
    shapes, rows = [], []
    for floor in floors.all:
        skipped = [z.shape for z in plan.zones if z.kind == "skip" and z.level == floor.level]
        area = areal(floor.shape.difference(union(skipped))) if skipped else floor.shape
        shapes.append(shapely.force_3d(area, floor.elevation_m))
        rows.append((floor.id, floor.name))
    return _layer("IPS_Areas", "MultiPolygon Z", shapes, rows, LEVEL_ID=str, NAME=str)


def _transitions(building: Building, floors: _Floors, facility: str) -> ResultLayer:
    """Lines of two points: out through each entrance, and up each stair and lift."""
    shapes, rows = [], []
    for (low, start), (high, end) in _ways(building):
        lower, upper = floors.under(low, start.shape), floors.under(high, end.shape)
        ends = _way_out(start, lower) if low == high else _way_up(start, end)
        shapes.append(
            shapely.LineString([(*ends[0], lower.elevation_m), (*ends[1], upper.elevation_m)])
        )
        rows.append(
            (
                *(TRANSITION_TYPES[start.kind], _BOTH_WAYS, facility, start.name or end.name),
                *(lower.order, upper.order, lower.name, upper.name, lower.id, upper.id),
            )
        )
    # fmt: off
    return _layer(
        "Transitions", "LineString Z", shapes, rows,
        TRANSITION_TYPE=int, TRAVEL_DIRECTION=int, FACILITY_ID=str, NAME=str,
        VERTICAL_ORDER_FROM=int, VERTICAL_ORDER_TO=int, LEVEL_NAME_FROM=str, LEVEL_NAME_TO=str,
        LEVEL_ID_FROM=str, LEVEL_ID_TO=str,
    )
    # fmt: on


_End = tuple[int, Transition]


def _ways(building: Building) -> Iterator[tuple[_End, _End]]:
    """The two ends of each way, the lower first. An entrance is both of its own."""
    ends = [(index, each) for index, x in enumerate(building.levels) for each in x.transitions]
    seen: set[tuple[_End, _End]] = set()
    for end in ends:
        level, own = end
        if own.kind is TransitionKind.ENTRANCE:
            yield end, end
            continue
        near = sorted(
            (abs(index - level), math.dist(own.at, each.at), number)
            for number, (index, each) in enumerate(ends)
            if each.kind is own.kind and each.shape.dwithin(own.shape, _SAME_SHAFT_M)
        )
        others = [ends[number] for *_, number in near]
        above = next(((end, other) for other in others if other[0] > level), None)
        below = next(((other, end) for other in others if other[0] < level), None)
        for way in (above, below):
            if way and way not in seen:
                seen.add(way)
                yield way


def _way_up(start: Transition, end: Transition) -> tuple[Any, Any]:
    """From the foot to the head of a stair or lift, and never straight up."""
    if math.dist(start.at, end.at) >= _SHORTEST_WAY_M:
        return start.at, end.at
    return start.at, (start.at[0] + _SHORTEST_WAY_M, start.at[1])


def _way_out(entrance: Transition, floor: _Floor) -> tuple[Any, Any]:
    """From the floor inside an entrance, by the shortest way to a little outside the building."""
    inside = np.array(entrance.shape.point_on_surface().coords[0])
    way = shapely.shortest_line(shapely.Point(entrance.at), filled(floor.shape).boundary)
    is_at_edge = way is not None and way.length <= _DEEPEST_DOOR_M
    door = np.array(way.coords[1] if is_at_edge else entrance.at)
    outward = (door - inside) / (math.dist(door, inside) or 1)
    return inside, door + _PAST_THE_DOOR_M * (outward if outward.any() else np.array([1, 0]))
