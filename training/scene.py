"""What is drawn on a sheet, and what each place truly is. Points are complex numbers, in metres."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.ingest.sheets.network import Seen
from beaconplan.model.shapes import Shape
from training.chance import Colour

Points = NDArray[np.complex128]
Path = Points | Sequence[complex]


class Depth(IntEnum):
    """The order of painting."""

    GROUND = 0
    FLOOR = 1
    FURNITURE = 2
    WALLS = 3
    NOTES = 4


class Pen(NamedTuple):
    """How a line is drawn. One of no width is a hairline at any scale."""

    colour: Colour
    width_m: float = 0.0
    dash_m: float = 0.0


class Fill(NamedTuple):
    """An even colour."""

    colour: Colour


class Hatch(NamedTuple):
    """A pattern in an area: lines, grid, planks, dots or grain."""

    colour: Colour
    kind: str
    spacing_m: float
    heading: complex = 1


class Words(NamedTuple):
    """A text. Its points are its middle, and the place that is a letter's height further on."""

    colour: Colour
    text: str
    font: int


Paint = Pen | Fill | Hatch | Words


class Mark(NamedTuple):
    """One thing that is drawn."""

    depth: Depth
    points: Points
    paint: Paint


class Scene:
    """The marks of a sheet or a part of it, and its labels. A later label hides an earlier one."""

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self.labels: list[tuple[Seen, Points]] = []

    def draw(self, points: Path, *paints: Paint | None, depth: Depth = Depth.NOTES) -> None:
        """Paint a line or an area with each of the paints in turn."""
        path = np.asarray(points, complex)
        self.marks += [Mark(depth, path, paint) for paint in paints if paint and len(path) > 1]

    def write(self, words: Words, at: complex, height_m: float, heading: complex = 1) -> None:
        """Write a text around a point."""
        self.draw([at, at + heading * height_m], words)

    def add(self, other: "Scene", shift: complex = 0, turn: complex = 1) -> None:
        """Add another scene, turned or scaled about its origin and then shifted."""
        self.marks += [Mark(depth, z * turn + shift, paint) for depth, z, paint in other.marks]
        self.labels += [(seen, z * turn + shift) for seen, z in other.labels]

    def corners(self) -> tuple[complex, complex]:
        """The lower left and upper right corners of all that is drawn."""
        return corners_of(np.concatenate([mark.points for mark in self.marks]))


def corners_of(points: Points) -> tuple[complex, complex]:
    """The lower left and upper right corners of some points."""
    x, y = points.real, points.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def box(low: complex, high: complex) -> Points:
    """The closed outline of an upright rectangle."""
    return np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag), low])


def centred(width: float, height: float, at: complex = 0) -> Points:
    """The closed outline of an upright rectangle around a point."""
    half = complex(width, height) / 2
    return box(at - half, at + half)


def strip(start: complex, end: complex, width: float) -> Points:
    """The closed outline of a rectangle along a line."""
    side = 0.5j * width * (end - start) / (abs(end - start) or 1)
    return np.array([start - side, end - side, end + side, start + side, start - side])


_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 21))


def circle(radius: float, at: complex = 0) -> Points:
    """The closed outline of a circle."""
    return at + radius * _CIRCLE


def points_of(line: Shape) -> Points:
    """The points of a shapely line or ring."""
    return shapely.get_coordinates(line).view(complex)[:, 0]


def as_xy(points: Path) -> NDArray[np.float64]:
    """Points as shapely takes them."""
    return np.array(points, complex).view(float).reshape(-1, 2)
