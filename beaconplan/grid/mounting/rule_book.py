"""The placement rules as they apply to one building. The search and the check both ask here."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.grid.mounting.drops import drops_of
from beaconplan.grid.mounting.flights import around_flights
from beaconplan.grid.raster.pixels import CLEARANCE_M
from beaconplan.model.building import Building, Room, Zone
from beaconplan.model.coverage import Flags, Longs
from beaconplan.model.placement import Breach
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape, polygons
from beaconplan.model.sight import Sight
from beaconplan.model.transitions import RoomUse, Transition, TransitionKind

HALL_M2, HALL_OF_ANY_USE_M2, HALL_WIDTH_M = 100.0, 400.0, 6.0
"""A hall is a corridor of the first area or another room of the second, and this wide somewhere."""
_METALS = ("metal", "shield")
_ROUNDING_M = 0.002
"""Written coordinates are rounded, so a beacon may seem this much nearer than it is."""
_AT_ZONE_M = 0.1
_IN_FACE_M = 0.01
"""A beacon that is listed this deep in a wall hangs on its face."""


class Hazard(NamedTuple):
    """Things on a level from which beacons keep a distance."""

    breach: Breach
    shapes: list[Shape]
    clearance_m: float


class Standing(NamedTuple):
    """How some beacons stand to the rules. Each list and mask has an entry for each beacon."""

    rooms: list[Room]
    breaks: dict[Breach, Flags]

    @property
    def is_badly_fixed(self) -> Flags:
        """Whether a beacon breaks any rule but that on rooms."""
        masks = [mask for rule, mask in self.breaks.items() if rule is not Breach.AVOIDED_ROOM]
        return np.any(masks, axis=0)


class RuleBook:
    """Says which transitions need a beacon, which beacons serve them, and what is broken."""

    def __init__(self, building: Building, settings: Settings, zones: Sequence[Zone]) -> None:
        self.building, self.rules, self._zones = building, settings.rules, zones
        self._wants_walls = settings.rules.walls_in_halls and not settings.mount_height
        self.hazards, self.is_open_hall = cache(self._hazards), cache(self._is_open_hall)
        self._sight = cache(lambda index: Sight(building.levels[index]))

    def transitions(self) -> list[tuple[int, Transition]]:
        """The transitions that must have a beacon, each after its level's index. Stairs lead."""
        rules = self.rules
        asked = zip(
            TransitionKind, (rules.at_stairs, rules.at_lifts, rules.at_entrances), strict=True
        )
        return [
            (index, each)
            for kind in (kind for kind, is_asked in asked if is_asked)
            for index, level in enumerate(self.building.levels)
            for each in level.transitions
            if each.kind is kind and not self._is_skipped(index, each)
        ]

    def serving(self, beacons: Sequence[Beacon]) -> list[Longs]:
        """For each of `transitions`, the indices of the beacons that serve it, nearest first."""
        points, levels = _points(beacons), np.array([beacon.level for beacon in beacons])
        tree, within_m, found = shapely.STRtree(points), self.rules.within + _ROUNDING_M, []
        for index, each in self.transitions():
            near = np.sort(tree.query(each.shape, "dwithin", within_m))
            near = near[levels[near] == index]
            near = near[self._sight(index).reaches(points[near], each.shape, within_m)]
            is_outside = ~shapely.intersects(each.shape, points[near])
            away_m = shapely.distance(points[near], shapely.Point(each.at))
            found.append(near[np.lexsort((away_m, is_outside))])
        return found

    def standing(
        self, beacons: Sequence[Beacon], *, are_given: bool = False, margin_m: float = -_ROUNDING_M
    ) -> Standing:
        """Find each beacon's room, and the rules that it breaks.

        If the places ``are_given`` as candidates, they have something to fix a beacon to.
        ``margin_m`` is added to each clearance.
        """
        points, levels = _points(beacons), np.array([beacon.level for beacon in beacons])
        breaks = {breach: np.zeros(len(beacons), bool) for breach in Breach}
        rooms = np.empty(len(beacons), object)
        is_fixed = np.array([are_given or b.mounting == "wall" for b in beacons], bool)
        for index in np.unique(levels).tolist():
            here, level = np.flatnonzero(levels == index), self.building.levels[index]
            tree = shapely.STRtree(points[here])
            rooms[here] = _rooms_at(tree, level.rooms)
            # A list need not say how its beacons are mounted, and no ceiling beacon is so near.
            walls = np.array([each.shape for each in level.obstacles], object)
            is_fixed[here[tree.query(walls, "dwithin", CLEARANCE_M / 2)[1]]] = True
            for breach, shapes, clearance_m in self.hazards(index):
                near_m = max(clearance_m + margin_m, 0)
                breaks[breach][here[tree.query(shapes, "dwithin", near_m)[1]]] = True
        breaks[Breach.CEILING_UNKNOWN][:] = [self.is_open_hall(room) for room in rooms]
        for breach in (Breach.CEILING_UNKNOWN, Breach.NEAR_METAL, Breach.NEAR_WALL):
            breaks[breach] &= ~is_fixed
        breaks[Breach.AVOIDED_ROOM][:] = [
            self.rules.avoid_rooms and r.use.is_avoided for r in rooms
        ]
        return Standing(rooms.tolist(), breaks)

    def _hazards(self, index: int) -> list[Hazard]:
        """What the rules in force keep the beacons of a level away from."""
        level, rules = self.building.levels[index], self.rules
        metal = [each.shape for each in level.obstacles if each.material in _METALS]
        hazards = []
        if rules.off_flights:
            hazards.append(Hazard(Breach.OVER_FLIGHT, around_flights(level), _IN_FACE_M))
        if rules.void_clearance:
            drops = drops_of(self.building, index)
            hazards.append(Hazard(Breach.NEAR_VOID, drops, rules.void_clearance))
        if rules.metal_clearance:
            metal += polygons(level.ducts)
            hazards.append(Hazard(Breach.NEAR_METAL, metal, rules.metal_clearance))
        if rules.wall_clearance:
            walls = [each.shape for each in level.obstacles]
            hazards.append(Hazard(Breach.NEAR_WALL, walls, rules.wall_clearance))
        return [hazard for hazard in hazards if hazard.shapes]

    def _is_open_hall(self, room: Room) -> bool:
        """Whether a room is a hall whose ceiling may be anywhere, so that its walls are used."""
        least_m2 = HALL_M2 if room.use is RoomUse.CIRCULATION else HALL_OF_ANY_USE_M2
        if not (self._wants_walls and room.ceiling_assumed) or room.use.is_avoided:
            return False
        return room.shape.area >= least_m2 and not room.shape.buffer(-HALL_WIDTH_M / 2, 2).is_empty

    def _is_skipped(self, index: int, transition: Transition) -> bool:
        """Whether a transition lies in a skip zone, where nobody needs to be found."""
        point = shapely.Point(transition.at)
        kinds = {
            z.kind for z in self._zones if z.level == index and z.shape.dwithin(point, _AT_ZONE_M)
        }
        return "skip" in kinds and "require" not in kinds


def _points(beacons: Sequence[Beacon]) -> Shape:
    return shapely.points(np.array([(beacon.x, beacon.y) for beacon in beacons]).reshape(-1, 2))


def _rooms_at(points: shapely.STRtree, rooms: Sequence[Room]) -> list[Room]:
    """The room that each point is in, or else is nearest to."""
    shapes, numbers = [room.shape for room in rooms], np.full(len(points), -1)
    holding, held = points.query(shapes, "intersects")
    numbers[held] = holding
    numbers[numbers < 0] = shapely.STRtree(shapes).nearest(points.geometries[numbers < 0])
    return [rooms[number] for number in numbers.tolist()]
