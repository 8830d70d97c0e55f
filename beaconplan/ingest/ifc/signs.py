"""The elements of a model that show a stair, a lift or an entrance, and the steps underfoot."""

from collections.abc import Iterator

import numpy as np
import shapely

from beaconplan.ingest.common.room_uses import LARGEST_CAR_M2, use_words
from beaconplan.ingest.ifc.bodies import Bodies, Body
from beaconplan.ingest.ifc.describe import predefined_type, type_name
from beaconplan.ingest.ifc.spaces import space_name
from beaconplan.model.shapes import Shape, grown, polygons, union
from beaconplan.model.transitions import Sign, TransitionKind

_LEAST_RISE_M = 1.5
"""Steps that climb less than this change no floor."""
_STEP_M = 0.45
"""A flight starts or ends on a floor if it comes this near to its height."""
_HEAD_M = 2.0
_BETWEEN_FLIGHTS_M = 0.3
_STOREY_M = 4.0


def flights_at(z: float, bodies: Bodies) -> Shape:
    """The outline of the flights, half landings and ramps that are underfoot on a floor."""
    near = bodies.stack("stairs").between(z - _STEP_M, z + _HEAD_M) + _escalators(z, bodies)
    is_landing = (b.mesh.high - b.mesh.low < _STEP_M and b.mesh.high < z + _STEP_M for b in near)
    return union(body.mesh.hull for body, flat in zip(near, is_landing, strict=True) if not flat)


def signs_at(z: float, bodies: Bodies) -> Iterator[Sign]:
    """The signs on the floor at height ``z``."""
    yield from _stairs(z, bodies)
    for lift in bodies.stack("transport").between(z + _STEP_M, z + _HEAD_M):
        if _transport_kind(lift) is TransitionKind.LIFT and not lift.mesh.hull.is_empty:
            yield Sign(TransitionKind.LIFT, lift.mesh.hull, "", "a lift in the model")
    for space in bodies.stack("spaces").between(z + _HEAD_M / 2, z + _HEAD_M / 2):
        name = space_name(space)
        if use_words(name) == {"lift"} and space.mesh.footprint.area <= LARGEST_CAR_M2:
            yield Sign(TransitionKind.LIFT, space.mesh.footprint, name, "the space's name")
    for door in (each for each in bodies.doors if abs(each.mesh.low - z) < _STEP_M):
        words = use_words(f"{door.element.Name or ''} / {type_name(door.element)}")
        for kind in (TransitionKind.LIFT, TransitionKind.ENTRANCE):
            if words == {kind} and not door.mesh.hull.is_empty:
                yield Sign(kind, door.mesh.hull, "", "the door's name")


def _stairs(z: float, bodies: Bodies) -> Iterator[Sign]:
    """A sign for each stair that starts, ends or passes here, and climbs to another floor."""
    around = bodies.stack("stairs").between(z - _STOREY_M, z + _STOREY_M)
    parts = [body for body in around if not _is_ramp(body)] + _escalators(z, bodies)
    tree = shapely.STRtree([body.mesh.hull for body in parts])
    for outline in polygons(union(grown(hull, _BETWEEN_FLIGHTS_M) for hull in tree.geometries)):
        meshes = [parts[i].mesh for i in sorted(tree.query(outline, "intersects"))]
        here = [mesh for mesh in meshes if mesh.low < z + _STEP_M and mesh.high > z - _STEP_M]
        # Some models lack the flight that would reach the floor.
        here = here or [m for m in meshes if m.low < z + _HEAD_M and m.high > z - _STEP_M]
        if here and max(m.high for m in meshes) - min(m.low for m in meshes) >= _LEAST_RISE_M:
            corners = np.concatenate([mesh.triangles.reshape(-1, 3) for mesh in here])
            x, y, _ = corners[np.abs(corners[:, 2] - z).argmin()].tolist()
            shape = union(mesh.hull for mesh in here)
            yield Sign(TransitionKind.STAIR, shape, "", "a stair in the model", (x, y))


def _escalators(z: float, bodies: Bodies) -> list[Body]:
    near = bodies.stack("transport").between(z - _STEP_M, z + _STEP_M)
    return [body for body in near if _transport_kind(body) is TransitionKind.STAIR]


def _is_ramp(body: Body) -> bool:
    return any(e.is_a("IfcRamp") or e.is_a("IfcRampFlight") for e in (body.element, *body.wholes))


def _transport_kind(body: Body) -> TransitionKind | None:
    """Whether a body is a lift or an escalator, as against a crane or a moving walkway."""
    element = body.element
    stated = predefined_type(element) or getattr(element, "OperationType", None) or ""
    words = use_words(stated) or use_words(f"{element.Name or ''} / {type_name(element)}")
    return next(
        (kind for kind in (TransitionKind.STAIR, TransitionKind.LIFT) if kind in words), None
    )
