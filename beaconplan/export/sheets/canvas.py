"""Draw on a page, in millimetres from its upper left corner."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import pairwise, starmap
from typing import NamedTuple

from beaconplan.export.sheets.document import Document
from beaconplan.export.sheets.lettering import MM_A_POINT, NARROWING, Pen, width_mm

Point = tuple[float, float]
LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0
_BASELINE = 0.3
"""How far the baseline is below the middle of a line, as a share of the font's size."""
_ARC = 0.5523
"""A cubic curve is a quarter of a circle if its handles are this share of the radius long."""


class Box(NamedTuple):
    """An upright rectangle on the page."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, centre: Point, width: float, height: float) -> "Box":
        x, y = centre
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    @property
    def sides(self) -> list[tuple[Point, Point]]:
        left, top, right, bottom = self
        return list(
            pairwise([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])
        )

    def inset(self, by: float) -> "Box":
        """Return the box made smaller on each side."""
        return Box(self.left + by, self.top + by, self.right - by, self.bottom - by)

    def within(self, other: "Box") -> "Box":
        """Return the part of the box that lies in another."""
        left, top = max(self.left, other.left), max(self.top, other.top)
        return Box(left, top, min(self.right, other.right), min(self.bottom, other.bottom))

    def holds(self, point: Sequence[float]) -> bool:
        return self.left <= point[0] <= self.right and self.top <= point[1] <= self.bottom


class Ink(NamedTuple):
    """How a shape is drawn. An empty colour is not drawn."""

    line: str = ""
    width_mm: float = 0.18
    fill: str = ""
    dash_mm: float = 0.0


@cache
def _rgb(colour: str) -> str:
    return " ".join(f"{part / 255:.3g}" for part in bytes.fromhex(colour[1:]))


@cache
def state(ink: Ink) -> str:
    """Return the operators that choose an ink."""
    dash = f"{ink.dash_mm / MM_A_POINT:.2f}" if ink.dash_mm else ""
    line = f"{_rgb(ink.line)} RG {ink.width_mm / MM_A_POINT:.2f} w[{dash}]0 d " if ink.line else ""
    return line + (f"{_rgb(ink.fill)} rg " if ink.fill else "")


class Canvas:
    """The content of one page."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._operators = [f"1 j {100 * NARROWING:g} Tz"]

    def operators(self) -> str:
        """Return all that has been drawn, in PDF's language."""
        return "\n".join(self._operators)

    def _at(self, x: float, y: float) -> str:
        return f"{x / MM_A_POINT:.2f} {(self.document.height_mm - y) / MM_A_POINT:.2f}"

    def _rectangle(self, box: Box) -> str:
        size = f"{box.width / MM_A_POINT:.2f} {box.height / MM_A_POINT:.2f}"
        return f"{self._at(box.left, box.bottom)} {size} re"

    def _paint(self, path: str, ink: Ink) -> None:
        paint = "B" if ink.line and ink.fill else "S" if ink.line else "f"
        self._operators.append(f"{state(ink)}{path} {paint}")

    def line(self, points: Sequence[Point], ink: Ink, *, closed: bool = False) -> None:
        first, *rest = (self._at(x, y) for x, y in points)
        self._paint(f"{first} m {' l '.join(rest)} l{' h' if closed else ''}", ink)

    def box(self, box: Box, ink: Ink) -> None:
        self._paint(self._rectangle(box), ink)

    def circle(self, centre: Point, radius: float, ink: Ink) -> None:
        (x, y), u, v = centre, radius, 0.0
        path = f"{self._at(x + u, y)} m"
        for _ in range(4):
            path += (
                f" {self._at(x + u - _ARC * v, y + v + _ARC * u)}"
                f" {self._at(x - v + _ARC * u, y + u + _ARC * v)} {self._at(x - v, y + u)} c"
            )
            u, v = -v, u
        self._paint(f"{path} h", ink)

    def dots(self, centres: Sequence[Point], ink: Ink) -> None:
        """Draw dots as wide as the ink's line. They are far quicker than circles."""
        if path := " ".join(f"{at} m {at} l" for at in starmap(self._at, centres)):
            self._operators.append(f"q 1 J {state(ink)}{path} S Q")

    def arrow(self, start: Point, tip: Point, ink: Ink, head_mm: float) -> None:
        """Draw a line with a solid head."""
        self.line([start, tip], ink)
        if (length := math.dist(start, tip)) > head_mm:
            dx, dy = (
                (end - begin) * head_mm / length for begin, end in zip(start, tip, strict=True)
            )
            barbs = [(tip[0] - dx + side * dy, tip[1] - dy - side * dx) for side in (0.3, -0.3)]
            self.line([tip, *barbs], Ink(fill=ink.line), closed=True)

    def text(self, x: float, y: float, text: str, pen: Pen, align: float = LEFT) -> None:
        """Write a `printable` line whose middle is at the height ``y``."""
        if text:
            left = x - align * width_mm(text, pen) if align else x
            start, shown = (
                self._at(left, y + _BASELINE * pen.size_mm),
                self.document.show(text, pen),
            )
            self._operators.append(f"BT {_rgb(pen.colour)} rg {start} Td{shown} ET")

    def lines(
        self, x: float, top: float, lines: Sequence[str], pen: Pen, align: float = LEFT
    ) -> float:
        """Write lines one below the other, and return the height at which they end."""
        for number, line in enumerate(lines):
            self.text(x, top + (number + 0.5) * pen.line_mm, line, pen, align)
        return top + len(lines) * pen.line_mm

    def place(self, drawing: str, origin: Point, mm_a_unit: float, ink: Ink) -> None:
        """Show a drawing that `Document.share` has stored, whose y runs down as ours does."""
        factor = mm_a_unit / MM_A_POINT
        in_units = state(ink._replace(width_mm=ink.width_mm / factor))
        matrix = f"{factor:.8f} 0 0 {-factor:.8f} {self._at(*origin)} cm"
        self._operators.append(f"q {matrix} {in_units}/{drawing} Do Q")

    @contextmanager
    def clipped(self, box: Box) -> Iterator[None]:
        """Show only what falls within a box."""
        self._operators.append(f"q {self._rectangle(box)} W n")
        yield
        self._operators.append("Q")
