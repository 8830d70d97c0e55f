"""Tell a building from what is drawn beside it on a sheet: title block, tables and headings."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from beaconplan.ingest.images.lines.frame import FEWEST_LETTERS, Frame, letters, strips
from beaconplan.ingest.images.lines.outline import DOORWAY_M, WIDEST_GAP_M, shut
from beaconplan.ingest.images.lines.strokes import Walls
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask
from beaconplan.model.shapes import Floats

LIGHTER = 0.6
"""Strokes are lighter than the building's if they have at most this share of its thickness."""
SMALLEST_TABLE_M2 = 1.0


class Legends(NamedTuple):
    """What is beside the building."""

    mask: Mask
    enclosed_m2: float


class _Coarse(NamedTuple):
    """A drawing in cells of about 10 cm, with a margin."""

    cell_m: float
    drawn: Mask
    letters: Mask
    """One cell for each letter."""
    weight: Floats
    """The share of the half metre around each cell that strokes cover."""
    by_frame: Mask
    strips: list[Mask]


def find_legends(ink: Mask, walls: Walls, frame: Frame | None, pixel_m: float) -> Legends:
    """The strokes outside the building that hang on the frame, or are light and come with text."""
    step = max(1, round(0.1 / pixel_m))
    cell_m, drawn = step * pixel_m, walls.sure | walls.lines
    margin = round(WIDEST_GAP_M / 2 / cell_m) + 2

    def coarse(mask: Mask) -> Mask:
        return np.pad(masks.shrunk(mask, step), margin)

    within = coarse(frame.within) if frame else None
    cells = coarse(drawn)
    sheet = _Coarse(
        cell_m,
        cells,
        coarse(letters(ink, pixel_m)),
        ndimage.uniform_filter(np.pad(masks.blocks(drawn, step).mean(axis=(1, 3)), margin), 5),
        cells & False if within is None else masks.grow(~within, 0.5 / cell_m),
        [] if within is None else list(strips(within)),
    )
    # A dimension line may join a title block to the building.
    found = _set_apart(sheet._replace(drawn=coarse(walls.sure)), 0.0, tables_only=True)
    found |= _set_apart(sheet._replace(drawn=cells & ~found), 0.0, tables_only=True)
    found |= _set_apart(sheet._replace(drawn=cells & ~found), DOORWAY_M, tables_only=False)
    if found.any():
        labels, building = masks.parts(found), shut(cells & ~found, WIDEST_GAP_M / cell_m)
        found &= (masks.counts(labels, building) < 0.5 * masks.counts(labels, found))[labels]
    mask = masks.enlarged(found[margin:-margin, margin:-margin], step, ink.shape)
    return Legends(mask, float((ndimage.binary_fill_holes(found) & ~found).sum() * cell_m**2))


def _set_apart(sheet: _Coarse, gap_m: float, *, tables_only: bool) -> Mask:
    """The legends among the groups of strokes that are more than ``gap_m`` from each other."""
    labels = masks.parts(masks.grow(sheet.drawn, gap_m / 2 / sheet.cell_m))
    if labels.max() < 2:
        return sheet.drawn & False
    size = masks.counts(labels, sheet.drawn)
    own_labels, own_weights = labels[sheet.drawn], sheet.weight[sheet.drawn]
    hangs = np.zeros(len(size), bool)
    for strip in sheet.strips:
        hangs |= masks.counts(labels, sheet.drawn & strip) > 0.9 * size
    hangs &= masks.counts(labels, sheet.drawn & sheet.by_frame) > 0
    main = (np.bincount(own_labels, own_weights, len(size)) * ~hangs).argmax()
    weight = ndimage.median(own_weights, own_labels, np.arange(len(size)))
    is_legend = hangs.copy()
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if weight[number] < LIGHTER * weight[main] and not hangs[number]:
            own = labels[box] == number
            body = ndimage.binary_fill_holes(own)
            count = (sheet.letters[box] & body).sum()
            is_closed = (body & ~own).sum() * sheet.cell_m**2 > SMALLEST_TABLE_M2
            is_table = is_closed and count >= 3 * FEWEST_LETTERS and body.mean() > 0.8
            is_heading = not (tables_only or is_closed) and count >= FEWEST_LETTERS
            is_legend[number] = is_table or is_heading
    return is_legend[labels] & sheet.drawn
