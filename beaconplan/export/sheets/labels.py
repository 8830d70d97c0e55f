"""Find places for the labels of a drawing, so that none lies on another or on a symbol."""

import math
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import CENTRE, Box, Canvas, Point
from beaconplan.export.sheets.lettering import Pen, width_mm
from beaconplan.model.shapes import Floats

_CELL_MM = 0.4
_PADDING_MM = 0.3
_NEAR_GAPS_MM, _MIDDLE_GAPS_MM, _FAR_GAPS_MM = (1.9, 3.2), (5.5, 8.5), (12.0, 17.0, 24.0)
"""The distances from a symbol's middle at which its label is tried."""
_NEAR_ENOUGH_MM = 2.6
"""A label further than this from its symbol gets a line to it."""
_CELLS_A_STEP, _MOST_STEPS = 2, 10_000
"""A line is marked at steps that no label fits between."""
_TRIED_AT_ONCE = 150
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


class _Cover(IntEnum):
    """What is on a spot of a drawing. A label hides the least that it can."""

    NOTHING = 0
    WALL = 1
    LINE = 2
    LABEL = 3
    """Also a symbol. Nothing ever hides these."""


class Space:
    """What is free in a drawing, on a fine grid."""

    def __init__(self, box: Box, walls: Floats) -> None:
        """``walls`` are the two ends of each side of a wall, on the page."""
        self._box = box.inset(_CELL_MM)
        shape = math.ceil(box.height / _CELL_MM), math.ceil(box.width / _CELL_MM)
        self._cover = np.zeros(shape, np.uint8)
        self._mark(walls, _Cover.WALL)

    def _cells(self, box: Box) -> NDArray[np.uint8]:
        left, top = self._box.left, self._box.top
        first_row, last_row = (box.top - top) // _CELL_MM, (box.bottom - top) // _CELL_MM
        first, last = (box.left - left) // _CELL_MM, (box.right - left) // _CELL_MM
        rows = slice(max(0, int(first_row)), max(0, int(last_row) + 1))
        return self._cover[rows, max(0, int(first)) : max(0, int(last) + 1)]

    def _mark(self, ends: Floats, cover: _Cover) -> None:
        """Mark the cells along some lines."""
        starts, spans = (
            (ends[:, 0] - self._box[:2]) / _CELL_MM,
            np.diff(ends, axis=1)[:, 0] / _CELL_MM,
        )
        steps = np.minimum(np.hypot(*spans.T) // _CELLS_A_STEP + 1, _MOST_STEPS).astype(int)
        line = np.repeat(np.arange(len(steps)), steps + 1)
        share = (np.arange(len(line)) - np.searchsorted(line, line)) / steps[line]
        columns, rows = np.floor(starts[line] + share[:, None] * spans[line]).astype(int).T
        height, width = self._cover.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        cells = rows[inside], columns[inside]
        self._cover[cells] = np.maximum(self._cover[cells], cover)

    def take(self, centres: Iterable[Point], width_mm: float) -> None:
        """Keep all labels off the symbols at some points."""
        for centre in centres:
            self._cells(Box.around(centre, width_mm, width_mm))[:] = _Cover.LABEL

    def spare(self, centres: Iterable[Point], width_mm: float) -> None:
        """Keep labels off the symbols at some points, unless they have nowhere else to go."""
        for centre in centres:
            cells = self._cells(Box.around(centre, width_mm, width_mm))
            np.maximum(cells, np.uint8(_Cover.LINE), out=cells)

    def take_lines(self, lines: Iterable[Sequence[Point]]) -> None:
        """Keep labels off lines, unless they have nowhere else to go."""
        self._mark(np.array(list(lines), float).reshape(-1, 2, 2), _Cover.LINE)

    def claim(self, boxes: Iterable[Box], most: _Cover = _Cover.NOTHING) -> Box | None:
        """Take the first of the boxes that hides nothing, or else the one that hides the least."""
        best, least, room = None, most + 1, self._box
        for box in boxes:
            if room.holds(box[:2]) and room.holds(box[2:]):
                if (hidden := int(self._cells(box).max())) < least:
                    best, least = box, hidden
                if not least:
                    break
        if best:
            self._cells(best)[:] = _Cover.LABEL
        return best

    def beside(self, anchor: Point, lines: tuple[str, ...], pen: Pen) -> Label | None:
        """Place a label as near to a point as can be."""
        size = size_of(lines, pen)
        box = (
            self.claim(_around(anchor, size, _NEAR_GAPS_MM), _Cover.WALL)
            or self.claim(_around(anchor, size, _MIDDLE_GAPS_MM), _Cover.WALL)
            or self.claim(_around(anchor, size, _NEAR_GAPS_MM + _MIDDLE_GAPS_MM), _Cover.LINE)
            or self.claim(_around(anchor, size, _FAR_GAPS_MM), _Cover.LINE)
        )
        if box is None:
            return None
        is_far = math.dist(anchor, _nearest_in(box, anchor)) > _NEAR_ENOUGH_MM
        label = Label(box, lines, pen, anchor if is_far else None)
        if is_far:
            self.take_lines([label.leader])
        return label

    def within(self, area: Box, text: str, pen: Pen) -> Label | None:
        """Place a label in an area, as near to its upper left corner as can be."""
        width, height = size_of((text,), pen)
        steps = product(range(int(area.height - height) + 1), range(int(area.width - width) + 1))
        corners = ((area.left + x, area.top + y) for y, x in steps)
        boxes = (Box(x, y, x + width, y + height) for x, y in corners)
        while some := list(islice(boxes, _TRIED_AT_ONCE)):
            if box := self.claim(some, _Cover.WALL):
                return Label(box, (text,), pen)
        return None

    def along(self, start: Point, end: Point, text: str, pen: Pen) -> Label | None:
        """Place a figure beside a line, or else just past its end."""
        (width, height), length = size_of((text,), pen), math.dist(start, end)
        dx, dy = (end[0] - start[0]) / length, (end[1] - start[1]) / length
        aside = (abs(dy) * width + abs(dx) * height) / 2 + _CELL_MM * 1.5
        ahead = (abs(dx) * width + abs(dy) * height) / 2 + _CELL_MM * 1.5
        offsets = [(share * length, side * aside) for share in _SHARES_ALONG for side in (1, -1)]
        offsets += [(max(length, _NEAR_GAPS_MM[0]) + ahead, side * aside) for side in (0, 1, -1)]
        centres = ((start[0] + a * dx + b * dy, start[1] + a * dy - b * dx) for a, b in offsets)
        box = self.claim((Box.around(centre, width, height) for centre in centres), _Cover.WALL)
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
