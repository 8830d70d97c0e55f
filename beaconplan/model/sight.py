"""Whether a wall stands between two places of a level."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.model.building import Level
from beaconplan.model.shapes import Shape

_GRAZE_M = 0.02
"""A line may run this far into a wall, or along it, and not be stopped."""


class Sight:
    """The walls and windows of a level. Doors and columns stop nobody."""

    def __init__(self, level: Level) -> None:
        self._walls = shapely.STRtree(
            [each.shape for each in level.obstacles if each.kind not in ("door", "column")]
        )

    def reaches(self, shapes: Any, target: Shape, within_m: float) -> NDArray[np.bool_]:
        """For each shape, whether the shortest line to the target is this short, and unwalled."""
        lines = shapely.shortest_line(np.asarray(shapes, object), target)
        length_m = shapely.length(lines)
        reaches: NDArray[np.bool_] = length_m <= within_m
        tried = np.flatnonzero(reaches & (length_m > 2 * _GRAZE_M))
        ends = [shapely.line_interpolate_point(lines[tried], m) for m in (_GRAZE_M, -_GRAZE_M)]
        stopped = self._walls.query(shapely.shortest_line(*ends), "intersects")[0]
        reaches[tried[stopped]] = False
        return reaches
