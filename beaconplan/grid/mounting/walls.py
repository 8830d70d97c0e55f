"""How beacons are mounted: how high, where on a wall, and which pixel stands for a position."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from beaconplan.grid.raster.frame import Mask, PixelFrame
from beaconplan.model.building import HIGH_CEILING_M, Level
from beaconplan.model.coverage import Ints, Longs
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats, Shape, union

WALL_HEIGHT_M = 2.4
OFF_FACE_M = 0.04
"""How far a wall beacon's centre is from the wall's face: half the beacon's body."""
CLEAR_OF_OPENINGS_M = 0.15
LOWEST_WALL_M = 2.0
_NO_HOLD = ("glass", "coated_glass", "open")


class WallSpots(NamedTuple):
    """The places on walls where a beacon may hang, each with its pixel, in rising pixel order."""

    pixels: Ints
    xy: Floats
    top_m: Floats
    """The height of the top of each spot's wall, in the local frame."""

    def without(self, taken: Mask) -> "WallSpots":
        """The wall spots whose pixels are not in the mask ``taken``."""
        left = ~taken.ravel()[self.pixels]
        return WallSpots(self.pixels[left], self.xy[left], self.top_m[left])


def slack_m(settings: Settings) -> float:
    """How far a planned beacon may be from the centre of its pixel."""
    return 0.0 if settings.mount == "ceiling" else _farthest_m(settings.pixel)


def _farthest_m(pixel_m: float) -> float:
    return max(1.5 * pixel_m - OFF_FACE_M, pixel_m / 2)


def highest_m(level: Level, settings: Settings) -> float:
    """The height over a level's floor above which no beacon is planned.

    The multiwall model counts height, and the search has one height for a level: that of nearly
    all its ceilings. Under the few higher ones, beacons hang on a rod.
    """
    if settings.mount_height or settings.mount == "wall":
        return settings.mount_height or WALL_HEIGHT_M
    if settings.model == "resistance":
        return math.inf
    points = (room.shape.point_on_surface().coords[0] for room in level.rooms)
    heights = [r.ceiling_at(*xy) - r.floor_m for r, xy in zip(level.rooms, points, strict=True)]
    areas = [
        r.shape.area * (h <= HIGH_CEILING_M) + 1e-9
        for r, h in zip(level.rooms, heights, strict=True)
    ]
    usual_m = np.quantile(heights, 0.9, method="inverted_cdf", weights=areas)
    return float(np.clip(usual_m, WALL_HEIGHT_M, HIGH_CEILING_M))


def find_wall_spots(
    levels: Sequence[Level], frame: PixelFrame, allowed: Mask, free: Mask
) -> WallSpots:
    """Find spots on the faces of walls and columns of full height, clear of glass and doors."""
    found = [(np.zeros(0, np.int32), np.zeros((0, 2)), np.zeros(0))]
    for index, level in enumerate(levels):
        lowest_m = level.elevation_m + LOWEST_WALL_M
        walls = [
            o
            for o in level.obstacles
            if o.kind in ("wall", "column") and o.material not in _NO_HOLD and o.top_m >= lowest_m
        ]
        if not walls:
            continue
        rim = allowed[index] & ndimage.maximum_filter(~free[index], 3)
        row, column = np.nonzero(rim)
        centres = frame.to_local(np.c_[column, row] + 0.5)
        points, shapes = shapely.points(centres), np.array([wall.shape for wall in walls])
        own = shapely.STRtree(shapes).nearest(points)
        foot = shapely.get_coordinates(shapely.shortest_line(points, shapes[own]))[1::2]
        away_m = np.linalg.norm(centres - foot, axis=1)
        xy = (foot + (centres - foot) * (OFF_FACE_M / np.maximum(away_m, 1e-9))[:, None]).round(4)
        pixels = row * frame.columns + column
        usable = np.abs(away_m - OFF_FACE_M) <= _farthest_m(frame.pixel_m) - 1e-3
        others = union(o.shape for o in set(level.obstacles) - set(walls))
        shapely.prepare(others)
        usable &= ~shapely.dwithin(others, shapely.points(xy), CLEAR_OF_OPENINGS_M)
        # A later check must find the same pixel again.
        usable[usable] = (
            nearest_free_pixels(level, frame, free[index], xy[usable], 2) == pixels[usable]
        )
        tops = np.array([wall.top_m for wall in walls])[own]
        flat = (pixels + index * rim.size).astype(np.int32)
        found.append((flat[usable], xy[usable], tops[usable]))
    return WallSpots(*map(np.concatenate, zip(*found, strict=True)))


def nearest_free_pixels(
    level: Level, frame: PixelFrame, free: Mask, xy: Floats, radius_px: int
) -> Longs:
    """For each point, the nearest free pixel of the level with no obstacle between; -1 if none."""
    at = frame.to_pixels(xy)
    around = np.indices((2 * radius_px + 1,) * 2).reshape(2, -1).T - radius_px
    near = np.floor(np.clip(at, -1e6, 1e6)).astype(np.int64)[:, None] + around
    column, row = near[..., 0], near[..., 1]
    is_free = (row >= 0) & (row < frame.rows) & (column >= 0) & (column < frame.columns)
    is_free[is_free] = free[row[is_free], column[is_free]]
    # Of two that are as near, rounding must not decide.
    away = np.linalg.norm(near + 0.5 - at[:, None], axis=2) + 0.002 * np.arange(len(around)) / len(
        around
    )
    away[~is_free] = np.inf
    found, waiting = np.full(len(xy), -1), np.arange(len(xy))
    tree: Shape = shapely.STRtree([obstacle.shape for obstacle in level.obstacles])
    while len(waiting := waiting[np.isfinite(away[waiting].min(axis=1))]):
        best = away[waiting].argmin(axis=1)
        ends = frame.to_local(near[waiting, best] + 0.5 + 1e-6)
        lines = shapely.linestrings(np.stack([xy[waiting], ends], axis=1))
        blocked = np.isin(np.arange(len(waiting)), tree.query(lines, "intersects")[0])
        found[waiting] = np.where(
            blocked, -1, row[waiting, best] * frame.columns + column[waiting, best]
        )
        away[waiting, best] = np.inf
        waiting = waiting[blocked]
    return found
