"""Find the walls in the ink of an ordinary drawing.

A wall is a long filled stroke, or a pair of long lines close together, whatever is between them. A
single long line is kept too, since a glass partition is drawn so. Text, door swings and most
furniture are too short, too bent or too loose to be any of these.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from beaconplan.ingest.raster import masks
from beaconplan.ingest.raster.masks import Mask

THINNEST_FILL_M = 0.07
WIDEST_HOLLOW_M = 0.5
SHORTEST_FACE_M = 1.0
SHORTEST_LINE_M = 2.0
"""A single line must be longer than a door leaf."""
SYMBOL_M = 1.5
"""Loose marks with a shorter diagonal are letters and symbols."""
FURNITURE_M = 4.0
"""Loose outlines with a shorter diagonal are furniture."""
COLUMN_M = 0.24
PATTERN_M = 1.1
"""Close lines that fill a wider area are stairs, tiles or a hatched floor."""
COARSE_PIXEL_M = 0.1
"""From here on, a wall and a hairline look the same."""


class Walls(NamedTuple):
    """What may stand in a signal's way."""

    sure: Mask
    """Filled, hollow or hatched."""
    lines: Mask
    """Single lines."""


def find_walls(ink: Mask, pixel_m: float) -> Walls:
    """The walls of a drawing, inside the building or not."""

    def px(length_m: float, least: float = 0.0) -> float:
        return max(least, length_m / pixel_m)

    ink, columns = _without_symbols(ink, px(SYMBOL_M, 16), px(COLUMN_M, 4))
    filled = _filled(ink, px(THINNEST_FILL_M, 2.9), px(SHORTEST_FACE_M, 12), px(COLUMN_M, 4))
    thin = _without_furniture(ink, filled, px(FURNITURE_M), px(WIDEST_HOLLOW_M, 3)) & ~filled
    length = masks.straight_length(masks.thickened(thin) & ~filled)
    lines = length >= px(SHORTEST_LINE_M, 14)
    if pixel_m > COARSE_PIXEL_M:
        return Walls(masks.touching(ink, lines | filled) & masks.grow(lines | filled, 1), lines)

    faces = length >= px(SHORTEST_FACE_M, 12)
    paired = masks.bridged(faces, px(WIDEST_HOLLOW_M))
    pattern = masks.wide(paired, px(PATTERN_M))
    inner = ~masks.grow(~pattern, px(0.25))
    hollow = masks.wide(paired & ~inner, px(THINNEST_FILL_M, 3.9))
    hollow &= masks.straight_length(hollow) >= px(SHORTEST_FACE_M)
    sure = filled | columns | (hollow & ~pattern)
    # Door leaves and stair treads end within the length of a line.
    lines &= ~inner & ~sure
    whole = masks.parts(sure | lines)
    keep = (masks.extents(whole) >= px(SYMBOL_M)) | (masks.counts(whole, filled | columns) > 0)
    return Walls(sure & keep[whole], lines & keep[whole])


def _without_symbols(ink: Mask, size: float, column: float) -> tuple[Mask, Mask]:
    """The ink less its small loose marks; and those that are blocks, as columns and piers."""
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


def _without_furniture(ink: Mask, filled: Mask, size: float, wall: float) -> Mask:
    """The ink less loose outlines that hold more than a wall's width."""
    labels = masks.parts(ink)
    loose = (masks.extents(labels) < size) & (masks.counts(labels, filled) == 0)
    loose[0] = False
    bodies = masks.wide(ndimage.binary_fill_holes(loose[labels]), wall)
    covered = masks.counts(labels, masks.grow(bodies, 2)) > 0.5 * masks.counts(labels, ink)
    return ink & ~np.logical_and(loose, covered)[labels]
