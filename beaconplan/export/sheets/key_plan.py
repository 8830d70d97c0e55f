"""The key plan: a whole level with its beacons, and the page on which each part of it is."""

from collections.abc import Sequence
from typing import NamedTuple

from beaconplan.export.sheets import style, symbols
from beaconplan.export.sheets.canvas import Box, Canvas
from beaconplan.export.sheets.jobs import Job
from beaconplan.export.sheets.labels import Label, Space, draw_labels
from beaconplan.export.sheets.lettering import Pen, wrapped
from beaconplan.export.sheets.level_drawing import LevelDrawing
from beaconplan.export.sheets.sheet import Sheet
from beaconplan.export.sheets.view import View
from beaconplan.model.shapes import Floats

_MARGIN_MM = 4.0
_FULL_SIZE_SCALE, _SMALLEST_SYMBOL = 250, 0.55
"""In a smaller drawing the beacons' symbols shrink, down to this share of their size."""
_PAGE_PEN = Pen(9, bold=True, colour=style.BLUE)
_SMALL_PAGE_PEN, _WIDE_TILE_MM = _PAGE_PEN._replace(size_pt=6.5), 26.0
"""In a narrower tile, the number stands alone."""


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
    top, room_mm = box.top + _MARGIN_MM, box.width - 2 * _MARGIN_MM
    for text, pen in ((level.name, style.HEADING), (caption, style.PROSE)):
        top = canvas.lines(box.left + _MARGIN_MM, top, wrapped(text, pen, room_mm, 1), pen)
    view = View.fitting(level.extent, box._replace(top=top), _MARGIN_MM)
    level.draw(canvas, view)
    space, places = level.space(view), view.points(xy).tolist()
    size = min(1, max(_SMALLEST_SYMBOL, _FULL_SIZE_SCALE / view.scale))
    space.take(places, 2 * size * symbols.RADIUS_MM)
    for reference in references:
        canvas.box(view.area(reference.area), style.TILE)
    labels = [_page_label(space, view.area(area), pages) for area, pages in references]
    space.take_lines(side for area, _ in references for side in view.area(area).sides)
    for name in level.room_names(view, space):
        name.draw(canvas, backed=False)
    for job, at in zip(jobs, places, strict=True):
        symbols.beacon(canvas, at, job.beacon.mounting, job.action, size)
    draw_labels(canvas, list(filter(None, labels)))
    keys = symbols.beacon_keys({(job.beacon.mounting, job.action) for job in jobs})
    if references:
        keys.append(symbols.line_key("Edge of a tile", style.TILE))
    return Sheet(canvas, level.name, "Key plan", view.scale, [*keys, *level.keys()])


def _page_label(space: Space, tile: Box, pages: range) -> Label | None:
    """Place a tile's page number in it, as near to its upper left corner as can be."""
    numbers, inner = page_numbers(pages), tile.inset(0.6)
    is_wide = tile.width >= _WIDE_TILE_MM
    text, pen = (f"Page {numbers}", _PAGE_PEN) if is_wide else (numbers, _SMALL_PAGE_PEN)
    return space.within(inner, text, pen) or space.beside(tile.centre, (text,), pen)
