"""Find what the walls of a sheet enclose. Geometry gives the spaces; the network votes on each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import Opinion
from beaconplan.ingest.sheets.page import Shapes
from beaconplan.model.shapes import (
    EMPTY,
    Floats,
    Scattered,
    Shape,
    areal,
    buffered,
    filled,
    grown,
    polygons,
    share_inside,
    union,
)

SMALLEST_PLAN_M2 = 6.0
DOORWAY_M = 2.3
"""The widest gap in an outer wall that is bridged without question."""
_GAPS_M = (DOORWAY_M, 4.5, 9.0)
_OPEN_SHARE, _LIVED_IN_OPEN_SHARE = 0.12, 0.3
"""How much of a space's edge may be open; and of one with a label or doors in it."""
_THICKEST_WALL_M, _WIDEST_ARM_M, _NARROWEST_WING_M = 1.3, 0.8, 1.6
_CLEARLY_OUTSIDE, _RATHER_OUTSIDE, _RATHER_INSIDE, _CLEARLY_INSIDE = 0.12, 0.4, 0.6, 0.75
"""Steps of the network's vote on a space."""
_PLAIN_WALL, _FEWEST_ON_RIM = 0.8, 10
"""How likely a wall must be to be plain, and at how many points of the rim that is asked."""
_AROUND = 0.05 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
_LEAKING_SHARE = 0.2
_FRAME_SHARE = 0.75
"""A frame leaves this share of its rectangle free, beside its title block."""


class Signs(NamedTuple):
    """What a sheet says of where its rooms are, besides its walls."""

    outlines: Sequence[Shape]
    """The outlines on room layers."""
    in_rooms: Shapes
    """Points, any two of which show that a space is used: labels count twice, and doors once."""
    doors: Scattered
    titles: Shapes
    """The places of the titles of plans."""
    has_named_walls: bool
    """Whether the walls are whole layers, which the network had no part in choosing."""


class Outline(NamedTuple):
    """The area of the buildings on a sheet, walls included."""

    inside: Shape
    unwalled: Shape
    """The part of it that lies behind a wide gap, or that only the network sees."""
    outdoors: list[Shape]
    """The spaces that walls enclose, and that the network takes for outdoors."""


def enclose(barrier: Shape, opinion: Opinion, signs: Signs) -> Outline:
    """What a barrier of walls, doors and windows encloses."""
    if barrier.is_empty:
        return Outline(EMPTY, EMPTY, [])
    near_walls = Scattered(polygons(barrier.buffer(0.7, quad_segs=2))) if signs.outlines else None
    stated = [
        s
        for s in signs.outlines
        if near_walls and s.boundary.intersection(near_walls.at(s)).length > 0.35 * s.length
    ]
    walled = union([closed(barrier, 0.2), *stated])
    inside, outdoors = _without_outdoors(walled, barrier, opinion, signs, stated)
    inside, unwalled = _bridged(inside, opinion, signs, union(outdoors))
    if not signs.has_named_walls:
        unwalled += _seen_alone(inside, opinion, union(outdoors))
        inside = without_streets(_without_arms(union([inside, *unwalled])), barrier, signs.doors)
    holes = polygons(filled(inside).difference(inside), 4)
    yards = [hole for hole in holes if opinion.vote_on(hole) < _RATHER_OUTSIDE]
    known = Scattered(outdoors)
    outdoors += [areal(yard.difference(known.at(yard)).difference(barrier), 4) for yard in yards]
    return Outline(
        filled(inside), union(unwalled), [space for space in outdoors if not space.is_empty]
    )


def closed(shape: Shape, gap_m: float) -> Shape:
    """All that a disc of this diameter cannot touch from outside."""
    swollen = filled(filled(shape).simplify(0.005).buffer(gap_m / 2, quad_segs=6))
    return filled(union([buffered(swollen, -gap_m / 2 - 0.01, quad_segs=6), shape]))


def _without_arms(inside: Shape) -> Shape:
    """An outline without the fences and lines that stick out of it, or join it to another."""
    cores = polygons(grown(filled(inside).simplify(0.03), -_WIDEST_ARM_M / 2), 1.0)
    return areal(
        inside.intersection(union(grown(core, _WIDEST_ARM_M / 2 + 0.08) for core in cores))
    )


