"""Turn the pixels of a plan back into beacons and areas of the building."""

import numpy as np
import rasterio.features
import shapely

from beaconplan.building import Room
from beaconplan.cover import Ints
from beaconplan.grid.links import Links
from beaconplan.grid.pixels import Grid, burn
from beaconplan.result import Beacon, Gap
from beaconplan.shapes import Shape

HANG_M = 0.05
"""How far a beacon's centre is below the ceiling."""


def hang_beacons(grid: Grid, pixels: Ints) -> list[Beacon]:
    """A beacon under the ceiling at each of these pixels. Ids are left empty."""
    beacons = []
    trees = [shapely.STRtree([room.shape for room in rooms]) for rooms in grid.rooms]
    for level, (x, y) in zip(*grid.locate(pixels), strict=True):
        room = grid.rooms[level][trees[level].nearest(shapely.Point(x, y))]
        z = room.ceiling_at(x, y) - HANG_M
        x, y, z, height = (round(float(value), 4) for value in (x, y, z, z - room.floor_m))
        index = grid.level_indices[level]
        beacons.append(Beacon("", index, room.name, x, y, z, height, room.source_id))
    return beacons


def find_gaps(grid: Grid, links: Links, beacons: Ints, min_beacons: int) -> list[Gap]:
    """Check every required pixel afresh, and outline those that hear too few beacons."""
    heard = links.count_heard(beacons).reshape(grid.required.shape)
    short = grid.required & (heard < min_beacons)
    gaps = []
    for level in np.flatnonzero(short.any(axis=(1, 2))):
        rooms = grid.rooms[level]
        codes = _room_numbers(grid, rooms) * np.int32(min_beacons) + heard[level]
        for outline, code in rasterio.features.shapes(codes, mask=short[level]):
            number, count = divmod(int(code), min_beacons)
            shape: Shape = shapely.transform(shapely.geometry.shape(outline), grid.frame.to_local)
            name = rooms[number - 1].name if number else ""
            gaps.append(Gap(shape, grid.level_indices[level], name, count))
    return gaps


def rooms_without_pixels(grid: Grid) -> list[Room]:
    """Rooms so narrow for the pixel size that the check says nothing about them."""
    lost = []
    for required, rooms in zip(grid.required, grid.rooms, strict=True):
        pixels = np.bincount(_room_numbers(grid, rooms)[required], minlength=len(rooms) + 1)
        lost += [room for room, count in zip(rooms, pixels[1:], strict=True) if not count]
    return lost


def _room_numbers(grid: Grid, rooms: tuple[Room, ...]) -> Ints:
    return burn(grid.frame, [(room.shape, n) for n, room in enumerate(rooms, 1)])
