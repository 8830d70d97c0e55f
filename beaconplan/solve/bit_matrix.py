"""A matrix of zeros and ones, packed for the processor's vector instructions.

Its columns are put in an order that keeps neighbours together. The spots that a row hears then
fill a few blocks of `WIDTH`, and one instruction serves a whole block.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import IndexLists, Ints, Longs
from beaconplan.runtime.bits import WIDTH, add_where
from beaconplan.runtime.kernels import in_place, inlined, int64

Masks = NDArray[np.uint16]


class Packed(NamedTuple):
    """Line ``i`` has the blocks from ``start[i]`` to ``start[i + 1]``, each with a mask."""

    start: Longs
    block: Ints
    mask: Masks


def blocks_for(count: int) -> int:
    """Return how many blocks it takes to hold ``count`` entries."""
    return -(-count // WIDTH)


def places_in(order: Ints) -> Ints:
    """Return for each number its place in ``order``, which is the inverse permutation."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return places


def packed(lists: IndexLists, place: Ints, order: Ints | None = None) -> Packed:
    """Pack a line for each list, in this ``order``, with a one at the ``place`` of each item."""
    order = np.arange(len(lists.start) - 1, dtype=np.int32) if order is None else order
    size = len(lists.items) + 1
    out = Packed(np.zeros_like(lists.start), np.empty(size, np.int32), np.empty(size, np.uint16))
    _pack(lists, order, place, np.zeros(blocks_for(len(place)), np.uint16), out)
    used = out.start[-1]
    return Packed(out.start, out.block[:used].copy(), out.mask[:used].copy())


def transposed(matrix: Packed, columns: int) -> Packed:
    """Return the matrix with a line for each of its columns."""
    blocks = blocks_for(columns)
    start, masks = np.zeros(blocks * WIDTH + 1, np.int64), np.zeros((blocks, WIDTH), np.uint16)
    touched = np.zeros((2, blocks + 1), np.int32)
    _transpose(matrix, masks, touched, Packed(start, matrix.block[:0], matrix.mask[:0]))
    sizes = start[1:].copy()
    start[1:] = np.cumsum(sizes) - sizes
    out = Packed(start, np.empty(sizes.sum() + 1, np.int32), np.empty(sizes.sum() + 1, np.uint16))
    _transpose(matrix, masks, touched, out)
    return out._replace(start=start[: columns + 1])


def stacked(upper: Packed, lower: Packed) -> Packed:
    """Return the lines of ``upper``, and then those of ``lower``."""
    start = np.concatenate([upper.start, upper.start[-1] + lower.start[1:]])
    block = np.concatenate([upper.block, lower.block])
    return Packed(start, block, np.concatenate([upper.mask, lower.mask]))


@inlined
def add_line(matrix: Packed, line: int, value: float, into: NDArray[Any], first: int) -> None:
    """Add ``value`` to ``into`` wherever the line has a one, counting blocks from ``first``."""
    for i in range(np.uint64(matrix.start[line]), np.uint64(matrix.start[line + 1])):
        add_where(into, first + matrix.block[i], matrix.mask[i], value)


@in_place
def _pack(lists: IndexLists, order: Ints, place: Ints, masks: Masks, out: Packed) -> None:
    n = 0
    for line in range(len(order)):
        index = order[line]
        for i in range(np.uint64(lists.start[index]), np.uint64(lists.start[index + 1])):
            at = np.uint32(place[np.uint32(lists.items[i])])
            block = np.uint32(at // WIDTH)
            out.block[n] = block
            n += masks[block] == 0
            masks[block] |= 1 << at % WIDTH
        for j in range(out.start[line], n):
            out.mask[j], masks[out.block[j]] = masks[out.block[j]], 0
        out.start[line + 1] = n


@in_place
def _transpose(matrix: Packed, masks: Masks, touched: Ints, out: Packed) -> None:
    """Add each column's blocks to ``out`` where its line now ends; if it is empty, count them.

    ``touched`` lists the blocks of ``masks`` that are in use, and flags them.
    """
    lines, room = len(matrix.start) - 1, len(out.block)
    for first in range(0, lines, WIDTH):
        n = 0
        for line in range(first, min(first + WIDTH, lines)):
            for i in range(np.uint64(matrix.start[line]), np.uint64(matrix.start[line + 1])):
                block = touched[0, np.uint32(n)] = np.uint32(matrix.block[i])
                n += 1 - touched[1, block]
                touched[1, block] = 1
                add_where(masks, int64(block), matrix.mask[i], 1 << line - first)
        for i in range(n):
            block = np.uint32(touched[0, i])
            touched[1, block] = 0
            for lane in range(WIDTH):
                column, mask = np.uint32(block * WIDTH + lane + 1), masks[block, lane]
                if room:
                    at = np.uint64(out.start[column] if mask else room - 1)
                    out.block[at], out.mask[at] = first // WIDTH, mask
                out.start[column] += mask != 0
                masks[block, lane] = 0
