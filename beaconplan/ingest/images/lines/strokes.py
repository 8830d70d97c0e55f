"""Find the walls in the ink of an ordinary drawing.

A wall is a long filled stroke, or a pair of long lines close together, whatever is between them. A
single long line is kept too, since a glass partition is drawn so. Text, door swings and most
furniture are too short, too bent or too loose to be any of these.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask

THINNEST_FILL_M = 0.07
WIDEST_HOLLOW_M = 0.5
WIDEST_CAVITY_M = 0.8
SHORTEST_FACE_M = 1.0
SHORTEST_LINE_M = 2.0
"""The shortest single line that counts as a wall. It must be longer than a door leaf."""
SYMBOL_M = 1.5
"""Loose marks with a shorter diagonal are letters and symbols."""
FURNITURE_M = 4.0
"""Loose outlines with a shorter diagonal are furniture."""
COLUMN_M = 0.24
MASS_M = 1.6
PATTERN_M = 1.1
"""Close lines that fill a wider area are stairs, tiles or a hatched floor."""
_LETTERS = 4
COARSE_PIXEL_M = 0.1
"""The pixel size above which a wall and a hairline look the same."""


class Walls(NamedTuple):
    """Masks of what in a drawing may stand in a signal's way."""

    sure: Mask
    """The walls that are drawn filled, hollow or hatched."""
    lines: Mask
    """The long single lines, which may be glass partitions."""


def find_walls(ink: Mask, pixel_m: float) -> Walls:
    """The walls of a drawing, inside the building or not."""

    def px(length_m: float, least: float = 0.0) -> float:
        return max(least, length_m / pixel_m)

    ink, columns = _without_symbols(ink, px(SYMBOL_M, 16), px(COLUMN_M, 4))
    ink = _without_furniture(ink, px)
    filled = _filled(ink, px(THINNEST_FILL_M, 2.9), px(SHORTEST_FACE_M, 12), px(COLUMN_M, 4))
    # Ink that is wider than any wall is a dark or textured floor, of which the edge is kept.
    mass = ~masks.grow(~masks.wide(masks.bridged(filled, px(0.1)), px(MASS_M, 12)), px(0.25, 2))
    areas = masks.parts(mass)
    mass = (masks.counts(areas, mass) > px(MASS_M) ** 2)[areas]
    filled &= ~mass
    thin = ink & ~filled & ~mass
    length = masks.straight_length(masks.thickened(thin) & ~filled)
    lines = length >= px(SHORTEST_LINE_M, 14)
    if pixel_m > COARSE_PIXEL_M:
        return Walls(masks.touching(ink, lines | filled) & masks.grow(lines | filled, 1), lines)

    faces = length >= px(SHORTEST_FACE_M, 12)
    paired = _paired(faces, px(WIDEST_HOLLOW_M))
    pattern = masks.wide(paired, px(PATTERN_M))
    inner = ~masks.grow(~pattern, px(0.25))
    hollow = masks.wide(paired & ~inner, px(THINNEST_FILL_M, 3.9))
    hollow &= masks.straight_length(hollow) >= px(SHORTEST_FACE_M)
    hollow |= _cavities(faces | filled, px(WIDEST_CAVITY_M), px(SHORTEST_LINE_M)) & ~pattern
    sure = masks.bridged(filled | columns | (hollow & ~pattern), 3)
    # Door leaves and stair treads end within the length of a line.
    lines &= ~inner & ~sure
    whole = masks.parts(sure | lines)
    keep = (masks.extents(whole) >= px(SYMBOL_M)) | (masks.counts(whole, filled | columns) > 0)
    return Walls(sure & keep[whole], lines & keep[whole])


def _paired(faces: Mask, gap: float) -> Mask:
    """The faces and the narrow gaps between them, but not the inner corners that a disc misses."""
    paired = masks.bridged(faces, gap)
    labels = ndimage.label(paired & ~faces)[0]
    is_corner = (masks.extents(labels) < gap) & (masks.counts(labels, masks.grow(~paired, 1)) > 0)
    return paired & ~is_corner[labels]


def _cavities(faces: Mask, width: float, length: float) -> Mask:
    """Long, narrow spaces with no way in, and their faces: the insides of thick hollow walls."""
    labels = ndimage.label(~faces)[0]
    is_narrow = masks.counts(labels, ~masks.grow(faces, width / 2)) == 0
    is_narrow[np.r_[labels[[0, -1]].ravel(), labels[:, [0, -1]].ravel()]] = False
    cavities = (is_narrow & (masks.extents(labels) >= length))[labels]
    return cavities | (masks.grow(cavities, 3) & faces)


def _without_symbols(ink: Mask, size: float, column: float) -> tuple[Mask, Mask]:
    """Two masks: the ink less its small loose marks, and those that are blocks (columns, piers)."""
    labels = masks.parts(ink)
    small = masks.extents(labels) < size
    small[0] = False
    is_block = masks.counts(labels, masks.wide(ink, column)) > 0.7 * masks.counts(labels, ink)
    return ink & ~small[labels], (small & is_block)[labels]


def _filled(ink: Mask, width: float, length: float, column: float) -> Mask:
    """Strokes that are thick, and either long or a block."""
    labels = masks.parts(thick := masks.wide(ink, width))
    is_block = masks.counts(labels, masks.wide(thick, column)) > 0.5 * masks.counts(labels, thick)
    return ((masks.extents(labels) >= length) | is_block)[labels]


def _without_furniture(ink: Mask, px: Callable[..., float]) -> Mask:
    """The ink less loose things that are neither a wall, nor a pier, nor a small room."""
    labels = masks.parts(ink)
    kept = ink.copy()
    extents, margin = masks.extents(labels), round(px(WIDEST_HOLLOW_M)) + 2
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        own = labels[box] == number
        if extents[number] < px(FURNITURE_M) and _is_furniture(np.pad(own, margin), px):
            kept[box] &= ~own
    return kept


def _is_furniture(ink: Mask, px: Callable[..., float]) -> bool:
    body = ndimage.binary_fill_holes(ink)
    rim = body & masks.grow(~body, 1)
    bulk = masks.grow(masks.wide(body, px(WIDEST_HOLLOW_M, 3)), 2) & body
    is_block = masks.wide(ink, px(COLUMN_M * 2)).sum() > 0.95 * body.sum()
    if is_block or bulk.sum() < 0.5 * body.sum():
        # A word whose letters run together is as thin as a wall, but ragged.
        notches = masks.parts(masks.bridged(body, px(WIDEST_HOLLOW_M)) & ~body)
        return not is_block and notches.max() >= _LETTERS and (notches > 0).sum() > 0.1 * body.sum()
    band = masks.wide(masks.bridged(ink, px(0.3)), px(THINNEST_FILL_M, 3.9))
    is_walled = (rim & masks.grow(band, 1)).sum() > 0.85 * rim.sum()
    return not (is_walled and masks.wide(body & ~band, px(0.8)).sum() > 0.3 * body.sum())
