"""Take out the lines that a slip or damage has drawn far beyond a plan."""

import logging
import math
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.sheets.page import Marks, Page, extents, lengths, segments
from beaconplan.model.shapes import Floats

log = logging.getLogger(__name__)
LONGEST_LINE_M = 2000.0
"""No straight line of a building is longer."""
_FARTHEST_M = 1e8
"""Beyond this, no arithmetic holds."""


def without_lines_to_origin(marks: Marks) -> Marks:
    """The marks without their lines to 0,0, if all the rest lies far from there.

    A CAD program puts a point there when it has none, which shows in a plan at map coordinates.
    """
    xy = shapely.get_coordinates(marks.shapes)
    is_origin = ~xy.any(axis=1)
    if is_origin.all() or not is_origin.any():
        return marks
    low, high = xy[~is_origin].min(axis=0), xy[~is_origin].max(axis=0)
    if math.hypot(*np.clip(0, low, high)) <= math.dist(low, high):
        return marks
    pieces, owners = segments(marks.shapes)
    return _without(marks, pieces, owners, np.abs(pieces).sum(axis=2).min(axis=1) == 0)


def in_reach(page: Page) -> Page:
    """A page in metres, without the lines that are too long or too far out for a building."""
    farthest_m = np.abs(shapely.bounds(page.marks.shapes)).max(axis=1, initial=0)
    marks = page.marks[farthest_m < _FARTHEST_M]
    if (extents(marks.shapes) > LONGEST_LINE_M).any():
        pieces, owners = segments(marks.shapes)
        marks = _without(marks, pieces, owners, lengths(pieces) > LONGEST_LINE_M)
    return replace(page, marks=marks)


def _without(
    marks: Marks, pieces: Floats, owners: NDArray[np.intp], is_stray: NDArray[np.bool_]
) -> Marks:
    """The marks without some of their straight pieces. What is left of an outline is lines."""
    log.info("%d stray lines were left out", is_stray.sum())
    is_hit = np.isin(np.arange(len(marks)), owners[is_stray])
    is_rest = is_hit[owners] & ~is_stray
    if not is_rest.any():
        return marks[~is_hit]
    sources, groups = np.unique(owners[is_rest], return_inverse=True)
    rests = shapely.multilinestrings(shapely.linestrings(pieces[is_rest]), indices=groups)
    lines, whole = shapely.get_parts(shapely.line_merge(rests), return_index=True)
    return Marks.joined([marks[~is_hit], replace(marks[sources[whole]], shapes=lines)])
