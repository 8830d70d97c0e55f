"""Draw the lines of a CAD drawing for the network: black hairlines, and grey for narrow fills."""

from collections.abc import Sequence

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage

from beaconplan.ingest.drawings.backdrop import write
from beaconplan.ingest.drawings.bodies import is_wide_fill
from beaconplan.ingest.sheets.page import DASHED, Box, Marks, Text, lengths, segments
from beaconplan.ingest.sheets.pictures import Picture, Rgb, Window
from beaconplan.model.shapes import Floats, polygons

_FILL_GREY = 128
_DASH_M = 0.5
_CLUSTER_M = 25.0
"""Lines with less than this between them are looked at together."""
_LEAST_LINES_M = 10.0
_CHUNK = 2_000_000
_LARGEST_FINER = 16e6
"""Up to this many pixels, a picture is drawn twice as fine and shrunk, which softens its lines."""


def plot(marks: Marks, texts: Sequence[Text]) -> Picture:
    """The picture of some marks and texts, which are in metres."""
    pieces, owner = segments(marks.shapes)
    is_dashed = marks.pattern[owner] == DASHED
    fills = marks.shapes[marks.is_fill]
    narrow = shapely.STRtree(
        [part for fill in fills[~is_wide_fill(fills)] for part in polygons(fill)]
    )

    def draw(window: Window) -> Rgb:
        times = 2 if 4 * window.columns * window.rows <= _LARGEST_FINER else 1
        fine = window.finer(times)
        grey = np.full((fine.rows, fine.columns), 255, np.uint8)
        grey[fine.mask_of(narrow.geometries[narrow.query(shapely.box(*fine.box))])] = _FILL_GREY
        _draw_lines(grey, fine.in_pixels(pieces), is_dashed, _DASH_M / fine.pixel_m)
        write(
            image := Image.fromarray(grey).copy(), texts, (fine.west, fine.north), 1 / fine.pixel_m
        )
        return np.asarray(image.reduce(times).convert("RGB"))

    return Picture(draw, _clusters(pieces))


def _draw_lines(grey: Rgb, pieces: Floats, is_dashed: np.ndarray, dash_px: float) -> None:
    size = np.array(grey.shape[::-1])
    meets = (pieces.max(axis=1) >= 0).all(axis=1) & (pieces.min(axis=1) < size).all(axis=1)
    pieces, is_dashed = pieces[meets].astype(np.float32), is_dashed[meets]
    counts = np.abs(pieces[:, 1] - pieces[:, 0]).max(axis=1).astype(np.int64) + 2
    steps = (pieces[:, 1] - pieces[:, 0]) / (counts - 1).astype(np.float32)[:, None]
    for chunk in np.split(
        np.arange(len(counts)), np.flatnonzero(np.diff(np.cumsum(counts) // _CHUNK)) + 1
    ):
        own = counts[chunk]
        along = (np.arange(own.sum()) - np.repeat(np.cumsum(own) - own, own)).astype(np.float32)
        x, y = (
            np.repeat(pieces[chunk, 0, n], own) + along * np.repeat(steps[chunk, n], own)
            for n in (0, 1)
        )
        is_ink = (x >= 0) & (x < size[0]) & (y >= 0) & (y < size[1])
        if is_dashed[chunk].any():
            is_ink &= ~np.repeat(is_dashed[chunk], own) | (along % dash_px < 0.65 * dash_px)
        grey[y[is_ink].astype(np.int32), x[is_ink].astype(np.int32)] = 0


def _clusters(pieces: Floats) -> list[Box]:
    """The boxes around the groups of lines that lie apart, the one with the most lines first."""
    if not len(pieces):
        return []
    size, middles = lengths(pieces), pieces.mean(axis=1)
    # Empty rows and columns are squeezed out, since strays may lie kilometres away.
    cells = []
    for values in np.floor(middles / _CLUSTER_M).T:
        distinct, index = np.unique(values, return_inverse=True)
        cells.append(np.r_[0, np.cumsum(np.minimum(np.diff(distinct), 2))].astype(int)[index])
    step = max(cell.max() for cell in cells) // 2000 + 1
    column, row = (cell // step for cell in cells)
    occupied = np.zeros((column.max() + 1, row.max() + 1), bool)
    occupied[column, row] = True
    group = ndimage.label(occupied, np.ones((3, 3)))[0][column, row]
    counts, boxes = np.bincount(group), []
    for number in np.argsort(-counts)[:200]:
        own = group == number
        if own.sum() > 2 and size[own].sum() > _LEAST_LINES_M:
            ends = pieces[own].reshape(-1, 2)
            # A long stray line must not stretch the box.
            low = np.maximum(ends.min(axis=0), middles[own].min(axis=0) - 2 * _CLUSTER_M)
            high = np.minimum(ends.max(axis=0), middles[own].max(axis=0) + 2 * _CLUSTER_M)
            boxes.append((float(low[0]), float(low[1]), float(high[0]), float(high[1])))
    return boxes
