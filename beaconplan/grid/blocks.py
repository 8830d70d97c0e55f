"""Thin a set of pixels to one for each square block."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from beaconplan.grid.frame import Mask
from beaconplan.model.coverage import Ints, Longs

_SAME_LEVEL = np.stack(
    [np.zeros((3, 3)), ndimage.generate_binary_structure(2, 1), np.zeros((3, 3))]
)


def label_places(mask: Mask) -> Ints:
    """Number the connected pieces of a mask, level by level; the result is flat."""
    return ndimage.label(mask, _SAME_LEVEL)[0].astype(np.int32).ravel()


def pixels_of(mask: Mask) -> Ints:
    """The flat indices of a mask's pixels."""
    return np.flatnonzero(mask).astype(np.int32)


def one_per_block(
    pixels: Ints,
    shape: tuple[int, ...],
    step: int,
    places: Ints,
    cost: NDArray[np.integer] | None = None,
) -> tuple[Ints, Longs]:
    """Pick the cheapest pixel of each place in each block, and count the pixels it stands for.

    A *place* is a connected piece of floor, as `label_places` numbers them. Choosing by place means
    that no narrow room is passed over. ``cost`` has one entry for each of ``pixels`` and defaults
    to the distance from the middle of the block.
    """
    if not len(pixels):
        return pixels, np.zeros(0, np.int64)
    _, row, column = np.unravel_index(pixels, shape)
    if cost is None:
        cost = (row % step - step // 2) ** 2 + (column % step - step // 2) ** 2
    blocks_across, blocks_down = shape[2] // step + 1, shape[1] // step + 1
    group = (places[pixels].astype(np.int64) * blocks_down + row // step) * blocks_across
    group += column // step
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    ranked = cost[order].astype(np.int64) << 32 | pixels[order]
    picked = (np.minimum.reduceat(ranked, starts) & 0xFFFFFFFF).astype(np.int32)
    rising = np.argsort(picked)
    return picked[rising], np.diff(starts, append=len(pixels))[rising]