def without_streets(inside: Shape, barrier: Shape, doors: Scattered) -> Shape:
    """An outline less the spaces between two plans: open at the ends, with no door in a side."""
    kept = []
    for whole in polygons(inside):
        rim, streets = whole.exterior, []
        for space in polygons(whole.difference(barrier), 2):
            if space.area > 0.4 * whole.area or not space.dwithin(rim, 0.12):
                continue
            near = polygons(doors.at(grown(space, 0.1)))
            if all(door.dwithin(rim, 0.3) for door in near):
                street = grown(union([space, *near]), 0.02)
                sides = polygons(grown(areal(whole.difference(street)), -0.04), 0.15 * whole.area)
                streets += [street] if len(sides) > 1 else []
        kept.append(_without_arms(areal(whole.difference(union(streets)))) if streets else whole)
    return union(kept)


def _without_outdoors(
    walled: Shape, barrier: Shape, opinion: Opinion, signs: Signs, stated: list[Shape]
) -> tuple[Shape, list[Shape]]:
    """The walled area less its frames, plots, yards and terraces; and those."""
    used, rooms, outdoors = shapely.STRtree(signs.in_rooms), Scattered(stated), []
    for whole in polygons(walled, SMALLEST_PLAN_M2):
        # Named walls stand where the network sees no building at all.
        if (
            signs.has_named_walls
            and not shapely.contains(whole, signs.titles).any()
            and not whole.intersects(opinion.footprint)
        ):
            continue
        rim = shapely.get_coordinates(shapely.segmentize(grown(whole.simplify(0.05), -0.05), 0.3))
        rim_points = shapely.points(rim)
        for space in polygons(whole.difference(barrier), 2):
            shapely.prepare(space)
            surrounds = space.area < 0.9 * filled(space).area
            is_used = (
                len(used.query(space, "contains")) > 1 or share_inside(space, rooms.at(space)) > 0.5
            )
            has_title = shapely.contains(space, signs.titles).any()
            if has_title and _is_in_frame(space, signs.doors):
                least = math.inf
            elif (surrounds and has_title) or (opinion.looks and _holds_a_plan(space, signs.doors)):
                least = _CLEARLY_INSIDE
            elif signs.has_named_walls:
                least = 0.0 if is_used and not surrounds else _CLEARLY_OUTSIDE
            else:
                least = _least_vote(
                    rim[shapely.dwithin(space, rim_points, _THICKEST_WALL_M)], opinion, surrounds
                )
                least = min(least, _CLEARLY_OUTSIDE) if is_used and not surrounds else least
            if opinion.vote_on(space) < least:
                is_margin = opinion.looks and least >= _CLEARLY_INSIDE
                outdoors += _without_wings(space, opinion) if is_margin else [space]
            elif opinion.looks and least > _CLEARLY_OUTSIDE and _leaks(space, opinion):
                # A room has run into a yard, through a wall that was not found.
                outdoors += wide_parts(
                    areal(space.difference(opinion.footprint_at(_RATHER_OUTSIDE)))
                )
    if not outdoors:
        return walled, []
    rest = areal(walled.difference(union(outdoors)))
    floor = union(polygons(rest.difference(barrier), 0.5))
    return areal(rest.intersection(grown(floor, _THICKEST_WALL_M))), outdoors


def _is_in_frame(space: Shape, doors: Scattered) -> bool:
    """Whether the edge of a space is mostly that of a rectangle, and has no door."""
    is_box = filled(space).area > _FRAME_SHARE * space.minimum_rotated_rectangle.area
    return is_box and not doors.is_near(space.exterior, 0.3)


def _holds_a_plan(space: Shape, doors: Scattered) -> bool:
    """Whether a space with no way in lies around rooms that have doors."""
    holes = (shapely.Polygon(ring) for ring in space.interiors)
    plans = [hole for hole in holes if hole.area > SMALLEST_PLAN_M2 and doors.is_near(hole, 0)]
    return bool(plans) and _is_in_frame(space, doors)


def _without_wings(margin: Shape, opinion: Opinion) -> list[Shape]:
    """A sheet's margin less the rooms that have run into it, through a wall that was not found."""
    holes = (shapely.Polygon(ring) for ring in margin.interiors)
    plans = Scattered(hole for hole in holes if hole.area > SMALLEST_PLAN_M2)
    seen = wide_parts(areal(margin.intersection(opinion.footprint_at(_CLEARLY_INSIDE))))
    wings = union(part for part in seen if plans.is_near(part, 0.1))
    return polygons(margin.difference(wings), SMALLEST_PLAN_M2) if wings else [margin]


