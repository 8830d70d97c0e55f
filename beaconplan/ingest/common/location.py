"""Place a building on the map and judge that place, whichever file it came from."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError

TEMPLATE_SITES = {
    "Boston (Revit)": ((-71.0598, 42.3584), (-71.0330, 42.2130), (-71.2580, 42.4149)),
    "Munich (Revit, Allplan)": ((11.5799, 48.1376), (11.5830, 48.1330)),
    "Abu Dhabi (Revit)": ((54.3667, 24.4667), (54.3705, 24.4765)),
    "London (Revit)": ((-0.1262, 51.5002),),
    "Boulder (SketchUp)": ((-105.2830, 40.0170),),
}
"""Longitudes and latitudes that authoring tools fill in unasked."""
TEMPLATE_RADIUS_DEG = 0.005
PRESET_NOISE_ARCSEC = 0.4
"""Tools keep their cities in single precision, or to four decimals of a degree."""
MAP_COORDINATES_M = 100_000.0
FAR_M = 1000.0
"""An origin farther than this from the building is not what a longitude and latitude mean."""
AREA_MARGIN_DEG = 0.5
REMEDY = "Pass --anchor LON,LAT[,BEARING] to place it."


def nowhere(centre: Point) -> tuple[Georeference, list[Notice]]:
    """Put a building that has no location at 0°, 0°, true to scale, and warn of it."""
    text = "The model has no location, so the layers lie at 0°, 0°, true to scale."
    advice = REMEDY
    place = Georeference.at("none", (0.0, 0.0), pivot=centre, bearing=0.0, centre=centre)
    return place, [Notice("no_location", text, advice=advice)]


def pinned(
    source: str, lonlat: Point, *, origin: Point, bearing: float, centre: Point
) -> tuple[Georeference, list[Notice]]:
    """Pin the origin to a longitude and latitude; the building's middle if the origin is far."""
    away_m = math.dist(origin, centre)
    pivot = centre if away_m > FAR_M else origin
    place = Georeference.at(source, lonlat, pivot=pivot, bearing=bearing, centre=centre)
    text = (
        f"The model's origin is {away_m / 1000:,.1f} km from the building, so the middle of the "
        "building was put at the given longitude and latitude."
    )
    advice = "If the model's coordinates are map coordinates, name their system with --crs."
    return place, [Notice("origin_far", text, advice=advice)] if away_m > FAR_M else []


def template_warning(lonlat: Point, centre: Point, *, from_revit: bool = False) -> list[Notice]:
    """Warn if a longitude and latitude look like a template's default or a city preset.

    ``centre`` is the middle of the building, in the model's own coordinates.
    """
    templates = (
        f"the template default for {name}"
        for name, places in TEMPLATE_SITES.items()
        if any(math.dist(lonlat, place) < TEMPLATE_RADIUS_DEG for place in places)
    )
    like_preset = "like a city preset, and may be a kilometre off or more"
    if template := next(templates, None):
        what = template
    elif all(abs(d * 60 - round(d * 60)) * 60 < PRESET_NOISE_ARCSEC for d in lonlat):
        what = f"in whole minutes, {like_preset}"
    elif from_revit and all(abs(d - round(d, 4)) < 1e-8 for d in lonlat):
        what = f"rounded to four decimals, {like_preset}"
    else:
        return []
    remedy = REMEDY
    if math.hypot(*centre) > MAP_COORDINATES_M:
        guesses = " or ".join(_likely_systems(lonlat, centre))
        perhaps = f", perhaps {guesses}" if guesses else ""
        remedy = (
            f"The model is drawn around {centre[0]:.0f}, {centre[1]:.0f}, which look like map "
            f"coordinates: name their system with --crs{perhaps}."
        )
    return [Notice("location_default", f"The site's location is {what}.", advice=remedy)]


def _likely_systems(lonlat: Point, xy: Point) -> list[str]:
    """Return the UTM zones in which coordinates lie within 400 km of a place, the nearest first."""
    lon, lat = lonlat
    in_europe = -12 < lon < 36 and lat > 34
    first = 25800 if in_europe else 32600 if lat >= 0 else 32700
    away_m = {}
    for step in (-1, 0, 1):
        name = f"EPSG:{first + (int((lon + 180) % 360 // 6) + step) % 60 + 1}"
        place = Georeference("crs", name, xy)
        if parse_crs(name) and on_earth(place):
            away_m[name] = pyproj.Geod(ellps="WGS84").inv(*lonlat, *place.centre_lonlat)[2]
    return sorted((name for name in away_m if away_m[name] < 400_000), key=away_m.__getitem__)


def east_north_twin(crs: pyproj.CRS) -> pyproj.CRS | None:
    """Return the east-north form of a CRS whose axes run south and west; None for any other.

    Those of Krovak's projection do, as in EPSG:5513. A plan drawn on them would be a mirror image.
    """
    if [axis.direction for axis in crs.axis_info[:2]] != ["south", "west"]:
        return None
    return parse_crs(f"{crs.name} East North")


