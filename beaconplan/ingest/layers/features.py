"""Read the features of a GeoJSON file, a GeoPackage or a Shapefile."""

import json
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyproj
import shapely

from beaconplan.errors import InputError
from beaconplan.georeference import Georeference
from beaconplan.ingest.location import parse_crs
from beaconplan.shapes import Shape
from beaconplan.text_file import read_bytes, read_text

_BINARY = (b"SQLite format 3\0", b"\0\0\x27\x0a")
"""GDAL is given only these. Other formats, GeoJSON among them, can make it fetch an address."""
_SHAPEFILE_NAMES = {"thickness_": "thickness_m", "elevation_": "elevation_m"}
_SHAPEFILE_NAMES["slab_thick"] = "slab_thickness_m"


@dataclass(frozen=True, eq=False)
class Feature:
    """A shape, and its properties by lower-case name. Empty ones are left out."""

    shape: Shape
    properties: dict[str, Any]
    where: str
    """For messages."""

    @classmethod
    def of(cls, shape: Shape, properties: dict[str, Any], where: str) -> Self:
        """With tidied properties."""
        names = ((str(key).strip().lower(), value) for key, value in properties.items())
        kept = {
            _SHAPEFILE_NAMES.get(key, key): value
            for key, value in names
            if value is not None and value == value and str(value).strip()
        }
        return cls(shapely.force_2d(shape), kept, where)

    def text(self, key: str) -> str:
        """A property as text; empty if it is not there."""
        value = self.properties.get(key, "")
        return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()

    def number(self, key: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        """A property as a number within limits; None if it is not there."""
        if key not in self.properties:
            return None
        try:
            value = float(self.text(key).replace(",", ".").replace("−", "-"))
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high):
            limits = f" from {low:g} to {high:g}" if math.isfinite(low) else ""
            raise InputError(f"{self.where}: {key} is {self.text(key)!r}, not a number{limits}")
        return value


@dataclass(frozen=True, eq=False)
class Layer:
    """One layer of a file."""

    path: Path
    name: str
    crs: pyproj.CRS | None
    features: list[Feature]

    def in_frame(self, place: Georeference) -> list[Feature]:
        """The features in a building's local frame."""
        if self.crs is None:
            raise InputError(f"{self.path} has no CRS: set one in your GIS and save it again")
        wkt = self.crs.to_wkt()
        shapes = [feature.shape for feature in self.features]
        moved = shapely.transform(np.array(shapes, object), lambda xy: place.from_crs(xy, wkt))
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError(f"{self.path} has coordinates that are not on the map of {self.crs.name}")
        return [Feature(s, f.properties, f.where) for s, f in zip(moved, self.features, strict=True)]


def read_layers_of(path: Path) -> list[Layer]:
    """All layers that have geometry. Features without any are passed over."""
    is_binary = read_bytes(path, most=16).startswith(_BINARY)
    layers = _with_gdal(path) if is_binary else [_geojson(path)]
    for feature in (feature for layer in layers for feature in layer.features):
        if not np.isfinite(shapely.get_coordinates(feature.shape)).all():
            raise InputError(f"{feature.where} has a coordinate that is not a number")
    return layers


def _geojson(path: Path) -> Layer:
    try:
        content = json.loads(read_text(path), strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is not GeoJSON, a GeoPackage or a Shapefile (line {error.lineno}: {error.msg})"
        ) from None
    kind = content.get("type") if isinstance(content, dict) else None
    entries = content.get("features") if kind == "FeatureCollection" else [content]
    if kind not in ("FeatureCollection", "Feature") or not isinstance(entries, list):
        raise InputError(f"{path} is JSON, but not a GeoJSON FeatureCollection")
    features = []
    for number, entry in enumerate(entries, 1):
        where = f"{path}: feature {number}"
        try:
            if entry.get("geometry") and not (shape := shapely.geometry.shape(entry["geometry"])).is_empty:
                features.append(Feature.of(shape, entry.get("properties") or {}, where))
        except (AttributeError, IndexError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise InputError(f"{where} has a broken geometry: draw it again") from None
    crs: pyproj.CRS | None = pyproj.CRS("EPSG:4326")
    if isinstance(stated := content.get("crs"), dict):
        crs = parse_crs(str((stated.get("properties") or {}).get("name")))
    elif features and np.abs(shapely.total_bounds([f.shape for f in features])).max() > 360:
        crs = None
    return Layer(path, f"{path.stem} {content.get('name', '')}", crs, features)


def _with_gdal(path: Path) -> list[Layer]:
    import pyogrio.errors
    import pyogrio.raw

    layers = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for name, geometry_type in pyogrio.list_layers(path.resolve()):
                if geometry_type is None:
                    continue
                meta, ids, wkb, columns = pyogrio.raw.read(path.resolve(), name, return_fids=True)
                table = dict(zip(meta["fields"], (c.tolist() for c in columns), strict=True))
                features = [
                    Feature.of(shape, {k: v[i] for k, v in table.items()}, f"{path}: {name} {ids[i]}")
                    for i, shape in enumerate(shapely.from_wkb(wkb, on_invalid="fix"))
                    if shape is not None and not shape.is_empty
                ]
                crs = parse_crs(meta["crs"]) if meta["crs"] else None
                layers.append(Layer(path, name, crs, features))
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read ({error}): save it again") from None
    return layers
