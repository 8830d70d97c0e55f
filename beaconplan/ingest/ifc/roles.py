"""Decide which part an IFC element plays in a plan, from its class, its names and its shape.

A *kind* is such a part: "wall", "slab", "ceiling", "service" and so on.
"""

from beaconplan.ifc.file import Entity, Model, solid_representations
from beaconplan.ingest.common.room_uses import use_words
from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.ifc import relations
from beaconplan.ingest.ifc.describe import material_names, predefined_type, type_name
from beaconplan.ingest.ifc.mesh import Mesh
from beaconplan.model.shapes import rectangle_sides

_KINDS = (
    ("IfcSpace", "space"), ("IfcWall", "wall"), ("IfcChimney", "wall"), ("IfcColumn", "column"),
    ("IfcDoor", "door"), ("IfcWindow", "window"), ("IfcCurtainWall", "curtain_wall"),
    ("IfcRoof", "roof"), ("IfcSlab", "slab"), ("IfcBeam", "beam"), ("IfcStairFlight", "stair"),
    ("IfcStair", "stair"), ("IfcRampFlight", "stair"), ("IfcRamp", "stair"),
    ("IfcDistributionElement", "service"), ("IfcTransportElement", "transport"),
)  # fmt: skip
_KIND_OF_CLASS: dict[str, str | None] = {}
_JUDGED_BY_NAME = (
    "IfcBuildingElementProxy", "IfcPlate", "IfcMember", "IfcCovering", "IfcRailing", "IfcFooting",
    "IfcFurnishingElement", "IfcElementAssembly", "IfcBuildingElementPart",
)  # fmt: skip
_MAYBE_GLASS = ("IfcBuildingElementProxy", "IfcRailing", "IfcFurnishingElement")
_NEVER_OVERHEAD = ("FLOORING", "SKIRTINGBOARD", "MOLDING", "WRAPPING", "SLEEVING", "COPING")
_GLASSES = frozenset({"glass", "coated_glass"})
_STATUS_NAMES = frozenset({"Status", "Renovation Status", "Phase Demolished"})
_FULL_HEIGHT_M = 1.4


def demolished(model: Model) -> set[Entity]:
    """Return the elements that are marked as demolished, with their parts, doors and windows."""
    gone: set[Entity] = set()
    for ifc_class in ("IfcPropertySingleValue", "IfcPropertyEnumeratedValue"):
        for status in model.by_type(ifc_class):
            if status[0] in _STATUS_NAMES and _says_demolished(status):
                gone.update(relations.described_by(model, status))
    gone.update(part for whole in list(gone) for part in relations.parts(whole))
    fillings = (r for e in list(gone) for o in relations.openings(e) for r in o.HasFillings)
    gone.update(filling.RelatedBuildingElement for filling in fillings)
    return gone - {None}


def _says_demolished(status: Entity) -> bool:
    values = status[2] if isinstance(status[2], tuple) else (status[2],)
    texts = [str(value.wrappedValue).strip().lower() for value in values if value is not None]
    if status[0] == "Phase Demolished":  # Revit names the phase in which the element goes.
        return any(text not in ("", "none") for text in texts)
    # Some exporters list every value that the status could have.
    return bool(texts) and all("demolish" in text for text in texts)


def kind_by_class(element: Entity) -> str | None:
    """Return the kind that an element's IFC class alone gives it, if any."""
    name = element.is_a(True)
    if name not in _KIND_OF_CLASS:
        _KIND_OF_CLASS[name] = next((kind for each, kind in _KINDS if element.is_a(each)), None)
    return _KIND_OF_CLASS[name]


