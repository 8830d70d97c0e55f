"""Find the spots on walls, and the free pixel that stands for a position beside a wall."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from beaconplan.grid.raster.frame import Mask, PixelFrame
from beaconplan.model.building import Level
from beaconplan.model.coverage import Ints, Longs
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats, Shape, union

WALL_HEIGHT_M = 2.4
"""How high a wall beacon hangs without ``--mount-height``."""
OFF_FACE_M = 0.04
"""How far a wall beacon's centre is from the wall's face: half the beacon's body."""
CLEAR_OF_OPENINGS_M = 0.15
LOWEST_WALL_M = 2.0
_NO_HOLD = ("glass", "coated_glass", "open")
"""The classes of material to which no beacon is fixed."""


class WallSpots(NamedTuple):
    """The spots on walls, in rising order of the flat pixels that stand for them."""

    pixels: Ints
    xy: Floats
    top_m: Floats
    """The height of the top of each spot's wall, in the local frame."""


def slack_m(settings: Settings) -> float:
    """Return how far a planned beacon may be from the centre of its pixel. On a ceiling it is 0."""
    if settings.mount == "ceiling":
        return 0.0
    return max(1.5 * settings.pixel - OFF_FACE_M, settings.pixel / 2)


def find_wall_spots(
    levels: Sequence[Level], frame: PixelFrame, allowed: Mask, free: Mask, settings: Settings
) -> WallSpots:
    """Find a spot on a wall or column for each ``allowed`` pixel beside one, clear of openings."""
    spots = [(np.zeros(0, np.int32), np.zeros((0, 2)), np.zeros(0))]
    for index, level in enumerate(levels if settings.mount != "ceiling" else []):
        lowest_m = level.elevation_m + LOWEST_WALL_M
        walls = [o for o in level.obstacles if o.kind in ("wall", "column")]
        walls = [o for o in walls if o.material not in _NO_HOLD and o.top_m >= lowest_m]
        if not walls:
            continue
        rim = allowed[index] & ndimage.maximum_filter(~free[index], 3)
        row, column = np.nonzero(rim)
        centres = frame.to_local(np.c_[column, row] + 0.5)
        points, shapes = shapely.points(centres), np.array([wall.shape for wall in walls])
        nearest = shapely.STRtree(shapes).nearest(points)
        foot = shapely.get_coordinates(shapely.shortest_line(points, shapes[nearest]))[1::2]
        away_m = np.linalg.norm(centres - foot, axis=1)
        xy = (foot + (centres - foot) * (OFF_FACE_M / np.maximum(away_m, 1e-9))[:, None]).round(4)
        pixels = row * frame.columns + column
        usable = np.abs(away_m - OFF_FACE_M) <= slack_m(settings) - 1e-3
        others = union(o.shape for o in set(level.obstacles) - set(walls))
        shapely.prepare(others)
        usable &= ~shapely.dwithin(others, shapely.points(xy), CLEAR_OF_OPENINGS_M)
        # A later check must find the same pixel again.
        usable[usable] = free_pixels(level, frame, free[index], xy[usable], 2) == pixels[usable]
        tops = np.array([wall.top_m for wall in walls])[nearest]
        flat = (pixels + index * rim.size).astype(np.int32)
        spots.append((flat[usable], xy[usable], tops[usable]))
    return WallSpots(*map(np.concatenate, zip(*spots, strict=True)))


def free_pixels(level: Level, frame: PixelFrame, free: Mask, xy: Floats, radius_px: int) -> Longs:
    """Return each point's nearest free pixel of the level with no obstacle between; -1 if none."""
    at = frame.to_pixels(xy)
    around = np.indices((2 * radius_px + 1,) * 2).reshape(2, -1).T - radius_px
    near = np.floor(np.clip(at, -1e6, 1e6)).astype(np.int64)[:, None] + around
    column, row = near[..., 0], near[..., 1]
    is_free = (row >= 0) & (row < frame.rows) & (column >= 0) & (column < frame.columns)
    is_free[is_free] = free[row[is_free], column[is_free]]
    # Of two pixels that are as near, the first wins: rounding must not decide.
    tie_break = 0.002 * np.arange(len(around)) / len(around)
    away = np.linalg.norm(near + 0.5 - at[:, None], axis=2) + tie_break
    away[~is_free] = np.inf
    pixels, waiting = np.full(len(xy), -1), np.arange(len(xy))
    tree: Shape = shapely.STRtree([obstacle.shape for obstacle in level.obstacles])
    while len(waiting := waiting[np.isfinite(away[waiting].min(axis=1))]):
        best = away[waiting].argmin(axis=1)
        ends = frame.to_local(near[waiting, best] + 0.5 + 1e-6)
        lines = shapely.linestrings(np.stack([xy[waiting], ends], axis=1))
        blocked = np.isin(np.arange(len(waiting)), tree.query(lines, "intersects")[0])
        chosen = row[waiting, best] * frame.columns + column[waiting, best]
        pixels[waiting] = np.where(blocked, -1, chosen)
        away[waiting, best] = np.inf
        waiting = waiting[blocked]
    return pixels
