"""The key plan: a whole level with its beacons, and the page on which each part of it is."""

from collections.abc import Sequence
from typing import NamedTuple

from beaconplan.export.sheets import style, symbols
from beaconplan.export.sheets.canvas import Box, Canvas
from beaconplan.export.sheets.jobs import Job
from beaconplan.export.sheets.labels import Label, Space, size_of
from beaconplan.export.sheets.lettering import Pen, wrapped
from beaconplan.export.sheets.level_drawing import LevelDrawing
from beaconplan.export.sheets.sheet import Sheet
from beaconplan.export.sheets.view import View
from beaconplan.model.shapes import Floats

_MARGIN_MM, _CAPTION_MM = 4.0, 9.0
_FULL_SIZE_SCALE, _SMALLEST_SYMBOL = 250, 0.55
"""In a smaller drawing the beacons' symbols shrink, down to this share of their size."""
_PAGE_PEN = Pen(9, bold=True, colour=style.BLUE)


class Reference(NamedTuple):
    """An upright area of a level, and the numbers of the pages that show it."""

    area: Box
    pages: range


def page_numbers(pages: range) -> str:
    """Write a range of page numbers."""
    return f"{pages[0]}–{pages[-1]}" if len(pages) > 1 else "".join(map(str, pages))


def key_plan(
    canvas: Canvas,
    box: Box,
    level: LevelDrawing,
    caption: str,
    beacons: tuple[Sequence[Job], Floats],
    references: Sequence[Reference] = (),
) -> Sheet:
    """Draw a key plan in a box. ``beacons`` are the level's jobs, and their upright places."""
    jobs, xy = beacons
    heading = wrapped(caption, style.HEADING, box.width - 2 * _MARGIN_MM, 1)
    canvas.lines(box.left + _MARGIN_MM, box.top + _MARGIN_MM, heading, style.HEADING)
    view = View.fitting(level.extent, box._replace(top=box.top + _CAPTION_MM), _MARGIN_MM)
    level.draw(canvas, view)
    space, places = Space(view.box.inset(0.5)), view.points(xy).tolist()
    size = min(1, max(_SMALLEST_SYMBOL, _FULL_SIZE_SCALE / view.scale))
    for at in places:
        space.take(Box.around(at, 2 * size * symbols.RADIUS_MM, 2 * size * symbols.RADIUS_MM))
    for reference in references:
        canvas.box(view.area(reference.area), style.TILE)
    labels = [_page_label(space, view.area(area), pages) for area, pages in references]
    for name in level.room_names(view, space):
        name.draw(canvas, backed=False)
    for job, at in zip(jobs, places, strict=True):
        symbols.beacon(canvas, at, job.beacon.mounting, job.action, size)
    for label in filter(None, labels):
        label.draw(canvas)
    keys = symbols.beacon_keys((job.beacon.mounting, job.action) for job in jobs)
    if references:
        keys.append(symbols.line_key("Edge of a tile", style.TILE))
    return Sheet(canvas, level.name, "Key plan", view.scale, [*keys, *level.keys()])


def _page_label(space: Space, tile: Box, pages: range) -> Label | None:
    """Place a tile's page number in it, as near to its upper left corner as can be."""
    numbers, inner = page_numbers(pages), tile.inset(0.6)
    for text, pen in ((f"Page {numbers}", _PAGE_PEN), (numbers, _PAGE_PEN._replace(size_pt=6))):
        width, height = size_of((text,), pen)
        boxes = (
            Box(inner.left + x, inner.top + y, inner.left + x + width, inner.top + y + height)
            for y in range(int(inner.height - height) + 1)
            for x in range(int(inner.width - width) + 1)
        )
        if box := space.claim(boxes):
            return Label(box, (text,), pen)
    return space.beside(tile.centre, (text,), pen)
