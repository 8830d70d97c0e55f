"""Fill the space between a wall's lines, and cut the result into straight walls. All in metres."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.drawings.parallels import THICKEST_M, wall_faces
from beaconplan.ingest.sheets.page import Shapes, lengths, segments
from beaconplan.model.shapes import EMPTY, Shape, areal, grown, polygons, sides, union

SINGLE_LINE_M = 0.1
"""The thickness given to a wall that is drawn as one line."""
USUAL_M = 0.42
"""Lines this close are always the faces of one wall."""
_THICKEST_PIER_M = 2.3
_NARROWEST_ROOM_M = 0.7
_HAIR_M = 0.008


def is_wide_fill(shapes: Shapes) -> NDArray[np.bool_]:
    """A mask of the filled areas that are mostly too wide for a wall, as a floor's tint is."""
    is_wide = shapely.area(shapes) > _THICKEST_PIER_M**2
    wide = shapely.buffer(shapely.buffer(shapes[is_wide], -0.75), 0.75, join_style="mitre")
    is_wide[is_wide] = shapely.area(wide) > np.maximum(0.4 * shapely.area(shapes[is_wide]), 5)
    return is_wide


def closed_outlines(shapes: Shapes) -> list[Shape]:
    """The filled areas, and the areas that single closed lines run around."""
    lines = shapes[(shapely.get_type_id(shapes) == 1) & (shapely.get_num_coordinates(shapes) > 3)]
    gap = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    rings = [shapely.Polygon(line.coords) for line in lines[gap < 0.02]]
    areas = np.array([*rings, *shapes[shapely.get_dimensions(shapes) == 2]], object)
    return [areal(a) for a in shapely.make_valid(areas) if a.area > 0]


def between(shapes: Shapes, widest_m: float) -> Shape:
    """The filled areas, and the space between lines that are at most ``widest_m`` apart."""
    if not len(shapes):
        return EMPTY
    is_fill = shapely.get_dimensions(shapes) == 2
    fills = union(map(areal, shapely.make_valid(shapes[is_fill])))
    strokes = shapely.linestrings(segments(shapely.simplify(shapes[~is_fill], 0.004))[0])
    swollen = shapely.buffer(strokes, widest_m / 2, cap_style="square")
    swollen = union([*swollen, *(grown(part, widest_m / 2) for part in polygons(fills))])
    parts = (grown(part, -widest_m / 2 - _HAIR_M) for part in polygons(swollen))
    return union([fills, *(grown(part, _HAIR_M) for part in parts)])


def outside_of(shapes: Shapes, area: Shape) -> Shapes:
    """The straight pieces of lines whose middle is not on an area."""
    lines = shapely.linestrings(segments(shapes[shapely.get_dimensions(shapes) == 1])[0])
    pieces = segments(shapely.segmentize(lines, 1.0))[0]
    near = shapely.STRtree(polygons(area)).query(
        shapely.points(pieces.mean(axis=1)), "dwithin", 0.02
    )
    return shapely.linestrings(np.delete(pieces, near[0], axis=0))


def wall_bodies(
    shapes: Shapes, in_rooms: Shapes, may_be_wall: Callable[[Shape], bool]
) -> tuple[Shape, Shape]:
    """The walls that lines and fills draw: those with a thickness, and the single lines.

    ``in_rooms`` are points, such as labels, that show a small closed space to be a room.
    ``may_be_wall`` is asked of the spaces between lines that are farther apart than is usual.
    """
    solid = between(shapes, USUAL_M)
    pieces = segments(shapes)[0]
    size = lengths(pieces)
    if size[wall_faces(pieces)].sum() > 0.3 * size.sum():
        thick = polygons(between(outside_of(shapes, solid), THICKEST_M))
        solid = union([solid, *filter(may_be_wall, thick)])
        solid = union([solid, *filter(may_be_wall, _piers(shapes, solid, in_rooms))])
    holes = [shapely.Polygon(ring) for part in polygons(solid) for ring in part.interiors]
    solid = union([solid, *(h for h in holes if h.buffer(-_NARROWEST_ROOM_M / 2).is_empty)])
    bare = shapely.get_parts(shapely.line_merge(shapely.union_all(outside_of(shapes, solid))))
    strips = shapely.buffer(
        bare, SINGLE_LINE_M / 2, cap_style="square", join_style="mitre", mitre_limit=1.5
    )
    return solid, areal(union(strips).difference(solid), 0.015)


