"""What a facility manager looks for on a beacon in IFC: product, serial, class and system."""

from beaconplan.ifc.beacons import (
    LONGEST_LABEL,
    OCCURRENCE_PROPERTIES,
    OCCURRENCE_SET,
    REGISTER_SET,
)
from beaconplan.ifc.file import Entity, Model
from beaconplan.model.plan import Beacon
from beaconplan.model.register import Entry, Make, installed_on, stated
from beaconplan.model.settings.product import Product

PropertySets = dict[str, dict[str, Entity | None]]
"""By the name of each set, its values by name. None leaves a property for someone to fill in."""

PRODUCT_SET = "Beaconplan_Product"
CLASSIFICATION = {"Source": "NBS", "Edition": "2015", "Name": "Uniclass 2015"}
CLASS_CODE, CLASS_NAME = "Pr_60_75_78", "Signal transmitters"
"""Uniclass has no class for beacons. This is the nearest."""
SYSTEM_NAME = "Indoor positioning beacons"
_ANY_BEACON = "BLE beacon"


def type_name(make: Make, product: Product) -> str:
    """The name of a type of beacon. Only the planned product goes without its manufacturer's."""
    maker = "" if make.is_product(product) else make.manufacturer
    return f"{maker} {make.model or _ANY_BEACON}".strip()[:LONGEST_LABEL]


def _figures(product: Product) -> dict[str, float]:
    """What the settings state of the product's data sheet, by the name of each property."""
    figures = {
        "TxPowerDbm": product.tx_power_dbm,
        "IntervalMs": product.interval_ms,
        "BatteryMah": product.battery_mah,
    }
    return {name: float(value) for name, value in figures.items() if value is not None}


def type_sets(model: Model, make: Make, product: Product) -> PropertySets:
    """The property sets of a type of beacon."""
    figures = _figures(product) if make.is_product(product) else {}
    named = {"Name": _label(model, make.model)} if make.model else {}
    return {
        "Pset_ManufacturerTypeInformation": {
            "Manufacturer": _label(model, make.manufacturer),
            "ModelLabel": _label(model, make.model),
        },
        PRODUCT_SET: named | {name: model.createIfcReal(v) for name, v in figures.items()},
    }


def occurrence_sets(model: Model, beacon: Beacon) -> PropertySets:
    """The property sets that hold a beacon's register: standard ones, and ours for all of it."""
    day = installed_on(beacon)
    component = {
        "TagNumber": beacon.id,
        "InstallationDate": day.isoformat() if day else "",
        "AssetIdentifier": stated(beacon, Entry.ASSET),
    }
    texts = {name: stated(beacon, entry) for name, entry in OCCURRENCE_PROPERTIES.items()}
    return {
        OCCURRENCE_SET: {name: _label(model, t, "IfcIdentifier") for name, t in texts.items()},
        "COBie_Component": {name: model.createIfcText(t) for name, t in component.items() if t},
        REGISTER_SET: {h[:LONGEST_LABEL]: model.createIfcText(t) for h, t in beacon.register},
    }


def class_reference(model: Model) -> Entity:
    """Add the beacons' class to a model."""
    system = model.create_entity("IfcClassification", **CLASSIFICATION)
    return model.createIfcClassificationReference(None, CLASS_CODE, CLASS_NAME, system)


def _label(model: Model, text: str, kind: str = "IfcLabel") -> Entity | None:
    return model.create_entity(kind, text[:LONGEST_LABEL]) if text else None
