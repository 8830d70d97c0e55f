"""Choose the spots that a search is offered, and find those that are too close together."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from beaconplan.grid.mounting.beacons import hang_beacons
from beaconplan.grid.raster.blocks import label_regions, one_per_block, pixels_of
from beaconplan.grid.raster.frame import Mask
from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.links import Links
from beaconplan.model.coverage import Flags, IndexLists, Ints, Longs, Sets
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.kernels import in_place

SPOTS_IN_REACH = 400
"""The lattice is as fine as gives a typical pixel about this many spots to choose from."""
PITCH_LIMITS_M = (0.4, 2.0)
_PROBES = 200
"""So many spots are swept to learn how much floor a typical one reaches."""
FINER_PITCHES_M = (0.3, 0.15)
"""The pitch of the finer spots, at each stage."""
_LISTENER_PITCH_M = 0.5
"""Short pixels are thinned to this pitch before a sweep finds the spots that they hear."""
NEAR_M = 4.0
"""Finer spots are offered this far around a shortfall."""
MAX_FINER_SPOTS = 12_000
"""The pitch of the finer spots widens until they are no more than this."""
HIGHEST_M = 4.0
"""Above this a beacon is far from every phone, and a ladder hardly reaches it."""
SERVES_M = 10.0
"""A wall or a lower ceiling serves in place of a high one if it is this near, in the same room."""


def mounting_regions(grid: Grid) -> Ints:
    """Label each flat pixel with the region within which its spots are thinned.

    With wall spots these are regions of the free floor, not of the mountable area, because spots on
    a slanting wall meet only at corners.
    """
    return label_regions(grid.free if len(grid.wall_spots.pixels) else grid.mountable)


def allowed_spots(grid: Grid, regions: Ints) -> Mask:
    """Return a flat mask of the pixels where a beacon may hang in the ordinary way.

    A last resort is left out if its region has a better ceiling: the atrium of an office is served
    from its edges, a sports hall from its roof.
    """
    low = (grid.mountable & ~grid.last_resort).ravel()
    has_low = np.bincount(regions[low], minlength=regions.max() + 1) > 0
    return low | (grid.mountable.ravel() & ~has_low[regions])


def lattice(grid: Grid, links: Links, allowed_mask: Mask, regions: Ints) -> Ints:
    """Thin the allowed pixels to evenly spread spots, as flat indices in rising order."""
    allowed = pixels_of(allowed_mask)
    if not len(allowed):
        return allowed
    probes = allowed[np.linspace(0, len(allowed) - 1, _PROBES).astype(int)]
    reach_m2 = links.count_heard(probes)[allowed].sum() / len(probes) * grid.frame.pixel_m**2
    step = grid.steps(float(np.clip(np.sqrt(reach_m2 / SPOTS_IN_REACH), *PITCH_LIMITS_M)))
    return one_per_block(allowed, grid.mountable.shape, step, regions)[0]


def finer_spots(grid: Grid, links: Links, short: Ints, stage: int) -> Ints:
    """Return more spots near the ``short`` pixels, among those that these can hear.

    They include the rim of the mountable area, because a small room holds three beacons only if
    they stand in its corners. After stage 0 they include last resorts.
    """
    shape = grid.mountable.shape
    step = grid.steps(_LISTENER_PITCH_M)
    listeners = one_per_block(short, shape, step, label_regions(grid.free))[0]
    near = np.zeros(shape, bool)
    near.flat[short] = True
    window = 2 * grid.steps(NEAR_M) + 1
    near = ndimage.maximum_filter(near, (3, window, window))
    mountable = grid.mountable if stage else grid.mountable & ~grid.last_resort
    useful = near & mountable & (links.count_heard(listeners).reshape(shape) > 0)
    rim = useful & ~ndimage.minimum_filter(mountable, (1, 3, 3))
    regions, step = mounting_regions(grid), grid.steps(FINER_PITCHES_M[stage])
    while True:
        inside = one_per_block(pixels_of(useful), shape, step, regions)[0]
        along = one_per_block(pixels_of(rim), shape, max(1, step // 2), regions)[0]
        spots = np.union1d(inside, along)
        if len(spots) <= MAX_FINER_SPOTS or step >= grid.steps(PITCH_LIMITS_M[1]):
            return spots
        step += 1


def navigation_spots(grid: Grid, settings: Settings, pitch_m: float) -> list[Beacon]:
    """Return the beacons among which a plan for navigation chooses: some in every room.

    With ``--candidates`` they are those. Otherwise the grid must have wall spots, which are offered
    only where the ceiling is too high or missing, unless ``--mount`` asks for them.
    """
    if grid.candidates is not None:
        return [beacon for pixel, beacon in grid.candidates.items() if grid.mountable.flat[pixel]]
    on_wall, room = grid.on_wall(), grid.room_labels()
    parts = (2 * room + on_wall.ravel()).astype(np.int32)  # Each room's ceiling, and its walls.
    pixels = one_per_block(pixels_of(grid.mountable), on_wall.shape, grid.steps(pitch_m), parts)[0]
    beacons = hang_beacons(grid, pixels, settings, capped=False)
    is_wall, highest_m = on_wall.ravel()[pixels], max(HIGHEST_M, settings.mount_height or 0)
    is_awkward = np.array([beacon.height > highest_m for beacon in beacons], bool)
    is_awkward |= grid.last_resort.ravel()[pixels] & ~is_wall
    # Rooms lie far apart along a third axis, so that only spots of one room are near each other.
    at = np.c_[grid.locate(pixels)[1], 1e3 * room[pixels]]

    def is_near(these: Flags, others: Flags, within_m: float) -> Flags:
        return KDTree(at[others]).query(at[these], distance_upper_bound=within_m)[0] < within_m

    offered = ~is_awkward
    if settings.mount == "ceiling":
        has_ceiling = np.isin(room[pixels], room[pixels[~is_wall]])
        offered[is_wall] &= is_near(is_wall, is_awkward, 2 * pitch_m) | ~has_ceiling[is_wall]
    offered[is_awkward] = ~is_near(is_awkward, offered, SERVES_M)
    return [beacons[i] for i in np.flatnonzero(offered)]


def conflicts(grid: Grid, spots: Ints, spacing_m: float) -> IndexLists:
    """List for each spot the indices of the others on its level that are within the spacing."""
    return _within(grid, spots, spots, spacing_m, least=1)


def blocked(grid: Grid, pixels: Ints, beacons: Ints, spacing_m: float) -> Mask:
    """Return a mask of the pixels that hold one of the beacons, or are too close to one."""
    return np.diff(_within(grid, pixels, np.sort(beacons), spacing_m, least=0).start) > 0


def _within(grid: Grid, middles: Ints, spots: Ints, radius_m: float, *, least: int) -> IndexLists:
    """List for each middle the indices of the spots from ``least`` pixels to ``radius_m`` away."""
    # Spots exactly the spacing apart conflict too, so that no rounding of the exported
    # coordinates can show two beacons as too close.
    radius = radius_m / grid.frame.pixel_m + 1e-6
    # Sorted by strip and then by column, the spots near a pixel are in three ranges.
    strip, (_, rows, columns) = int(radius) + 1, grid.free.shape
    width = columns + 2 * strip

    def keyed(pixels: Ints) -> Longs:
        """Return the pixels' sort keys, rows and columns, with a strip left between levels."""
        line, column = np.divmod(pixels.astype(np.int64), columns)
        line += line // rows * strip
        return np.stack([line // strip * width + column, line, column])

    here, there = keyed(middles), keyed(spots)
    order = np.argsort(there[0], kind="stable")
    there = np.vstack([there[:, order], order])
    ranges = np.searchsorted(
        there[0], here[0] + np.add.outer([-width, 0, width], [-strip, strip]).reshape(6, 1)
    )
    start = np.zeros(len(middles) + 1, np.int64)
    items = np.empty((ranges[1::2] - ranges[::2]).sum() + 1, np.int32)
    _keep_near(here, np.ascontiguousarray(there), ranges, least**2, int(radius**2), start, items)
    return IndexLists(start, items[: start[-1]])


@in_place
def _keep_near(
    here: Longs, there: Longs, ranges: Longs, least2: int, most2: int, start: Longs, items: Ints
) -> None:
    """List for each middle the spots in its three ranges whose squared distance is in bounds."""
    n = 0
    for i in range(here.shape[1]):
        for strip in range(3):
            for j in range(ranges[2 * strip, i], ranges[2 * strip + 1, i]):
                down, across = here[1, i] - there[1, j], here[2, i] - there[2, j]
                items[n] = there[3, j]
                n += least2 <= down * down + across * across <= most2
        start[i + 1] = n


def discs(grid: Grid, middles: Ints, radius_m: float) -> Sets:
    """Return for each middle the pixels of its level within ``radius_m``."""
    (_, rows, columns), radius = grid.free.shape, max(0.0, radius_m / grid.frame.pixel_m)
    down = np.arange(-int(radius), int(radius) + 1)
    half = np.sqrt(radius**2 - down**2).astype(np.int32)
    line, column = np.divmod(middles[:, None], columns)
    ends = np.stack([np.maximum(column - half, 0), np.minimum(column + half + 1, columns)], axis=2)
    spans = (ends + ((line + down) * columns)[..., None]).astype(np.int32)
    inside = (line + down) // rows == line // rows
    sizes = inside.sum(axis=1)
    return Sets(spans[inside], np.cumsum(sizes) - sizes, np.cumsum(sizes))
