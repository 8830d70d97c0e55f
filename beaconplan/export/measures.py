"""Two tape measures that fix each beacon's place, from things that an installer can touch.

A measure runs level and in a straight line, with nothing in its way: square on to a face, or to an
edge that stands out, such as a door's jamb. The two cross at a wide angle, so as to fix the place.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.model import shapes
from beaconplan.model.building import Building, Level, Obstacle
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.shapes import Floats, Shape
from beaconplan.model.walk_route import RoutePoint

_REACHES_M = (3.0, 7.0, 15.0)
"""The search widens in these steps, since most beacons have all that they need close by."""
_FAR_REACHES_M = (7.0, 15.0, 30.0, 60.0)
"""The steps for the rest, for which the edge of the floor counts too."""
_LEAST_CROSSING = math.sin(math.radians(44))
_EDGE_TURN = math.cos(math.radians(40))
"""An outline that turns by more than this has an edge there, and otherwise a curve."""
_EDGE_WEIGHT, _EDGE_EXTRA_M = 1.3, 0.5
"""A face is easier to find than an edge, so a measure to an edge counts as this much longer."""
_FLOOR_WEIGHT = 2.5
"""The floor's edge may be only a line on a map, so a measure to it counts as this much longer."""
_CURVE_SLANT = 0.2
"""On a curve, a measure may be this far off square, as a share of its length."""
_HAIR_M = 0.01
"""Joints and kinks smaller than this are not to be seen on site."""
_FRAME_M = 0.3
"""An edge this near to a door or a window is that of its opening."""
_WIDEST_COLUMN_M = 1.3
"""A piece of wall that stands alone and is no larger is a column, whatever its source calls it."""
_WIDEST_WINDOW_M = 5.0
"""A wider one is measured to, since its edges are too far off."""
_MOST_TIES = 24
"""Only so many of the shortest possible measures are paired."""
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_FACES = {"column": "column", "window": "window", "curtain_wall": "glazing"}


class Measure(NamedTuple):
    """A distance to measure, from a beacon to something fixed."""

    length_m: float
    toward: str
    """The point of the compass in which that lies, such as ``NE``."""
    to: str
    """What it is, such as ``wall``, ``column`` or ``door edge``."""
    end: tuple[float, float]
    """Where the measure ends, in the local frame."""


def of_plan(plan: Plan) -> dict[str, list[Measure]]:
    """Return the measures of each beacon by its id, also of those that are to be taken down."""
    removed = [change.beacon for change in plan.changes if change.action == "remove"]
    beacons = [*removed, *plan.beacons]
    return dict(zip((b.id for b in beacons), of_places(plan.building, beacons), strict=True))


def of_places(building: Building, places: Sequence[Beacon | RoutePoint]) -> list[list[Measure]]:
    """Return the two measures of each place, the shorter first; fewer if nothing is in reach."""
    found: list[list[Measure]] = [[] for _ in places]
    levels = np.array([place.level for place in places], int)
    xy = np.array([(place.x, place.y) for place in places], float)
    for index in np.unique(levels).tolist():
        own = np.flatnonzero(levels == index)
        surroundings = _Surroundings(building.levels[index], building.georeference.north_rad)
        for number, measures in zip(own.tolist(), surroundings.measure(xy[own]), strict=True):
            found[number] = measures
    return found


def compass(direction_rad: float, north_rad: float) -> str:
    """Return the nearest of eight points of the compass. Both angles are anticlockwise from +X."""
    return _COMPASS[round((north_rad - direction_rad) / (math.pi / 4)) % len(_COMPASS)]


class _Sides(NamedTuple):
    """The sides of some outlines. Each has the free floor on its right."""

    starts: Floats
    ends: Floats
    ends_in_edge: NDArray[np.bool_]
    """Whether the outline turns sharply to the left at the side's end, and so stands out."""
    ends_in_curve: NDArray[np.bool_]
    of_column: NDArray[np.bool_]
    of_floor: NDArray[np.bool_]


