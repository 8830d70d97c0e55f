"""Where a building's local frame lies on the Earth."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import pyproj

from beaconplan.model.shapes import Floats

Point = tuple[float, float]
_WGS84 = "EPSG:4326"
_MOST_SCALE_ERROR = 0.01
"""A map's unit passes for a metre within this share. UTM's does; Web Mercator's seldom does."""
_PROBE_M, _MOST_SKEW_M = 100, 0.01
"""A map keeps shapes if steps this long along x and y stay square and equal to within so much."""


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


@dataclass(frozen=True)
class Georeference:
    """A similarity transform from the local frame to a projected CRS.

    The local point ``pivot`` lands on ``target``, in the CRS's own unit with easting first. The
    frame turns anticlockwise by ``rotation_rad`` and a metre becomes ``scale`` map units.
    """

    source: str
    crs: str
    centre: Point
    """The middle of the building, in the local frame."""
    pivot: Point = (0.0, 0.0)
    target: Point = (0.0, 0.0)
    rotation_rad: float = 0.0
    scale: float = 1.0

    @classmethod
    def at(cls, source: str, lonlat: Point, *, pivot: Point, bearing: float, centre: Point) -> Self:
        """Pin ``pivot`` to a longitude and latitude, with +Y pointing ``bearing`` east of north."""
        crs = f"+proj=tmerc +lon_0={lonlat[0]:.10f} +lat_0={lonlat[1]:.10f} +datum=WGS84 +units=m"
        return cls(source, crs, centre, pivot, rotation_rad=-math.radians(bearing))

    @property
    def _to_wgs84(self) -> pyproj.Transformer:
        return _transformer(self.crs, _WGS84)

    @property
    def _is_in_metres(self) -> bool:
        return abs(self.scale - 1) < _MOST_SCALE_ERROR

    @cached_property
    def centre_lonlat(self) -> Point:
        """Longitude and latitude of the middle of the building."""
        east, north = self.to_map(np.array([self.centre]))[0]
        lon, lat = self._to_wgs84.transform(east, north)
        return float(lon), float(lat)

    @cached_property
    def north_rad(self) -> float:
        """The direction of true north in the local frame, anticlockwise from +X."""
        lon, lat = self.centre_lonlat
        x, y = self.from_crs(np.array([(lon, lat + 1e-4)]), _WGS84)[0] - self.centre
        return math.atan2(y, x)

    def to_map(self, xy: Floats) -> Floats:
        """Convert local points, shape (n, 2), to the map's CRS."""
        cos, sin = math.cos(self.rotation_rad), math.sin(self.rotation_rad)
        turned = (xy - self.pivot) @ np.array([[cos, sin], [-sin, cos]])
        return turned * self.scale + self.target

    def from_crs(self, xy: Floats, crs: str) -> Floats:
        """Convert points of any CRS, shape (n, 2), easting or longitude first, to local ones."""
        # By way of WGS 84, as our layers go, so that both directions use the same datum shift.
        lon, lat = _transformer(crs, _WGS84).transform(xy[:, 0].tolist(), xy[:, 1].tolist())
        on_map = np.column_stack(self._to_wgs84.transform(lon, lat, direction="INVERSE"))
        cos, sin = math.cos(self.rotation_rad), math.sin(self.rotation_rad)
        with np.errstate(invalid="ignore"):
            turned = (on_map - self.target) / self.scale @ np.array([[cos, -sin], [sin, cos]])
        return turned + self.pivot

    def on_metric_map(self, preferred: str | None = None) -> Self:
        """A georeference for the same place in a CRS that has an EPSG code and ground metres.

        The CRS is ``preferred``, by default the present one, if it will do; else the UTM zone.
        """
        wanted = preferred or self.crs
        if wanted == self.crs and wanted.startswith("EPSG:") and self._is_in_metres:
            return self
        lon, lat = self.centre_lonlat
        zone = int((lon + 180) % 360 // 6) + 1 if -80 < lat < 84 else 61  # 61: at the poles.
        steps = np.add(self.centre, [(0, 0), (_PROBE_M, 0), (0, _PROBE_M)])
        lonlat = self.to_lonlat(steps).T.tolist()
        for crs in (wanted, f"EPSG:{(32600 if lat >= 0 else 32700) + zone}"):
            if not crs.startswith("EPSG:"):
                continue
            points = np.column_stack(_transformer(_WGS84, crs).transform(*lonlat))
            (east, north), (dx, dy) = points[0].tolist(), (points[1] - points[0]).tolist()
            turn_rad, scale = math.atan2(dy, dx), math.hypot(dx, dy) / _PROBE_M
            pinned = replace(self, crs=crs, pivot=self.centre, target=(east, north))
            place = replace(pinned, rotation_rad=turn_rad, scale=scale)
            if place._is_in_metres and math.dist(place.to_map(steps)[2], points[2]) < _MOST_SKEW_M:
                break
        return place

    def to_lonlat(self, xy: Floats) -> Floats:
        """Convert local points, shape (n, 2), to longitude and latitude on WGS 84.

        Across the antimeridian longitudes run on past 180, so that a room stays one small polygon.
        """
        lon, lat = self._to_wgs84.transform(*self.to_map(xy).T.tolist())
        turns = np.round((np.array(lon) - self.centre_lonlat[0]) / 360)
        return np.column_stack([lon - 360 * turns, lat])
