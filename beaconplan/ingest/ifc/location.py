"""Find where an IFC model lies: IfcMapConversion, ePSet_MapConversion, then IfcSite."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import ifcopenshell.util.element
import ifcopenshell.util.placement
import ifcopenshell.util.unit
import pyproj

from beaconplan.ifc.file import Entity, Model
from beaconplan.ingest.common import location
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

_ALREADY_ON_MAP_M = 20_000.0


@dataclass(frozen=True)
class _Conversion:
    """A map conversion as the file states it."""

    source: str
    crs_name: str
    offset: Point
    rotation_rad: float
    scale: float
    map_unit_m: float | None = None


def locate(
    model: Model, unit_m: float, centre: Point, settings: Settings
) -> tuple[Georeference, list[Notice]]:
    """Return the best location that the settings and the model give, and warnings about it."""
    if settings.anchor:
        lon, lat, *given = settings.anchor
        bearing = given[0] if given else _bearing(model)
        return location.pinned("anchor", (lon, lat), origin=(0, 0), bearing=bearing, centre=centre)
    conversions = [found for found in (_map_conversion(model), _property_set(model)) if found]
    if settings.crs:
        stated = conversions[0] if conversions else _Conversion("", "", (0, 0), 0, 1)
        crs = location.users_crs(settings.crs)
        place = _on_map(replace(stated, source="crs"), crs, unit_m, centre)
        if not location.on_earth(place):
            raise InputError(f"the model's coordinates are not on the map of --crs {settings.crs}")
        return place, _area_warning(place)
    warnings: list[Notice] = []
    for conversion in conversions:
        place_or_why = _believable(conversion, unit_m, centre)
        if isinstance(place_or_why, Georeference):
            return place_or_why, warnings + _area_warning(place_or_why)
        warnings.append(place_or_why)
    place, more = _from_site(model, unit_m, centre)
    return place, warnings + more


def _believable(conversion: _Conversion, unit_m: float, centre: Point) -> Georeference | Notice:
    code = re.search(r"EPSG\W*(\d{4,5})\b", conversion.crs_name, re.IGNORECASE)
    is_wkt = "[" in conversion.crs_name
    crs = location.parse_crs(f"EPSG:{code[1]}" if code and not is_wkt else conversion.crs_name)
    ignored = f"{conversion.source} was ignored"
    if crs is None or not crs.is_projected:
        return Notice(
            "crs_unknown",
            f"{ignored}: {conversion.crs_name!r} is not a known projected system. "
            "Name the right one with --crs.",
        )
    place = _on_map(conversion, crs, unit_m, centre)
    unmoved = conversion.offset == (0, 0) and math.hypot(*centre) < _ALREADY_ON_MAP_M
    if unmoved:
        text = f"{ignored}: it puts the model at 0, 0 of {place.crs}, as templates do."
        return Notice("location_default", text)
    if not location.on_earth(place):
        return Notice("outside_crs_area", f"{ignored}: it leads off the map of {place.crs}.")
    return place


def _on_map(conversion: _Conversion, crs: pyproj.CRS, unit_m: float, centre: Point) -> Georeference:
    """Apply a conversion once, in the first unit that puts the building where the CRS is used.

    Revit writes eastings in project units while it declares metres, and several exporters put the
    offset into the geometry or the site's placement as well.
    """
    crs_unit_m = location.metres_per_unit(crs)
    base = Georeference(conversion.source, crs.to_string(), centre, scale=1 / crs_unit_m)
    readings: list[Georeference] = []
    for offset_unit_m in dict.fromkeys((conversion.map_unit_m or crs_unit_m, unit_m, 1.0)):
        east_m, north_m = (value * offset_unit_m for value in conversion.offset)
        away_m = math.dist(centre, (east_m, north_m))
        if away_m < _ALREADY_ON_MAP_M and away_m < math.hypot(*centre) / 10:
            readings.insert(0, base)
            continue
        readings.append(
            replace(
                base,
                target=(east_m / crs_unit_m, north_m / crs_unit_m),
                rotation_rad=conversion.rotation_rad,
                scale=base.scale * _grid_scale(conversion.scale, unit_m, offset_unit_m),
            )
        )
    place = next((r for r in readings if location.in_area_of_use(r)), readings[0])
    in_map_coordinates = math.hypot(*centre) > _ALREADY_ON_MAP_M
    return (
        place
        if in_map_coordinates or not location.on_earth(place)
        else location.true_to_scale(place)
    )


def _grid_scale(stated: float, unit_m: float, map_unit_m: float) -> float:
    """Return a conversion's ``Scale`` without the change of unit that it may also hold."""
    for change in (unit_m / map_unit_m, 1.0, map_unit_m / unit_m, unit_m):
        if abs(stated / change - 1) < 0.01:
            return stated / change
    return 1.0


