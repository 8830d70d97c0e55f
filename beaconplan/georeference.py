"""Where a building's local frame lies on the Earth."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyproj

from beaconplan.shapes import Floats

Point = tuple[float, float]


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

    @cached_property
    def _to_wgs84(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)

    @cached_property
    def centre_lonlat(self) -> Point:
        """Longitude and latitude of the middle of the building."""
        east, north = self.to_map(np.array([self.centre]))[0]
        lon, lat = self._to_wgs84.transform(east, north)
        return float(lon), float(lat)

    def to_map(self, xy: Floats) -> Floats:
        """Local points, shape (n, 2), in the CRS."""
        cos, sin = math.cos(self.rotation_rad), math.sin(self.rotation_rad)
        turned = (xy - self.pivot) @ np.array([[cos, sin], [-sin, cos]])
        return turned * self.scale + self.target

    def to_lonlat(self, xy: Floats) -> Floats:
        """Local points, shape (n, 2), as longitude and latitude on WGS 84.

        Across the antimeridian longitudes run on past 180, so that a room stays one small polygon.
        """
        lon, lat = self._to_wgs84.transform(*self.to_map(xy).T.tolist())
        turns = np.round((np.array(lon) - self.centre_lonlat[0]) / 360)
        return np.column_stack([lon - 360 * turns, lat])
