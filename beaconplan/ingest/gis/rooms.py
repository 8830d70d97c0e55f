"""The floor of a level, from its units or else from the walls, and the voids in it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import rasterio.features
import shapely
from rasterio import Affine

from beaconplan.ingest.common.stack import Area
from beaconplan.ingest.gis.categories import FLOOR, LEFT_OUT, UNMAPPED, WALLED, is_stair
from beaconplan.ingest.gis.edges import WIDEST_GAP_M
from beaconplan.ingest.gis.units import Unit, disjoint, split
from beaconplan.ingest.images.lines.outline import find_inside
from beaconplan.model.building import NO_FLOOR, LeftOut, Obstacle
from beaconplan.model.shapes import (
    Scattered,
    Shape,
    areal,
    filled,
    grown,
    polygons,
    share_inside,
    standable,
    union,
)

WIDEST_SCAR_M = 0.7
_CELL_M = 0.1
SMALLEST_VOID_M2 = 10.0


def from_units(
    units: Sequence[Unit], obstacles: Sequence[Obstacle]
) -> tuple[list[Area], list[LeftOut]]:
    """The floor areas of the units less the walls, and all the rest of them with its reason."""
    walls, areas, left_out = Scattered(each.shape for each in obstacles), list[Area](), []
    for unit in disjoint(units):
        free, covered = split(unit.shape, walls.at(unit.shape))
        parts, rest = polygons(free), [(covered, NO_FLOOR[0])]
        if unit.use in FLOOR:
            floor = [part for part in parts if part.area > 0.1 and not standable(part).is_empty]
            rest.append((union(part for part in parts if part not in floor), NO_FLOOR[1]))
            has_steps = unit.own_ceiling is not None and is_stair(unit.category)
            areas += [replace(unit, shape=union(floor), is_stair=has_steps)] if floor else []
        else:
            rest.append((union(parts), LEFT_OUT.get(unit.use, NO_FLOOR[0])))
        left_out += [
            LeftOut(shape, reason, 0, 0.0, name=unit.name or unit.category, source_id=unit.unit_id)
            for shape, reason in rest
            if not shape.is_empty
        ]
    return areas, left_out


def healed(units: Sequence[Unit], obstacles: Sequence[Obstacle]) -> list[Unit]:
    """The units, with each strip that a deleted wall has left added to the largest beside it."""
    units = sorted(units, key=lambda unit: unit.shape.area)
    outlines = [unit.shape for unit in units]
    tree = shapely.STRtree(outlines)
    for scar in _scars(outlines, [obstacle.shape for obstacle in obstacles]):
        own = tree.query(scar, "dwithin", 0.01)
        if len(own):
            outlines[own.max()] = union([outlines[own.max()], grown(scar, 0.002)])
    return [replace(unit, shape=shape) for unit, shape in zip(units, outlines, strict=True)]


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


def open_holes(levels: Sequence[Sequence[Unit]]) -> list[list[Shape]]:
    """For each level, the holes that have a railing and no wall. OpenStreetMap has no tag for them.

    Such a hole has walkways nearly all around it. Through it one looks down on a walkway, or it
    lies over or under another such hole. In doubt a hole is walled.
    """
    holes = [_among_walkways(units) for units in levels]
    found: list[list[Shape]] = [[] for _ in levels]
    for index in range(1, len(levels)):
        below = levels[index - 1]
        rooms = union(unit.shape for unit in below if unit.use == "room")
        seen = union(u.shape for u in below if u.use in ("walkway", "open", "void"))
        seen = union([seen, *found[index - 1]])
        found[index] = [
            hole
            for hole in holes[index]
            if share_inside(hole, rooms) < 0.5 and share_inside(grown(hole, -0.5), seen) > 0.1
        ]
    for index in reversed(range(len(levels) - 1)):
        above = union(found[index + 1])
        walled = (hole for hole in holes[index] if hole not in found[index])
        found[index] += [hole for hole in walled if share_inside(hole, above) > 0.5]
    return found


def _among_walkways(units: Sequence[Unit]) -> list[Shape]:
    floor = union(unit.shape for unit in units if unit.use != UNMAPPED)
    closed = grown(grown(floor, WIDEST_GAP_M / 2), -WIDEST_GAP_M / 2)
    rooms = grown(union(u.shape for u in units if u.use in ("room", "outdoor", "wall")), 0.2)
    return [
        hole
        for hole in polygons(areal(filled(closed).difference(closed)), SMALLEST_VOID_M2)
        if hole.exterior.intersection(rooms).length < 0.25 * hole.exterior.length
    ]


def with_ceilings(units: Sequence[Unit], above: Sequence[Unit]) -> list[Unit]:
    """Mark the units that have a ceiling of their own: the rooms that are under no void."""
    voids = union(unit.shape for unit in above if unit.use == "void")
    return [
        replace(unit, own_ceiling=unit.use in WALLED and share_inside(unit.shape, voids) < 0.05)
        if unit.use in FLOOR and unit.own_ceiling is None
        else unit
        for unit in units
    ]
