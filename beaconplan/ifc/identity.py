"""What tells one IFC model's building from another's, for its beacons' UUID and GlobalIds."""

import re

from beaconplan.ifc.file import Model

TEMPLATE_PROJECT_IDS = ("344O7vICcwH8qAEnwJDjSU",)
"""ArchiCAD gives this GlobalId to many projects."""


def building_identity(model: Model, centre: tuple[float, float]) -> str:
    """The project's GlobalId. One that other projects share gets more facts, which seldom change.

    ``centre`` is the middle of the walls, in metres.
    """
    project = model.by_type("IfcProject")[0]
    own = str(project.GlobalId)
    if own not in TEMPLATE_PROJECT_IDS and re.fullmatch(r"(?!(.)\1+$)[\w$]{22}", own):
        return own
    # ArchiCAD's sites, buildings and storeys share their GlobalIds too, but its walls do not.
    # The lowest of theirs outlives any revision that keeps that one wall.
    elements = model.by_type("IfcWall") or model.by_type("IfcElement") or model.by_type("IfcSpace")
    facts = [own, project.Name, min((str(e.GlobalId) for e in elements), default="")]
    facts += [building.Name for building in model.by_type("IfcBuilding")[:1]]
    facts += [(site.RefLongitude, site.RefLatitude) for site in model.by_type("IfcSite")[:1]]
    if model.schema != "IFC2X3":
        facts += [(c.Eastings, c.Northings) for c in model.by_type("IfcMapConversion")[:1]]
    return " ".join(map(str, [*facts, round(centre[0]), round(centre[1])]))
