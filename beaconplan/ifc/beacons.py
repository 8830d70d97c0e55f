"""How our beacons are known in an IFC model, by the writer and the reader alike."""

from beaconplan.ifc.file import Entity, Model, attribute, property_sets
from beaconplan.model.register import Entry, meaning_of

OBJECT_TYPE = "BLE_BEACON"
PROPERTY_SET = "Beaconplan_Beacon"
PLAN_PROPERTY_SET = "Beaconplan_Plan"
"""The set that all beacons share. Its property ``Settings`` is the text of plan.toml."""
REGISTER_SET = "Beaconplan_Register"
"""The other columns of a beacon's list, each as a property under its heading."""
OCCURRENCE_SET = "Pset_ManufacturerOccurrence"
OCCURRENCE_PROPERTIES = {"SerialNumber": Entry.SERIAL, "BarCode": Entry.BAR_CODE}
LONGEST_LABEL = 255
"""The letters that a label or an identifier may have."""
SYSTEM_TYPE = "BLE_BEACONS"
"""The ``ObjectType`` of the system that our beacons form."""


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


def our_systems(model: Model) -> list[Entity]:
    """The systems that we made for our beacons."""
    return [each for each in model.by_type("IfcSystem") if each.ObjectType == SYSTEM_TYPE]


def stored_settings(model: Model) -> str | None:
    """The settings that the model's beacons were planned under, as TOML, if it has them."""
    for properties in model.by_type("IfcPropertySet"):
        for each in properties.HasProperties or () if properties.Name == PLAN_PROPERTY_SET else ():
            if each.Name == "Settings" and attribute(each, "NominalValue"):
                return str(each.NominalValue.wrappedValue)
    return None


def register_in(beacon: Entity) -> dict[str, str]:
    """A beacon's register. A serial number that was typed into the standard set counts too."""
    register = _texts(beacon, REGISTER_SET)
    for name, text in _texts(beacon, OCCURRENCE_SET).items():
        if entry := OCCURRENCE_PROPERTIES.get(name):
            heading = next((each for each in register if meaning_of(each) is entry), name)
            # The standard set holds only the start of a very long text.
            register[heading] = (
                own if (own := register.get(heading, ""))[:LONGEST_LABEL] == text else text
            )
    return register


def _texts(element: Entity, set_name: str) -> dict[str, str]:
    """The single values of one of an element's own property sets."""
    return {
        each.Name: str(each.NominalValue.wrappedValue)
        for relation in element.IsDefinedBy or ()
        for properties in property_sets(relation)
        if attribute(properties, "Name") == set_name
        for each in attribute(properties, "HasProperties") or ()
        if each.Name and attribute(each, "NominalValue") and each.NominalValue.wrappedValue != ""
    }
