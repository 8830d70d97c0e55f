"""Place the elements that stand on a design grid, which IfcOpenShell's geometry kernel cannot."""

import ifcopenshell.util.element
import numpy as np
import shapely

from beaconplan.ifc.file import Entity, Model
from beaconplan.ingest.ifc.tessellate import Tessellator
from beaconplan.model.shapes import Floats, Shape

_RUN_ON_M = 1000.0
"""Axes are often drawn short of the places where they cross."""


def resolve_grid_placements(model: Model, unit_m: float) -> None:
    """Replace each IfcGridPlacement, in memory, by the local placement that it amounts to.

    One whose axes do not cross stays, and its element is reported as not drawn.
    """
    tessellator = Tessellator(model, exact=True)
    for placement in model.by_type("IfcGridPlacement"):
        crossing = placement.PlacementLocation
        origin = _position_m(crossing, tessellator, unit_m)
        if origin is None:
            continue
        toward, x_axis = placement.PlacementRefDirection, np.array([1.0, 0.0])
        if toward is not None and toward.is_a("IfcDirection"):
            x_axis = np.array(toward.DirectionRatios[:2])
        elif (other := _position_m(toward, tessellator, unit_m)) is not None:
            x_axis = (other - origin)[:2]
        axis = crossing.IntersectingAxes[0]
        grids = (*axis.PartOfU, *axis.PartOfV, *axis.PartOfW)
        axes = model.createIfcAxis2Placement3D(
            model.createIfcCartesianPoint((origin / unit_m).tolist()),
            model.createIfcDirection((0.0, 0.0, 1.0)),
            model.createIfcDirection((*x_axis.tolist(), 0.0) if x_axis.any() else (1.0, 0.0, 0.0)),
        )
        local = model.createIfcLocalPlacement(grids[0].ObjectPlacement if grids else None, axes)
        for user in model.get_inverse(placement):
            ifcopenshell.util.element.replace_attribute(user, placement, local)


def _position_m(crossing: Entity | None, tessellator: Tessellator, unit_m: float) -> Floats | None:
    """Return where two offset axes cross, in the grid's frame; None if they do not."""
    if crossing is None or len(crossing.IntersectingAxes or ()) != 2:
        return None
    offsets_m = np.array([*(crossing.OffsetDistances or ()), 0.0, 0.0, 0.0][:3]) * unit_m
    for run_on_m in (0.0, _RUN_ON_M):
        first, second = (
            _axis_line(axis, offset_m, run_on_m, tessellator)
            for axis, offset_m in zip(crossing.IntersectingAxes, offsets_m, strict=False)
        )
        if len(points := shapely.get_coordinates(first.intersection(second))):
            return np.append(points[0], offsets_m[2])
    return None


def _axis_line(axis: Entity, offset_m: float, run_on_m: float, tessellator: Tessellator) -> Shape:
    """Return an axis in plan, moved to its left by an offset and made longer at both ends."""
    edges = tessellator.edges(axis.AxisCurve)[:, :, :2].round(6)
    if not len(edges):
        return shapely.LineString()
    points = shapely.get_coordinates(shapely.line_merge(shapely.multilinestrings(edges), True))
    for end, inner in ((0, 1), (-1, -2)) if len(points) == 2 else ():
        along = points[end] - points[inner]
        points[end] += along / np.linalg.norm(along) * run_on_m
    line = shapely.LineString(points[::-1] if axis.SameSense is False else points)
    return line.offset_curve(offset_m) if offset_m else line
