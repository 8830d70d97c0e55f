"""The places among which a plan for navigation chooses, each as the beacon to hang there."""

import numpy as np
from scipy.spatial import KDTree

from beaconplan.grid.checking.maps import room_numbers
from beaconplan.grid.mounting import hanging
from beaconplan.grid.raster.blocks import one_per_block, pixels_of
from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.coverage import Flags
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings

HIGHEST_M = 4.0
"""Above this a beacon is far from every phone, and a ladder hardly reaches it."""
SERVES_M = 10.0
"""A wall or a lower ceiling serves in place of a high one if it is this near, in the same room."""


def mounting_places(grid: Grid, settings: Settings, pitch_m: float) -> list[Beacon]:
    """Evenly spread places in every room, or else the grid's candidates.

    The grid must have spots on walls. Unless ``--mount`` asks for them, they are offered only where
    the ceiling is too high.
    """
    if grid.candidates is not None:
        return [beacon for pixel, beacon in grid.candidates.items() if grid.mountable.flat[pixel]]
    on_wall = np.zeros(grid.free.shape, bool)
    on_wall.flat[grid.faces.pixels] = True
    firsts = np.cumsum([0, *(len(rooms) + 1 for rooms in grid.rooms)])
    room = np.stack([room_numbers(grid, i) + firsts[i] for i in range(len(grid.rooms))]).ravel()
    kind = (2 * room + on_wall.ravel()).astype(np.int32)
    pixels = one_per_block(pixels_of(grid.mountable), on_wall.shape, grid.steps(pitch_m), kind)[0]
    places = hanging.hang_beacons(grid, pixels, settings, capped=False)
    is_wall, highest_m = on_wall.ravel()[pixels], max(HIGHEST_M, settings.mount_height or 0)
    is_awkward = np.array([place.height > highest_m for place in places], bool)
    is_awkward |= grid.last_resort.ravel()[pixels] & ~is_wall
    at = np.c_[grid.locate(pixels)[1], 1e3 * room[pixels]]

    def is_near(these: Flags, others: Flags, within_m: float) -> Flags:
        return KDTree(at[others]).query(at[these], distance_upper_bound=within_m)[0] < within_m

    offered = ~is_awkward
    if settings.mount == "ceiling":
        has_ceiling = np.isin(room[pixels], room[pixels[~is_wall]])
        offered[is_wall] &= is_near(is_wall, is_awkward, 2 * pitch_m) | ~has_ceiling[is_wall]
    offered[is_awkward] = ~is_near(is_awkward, offered, SERVES_M)
    return [place for place, is_offered in zip(places, offered, strict=True) if is_offered]