def parse_crs(name: str) -> pyproj.CRS | None:
    """Return the horizontal part of a CRS given by code, name or WKT; None if it is unknown."""
    try:
        crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        return None
    return crs.sub_crs_list[0] if crs.is_compound else crs


def users_crs(name: str, *, degrees: bool = False) -> pyproj.CRS:
    """Return the CRS that ``--crs`` names. It must be projected, unless ``degrees`` is set."""
    crs = parse_crs(name)
    if crs is None:
        raise InputError(f"--crs {name} is not a known system: give a code such as EPSG:25832")
    if not crs.is_projected and not (degrees and crs.is_geographic):
        raise InputError(
            f"--crs {name} is not a projected system, and the model is not in degrees: "
            "give a projected one, or use --anchor LON,LAT"
        )
    return crs


def metres_per_unit(crs: pyproj.CRS) -> float:
    """Return the length of a projected CRS's unit, in metres."""
    return crs.axis_info[0].unit_conversion_factor


def on_earth(place: Georeference) -> bool:
    """Whether the building has a longitude and latitude at all."""
    try:
        lon, lat = place.centre_lonlat
    except pyproj.exceptions.ProjError:
        return False
    return math.isfinite(lon) and abs(lat) < 90


def in_area_of_use(place: Georeference) -> bool:
    """Whether the building lies where its CRS is meant to be used."""
    return on_earth(place) and is_used_at(pyproj.CRS(place.crs), place.centre_lonlat)


def is_used_at(crs: pyproj.CRS, lonlat: Point) -> bool:
    """Whether a place is in the CRS's area of use."""
    area, (lon, lat) = crs.area_of_use, lonlat
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360
    return (
        area.south - AREA_MARGIN_DEG <= lat <= area.north + AREA_MARGIN_DEG
        and (lon - area.west + AREA_MARGIN_DEG) % 360 <= width + 2 * AREA_MARGIN_DEG
    )


def area_warning(crs: pyproj.CRS, lonlat: Point) -> list[Notice]:
    """Warn if a longitude and latitude lie outside a CRS's area of use."""
    text = (
        f"The building lands at {lonlat[0]:.4f}, {lonlat[1]:.4f}, outside the area where "
        f"{(crs.to_string() if crs.to_authority() else crs.name)} is used."
    )
    advice = "Check the layers on a map, and correct them with --crs or --anchor."
    return [] if is_used_at(crs, lonlat) else [Notice("outside_crs_area", text, advice=advice)]


def true_to_scale(place: Georeference) -> Georeference:
    """Correct the scale if a metre of the model is not a metre on the ground, within 1%.

    That happens in Web Mercator, whose metres shrink with latitude, and when a file states its
    scale in the wrong units.
    """
    steps = np.array([place.centre, np.add(place.centre, (1, 0)), np.add(place.centre, (0, 1))])
    lon, lat = place.to_lonlat(steps).T
    ground_m = np.mean(pyproj.Geod(ellps="WGS84").line_lengths(lon[[1, 0, 2]], lat[[1, 0, 2]]))
    return place if abs(ground_m - 1) < 0.01 else replace(place, scale=place.scale / ground_m)


def lonlat_of(crs: pyproj.CRS, point: Point) -> Point | None:
    """The longitude and latitude of a point of a CRS; None if it is off the map."""
    try:
        lon, lat = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*point)
    except pyproj.exceptions.ProjError:
        return None
    return (lon, lat) if abs(lon) <= 360 and abs(lat) < 90 else None


def frame_at(path: Path, source: str, crs: pyproj.CRS, origin: Point, along: Point) -> Georeference:
    """A frame in ground metres, with its origin at one point of the CRS and +X toward another."""
    lonlat = lonlat_of(crs, origin)
    if lonlat is None:
        raise InputError(
            f"{path} lies at {origin[0]:,.0f}, {origin[1]:,.0f}, which is not on the map of "
            f"{crs.name}: name the right system with --crs"
        )
    north_up = Georeference.at(source, lonlat, pivot=(0, 0), bearing=0, centre=(0, 0))
    x, y = north_up.from_crs(np.array([along]), crs.to_wkt())[0]
    code = crs.to_epsg() if crs.is_projected else None
    turned = replace(north_up, rotation_rad=math.atan2(y, x))
    return turned.on_metric_map(f"EPSG:{code}" if code else None)


def located(
    frame: Georeference | None,
    crs: pyproj.CRS | None,
    centre: Point,
    anchor: tuple[float, ...] | None,
) -> tuple[Georeference, list[Notice]]:
    """The building's location and its warnings: from ``--anchor``, else ``frame``, else none."""
    if anchor:
        lon, lat, *given = anchor
        bearing = given[0] if given else -math.degrees(frame.rotation_rad) if frame else 0.0
        return pinned("anchor", (lon, lat), origin=(0, 0), bearing=bearing, centre=centre)
    if frame is None or crs is None:
        return nowhere(centre)
    place = replace(frame, centre=centre)
    if math.hypot(*place.centre_lonlat) < 0.02:
        # Layers of ours that had no location.
        return replace(place, source="none"), nowhere(centre)[1]
    return place, area_warning(crs, place.centre_lonlat)