def kind_of(element: Entity) -> str | None:
    """Return an element's kind; None if it has none, or if its assembly stands for it.

    "glazing", "lid" and "maybe_roof" are provisional: `kind_by_shape` settles them.
    """
    kind = kind_by_class(element)
    if kind == "slab":
        return {"ROOF": "roof", "LANDING": "stair"}.get(predefined_type(element), "slab")
    if kind or not any(element.is_a(ifc_class) for ifc_class in _JUDGED_BY_NAME):
        return kind
    covering = predefined_type(element) if element.is_a("IfcCovering") else None
    is_ceiling = covering is not None and "ceiling" in meanings("element", element.Name or "")
    if covering == "CEILING" or is_ceiling:
        return "ceiling"
    is_plate = element.is_a("IfcPlate")
    for whole in relations.assemblies(element):
        if whole.is_a("IfcCurtainWall") and not element.is_a("IfcBuildingElementPart"):
            return "curtain_wall"
        if kind_of(whole) not in (None, "proxy", "glazing", "transport"):
            return "roof" if is_plate and whole.is_a("IfcRoof") else None
        if whole.is_a("IfcRailing"):
            return "glazing" if _is_glass(element, (element.Name or "",)) else None
    if is_plate:
        return "curtain_wall"
    return _kind_by_name(element, covering) if solid_representations(element) else None


def _kind_by_name(element: Entity, covering: str | None) -> str | None:
    """Return the kind of a proxy, covering, railing or the like, by its names and materials."""
    names = element.Name or "", type_name(element)
    words = meanings("element", " ".join(names))
    if words - {"ceiling", "roof", "window"} == {"wall"} and "ceiling" not in words:
        return "wall"
    if covering is not None:
        lining = meanings("material", " / ".join(material_names(element)))
        if covering != "FLOORING" and lining & {"shield", "metal", *_GLASSES}:
            return "wall"
        return None if covering in _NEVER_OVERHEAD else "lid"
    is_proxy = element.is_a("IfcBuildingElementProxy")
    if is_proxy and "service" in words:
        return "service"
    if is_proxy and words in ({"window"}, {"ceiling"}, {"roof"}):
        return {"window": "window", "ceiling": "lid", "roof": "maybe_roof"}[min(words)]
    if any(element.is_a(ifc_class) for ifc_class in _MAYBE_GLASS) and _is_glass(element, names):
        return "glazing"
    if is_proxy and use_words(" / ".join(names)) in ({"lift"}, {"stair"}):
        return "transport"
    return "proxy" if is_proxy else None


def _is_glass(element: Entity, names: tuple[str, ...]) -> bool:
    """Whether any of an element's names or materials is glass."""
    return any(meanings("material", n) & _GLASSES for n in (*names, *material_names(element)))


def kind_by_shape(element: Entity, kind: str, mesh: Mesh) -> str | None:
    """Correct an element's kind by its shape; None if the shape shows that it plays no part.

    A slab on edge is a wall, glazing that lies is a roof, and a covering that lies is a ceiling.
    """
    is_lining = kind == "wall" and element.is_a("IfcCovering")
    provisional = kind in ("glazing", "lid", "maybe_roof")
    if not (provisional or is_lining or kind in ("slab", "window", "curtain_wall")):
        return kind
    if mesh.hull.is_empty and kind != "glazing":
        return None if provisional else kind
    width, height = rectangle_sides(mesh.hull.minimum_rotated_rectangle)[0], mesh.high - mesh.low
    if kind == "slab":
        return "wall" if height > 1.5 and width < 0.5 else kind
    lies = width > 0.6 and height < width and mesh.lying_area_m2 > 0.8 * mesh.hull.area
    if kind == "lid" or is_lining:
        return "ceiling" if lies else "wall" if is_lining else None
    if kind == "glazing" and not (lies and element.is_a("IfcBuildingElementProxy")):
        return "curtain_wall" if _is_screen(mesh) else None
    if provisional:
        return "roof" if lies and mesh.hull.area >= 2.0 else None
    return "roof" if lies else kind


def _is_screen(mesh: Mesh) -> bool:
    """Whether glass stands like a partition, unlike a balustrade, a table or a showcase."""
    if mesh.high - mesh.low < _FULL_HEIGHT_M:
        return False
    middle = (mesh.low + mesh.high) / 2
    # A balustrade on a stair spans a storey, but is nowhere this high itself.
    low, high = (mesh.section(middle + by_m).buffer(0.05, 1) for by_m in (-0.6, 0.6))
    if low.is_empty or low.intersection(high).area < 0.5 * max(low.area, high.area):
        return False
    width, length = rectangle_sides(low.minimum_rotated_rectangle)
    return length >= 2.5 or (width <= 0.35 and length >= 0.6)
