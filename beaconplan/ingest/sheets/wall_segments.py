"""Cut a network of walls into segments, measure them, and shut the doorways between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.draw import line
from skimage.morphology import skeletonize
from skimage.segmentation import watershed

from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Labels, Mask

SHORTEST_SEGMENT_M = 0.4
WIDEST_DOOR_M = 2.0
_HEADING_M = 0.9


class WallSegments(NamedTuple):
    """A wall mask cut into numbered segments, each from junction to junction."""

    labels: Labels
    thickness_m: NDArray[np.float64]
    """The thickness of each segment, indexed by its label."""
    skeleton: Mask
    """A mask of the walls' centre lines."""


def cut_up(walls: Mask, pixel_m: float, thick_m: float) -> WallSegments:
    """Cut a wall mask into segments, at junctions and where the thickness passes ``thick_m``."""
    skeleton, deep = skeletonize(walls), masks.depth(np.pad(walls, 1))[1:-1, 1:-1]
    on_axis = skeleton.astype(np.float32)
    window = max(3, round(SHORTEST_SEGMENT_M / pixel_m) | 1)
    mean = ndimage.uniform_filter(deep * on_axis, window)
    mean /= np.maximum(ndimage.uniform_filter(on_axis, window), 1e-6)
    width_m = (2 * mean - 0.5) * pixel_m
    plain, ends = masks.plain_and_ends(skeleton)
    thin = masks.parts(plain & (width_m < thick_m))
    thick = masks.parts(plain & (width_m >= thick_m))
    axes = np.where(thick > 0, thick + thin.max(), thin)

    length = masks.counts(axes, skeleton)
    summed_m = np.bincount(axes[skeleton], width_m[skeleton], len(length))
    thickness_m = summed_m / np.maximum(length, 1)
    # Stubs are corners and junctions, unless they are thick enough to be a column.
    is_stub = length * pixel_m < np.maximum(SHORTEST_SEGMENT_M, thickness_m)
    # At the square end of a thick wall, the centre line forks into the corners.
    is_fork = is_stub & (masks.counts(axes, ends) > 0)
    kept = skeleton & ~is_fork[axes]
    # Thinning once more would keep what is left of a fork as two ends.
    pruned = skeletonize(masks.grow(kept, 2) & walls)
    is_stub &= (thickness_m < 2 * thick_m) | (thick_m == 0)
    axes[is_stub[axes]] = 0
    labels = watershed(-deep, axes, mask=walls, connectivity=2).astype(np.int32)
    loose = masks.parts(walls & (labels == 0))
    labels += np.where(loose > 0, loose + len(length) - 1, 0)
    widest = np.zeros(loose.max() + 1)
    np.maximum.at(widest, loose[loose > 0], deep[loose > 0])
    return WallSegments(labels, np.r_[thickness_m, (2 * widest[1:] - 0.5) * pixel_m], pruned)


def doorways(segments: WallSegments, pixel_m: float) -> Mask:
    """A mask of doorways: lines from each free end of a wall straight on to a wall that is near."""
    walls, doors = segments.labels > 0, np.zeros(segments.labels.shape, bool)
    reach = max(3, round(_HEADING_M / pixel_m))
    plain, ends = masks.plain_and_ends(segments.skeleton)
    runs = masks.parts(plain)
    for end in np.argwhere(ends & plain):
        corner = np.maximum(end - reach, 0)
        near = runs[corner[0] : end[0] + reach + 1, corner[1] : end[1] + reach + 1]
        axis = np.argwhere(near == runs[tuple(end)]) + corner
        if len(axis) < max(2, SHORTEST_SEGMENT_M / 2 / pixel_m):
            continue
        middle = axis.mean(axis=0)
        heading = np.linalg.svd(axis - middle, full_matrices=False)[2][0]
        down, across = heading * np.sign(heading @ (end - middle))
        # The last pixels of a centre line bend, so the ray starts further back.
        start = axis[np.linalg.norm(axis - middle, axis=1).argmin()]
        longest = (WIDEST_DOOR_M + _HEADING_M) / pixel_m
        turns = np.arctan2(down, across) + np.radians([0, -2, 2, -5, 5])
        gaps = [gap for turn in turns if (gap := _gap(walls, start, turn, longest)) is not None]
        if gaps and not doors[gaps[0]].any():
            doors[gaps[0]] = True
    return masks.thickened(doors) & ~walls


def _gap(
    walls: Mask, start: NDArray[np.int64], turn: float, longest: float
) -> tuple[NDArray[np.int64], ...] | None:
    """The pixels of a ray from where it leaves one wall to where it meets another."""
    far = np.rint(start + longest * np.array([np.sin(turn), np.cos(turn)])).astype(int)
    ray = np.column_stack(line(*start, *far))
    ray = ray[((ray >= 0) & (ray < walls.shape)).all(axis=1)]
    changes = np.flatnonzero(np.diff(walls[tuple(ray.T)]))
    return tuple(ray[changes[0] + 1 : changes[1] + 1].T) if len(changes) > 1 else None
