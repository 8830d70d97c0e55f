"""A layer as RFC 7946 GeoJSON: longitude and latitude, one geometry type a file."""

import json
from typing import Any

import numpy as np
import shapely

from beaconplan.export.layers import ResultLayer
from beaconplan.model.georeference import Georeference
from beaconplan.model.shapes import Shape, polygons

DECIMALS = 9
"""Decimals of a degree: a tenth of a millimetre, so that a pane of glass keeps its shape."""


def as_geojson(layer: ResultLayer, place: Georeference) -> bytes:
    """A layer as a GeoJSON file, with a feature for each point or single polygon."""
    # Long edges get points between, since a straight line in metres bends in degrees.
    shapes = shapely.segmentize(np.array(layer.shapes, object), 50)
    lonlat = shapely.make_valid(shapely.transform(shapes, place.to_lonlat))
    rounded = shapely.orient_polygons(shapely.set_precision(lonlat, 10.0**-DECIMALS))
    features = (
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": layer.geometry_type, "coordinates": coordinates},
        }
        for shape, properties in zip(rounded, layer.properties(), strict=True)
        for coordinates in _coordinates(shape, layer.geometry_type)
    )
    lines = ",\n".join(json.dumps(f, ensure_ascii=False, allow_nan=False) for f in features)
    text = f'{{"type": "FeatureCollection", "name": "{layer.name}", "features": [\n{lines}\n]}}\n'
    return text.encode(errors="replace")


def _coordinates(shape: Shape, geometry_type: str) -> list[Any]:
    if geometry_type == "Point":
        return shapely.get_coordinates(shape).round(DECIMALS).tolist()
    return [
        [shapely.get_coordinates(ring).round(DECIMALS).tolist() for ring in shapely.get_rings(part)]
        for part in polygons(shape)
    ]
