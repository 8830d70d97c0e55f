"""Convert between beacons, which have a position in metres, and the pixels of a grid."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.grid.mounting.walls import WALL_HEIGHT_M, free_pixels
from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import HANG_M, PHONE_M, Building, Zone
from beaconplan.model.coverage import Counts, Ints
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings

FARTHEST_PIXEL_M = 0.6
"""A given beacon with no free pixel this near, in x and y, is in a wall or off the floor."""
_ON_CENTRE_M = 0.002
"""A beacon this near its pixel's centre is on it: written coordinates are rounded."""


class BeaconPixel(NamedTuple):
    """The pixel that stands for a beacon, and the beacon's height above the floor."""

    pixel: int
    height_m: float
    offset_m: float
    """How far the beacon is from the pixel's centre. Its reach is taken to be so much shorter."""
    power_dbm: float | None = None
    """Its own programmed signal at 1 m, if its list states one."""


def hang_beacons(
    grid: Grid, pixels: Ints, settings: Settings, *, capped: bool = True
) -> list[Beacon]:
    """Return a beacon for each pixel: its candidate, or a new one on the ceiling or wall.

    New beacons have no id. If ``capped``, they hang no higher than `Signal.highest_m`.
    """
    if grid.candidates is not None:
        return [grid.candidates[pixel] for pixel in pixels.tolist()]
    beacons = []
    trees = [shapely.STRtree([room.shape for room in rooms]) for rooms in grid.rooms]
    spot_of = {pixel: i for i, pixel in enumerate(grid.wall_spots.pixels.tolist())}
    for pixel, level, (x, y) in zip(pixels.tolist(), *grid.locate(pixels), strict=True):
        room = grid.rooms[level][trees[level].nearest(shapely.Point(x, y))]
        under_m = room.ceiling_at(x, y) - HANG_M
        highest_m = grid.signal.highest_m[level] if capped else settings.mount_height or np.inf
        z = min(under_m, room.floor_m + highest_m)
        is_fixed = z == under_m and not shapely.intersects_xy(room.free_hanging, x, y)
        mounting = "ceiling" if is_fixed else "pendant"
        if (spot := spot_of.get(pixel)) is not None:
            wanted_m = room.floor_m + (settings.mount_height or WALL_HEIGHT_M)
            z = min(z, wanted_m, under_m - HANG_M, grid.wall_spots.top_m[spot] - 2 * HANG_M)
            mounting, (x, y) = "wall", grid.wall_spots.xy[spot]
        x, y, z, height = (round(float(value), 4) for value in (x, y, z, z - room.floor_m))
        index = grid.level_indices[level]
        beacons.append(Beacon("", index, room.name, x, y, z, height, room.source_id, mounting))
    return beacons


def pixels_of_beacons(
    grid: Grid, building: Building, beacons: Sequence[Beacon]
) -> dict[Beacon, BeaconPixel]:
    """Map the beacons that stand on this grid's floor to their pixels, and leave out the rest."""
    placed, radius_px = {}, max(2, grid.steps(FARTHEST_PIXEL_M))
    for level, index in enumerate(grid.level_indices):
        here = [beacon for beacon in beacons if beacon.level == index]
        xy = np.array([(beacon.x, beacon.y) for beacon in here]).reshape(-1, 2)
        near = free_pixels(building.levels[index], grid.frame, grid.free[level], xy, radius_px)
        pixels = (np.maximum(near, 0) + level * grid.free[0].size).astype(np.int32)
        offsets_m = np.linalg.norm(grid.locate(pixels)[1] - xy, axis=1)
        offsets_m[offsets_m < _ON_CENTRE_M] = 0
        for i in np.flatnonzero(near >= 0):
            beacon = here[i]
            placed[beacon] = BeaconPixel(
                int(pixels[i]), float(beacon.height), offsets_m.item(i), beacon.power_dbm
            )
    return placed


def with_candidates(
    grid: Grid, building: Building, candidates: Sequence[Beacon], zones: Sequence[Zone]
) -> Grid:
    """Copy the grid so that its only spots are the candidates outside no-mount zones."""
    barred = [zone for zone in zones if zone.kind == "no-mount"]
    allowed = [
        b
        for b in candidates
        if not any(z.level == b.level and shapely.intersects_xy(z.shape, b.x, b.y) for z in barred)
    ]
    placed = pixels_of_beacons(grid, building, allowed)
    by_pixel = {at.pixel: beacon for beacon, at in reversed(placed.items())}
    mountable = np.zeros(grid.free.shape, bool)
    mountable.flat[list(by_pixel)] = True
    # The search takes every candidate to be as far from its pixel, and as high, as the worst.
    slack_m, signal = max((at.offset_m for at in placed.values()), default=0.0), copy(grid.signal)
    signal.highest_m = [
        max((b.height for b in placed if b.level == index), default=PHONE_M)
        for index in grid.level_indices
    ]
    return replace(
        grid,
        signal=signal,
        link_model=grid.link_model._replace(reach_px2=signal.sure_reach(grid.frame, slack_m)),
        mountable=mountable,
        last_resort=np.zeros_like(mountable),
        slack_m=slack_m,
        candidates=dict(sorted(by_pixel.items())),
    )


def left_to_plan(grid: Grid, existing: Sequence[Beacon], heard: Counts, settings: Settings) -> Grid:
    """Copy the grid, less the demand that existing beacons meet and the spots that they block."""
    # The disc is widened so that its polygon holds the whole circle, and the beacon's own pixel.
    apart_m = max(settings.spacing + grid.slack_m, settings.pixel) * 1.002 + 1e-3
    near = [
        grid.frame.burn(
            (shapely.Point(b.x, b.y).buffer(apart_m), 1) for b in existing if b.level == index
        )
        for index in grid.level_indices
    ]
    demand = np.maximum(grid.demand - heard.reshape(grid.demand.shape), 0)
    return replace(grid, demand=demand, mountable=grid.mountable & (np.stack(near) == 0))
