"""Two tape measures that fix each beacon's place, from things that an installer can touch.

A measure runs level and in a straight line, with nothing in its way: square on to a face, or to an
edge that stands out, such as a door's jamb. The two cross at a wide angle, so as to fix the place.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.export.outlines import Sides, cross, sides_of
from beaconplan.model import shapes
from beaconplan.model.building import Building, Level, Obstacle
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.shapes import Floats
from beaconplan.model.walk_route import RoutePoint

_REACHES_M = (3.0, 7.0, 15.0)
"""The search widens in these steps, since most beacons have all that they need close by."""
_FAR_REACHES_M = (7.0, 15.0, 30.0, 60.0)
"""The steps for the rest, for which the edge of the floor counts too."""
_LEAST_CROSSING = math.sin(math.radians(44))
_EDGE_WEIGHT, _EDGE_EXTRA_M = 1.3, 0.5
"""A face is easier to find than an edge, so a measure to an edge counts as this much longer."""
_FLOOR_WEIGHT = 2.5
"""The floor's edge may be only a line on a map, so a measure to it counts as this much longer."""
_ROUGH_EXTRA_M = 10.0
"""A side that may be only roughness is measured to if nothing else is this much further off."""
_HAIR_M = 0.01
"""Joints and kinks smaller than this are not to be seen on site."""
_ROUGH_PIXELS = 1.5
"""Kinks of up to this many pixels, in a wall that was traced from an image, are not real."""
_FRAME_M = 0.3
"""An edge this near to a door or a window is that of its opening."""
_WIDEST_WINDOW_M = 5.0
"""A wider one is measured to, since its edges are too far off."""
_MOST_TIES = 40
"""Only so many of the shortest possible measures are paired."""
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Measure(NamedTuple):
    """A distance to measure, from a beacon to something fixed."""

    length_m: float
    toward: str
    """The point of the compass in which that lies, such as ``NE``."""
    to: str
    """What it is, such as ``wall``, ``column`` or ``door edge``."""
    end: tuple[float, float]
    """Where the measure ends, in the local frame."""

    @property
    def is_to_face(self) -> bool:
        """Whether it runs square on to something upright."""
        return not self.to.endswith(("edge", "corner"))


def of_plan(plan: Plan) -> dict[str, list[Measure]]:
    """Return the measures of each beacon by its id."""
    found = of_places(plan.building, plan.beacons)
    return {beacon.id: own for beacon, own in zip(plan.beacons, found, strict=True)}


def of_places(building: Building, places: Sequence[Beacon | RoutePoint]) -> list[list[Measure]]:
    """Return the two measures of each place, the shorter first; fewer if nothing is in reach."""
    found: list[list[Measure]] = [[] for _ in places]
    levels = np.array([place.level for place in places], int)
    xy = np.array([(place.x, place.y) for place in places], float)
    for index in np.unique(levels).tolist():
        own = np.flatnonzero(levels == index)
        if (level := building.levels[index]) not in _known:
            _known[level] = _Surroundings(level)
        of_level = _known[level].measure(xy[own], building.georeference.north_rad)
        for number, measures in zip(own.tolist(), of_level, strict=True):
            found[number] = measures
    return found


def compass(direction_rad: float, north_rad: float) -> str:
    """Return the nearest of eight points of the compass. Both angles are anticlockwise from +X."""
    return _COMPASS[round((north_rad - direction_rad) / (math.pi / 4)) % len(_COMPASS)]


class _Ties(NamedTuple):
    """Possible measures, sorted by place and then by cost."""

    place: NDArray[np.intp]
    side: NDArray[np.intp]
    end: Floats
    direction: Floats
    length_m: Floats
    cost_m: Floats
    to_edge: NDArray[np.bool_]

    def take(self, which: NDArray[Any]) -> "_Ties":
        return _Ties(*(column[which] for column in self))


class _Outlines(NamedTuple):
    """Sides, and an index of where they are."""

    sides: Sides
    tree: Any

    @classmethod
    def of(cls, sides: Sides) -> Self:
        lines = shapely.linestrings(np.stack([sides.starts, sides.ends], axis=1))
        return cls(sides, shapely.STRtree(lines))