def _piers(shapes: Shapes, solid: Shape, in_rooms: Shapes) -> list[Shape]:
    """The closed outlines that are too thick for two faces, and have no wall around them."""
    signs, piers = shapely.STRtree(in_rooms), []
    shapely.prepare(solid)
    outlines = shapely.STRtree(closed_outlines(shapes[shapely.get_dimensions(shapes) == 1]))
    for outline in outlines.geometries:
        if outline.area < 0.1 or len(signs.query(outline, "contains")):
            continue
        held = outlines.geometries[outlines.query(outline, "contains_properly")]
        if (shapely.area(held) > 0.3 * outline.area).any():
            continue  # The outer face of a small room's walls.
        if outline.buffer(-_THICKEST_PIER_M / 2, quad_segs=2).is_empty:
            around = outline.buffer(0.02, quad_segs=2).boundary
            points = shapely.line_interpolate_point(around, np.linspace(0, 1, 24), normalized=True)
            piers += [outline] if shapely.contains(solid, points).mean() < 0.5 else []
    return piers


def straight_walls(body: Shape) -> list[Shape]:
    """Cut a network of walls at its junctions, so that each wall can have its own material.

    At each inner corner one of the two faces is carried on, the one that is through sooner.
    """
    body = areal(shapely.make_valid(shapely.simplify(body, 0.002)))
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(body)))
    starts, faces = [], []
    for ring in rings:
        corner = shapely.get_coordinates(ring)[:-1] @ np.array([1, 1j])
        into, out = corner - np.roll(corner, 1), np.roll(corner, -1) - corner
        is_inner = (np.angle(out * into.conj()) < -0.5) & (np.maximum(abs(into), abs(out)) > 0.3)
        starts += corner[is_inner].tolist()
        faces += np.column_stack([into, -out])[is_inner].tolist()
    if not starts:
        return polygons(body)
    start, face = np.array(starts), np.array(faces)
    hits = first_hits(start.repeat(2), (face / abs(face)).ravel(), sides([body]), THICKEST_M)
    through_m, rows = hits[0].reshape(-1, 2), np.arange(len(start))
    way = (through_m * np.where(abs(face) < abs(face[:, ::-1]), 1.2, 1)).argmin(axis=1)
    heading, length_m = (face / abs(face))[rows, way], through_m[rows, way]
    beyond = start + (np.nan_to_num(length_m, posinf=0) + 1e-3) * heading
    cuts = _lines(start - 1e-3 * heading, beyond)[np.isfinite(length_m)]
    noded = shapely.union_all([*rings, *cuts], grid_size=1e-4)
    parts = shapely.get_parts(shapely.polygonize([noded]))
    shapely.prepare(body)
    is_wall = shapely.contains(body, shapely.point_on_surface(parts)) & (shapely.area(parts) > 1e-4)
    return list(parts[is_wall])


def _lines(start: NDArray[np.complex128], end: NDArray[np.complex128]) -> Shapes:
    ends = np.stack([start, end], axis=1)
    return shapely.linestrings(np.stack([ends.real, ends.imag], axis=2))


def first_hits(
    start: NDArray[np.complex128], heading: NDArray[np.complex128], edges: Shapes, most_m: float
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """How far each ray runs to the first of the edges, infinite beyond ``most_m``; and which."""
    rays = _lines(start + 0.004 * heading, start + most_m * heading)
    ray, edge = shapely.STRtree(shapely.linestrings(edges)).query(rays, "intersects")
    a, b = ((edges[edge] @ np.array([1, 1j]) - start[ray, None]) / heading[ray, None]).T
    is_along = abs(b.imag - a.imag) < 1e-6
    share = -a.imag / np.where(is_along, 1, b.imag - a.imag)
    away = np.where(is_along, np.minimum(a.real, b.real), (a + share * (b - a)).real)
    order = np.argsort(-away)
    distance, found = np.full(len(start), np.inf), np.zeros(len(start), np.intp)
    distance[ray[order]], found[ray[order]] = np.maximum(away[order], 0), edge[order]
    return distance, found
