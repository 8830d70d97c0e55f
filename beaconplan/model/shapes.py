"""Plane geometry that more than one stage needs."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.model.coverage import Floats as Floats
from beaconplan.runtime.parallel import in_parallel

Shape = Any
"""A shapely geometry in metres; unless said otherwise, a polygon or multipolygon."""

EMPTY: Shape = shapely.Polygon()
PERSON_RADIUS_M = 0.2
_MANY_SHAPES, _MANY_CORNERS = 2000, 50_000
"""From here on, work is split into groups: GEOS tries each hole of a result in each outline."""
_GAP_M = 1.0
"""An empty strip this wide divides shapes into groups that cannot affect each other."""
_MITRE_LIMIT = 1.5
"""Just over the square root of 2, so that a right angle keeps its corner and a spike does not."""
_SLACK = 1.001
"""Allows for rounding where the area that a buffer lost is compared with what it may lose."""


def polygons(shape: Shape, min_area_m2: float = 0.0) -> list[Shape]:
    """The single polygons in any geometry, without its lines and points."""
    if isinstance(shape, shapely.Polygon):
        return [shape] if shape.area > min_area_m2 else []
    return [p for part in getattr(shape, "geoms", ()) for p in polygons(part, min_area_m2)]


def areal(shape: Shape, min_area_m2: float = 0.0) -> Shape:
    """The polygonal part of any geometry."""
    if isinstance(shape, shapely.Polygon) and shape.area > min_area_m2:
        return shape
    parts = polygons(shape, min_area_m2)
    if not parts:
        return EMPTY
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def union(shapes: Iterable[Shape]) -> Shape:
    """The area that any of the shapes covers."""
    shapes = [shape for shape in shapes if not shape.is_empty]
    if len(shapes) >= _MANY_SHAPES:
        many = np.array(shapes, object)
        if len(groups := _groups_apart(many)) > 1:
            return _collected(in_parallel(union, (many[group] for group in groups)))
        corners = shapely.bounds(many)[:, :2]  # No strip divides them: halve the longer side.
        order = np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")
        shapes = in_parallel(shapely.union_all, np.array_split(many[order], 2))
    return areal(shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)) if shapes else EMPTY


def overlaid(operation: Callable[[Shape, Shape], Shape], shape: Shape, other: Shape) -> Shape:
    """The polygons of `shapely.difference` or `shapely.intersection`, quick for a whole campus."""
    if shapely.get_num_coordinates([shape, other]).sum() < _MANY_CORNERS:
        return areal(operation(shape, other))
    first = polygons(shape)
    parts = np.array(first + polygons(other), object)

    def of_group(group: NDArray[np.intp]) -> Shape:
        is_first = group < len(first)
        return operation(_collected(parts[group[is_first]]), _collected(parts[group[~is_first]]))

    return _collected(in_parallel(of_group, _groups_apart(parts)))


def _groups_apart(shapes: NDArray[Any]) -> list[NDArray[np.intp]]:
    """The shapes' indices, divided by the empty strips that run through them along an axis."""
    bounds = shapely.bounds(shapes)
    for axis in (0, 1):
        order = np.argsort(bounds[:, axis], kind="stable")
        reached = np.maximum.accumulate(bounds[order, 2 + axis])
        if len(gaps := np.flatnonzero(bounds[order[1:], axis] > reached[:-1] + _GAP_M)):
            return np.split(order, gaps + 1)
    return [np.arange(len(shapes))]


def _collected(shapes: Iterable[Shape]) -> Shape:
    """Shapes that do not meet, as one."""
    parts = [part for shape in shapes for part in polygons(shape)]
    return shapely.multipolygons(parts) if len(parts) > 1 else next(iter(parts), EMPTY)


