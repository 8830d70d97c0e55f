"""Tell inside from outside, although doorways and windows break the outline."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Labels, Mask

DOORWAY_M = 2.2
"""The widest gap in the outline that is shut without question."""
WIDEST_GAP_M = 9.0
WALLED_SHARE = 0.66
"""An area behind a wider gap or a thin line is inside if walls run around this much of it."""
HALL_M = 4.0
"""An area that thin lines close is inside if it is this deep, unlike a dimension line's strip."""
SMALLEST_BUILDING_M2 = 6.0
_OVERSHOOT_M = 0.7
_PEN_M = 0.095
"""The least width of a heavy stroke. A thinner one may be a bold or blurred dimension line."""


class Inside(NamedTuple):
    """The area of the building, walls included, and what was uncertain in finding it."""

    mask: Mask
    doubtful_m2: float
    """The area that counts as inside although walls alone do not close it."""
    dropped_m2: float
    """The area of closed shapes that were left out as a legend or a title block."""
    framed: bool
    """Whether a ring around the building was taken for the sheet's frame or the site's boundary."""


def find_inside(
    walls: Mask,
    lines: Mask,
    pixel_m: float,
    *,
    unframed: bool = False,
    dimensions: Mask | None = None,
) -> Inside:
    """Find the building's inside: what the walls enclose, and what they nearly enclose.

    A thin ring around a building is left out, unless the drawing is known to be ``unframed``.
    ``dimensions`` are lines that were taken out, and show which others are their extension lines.
    """
    step = max(1, round(0.1 / pixel_m))
    cell_m = step * pixel_m
    margin = round(WIDEST_GAP_M / cell_m) + 2
    frame = masks.shrunk(walls, step) & False
    # Then without the lines, since a dimension line may join it to the building.
    for drawn in () if unframed else (walls | lines, walls):
        frame = frame if frame.any() else _sheet_frame(drawn, step, cell_m)
    heavy = ndimage.binary_opening(walls, np.ones((math.ceil(_PEN_M / pixel_m),) * 2, bool))
    light = lines | (walls & ~heavy)
    whole = light if dimensions is None else light | masks.grow(dimensions, 2)
    light &= _without_dimensions(whole, pixel_m)
    sure, thin = (np.pad(masks.shrunk(m, step) & ~frame, margin) for m in (heavy, light))
    core = shut(sure, DOORWAY_M / cell_m)
    if core.sum() < 2 * sure.sum() or core.sum() * cell_m**2 < SMALLEST_BUILDING_M2:
        sure = sure | thin  # Drawn in single lines.
        core = shut(sure, DOORWAY_M / cell_m)
    inside = core.copy()
    inside |= _walled(_added(shut(sure, WIDEST_GAP_M / cell_m), inside, cell_m), inside)
    lined = shut(sure | thin, DOORWAY_M / cell_m)
    behind_lines = _added(lined, inside, cell_m)
    halls, has_site = _halls(behind_lines, inside, cell_m)
    inside |= halls | _walled(behind_lines, inside)
    # A glass front with a row of doors has both thin lines and a wide gap.
    laxest = shut(sure | thin, WIDEST_GAP_M / cell_m) & (~lined | thin)
    inside |= _walled(_added(laxest, inside, cell_m), inside | thin)
    labels = masks.parts(inside)
    free_m2 = masks.counts(labels, masks.wide(inside & ~sure, 0.6 / cell_m)) * cell_m**2
    is_kept = free_m2 >= min(free_m2.max(), max(SMALLEST_BUILDING_M2, 0.02 * free_m2.max()), 50)
    inside &= (is_kept & (free_m2 > 0))[labels]
    return Inside(
        masks.enlarged(inside[margin:-margin, margin:-margin], step, walls.shape),
        float((inside & ~core).sum() * cell_m**2),
        float(free_m2[~is_kept & (free_m2 >= SMALLEST_BUILDING_M2)].sum()),
        bool(frame.any()) or has_site,
    )


