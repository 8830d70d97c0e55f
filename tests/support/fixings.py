"""Measure what is above each beacon of a written IFC file, with IfcOpenShell's default kernel."""

import ifcopenshell
import ifcopenshell.geom
import ifcopenshell.util.element
import numpy as np

from tests.support.readback import beacons_in

CEILINGS = ("IfcSlab", "IfcRoof", "IfcCovering")
SELDOM_CEILINGS = ("IfcRampFlight", "IfcRamp", "IfcPlate", "IfcWindow", "IfcBuildingElementProxy")


def triangles(element):
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    try:
        shape = ifcopenshell.geom.create_shape(settings, element)
    except RuntimeError:
        return np.zeros((0, 3, 3))
    faces = np.array(shape.geometry.faces, int).reshape(-1, 3)
    return np.array(shape.geometry.verts).reshape(-1, 3)[faces]


def gap_above(point, mesh):
    """How far a ray goes up from a point until it meets a triangle; infinite if it meets none."""
    a, b, c = (mesh - point).transpose(1, 0, 2)
    weights = np.array([p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0] for p, q in ((b, c), (c, a), (a, b))])
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.where(abs(weights.sum(axis=0)) > 1e-9, weights / weights.sum(axis=0), -1)
    z = (weights * np.array([a[:, 2], b[:, 2], c[:, 2]])).sum(axis=0)
    return z[(weights >= -1e-6).all(axis=0) & (z > 0)].min(initial=np.inf)


def assert_fixed(plan, model, *linked):
    """A ceiling beacon has a surface within 15 cm, or nothing at all above it and a warning.

    Returns the gap above the centre of each such beacon, by its name.
    """
    points = {
        beacon.Name: triangles(beacon).mean(axis=(0, 1))
        for beacon in beacons_in(model)
        if ifcopenshell.util.element.get_pset(beacon, "Beaconplan_Beacon", "Mounting") == "ceiling"
    }
    warned = " ".join(w.text for w in plan.warnings if w.code == "ceiling_unknown")
    excused = {b.id for b in plan.beacons if repr(plan.building.levels[b.level].name) in warned}
    gaps = dict.fromkeys(points, np.inf)

    def loose():
        return {n: g for n, g in gaps.items() if g > 0.15 and not (g == np.inf and n in excused)}

    for ifc_class in (*CEILINGS, *SELDOM_CEILINGS):
        for element in (e for each in (model, *linked) for e in each.by_type(ifc_class)):
            is_open = loose() if ifc_class in SELDOM_CEILINGS else max([0, *gaps.values()]) > 0.15
            if is_open and element.Representation:
                mesh = triangles(element)
                gaps |= {
                    name: min(gap, gap_above(points[name], mesh)) for name, gap in gaps.items()
                }
    assert not loose(), loose()
    return gaps