class Scattered:
    """Many shapes in a spatial index, so that a question about a place sees only those nearby."""

    def __init__(self, shapes: Iterable[Shape]) -> None:
        self._tree = shapely.STRtree(list(shapes))

    def __bool__(self) -> bool:
        return len(self._tree) > 0

    def at(self, place: Shape, *, before: int | None = None) -> Shape:
        """Return the union of the shapes that meet a place; only the first ``before`` count."""
        hits = np.sort(self._tree.query(place, "intersects"))
        return union(self._tree.geometries[hits if before is None else hits[hits < before]])

    def is_near(self, place: Shape, within_m: float) -> bool:
        """Whether any shape is within ``within_m`` of ``place``."""
        return len(self._tree.query(place, "dwithin", within_m)) > 0


def grown(shape: Shape, by_m: float) -> Shape:
    """The shape offset outward (inward if negative), with right angles kept, sharper ones cut."""
    # GEOS divides by zero where an outline doubles back, and copes with the result.
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = buffered(shape, by_m, join_style="mitre", mitre_limit=_MITRE_LIMIT)
    return offset if offset.is_valid else areal(shapely.make_valid(offset))


def buffered(shape: Shape, by_m: float, **style: Any) -> Shape:
    """`shapely.buffer`, guarded against a fault of GEOS on inward buffers.

    For a tiny kink in an outline, GEOS can drop a whole room. If more area is lost than a strip
    along the outline holds, that strip is subtracted instead.
    """
    offset = shape.buffer(by_m, **style)
    if by_m >= 0 or (lost_m2 := shape.area - offset.area) <= -by_m * shape.length * _SLACK:
        return offset
    corners_m2 = 2 * by_m**2 * shapely.get_num_coordinates(shape)
    if lost_m2 <= corners_m2 - by_m * shape.length * _SLACK or not shape.is_valid:
        return offset
    whole = areal(shape)
    # Side by side, since the buffer of a whole ring fails in the same way.
    strips = shapely.buffer(shapely.linestrings(sides([whole])), -by_m, quad_segs=2)
    return areal(shapely.difference(whole, shapely.union_all(strips), grid_size=1e-7))


def filled(shape: Shape) -> Shape:
    """The shape without its holes."""
    return union(shapely.Polygon(part.exterior) for part in polygons(shape))


def standable(floor: Shape) -> Shape:
    """The part of a floor where a person, a 0.4 m disc, fits."""
    radius = PERSON_RADIUS_M - 1e-3  # A passage exactly as wide as a person still counts.
    kept = (
        grown(buffered(part, -radius, quad_segs=2), radius + 1e-4).intersection(part)
        for part in polygons(floor)  # One by one, since GEOS takes far longer over many at once.
    )
    return areal(shapely.GeometryCollection(list(kept)), 1e-3)


def fits_a_person(floor: Shape) -> bool:
    """Whether a floor has any `standable` part. This is the quicker way to ask."""
    return not buffered(floor, 1e-3 - PERSON_RADIUS_M, quad_segs=2).is_empty


def share_inside(shape: Shape, other: Shape) -> float:
    """The share of ``shape``'s area that lies in ``other``. Prepare that if it is large."""
    if not shape.area:
        return 0.0
    is_inside = shapely.is_prepared(other) and other.covers(shape)
    return 1.0 if is_inside else shape.intersection(other).area / shape.area


def sides(shapes: Iterable[Shape]) -> Floats:
    """The two ends of each side of the shapes' rings, shape (n, 2, 2)."""
    rings = shapely.get_rings(shapely.get_parts(np.array(list(shapes), object)))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    return np.stack([xy[:-1], xy[1:]], axis=1)[ring[1:] == ring[:-1]]


def rectangle_sides(shape: Shape) -> tuple[float, float]:
    """Width and length of the rectangle that has this shape's area and perimeter.

    For a wall in plan, straight or bent, these are its thickness and its length.
    """
    half = shape.length / 2
    width = (half - max(half**2 - 4 * shape.area, 0.0) ** 0.5) / 2
    return width, half - width
