"""The place of each row of a spreadsheet in the building's frame, whatever its coordinates."""

import math
import re
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.location import parse_crs
from beaconplan.ingest.common.record import Record
from beaconplan.model.building import Building
from beaconplan.model.georeference import Point
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError

PLACE_HEADINGS = {
    "x": "x, pos x, position x",
    "y": "y, pos y, position y",
    "z": "z, pos z, position z",
    "lon": "lon, longitude, long, lng",
    "lat": "lat, latitude",
    "easting": "easting, eastings, east, rechtswert, ostwert",
    "northing": "northing, northings, north, hochwert, nordwert",
    "crs": "crs, epsg, srs, srid",
    "wkt": "wkt, wkt geom, geometry",
    "geometry_x": "geometry x, point x",
    "geometry_y": "geometry y, point y",
}
PLACE_NEEDS = (
    ("x", "y"),
    ("lon", "lat"),
    ("easting", "northing"),
    ("geometry_x", "geometry_y"),
    ("wkt",),
)
FAR_M = 200.0
"""Farther from the building than this, coordinates are taken to be of another kind."""
_SAME_PLACE_M = 0.02
_DEGREES = "EPSG:4326"


class _Columns(StrEnum):
    LOCAL = "x and y"
    DEGREES = "lon and lat"
    MAP = "easting and northing"


class Place(NamedTuple):
    """Where a row is, in the building's frame."""

    xy: Point
    moved: bool = False
    """Whether it is no longer the place that the row's other values were written for."""


def by_geometry(xy: Point, record: Record) -> Place:
    """The geometry decides.

    Where the row's x and y agree with it, they are free of its rounding.
    """
    try:
        stated = record.needed("x"), record.needed("y")
    except InputError:
        return Place(xy)
    return Place(stated) if math.dist(xy, stated) < 0.001 else Place(xy, moved=True)


def find_places(
    path: Path, rows: Sequence[Record], building: Building
) -> tuple[list[Place], list[Notice]]:
    """The place of each row: its geometry, else x and y, else its degrees, else its eastings."""
    frames, places, finest = _Frames(building), [], []
    conflicts: list[tuple[str, str]] = []
    for row in rows:
        if geometry := _geometry(row):
            places.append(by_geometry(frames.any_on_map(geometry, row), row))
            continue
        stated = _stated(row, frames)
        (first, (xy, _)), *others = stated.items()
        apart = [
            name
            for name, (other, slack_m) in others
            if math.dist(xy, other) > _SAME_PLACE_M + slack_m + stated[first][1]
        ]
        conflicts += [(row.where, f"{first} are not where {name} are") for name in apart[:1]]
        if first is _Columns.DEGREES:
            finest.append(_decimals(row, "lon", "lat"))
        places.append(Place(xy, moved=bool(apart)))
    if len(conflicts) > max(2, len(rows) / 2):
        raise InputError(
            f"{conflicts[0][0]}: here and on most lines, {conflicts[0][1]} in this building: "
            "delete the columns that are wrong"
        )
    warnings = [
        Notice("position_conflict", f"{where}: {what}. The former were used.")
        for where, what in conflicts
    ]
    if finest and max(finest) < 7:
        text = (
            f"{path.name} has lon and lat to {max(finest)} decimals, which places a beacon only "
            f"to about {10.0 ** (5 - max(finest)):g} m. Save 8 decimals, or keep x and y."
        )
        warnings.append(Notice("position_rounded", text))
    return places, warnings


class _Frames:
    """Brings coordinates of several kinds into the frame of one building."""

    def __init__(self, building: Building) -> None:
        self._place = place = building.georeference
        rooms = [room.shape for level in building.levels for room in level.rooms]
        self._box = shapely.box(*shapely.total_bounds(rooms))
        own = (building.settings.crs, place.crs, place.on_metric_map().crs)
        self._maps = list(dict.fromkeys(crs for crs in own if crs and not crs.startswith("+proj")))

    def is_near(self, xy: Point) -> bool:
        return self._box.dwithin(shapely.Point(xy), FAR_M)

    def of(self, xy: Point, crs: str) -> Point:
        x, y = np.nan_to_num(self._place.from_crs(np.array([xy]), crs)[0], nan=1e9).clip(-1e9, 1e9)
        return float(x), float(y)

    def on_map(self, xy: Point, row: Record) -> Point:
        """Eastings and northings: of the row's ``crs``, else of a map that the building is on."""
        if name := row.text("crs"):
            if (crs := parse_crs(f"EPSG:{name}" if name.isdigit() else name)) is None:
                raise InputError(f"{row.where}: crs is {name!r}, not a code such as EPSG:25832")
            return self.of(xy, crs.to_wkt())
        found = [self.of(xy, crs) for crs in self._maps]
        return next(filter(self.is_near, found), found[0])

    def any_on_map(self, xy: Point, row: Record) -> Point:
        """Coordinates that are degrees if that puts them near the building, and else eastings."""
        in_degrees = self.of(xy, _DEGREES) if abs(xy[0]) <= 360 and abs(xy[1]) < 90 else None
        return in_degrees if in_degrees and self.is_near(in_degrees) else self.on_map(xy, row)

    def any(self, xy: Point, row: Record) -> Point:
        """An x and y. They are metres in the frame, unless a GIS has put its own there."""
        is_like_degrees = math.dist(xy, self._place.centre_lonlat) < 0.02 and xy != (0, 0)
        if self.is_near(xy) and not is_like_degrees:
            return xy
        return found if self.is_near(found := self.any_on_map(xy, row)) else xy


def _geometry(row: Record) -> Point | None:
    """The point that a GIS exported beside the row's own columns, in whatever system."""
    if {"geometry_x", "geometry_y"} & row.values.keys():
        return row.needed("geometry_x", -1e9, 1e9), row.needed("geometry_y", -1e9, 1e9)
    if "wkt" not in row.values:
        return None
    shape = shapely.from_wkt(row.text("wkt"), on_invalid="ignore")
    xy = shapely.get_coordinates(shape)
    if len(xy) != 1 or not np.isfinite(xy).all():
        raise InputError(f"{row.where}: its WKT is not one point")
    return float(xy[0, 0]), float(xy[0, 1])


def _stated(row: Record, frames: _Frames) -> dict[_Columns, tuple[Point, float]]:
    """The place by each pair of columns that the row has, and how far rounding may move it."""
    found = {}
    has_others = {"lon", "lat", "easting", "northing"} & row.values.keys()
    if {"x", "y"} & row.values.keys() or not has_others:
        xy = row.needed("x", -1e9, 1e9), row.needed("y", -1e9, 1e9)
        found[_Columns.LOCAL] = frames.any(xy, row), 0.0
    if {"lon", "lat"} & row.values.keys():
        xy = row.needed("lon", -360, 360), row.needed("lat", -89.9, 89.9)
        found[_Columns.DEGREES] = (
            frames.of(xy, _DEGREES),
            1e5 * 10.0 ** -_decimals(row, "lon", "lat"),
        )
    if {"easting", "northing"} & row.values.keys():
        xy = row.needed("easting", -1e9, 1e9), row.needed("northing", -1e9, 1e9)
        place = frames.on_map(xy, row)
        # Eastings of an unknown map say nothing against the row's other columns.
        if frames.is_near(place) or not found:
            found[_Columns.MAP] = place, 10.0 ** -_decimals(row, "easting", "northing")
    return found


def _decimals(row: Record, *keys: str) -> int:
    return min(len(re.split("[.,]", row.text(key) + ".")[1]) for key in keys)