class _Surroundings:
    """What can be touched on one level."""

    def __init__(self, level: Level) -> None:
        self._floors = [room.shape for room in level.rooms]
        self._things = [each for each in level.obstacles if each.material != "open"]
        self._thing_tree = shapely.STRtree([each.shape for each in self._things])
        pixel_m = math.hypot(*level.backdrop.to_local[:, 0]) if level.backdrop else 0.0
        self._roughness_m = max(_HAIR_M, _ROUGH_PIXELS * pixel_m)

    @cached_property
    def _walls(self) -> _Outlines:
        fixed = shapes.union(each.shape for each in self._things if _has_a_sure_face(each))
        return _Outlines.of(sides_of(fixed, self._roughness_m, is_floor=False))

    @cached_property
    def _walls_and_floor(self) -> _Outlines:
        built = shapes.union([*self._floors, *(each.shape for each in self._things)])
        floor = sides_of(shapes.grown(built, _HAIR_M / 2), self._roughness_m, is_floor=True)
        both = zip(self._walls.sides, floor, strict=True)
        return _Outlines.of(Sides._make(map(np.concatenate, both)))

    def measure(self, xy: Floats, north_rad: float) -> list[list[Measure]]:
        """Return the measures of each point."""
        found = self._search(xy, self._walls, _REACHES_M, north_rad)
        if lacking := [number for number, measures in enumerate(found) if len(measures) < 2]:
            further = self._search(xy[lacking], self._walls_and_floor, _FAR_REACHES_M, north_rad)
            for number, measures in zip(lacking, further, strict=True):
                found[number] = measures
        return found

    def _search(
        self, xy: Floats, outlines: _Outlines, reaches_m: Sequence[float], north_rad: float
    ) -> list[list[Measure]]:
        """Look ever further around each point, until no better pair can lie beyond."""
        found: list[list[Measure]] = [[] for _ in xy]
        left = np.arange(len(xy))
        for reach_m in reaches_m:
            squares = shapely.box(*(xy[left] - reach_m).T, *(xy[left] + reach_m).T)
            near, side = outlines.tree.query(squares)
            ties = _ties(xy, left[near], side, outlines.sides, self._roughness_m)
            ties = ties.take(ties.length_m <= reach_m)
            ties = ties.take(self._is_clear(xy[ties.place], ties))
            firsts, lasts = np.searchsorted(ties.place, [left, left + 1]).tolist()
            chosen: list[int] = []
            for first, last in zip(firsts, lasts, strict=True):
                pair = _best_pair(ties, first, min(last, first + _MOST_TIES))
                is_best = len(pair) == 2 and ties.cost_m[pair].max() <= reach_m
                chosen += pair if is_best or reach_m == reaches_m[-1] else []
            ties = ties.take(np.array(chosen, int))
            named = self._named(xy[ties.place], ties, outlines.sides, north_rad)
            for place, measure in zip(ties.place.tolist(), named, strict=True):
                found[place].append(measure)
            if not len(left := np.setdiff1d(left, ties.place)):
                break
        return [sorted(measures) for measures in found]

    def _is_clear(self, starts: Floats, ties: _Ties) -> NDArray[np.bool_]:
        """Whether nothing stands between the two ends of each measure."""
        # From a place right on a face, a tape along that face must not count as cutting it.
        first = np.searchsorted(ties.place, ties.place)
        is_on_face = ties.length_m[first, None] < _HAIR_M
        off_face = is_on_face * -2 * _HAIR_M * ties.direction[first]
        margin_m = np.minimum(2 * _HAIR_M + self._roughness_m, 0.9 * ties.length_m)
        short_of_end = ties.end - ties.direction * margin_m[:, None]
        tapes = shapely.linestrings(np.stack([starts, short_of_end], axis=1) + off_face[:, None])
        tape, thing = self._thing_tree.query(tapes)
        things = self._thing_tree.geometries
        shapely.prepare(things[np.unique(thing)])
        is_clear = np.ones(len(tapes), bool)
        is_clear[tape[shapely.intersects(things[thing], tapes[tape])]] = False
        return is_clear | (ties.length_m < _HAIR_M)

    def _named(
        self, starts: Floats, ties: _Ties, sides: Sides, north_rad: float
    ) -> Iterator[Measure]:
        """Yield each tie as a measure, with the name of what it ends at."""
        tree, points, ends = self._thing_tree, shapely.points(ties.end), ties.end.copy()
        nearest = np.zeros(len(ends), int)
        on_thing = np.flatnonzero(~sides.of_floor[ties.side])
        nearest[on_thing] = tree.nearest(points[on_thing]) if len(on_thing) else 0
        # The sides are smoothed, and a measure is to end on the thing itself.
        steps = shapely.shortest_line(tree.geometries[nearest[on_thing]], points[on_thing])
        ends[on_thing] = shapely.get_coordinates(steps)[::2]
        kinds_near: list[set[str]] = [set() for _ in ends]
        for tie, near in tree.query(points, "dwithin", _FRAME_M).T.tolist():
            kinds_near[tie].add(self._things[near].kind)
        for tie, (side, to_edge) in enumerate(zip(ties.side, ties.to_edge, strict=True)):
            if sides.of_floor[side]:
                to = "floor corner" if to_edge else "floor edge"
            else:
                to = _name(
                    self._things[nearest[tie]], kinds_near[tie], sides.of_column[side], to_edge
                )
            (x, y), (dx, dy) = ends[tie].tolist(), ties.direction[tie].tolist()
            toward = compass(math.atan2(dy, dx), north_rad)
            yield Measure(math.dist(starts[tie], (x, y)), toward, to, (x, y))


