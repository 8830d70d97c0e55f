"""Find where an IFC model lies: IfcMapConversion, ePSet_MapConversion, then IfcSite."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import ifcopenshell.util.element
import ifcopenshell.util.geolocation
import ifcopenshell.util.placement
import ifcopenshell.util.unit
import numpy as np
import pyproj

from beaconplan.ifc.file import Entity, Model
from beaconplan.ingest.common import location
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

_ALREADY_ON_MAP_M = 20_000.0
_IN_DEGREES = "IfcRigidOperation in degrees"


@dataclass(frozen=True)
class _Conversion:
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


def locate(
    model: Model, unit_m: float, centre: Point, settings: Settings, sites: Sequence[Entity] = ()
) -> tuple[Georeference, list[Notice]]:
    """Return the best location that the settings and the model give, and warnings about it.

    ``sites`` are those that hold the building, which are tried before the model's others.
    """
    if settings.anchor:
        lon, lat, *given = settings.anchor
        bearing = given[0] if given else _bearing(model)
        return location.pinned("anchor", (lon, lat), origin=(0, 0), bearing=bearing, centre=centre)
    conversions = _conversions(model, unit_m)
    if settings.crs:
        stated = conversions[0] if conversions else _Conversion("", "", (0, 0), 0, 1)
        crs = location.users_crs(settings.crs)
        place = _on_map(replace(stated, source="crs"), crs, unit_m, centre)
        if not location.on_earth(place):
            raise InputError(f"the model's coordinates are not on the map of --crs {settings.crs}")
        return place, _area_warning(place) + _axes_warning(crs)
    warnings: list[Notice] = []
    for conversion in conversions:
        place_or_why = _believable(conversion, unit_m, centre)
        if isinstance(place_or_why, Georeference):
            warnings += _area_warning(place_or_why) + _axes_warning(_crs_of(conversion))
            return place_or_why, warnings
        warnings.append(place_or_why)
    place, more = _from_site(model, unit_m, centre, sites)
    return place, warnings + more


def map_height_m(model: Model, unit_m: float) -> float:
    """Return the height on the map of the model's z = 0; 0 if it has no map conversion."""
    for conversion in _conversions(model, unit_m):
        height_m = conversion.height * (conversion.map_unit_m or 1.0)
        # No building stands higher than this, so the height is in the project's unit.
        height_m = conversion.height * unit_m if abs(height_m) > 6000 else height_m
        matrix = ifcopenshell.util.geolocation.get_wcs(model)
        return height_m - (0.0 if matrix is None else float(matrix[2, 3]) * unit_m)
    return 0.0


def _conversions(model: Model, unit_m: float) -> list[_Conversion]:
    """Return the map conversions that a model states, the better first."""
    found = [each for each in (_map_conversion(model), _property_set(model)) if each]
    matrix = ifcopenshell.util.geolocation.get_wcs(model) if found else None
    if matrix is None:
        return found
    x, y = (matrix[:2, 3] * unit_m).tolist()
    return [replace(each, world=(x, y, math.atan2(matrix[1, 0], matrix[0, 0]))) for each in found]


def _crs_of(conversion: _Conversion) -> pyproj.CRS | None:
    code = re.search(r"EPSG\W*(\d{4,5})\b", conversion.crs_name, re.IGNORECASE)
    is_wkt = "[" in conversion.crs_name
    crs = location.parse_crs(f"EPSG:{code[1]}" if code and not is_wkt else conversion.crs_name)
    known = crs.to_epsg(min_confidence=100) if crs and is_wkt else None
    return pyproj.CRS.from_epsg(known) if known else crs


def _believable(conversion: _Conversion, unit_m: float, centre: Point) -> Georeference | Notice:
    crs = _crs_of(conversion)
    if conversion.source == _IN_DEGREES and abs(conversion.offset[1]) < 90:
        pinned = location.pinned(
            "IfcRigidOperation",
            conversion.offset,
            origin=conversion.world[:2],
            bearing=0,
            centre=centre,
        )
        return pinned[0]
    ignored = f"{conversion.source} was ignored"
    if crs is None or not crs.is_projected:
        return Notice(
            "crs_unknown",
            f"{ignored}: {conversion.crs_name[:80]!r} is not a known projected system. "
            "Name the right one with --crs.",
        )
    place = _on_map(conversion, crs, unit_m, centre)
    unmoved = (
        conversion.offset == (0, 0)
        and max(math.hypot(*centre), math.dist(centre, conversion.world[:2])) < _ALREADY_ON_MAP_M
    )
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
    upright = location.east_north_twin(crs) or crs
    base = Georeference(conversion.source, upright.to_string(), centre, scale=1 / crs_unit_m)
    readings: list[Georeference] = []
    for offset_unit_m in dict.fromkeys((conversion.map_unit_m or crs_unit_m, unit_m, 1.0)):
        east_m, north_m = (value * offset_unit_m for value in conversion.offset)
        away_m = math.dist(centre, (east_m, north_m))
        scale = base.scale * _grid_scale(conversion.scale, unit_m, offset_unit_m)
        reading = _applied(conversion, base, (east_m / crs_unit_m, north_m / crs_unit_m), scale)
        is_far_out = math.dist(centre, conversion.world[:2]) > _ALREADY_ON_MAP_M
        if away_m < _ALREADY_ON_MAP_M and away_m < math.hypot(*centre) / 10 and is_far_out:
            readings.insert(0, base)
        else:
            readings.append(reading)
    if any(conversion.world):  # Some exporters repeat there what the conversion says.
        readings.append(_on_map(replace(conversion, world=(0, 0, 0)), crs, unit_m, centre))
    if upright is not crs:
        readings = [each for reading in readings for each in _either_way_round(reading)]
    place = next((r for r in readings if location.in_area_of_use(r)), readings[0])
    in_map_coordinates = math.hypot(*centre) > _ALREADY_ON_MAP_M
    return (
        place
        if in_map_coordinates or not location.on_earth(place)
        else location.true_to_scale(place)
    )


