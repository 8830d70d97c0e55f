"""Choose the local frame for input that is in map coordinates, and apply ``--anchor`` to it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from beaconplan.ingest.common import location
from beaconplan.model.georeference import Georeference, Point
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError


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
        return location.pinned("anchor", (lon, lat), origin=(0, 0), bearing=bearing, centre=centre)
    if frame is None or crs is None:
        return location.nowhere(centre)
    place = replace(frame, centre=centre)
    if math.hypot(*place.centre_lonlat) < 0.02:
        # Layers of ours that had no location.
        return replace(place, source="none"), location.nowhere(centre)[1]
    return place, location.area_warning(crs, place.centre_lonlat)
