"""Find the lines of tiled and hatched floors: thin lines between like cells."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from beaconplan.ingest.images.lines.strokes import PATTERN_M, THINNEST_FILL_M, WIDEST_CAVITY_M
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Labels, Mask
from beaconplan.model.shapes import Floats

WIDEST_TILE_M = 1.3
FEWEST_CELLS = 6
"""Fewer like cells side by side may be the layers of a wall, or cupboards."""
_WIDEST_STAIR_M, _DEEPEST_TREAD_M = 3.0, 0.4
"""Stairs are left to `find_walls`, which drops their strings and handrails with them."""
_NARROWEST_PX = 3
_STRIP = 3.0
"""A cell that is this many times as long as wide is a strip of hatching, and not a tile."""


class Pattern(NamedTuple):
    """Masks of the floor patterns in a drawing."""

    lines: Mask
    area: Mask


class _Cells(NamedTuple):
    """The sides in pixels of the rectangle that is most like each cell, and how well it fits."""

    width: Floats
    length: Floats
    fill: Floats


def find_patterns(ink: Mask, pixel_m: float) -> Pattern:
    """The lines that part like cells, and the area of those cells.

    A wall through a tiled floor stays: it is thicker than a joint, or has a cavity, which is no
    tile, or cuts the tiles on both sides.
    """
    labels = ndimage.label(~ink)[0]
    cells = _measured(labels, WIDEST_TILE_M / pixel_m)
    pen = max(2, int(THINNEST_FILL_M / pixel_m))
    points, a, b = _partings(ink, labels, pen + 1)
    small = (cells.width >= _NARROWEST_PX) & (cells.width <= WIDEST_TILE_M / pixel_m)
    even = small & (cells.fill > 0.8)
    alike = even[a] & even[b] & _alike(cells, a, b)
    links = sparse.coo_array((np.ones(alike.sum()), (a[alike], b[alike])), (len(small),) * 2)
    group = sparse.csgraph.connected_components(links, directed=False)[1]
    regular = even & (np.bincount(group)[group] >= FEWEST_CELLS)
    is_tread = (cells.length > _STRIP * cells.width) & (cells.length * pixel_m < _WIDEST_STAIR_M)
    is_tread &= cells.width * pixel_m < _DEEPEST_TREAD_M
    regular &= (np.bincount(group, is_tread) < 0.8 * np.bincount(group))[group]
    if not regular.any():
        return Pattern(ink & False, ink & False)
    # One row of cells is the hatching of a wall, or the panes of a window.
    field = masks.wide(masks.bridged(regular[labels], 2 * pen + 2), PATTERN_M / pixel_m)
    regular &= np.bincount(group, masks.counts(labels, field))[group] > 0

    def is_cut(tile: Labels, other: Labels) -> Mask:
        width, length = cells.width[tile], cells.length[tile]
        is_part = (cells.width[other] > 0.3 * width) & (cells.length[other] < 1.5 * length)
        is_sliver = np.abs(cells.length[other] - (width + length) / 2) < 1.6 + (length - width) / 2
        is_two = (np.abs(cells.width[other] - width) < 2) & (cells.length[other] < 3.3 * length)
        fits = (small[other] & (is_part | is_two)) | (is_sliver & (cells.width[other] > 0))
        return regular[tile] & fits & (length < _STRIP * width)

    # The tiles that a wall cuts are alike too, but most of them lie beside whole ones.
    by_whole = np.zeros_like(regular)
    for tile, other in ((a, b), (b, a)):
        is_less = (group[tile] != group[other]) & (cells.width[other] < cells.width[tile])
        by_whole[other[is_cut(tile, other) & is_less]] = True
    regular &= (np.bincount(group, by_whole) < 0.6 * np.bincount(group))[group]
    is_joint = (regular[a] & regular[b]) | is_cut(a, b) | is_cut(b, a)
    lines = np.zeros_like(ink)
    lines.flat[points[is_joint]] = True
    regular[a[is_joint]] = regular[b[is_joint]] = True
    area = masks.grow(regular[labels], pen + 1)
    lines &= ~masks.wide(ink, pen + 1.9)
    return Pattern(lines | _loose_edges(ink & ~lines, area, pen, WIDEST_CAVITY_M / pixel_m), area)


def _measured(labels: Labels, widest: float) -> _Cells:
    """Measure cells by their second moments, which neither a turn nor a letter in them changes."""
    sizes = np.bincount(labels.ravel())
    wanted = masks.counts(labels, ~masks.grow(labels == 0, 0.7 * widest)) == 0
    wanted[0] = False
    rows, columns = np.nonzero(wanted[labels])
    own = labels[rows, columns]

    def mean(values: NDArray[Any]) -> Floats:
        return np.bincount(own, values, len(sizes)) / np.maximum(sizes, 1)

    y, x = rows - mean(rows)[own], columns - mean(columns)[own]
    yy, xx, xy = mean(y * y), mean(x * x), mean(x * y)
    middle, spread = (xx + yy) / 2 + 1 / 12, np.hypot((xx - yy) / 2, xy)
    width, length = np.sqrt(12 * (middle - spread)), np.sqrt(12 * (middle + spread))
    return _Cells(width * wanted, length, sizes / (width * length))


def _partings(ink: Mask, labels: Labels, pen: int) -> tuple[NDArray[np.intp], Labels, Labels]:
    """The flat index of each pixel of a stroke at most ``pen`` wide, and the cells on its sides."""
    points = np.flatnonzero(ink)
    padded = np.pad(labels, pen)
    stride = padded.shape[1]
    at = (points // ink.shape[1] + pen) * stride + points % ink.shape[1] + pen
    found = []
    for step in (1, stride):
        sides, inked = np.zeros((2, len(at)), np.int32), np.ones(len(at), np.int32)
        for side, sign in zip(sides, (1, -1), strict=True):
            for distance in range(1, pen + 1):
                np.copyto(side, padded.take(at + sign * step * distance), where=side == 0)
                inked += side == 0
        parts = (inked <= pen) & (sides[0] != sides[1])
        found.append((points[parts], *sides[:, parts]))
    points, first, second = map(np.concatenate, zip(*found, strict=True))
    return points, first, second


def _alike(cells: _Cells, a: Labels, b: Labels) -> Mask:
    """Whether cells are of one width, and of about one length: slanting strips differ in that."""
    same_width = np.abs(cells.width[a] - cells.width[b]) <= 1.6 + 0.04 * cells.width[a]
    return same_width & (np.abs(np.log(cells.length[a] / cells.length[b])) < np.log(1.8))


def _loose_edges(rest: Mask, area: Mask, pen: int, gap: float) -> Mask:
    """The thin outlines of patterns that are far from all else, and so are no faces of walls."""
    labels = masks.parts(masks.grow(rest, gap / 2)) * rest
    is_loose = masks.counts(labels, ~area | masks.wide(rest, pen + 1.9)) == 0
    is_loose[[0, masks.extents(labels).argmax()]] = False
    return is_loose[labels]
