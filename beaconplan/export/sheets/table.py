"""Rows of a table. A row knows its height before it is drawn, so pages can be planned."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import LEFT, Box, Canvas, Ink
from beaconplan.export.sheets.lettering import Pen, wrapped

PADDING_MM = 1.2
_ABOVE_MM = 0.9
_MOST_LINES = 6
_TICK_MM = 3.4

Cell = Sequence[tuple[str, Pen]]
"""Paragraphs, one below the other."""


class Column(NamedTuple):
    heading: str
    width_mm: float
    align: float = LEFT
    field: str = ""
    """``write`` for a frame to write in, or ``tick`` for a box to tick."""


class _Line(NamedTuple):
    x: float
    y: float
    text: str
    pen: Pen
    align: float


class Row(NamedTuple):
    """A row that is laid out from its upper left corner."""

    width_mm: float
    height_mm: float
    lines: list[_Line]
    frames: list[Box]
    rule: Ink | None = style.FAINT_RULE
    shaded: bool = False

    def draw(self, canvas: Canvas, left: float, top: float) -> None:
        whole = Box(left, top, left + self.width_mm, top + self.height_mm)
        if self.shaded:
            canvas.box(whole, style.SHADE)
        for x, y, text, pen, align in self.lines:
            canvas.text(left + x, top + y, text, pen, align)
        for x0, y0, x1, y1 in self.frames:
            canvas.box(Box(left + x0, top + y0, left + x1, top + y1), style.RULE)
        if self.rule:
            canvas.line([(left, whole.bottom), (whole.right, whole.bottom)], self.rule)


def row(
    columns: Sequence[Column], cells: Sequence[Cell], *, least_mm: float = 0.0, below: Cell = ()
) -> Row:
    """Lay out a row. ``below`` runs under all its cells but the first."""
    lines: list[_Line] = []
    lefts = [sum(column.width_mm for column in columns[:i]) for i in range(len(columns) + 1)]
    ends = [
        _write(lines, cell, left, _ABOVE_MM, column)
        for column, cell, left in zip(columns, cells, lefts, strict=False)
    ]
    bottom = max(least_mm - _ABOVE_MM, *ends)
    frames = [
        _frame(column.field, Box(left, 0, left + column.width_mm, bottom + _ABOVE_MM))
        for column, left in zip(columns, lefts, strict=False)
        if column.field
    ]
    if below:
        under = Column("", lefts[-1] - lefts[1])
        bottom = _write(lines, below, lefts[1], bottom + _ABOVE_MM, under)
    return Row(lefts[-1], bottom + _ABOVE_MM, lines, frames)


def _write(lines: list[_Line], cell: Cell, left: float, top: float, column: Column) -> float:
    """Add the lines of a cell, and return the height at which they end."""
    room_mm = column.width_mm - 2 * PADDING_MM
    x = left + PADDING_MM + column.align * room_mm
    for text, pen in cell:
        for line in wrapped(text, pen, room_mm, _MOST_LINES):
            lines.append(_Line(x, top + pen.line_mm / 2, line, pen, column.align))
            top += pen.line_mm
    return top


def _frame(field: str, cell: Box) -> Box:
    return Box.around(cell.centre, _TICK_MM, _TICK_MM) if field == "tick" else cell.inset(0.6)


def heading_row(columns: Sequence[Column], pen: Pen = style.STRONG) -> Row:
    """Lay out the headings of a table."""
    cells = [[(column.heading, pen)] for column in columns]
    return row(columns, cells)._replace(frames=[], rule=style.RULE, shaded=True)


def draw_rows(canvas: Canvas, rows: Iterable[Row], left: float, top: float) -> float:
    """Draw rows one below the other, and return the height at which they end."""
    for each in rows:
        each.draw(canvas, left, top)
        top += each.height_mm
    return top


def count_fitting(rows: Iterable[Row], height_mm: float) -> int:
    """Return how many of the first rows fit in a height: at least one."""
    count = 0
    for each in rows:
        if (height_mm := height_mm - each.height_mm) < 0:
            break
        count += 1
    return max(count, 1)