_known: WeakKeyDictionary[Level, _Surroundings] = WeakKeyDictionary()
"""Joining a level's walls is most of the work, and the beacons and the walk test both need it."""


def _has_a_sure_face(thing: Obstacle) -> bool:
    """A door's leaf moves, and a window's pane may lie anywhere in the depth of its wall."""
    if thing.kind == "window":
        return thing.shape.length > 2 * _WIDEST_WINDOW_M
    return thing.kind != "door"


def _name(thing: Obstacle, kinds_near: set[str], stands_alone: bool, is_edge: bool) -> str:
    """What an installer calls the face or the edge of a thing."""
    if thing.kind == "column" or (stands_alone and kinds_near <= {"wall"}):
        return "column edge" if is_edge else "column"
    is_glazing = thing.kind == "curtain_wall" or "glass" in thing.material
    face = "window" if thing.kind == "window" else "glazing" if is_glazing else "wall"
    if not is_edge:
        return face
    opening = next((kind for kind in ("door", "window") if kind in kinds_near), None)
    return f"{opening} edge" if opening else f"{face} corner"


def _ties(
    xy: Floats, place: NDArray[np.intp], side: NDArray[np.intp], sides: Sides, roughness_m: float
) -> _Ties:
    """Return the measures from each place to the face of its side, and to the edge at its end."""
    along, from_end = sides.along[side], xy[place] - sides.ends[side]
    past_start_m = np.sum((xy[place] - sides.starts[side]) * along, axis=1)
    past_end_m = np.sum(from_end * along, axis=1)
    # The nearest point of a curve, as of a round column, may be a corner of its outline.
    at_bend = sides.ends_in_curve[side] & (np.sum(from_end * sides.onward[side], axis=1) < 0)
    is_abreast = (past_start_m >= 0) & ((past_end_m <= 0) | at_bend)
    is_facing = cross(from_end, along) > -roughness_m
    faces, edges = np.flatnonzero(is_facing & is_abreast), np.flatnonzero(sides.ends_in_edge[side])
    feet = sides.ends[side] + along * np.minimum(past_end_m, 0)[:, None]
    both, end = np.concatenate([faces, edges]), np.vstack([feet[faces], sides.ends[side[edges]]])
    to_edge = np.arange(len(both)) >= len(faces)
    tape = end - xy[place[both]]
    length_m = np.linalg.norm(tape, axis=1)
    into_face = along[both, ::-1] * (-1, 1)
    direction = np.divide(tape, length_m[:, None], out=into_face, where=length_m[:, None] > _HAIR_M)
    cost_m = np.where(to_edge, _EDGE_WEIGHT * length_m + _EDGE_EXTRA_M, length_m)
    cost_m += np.where(to_edge | sides.is_face[side[both]], 0, _ROUGH_EXTRA_M)
    cost_m *= np.where(sides.of_floor[side[both]], _FLOOR_WEIGHT, 1)
    ties = _Ties(place[both], side[both], end, direction, length_m, cost_m, to_edge)
    return ties.take(np.lexsort((cost_m, ties.place)))


def _best_pair(ties: _Ties, first: int, last: int) -> list[int]:
    """Return the two ties in a range that cross and cost least; if none do, the cheapest alone."""
    direction, cost_m = ties.direction[first:last], ties.cost_m[first:last]
    crosses = np.abs(cross(direction[:, None], direction[None])) >= _LEAST_CROSSING
    if not crosses.any():
        return [first] if last > first else []
    pair = divmod(int(np.where(crosses, cost_m[:, None] + cost_m, np.inf).argmin()), len(cost_m))
    return [first + each for each in pair]