def shut(barrier: Mask, gap: float) -> Mask:
    """All that a disc of this diameter cannot touch from the border."""
    labels = ndimage.label(~masks.grow(barrier, gap / 2))[0]
    return ~masks.grow(labels == labels[0, 0], gap / 2) | barrier


def _without_dimensions(lines: Mask, pixel_m: float) -> Mask:
    """The lines less those that end by overshooting each other, as walls never do."""
    skeleton = skeletonize(lines)
    plain, ends = masks.plain_and_ends(skeleton)
    runs, junctions = masks.parts(plain), masks.parts(masks.grow(skeleton & ~plain, 1.5))
    length_m = masks.extents(runs) * pixel_m
    is_stub = (masks.counts(runs, ends) > 0) & (length_m > 0.1) & (length_m < _OVERSHOOT_M)
    meeting = (runs > 0) & (junctions > 0)
    junction, run = np.unique([junctions[meeting], runs[meeting]], axis=1)
    is_crossing = np.bincount(junction, is_stub[run]) >= 2
    return lines & ~masks.grow(np.isin(runs, run[is_crossing[junction]]), 4)


class _Added(NamedTuple):
    """The areas that a laxer closing of the outline adds to the inside."""

    labels: Labels
    rim: Mask
    closed: Mask
    """All that the laxer closing encloses."""


def _added(closed: Mask, core: Mask, cell_m: float) -> _Added:
    """Number the areas that ``closed`` has beyond ``core``, but for narrow strips."""
    added = masks.wide(closed & ~core, max(3.0, 0.8 / cell_m))
    return _Added(masks.parts(added), added & masks.grow(~added, 1), closed)


def _walled(areas: _Added, walls: Mask) -> Mask:
    """The added areas that have walls around most of them."""
    labels, rim, closed = areas
    walled = masks.counts(labels, rim & masks.grow(walls, 2.5))
    is_room = walled >= WALLED_SHARE * np.maximum(masks.counts(labels, rim), 1)
    return masks.grow(is_room[labels], 3) & closed


def _halls(areas: _Added, core: Mask, cell_m: float) -> tuple[Mask, bool]:
    """The added areas that are deep, and whether one was left out as the building's site."""
    labels, rim, closed = areas
    added = labels > 0
    is_deep = masks.counts(labels, masks.depth(added) * cell_m >= HALL_M / 2) > 0
    # A site's boundary runs all around the building; a glass front around a small core.
    around = ndimage.binary_fill_holes(added) & core
    walled = masks.counts(labels, rim & masks.grow(core, 2.5))
    is_site = masks.counts(labels, masks.grow(around, 2.5)) > 0.9 * walled
    is_site &= around.sum() > 0.3 * masks.counts(labels, added)
    return masks.grow((is_deep & ~is_site)[labels], 3) & closed, bool(is_site.any())


def _sheet_frame(drawn: Mask, step: int, cell_m: float) -> Mask:
    """The border of the sheet, with its title block: a thin ring around a whole building."""
    coarse = masks.shrunk(drawn, step)
    labels = masks.parts(coarse)
    ring = labels == masks.extents(labels).argmax()
    held, margin = ndimage.binary_fill_holes(ring), round(DOORWAY_M / cell_m) + 2
    if not coarse.any() or held.mean() < 0.6:
        return np.zeros_like(coarse)
    rest = shut(np.pad(coarse & held & ~ring, margin), DOORWAY_M / cell_m)
    own = masks.enlarged(ring, step, drawn.shape)
    deep = masks.depth(drawn)
    is_frame = (
        rest.sum() > 0.08 * held.sum() and deep[drawn & own].mean() < deep[drawn & ~own].mean()
    )
    is_frame = is_frame and (rest.sum() > 0.3 * held.sum() or _hugs_border(ring))
    return ring & is_frame


def _hugs_border(ring: Mask) -> bool:
    """Whether the ring is a rectangle that runs along the edges of the image."""
    rows, columns = (np.flatnonzero(ring.mean(axis=axis) > 0.85) for axis in (1, 0))
    ends = zip((rows, columns), ring.shape, strict=True)
    return all(len(found) > 1 and np.ptp(found) > 0.85 * size for found, size in ends)
