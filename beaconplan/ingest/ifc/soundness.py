"""Faults of a model that would crash the geometry kernel or mislead the reader."""

from pathlib import Path

import ifcopenshell.util.unit
import numpy as np

from beaconplan.errors import InputError
from beaconplan.ifc_file import Model
from beaconplan.ingest.ifc.bodies import Bodies
from beaconplan.notices import Notice

WALL_HEIGHTS_M = (0.2, 200.0)


def length_unit_m(path: Path, model: Model) -> tuple[float, list[Notice]]:
    """The model's length unit."""
    projects = model.by_type("IfcProject")
    if not projects:
        raise InputError(f"{path} has no IfcProject, so it is not a building model")
    units = getattr(projects[0].UnitsInContext, "Units", None) or ()
    if not any(getattr(unit, "UnitType", None) == "LENGTHUNIT" for unit in units):
        text = "The model states no length unit and was read as metres. Check the floor areas."
        return 1.0, [Notice("unit_guessed", text)]
    try:
        return ifcopenshell.util.unit.calculate_unit_scale(model), []
    except (AttributeError, TypeError, KeyError):
        raise InputError(f"{path} has a broken length unit: export it again") from None


def refuse_loops(path: Path, model: Model) -> None:
    """The kernel follows a placement that is relative to itself until the process dies."""
    sound: set[int] = set()
    for placement in model.by_type("IfcLocalPlacement"):
        chain: set[int] = set()
        while placement is not None and placement.id() not in sound:
            if placement.id() in chain:
                raise InputError(
                    f"{path}: placement #{placement.id()} depends on itself: export it again"
                )
            chain.add(placement.id())
            placement = getattr(placement, "PlacementRelTo", None)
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


def refuse_wrong_size(path: Path, bodies: Bodies) -> None:
    """A model in one unit that declares another is a thousand times too large or too small."""
    heights = [body.mesh.high - body.mesh.low for body in bodies.walls]
    if (
        heights
        and not WALL_HEIGHTS_M[0] < (typical := np.quantile(heights, 0.75)) < WALL_HEIGHTS_M[1]
    ):
        raise InputError(
            f"the walls of {path} are about {typical:.4g} m high, so its length unit is wrong: "
            "correct the unit and export it again"
        )
