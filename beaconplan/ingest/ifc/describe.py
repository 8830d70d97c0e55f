"""Collect what an IFC model says about an element's material."""

from typing import Any

import ifcopenshell.util.element

from beaconplan.ifc.file import Entity, attribute, has_attribute, property_sets
from beaconplan.ingest.common.materials import Description, MaterialLayer
from beaconplan.ingest.common.words import visible
from beaconplan.ingest.ifc import relations


def describe(element: Entity, kind: str, thickness_m: float | None, unit_m: float) -> Description:
    """Collect an element's names and materials, using those of its parts if it has none."""
    layers = _layers(element, unit_m)
    if not any(layer.thickness_m for layer in layers):
        of_parts = (layer for part in relations.parts(element) for layer in _layers(part, unit_m))
        layers = list(dict.fromkeys(layers + [x._replace(thickness_m=None) for x in of_parts]))
    assemblies = relations.assemblies(element)
    bearing = common_property(element, "LoadBearing") if kind == "wall" else None
    return Description(
        kind=kind,
        source_ids=tuple(e.GlobalId for e in (element, *assemblies)),
        type_name=type_name(element),
        name=visible(element.Name),
        layers=tuple(layers),
        thickness_m=thickness_m,
        load_bearing=bearing if isinstance(bearing, bool) else None,
    )


def material_names(element: Entity) -> list[str]:
    """Return the names of an element's materials."""
    return [layer.name for layer in _layers(element, 1.0)]


def type_name(element: Entity) -> str:
    """Return the name of an element's type. Old exports have only ObjectType, or a name."""
    of_type = attribute(ifcopenshell.util.element.get_type(element), "Name")
    return visible(of_type) or visible(element.ObjectType) or visible(element.Name)


def predefined_type(element: Entity) -> str:
    """Return an element's PredefinedType, or its type's, where IFC4 prefers it; else ""."""
    own = attribute(element, "PredefinedType")
    if own in (None, "NOTDEFINED", "USERDEFINED"):
        of_type = ifcopenshell.util.element.get_type(element)
        own = attribute(of_type, "PredefinedType") or own
    return own or ""


def common_property(element: Entity, name: str) -> Any:
    """Return a property from the ``Pset_…Common`` of an element or of its type; else None."""
    sets = [each for relation in element.IsDefinedBy or () for each in property_sets(relation)]
    sets += attribute(ifcopenshell.util.element.get_type(element), "HasPropertySets") or ()
    for properties in sets:
        if (attribute(properties, "Name") or "").endswith("Common"):
            for entry in attribute(properties, "HasProperties") or ():
                if entry.Name == name and attribute(entry, "NominalValue"):
                    return entry.NominalValue.wrappedValue
    return None


def _layers(element: Entity, unit_m: float) -> list[MaterialLayer]:
    found = ifcopenshell.util.element.get_material(element, should_skip_usage=True)
    if found is None:
        return []
    for members in ("MaterialLayers", "MaterialConstituents", "MaterialProfiles", "Materials"):
        if has_attribute(found, members):
            return [_layer(member, unit_m) for member in getattr(found, members) or ()]
    return [_layer(found, unit_m)]


def _layer(member: Entity, unit_m: float) -> MaterialLayer:
    material = member if member.is_a("IfcMaterial") else attribute(member, "Material")
    name = visible(attribute(material, "Name"))
    if not name and attribute(member, "IsVentilated") is True:
        name = "Air"
    hints = (attribute(material, "Category"), attribute(member, "Name"))
    hint = " ".join(text for text in map(visible, hints) if text and text != name)
    thickness = attribute(member, "LayerThickness")
    return MaterialLayer(name, thickness * unit_m if thickness else None, hint)
