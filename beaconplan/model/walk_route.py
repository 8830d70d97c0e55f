"""The test points at which an installation is to be measured."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

STAND_S = 10
"""How long the surveyor stands at each point, in seconds."""
HOUR_S = 3600
"""The longest that the walk of one level should take."""
_FINDING_S, _DETOUR, _WALKING_M_PER_S = 8, 1.4, 1.0
"""The time to find a point and set its mark, the way over the straight line, and the pace."""


class RoutePoint(NamedTuple):
    """A numbered place at which the surveyor stands. ``x`` and ``y`` are as for a beacon."""

    point: int
    """The number of its mark. Points are numbered from 1, in walking order through all levels."""
    level: int
    room: str
    x: float
    y: float
    tests: tuple[str, ...]
    """The ids of the beacons that should be heard well from it."""


def minutes_of(places: Sequence[Sequence[float]]) -> float:
    """About how long it takes to walk to each of these x and y in turn, and to stand there."""
    metres = _DETOUR * sum(math.dist(one, other) for one, other in pairwise(places))
    return (len(places) * (STAND_S + _FINDING_S) + metres / _WALKING_M_PER_S) / 60