def _sides(shape: Shape, *, is_floor: bool) -> _Sides:
    """Return the sides of solid things, or those of a floor."""
    parts = shapely.get_parts(shapely.simplify(shape, _HAIR_M))
    parts = shapely.orient_polygons(parts, exterior_cw=is_floor)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(shapely.remove_repeated_points(rings), return_index=True)
    in_ring = ring[1:] == ring[:-1]
    starts, ends, ring = xy[:-1][in_ring], xy[1:][in_ring], ring[1:][in_ring]
    is_last = np.diff(ring, append=-1) != 0
    following = np.where(is_last, np.searchsorted(ring, ring), np.arange(len(ring)) + 1)
    along = (ends - starts) / np.linalg.norm(ends - starts, axis=1, keepdims=True)
    is_curve = np.sum(along * along[following], axis=1) > _EDGE_TURN
    is_edge = ~is_curve & (_cross(along, along[following]) > 0)
    bounds = shapely.bounds(parts)
    is_column = (bounds[:, 2:] - bounds[:, :2]).max(axis=1)[part[ring]] <= _WIDEST_COLUMN_M
    of_floor = np.full(len(ring), is_floor)
    return _Sides(starts, ends, is_edge, is_curve, is_column & ~of_floor, of_floor)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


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


class _Surroundings:
    """What can be touched on one level."""

    def __init__(self, level: Level, north_rad: float) -> None:
        self._level, self._north_rad = level, north_rad
        self._things = [each for each in level.obstacles if each.material != "open"]
        self._thing_tree = shapely.STRtree([each.shape for each in self._things])

    def measure(self, xy: Floats) -> list[list[Measure]]:
        """Return the measures of each point."""
        found: list[list[Measure]] = [[] for _ in xy]
        fixed = shapes.union(each.shape for each in self._things if _has_a_sure_face(each))
        sides = _sides(fixed, is_floor=False)
        left = self._search(xy, np.arange(len(xy)), sides, _REACHES_M, found)
        if len(left):
            floor = _sides(shapes.grown(self._level.built, _HAIR_M / 2), is_floor=True)
            both = _Sides(*map(np.concatenate, zip(sides, floor, strict=True)))
            self._search(xy, left, both, _FAR_REACHES_M, found)
        return found

    def _search(
        self,
        xy: Floats,
        left: NDArray[np.intp],
        sides: _Sides,
        reaches_m: Sequence[float],
        found: list[list[Measure]],
    ) -> NDArray[np.intp]:
        """Enter the measures of the points ``left`` in ``found``; return those with no pair."""
        tree = shapely.STRtree(shapely.linestrings(np.stack([sides.starts, sides.ends], axis=1)))
        for reach_m in reaches_m:
            near, side = tree.query(shapely.box(*(xy[left] - reach_m).T, *(xy[left] + reach_m).T))
            ties = _ties(xy, left[near], side, sides)
            ties = ties.take(ties.length_m <= reach_m)
            ties = ties.take(self._is_clear(xy[ties.place], ties))
            firsts, lasts = (np.searchsorted(ties.place, left, end) for end in ("left", "right"))
            chosen, is_done = [], np.zeros(len(left), bool)
            for number, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
                pair = _best_pair(ties, first, min(last, first + _MOST_TIES))
                is_good = len(pair) == 2 and ties.cost_m[pair].max() <= reach_m
                if is_good or reach_m == reaches_m[-1]:
                    chosen += pair
                    is_done[number] = len(pair) == 2
                    found[left[number]] = []
            self._enter(ties.take(np.array(chosen, int)), sides, found)
            if not len(left := left[~is_done]):
                break
        return left

    def _is_clear(self, starts: Floats, ties: _Ties) -> NDArray[np.bool_]:
        """Whether nothing stands between the two ends of each measure."""
        margin_m = np.minimum(3 * _HAIR_M, ties.length_m / 2)
        short_of_end = ties.end - ties.direction * margin_m[:, None]
        tapes = shapely.linestrings(np.stack([starts, short_of_end], axis=1))
        tape, thing = self._thing_tree.query(tapes)
        things = self._thing_tree.geometries
        shapely.prepare(things[np.unique(thing)])
        is_clear = np.ones(len(tapes), bool)
        is_clear[tape[shapely.intersects(things[thing], tapes[tape])]] = False
        return is_clear | (ties.length_m < _HAIR_M)

    def _enter(self, ties: _Ties, sides: _Sides, found: list[list[Measure]]) -> None:
        """Name what each of the ties ends at, and add it to the measures of its place."""
        ends = shapely.points(ties.end)
        nearest = dict(self._thing_tree.query_nearest(ends, all_matches=False).T.tolist())
        kinds_near: list[set[str]] = [set() for _ in ends]
        for tie, near in self._thing_tree.query(ends, "dwithin", _FRAME_M).T.tolist():
            kinds_near[tie].add(self._things[near].kind)
        for tie, (place, side, end, (dx, dy), length_m, _, to_edge) in enumerate(
            zip(*(column.tolist() for column in ties), strict=True)
        ):
            if sides.of_floor[side]:
                to = "floor corner" if to_edge else "floor edge"
            else:
                thing = self._things[nearest[tie]]
                is_glass = thing.kind == "wall" and "glass" in thing.material
                kind = "curtain_wall" if is_glass else thing.kind
                kind = "column" if sides.of_column[side] and kinds_near[tie] == {"wall"} else kind
                to = _edge_name(kind, kinds_near[tie]) if to_edge else _FACES.get(kind, "wall")
            toward = compass(math.atan2(dy, dx), self._north_rad)
            found[place].append(Measure(length_m, toward, to, tuple(end)))


