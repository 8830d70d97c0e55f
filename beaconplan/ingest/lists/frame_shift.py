"""Find how far the frame of x and y has moved since our list was written for an unlocated building.

Images, and layers traced from them, each have a frame of their own, and that of layers which state
no origin moves when a wall is deleted. With no longitude to go by, the list's own measures say
where its beacons belong.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.model.building import Building
from beaconplan.model.georeference import Point
from beaconplan.model.shapes import Floats, polygons, sides

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_SAME_M = 0.02
_AGREEING_SHARE = 0.6
_FEWEST_MEASURES = 3
_MOST_ROWS = 60


def shift_by_walls(building: Building, rows: Sequence[tuple[Record, Point, int]]) -> Point:
    """The shift with which most of the schedule's distances to walls are true; else (0, 0).

    Each of ``rows`` is a record, its place and its level.
    """
    faces = [_faces(building, level) for level in range(len(building.levels))]
    ways, lengths = (np.concatenate([each[i] for each in faces]) for i in (1, 2))
    if not len(ways):
        return 0.0, 0.0
    # Only the walls that run along the building's main axes, or across them, are asked.
    degrees = np.round(np.degrees(np.arctan2(ways[:, 1], ways[:, 0])) % 90).astype(int) % 90
    main = ways[degrees == np.bincount(degrees, lengths).argmax()]
    axes = np.array([main[0], (-main[0, 1], main[0, 0])])
    offers: dict[int, list[Floats]] = defaultdict(list)
    for record, xy, level in rows[:: len(rows) // _MOST_ROWS + 1]:
        for n in "12":
            away_m, toward = as_number(record.text(f"wall_{n}_m")), record.text(f"wall_{n}_toward")
            if math.isfinite(away_m) and toward in _COMPASS:
                turn = building.georeference.north_rad - _COMPASS.index(toward) * math.pi / 4
                along = axes @ (math.cos(turn), math.sin(turn))
                axis = int(np.abs(along).argmax())
                way, (starts, inward, _) = axes[axis] * np.sign(along[axis]), faces[level]
                facing = starts[inward @ way > 0.999]
                offers[axis].append(((facing - xy) @ way - away_m) * np.sign(along[axis]))
    shifts = [_agreed(offers[axis]) for axis in (0, 1)]
    x, y = np.array(shifts) @ axes
    return float(x), float(y)


def shift_by_extent(building: Building, floor_xy: Floats) -> Point:
    """The shift that lays the floor of an IFC file of ours on the building's, if they are alike."""
    if not len(floor_xy):
        return 0.0, 0.0
    rooms = [room.shape for level in building.levels for room in level.rooms]
    extent = floor_xy.min(axis=0), floor_xy.max(axis=0)
    low, high = shapely.total_bounds(rooms).reshape(2, 2) - extent
    is_shifted = np.abs(low - high).max() < _SAME_M < np.abs(low).max()
    return (float(low[0]), float(low[1])) if is_shifted else (0.0, 0.0)


def _faces(building: Building, level: int) -> tuple[Floats, Floats, Floats]:
    """A point of each wall face on a level, the direction into the wall, and the face's length."""
    shapes = (shapely.orient_polygons(o.shape) for o in building.levels[level].obstacles)
    ends = sides(part for shape in shapes for part in polygons(shape))
    along = ends[:, 1] - ends[:, 0]
    lengths = np.linalg.norm(along, axis=1)
    long = lengths > 0.3
    return ends[long].mean(axis=1), along[long, ::-1] * (-1, 1) / lengths[long, None], lengths[long]


def _agreed(offers: Sequence[Floats]) -> float:
    """The shift along one axis that most measures allow.

    Each offers one for every face it may mean.
    """

    def votes(shift_m: float) -> int:
        return sum(bool((np.abs(own - shift_m) < _SAME_M).any()) for own in offers)

    if len(offers) < _FEWEST_MEASURES or votes(0.0) >= len(offers) / 2:
        return 0.0
    tried = np.unique(np.concatenate(offers[:5]).round(3))
    best = max(tried.tolist(), key=lambda shift_m: (votes(shift_m), -abs(shift_m)), default=0.0)
    if votes(best) < max(_FEWEST_MEASURES, _AGREEING_SHARE * len(offers)):
        return 0.0
    every = np.concatenate(offers)
    return float(np.median(every[np.abs(every - best) < 2 * _SAME_M]))
