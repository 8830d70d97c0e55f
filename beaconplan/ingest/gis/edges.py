"""Make walls of the edges of rooms, for a map or a room layer that draws none.

Two units get a wall between them if either is walled. It fills any gap that was left for it, and is
otherwise centred on their common edge. The outer wall stands outside the floor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import shapely

from beaconplan.ingest.gis.categories import UNMAPPED, WALLED
from beaconplan.ingest.gis.units import Unit, disjoint
from beaconplan.ingest.gis.walls import WallReader
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import Scattered, Shape, areal, grown, polygons, union

THICKNESS_M = 0.1
WIDEST_GAP_M = 0.6
OUTER = "outer"
"""The type of the walls around a level."""
_HAIR_M = 0.0005
_WITH_OUTER_WALL = (*WALLED, "walkway", "void")


def edge_walls(
    units: Sequence[Unit], voids: Sequence[Shape], drawn: Sequence[Obstacle], reader: WallReader
) -> list[Obstacle]:
    """The walls on a level's edges, but for those that are ``drawn``. ``voids`` are open holes."""
    walled = disjoint(unit for unit in units if unit.use in WALLED)
    # An open area inside a room does not take the room's walls away.
    rooms = Scattered(unit.shape for unit in walled)
    others = [u for u in units if u.use not in (*WALLED, "outdoor", "wall", UNMAPPED)]
    others += [Unit(shape, use="void") for shape in voids]
    cut = (replace(u, shape=areal(u.shape.difference(rooms.at(u.shape)))) for u in others)
    indoors = walled + disjoint(unit for unit in cut if not unit.shape.is_empty)
    floor = union(unit.shape for unit in indoors)
    closed = union([floor, _closed(floor)])
    gaps = Scattered(polygons(closed.difference(floor)))
    walls = [
        *_between(indoors, gaps, reader),
        *_within(indoors, gaps, reader),
        *_around(indoors, closed, reader),
    ]
    walls += [*_missed(walled, walls, reader)]
    # Whoever sets a type to `open` says that there is no such wall.
    return _without(_each_once([wall for wall in walls if wall.material != "open"]), drawn)


def _closed(shape: Shape) -> Shape:
    return grown(grown(shape, WIDEST_GAP_M / 2).simplify(_HAIR_M / 10), -WIDEST_GAP_M / 2)


def _body(shape: Shape) -> Shape:
    """A piece of wall without specks and hairlines, and a hair wider, so that pieces overlap.

    Nothing here shrinks a shape, since GEOS can lose all of a thin one in doing so.
    """
    parts = (part for part in polygons(shape, 1e-4) if part.area > _HAIR_M * part.length)
    return union(grown(part.simplify(_HAIR_M / 10), _HAIR_M) for part in parts)


def _between(units: Sequence[Unit], gaps: Scattered, reader: WallReader) -> Iterator[Obstacle]:
    shapes = [unit.shape for unit in units]
    faces = [grown(shape, THICKNESS_M / 2) for shape in shapes]
    reaches = [grown(shape, WIDEST_GAP_M) for shape in shapes]
    for a, b in shapely.STRtree(shapes).query(shapes, "dwithin", WIDEST_GAP_M).T.tolist():
        sides = [units[i] for i in (a, b) if units[i].use in WALLED]
        if a >= b or not sides:
            continue
        both = areal(reaches[a].intersection(reaches[b]))
        gap = areal(gaps.at(both).intersection(both))
        body = _body(union([areal(faces[a].intersection(faces[b])), gap]))
        if not body.is_empty:
            yield reader.of_edge(body, [(u.category or "room", u.use, u.unit_id) for u in sides])


def _within(units: Sequence[Unit], gaps: Scattered, reader: WallReader) -> Iterator[Obstacle]:
    """The slits and small holes in one unit, which were cut out for a wall or a column."""
    for unit in units:
        slits = areal(_closed(unit.shape).difference(unit.shape))
        body = _body(slits.intersection(gaps.at(slits)))
        parts = (part for part in polygons(body, 0.02) if part.area > 0.02 * part.length)
        for part in parts if unit.use != "void" else ():
            kind = unit.category or "room" if unit.use in WALLED else "column"
            yield reader.of_edge(part, [(kind, unit.use, unit.unit_id)])


def _around(units: Sequence[Unit], closed: Shape, reader: WallReader) -> Iterator[Obstacle]:
    ring = areal(grown(closed, THICKNESS_M).difference(closed))
    shapely.prepare(ring)
    outermost = [u for u in units if u.use in _WITH_OUTER_WALL and ring.dwithin(u.shape, 0.01)]
    reaches = [grown(unit.shape, WIDEST_GAP_M / 2 + 0.02) for unit in outermost]
    taken = Scattered(reaches)
    for rank, (unit, reach) in enumerate(zip(outermost, reaches, strict=True)):
        own = reach.difference(grown(taken.at(reach, before=rank), -0.002))
        if body := _body(ring.intersection(own)):
            yield reader.of_edge(body, [(OUTER, "room", unit.unit_id)])


def _each_once(walls: list[Obstacle]) -> list[Obstacle]:
    """Drop what others cover, such as the square where two rooms meet at a corner."""
    walls = sorted(walls, key=lambda wall: -wall.shape.area)
    shapes = Scattered(wall.shape for wall in walls)
    return [
        wall
        for rank, wall in enumerate(walls)
        if wall.shape.area > 1
        or wall.shape.difference(shapes.at(wall.shape, before=rank)).area > 1e-4
    ]


def _missed(
    walled: Sequence[Unit], walls: list[Obstacle], reader: WallReader
) -> Iterator[Obstacle]:
    """A wall on any stretch of a room's edge that has none yet, as in a gap of odd shape."""
    shapes = Scattered(wall.shape for wall in walls)
    for unit in walled:
        bare = unit.shape.boundary.difference(shapes.at(unit.shape))
        for line in shapely.get_parts(shapely.line_merge(bare)) if bare.length else ():
            if line.length > 10 * _HAIR_M:
                body = line.buffer(THICKNESS_M / 2, cap_style="square", join_style="mitre")
                yield reader.of_edge(body, [(unit.category or "room", unit.use, unit.unit_id)])


def _without(walls: list[Obstacle], drawn: Sequence[Obstacle]) -> list[Obstacle]:
    """Where the input draws a wall, its own shape and material hold, and ours leaves no skin."""
    shapes, kept = Scattered(obstacle.shape for obstacle in drawn), []
    for wall in walls:
        rest = wall.shape
        if near := shapes.at(rest):
            clear = areal(rest.difference(grown(near, THICKNESS_M)), 1e-4)
            rest = areal(rest.difference(near).intersection(grown(clear, 1.5 * THICKNESS_M)), 1e-4)
        kept += [] if rest.is_empty else [replace(wall, shape=rest)]
    return kept
