"""The layers as RFC 7946 GeoJSON: longitude and latitude, one geometry type a file."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely

from beaconplan.building import Building
from beaconplan.georeference import Georeference
from beaconplan.result import Plan
from beaconplan.settings import Settings
from beaconplan.shapes import Shape, polygons

DECIMALS = 9
"""A tenth of a millimetre, so that a pane of glass keeps its shape."""

Feature = dict[str, Any]


def beacons(plan: Plan) -> bytes:
    """A point for each beacon."""
    xy = np.array([(beacon.x, beacon.y) for beacon in plan.beacons]).reshape(-1, 2)
    points = plan.building.georeference.to_lonlat(xy).round(DECIMALS).tolist()
    return _collection(
        "beacons",
        (
            _feature(
                "Point",
                point,
                id=beacon.id,
                level=beacon.level,
                level_name=plan.building.levels[beacon.level].name,
                room=beacon.room,
                x=beacon.x,
                y=beacon.y,
                z=beacon.z,
                height=beacon.height,
            )
            for beacon, point in zip(plan.beacons, points, strict=True)
        ),
    )


def walls(building: Building, settings: Settings) -> bytes:
    """Every obstacle."""
    features = (
        feature
        for index, level in enumerate(building.levels)
        for obstacle in level.obstacles
        for feature in _polygons(
            obstacle.shape,
            building.georeference,
            level=index,
            material=obstacle.material,
            resistance=settings.resistance[obstacle.material],
            type_name=obstacle.type_name,
            source_id=obstacle.source_id,
            kind=obstacle.kind,
            reason=obstacle.reason,
            guessed=obstacle.guessed,
        )
    )
    return _collection("walls", features)


def rooms(building: Building) -> bytes:
    """The floor to be covered."""
    features = (
        feature
        for index, level in enumerate(building.levels)
        for room in level.rooms
        for feature in _polygons(
            room.shape,
            building.georeference,
            level=index,
            name=room.name,
            level_name=level.name,
            elevation_m=round(level.elevation_m, 4),
            slab_thickness_m=round(level.slab_thickness_m, 4),
            ceiling_m=round(room.ceiling_at(*room.shape.point_on_surface().coords[0]) - room.floor_m, 3),
        )
    )
    return _collection("rooms", features)


def uncovered(plan: Plan) -> bytes:
    """The floor that hears too few beacons."""
    place = plan.building.georeference
    features = (
        feature
        for gap in plan.uncovered
        for feature in _polygons(gap.shape, place, level=gap.level, room=gap.room, heard=gap.heard)
    )
    return _collection("uncovered", features)


def _polygons(shape: Shape, place: Georeference, **properties: Any) -> Iterator[Feature]:
    # Long edges get points between, since a straight line in metres bends in degrees.
    lonlat = shapely.transform(shape.segmentize(50), place.to_lonlat)
    rounded = shapely.set_precision(shapely.make_valid(lonlat), 10.0**-DECIMALS)
    for part in polygons(shapely.orient_polygons(rounded)):
        rings = [np.round(r.coords, DECIMALS).tolist() for r in (part.exterior, *part.interiors)]
        yield _feature("Polygon", rings, **properties)


def _feature(geometry_type: str, coordinates: Any, /, **properties: Any) -> Feature:
    geometry = {"type": geometry_type, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _collection(name: str, features: Iterable[Feature]) -> bytes:
    lines = ",\n".join(json.dumps(f, ensure_ascii=False, allow_nan=False) for f in features)
    text = f'{{"type": "FeatureCollection", "name": "{name}", "features": [\n{lines}\n]}}\n'
    return text.encode(errors="replace")
