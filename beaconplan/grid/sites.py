"""Where beacons may hang: a lattice, finer sites where it fails, and which sites conflict."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from beaconplan.grid.blocks import label_places, one_per_block, pixels_of
from beaconplan.grid.frame import Mask
from beaconplan.grid.links import Links
from beaconplan.grid.pixels import Grid
from beaconplan.model.coverage import IndexLists, Ints, Longs
from beaconplan.runtime.kernels import kernel

SITES_IN_REACH = 400
"""The lattice is as fine as gives a typical pixel about this many sites to choose from."""
PITCH_LIMITS_M = (0.4, 2.0)
NEAR_M = 4.0
"""Finer sites are offered this far around a shortfall."""
MAX_FINER_SITES = 12_000


def mount_places(grid: Grid) -> Ints:
    """Number the open spaces within which sites are chosen, for each pixel of the flat grid.

    With wall sites these are pieces of the free floor, not of the mountable area, because sites on
    a slanting wall meet only at corners.
    """
    return label_places(grid.free if len(grid.faces.pixels) else grid.mountable)


def allowed_sites(grid: Grid, places: Ints) -> Mask:
    """Where a beacon may hang in the ordinary way, as a flat mask.

    A last resort is left out if the same open space has a better ceiling: the atrium of an office
    is served from its edges, a sports hall from its roof.
    """
    low = (grid.mountable & ~grid.last_resort).ravel()
    has_low = np.bincount(places[low], minlength=places.max() + 1) > 0
    return low | (grid.mountable.ravel() & ~has_low[places])


def lattice(grid: Grid, links: Links, allowed_mask: Mask, places: Ints) -> Ints:
    """Evenly spread sites, as flat pixel indices in rising order."""
    allowed = pixels_of(allowed_mask)
    if not len(allowed):
        return allowed
    probes = allowed[np.linspace(0, len(allowed) - 1, 200).astype(int)]
    reach_m2 = links.count_heard(probes)[allowed].sum() / len(probes) * grid.frame.pixel_m**2
    step = grid.steps(float(np.clip(np.sqrt(reach_m2 / SITES_IN_REACH), *PITCH_LIMITS_M)))
    return one_per_block(allowed, grid.mountable.shape, step, places)[0]


def finer_sites(grid: Grid, links: Links, short: Ints, pitch_m: float, *, anywhere: bool) -> Ints:
    """More sites near the pixels that fall short, among the sites that those can hear.

    They include the rim of the mountable area, because a small room holds three beacons only if
    they stand in its corners. With ``anywhere`` they include last resorts.
    """
    shape = grid.mountable.shape
    listeners = one_per_block(short, shape, grid.steps(0.5), label_places(grid.free))[0]
    near = np.zeros(shape, bool)
    near.flat[short] = True
    window = 2 * grid.steps(NEAR_M) + 1
    near = ndimage.maximum_filter(near, (3, window, window))
    mountable = grid.mountable if anywhere else grid.mountable & ~grid.last_resort
    useful = near & mountable & (links.count_heard(listeners).reshape(shape) > 0)
    rim = useful & ~ndimage.minimum_filter(mountable, (1, 3, 3))
    places = mount_places(grid)
    step = grid.steps(pitch_m)
    while True:
        inside = one_per_block(pixels_of(useful), shape, step, places)[0]
        along = one_per_block(pixels_of(rim), shape, max(1, step // 2), places)[0]
        sites = np.union1d(inside, along)
        if len(sites) <= MAX_FINER_SITES or step >= grid.steps(PITCH_LIMITS_M[1]):
            return sites
        step += 1


def conflicts(grid: Grid, sites: Ints, spacing_m: float) -> IndexLists:
    """For each site, the indices of the others on its level that are within the spacing."""
    # Sites exactly the spacing apart conflict too, so that no rounding of the exported
    # coordinates can show two beacons as too close.
    limit = spacing_m / grid.frame.pixel_m + 1e-6
    pairs = KDTree(_points(grid, sites)).query_pairs(limit, output_type="ndarray")
    return IndexLists(*_both_ways(np.ascontiguousarray(pairs, np.int32), len(sites)))


def within(grid: Grid, middles: Ints, sites: Ints, radius_m: float) -> IndexLists:
    """For each middle, the indices into ``sites`` of those on its level within ``radius_m``."""
    near = KDTree(_points(grid, middles)).sparse_distance_matrix(
        KDTree(_points(grid, sites)), radius_m / grid.frame.pixel_m, output_type="ndarray"
    )
    items = np.sort(near["i"] * len(sites) + near["j"]) % max(1, len(sites))
    return IndexLists.sized(np.bincount(near["i"], minlength=len(middles)), items.astype(np.int32))


def _points(grid: Grid, pixels: Ints) -> Longs:
    level, row, column = np.unravel_index(pixels, grid.mountable.shape)
    return np.column_stack([level * 1_000_000, row, column])


def blocked(grid: Grid, pixels: Ints, beacons: Ints, spacing_m: float) -> Mask:
    """Which pixels conflict with one of the beacons, or hold one."""
    _, rows, columns = grid.mountable.shape
    return _blocked(pixels, beacons, rows, columns, (spacing_m / grid.frame.pixel_m + 1e-6) ** 2)


@kernel
def _blocked(pixels: Ints, beacons: Ints, rows: int, columns: int, limit2: float) -> Mask:
    found = np.zeros(len(pixels), np.bool_)
    beacons = np.sort(beacons)
    window = (int(limit2**0.5) + 1) * columns
    for i, pixel in enumerate(pixels):
        row, column = divmod(pixel, columns)
        for beacon in beacons[np.searchsorted(beacons, pixel - window) :]:
            if beacon > pixel + window or found[i]:
                break
            other_row, other_column = divmod(beacon, columns)
            near = (row - other_row) ** 2 + (column - other_column) ** 2 <= limit2
            found[i] = near and row // rows == other_row // rows
    return found


@kernel
def _both_ways(pairs: Ints, n: int) -> tuple[Longs, Ints]:
    start = np.zeros(n + 1, np.int64)
    for site in pairs.ravel():
        start[site + 1] += 1
    start = np.cumsum(start)
    filled = start[:-1].copy()
    items = np.empty(pairs.size, np.int32)
    for i in range(len(pairs)):
        for side in range(2):
            items[filled[pairs[i, side]]] = pairs[i, 1 - side]
            filled[pairs[i, side]] += 1
    return start, items
