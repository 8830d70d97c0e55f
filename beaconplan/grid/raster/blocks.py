"""Thin a set of pixels to one for each square block."""

import math

import numpy as np
from scipy import ndimage

from beaconplan.grid.raster.frame import Mask
from beaconplan.model.coverage import Ints, Longs
from beaconplan.runtime.kernels import in_place, int64

_KEY, _NEXT, _BEST, _COUNT = range(4)
"""The columns of `_cheapest`'s table."""
_SAME_LEVEL = np.pad([ndimage.generate_binary_structure(2, 1)], ((1, 1), (0, 0), (0, 0)))


def label_regions(mask: Mask) -> Ints:
    """Label each flat pixel with its *region*: a connected piece of the mask on one level."""
    return ndimage.label(mask, _SAME_LEVEL)[0].astype(np.int32, copy=False).ravel()


def pixels_of(mask: Mask) -> Ints:
    """Return the flat indices of a mask's pixels."""
    return np.flatnonzero(mask).astype(np.int32)


def one_per_block(
    pixels: Ints, shape: tuple[int, ...], step: int, regions: Ints, cost: Longs | None = None
) -> tuple[Ints, Longs]:
    """Pick the cheapest pixel of each region in each block, and count the pixels it stands for.

    Choosing by region means that no narrow room is passed over. ``cost`` has one entry for each of
    ``pixels`` and defaults to the distance from the middle of the block.
    """
    size = 1 << min(len(pixels), math.prod(shape) // step**2).bit_length()
    table, heads = np.empty((len(pixels) + 1, 4), np.int64), np.zeros(size, np.int32)
    cost = np.zeros(0, np.int64) if cost is None else cost.astype(np.int64, copy=False)
    pixels = np.ascontiguousarray(pixels, np.int32)
    table = table[1 : _cheapest(pixels, shape[1], shape[2], step, regions, cost, heads, table)]
    picked = table[:, _BEST].astype(np.int32)
    rising = np.argsort(picked)
    return picked[rising], table[rising, _COUNT]


@in_place
def _cheapest(
    pixels: Ints,
    rows: int,
    columns: int,
    step: int,
    regions: Ints,
    cost: Longs,
    heads: Ints,
    table: Longs,
) -> int:
    """Fill a line of ``table`` for each block and region, from line 1, and return where they end.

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
        aside = pixel - line_start - across * step - step // 2
        price = cost[i] if len(cost) else down + aside**2
        block = first_block + across
        key, head = block << 32 | regions[pixel], block & (len(heads) - 1)
        at = int64(heads[head])
        while at and table[at, _KEY] != key:
            at = table[at, _NEXT]
        if not at:
            at, table[n, _KEY], table[n, _NEXT] = n, key, heads[head]
            heads[head], table[n, _BEST], table[n, _COUNT] = n, 2**63 - 1, 0
            n += 1
        table[at, _BEST] = min(table[at, _BEST], price << 32 | pixel)
        table[at, _COUNT] += 1
    return n
