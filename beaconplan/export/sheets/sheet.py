"""One page of the set, and the frame, legend, scale and title block that every page has."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import CENTRE, Box, Canvas, Ink
from beaconplan.export.sheets.lettering import Pen, width_mm, wrapped
from beaconplan.export.sheets.paper import PANEL_MM, Layout
from beaconplan.export.sheets.symbols import Key
from beaconplan.export.sheets.table import PADDING_MM
from beaconplan.export.sheets.view import MM_A_METRE

_SCALE_CELL_MM, _NORTH_CELL_MM, _LONGEST_BAR_MM = 38.0, 15.0, 30.0
_KEY_ROWS, _KEY_WIDTH_MM, _KEY_SYMBOL_MM = 6, 27.0, 7.0
_FACTS_MM = 40.0
"""The width of the title block's cells for the date, the revision and the page."""
_CAPTION = Pen(5, colour=style.GREY)


class Sheet(NamedTuple):
    """A page whose body is drawn."""

    canvas: Canvas
    level: str
    content: str
    scale: int | None = None
    keys: Sequence[Key] = ()


class Issue(NamedTuple):
    """What all pages of a set state alike."""

    project: str
    revision: str
    day: date
    paper: str
    north_rad: float
    """On the page, anticlockwise from the right."""
    north_is_known: bool
    caution: str
    """What must not be missed by someone who holds only one page."""


def add_frame(sheet: Sheet, issue: Issue, layout: Layout, number: int, count: int) -> None:
    """Draw all that surrounds the body of a page."""
    canvas, strip = sheet.canvas, layout.strip
    titles = strip._replace(left=strip.right - PANEL_MM)
    north = strip._replace(left=titles.left - _NORTH_CELL_MM, right=titles.left)
    scale = strip._replace(left=north.left - _SCALE_CELL_MM, right=north.left)
    if sheet.scale:
        _legend(canvas, strip._replace(right=scale.left), sheet.keys)
        canvas.box(scale._replace(right=north.right), style.RULE)
        _scale_bar(canvas, scale, sheet.scale, issue.paper)
        _north_arrow(canvas, north, issue)
    names = {"Project": issue.project, "Level": sheet.level, "Sheet": sheet.content}
    facts = {
        "Date": f"{issue.day}",
        "Revision": issue.revision or "–",
        "Page": f"{number} of {count}",
    }
    _cells(canvas, titles._replace(right=titles.right - _FACTS_MM), names)
    _cells(canvas, titles._replace(left=titles.right - _FACTS_MM), facts)
    canvas.box(strip, style.FRAME)
    canvas.box(layout.body, style.FRAME)
    caution = style.STRONG._replace(colour=style.RED)
    canvas.text(strip.left, layout.body.top - caution.line_mm * 0.7, issue.caution, caution)


def _cells(canvas: Canvas, box: Box, values: dict[str, str]) -> None:
    """Draw cells of the title block, one below the other. A long value is written smaller."""
    height, room_mm = box.height / len(values), box.width - 2 * PADDING_MM
    for number, (caption, value) in enumerate(values.items()):
        cell = box._replace(top=box.top + number * height, bottom=box.top + (number + 1) * height)
        canvas.box(cell, style.RULE)
        top = canvas.lines(cell.left + PADDING_MM, cell.top + 0.4, [caption], _CAPTION)
        pen = Pen(9.5, bold=True)
        if len(lines := wrapped(value, pen, room_mm, 2)) > 1:
            lines = wrapped(value, pen := Pen(6, bold=True), room_mm, 2)
        spare_mm = cell.bottom - top - len(lines) * pen.line_mm
        canvas.lines(cell.left + PADDING_MM, top + spare_mm / 3, lines, pen)


def _legend(canvas: Canvas, box: Box, keys: Sequence[Key]) -> None:
    width = min(_KEY_WIDTH_MM, box.width / max(1, math.ceil(len(keys) / _KEY_ROWS)))
    top = canvas.lines(box.left + PADDING_MM, box.top + 0.4, ["Legend"], _CAPTION)
    height = (box.bottom - top - 0.6) / _KEY_ROWS
    for number, key in enumerate(keys):
        column, line = divmod(number, _KEY_ROWS)
        x, y = box.left + column * width, top + (line + 0.5) * height
        key.draw(canvas, (x + _KEY_SYMBOL_MM / 2 + 0.3, y))
        canvas.text(x + _KEY_SYMBOL_MM, y, key.name, style.NOTE._replace(colour=style.BLACK))


def _scale_bar(canvas: Canvas, box: Box, scale: int, paper: str) -> None:
    """Draw a bar of a round length, and state the scale."""
    longest_m = _LONGEST_BAR_MM * scale / MM_A_METRE
    decade = 10 ** math.floor(math.log10(longest_m))
    metres, parts = max(
        (m * decade, parts)
        for m, parts in ((1, 2), (2, 2), (3, 3), (5, 5))
        if m * decade <= longest_m
    )
    x, y = box.centre
    canvas.lines(box.left + PADDING_MM, box.top + 0.4, ["Scale"], _CAPTION)
    canvas.text(x, y - 5.5, f"1:{scale} on {paper}", style.STRONG_PROSE, CENTRE)
    bar = Box.around((x, y + 0.5), metres * MM_A_METRE / scale, 1.6)
    for part in range(0, parts, 2):
        left, right = (bar.left + bar.width * end / parts for end in (part, part + 1))
        canvas.box(bar._replace(left=left, right=right), style.SOLID)
    canvas.box(bar, style.RULE)
    length = f"{metres:g} m"
    end = min(bar.right, box.right - width_mm(length, style.TEXT) / 2)
    canvas.text(bar.left, y + 3.5, "0", style.TEXT, CENTRE)
    canvas.text(end, y + 3.5, length, style.TEXT, CENTRE)
    canvas.text(x, box.bottom - 2.6, "Print at 100%", style.NOTE, CENTRE)


def _north_arrow(canvas: Canvas, box: Box, issue: Issue) -> None:
    x, y = box.centre[0] - 0.5, box.centre[1] - 1.5
    dx, dy = math.cos(issue.north_rad), -math.sin(issue.north_rad)

    def at(ahead: float, aside: float) -> tuple[float, float]:
        return x + ahead * dx - aside * dy, y + ahead * dy + aside * dx

    canvas.circle((x, y), 3.6, style.RULE)
    needle = [at(3.6, 0), at(-2.8, 1.7), at(-1.4, 0), at(-2.8, -1.7)]
    canvas.line(needle, Ink(fill=style.BLACK), closed=True)
    canvas.text(*at(5.6, 0), "N", style.STRONG_PROSE, CENTRE)
    if not issue.north_is_known:
        canvas.text(x, box.bottom - 2.6, "assumed", style.NOTE, CENTRE)
