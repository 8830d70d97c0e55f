"""Find where an IFC model lies: IfcMapConversion, ePSet_MapConversion, then IfcSite."""

import math
from collections.abc import Sequence
from dataclasses import replace

import ifcopenshell.util.placement
import numpy as np
import pyproj

from beaconplan.ifc.file import Entity, Model
from beaconplan.ingest.common import location
from beaconplan.ingest.ifc.map_conversion import IN_DEGREES, Conversion, crs_of, stated_conversions
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

_ALREADY_ON_MAP_M = 20_000.0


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
    conversions = stated_conversions(model, unit_m)
    if settings.crs:
        stated = conversions[0] if conversions else Conversion("", "", (0, 0), 0, 1)
        crs = location.users_crs(settings.crs)
        place = _on_map(replace(stated, source="crs"), crs, unit_m, centre)
        if not location.on_earth(place):
            raise InputError(f"the model's coordinates are not on the map of --crs {settings.crs}")
        return place, _area_warning(place) + _axes_warning(crs)
    warnings: list[Notice] = []
    for conversion in conversions:
        place_or_why = _believable(conversion, unit_m, centre)
        if isinstance(place_or_why, Georeference):
            warnings += _area_warning(place_or_why) + _axes_warning(crs_of(conversion))
            return place_or_why, warnings
        warnings.append(place_or_why)
    place, more = _from_site(model, unit_m, centre, sites)
    return place, warnings + more


def _believable(conversion: Conversion, unit_m: float, centre: Point) -> Georeference | Notice:
    crs = crs_of(conversion)
    if conversion.source == IN_DEGREES and abs(conversion.offset[1]) < 90:
        lonlat, origin = conversion.offset, conversion.world[:2]
        return location.pinned(
            "IfcRigidOperation", lonlat, origin=origin, bearing=0, centre=centre
        )[0]
    ignored = f"{conversion.source} was ignored"
    if crs is None or not crs.is_projected:
        return Notice(
            "crs_unknown",
            f"{ignored}: {conversion.crs_name[:80]!r} is not a known projected system.",
            advice="Name the right one with --crs.",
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


def _on_map(conversion: Conversion, crs: pyproj.CRS, unit_m: float, centre: Point) -> Georeference:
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
    is_kept = in_map_coordinates or not location.on_earth(place)
    return place if is_kept else location.true_to_scale(place)


def _applied(
    conversion: Conversion, base: Georeference, target: Point, scale: float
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
