"""Between a building's beacons and a grid's pixels: hang them, seat them, map what they give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import rasterio.features
import shapely

from beaconplan.building import HANG_M, Building, Room
from beaconplan.cover import Counts, Flags, Ints
from beaconplan.grid import mounts
from beaconplan.grid.pixels import Grid
from beaconplan.grid.reception import Reception, Seat
from beaconplan.result import Beacon, Gap, SignalMap
from beaconplan.settings import Settings
from beaconplan.shapes import Shape

FARTHEST_SEAT_M = 0.6
_SAME_PLACE_M = 0.002


def hang_beacons(grid: Grid, pixels: Ints, settings: Settings) -> list[Beacon]:
    """A beacon at each of these pixels, under the ceiling or on the wall. Ids are left empty."""
    beacons = []
    trees = [shapely.STRtree([room.shape for room in rooms]) for rooms in grid.rooms]
    faces = dict(zip(grid.faces.pixels.tolist(), range(len(grid.faces.pixels)), strict=True))
    for pixel, level, (x, y) in zip(pixels.tolist(), *grid.locate(pixels), strict=True):
        room = grid.rooms[level][trees[level].nearest(shapely.Point(x, y))]
        under_m = room.ceiling_at(x, y) - HANG_M
        z = min(under_m, room.floor_m + grid.signal.highest_m[level])
        mounting = "ceiling" if z == under_m else "pendant"
        if (face := faces.get(pixel)) is not None:
            wanted_m = room.floor_m + (settings.mount_height or mounts.WALL_HEIGHT_M)
            z = min(z, wanted_m, under_m - HANG_M, grid.faces.top_m[face] - 2 * HANG_M)
            mounting, (x, y) = "wall", grid.faces.xy[face]
        x, y, z, height = (round(float(value), 4) for value in (x, y, z, z - room.floor_m))
        index = grid.level_indices[level]
        beacons.append(Beacon("", index, room.name, x, y, z, height, room.source_id, mounting))
    return beacons


def seat_beacons(grid: Grid, building: Building, beacons: Sequence[Beacon]) -> dict[Beacon, Seat]:
    """The seats of those beacons that are in the free space of this grid."""
    seats = {}
    for level, index in enumerate(grid.level_indices):
        own = [beacon for beacon in beacons if beacon.level == index]
        xy = np.array([(beacon.x, beacon.y) for beacon in own]).reshape(-1, 2)
        radius_px = max(2, grid.steps(FARTHEST_SEAT_M))
        found = mounts.seat(building.levels[index], grid.frame, grid.free[level], xy, radius_px)
        pixels = (np.maximum(found, 0) + level * grid.free[0].size).astype(np.int32)
        offsets_m = np.linalg.norm(grid.locate(pixels)[1] - xy, axis=1)
        offsets_m[offsets_m < _SAME_PLACE_M] = 0
        for i in np.flatnonzero(found >= 0):
            seats[own[i]] = Seat(int(pixels[i]), float(own[i].height), float(offsets_m[i]))
    return seats


def left_to_plan(grid: Grid, existing: Sequence[Beacon], heard: Counts, settings: Settings) -> Grid:
    """The grid less what the existing beacons give, and less the sites too close to them."""
    # The disc's polygon lies outside the circle, and a beacon's own pixel is taken in any case.
    apart_m = max(settings.spacing + mounts.slack_m(settings), settings.pixel) * 1.002 + 1e-3
    near = [
        grid.frame.burn(
            (shapely.Point(b.x, b.y).buffer(apart_m), 1) for b in existing if b.level == index
        )
        for index in grid.level_indices
    ]
    demand = np.maximum(grid.demand - heard.reshape(grid.demand.shape), 0)
    return replace(grid, demand=demand, mountable=grid.mountable & (np.stack(near) == 0))


def find_gaps(grid: Grid, heard: Counts, short: Flags) -> list[Gap]:
    """Outline the pixels that fall short."""
    heard, short, gaps = heard.reshape(grid.free.shape), short.reshape(grid.free.shape), []
    for level in np.flatnonzero(short.any(axis=(1, 2))).tolist():
        codes = room_numbers(grid, level) * 64 + np.minimum(heard[level], 63)
        codes = codes * 32 + grid.demand[level]
        for outline, code in rasterio.features.shapes(codes, mask=short[level]):
            rest, wanted = divmod(int(code), 32)
            number, count = divmod(rest, 64)
            shape: Shape = shapely.transform(shapely.geometry.shape(outline), grid.frame.to_local)
            name = grid.rooms[level][number - 1].name if number else ""
            gaps.append(Gap(shape, grid.level_indices[level], name, count, wanted))
    return gaps


def signal_maps(grid: Grid, reception: Reception, beacons: Sequence[Beacon]) -> Iterator[SignalMap]:
    """A map for each level. The beacons are those of the reception, in its order."""
    fields = reception.heard, reception.third_dbm(), reception.hdop(), reception.in_hull()
    heard, third_dbm, hdop, in_hull = (field.reshape(grid.free.shape) for field in fields)
    corner, across, down = grid.frame.to_local(np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)]))
    to_local, size = np.column_stack([across - corner, down - corner, corner]), grid.free[0].size
    for level, index in enumerate(grid.level_indices):
        own = {
            beacon.id: np.clip(spans - level * size, 0, size)
            for beacon, spans in zip(beacons, reception.spans, strict=True)
            if beacon.level == index
        }
        reach = {name: spans[spans[:, 0] < spans[:, 1]] for name, spans in own.items()}
        yield SignalMap(
            index,
            to_local,
            grid.free[level],
            grid.demand[level],
            heard[level],
            third_dbm[level],
            hdop[level],
            in_hull[level],
            reach,
        )


def rooms_without_pixels(grid: Grid) -> list[Room]:
    """Rooms so narrow for the pixel size that the check says nothing about them."""
    lost = []
    for level, rooms in enumerate(grid.rooms):
        pixels = np.bincount(room_numbers(grid, level)[grid.free[level]], minlength=len(rooms) + 1)
        lost += [room for room, count in zip(rooms, pixels[1:], strict=True) if not count]
    return lost


def room_numbers(grid: Grid, level: int) -> Ints:
    """For each pixel of a level its room, counted from 1."""
    return grid.frame.burn([(room.shape, n) for n, room in enumerate(grid.rooms[level], 1)])
