"""Find each level's stairs, lift lobbies and entrances: from signs, rooms' names and outer doors.

A reader gives the *signs* that only its kind of source has. The rest is the same for all.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from beaconplan.ingest.common.floor_numbers import floor_numbers
from beaconplan.ingest.common.room_uses import (
    is_car,
    room_uses,
    transition_kinds,
    use_words,
)
from beaconplan.model.building import Building, Level, Obstacle, Room
from beaconplan.model.shapes import Shape, areal, filled, grown, polygons, sides, union
from beaconplan.model.sight import Sight
from beaconplan.model.transitions import RoomUse, Sign, Transition, TransitionKind

STAIR, LIFT, ENTRANCE = TransitionKind
BY_NAME, BY_OUTER_DOOR = "the room's name or category", "a door in the outer wall"
_LANDING_M = 1.5
"""How much floor belongs to a door, or to a lift, in front of it."""
_THROUGH_WALL_M = 0.6
_AT_DOOR_M = 0.2
_PROBE_PITCH_M = 0.4
_LEAST_OVERLAP_M2 = 0.2
_FARTHEST_SIGN_M = 3.0
"""An entrance may be marked this far outside the floor."""
_OUTSIDE_M = 4.0
"""A door leads outside if nothing is built this far in front of it."""
_GROUND_M = 1.5
"""A level this near the height 0 is on the ground."""
_LARGEST_M2 = 80.0
"""A larger room that is named for a stair, a lift or an entrance only holds one."""
_ONE_PLACE_M = {STAIR: (1.0, 15.0), LIFT: (3.0, 8.0), ENTRANCE: (3.0, 10.0)}
"""Two of a kind are one if the gap between them, and that between their middles, is no more."""


def with_transitions(building: Building) -> Building:
    """The building with the use of each room, and with each level's transitions."""
    finders = [Finder(_with_uses(level)) for level in building.levels]
    outer_doors = [list(each.at_outer_doors(of_halls=building.from_layers)) for each in finders]
    on_ground = _on_ground(building, outer_doors)
    levels = []
    for index, finder in enumerate(finders):
        shafts = [
            Sign(LIFT, area.shape, area.name, BY_NAME)
            for area in building.left_out
            if area.level == index and area.on_level and use_words(area.name) == {"lift"}
        ]
        found = [each for sign in (*finder.level.signs, *shafts) for each in finder.at_sign(sign)]
        found += finder.at_cars() + (outer_doors[index] if index in on_ground else [])
        found = [
            each
            for each in finder.with_named_rooms(found)
            # What a map calls an entrance is one, on any level.
            if each.kind is not ENTRANCE
            or each.found_by == BY_OUTER_DOOR
            or building.from_layers
            or (index in on_ground and finder.is_at_edge(each.shape))
        ]
        transitions = finder.merged(found)
        flights = union([finder.level.flights, *finder.undrawn_flights()])
        levels.append(replace(finder.level, transitions=transitions, flights=flights))
    return replace(building, levels=tuple(levels))


def _with_uses(level: Level) -> Level:
    pairs = zip(level.rooms, room_uses(level), strict=True)
    return replace(level, rooms=tuple(replace(room, use=use) for room, use in pairs))


def ground_levels(levels: Sequence[Level]) -> set[int]:
    """The indices of the levels that are named as the ground floor; else of those at its height."""
    numbers = floor_numbers(level.name for level in levels)
    named = {index for index, level in enumerate(levels) if numbers[level.name] == 0}
    return named or {i for i, level in enumerate(levels) if abs(level.elevation_m) <= _GROUND_M}


def _on_ground(building: Building, outer_doors: Sequence[Sequence[Transition]]) -> set[int]:
    """The levels whose outer doors lead to the street. Higher ones lead to balconies and roofs."""
    levels, on_ground = building.levels, ground_levels(building.levels)
    if building.from_layers and on_ground:
        return on_ground
    lowest = next((index for index, doors in enumerate(outer_doors) if doors), 0)
    # On a slope, or where the levels' heights are guessed, the lowest with such doors is too.
    is_upstairs = any(level.floors_left_out for level in levels[: lowest + 1])
    return on_ground if is_upstairs else on_ground | {lowest}


