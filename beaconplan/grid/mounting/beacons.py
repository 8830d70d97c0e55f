"""Convert between beacons, which have a place in metres, and the pixels of a grid."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
import shapely

from beaconplan.grid.checking.reception import BeaconPixel
from beaconplan.grid.mounting import walls
from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import HANG_M, PHONE_M, Building, Zone
from beaconplan.model.coverage import Counts, Ints
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings

FARTHEST_PIXEL_M = 0.6
_SAME_PLACE_M = 0.002


def hang_beacons(
    grid: Grid, pixels: Ints, settings: Settings, *, capped: bool = True
) -> list[Beacon]:
    """A beacon at each of these pixels: a candidate, or one without an id on the ceiling or wall.

    If ``capped``, none is higher than the search of the grid takes its level's beacons to be.
    """
    if grid.candidates is not None:
        return [grid.candidates[pixel] for pixel in pixels.tolist()]
    beacons = []
    trees = [shapely.STRtree([room.shape for room in rooms]) for rooms in grid.rooms]
    faces = dict(
        zip(grid.wall_spots.pixels.tolist(), range(len(grid.wall_spots.pixels)), strict=True)
    )
    for pixel, level, (x, y) in zip(pixels.tolist(), *grid.locate(pixels), strict=True):
        room = grid.rooms[level][trees[level].nearest(shapely.Point(x, y))]
        under_m = room.ceiling_at(x, y) - HANG_M
        highest_m = grid.signal.highest_m[level] if capped else settings.mount_height or np.inf
        z = min(under_m, room.floor_m + highest_m)
        is_fixed = z == under_m and not shapely.intersects_xy(room.free_hanging, x, y)
        mounting = "ceiling" if is_fixed else "pendant"
        if (face := faces.get(pixel)) is not None:
            wanted_m = room.floor_m + (settings.mount_height or walls.WALL_HEIGHT_M)
            z = min(z, wanted_m, under_m - HANG_M, grid.wall_spots.top_m[face] - 2 * HANG_M)
            mounting, (x, y) = "wall", grid.wall_spots.xy[face]
        x, y, z, height = (round(float(value), 4) for value in (x, y, z, z - room.floor_m))
        index = grid.level_indices[level]
        beacons.append(Beacon("", index, room.name, x, y, z, height, room.source_id, mounting))
    return beacons


def pixels_of_beacons(
    grid: Grid, building: Building, beacons: Sequence[Beacon]
) -> dict[Beacon, BeaconPixel]:
    """The pixel of each beacon that is in this grid's free space. Other beacons are left out."""
    beacon_pixels = {}
    for level, index in enumerate(grid.level_indices):
        own = [beacon for beacon in beacons if beacon.level == index]
        xy = np.array([(beacon.x, beacon.y) for beacon in own]).reshape(-1, 2)
        radius_px = max(2, grid.steps(FARTHEST_PIXEL_M))
        found = walls.nearest_free_pixels(
            building.levels[index], grid.frame, grid.free[level], xy, radius_px
        )
        pixels = (np.maximum(found, 0) + level * grid.free[0].size).astype(np.int32)
        offsets_m = np.linalg.norm(grid.locate(pixels)[1] - xy, axis=1)
        offsets_m[offsets_m < _SAME_PLACE_M] = 0
        for i in np.flatnonzero(found >= 0):
            beacon_pixels[own[i]] = BeaconPixel(
                int(pixels[i]), float(own[i].height), float(offsets_m[i])
            )
    return beacon_pixels


def with_candidates(
    grid: Grid, building: Building, candidates: Sequence[Beacon], zones: Sequence[Zone]
) -> Grid:
    """A copy of the grid on which beacons may hang only at the candidates that are on its floor."""
    barred = [zone for zone in zones if zone.kind == "no-mount"]
    allowed = [
        b
        for b in candidates
        if not any(z.level == b.level and shapely.intersects_xy(z.shape, b.x, b.y) for z in barred)
    ]
    found = pixels_of_beacons(grid, building, allowed)
    by_pixel = {at.pixel: beacon for beacon, at in reversed(found.items())}
    mountable = np.zeros(grid.free.shape, bool)
    mountable.flat[list(by_pixel)] = True
    # The search takes every candidate to be as far from its pixel, and as high, as the worst.
    slack_m, signal = max((at.offset_m for at in found.values()), default=0.0), copy(grid.signal)
    signal.highest_m = [
        max((b.height for b in found if b.level == index), default=PHONE_M)
        for index in grid.level_indices
    ]
    return replace(
        grid,
        signal=signal,
        link_model=grid.link_model._replace(reach_px2=signal.table(grid.frame, slack_m)),
        mountable=mountable,
        last_resort=np.zeros_like(mountable),
        slack_m=slack_m,
        candidates=dict(sorted(by_pixel.items())),
    )


def left_to_plan(grid: Grid, existing: Sequence[Beacon], heard: Counts, settings: Settings) -> Grid:
    """A copy of the grid without the demand that existing beacons meet, or the spots they block."""
    # The disc's polygon lies outside the circle, and a beacon's own pixel is taken in any case.
    apart_m = max(settings.spacing + grid.slack_m, settings.pixel) * 1.002 + 1e-3
    near = [
        grid.frame.burn(
            (shapely.Point(b.x, b.y).buffer(apart_m), 1) for b in existing if b.level == index
        )
        for index in grid.level_indices
    ]
    demand = np.maximum(grid.demand - heard.reshape(grid.demand.shape), 0)
    return replace(grid, demand=demand, mountable=grid.mountable & (np.stack(near) == 0))
