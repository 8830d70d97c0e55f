"""How our beacons are known in an IFC model, by the writer and the reader alike."""

from beaconplan.ifc.file import Entity, Model, attribute

OBJECT_TYPE = "BLE_BEACON"
PROPERTY_SET = "Beaconplan_Beacon"
PLAN_PROPERTY_SET = "Beaconplan_Plan"
"""The set that all beacons share. Its property ``Settings`` is the text of plan.toml."""


def our_beacons(model: Model) -> list[Entity]:
    """Return the elements that have our property set, whatever class another tool has given them.

    Other people's beacons are not ours to remove.
    """
    return [
        element
        for properties in model.by_type("IfcPropertySet")
        if properties.Name == PROPERTY_SET
        for relation in model.get_inverse(properties)
        if relation.is_a("IfcRelDefinesByProperties")
        for element in relation.RelatedObjects or ()
        if element.is_a("IfcElement")
    ]


def stored_settings(model: Model) -> str | None:
    """The settings that the model's beacons were planned under, as TOML, if it has them."""
    for properties in model.by_type("IfcPropertySet"):
        for each in properties.HasProperties or () if properties.Name == PLAN_PROPERTY_SET else ():
            if each.Name == "Settings" and attribute(each, "NominalValue"):
                return str(each.NominalValue.wrappedValue)
    return None
