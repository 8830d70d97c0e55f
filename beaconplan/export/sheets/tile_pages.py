"""The pages that the installer works from: a tile of a level, and the table of its beacons."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beaconplan.export.sheets import style, symbols
from beaconplan.export.sheets.canvas import Box, Canvas, Point
from beaconplan.export.sheets.document import Document
from beaconplan.export.sheets.jobs import COLUMNS, Job, is_underneath
from beaconplan.export.sheets.labels import Label, Space, draw_labels
from beaconplan.export.sheets.lettering import wrapped
from beaconplan.export.sheets.level_drawing import LevelDrawing
from beaconplan.export.sheets.panel import draw_panel
from beaconplan.export.sheets.paper import Layout
from beaconplan.export.sheets.sheet import Sheet
from beaconplan.export.sheets.table import count_fitting, heading_row
from beaconplan.export.sheets.tiling import Tile, showing, tiles
from beaconplan.export.sheets.view import View
from beaconplan.model.shapes import Floats

_WIDEST_LABEL_MM = 30.0
_SHORTEST_DRAWN_MM = 0.05
_NOTES = (
    "Measure level, in a straight line, and square on to a face.",
    "Heights are above the finished floor. Write in each serial number.",
)


class _Mark(NamedTuple):
    """A job as it lies on one page."""

    job: Job
    at: Point
    measures: list[tuple[Point, float]]
    """The end and the length in metres of each measure that is drawn."""
    before: Point | None


class TilePages:
    """Draws the tiles of one level."""

    def __init__(
        self, document: Document, layout: Layout, level: LevelDrawing, jobs: Sequence[Job]
    ) -> None:
        self._document, self._layout, self._level, self._jobs = document, layout, level, jobs
        self.xy = self._upright([(job.beacon.x, job.beacon.y) for job in jobs])
        self._heading = heading_row(COLUMNS)
        self._table_mm = layout.table.height - self._heading.height_mm
        heights_mm = np.array([job.row.height_mm for job in jobs])
        self.tiles = tiles(level.extent, self.xy, heights_mm, layout.drawing, self._table_mm)

    def _upright(self, local: Sequence[Point]) -> Floats:
        return self._level.upright.from_local(np.array(local, float).reshape(-1, 2))

    def sheets(self, tile: Tile, content: str, programming: Sequence[str]) -> Iterator[Sheet]:
        """Yield the pages of a tile: more than one if its rows or its labels do not fit on one."""
        left = tile.members
        own = self.xy[left]
        ends = self._upright([each.end for i in left for each in self._jobs[i].measures])
        view = showing(tile.view, own, np.vstack([own, ends]))
        while left:
            count = count_fitting((self._jobs[i].row for i in left), self._table_mm)
            marks = [self._mark(index, view) for index in left[:count]]
            while True:
                others = self._others(view, left[: len(marks)])
                space = self._level.space(view)
                figures, names = _place_labels(space, view.box, marks, others)
                if len(names) == len(marks) or len(marks) == 1:
                    break
                marks = marks[: max(1, len(names))]
            canvas = Canvas(self._document)
            self._level.draw(canvas, view)
            for name in self._level.room_names(view, space):
                name.draw(canvas, backed=False)
            with canvas.clipped(view.box):
                _draw_marks(canvas, marks, others, [*figures, *names])
            jobs = [mark.job for mark in marks]
            heading = tally(jobs), *_NOTES, *programming
            rows = [self._heading, *(job.row for job in jobs)]
            draw_panel(canvas, self._layout, self._level, view, heading, rows)
            title = content if left is tile.members else f"{content}, continued"
            yield Sheet(canvas, self._level.name, title, view.scale, self._keys(marks, others))
            left = left[len(marks) :]

    def _mark(self, index: int, view: View) -> _Mark:
        job = self._jobs[index]
        beacon = job.beacon
        drawn = [
            each
            for each in job.measures
            if not is_underneath(beacon, each)
            and each.length_m * view.mm_a_metre > _SHORTEST_DRAWN_MM
        ]
        old = job.before if job.before and job.before.level == beacon.level else beacon
        local = [(beacon.x, beacon.y), (old.x, old.y), *(each.end for each in drawn)]
        at, before, *ends = map(tuple, view.points(self._upright(local)).tolist())
        measures = [(end, each.length_m) for end, each in zip(ends, drawn, strict=True)]
        return _Mark(job, at, measures, None if old is beacon else before)

    def _others(self, view: View, own: Sequence[int]) -> list[Point]:
        """Where the beacons in view are that belong to other pages."""
        is_other = view.shows(self.xy)
        is_other[list(own)] = False
        return view.points(self.xy[is_other]).tolist()

    def _keys(self, marks: Sequence[_Mark], others: Sequence[Point]) -> list[symbols.Key]:
        keys = symbols.beacon_keys({(mark.job.beacon.mounting, mark.job.action) for mark in marks})
        if any(mark.before for mark in marks):
            keys.append(symbols.OLD_PLACE_KEY)
        if others:
            keys.append(symbols.other_beacon_key("Other page"))
        return [*keys, symbols.MEASURE_KEY, *self._level.keys()]


def tally(jobs: Sequence[Job]) -> str:
    """Count beacons in words: by what is to be done, if that differs."""
    actions = Counter(job.action for job in jobs)
    if parts := [f"{actions[a]} to {a}" for a in symbols.ACTION_COLOURS if a and actions[a]]:
        return ", ".join(parts)
    return "1 beacon" if len(jobs) == 1 else f"{len(jobs) or 'No'} beacons"


def _place_labels(
    space: Space, box: Box, marks: Sequence[_Mark], others: Sequence[Point]
) -> tuple[list[Label], list[Label]]:
    """Return the figures of the measures, and the names of as many of the first marks as fit."""
    space.spare(others, 2 * symbols.DOT_MM)
    space.take((at for m in marks for at in (m.at, m.before) if at), symbols.CLEAR_MM)
    space.take_lines((mark.at, mark.before) for mark in marks if mark.before)
    space.take_lines((mark.at, end) for mark in marks for end, _ in mark.measures)
    figures = [
        space.along(mark.at, _cut_off(mark.at, end, box), f"{length_m:.2f}", style.FIGURE)
        for mark in marks
        for end, length_m in mark.measures
    ]
    names = []
    for job, at, *_ in marks:
        lines = *wrapped(job.beacon.id, style.LABEL, _WIDEST_LABEL_MM, 2), job.action
        if not (name := space.beside(at, tuple(filter(None, lines)) or ("?",), style.LABEL)):
            break
        names.append(name)
    return list(filter(None, figures)), names


def _cut_off(start: Point, end: Point, box: Box) -> Point:
    """The end of the part of a line that is within a box, which holds its start."""
    shares = [
        (min(max(end[axis], box[axis]), box[axis + 2]) - start[axis]) / (end[axis] - start[axis])
        for axis in (0, 1)
        if start[axis] != end[axis]
    ]
    share = min(shares)
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _draw_marks(
    canvas: Canvas, marks: Sequence[_Mark], others: Sequence[Point], labels: Sequence[Label]
) -> None:
    symbols.other_beacons(canvas, others)
    for mark in marks:
        if mark.before:
            symbols.old_place(canvas, mark.before, mark.at)
        for end, _ in mark.measures:
            symbols.measure(canvas, mark.at, end)
    draw_labels(canvas, labels)
    for mark in marks:
        symbols.beacon(canvas, mark.at, mark.job.beacon.mounting, mark.job.action)
