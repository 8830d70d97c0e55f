"""The right of a page that has a drawing: a heading with notes and a small map, and a table."""

from collections.abc import Sequence

from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import Canvas
from beaconplan.export.sheets.lettering import wrapped
from beaconplan.export.sheets.level_drawing import LevelDrawing
from beaconplan.export.sheets.paper import Layout
from beaconplan.export.sheets.table import PADDING_MM, Row, draw_rows
from beaconplan.export.sheets.view import View

_LOCATOR_MM = 36.0


def draw_panel(
    canvas: Canvas,
    layout: Layout,
    level: LevelDrawing,
    view: View,
    heading: Sequence[str],
    rows: Sequence[Row],
) -> None:
    """Draw the panel. ``heading`` is a title, and then up to four notes of one line each."""
    box, (title, *notes) = layout.heading, heading
    left, room_mm = box.left + PADDING_MM, box.width - _LOCATOR_MM - 2 * PADDING_MM
    top = canvas.lines(
        left, box.top + PADDING_MM, wrapped(title, style.HEADING, room_mm, 1), style.HEADING
    )
    lines = [line for note in notes for line in wrapped(note, style.TEXT, room_mm, 1)]
    canvas.lines(left, top + PADDING_MM, lines, style.TEXT)
    level.draw_locator(canvas, box._replace(left=box.right - _LOCATOR_MM), view.extent)
    draw_rows(canvas, rows, layout.table.left, layout.table.top)
    canvas.box(box, style.RULE)
    canvas.box(layout.table, style.RULE)
