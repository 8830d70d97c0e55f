"""Judge a building's location, whichever file it came from."""

import math
from dataclasses import replace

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
FAR_M = 1000.0
"""An origin farther than this from the building is not what a longitude and latitude mean."""
AREA_MARGIN_DEG = 0.5
REMEDY = "Pass --anchor LON,LAT[,BEARING] to place it."


def nowhere(centre: Point) -> tuple[Georeference, list[Notice]]:
    """Put a building that has no location at 0°, 0°, true to scale, and warn of it."""
    text = f"The model has no location, so the layers lie at 0°, 0°, true to scale. {REMEDY}"
    place = Georeference.at("none", (0.0, 0.0), pivot=centre, bearing=0.0, centre=centre)
    return place, [Notice("no_location", text)]


def pinned(
    source: str, lonlat: Point, *, origin: Point, bearing: float, centre: Point
) -> tuple[Georeference, list[Notice]]:
    """Pin the origin to a longitude and latitude; the building's middle if the origin is far."""
    away_m = math.dist(origin, centre)
    pivot = centre if away_m > FAR_M else origin
    place = Georeference.at(source, lonlat, pivot=pivot, bearing=bearing, centre=centre)
    text = (
        f"The model's origin is {away_m / 1000:,.1f} km from the building, so the middle of the "
        "building was put at the given longitude and latitude. If the model's coordinates are "
        "map coordinates, name their system with --crs."
    )
    return place, [Notice("origin_far", text)] if away_m > FAR_M else []


def template_warning(lonlat: Point) -> list[Notice]:
    """Warn if a longitude and latitude look like a template's default or a city preset."""
    for name, places in TEMPLATE_SITES.items():
        if any(math.dist(lonlat, place) < TEMPLATE_RADIUS_DEG for place in places):
            text = f"The site's location is the template default for {name}. {REMEDY}"
            return [Notice("location_default", text)]
    if all(abs(degrees * 60 - round(degrees * 60)) < 1e-6 for degrees in lonlat):
        text = (
            "The site's location is in whole minutes, like a city preset, and may be a "
            f"kilometre off or more. {REMEDY}"
        )
        return [Notice("location_default", text)]
    return []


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
        f"{crs.to_string() if crs.to_authority() else crs.name} is used. Check the layers on a "
        "map, and correct them with --crs or --anchor."
    )
    return [] if is_used_at(crs, lonlat) else [Notice("outside_crs_area", text)]


def true_to_scale(place: Georeference) -> Georeference:
    """Correct the scale if a metre of the model is not a metre on the ground, within 1%.

    That happens in Web Mercator, whose metres shrink with latitude, and when a file states its
    scale in the wrong units.
    """
    steps = np.array([place.centre, np.add(place.centre, (1, 0)), np.add(place.centre, (0, 1))])
    lon, lat = place.to_lonlat(steps).T
    ground_m = np.mean(pyproj.Geod(ellps="WGS84").line_lengths(lon[[1, 0, 2]], lat[[1, 0, 2]]))
    return place if abs(ground_m - 1) < 0.01 else replace(place, scale=place.scale / ground_m)
