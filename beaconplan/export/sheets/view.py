"""Put a part of the building on a part of a page, at a true scale."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from beaconplan.export.sheets.canvas import Box, Point
from beaconplan.model.plan import Plan
from beaconplan.model.shapes import Floats

MM_A_METRE = 1000
_LARGEST_SCALE = 50
_SCALE_STEPS = (100, 125, 150, 200, 250, 300, 400, 500, 750)


class Upright(NamedTuple):
    """The frame of the sheets: metres, square to the building's walls, with y down the page."""

    turn_rad: float
    origin: Point

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Follow the plan's largest grid, turning the building by no more than 45°."""
        grid = max(plan.maps, key=lambda signals: signals.free.size).to_local
        turn_rad = math.remainder(math.atan2(grid[1, 0], grid[0, 0]), math.pi / 2)
        return cls(turn_rad, (float(grid[0, 2]), float(grid[1, 2])))

    def from_local(self, xy: Floats) -> Floats:
        """Convert points of the local frame, shape (n, 2)."""
        cos, sin = math.cos(self.turn_rad), math.sin(self.turn_rad)
        return (xy - self.origin) @ np.array([[cos, sin], [sin, -cos]])


class View(NamedTuple):
    """What a box on the page shows: the upright point ``centre`` in its middle, at 1:``scale``."""

    box: Box
    centre: Point
    scale: int

    @classmethod
    def fitting(cls, extent: Box, box: Box, margin_mm: float) -> Self:
        """Return the view of all of an upright extent, at the largest usual scale."""
        room = box.inset(margin_mm)
        needed = MM_A_METRE * max(extent.width / room.width, extent.height / room.height)
        return cls(box, extent.centre, next(scale for scale in scales() if scale >= needed))

    @property
    def mm_a_metre(self) -> float:
        return MM_A_METRE / self.scale

    @property
    def extent(self) -> Box:
        """The upright area that is shown."""
        box, factor = self.box, self.mm_a_metre
        return Box.around(self.centre, box.width / factor, box.height / factor)

    def shows(self, upright: Floats) -> NDArray[np.bool_]:
        """Return whether each of some upright points is in view."""
        (x, y), shown = upright.T, self.extent
        return (x > shown.left) & (x < shown.right) & (y > shown.top) & (y < shown.bottom)

    def point(self, upright: Point) -> Point:
        """Return where an upright point is on the page."""
        (x, y), (u, v), factor = self.box.centre, self.centre, self.mm_a_metre
        return x + (upright[0] - u) * factor, y + (upright[1] - v) * factor

    def points(self, upright: Floats) -> Floats:
        return (upright - self.centre) * self.mm_a_metre + self.box.centre

    def area(self, upright: Box) -> Box:
        """Return where an upright rectangle is on the page."""
        return Box(*self.point(upright[:2]), *self.point(upright[2:]))


def scales() -> Iterator[int]:
    """Yield the scales that rulers have, from the largest drawing to ever smaller ones."""
    yield _LARGEST_SCALE
    for power in count():
        yield from (step * 10**power for step in _SCALE_STEPS)


def extent_of(upright: Floats) -> Box:
    """Return the rectangle around some points."""
    return Box(*upright.min(axis=0).tolist(), *upright.max(axis=0).tolist())
