"""Cut the obstacles of a level, and give each its material."""

import ifcopenshell.util.placement
import numpy as np
import shapely

from beaconplan.ingest.common.materials import Classifier, Ruling
from beaconplan.ingest.ifc import relations
from beaconplan.ingest.ifc.bodies import Bodies, Body, opening_section
from beaconplan.ingest.ifc.describe import describe
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import EMPTY, Shape, areal, grown, polygons, rectangle_sides, union

CUT_M = 1.201
"""Height of the cut above the floor. The odd millimetre takes in windows with a 1.2 m sill."""
_THICKEST_DOOR_M = 0.5
_LEAF_M = 0.04
_BORDER_M = 0.6
_SHIELDING = ("metal", "coated_glass")

Cut = list[tuple[Body, Shape]]


def cut(bodies: Bodies, z: float, within: Shape | None = None) -> Cut:
    """Return each obstacle at height ``z`` with its cross-section, whatever its storey.

    A pitched roof is among them: it is the wall of an attic. With ``within``, obstacles that are
    clearly outside that area are passed over.
    """
    crossing = bodies.stack("upright").between(z, z)
    if within is not None:
        near = set(bodies.stack("upright").at(within))
        crossing = [body for body in crossing if body in near]
    shapes = ((body, areal(_outline(body, z), 1e-6)) for body in crossing)
    return [(body, shape) for body, shape in shapes if not shape.is_empty]


def cut_above_each(main: Cut, bodies: Bodies, floor: Shape, raised: dict[float, Shape]) -> Cut:
    """Return a level's cut where parts of its floor are higher or lower than the rest.

    ``main`` is the cut above ``floor``, and ``raised`` holds the other parts by their height. Each
    part gets its own cut. A wall between two parts counts as it is in either.
    """
    regions = {z: grown(shape, _BORDER_M) for z, shape in raised.items()}
    theirs = union(regions.values()).difference(grown(floor, _BORDER_M))
    shapely.prepare(theirs)
    parts: dict[Body, list[Shape]] = {
        body: [areal(shape.difference(theirs)) if theirs.intersects(shape) else shape]
        for body, shape in main
    }
    for z, region in regions.items():
        # A cut made for a raised part must not put walls on the rest of the floor.
        region = region.difference(grown(floor, -_BORDER_M / 2))
        for body, shape in cut(bodies, z + CUT_M, region):
            parts.setdefault(body, []).append(areal(shape.intersection(region)))
    joined = ((body, areal(union(shapes), 1e-4)) for body, shapes in parts.items())
    return [(body, shape.simplify(1e-5)) for body, shape in joined if not shape.is_empty]


def _outline(body: Body, z: float) -> Shape:
    if body.host:
        # Openings stick out of their walls. A wall whose mesh already has the opening cut out
        # still shows its thickness from above, by its lintel or its sill.
        opening = opening_section(body.mesh, z)
        for host in (body.host.section, lambda _: body.host.footprint, lambda _: body.host.hull):
            if (inside := opening.intersection(host(z))).area > 0.02 * rectangle_sides(opening)[1]:
                return inside
        return opening.intersection(body.host.hull)
    if body.kind in ("door", "window"):
        return _closed(body, body.section(z))
    return body.section(z)


def _closed(body: Body, parts: Shape) -> Shape:
    """Return the outline of a door or window from its parts, shutting one that is drawn open."""
    if parts.is_empty:
        return EMPTY
    if rectangle_sides(parts.minimum_rotated_rectangle)[0] <= _THICKEST_DOOR_M:
        return parts.convex_hull
    if body.kind == "window":
        return parts
    axes = ifcopenshell.util.placement.get_local_placement(body.element.ObjectPlacement)[:2, :2]
    if body.linked is not None:
        axes = body.linked[:2, :2].T @ axes
    local = shapely.get_coordinates(parts) @ axes
    # An open leaf stands at one jamb; the other is the shallower end.
    ends = [local[np.abs(local[:, 0] - x) < 0.15] for x in (local[:, 0].min(), local[:, 0].max())]
    across = min(ends, key=lambda end: np.ptp(end[:, 1]))[:, 1].mean()
    line = np.array([[local[:, 0].min(), across], [local[:, 0].max(), across]]) @ axes.T
    return shapely.LineString(line).buffer(_LEAF_M, cap_style="flat")


def classified(shapes: Cut, classifier: Classifier) -> list[Obstacle]:
    """Give each shape of a cut its material class, and return them as obstacles."""
    obstacles = []
    for body, shape in shapes:
        element = describe(body.element, body.kind, _thickness(shape), body.unit_m)
        verdict = classifier.classify(element)
        # A rail in the cut stands for the panes above and below it.
        if _is_transom(body) and verdict.material not in _SHIELDING and not verdict.is_set:
            verdict = Ruling("glass", "a transom between the panes of a curtain wall")
        obstacles.append(verdict.obstacle(shape, element, float(body.mesh.high)))
    return obstacles


def _thickness(shape: Shape) -> float:
    return round(rectangle_sides(max(polygons(shape), key=lambda part: part.area))[0], 3)


def _is_transom(body: Body) -> bool:
    if not (body.element.is_a("IfcMember") and relations.nearest(body.wholes, "IfcCurtainWall")):
        return False
    size = body.mesh.box[1] - body.mesh.box[0]
    return bool(np.hypot(*size[:2]) > 2 * size[2])
