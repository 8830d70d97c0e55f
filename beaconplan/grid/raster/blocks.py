"""Thin a set of pixels to one for each square block."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from beaconplan.grid.raster.frame import Mask
from beaconplan.model.coverage import Ints, Longs
from beaconplan.runtime.kernels import in_place, int64

_KEY, _NEXT, _BEST, _COUNT = range(4)
_SAME_LEVEL = np.stack(
    [np.zeros((3, 3)), ndimage.generate_binary_structure(2, 1), np.zeros((3, 3))]
)


def label_places(mask: Mask) -> Ints:
    """Number the connected pieces of a mask, level by level; the result is flat."""
    return ndimage.label(mask, _SAME_LEVEL)[0].astype(np.int32, copy=False).ravel()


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
    size = 1 << min(len(pixels), math.prod(shape) // step**2).bit_length()
    found, heads = np.empty((len(pixels) + 1, 4), np.int64), np.zeros(size, np.int32)
    cost = np.zeros(0, np.int64) if cost is None else cost.astype(np.int64, copy=False)
    pixels = np.ascontiguousarray(pixels, np.int32)
    found = found[1 : _cheapest(pixels, shape[1], shape[2], step, places, cost, heads, found)]
    picked = found[:, _BEST].astype(np.int32)
    rising = np.argsort(picked)
    return picked[rising], found[rising, _COUNT]


@in_place
def _cheapest(
    pixels: Ints,
    rows: int,
    columns: int,
    step: int,
    places: Ints,
    cost: Longs,
    heads: Ints,
    found: Longs,
) -> int:
    """Fill a line of ``found`` for each block and place, from line 1, and return where they end.

    ``heads`` is a hash table of the blocks. Each entry starts a chain of lines, which ends at 0.
    """
    n, line_start, first_block, down = 1, -columns, 0, 0
    for i in range(len(pixels)):
        pixel = int64(pixels[i])
        if not 0 <= pixel - line_start < columns:
            line = pixel // columns
            line_start, row = line * columns, line % rows
            first_block = (line // rows * (rows // step + 1) + row // step) * (columns // step + 1)
            down = (row % step - step // 2) ** 2
        across = int64(np.uint32(pixel - line_start) // np.uint32(step))
        own = cost[i] if len(cost) else down + (pixel - line_start - across * step - step // 2) ** 2
        key, head = (
            (first_block + across) << 32 | places[pixel],
            (first_block + across) & (len(heads) - 1),
        )
        at = int64(heads[head])
        while at and found[at, _KEY] != key:
            at = found[at, _NEXT]
        if not at:
            at, found[n, _KEY], found[n, _NEXT] = n, key, heads[head]
            heads[head], found[n, _BEST], found[n, _COUNT] = n, 2**63 - 1, 0
            n += 1
        found[at, _BEST] = min(found[at, _BEST], own << 32 | pixel)
        found[at, _COUNT] += 1
    return n
