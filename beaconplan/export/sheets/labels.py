"""Find places for the labels of a drawing, so that none lies on another or on a symbol."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import CENTRE, Box, Canvas, Point
from beaconplan.export.sheets.lettering import Pen, width_mm

_CELL_MM = 0.4
_PADDING_MM = 0.3
_GAPS_MM = (1.9, 3.2, 5.5, 8.5, 12.0, 17.0, 24.0)
"""The distances from a symbol's middle at which its label is tried."""
_NEAR_ENOUGH_MM = 2.6
"""A label further than this from its symbol gets a line to it."""
_FIRM_GAPS = 4
"""So many distances are tried before a label may cover a line."""
_BEARINGS = [math.radians(degrees) for degrees in (-45, 45, -135, 135, 0, 180, -90, 90)]
_SHARES_ALONG = (0.55, 0.75, 0.35, 1.0)


class Label(NamedTuple):
    """Lines of text that have their place."""

    box: Box
    lines: tuple[str, ...]
    pen: Pen
    anchor: Point | None = None
    """What it names, if it is so far off that it needs a line."""

    def draw(self, canvas: Canvas, *, backed: bool = True) -> None:
        if backed:
            canvas.box(self.box.inset(_PADDING_MM / 2), style.PAPER)
        canvas.lines(self.box.centre[0], self.box.top + _PADDING_MM, self.lines, self.pen, CENTRE)

    @property
    def leader(self) -> list[Point]:
        """The line from the label to what it names; empty if it needs none."""
        return [_nearest_in(self.box, self.anchor), self.anchor] if self.anchor else []


def draw_labels(canvas: Canvas, labels: Sequence[Label]) -> None:
    """Draw labels on a white ground, over the lines that lead to them."""
    for label in labels:
        if label.anchor:
            canvas.line(label.leader, style.LEADER)
    for label in labels:
        label.draw(canvas)


def size_of(lines: tuple[str, ...], pen: Pen) -> tuple[float, float]:
    """Return the width and the height that a label needs."""
    width = max(width_mm(line, pen) for line in lines)
    return width + 2 * _PADDING_MM, len(lines) * pen.line_mm + 2 * _PADDING_MM


class Space:
    """What is free in a drawing, on a fine grid."""

    def __init__(self, box: Box) -> None:
        self._box = box
        shape = math.ceil(box.height / _CELL_MM) + 1, math.ceil(box.width / _CELL_MM) + 1
        self._taken, self._lined = np.zeros(shape, bool), np.zeros(shape, bool)

    def _cells(self, box: Box) -> tuple[slice, slice]:
        left, top = self._box[:2]
        return (
            slice(
                max(0, int((box.top - top) / _CELL_MM)),
                max(0, int((box.bottom - top) / _CELL_MM) + 1),
            ),
            slice(
                max(0, int((box.left - left) / _CELL_MM)),
                max(0, int((box.right - left) / _CELL_MM) + 1),
            ),
        )

    def take(self, box: Box) -> None:
        """Keep all labels off a box."""
        self._taken[self._cells(box)] = True

    def take_line(self, start: Point, end: Point) -> None:
        """Keep labels off a line, unless they have nowhere else to go."""
        steps = min(int(math.dist(start, end) / _CELL_MM) + 2, 4 * max(self._lined.shape))
        share = np.arange(steps)[:, None] / (steps - 1)
        xy = np.subtract(start, self._box[:2]) + share * np.subtract(end, start)
        cells = (xy[:, ::-1] // _CELL_MM).astype(int)
        rows, columns = cells[((cells >= 0) & (cells < self._lined.shape)).all(axis=1)].T
        self._lined[rows, columns] = True

    def claim(self, boxes: Iterable[Box], *, over_lines: bool = False) -> Box | None:
        """Take and return the first of the boxes that is free."""
        for box in boxes:
            if self._box.holds(box[:2]) and self._box.holds(box[2:]):
                cells = self._cells(box)
                if not (self._taken[cells].any() or (not over_lines and self._lined[cells].any())):
                    self._taken[cells] = True
                    return box
        return None

    def beside(self, anchor: Point, lines: tuple[str, ...], pen: Pen) -> Label | None:
        """Place a label as near to a point as can be."""
        size = size_of(lines, pen)
        box = self.claim(_around(anchor, size, _GAPS_MM[:_FIRM_GAPS])) or self.claim(
            _around(anchor, size, _GAPS_MM), over_lines=True
        )
        if box is None:
            return None
        is_far = math.dist(anchor, _nearest_in(box, anchor)) > _NEAR_ENOUGH_MM
        label = Label(box, lines, pen, anchor if is_far else None)
        if is_far:
            self.take_line(*label.leader)
        return label

    def along(self, start: Point, end: Point, text: str, pen: Pen) -> Label | None:
        """Place a figure beside a line, or else just past its end."""
        (width, height), length = size_of((text,), pen), math.dist(start, end)
        dx, dy = (end[0] - start[0]) / length, (end[1] - start[1]) / length
        aside = (abs(dy) * width + abs(dx) * height) / 2 + _CELL_MM * 1.5
        ahead = (abs(dx) * width + abs(dy) * height) / 2 + _CELL_MM * 1.5
        offsets = [(share * length, side * aside) for share in _SHARES_ALONG for side in (1, -1)]
        offsets += [(max(length, _GAPS_MM[0]) + ahead, side * aside) for side in (0, 1, -1)]
        centres = ((start[0] + a * dx + b * dy, start[1] + a * dy - b * dx) for a, b in offsets)
        box = self.claim(Box.around(centre, width, height) for centre in centres)
        return Label(box, (text,), pen) if box else None


def _around(anchor: Point, size: tuple[float, float], gaps_mm: Iterable[float]) -> Iterator[Box]:
    """Yield boxes of a size around a point, the nearest first."""
    width, height = size
    for gap in gaps_mm:
        for bearing in _BEARINGS:
            cos, sin = math.cos(bearing), math.sin(bearing)
            x = anchor[0] + gap * cos + round(cos) * width / 2
            y = anchor[1] + gap * sin + round(sin) * height / 2
            yield Box.around((x, y), width, height)


def _nearest_in(box: Box, point: Point) -> Point:
    return min(max(point[0], box.left), box.right), min(max(point[1], box.top), box.bottom)
