"""The pages of the walk test: numbered points in walking order, and a table to tick them off."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from beaconplan.export.measures import Measure
from beaconplan.export.sheets import style, symbols
from beaconplan.export.sheets.canvas import CENTRE, RIGHT, Box, Canvas, Point
from beaconplan.export.sheets.document import Document
from beaconplan.export.sheets.jobs import in_words, measure_cell
from beaconplan.export.sheets.labels import Label, Space, draw_labels
from beaconplan.export.sheets.level_drawing import LevelDrawing
from beaconplan.export.sheets.panel import draw_panel
from beaconplan.export.sheets.paper import Layout
from beaconplan.export.sheets.sheet import Sheet
from beaconplan.export.sheets.table import Cell, Column, Row, count_fitting, heading_row, row
from beaconplan.export.sheets.view import View, extent_of
from beaconplan.model.shapes import Floats
from beaconplan.model.walk_route import RoutePoint

_INSTRUCTIONS = (
    "1. On arriving at a point, set the mark in the logging app.",
    "2. Stand at the point for ten seconds.",
    "3. Hold the phone at chest height.",
)
_COLUMNS = (
    Column("Point", 11, RIGHT),
    Column("✓", 7, CENTRE, "tick"),
    Column("Room", 44),
    Column("Measure from the point", 38),
    Column("Beacons that it tests", 42),
)
_SMALLEST_SCALE = 500
_MARGIN_MM = 9.0
_CONTEXT_M = 3.0
"""How much of the level is shown around the points of a page."""
_NEARLY_ALL = 0.8
"""A page that would show this share of a level shows all of it, though smaller."""
_NAMED_M = 12.0
"""Rooms are named up to this far from the points."""
_NUMBER_PEN = style.LABEL._replace(size_pt=9)


def walk_sheets(
    document: Document,
    layout: Layout,
    level: LevelDrawing,
    points: Sequence[tuple[RoutePoint, Sequence[Measure]]],
    beacons_xy: Floats,
) -> Iterator[Sheet]:
    """Yield the pages of a level's points. Each page goes on from where the last one ended."""
    heading, rows = heading_row(_COLUMNS), [_row(*each) for each in points]
    numbers = [str(point.point) for point, _ in points]
    xy = level.upright.from_local(np.array([(p.x, p.y) for p, _ in points]).reshape(-1, 2))
    first = 0
    while first < len(points):
        count = count_fitting(islice(rows, first, None), layout.table.height - heading.height_mm)
        while True:
            view = _view(level, xy[first : first + count], layout.drawing)
            if view.scale <= _SMALLEST_SCALE or count == 1:
                places = view.points(xy[first : first + count]).tolist()
                space = level.space(view)
                labels = _place_numbers(space, places, numbers[first : first + count])
                if len(labels) == count or count == 1:
                    break
            count -= 1
        canvas, last = Canvas(document), first + count - 1
        around = extent_of(xy[first : last + 1]).inset(-_NAMED_M)
        level.draw(canvas, view)
        _draw_beacons(canvas, view, space, beacons_xy)
        for name in level.room_names(view, space, around):
            name.draw(canvas, backed=False)
        _draw_route(canvas, places, labels)
        title = f"Walk test, points {numbers[first]} to {numbers[last]}"
        title = title if count > 1 else f"Walk test, point {numbers[first]}"
        own_rows = [heading, *rows[first : last + 1]]
        draw_panel(canvas, layout, level, view, (title, *_INSTRUCTIONS), own_rows)
        keys = [symbols.ROUTE_POINT_KEY, symbols.line_key("Order only", style.ROUTE)]
        keys += [symbols.other_beacon_key("Beacon"), *level.keys()]
        yield Sheet(canvas, level.name, title, view.scale, keys)
        first += count


def _row(point: RoutePoint, measures: Sequence[Measure]) -> Row:
    cells: list[Cell] = [
        [(str(point.point), style.STRONG_PROSE)],
        [],
        [(point.room, style.TEXT)],
        measure_cell([in_words(measure, decimals=1) for measure in measures]),
        [(", ".join(point.tests), style.NOTE)],
    ]
    return row(_COLUMNS, cells)


def _view(level: LevelDrawing, xy: Floats, box: Box) -> View:
    """The view of some points; of the whole level, if that is as large or hardly shows more."""
    part = View.fitting(extent_of(xy).inset(-_CONTEXT_M).within(level.extent), box, _MARGIN_MM)
    whole = View.fitting(level.extent, box, _MARGIN_MM)
    shown, extent = part.extent.within(level.extent), level.extent
    is_nearly_all = shown.width * shown.height >= _NEARLY_ALL * extent.width * extent.height
    return whole if whole.scale <= (_SMALLEST_SCALE if is_nearly_all else part.scale) else part


def _place_numbers(space: Space, places: Sequence[Point], numbers: Sequence[str]) -> list[Label]:
    space.take(places, symbols.CLEAR_MM)
    space.take_lines(pairwise(places))
    labels = (space.beside(at, (n,), _NUMBER_PEN) for at, n in zip(places, numbers, strict=True))
    return list(filter(None, labels))


def _draw_beacons(canvas: Canvas, view: View, space: Space, xy: Floats) -> None:
    """Draw the beacons in view, as landmarks."""
    places = view.points(xy[view.shows(xy)]).tolist()
    space.spare(places, 2 * symbols.DOT_MM)
    with canvas.clipped(view.box):
        symbols.other_beacons(canvas, places)


def _draw_route(canvas: Canvas, places: Sequence[Point], labels: Sequence[Label]) -> None:
    if len(places) > 1:
        canvas.line(places, style.ROUTE)
    draw_labels(canvas, labels)
    for at in places:
        symbols.route_point(canvas, at)
