"""Morphology on masks. Sizes are in pixels, and discs keep it independent of the plan's turn."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from beaconplan.runtime.parallel import in_parallel

Mask = NDArray[np.bool_]
Labels = NDArray[np.int32]

AROUND = np.ones((3, 3), bool)
_RING = ((0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0))


def depth(mask: Mask) -> NDArray[np.float32]:
    """For each pixel, the distance to the nearest one that is not in the mask."""
    if mask.all():
        return np.full(mask.shape, np.inf, np.float32)
    return ndimage.distance_transform_edt(mask).astype(np.float32)


def grow(mask: Mask, radius: float) -> Mask:
    """The mask, grown by all pixels within ``radius`` of it."""
    from beaconplan.ingest.sheets.mask_kernels import grown

    return grown(np.ascontiguousarray(mask), float(radius))


def wide(mask: Mask, width: float) -> Mask:
    """The part of the mask that is at least about this wide."""
    return grow(~grow(~mask, width / 2), width / 2 + 0.45) & mask


def bridged(mask: Mask, gap: float) -> Mask:
    """The mask, and the gaps in it that are narrower than this."""
    return ~wide(~mask, gap)


def parts(mask: Mask) -> Labels:
    """Number the pieces of a mask. Pixels that meet at a corner are joined."""
    return ndimage.label(mask, AROUND)[0]


def extents(labels: Labels) -> NDArray[np.float64]:
    """The diagonal of each label's box, with 0 for the background."""
    boxes = ndimage.find_objects(labels)
    sides = [(b[0].stop - b[0].start, b[1].stop - b[1].start) if b else (0, 0) for b in boxes]
    return np.hypot(*np.array([(0, 0), *sides]).T)


def counts(labels: Labels, where: Mask) -> NDArray[np.int64]:
    """How many of each label's pixels are in a mask, with 0 for the background."""
    return np.bincount(labels[where & (labels > 0)], minlength=labels.max() + 1)


def touching(mask: Mask, seeds: Mask) -> Mask:
    """The pieces of the mask that hold a seed."""
    labels = parts(mask)
    return (counts(labels, seeds) > 0)[labels]


def shrunk(mask: Mask, step: int) -> Mask:
    """Shrink a mask to one pixel for each block ``step`` wide, set if any in the block is."""
    return np.asarray(blocks(mask, step).any(axis=(1, 3)))


def blocks(mask: Mask, step: int) -> Mask:
    """A mask in square blocks, whose rows and columns are axes 1 and 3."""
    padded = np.pad(mask, ((0, -len(mask) % step), (0, -mask.shape[1] % step)))
    return padded.reshape(-1, step, padded.shape[1] // step, step)


def enlarged(image: NDArray[Any], step: int, shape: tuple[int, ...]) -> NDArray[Any]:
    """Undo `shrunk`: repeat each pixel ``step`` times both ways, and crop to ``shape``."""
    return image.repeat(step, axis=0).repeat(step, axis=1)[: shape[0], : shape[1]]


def thickened(mask: Mask) -> Mask:
    """The mask a pixel wider, so a hairline is joined by edges and has room for a straight line."""
    return ndimage.binary_dilation(mask, np.ones((2, 2), bool))


def plain_and_ends(skeleton: Mask) -> tuple[Mask, Mask]:
    """Two masks of a skeleton: its centre lines less their junctions, and their free ends.

    Branches are counted, not neighbours: each step of a slanting line has three of those.
    """
    padded, (rows, columns) = np.pad(skeleton, 1), np.nonzero(skeleton)
    ring = np.array([padded[rows + down, columns + across] for down, across in _RING])
    branches = np.zeros(skeleton.shape, np.uint8)
    branches[rows, columns] = (ring & ~np.roll(ring, 1, axis=0)).sum(axis=0)
    is_junction = branches > 2
    is_junction[rows, columns] |= ring.sum(axis=0) > 4
    return skeleton & ~grow(is_junction, 1.5), (branches == 1) & ~is_junction


def straight_length(mask: Mask) -> NDArray[np.float32]:
    """For each pixel, the length of the longest straight line through it that stays in the mask."""
    from beaconplan.ingest.sheets.mask_kernels import longest_runs

    slopes = np.tan(np.radians(np.arange(-45.0, 46.0)))
    both = mask, np.ascontiguousarray(mask.T)
    flat, steep = in_parallel(lambda own: longest_runs(own, slopes), both)
    return np.maximum(flat, steep.T)