def _has_a_sure_face(thing: Obstacle) -> bool:
    """A door's leaf moves, and a window's pane may lie anywhere in the depth of its wall."""
    if thing.kind == "window":
        return thing.shape.length > 2 * _WIDEST_WINDOW_M
    return thing.kind != "door"


def _edge_name(kind: str, kinds_near: set[str]) -> str:
    if kind == "column":
        return "column edge"
    opening = next((each for each in ("door", "window") if each in kinds_near), None)
    return f"{opening} edge" if opening else f"{_FACES.get(kind, 'wall')} corner"


def _ties(xy: Floats, place: NDArray[np.intp], side: NDArray[np.intp], sides: _Sides) -> _Ties:
    """Return the measures from each place to the face of its side, and to the edge at its end."""
    along, offset = sides.ends[side] - sides.starts[side], xy[place] - sides.starts[side]
    side_m = np.linalg.norm(along, axis=1)
    along /= side_m[:, None]
    foot_m, off_m = np.sum(offset * along, axis=1), _cross(offset, along)
    slack_m = _CURVE_SLANT * off_m * sides.ends_in_curve[side]
    faces = np.flatnonzero((off_m > -_HAIR_M) & (foot_m >= 0) & (foot_m <= side_m + slack_m))
    edges = np.flatnonzero(sides.ends_in_edge[side])
    feet = sides.starts[side] + along * np.minimum(foot_m, side_m)[:, None]
    both, end = np.concatenate([faces, edges]), np.vstack([feet[faces], sides.ends[side[edges]]])
    to_edge = np.arange(len(both)) >= len(faces)
    tape = end - xy[place[both]]
    length_m = np.linalg.norm(tape, axis=1)
    into_face = along[both] @ np.array([(0.0, 1.0), (-1.0, 0.0)])
    direction = np.divide(tape, length_m[:, None], out=into_face, where=length_m[:, None] > _HAIR_M)
    cost_m = np.where(to_edge, _EDGE_WEIGHT * length_m + _EDGE_EXTRA_M, length_m)
    cost_m *= np.where(sides.of_floor[side[both]], _FLOOR_WEIGHT, 1)
    ties = _Ties(place[both], side[both], end, direction, length_m, cost_m, to_edge)
    return ties.take(np.lexsort((cost_m, ties.place)))


def _best_pair(ties: _Ties, first: int, last: int) -> list[int]:
    """Return the two ties in a range that cross and cost least; if none do, the cheapest alone."""
    direction, cost_m = ties.direction[first:last], ties.cost_m[first:last]
    crosses = np.abs(_cross(direction[:, None], direction[None])) >= _LEAST_CROSSING
    if not crosses.any():
        return [first] if last > first else []
    pair = divmod(int(np.where(crosses, cost_m[:, None] + cost_m, np.inf).argmin()), len(cost_m))
    return sorted((first + each for each in pair), key=lambda tie: ties.length_m[tie])
