"""The test points at which an installation is to be measured."""

from typing import NamedTuple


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