class Finder:
    """Turns what shows a transition into the piece of a level's floor that is one."""

    def __init__(self, level: Level) -> None:
        self.level, self._sight = level, Sight(level)
        self._rooms = shapely.STRtree([room.shape for room in level.rooms])
        self._door_list = [each for each in level.obstacles if each.kind == "door"]
        self._doors = shapely.STRtree([door.shape for door in self._door_list])

    def at_sign(self, sign: Sign) -> list[Transition]:
        """The transition that a sign shows; none if it cannot be reached from this floor."""
        find = {STAIR: self._stair, LIFT: self._lift_lobby, ENTRANCE: self._entrance}
        return find[sign.kind](sign)

    def at_cars(self) -> list[Transition]:
        """The lobbies of the lifts whose cars are rooms."""
        cars = (room for room in self.level.rooms if is_car(room))
        return [x for car in cars for x in self.at_sign(Sign(LIFT, car.shape, car.name, BY_NAME))]

    def at_outer_doors(self, *, of_halls: bool) -> Iterator[Transition]:
        """An entrance at each door with nothing built outside it, but those of avoided rooms.

        ``of_halls`` limits them to corridors and halls: a map seldom has all that is indoors.
        """
        walls = shapely.STRtree([o.shape for o in self.level.obstacles if o.kind == "wall"])
        for door in self._door_list:
            rooms = self._rooms_near(door.shape, _AT_DOOR_M)
            if len(rooms) != 1 or rooms[0].use.is_avoided:
                continue
            if of_halls and rooms[0].use is not RoomUse.CIRCULATION:
                continue
            if any(
                not len(self._rooms.query(way, "intersects"))
                and not len(walls.query(way, "intersects"))
                for way in _ways_through(door)
            ):
                yield self._in_front(Sign(ENTRANCE, door.shape, "", BY_OUTER_DOOR), rooms[0])

    def at_place(self, sign: Sign) -> list[Transition]:
        """The floor around a place that the user gives; none if it is far from any."""
        rooms = self._rooms_near(sign.shape, _LANDING_M)
        room = min(rooms, key=lambda room: room.shape.distance(sign.shape), default=None)
        return [self._in_front(sign, room)] if room else []

    def of_room(self, kind: TransitionKind, room: Room, found_by: str) -> Transition:
        """A whole room as a transition. People step into a stair at its door."""
        doors = self._doors_near(room.shape, _AT_DOOR_M) if kind is STAIR else []
        inner = room.shape.representative_point()
        at = _xy(shapely.shortest_line(room.shape, doors[0].centroid) if doors else inner)
        return Transition(kind, room.shape, at, room.name, found_by)

    def with_named_rooms(self, found: Sequence[Transition]) -> list[Transition]:
        """Add the rooms that are named as transitions. A small one stands for all that it holds."""
        named, rest = [], list(found)
        for room in self.level.rooms:
            for kind in transition_kinds(room):
                held = [x for x in rest if x.kind is kind and _overlap(x.shape, room.shape)]
                whole = self.of_room(kind, room, BY_NAME)
                if not held:
                    named.append(whole)
                elif room.shape.area <= _LARGEST_M2:
                    named.append(whole if kind is STAIR else replace(held[0], shape=room.shape))
                    rest = [each for each in rest if each not in held]
        return named + rest

    def merged(self, found: Sequence[Transition]) -> tuple[Transition, ...]:
        """Join the flights of one stair, the lifts of one bank and the doors of one entrance."""
        places: list[Transition] = []
        for each in found:
            for index, other in enumerate(places):
                if other.kind is each.kind and self._are_one(each, other):
                    shape, name = union([other.shape, each.shape]), other.name or each.name
                    places[index] = replace(other, shape=shape, name=name)
                    break
            else:
                places.append(each)
        order = list(TransitionKind)
        return tuple(sorted(places, key=lambda each: (order.index(each.kind), each.at)))

    def _are_one(self, one: Transition, other: Transition) -> bool:
        gap_m, apart_m = _ONE_PLACE_M[one.kind]
        if math.dist(one.at, other.at) > apart_m or not one.shape.dwithin(other.shape, gap_m):
            return False
        # The shortest way between two doors runs along their wall, and into its piers.
        near = self._sight.reaches([one.shape, one.shape.centroid], other.shape.centroid, apart_m)
        return bool(near.any() or self._sight.reaches([one.shape], other.shape, gap_m)[0])

    def is_at_edge(self, shape: Shape) -> bool:
        """Whether a place is near the outside, as an entrance is and a suite's "Entry" is not."""
        return bool(self._edge.dwithin(shape, _FARTHEST_SIGN_M))

    @cached_property
    def _edge(self) -> Shape:
        return filled(union(grown(r.shape, _THROUGH_WALL_M) for r in self.level.rooms)).boundary

    def undrawn_flights(self) -> Iterator[Shape]:
        """The steps of each stair room whose flights are not drawn: all but its doors' landings."""
        for room in self.level.rooms:
            is_stair = transition_kinds(room) == [STAIR] and room.shape.area <= _LARGEST_M2
            if is_stair and not _overlap(self.level.flights, room.shape):
                doors = union(self._doors_near(room.shape, _AT_DOOR_M))
                yield areal(room.shape.difference(doors.buffer(_LANDING_M)))

    def _stair(self, sign: Sign) -> list[Transition]:
        """The flights themselves, or the floor at their door if they are walled in."""
        rooms = self._rooms_near(sign.shape, _LANDING_M)
        if open_to := self._open_to(sign.shape, rooms, _LANDING_M):
            foot = shapely.Point(sign.at) if sign.at else sign.shape.centroid
            on_floor = [room for room in open_to if room.shape.intersects(foot)]
            room = (on_floor or sorted(open_to, key=lambda room: open_to[room].distance(foot)))[0]
            at = _xy(foot if on_floor else shapely.shortest_line(open_to[room], foot))
            return [Transition(STAIR, sign.shape, at, sign.name or room.name, sign.found_by)]
        return self._at_doors(sign, rooms)[:1]

    def _lift_lobby(self, sign: Sign) -> list[Transition]:
        """The floor at a lift's doors; failing those at its opening; else beside its shaft."""
        rooms = [room for room in self._rooms_near(sign.shape, _THROUGH_WALL_M) if not is_car(room)]
        if at_doors := self._at_doors(sign, rooms):
            return at_doors[:1]
        if open_to := self._open_to(sign.shape, rooms, _THROUGH_WALL_M):
            room = max(open_to, key=_publicity)
            opening = shapely.shortest_line(open_to[room], sign.shape.centroid)
            return [self._in_front(sign._replace(shape=shapely.Point(_xy(opening))), room)]
        rooms = [room for room in rooms if not room.use.is_avoided]
        return [self._in_front(sign, max(rooms, key=_publicity))] if rooms else []

    def _entrance(self, sign: Sign) -> list[Transition]:
        """The floor inside an entrance. The door of a shop or an office in a building is none."""
        rooms = self._rooms_near(sign.shape, _AT_DOOR_M * 2)
        if len(rooms) > 1 and any(room.use is not RoomUse.CIRCULATION for room in rooms):
            return []
        rooms = rooms or self._rooms_near(sign.shape, _FARTHEST_SIGN_M)
        room = min(rooms, key=lambda room: room.shape.distance(sign.shape), default=None)
        return [self._in_front(sign, room)] if room and not room.use.is_avoided else []

    def _at_doors(self, sign: Sign, rooms: Sequence[Room]) -> list[Transition]:
        """The floor in front of each door of a shaft, the most public first."""
        pairs = [
            (door, room)
            for door in self._doors_near(sign.shape, _AT_DOOR_M * 2)
            for room in rooms
            if room.shape.dwithin(door, _AT_DOOR_M)
            and any(way.dwithin(sign.shape, _AT_DOOR_M) for way in _ways(door, 0, _AT_DOOR_M))
        ]
        pairs.sort(key=lambda pair: _publicity(pair[1]), reverse=True)
        return [self._in_front(sign._replace(shape=door), room) for door, room in pairs]

    def _in_front(self, sign: Sign, room: Room) -> Transition:
        """The part of a room that lies in front of a sign."""
        at = _xy(shapely.shortest_line(room.shape, sign.shape.centroid))
        point = shapely.Point(at)
        parts = polygons(room.shape.intersection(point.buffer(_LANDING_M, quad_segs=4)))
        shape = min(parts, key=point.distance)
        return Transition(sign.kind, shape, at, sign.name or room.name, sign.found_by)

    def _open_to(self, shape: Shape, rooms: Sequence[Room], within_m: float) -> dict[Room, Shape]:
        """The rooms with no wall between them and a shape, each with its points that are so."""
        around, found = shape.buffer(within_m, quad_segs=2), {}
        for room in rooms:
            near = shapely.segmentize(room.shape.intersection(around), _PROBE_PITCH_M)
            points = shapely.points(shapely.get_coordinates(near))
            if (is_open := self._sight.reaches(points, shape, within_m)).any():
                found[room] = shapely.multipoints(points[is_open])
        return found

    def _rooms_near(self, shape: Shape, within_m: float) -> list[Room]:
        return [self.level.rooms[i] for i in np.sort(self._rooms.query(shape, "dwithin", within_m))]

    def _doors_near(self, shape: Shape, within_m: float) -> list[Shape]:
        return list(self._doors.geometries[np.sort(self._doors.query(shape, "dwithin", within_m))])


