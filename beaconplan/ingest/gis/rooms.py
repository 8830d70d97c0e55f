"""The floor of a level, from a room layer or else from the walls."""

from collections.abc import Sequence

import numpy as np
import rasterio.features
import shapely
from rasterio import Affine

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.common.stack import Area
from beaconplan.ingest.images.outline import find_inside
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import Shape, areal, grown, polygons, standable, union
from beaconplan.runtime.errors import InputError

WIDEST_SCAR_M = 0.7
_CELL_M = 0.1


def from_features(rooms: Sequence[Feature], obstacles: Sequence[Obstacle]) -> list[Area]:
    """The floor areas of a room layer, less the walls. Where rooms overlap, the smaller wins."""
    for room in rooms:
        if shapely.get_dimensions(room.shape) != 2:
            raise InputError(f"{room.where} is not a polygon, which a room must be")
    rooms = sorted(rooms, key=lambda room: room.shape.area)
    outlines = [areal(shapely.make_valid(room.shape)) for room in rooms]
    walls = [obstacle.shape for obstacle in obstacles]
    tree = shapely.STRtree(outlines)
    for scar in _scars(outlines, walls):
        own = tree.query(scar, "dwithin", 0.01)
        if len(own):
            outlines[own.max()] = union([outlines[own.max()], grown(scar, 0.002)])
    shapes = walls + outlines
    tree, areas = shapely.STRtree(shapes), []
    for own, room in enumerate(rooms, len(walls)):
        free = shapes[own].difference(union(shapes[i] for i in tree.query(shapes[own]) if i < own))
        if pieces := [part for part in polygons(free, 0.1) if not standable(part).is_empty]:
            ceiling_m = room.number("ceiling_m", 0.3, 100)
            areas.append(Area(union(pieces), room.text("name"), ceiling_m, room.text("type")))
    return areas


def _scars(outlines: list[Shape], walls: list[Shape]) -> list[Shape]:
    """The strips that are left in the floor where the user has deleted a wall."""
    floor = union(outlines)
    closed = grown(grown(floor, WIDEST_SCAR_M / 2), -WIDEST_SCAR_M / 2)
    return polygons(grown(grown(closed.difference(union([floor, *walls])), -0.005), 0.005), 0.005)


def from_walls(obstacles: Sequence[Obstacle]) -> list[Area]:
    """The floor areas that the walls enclose, with doorways shut."""
    walls = union(obstacle.shape for obstacle in obstacles)
    west, south, east, north = walls.bounds
    cell_m = max(_CELL_M, max(east - west, north - south) / 3000)
    onto = Affine(cell_m, 0, west, 0, cell_m, south)
    shape = int((north - south) / cell_m) + 1, int((east - west) / cell_m) + 1
    burnt = rasterio.features.rasterize([walls], shape, transform=onto, all_touched=True) > 0
    inside = find_inside(burnt, burnt & False, cell_m).mask
    found = rasterio.features.shapes(inside.astype(np.uint8), inside, transform=onto)
    # Drawn in by the width that the cells add outside the walls.
    floor = grown(union(shapely.geometry.shape(outline) for outline, _ in found), -1.5 * cell_m)
    parts = polygons(floor.difference(walls), 0.3)
    rooms = [part for part in parts if not standable(part).is_empty]
    return [Area(room, f"Area {number}") for number, room in enumerate(rooms, 1)]
