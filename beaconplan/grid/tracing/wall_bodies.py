"""Count walls as the multiwall model does: on their polygons, so that pixels play no part.

Obstacles that touch or nearly touch are the layers of one wall, which costs what its worst layer
does. So a level is a set of nested *bodies*: all walls; those with a layer of at least the second
lowest loss; and so on. A line pays the step from one loss to the next for each body that it enters.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from beaconplan.grid.raster.frame import PixelFrame
from beaconplan.grid.tracing.multiwall_sweep import LONGEST_PX, Edges
from beaconplan.grid.tracing.signal import LOSS_STEP_DB
from beaconplan.model.building import Obstacle
from beaconplan.model.coverage import Longs
from beaconplan.model.shapes import Floats, Shape, areal, grown, polygons, sides, union
from beaconplan.runtime.parallel import in_parallel

CAVITY_M = 0.15
"""The widest gap between two layers that still count as one wall."""
THICKEST_WALL_M = 0.45
"""The widest gap between two leaves that count as one wall if lighter layers fill it."""
_MOST_UNTILED, _TILE_M = 1000, 40.0
_JITTER_PX = (1.3e-7, 2.9e-7)
"""A tiny shift that keeps the walls' corners off the lines through the pixels' centres."""


def nested_bodies(
    obstacles: Sequence[Obstacle], ranks: Sequence[float]
) -> list[tuple[Shape, float]]:
    """For each rank above 0 in rising order, the walls that have a layer of at least that rank."""
    tiles = [own for _, own in nested_tiles(obstacles, ranks)]
    return [(union(s for s, _ in alike), alike[0][1]) for alike in zip(*tiles, strict=True)]


def nested_tiles(
    obstacles: Sequence[Obstacle], ranks: Sequence[float]
) -> list[tuple[Floats, list[tuple[Shape, float]]]]:
    """The same in pieces, each with the bounds of the tile that it is cut to.

    The time to offset a shape grows with the square of its holes, and each room is one.
    """
    shapes, own_ranks = np.array([o.shape for o in obstacles], object), np.array(ranks)
    steps = sorted(set(ranks) - {0})
    if len(shapes) <= _MOST_UNTILED:
        return [(np.full(4, np.inf), _nested(shapes, own_ranks, steps))]
    # The odd offset keeps the tiles' edges off the walls' faces.
    corners = np.floor((shapely.bounds(shapes) + np.array([-1, -1, 1, 1]) - 0.31417) / _TILE_M)
    corners = np.unique(corners[~np.isnan(corners[:, 0])].astype(int), axis=0).tolist()
    squares = {(i, j) for w, s, e, n in corners for i in range(w, e + 1) for j in range(s, n + 1)}
    tree = shapely.STRtree(shapes)

    def cut(square: tuple[int, int]) -> tuple[Floats, list[tuple[Shape, float]]]:
        bounds = (np.tile(square, 2) + np.array([0, 0, 1, 1])) * _TILE_M + 0.31417
        tile = shapely.box(*bounds)
        near = np.sort(tree.query(grown(tile, 4 * THICKEST_WALL_M)))
        found = _nested(shapes[near], own_ranks[near], steps)
        return bounds, [(areal(shape.intersection(tile)), rank) for shape, rank in found]

    return in_parallel(cut, sorted(squares))


def _nested(shapes: Any, ranks: Any, steps: Sequence[float]) -> list[tuple[Shape, float]]:
    found: list[tuple[Shape, float]] = []
    for rank in steps:
        own = union(shapes[ranks >= rank])
        if found:
            between = areal(_closed(own, THICKEST_WALL_M).intersection(found[-1][0]))
            own = union([own, grown(grown(between, -1e-3), 1e-3)])
        found.append((_closed(own, 4e-3 if found else CAVITY_M), rank))
    return found


def _closed(shape: Shape, gap_m: float) -> Shape:
    # The last sliver is left on, so that a pane thinner than the rounding cannot vanish.
    return grown(grown(shape, gap_m / 2), 1e-5 - gap_m / 2).simplify(1e-6)


def graded_bodies(
    obstacles: Sequence[Obstacle], loss_db: Mapping[str, float]
) -> list[tuple[Shape, int]]:
    """A level's nested wall bodies, each with what entering it adds to a link's grade."""
    steps = [math.ceil(loss_db[o.material] / LOSS_STEP_DB - 1e-6) for o in obstacles]
    found = nested_bodies(obstacles, steps)
    below = [0.0, *(rank for _, rank in found)]
    return [(shape, int(rank - less)) for (shape, rank), less in zip(found, below, strict=False)]


def as_edges(levels: Sequence[Sequence[tuple[Shape, int]]], frame: PixelFrame) -> Edges:
    """The bodies' outlines, cut where they cross the lines through the rows' centres."""
    tables, strips = [np.zeros((0, 5))], [np.zeros(0, np.int64)]
    for index, level in enumerate(levels):
        for shape, grade in level:
            on_grid = shapely.transform(shape, lambda xy: frame.to_pixels(xy) - 0.5 + _JITTER_PX)
            on_grid = areal(
                on_grid.intersection(shapely.box(-9.1, -9.1, frame.columns + 9.1, frame.rows + 9.1))
            )
            # The sweep needs the inside on the left of each side.
            ends = sides(polygons(shapely.orient_polygons(on_grid.segmentize(LONGEST_PX))))
            strip, pieces = _cut(ends[:, 0], ends[:, 1])
            inside = (strip >= 0) & (strip < frame.rows)
            tables.append(np.column_stack([pieces, np.full(len(strip), grade)])[inside])
            strips.append(strip[inside] + index * frame.rows)
    table, strip = np.concatenate(tables), np.concatenate(strips)
    order = np.lexsort((np.minimum(table[:, 0], table[:, 2]), strip))
    start = np.searchsorted(strip[order], np.arange(len(levels) * frame.rows + 1))
    return Edges(start.astype(np.int64), table[order], frame.rows, frame.columns)


def _cut(first: Floats, last: Floats) -> tuple[Longs, Floats]:
    """Cut sides into pieces, one for each strip between two rows' centres that they cross.

    Returns the strip of each piece, and its two ends with y counted from the strip's lower line.
    """
    low = np.floor(np.minimum(first[:, 1], last[:, 1])).astype(np.int64)
    count = np.floor(np.maximum(first[:, 1], last[:, 1])).astype(np.int64) - low + 1
    side = np.repeat(np.arange(len(low)), count)
    strip = low[side] + np.arange(len(side)) - np.repeat(np.cumsum(count) - count, count)
    first, last, ends = first[side], last[side], []
    rise = np.where(first[:, 1] == last[:, 1], 1, last[:, 1] - first[:, 1])
    for end in (first, last):
        y = np.clip(end[:, 1], strip, strip + 1)
        x = first[:, 0] + (y - first[:, 1]) / rise * (last[:, 0] - first[:, 0])
        ends += [np.where(y == end[:, 1], end[:, 0], x), y - strip]
    return strip, np.column_stack(ends)


def walls_crossed(
    obstacles: Sequence[Obstacle], classes: Sequence[str], first: Floats, last: Floats
) -> Longs:
    """Count the walls that each line crosses, by class. ``classes`` is in rising order of loss."""
    entered = np.zeros((len(first), len(classes) + 1), np.int64)
    lines = shapely.linestrings(np.stack([first, last], axis=1))
    ranks = [classes.index(o.material) + 1 if o.material in classes else 0 for o in obstacles]
    for shape, rank in reversed(nested_bodies(obstacles, ranks)):
        faces = shapely.linestrings(sides(polygons(shape)))
        crossings = np.bincount(
            shapely.STRtree(faces).query(lines, "crosses")[0], minlength=len(lines)
        )
        # A line that starts in a wall, as from a beacon screwed to it, has not crossed that one.
        in_wall = sum(shapely.contains_xy(shape, *end.T) for end in (first, last))
        entered[:, : int(rank)] = np.maximum((crossings - in_wall + 1) // 2, 0)[:, None]
    return np.maximum(entered[:, :-1] - entered[:, 1:], 0)
