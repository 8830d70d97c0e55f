"""The installer's schedule and the bill of materials."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from beaconplan.export.layers import beacon_layer
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model import shapes
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.shapes import Floats, Shape
from beaconplan.model.upkeep import spares

FARTHEST_WALL_M = 60.0
_WALLS = ("wall_1_m", "wall_1_toward", "wall_2_m", "wall_2_toward")
_WORLD = ("lon", "lat", "easting", "northing", "crs")
_HEADINGS = (
    *("id", "level", "level_name", "room", "mounting", "height", *_WALLS),
    *("x", "y", "z", *_WORLD, "uuid", "major", "minor", "rssi_1m_dbm", "existing"),
)
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class WallDistance(NamedTuple):
    """A distance to measure, from a beacon to the face of a wall."""

    length_m: float
    toward: str
    """The point of the compass in which the wall lies, such as ``NE``."""


def wall_distances(plan: Plan) -> dict[str, list[WallDistance]]:
    """By beacon id, the distances to the nearest wall and the nearest at right angles to that.

    Two parallel walls would not fix a place. Doors, windows and columns count as walls.
    """
    north = plan.building.georeference.north_rad
    distances = {}
    for index, level in enumerate(plan.building.levels):
        sides = shapely.linestrings(shapes.sides(o.shape for o in level.obstacles))
        tree = shapely.STRtree(sides)
        for beacon in (beacon for beacon in plan.beacons if beacon.level == index):
            distances[beacon.id] = [
                WallDistance(length_m, _COMPASS[round((north - turn) / (math.pi / 4)) % 8])
                for length_m, turn in (_hits(beacon, sides, tree) if len(sides) else [])
            ]
    return distances


def _hits(beacon: Beacon, sides: Shape, tree: Shape) -> list[tuple[float, float]]:
    """The distance and direction from a beacon to the nearest wall along each of two axes.

    The axes are square to the longest of the nearest wall faces. The shorter distance is first.
    """
    point = shapely.Point(beacon.x, beacon.y)
    near = sides[tree.query(point, "dwithin", sides[tree.nearest(point)].distance(point) + 0.02)]
    (x0, y0), (x1, y1) = max(near, key=lambda side: side.length).coords
    turns = math.atan2(y1 - y0, x1 - x0) + np.arange(4) * math.pi / 2
    start: Floats = np.tile((beacon.x, beacon.y), (4, 1))
    ends = start + FARTHEST_WALL_M * np.column_stack([np.cos(turns), np.sin(turns)])
    rays = shapely.linestrings(np.stack([start, ends], axis=1))
    ray, side = tree.query(rays, "intersects")
    lengths = np.full(4, np.inf)
    np.fmin.at(lengths, ray, shapely.distance(point, shapely.intersection(rays[ray], sides[side])))
    pairs = (min((lengths[i], turns[i]), (lengths[i + 2], turns[i + 2])) for i in (0, 1))
    return sorted((float(m), float(turn)) for m, turn in pairs if m < np.inf)


def beacons_csv(plan: Plan, measures: dict[str, list[WallDistance]]) -> bytes:
    """The schedule as CSV, a row a beacon. With no location, world coordinates are left empty."""
    place, layer = plan.building.georeference, beacon_layer(plan)
    metric, rows = place.on_metric_map(), layer.properties()
    xy = np.column_stack([layer.values("x"), layer.values("y")])
    for row, lonlat, on_map in zip(rows, place.to_lonlat(xy), metric.to_map(xy), strict=True):
        walls = [cell for m, toward in measures[row["id"]] for cell in (round(m, 2), toward)]
        row.update(zip(_WALLS, walls, strict=False), existing="yes" if row["existing"] else "no")
        if place.source != "none":
            world = *lonlat.round(8).tolist(), *on_map.round(3).tolist(), metric.crs
            row.update(zip(_WORLD, world, strict=True))
    headings = list(dict.fromkeys([*_HEADINGS, *layer.fields]))
    return as_csv(headings, ([row.get(name, "") for name in headings] for row in rows))


def bill(plan: Plan) -> list[dict[str, Any]]:
    """The bill of materials: a line for each level, and the total, which has the spares.

    Existing beacons are free.
    """
    price, product, lines = plan.settings.unit_price, plan.settings.product, []
    names: list[tuple[int | None, str]] = list(enumerate(x.name for x in plan.building.levels))
    for index, name in (*names, (None, "Total")):
        beacons = [beacon for beacon in plan.beacons if index in (None, beacon.level)]
        new = sum(not beacon.existing for beacon in beacons)
        counts = {"beacons": len(beacons), "existing": len(beacons) - new, "to_buy": new}
        cost = None if price is None else round(new * price, 2)
        money = {"unit_price": price, "cost": cost, "currency": plan.settings.currency}
        extra = spares(new) if index is None else 0
        spare = {"spares": extra, "spares_cost": None if price is None else round(extra * price, 2)}
        what = {"product": product.name, "manufacturer": product.manufacturer}
        lines.append({"level": index, "level_name": name} | counts | money | spare | what)
    return lines


def bill_csv(plan: Plan) -> bytes:
    """The bill of materials as a CSV file."""
    lines = bill(plan)
    return as_csv(list(lines[0]), (line.values() for line in lines))
