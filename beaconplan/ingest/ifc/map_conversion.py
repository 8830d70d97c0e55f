"""Read the map conversions that an IFC model states, without judging them."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import ifcopenshell.util.element
import ifcopenshell.util.geolocation
import ifcopenshell.util.unit
import pyproj

from beaconplan.ifc.file import Model, attribute
from beaconplan.ingest.common import location
from beaconplan.model.georeference import Point

IN_DEGREES = "IfcRigidOperation in degrees"
"""The source of a conversion whose offset is a longitude and a latitude."""


@dataclass(frozen=True)
class Conversion:
    """A map conversion as the file states it."""

    source: str
    crs_name: str
    offset: Point
    rotation_rad: float
    scale: float
    map_unit_m: float | None = None
    height: float = 0.0
    factors: Point = (1.0, 1.0)
    """The further scales along X and Y that IfcMapConversionScaled has."""
    world: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The x and y in metres, and the turn in radians, of the context's WorldCoordinateSystem."""


def map_height_m(model: Model, unit_m: float) -> float:
    """Return the height on the map of the model's z = 0; 0 if it has no map conversion."""
    for conversion in stated_conversions(model, unit_m):
        height_m = conversion.height * (conversion.map_unit_m or 1.0)
        # No building stands higher than this, so the height is in the project's unit.
        height_m = conversion.height * unit_m if abs(height_m) > 6000 else height_m
        matrix = ifcopenshell.util.geolocation.get_wcs(model)
        return height_m - (0.0 if matrix is None else float(matrix[2, 3]) * unit_m)
    return 0.0


def stated_conversions(model: Model, unit_m: float) -> list[Conversion]:
    """Return the map conversions that a model states, the better first."""
    found = [each for each in (_map_conversion(model), _property_set(model)) if each]
    matrix = ifcopenshell.util.geolocation.get_wcs(model) if found else None
    if matrix is None:
        return found
    x, y = (matrix[:2, 3] * unit_m).tolist()
    return [replace(each, world=(x, y, math.atan2(matrix[1, 0], matrix[0, 0]))) for each in found]


def crs_of(conversion: Conversion) -> pyproj.CRS | None:
    """Return the system that a conversion names, by code, name or WKT; None if it is unknown."""
    code = re.search(r"EPSG\W*(\d{4,5})\b", conversion.crs_name, re.IGNORECASE)
    is_wkt = "[" in conversion.crs_name
    crs = location.parse_crs(f"EPSG:{code[1]}" if code and not is_wkt else conversion.crs_name)
    known = crs.to_epsg(min_confidence=100) if crs and is_wkt else None
    return pyproj.CRS.from_epsg(known) if known else crs


def _map_conversion(model: Model) -> Conversion | None:
    """Read the model context's IfcMapConversion, IfcMapConversionScaled or IfcRigidOperation."""
    found = [] if model.schema == "IFC2X3" else model.by_type("IfcCoordinateOperation")
    for entity in sorted(found, key=lambda e: getattr(e.SourceCRS, "ContextType", "") != "Model"):
        crs, values = entity.TargetCRS, entity.get_info()
        unit, name = attribute(crs, "MapUnit"), getattr(crs, "Name", "")
        if not re.search(r"EPSG\W*\d{4}", name or "", re.IGNORECASE):
            name = next((t.WellKnownText for t in attribute(crs, "WellKnownText") or ()), name)
        source = "IfcMapConversion"
        if entity.is_a("IfcRigidOperation"):
            source, pair = "IfcRigidOperation", (entity.FirstCoordinate, entity.SecondCoordinate)
            first, second = (getattr(value, "wrappedValue", 0.0) for value in pair)
            if pair[0] is not None and pair[0].is_a("IfcPlaneAngleMeasure"):
                angle_unit = attribute(crs, "AngleUnit")
                rad = ifcopenshell.util.unit.get_unit_scale(angle_unit) if angle_unit else None
                per = math.degrees(rad) if rad else 1.0
                source, first, second = IN_DEGREES, first * per, second * per
            values = {"Eastings": first, "Northings": second, "OrthogonalHeight": entity.Height}
        return replace(
            _conversion(source, name, values),
            map_unit_m=unit and ifcopenshell.util.unit.get_unit_scale(unit),
            factors=(values.get("FactorX") or 1.0, values.get("FactorY") or 1.0),
        )
    return None


def _property_set(model: Model) -> Conversion | None:
    """Read ePSet_MapConversion, IFC2X3's map conversion, from the project, site or building."""
    for owner in (e for c in ("IfcProject", "IfcSite", "IfcBuilding") for e in model.by_type(c)):
        sets = {k.lower(): v for k, v in ifcopenshell.util.element.get_psets(owner).items()}
        if values := sets.get("epset_mapconversion"):
            name = sets.get("epset_projectedcrs", {}).get("Name") or values.get("TargetCRS")
            return _conversion("ePSet_MapConversion", name, values)
    return None


def _conversion(source: str, crs_name: Any, values: dict[str, Any]) -> Conversion:
    def number(key: str) -> float:
        try:
            return float(values.get(key) or 0)
        except ValueError:
            return 0.0

    rotation = math.atan2(number("XAxisOrdinate"), number("XAxisAbscissa"))
    offset = number("Eastings"), number("Northings")
    name, height = str(crs_name or "").strip(), number("OrthogonalHeight")
    return Conversion(source, name, offset, rotation, number("Scale") or 1, height=height)