def _ways_through(door: Obstacle) -> list[Shape]:
    return _ways(door.shape, _AT_DOOR_M, _OUTSIDE_M)


def _ways(door: Shape, start_m: float, end_m: float) -> list[Shape]:
    """The two lines that lead straight away from a door, between these distances from its faces."""
    box = door.minimum_rotated_rectangle
    if not box.area:
        return []
    across = min((end - start for start, end in sides([box])[:2]), key=lambda v: math.hypot(*v))
    depth_m, middle = math.hypot(*across), np.array(box.centroid.coords[0])
    steps = np.outer(np.add((start_m, end_m), depth_m / 2), across / depth_m)
    return [shapely.LineString(middle + side * steps) for side in (1, -1)]


def _publicity(room: Room) -> tuple[bool, float]:
    """Orders rooms by how likely people are to wait for a lift in them."""
    return room.use is RoomUse.CIRCULATION, room.shape.area


def _overlap(one: Shape, other: Shape) -> bool:
    """Whether two areas share more than an edge."""
    return bool(one.intersects(other)) and one.intersection(other).area > _LEAST_OVERLAP_M2


def _xy(shape: Shape) -> tuple[float, float]:
    """The first point of a line, or a point."""
    x, y = shape.coords[0]
    return round(x, 3), round(y, 3)
