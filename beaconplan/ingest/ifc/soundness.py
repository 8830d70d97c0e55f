"""Faults of a model that would crash the geometry kernel or mislead the reader."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import ifcopenshell.util.unit
import numpy as np

from beaconplan.ifc.file import Model, attribute
from beaconplan.ingest.ifc.bodies import GROUPS, Bodies
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import BeaconplanError, InputError

WALL_HEIGHTS_M = (0.2, 200.0)
STRAY_M = (50_000.0, 50_000.0, 5_000.0)


@contextmanager
def blaming_damage(path: Path, model: Model) -> Iterator[None]:
    """Turn an error while reading into an `InputError`, if the model breaks its schema."""
    try:
        yield
    except BeaconplanError:
        raise
    except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        if not (faults := _schema_faults(model)):
            raise
        raise InputError(
            f"{path} breaks the IFC schema in {len(faults)} places, first at {faults[0]}, and "
            f"cannot be read ({type(error).__name__}: {error}): export it again"
        ) from error


def _schema_faults(model: Model) -> list[str]:
    import ifcopenshell.validate

    log = ifcopenshell.validate.json_logger()
    ifcopenshell.validate.validate(model, log)
    faults = [
        f"#{entry['instance'].id()} {entry.get('attribute') or ''}".strip()
        for entry in log.statements
        if hasattr(entry.get("instance"), "id")
    ]
    # The parser drops a coordinate that is no number. The rule that this breaks is slow to check.
    return faults + [
        f"#{part.id()}, which lacks a coordinate"
        for placement in model.by_type("IfcAxis2Placement3D")
        for part in placement
        if hasattr(part, "id") and isinstance(part[0], tuple) and len(part[0]) != 3
    ]


def length_unit_m(path: Path, model: Model) -> tuple[float, list[Notice]]:
    """Return the model's length unit in metres, with a warning if it states none."""
    projects = model.by_type("IfcProject")
    if not projects:
        raise InputError(f"{path} has no IfcProject, so it is not a building model")
    units = attribute(projects[0].UnitsInContext, "Units") or ()
    if not any(attribute(unit, "UnitType") == "LENGTHUNIT" for unit in units):
        text = "The model states no length unit and was read as metres. Check the floor areas."
        return 1.0, [Notice("unit_guessed", text)]
    try:
        return ifcopenshell.util.unit.calculate_unit_scale(model), []
    except (AttributeError, TypeError, KeyError):
        raise InputError(f"{path} has a broken length unit: export it again") from None


def refuse_loops(path: Path, model: Model) -> None:
    """Refuse a placement that is relative to itself, which would crash the geometry kernel."""
    sound: set[int] = set()
    for placement in model.by_type("IfcLocalPlacement"):
        chain: set[int] = set()
        while placement is not None and placement.id() not in sound:
            if placement.id() in chain:
                raise InputError(
                    f"{path}: placement #{placement.id()} depends on itself: export it again"
                )
            chain.add(placement.id())
            placement = attribute(placement, "PlacementRelTo")
        sound |= chain


def drop_empty_relations(model: Model) -> list[Notice]:
    """Forget relations that lead nowhere, on which IfcOpenShell's helpers fail."""
    empty = [
        relation
        for ifc_class, side in (
            ("IfcRelAssociatesMaterial", "RelatingMaterial"),
            ("IfcRelDefinesByProperties", "RelatingPropertyDefinition"),
            ("IfcRelDefinesByType", "RelatingType"),
        )
        for relation in model.by_type(ifc_class)
        if getattr(relation, side) is None
    ]
    for relation in empty:
        model.remove(relation)
    text = f"{len(empty)} links to materials, types or properties lead nowhere, and were ignored."
    return [Notice("damaged_file", text)] if empty else []


def without_strays(path: Path, bodies: Bodies) -> tuple[Bodies, list[Notice]]:
    """Leave out what lies absurdly far from the bulk of the model, sideways or in height."""
    groups = {name: getattr(bodies, name) for name in GROUPS}
    every = [body for group in groups.values() for body in group]
    if not every:
        return bodies, []
    boxes = np.array([body.mesh.box for body in every])
    middle = np.quantile(boxes.mean(axis=1), 0.5, axis=0, method="lower")
    nearest = np.maximum(boxes[:, 0] - middle, middle - boxes[:, 1])
    strays = [body for body, far in zip(every, (nearest > STRAY_M).any(axis=1), strict=True) if far]
    sizes = boxes[:, 1] - boxes[:, 0]
    # With a wrong unit all are too large, which `refuse_wrong_size` says better.
    if np.median(sizes[:, 2]) >= WALL_HEIGHTS_M[1]:
        return bodies, []
    for index in np.flatnonzero((sizes > STRAY_M).any(axis=1)):
        raise InputError(
            f"{path}: {every[index].element.GlobalId} stretches over "
            f"{sizes[index].max() / 1000:,.0f} km: correct or delete it, and export again"
        )
    if not strays:
        return bodies, []
    gone = set(strays)
    left: dict[str, Any] = {
        name: [body for body in group if body not in gone] for name, group in groups.items()
    }
    text = (
        f"{len(strays)} elements lie more than {STRAY_M[0] / 1000:g} km from the rest of the "
        f"model, or {STRAY_M[2] / 1000:g} km above or below it, and are not in the plan. If they "
        "belong to the building, it is too optimistic."
    )
    ids = tuple(body.element.GlobalId for body in strays)
    return replace(bodies, **left), [Notice("stray_elements", text, ids)]


def refuse_wrong_size(path: Path, bodies: Bodies) -> None:
    """Refuse a model whose walls are absurdly high or low, as a wrong length unit makes them."""
    heights = [body.mesh.high - body.mesh.low for body in bodies.walls]
    typical = np.quantile(heights or 1.0, 0.75)
    if not WALL_HEIGHTS_M[0] < typical < WALL_HEIGHTS_M[1]:
        raise InputError(
            f"the walls of {path} are about {typical:.4g} m high, so its length unit is wrong: "
            "correct the unit and export it again"
        )
