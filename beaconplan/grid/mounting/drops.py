"""Find where a level's floor ends at a drop with no wall, beside which no ladder should stand."""

import numpy as np
import shapely

from beaconplan.model.building import Building
from beaconplan.model.shapes import Shape, polygons, sides

_PITCH_M = 0.5
"""The edges of the rooms are probed at least this closely."""
_PROBE_M = (0.02, 0.8)
"""A probe runs between these distances beyond an edge. A narrower gap is a wall that is missing."""
_SMALLEST_HOLE_M2 = 0.5


def drops_of(building: Building, index: int) -> list[Shape]:
    """Return the open edges of a level's floor, and the holes that its rooms are drawn across.

    An edge is open if nothing is built beyond it, and a void or a lower floor is there.
    """
    level = building.levels[index]
    if not index and level.voids.is_empty:
        return []
    rooms = shapely.STRtree([room.shape for room in level.rooms])
    ends = sides(shapely.segmentize(shapely.normalize(rooms.geometries), _PITCH_M))
    along = ends[:, 1] - ends[:, 0]
    # The floor is to the right of a normalised ring.
    outward = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    near, far = (ends.mean(axis=1) + outward * m for m in _PROBE_M)
    probes = shapely.STRtree(shapely.linestrings(np.stack([near, far], axis=1)))
    is_open = np.ones(len(ends), bool)
    built = [*rooms.geometries, *(each.shape for each in level.obstacles)]
    is_open[probes.query(built, "intersects")[1]] = False
    beyond = shapely.STRtree(shapely.points(far[is_open]))

    def is_in(shapes: list[Shape]) -> np.ndarray:
        found = beyond.query(np.array(shapes, object), "intersects")[1]
        return np.isin(np.arange(len(beyond)), found)

    holes = polygons(level.voids)
    below = [room.shape for room in building.levels[index - 1].rooms] if index else []
    unplanned = [a.shape for a in building.left_out if a.level == index and a.on_level]
    is_drop = is_in(holes) | (is_in(below) & ~is_in(unplanned))
    spanned = (
        part
        for hole in holes
        for room in rooms.geometries[rooms.query(hole, "intersects")]
        for part in polygons(room.intersection(hole), _SMALLEST_HOLE_M2)
    )
    return [*shapely.linestrings(ends[is_open][is_drop]), *spanned]