def _least_vote(rim: Floats, opinion: Opinion, surrounds: bool) -> float:
    """The vote that a space needs to be indoors, given points on its part of the building's rim.

    An empty hall looks like a yard, but has a plain outer wall.
    """
    if surrounds or len(rim) < _FEWEST_ON_RIM:
        return _RATHER_OUTSIDE
    chances = np.max(
        [opinion.chance_at(rim + by, Seen.WALL, Seen.WINDOW) for by in _AROUND], axis=0
    )
    return 0.0 if (chances > _PLAIN_WALL).mean() > 0.8 else _RATHER_OUTSIDE


def _leaks(space: Shape, opinion: Opinion) -> bool:
    """Whether much of the edge of a space is clearly outdoors."""
    edge = shapely.get_coordinates(shapely.segmentize(grown(space.simplify(0.1), -0.5), 0.5))
    return bool(len(edge) and (opinion.inside_at(edge) < _CLEARLY_OUTSIDE).mean() > _LEAKING_SHARE)


def wide_parts(area: Shape) -> list[Shape]:
    """The parts of an area that are as wide as a corridor."""
    cores = polygons(grown(area, -_NARROWEST_WING_M / 2), 0.5)
    return [
        part
        for core in cores
        for part in polygons(grown(core, _NARROWEST_WING_M / 2 + 0.02).intersection(area), 2)
    ]


def _bridged(
    inside: Shape, opinion: Opinion, signs: Signs, outdoors: Shape
) -> tuple[Shape, list[Shape]]:
    """The inside with the spaces behind ever wider gaps; and those behind more than a doorway."""
    used, unwalled = shapely.STRtree(signs.in_rooms), []
    for gap_m in _GAPS_M:
        added = (
            closed(inside, gap_m).difference(inside.buffer(1e-3, quad_segs=1)).difference(outdoors)
        )
        near, large = Scattered(polygons(inside.buffer(0.02, quad_segs=1))), polygons(inside, 20)
        for space in polygons(added, 1.0):
            mouth = shapely.line_merge(space.boundary.difference(near.at(space)))
            chance, open_share = opinion.vote_on(space), mouth.length / space.length
            is_used = len(used.query(space, "contains")) > 1
            is_shut = open_share <= (_LIVED_IN_OPEN_SHARE if is_used else _OPEN_SHARE)
            # The street between two plans on a sheet is no room.
            is_street = (
                sum(part.dwithin(space, 0.05) and part.area > 0.7 * space.area for part in large)
                > 1
            )
            is_seen = space.intersects(opinion.footprint) or inside.intersects(opinion.footprint)
            least = (_CLEARLY_OUTSIDE if signs.has_named_walls else _RATHER_OUTSIDE) * is_seen
            is_room = is_shut and not (is_street and mouth.length > DOORWAY_M) and chance >= least
            is_seen_inside = chance > _RATHER_INSIDE and open_share < _LIVED_IN_OPEN_SHARE
            if is_room or (is_seen_inside and not signs.has_named_walls):
                # A round brush leaves the mouth hollow.
                hulls = [areal(part.convex_hull) for part in shapely.get_parts(mouth)]
                whole = union([space, *hulls]).buffer(3e-3, quad_segs=1)
                inside = union([inside, whole])
                unwalled += [whole] if gap_m > DOORWAY_M else []
    return inside, unwalled


def _seen_alone(inside: Shape, opinion: Opinion, outdoors: Shape) -> list[Shape]:
    """The wings that the network sees and no walls close. They must join what is walled."""
    wings = wide_parts(areal(opinion.footprint.difference(inside).difference(outdoors)))
    return [
        wing.buffer(3e-3, quad_segs=1)
        for wing in wings
        if wing.dwithin(inside, 0.1) and np.median(opinion.inside_of(wing)) > _CLEARLY_INSIDE
    ]


def buildings_in(inside: Shape, barrier: Shape, least_m2: float) -> list[Shape]:
    """The separate parts of an outline that have floor, the largest first."""
    walls = Scattered(polygons(barrier))
    parts = [
        part
        for part in polygons(inside, least_m2)
        if part.difference(walls.at(part)).buffer(-0.5, quad_segs=2).area > 0.15 * least_m2
    ]
    groups = polygons(union(shapely.buffer(np.array(parts, object), 0.2, quad_segs=2)))
    joined = [union(part for part in parts if group.intersects(part)) for group in groups]
    return sorted((shape for shape in joined if not shape.is_empty), key=lambda shape: -shape.area)