def _area_warning(place: Georeference) -> list[Notice]:
    return location.area_warning(pyproj.CRS(place.crs), place.centre_lonlat)


def _map_conversion(model: Model) -> _Conversion | None:
    found = [] if model.schema == "IFC2X3" else model.by_type("IfcMapConversion")
    for entity in sorted(found, key=lambda e: getattr(e.SourceCRS, "ContextType", "") != "Model"):
        crs = entity.TargetCRS
        unit = getattr(crs, "MapUnit", None)
        conversion = _conversion("IfcMapConversion", getattr(crs, "Name", ""), entity.get_info())
        return replace(conversion, map_unit_m=unit and ifcopenshell.util.unit.get_unit_scale(unit))
    return None


def _property_set(model: Model) -> _Conversion | None:
    """Read ePSet_MapConversion, IFC2X3's map conversion, from the project, site or building."""
    for owner in (e for c in ("IfcProject", "IfcSite", "IfcBuilding") for e in model.by_type(c)):
        sets = {k.lower(): v for k, v in ifcopenshell.util.element.get_psets(owner).items()}
        if values := sets.get("epset_mapconversion"):
            name = sets.get("epset_projectedcrs", {}).get("Name") or values.get("TargetCRS")
            return _conversion("ePSet_MapConversion", name, values)
    return None


def _conversion(source: str, crs_name: Any, values: dict[str, Any]) -> _Conversion:
    def number(key: str) -> float:
        try:
            return float(values.get(key) or 0)
        except ValueError:
            return 0.0

    rotation = math.atan2(number("XAxisOrdinate"), number("XAxisAbscissa"))
    offset = number("Eastings"), number("Northings")
    return _Conversion(source, str(crs_name or "").strip(), offset, rotation, number("Scale") or 1)


def _from_site(model: Model, unit_m: float, centre: Point) -> tuple[Georeference, list[Notice]]:
    for site in model.by_type("IfcSite"):
        if not (site.RefLongitude and site.RefLatitude):
            continue
        lonlat = _degrees(site.RefLongitude), _degrees(site.RefLatitude)
        if lonlat == (0, 0) or abs(lonlat[0]) > 360 or abs(lonlat[1]) >= 90:
            continue
        x, y = ifcopenshell.util.placement.get_local_placement(site.ObjectPlacement)[:2, 3] * unit_m
        place, warnings = location.pinned(
            "IfcSite", lonlat, origin=(x, y), bearing=_bearing(model), centre=centre
        )
        return place, warnings + location.template_warning(lonlat)
    return location.nowhere(centre)


def _degrees(parts: tuple[int, ...]) -> float:
    """Convert degrees, minutes and seconds. Exporters sign the first part only, or all."""
    size = sum(abs(p) / per for p, per in zip(parts, (1, 60, 3600, 3.6e9), strict=False))
    return math.copysign(size, next((part for part in parts if part), 0))


def _bearing(model: Model) -> float:
    """Return the degrees east of north that +Y points. Revit 2013 writes north as (2, x, y)."""
    contexts: list[Entity] = model.by_type("IfcGeometricRepresentationContext", False)
    for context in sorted(contexts, key=lambda context: context.ContextType != "Model"):
        if context.TrueNorth:
            ratios = context.TrueNorth.DirectionRatios
            x, y = ratios[1:] if len(ratios) == 3 and ratios[0] == 2 else ratios[:2]
            return -math.degrees(math.atan2(x, y))
    return 0.0
