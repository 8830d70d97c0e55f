"""How our beacons are known in an IFC model, by the writer and the reader alike."""

from beaconplan.ifc.file import Entity, Model

OBJECT_TYPE = "BLE_BEACON"
PROPERTY_SET = "Beaconplan_Beacon"


def our_beacons(model: Model) -> list[Entity]:
    """The elements that have our property set. Other people's beacons are not ours to remove."""
    return [
        element
        for properties in model.by_type("IfcPropertySet")
        if properties.Name == PROPERTY_SET
        for relation in model.get_inverse(properties)
        if relation.is_a("IfcRelDefinesByProperties")
        for element in relation.RelatedObjects or ()
        if element.is_a("IfcFlowTerminal")
    ]
