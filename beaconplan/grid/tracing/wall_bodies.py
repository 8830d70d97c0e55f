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
"""More obstacles are cut into tiles: offsetting a shape takes time as the square of its holes."""
_TILE_SHIFT_M = 0.31417
"""An odd offset, which keeps the tiles' edges off the walls' faces."""
_SLIVER_M, _CRACK_M = 1e-3, 4e-3
"""Rounding leaves slivers between the leaves of a wall and cracks in them, which are removed."""
_MARGIN_PX = 9.1
"""Outlines are cut off this far outside the grid, where no link runs."""
_JITTER_PX = (1.3e-7, 2.9e-7)
"""A tiny shift that keeps the walls' corners off the lines through the pixels' centres."""

WallBodies = list[tuple[Shape, float]]
"""Pairs of the walls that have a layer of at least some rank, and that rank. Ranks rise."""
_LINES_AT_ONCE = 64


def nested_bodies(obstacles: Sequence[Obstacle], ranks: Sequence[float]) -> WallBodies:
    """Join a level's obstacles into bodies. ``ranks`` orders the obstacles by their loss."""
    tiles = [bodies for _, bodies in nested_tiles(obstacles, ranks)]
    return [(union(s for s, _ in alike), alike[0][1]) for alike in zip(*tiles, strict=True)]


def nested_tiles(
    obstacles: Sequence[Obstacle], ranks: Sequence[float]
) -> list[tuple[Floats, WallBodies]]:
    """Return the bounds of each tile, and the `nested_bodies` cut to it. A lone tile is endless."""
    shapes, rank_of = np.array([o.shape for o in obstacles], object), np.array(ranks)
    steps = sorted(set(ranks) - {0})
    if len(shapes) <= _MOST_UNTILED:
        return [(np.full(4, np.inf), _nested(shapes, rank_of, steps))]
    widened = shapely.bounds(shapes) + np.array([-1, -1, 1, 1])
    corners = np.floor((widened - _TILE_SHIFT_M) / _TILE_M)
    corners = np.unique(corners[~np.isnan(corners[:, 0])].astype(int), axis=0).tolist()
    squares = {(i, j) for w, s, e, n in corners for i in range(w, e + 1) for j in range(s, n + 1)}
    tree = shapely.STRtree(shapes)

    def cut(square: tuple[int, int]) -> tuple[Floats, WallBodies]:
        bounds = (np.tile(square, 2) + np.array([0, 0, 1, 1])) * _TILE_M + _TILE_SHIFT_M
        tile = shapely.box(*bounds)
        near = np.sort(tree.query(grown(tile, 4 * THICKEST_WALL_M)))
        bodies = _nested(shapes[near], rank_of[near], steps)
        return bounds, [(areal(shape.intersection(tile)), rank) for shape, rank in bodies]

    return in_parallel(cut, sorted(squares))


def _nested(shapes: Any, ranks: Any, steps: Sequence[float]) -> WallBodies:
    bodies: WallBodies = []
    for rank in steps:
        walls = union(shapes[ranks >= rank])
        if bodies:
            between = areal(_closed(walls, THICKEST_WALL_M).intersection(bodies[-1][0]))
            walls = union([walls, grown(grown(between, -_SLIVER_M), _SLIVER_M)])
        bodies.append((_closed(walls, _CRACK_M if bodies else CAVITY_M), rank))
    return bodies


def _closed(shape: Shape, gap_m: float) -> Shape:
    """Fill the gaps in a shape that are narrower than ``gap_m``."""
    # The last sliver is left on, so that a pane thinner than the rounding cannot vanish.
    return grown(grown(shape, gap_m / 2), 1e-5 - gap_m / 2).simplify(1e-6)


def graded_bodies(obstacles: Sequence[Obstacle], loss_db: Mapping[str, float]) -> WallBodies:
    """Return a level's bodies, each with what entering it adds to a grade, in place of its rank."""
    steps = [math.ceil(loss_db[o.material] / LOSS_STEP_DB - 1e-6) for o in obstacles]
    bodies = nested_bodies(obstacles, steps)
    below = [0.0, *(rank for _, rank in bodies)]
    return [(shape, int(rank - less)) for (shape, rank), less in zip(bodies, below, strict=False)]


def as_edges(levels: Sequence[WallBodies], frame: PixelFrame) -> Edges:
    """Turn each level's `graded_bodies` into the `Edges` that the multiwall sweep reads."""
    tables, strips = [np.zeros((0, 5))], [np.zeros(0, np.int64)]
    extent = shapely.box(-_MARGIN_PX, -_MARGIN_PX, *np.add((frame.columns, frame.rows), _MARGIN_PX))
    for index, level in enumerate(levels):
        for shape, grade in level:
            on_grid = shapely.transform(shape, lambda xy: frame.to_pixels(xy) - 0.5 + _JITTER_PX)
            on_grid = areal(on_grid.intersection(extent))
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
    ranks = [classes.index(o.material) + 1 if o.material in classes else 0 for o in obstacles]
    for shape, rank in reversed(nested_bodies(obstacles, ranks)):
        crossings = _crossings(sides(polygons(shape)), first, last)
        shapely.prepare(shape)
        # A line that starts in a wall, as from a beacon screwed to it, has not crossed that one.
        in_wall = sum(shapely.contains_xy(shape, *end.T) for end in (first, last))
        entered[:, : int(rank)] = np.maximum((crossings - in_wall + 1) // 2, 0)[:, None]
    return np.maximum(entered[:, :-1] - entered[:, 1:], 0)


def _crossings(faces: Floats, first: Floats, last: Floats) -> Longs:
    """How many of the faces each line crosses. Lines that start together are tried together."""
    counts, order = np.zeros(len(first), np.int64), np.lexsort(first.T)
    low, high = faces.min(axis=1), faces.max(axis=1)
    for some in np.split(order, range(_LINES_AT_ONCE, len(order), _LINES_AT_ONCE)):
        both = np.r_[first[some], last[some]]
        corners = both.min(axis=0, initial=np.inf), both.max(axis=0, initial=-np.inf)
        near = faces[((high >= corners[0]) & (low <= corners[1])).all(axis=1)]
        way = last[some] - first[some]
        normal = np.c_[-way[:, 1], way[:, 0]]
        through = (normal * first[some]).sum(axis=1, keepdims=True)
        line, face = np.nonzero(
            (normal @ near[:, 0].T > through) != (normal @ near[:, 1].T > through)
        )
        a, b = near[face, 0], near[face, 1]
        start, end = (
            (b - a)[:, 0] * (p[line, 1] - a[:, 1]) - (b - a)[:, 1] * (p[line, 0] - a[:, 0])
            for p in (first[some], last[some])
        )
        counts[some] = np.bincount(line[start * end < 0], minlength=len(some))
    return counts
