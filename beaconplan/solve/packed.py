"""A matrix of zeros and ones, packed for the processor's vector instructions.

Its columns are put in an order that keeps neighbours together. The sites that a row hears then
fill a few blocks of `WIDTH`, and one instruction serves a whole block.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import IndexLists, Ints, Longs
from beaconplan.runtime.bits import WIDTH, add_where
from beaconplan.runtime.kernels import in_place, inlined

Masks = NDArray[np.uint16]


class Packed(NamedTuple):
    """Line ``i`` has the blocks from ``start[i]`` to ``start[i + 1]``, each with a mask."""

    start: Longs
    block: Ints
    mask: Masks


def blocks_for(count: int) -> int:
    """How many blocks hold so many entries."""
    return -(-count // WIDTH)


def places_in(order: Ints) -> Ints:
    """For each number, its place in ``order``."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return places


def packed(lists: IndexLists, place: Ints) -> Packed:
    """A line for each list, with a one at the ``place`` of each item."""
    size = len(lists.items) + 1
    found = Packed(np.zeros_like(lists.start), np.empty(size, np.int32), np.empty(size, np.uint16))
    _pack(lists, place, np.zeros(blocks_for(len(place)), np.uint16), found)
    used = found.start[-1]
    return Packed(found.start, found.block[:used].copy(), found.mask[:used].copy())


def stacked(upper: Packed, lower: Packed) -> Packed:
    """The lines of both."""
    return Packed(
        np.concatenate([upper.start, upper.start[-1] + lower.start[1:]]),
        np.concatenate([upper.block, lower.block]),
        np.concatenate([upper.mask, lower.mask]),
    )


@inlined
def add_line(matrix: Packed, line: int, value: float, into: NDArray[Any], first: int) -> None:
    """Add ``value`` to ``into`` wherever the line has a one, counting blocks from ``first``."""
    for i in range(np.uint64(matrix.start[line]), np.uint64(matrix.start[line + 1])):
        add_where(into, first + matrix.block[i], matrix.mask[i], value)


@in_place
def _pack(lists: IndexLists, place: Ints, masks: Masks, found: Packed) -> None:
    n = 0
    for line in range(len(lists.start) - 1):
        for i in range(np.uint64(lists.start[line]), np.uint64(lists.start[line + 1])):
            at = np.uint32(place[np.uint32(lists.items[i])])
            block = np.uint32(at // WIDTH)
            found.block[n] = block
            n += masks[block] == 0
            masks[block] |= 1 << at % WIDTH
        for j in range(found.start[line], n):
            found.mask[j], masks[found.block[j]] = masks[found.block[j]], 0
        found.start[line + 1] = n
