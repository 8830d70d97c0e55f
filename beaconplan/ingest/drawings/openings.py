"""Shut the gaps between walls with doors and windows. The page is in metres."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from beaconplan.ingest.drawings import bodies
from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.layer_roles import of_kind, unnamed_marks
from beaconplan.ingest.drawings.swings import Swings, without_swings
from beaconplan.ingest.drawings.walls import panes
from beaconplan.ingest.sheets.page import DASHED, Page, Shapes, extents, segments
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import EMPTY, Scattered, Shape, areal, polygons, union

WIDEST_GAP_M = 7.0
"""The widest gap that the lines of a door or a window can shut."""
DOORWAY_M = 2.0
"""A gap this narrow between the ends of two walls is a doorway, even if nothing is drawn in it."""
_BESIDE_WALL_M = 1.15
"""The same, between the end of one wall and the face of another."""
_DOOR = Obstacle(EMPTY, "wood", "door", "door", "", "a door with no known material", True)
_DOORWAY = replace(_DOOR, type_name="doorway", reason="a gap between walls")
_EITHER = replace(_DOOR, type_name="door or window", reason="lines in a gap of an inner wall")
_WINDOW = Obstacle(EMPTY, "glass", "window", "window", "", "lines in a gap between walls", True)


def find_openings(
    page: Page, roles: dict[str, Role], doors: Swings, walls: list[Obstacle]
) -> list[Obstacle]:
    """The doors, and the windows that are on no glass layer. None overlaps a wall or another."""
    solid = union(wall.shape for wall in walls)
    if solid.is_empty:
        return []
    mixed = without_swings(of_kind(page, roles, "opening"), doors)
    rest = unnamed_marks(page, roles)
    rest = rest[(rest.pattern != DASHED) & ~rest.is_fill]
    layers = of_kind(page, roles, "door"), rest
    door_lines, others = (_Lines(without_swings(marks, doors).shapes) for marks in layers)
    found = list(_in_gaps(solid, doors, door_lines, _Lines(mixed.shapes), others))
    fronts = _fronts(mixed.shapes[mixed.pattern != DASHED], solid)
    found += [replace(_EITHER, shape=pane) for pane in fronts]
    found += _at_swings(doors, Scattered([*polygons(solid), *(each.shape for each in found)]))
    taken = Scattered([*(each.shape for each in walls), *(each.shape for each in found)])
    kept = []
    for index, each in enumerate(found):
        own = areal(each.shape.difference(taken.at(each.shape, before=len(walls) + index)), 1e-3)
        kept += [replace(each, shape=own)] if own.area > 0.1 * each.shape.area else []
    return kept


def glazed(obstacles: list[Obstacle], inside: Shape) -> list[Obstacle]:
    """Make glass of the openings that could be either, if they are in an outer wall or wide."""
    rim = shapely.STRtree(shapely.linestrings(segments(np.array([inside], object))[0]))

    def is_glass(each: Obstacle) -> bool:
        if each.type_name != _EITHER.type_name:
            return False
        is_outer = len(rim.query(each.shape.point_on_surface(), "dwithin", 0.6)) > 0
        return is_outer or each.length_m > 2.5

    return [replace(_WINDOW, shape=each.shape) if is_glass(each) else each for each in obstacles]


class _Lines:
    """Lines that may run through a gap."""

    def __init__(self, shapes: Shapes) -> None:
        self._pieces = segments(shapes)[0]
        self._tree = shapely.STRtree(shapely.linestrings(self._pieces))

    def along(self, gap: Shape, heading: complex) -> float:
        """The length of the lines in a gap that run its way."""
        found = self._tree.query(gap, "intersects")
        step = (self._pieces[found, 1] - self._pieces[found, 0]) @ np.array([1, 1j]) / heading
        lines = self._tree.geometries[found[abs(step.imag) < 0.1 * abs(step.real)]]
        return float(shapely.length(shapely.intersection(lines, gap)).sum())


def _in_gaps(
    solid: Shape, doors: Swings, door_lines: _Lines, mixed: _Lines, rest: _Lines
) -> Iterator[Obstacle]:
    """Look straight on from each end of a wall, and shut the gap if it is a door or a window."""
    edges, is_end, is_free = _edges(solid)
    a, b = (edges[is_end] @ np.array([1, 1j])).T
    middle, heading, width_m = (a + b) / 2, (b - a) / abs(b - a) * -1j, abs(b - a)
    gap_m, hit = bodies.first_hits(middle, heading, edges, WIDEST_GAP_M)
    hinges = shapely.STRtree(shapely.points(doors.hinge))
    for i in sorted(np.flatnonzero(np.isfinite(gap_m)), key=lambda i: (gap_m[i], width_m[i])):
        ends = [middle[i] - 0.01 * heading[i], middle[i] + (gap_m[i] + 0.01) * heading[i]]
        axis = shapely.LineString([(end.real, end.imag) for end in ends])
        around = axis.buffer(width_m[i] / 2 + 0.15, cap_style="flat")
        other = (edges[hit[i], 1] - edges[hit[i], 0]) @ np.array([1, 1j])
        faces_end = is_end[hit[i]] and abs((other / heading[i]).real) < 0.2 * abs(other)
        near = doors.only(hinges.query(around, "dwithin", 0.1))
        step = (near.shut - near.hinge) @ np.array([1, 1j]) / heading[i]
        lies_in = shapely.dwithin(around, shapely.points(near.shut), 0.1)
        lies_in &= abs(step.imag) < 0.35 * abs(step.real)
        within = axis.buffer(width_m[i] / 2 + 0.02, cap_style="flat")
        least_m = 0.6 * gap_m[i]
        has_leaf = near.radius[lies_in].sum() > 0.45 * gap_m[i]
        if has_leaf or door_lines.along(around, heading[i]) > least_m:
            model = _DOOR
        elif mixed.along(around, heading[i]) > least_m or (
            faces_end and rest.along(within, heading[i]) > (1.6 if gap_m[i] > 3 else 0.9) * gap_m[i]
        ):
            model = _EITHER
        elif (gap_m[i] < DOORWAY_M and faces_end and (is_free[hit[i]] or is_free[is_end][i])) or (
            gap_m[i] < _BESIDE_WALL_M and is_free[is_end][i]
        ):
            model = _DOORWAY
        else:
            continue
        thickest_m = 0.3 if model is _EITHER else 0.12
        thickness_m = min(width_m[i], abs(other) if faces_end else np.inf, thickest_m)
        yield replace(model, shape=axis.buffer(thickness_m / 2, cap_style="flat"))


def _edges(solid: Shape) -> tuple[Shapes, Shapes, Shapes]:
    """The sides of the walls; a mask of the walls' ends; and one of the ends of free lengths."""
    edges, is_end, is_free = [], [], []
    for part in polygons(shapely.orient_polygons(solid.simplify(0.012))):
        is_small = extents(np.array([part]))[0] < 1.2
        for ring in (part.exterior, *part.interiors):
            xy = np.array(ring.coords)
            step = np.diff(xy @ np.array([1, 1j]))
            before, after = np.roll(step, 1), np.roll(step, -1)
            is_square = (np.angle(step / before) > 0.7) & (np.angle(after / step) > 0.7)
            edges.append(np.stack([xy[:-1], xy[1:]], axis=1))
            is_end.append(is_square & (abs(step) > 0.025) & (abs(step) < 1.3))
            is_free.append((np.minimum(abs(before), abs(after)) > 1.3 * abs(step)) & (not is_small))
    return np.concatenate(edges), np.concatenate(is_end), np.concatenate(is_free)


def _fronts(shapes: Shapes, solid: Shape) -> list[Shape]:
    """The strips on a layer of doors and windows that reach from wall to wall, or are long."""
    walls = Scattered(polygons(solid))
    return [
        part
        for pane in panes(shapes)
        if pane.length > 5
        or len(polygons(walls.at(near := pane.buffer(0.1)).intersection(near))) > 1
        for part in bodies.straight_walls(pane)
    ]


def _at_swings(doors: Swings, shut: Scattered) -> Iterator[Obstacle]:
    """A shut leaf for each door that hangs on a wall, and that no gap has accounted for."""
    tips = shapely.STRtree(shapely.points(doors.shut))
    for hinge, tip in zip(doors.hinge, doors.shut, strict=True):
        start, middle, end = shapely.points([hinge, (hinge + tip) / 2, tip])
        meets = shut.is_near(end, 0.25) or len(tips.query(end, "dwithin", 0.2)) > 1
        if meets and shut.is_near(start, 0.25) and not shut.is_near(middle, 0.2):
            reach = (tip - hinge) * 0.2 / np.hypot(*(tip - hinge))
            leaf = shapely.LineString([hinge - reach, tip + reach])
            yield replace(_DOOR, shape=leaf.buffer(0.03, cap_style="flat"))