def _applied(
    conversion: _Conversion, base: Georeference, target: Point, scale: float
) -> Georeference:
    """Apply a conversion to the frame of the WorldCoordinateSystem, as IfcOpenShell does."""
    x, y, turn = conversion.world
    place = replace(
        base, pivot=(x, y), target=target, rotation_rad=conversion.rotation_rad - turn, scale=scale
    )
    factors = np.array([f if abs(f - 1) < 0.01 else 1.0 for f in conversion.factors])
    if (factors == 1).all():
        return place
    # A georeference has one scale. The middle of the building lands exactly, whatever the two are.
    axes = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    stretched = (axes @ np.subtract(base.centre, (x, y)) * factors) @ axes + (x, y)
    east, north = place.to_map(stretched[None])[0].tolist()
    return replace(place, pivot=base.centre, target=(east, north), scale=scale * factors.mean())


def _either_way_round(place: Georeference) -> list[Georeference]:
    """Return the ways to read coordinates that may count south and west. None is a mirror image.

    They are negated already; or they are westing and southing; or southing and westing.
    """
    east, north = place.target
    turned = replace(place, target=(-east, -north), rotation_rad=place.rotation_rad + math.pi)
    if math.hypot(east, north) < _ALREADY_ON_MAP_M:
        south, west = place.to_map(np.array([place.centre]))[0].tolist()
        return [place, turned, replace(place, pivot=place.centre, target=(-west, -south))]
    return [place, turned, replace(place, target=(-north, -east))]


def _axes_warning(crs: pyproj.CRS | None) -> list[Notice]:
    if crs is None or not (twin := location.east_north_twin(crs)):
        return []
    text = (
        f"{crs.to_string()} counts south and west, which IFC cannot express, so the model was "
        f"placed in {twin.to_string()} and may be turned. Check the layers on a map."
    )
    return [Notice("crs_axes_guessed", text)]


def _grid_scale(stated: float, unit_m: float, map_unit_m: float) -> float:
    """Return a conversion's ``Scale`` without the change of unit that it may also hold."""
    for change in (unit_m / map_unit_m, 1.0, map_unit_m / unit_m, unit_m):
        if abs(stated / change - 1) < 0.01:
            return stated / change
    return 1.0


def _area_warning(place: Georeference) -> list[Notice]:
    return location.area_warning(pyproj.CRS(place.crs), place.centre_lonlat)


def _map_conversion(model: Model) -> _Conversion | None:
    """Read the model context's IfcMapConversion, IfcMapConversionScaled or IfcRigidOperation."""
    found = [] if model.schema == "IFC2X3" else model.by_type("IfcCoordinateOperation")
    for entity in sorted(found, key=lambda e: getattr(e.SourceCRS, "ContextType", "") != "Model"):
        crs, values = entity.TargetCRS, entity.get_info()
        unit, name = getattr(crs, "MapUnit", None), getattr(crs, "Name", "")
        if not re.search(r"EPSG\W*\d{4}", name or "", re.IGNORECASE):
            name = next((t.WellKnownText for t in getattr(crs, "WellKnownText", ())), name)
        source = "IfcMapConversion"
        if entity.is_a("IfcRigidOperation"):
            source, pair = "IfcRigidOperation", (entity.FirstCoordinate, entity.SecondCoordinate)
            first, second = (getattr(value, "wrappedValue", 0.0) for value in pair)
            if pair[0] is not None and pair[0].is_a("IfcPlaneAngleMeasure"):
                angle_unit = getattr(crs, "AngleUnit", None)
                rad = ifcopenshell.util.unit.get_unit_scale(angle_unit) if angle_unit else None
                per = math.degrees(rad) if rad else 1.0
                source, first, second = _IN_DEGREES, first * per, second * per
            values = {"Eastings": first, "Northings": second, "OrthogonalHeight": entity.Height}
        return replace(
            _conversion(source, name, values),
            map_unit_m=unit and ifcopenshell.util.unit.get_unit_scale(unit),
            factors=(values.get("FactorX") or 1.0, values.get("FactorY") or 1.0),
        )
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
    return _Conversion(
        source,
        str(crs_name or "").strip(),
        offset,
        rotation,
        number("Scale") or 1,
        height=number("OrthogonalHeight"),
    )


def _from_site(
    model: Model, unit_m: float, centre: Point, sites: Sequence[Entity]
) -> tuple[Georeference, list[Notice]]:
    for site in (*sites, *model.by_type("IfcSite")):
        if not (site.RefLongitude and site.RefLatitude):
            continue
        lonlat = _degrees(site.RefLongitude), _degrees(site.RefLatitude)
        if lonlat == (0, 0) or abs(lonlat[0]) > 360 or abs(lonlat[1]) >= 90:
            continue
        x, y = ifcopenshell.util.placement.get_local_placement(site.ObjectPlacement)[:2, 3] * unit_m
        place, warnings = location.pinned(
            "IfcSite", lonlat, origin=(x, y), bearing=_bearing(model), centre=centre
        )
        tools = " ".join(a.ApplicationFullName or "" for a in model.by_type("IfcApplication"))
        preset = location.template_warning(lonlat, centre, from_revit="revit" in tools.lower())
        return place, warnings + preset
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
