"""All the pages of one level: its key plan, its tiles and its part of the walk test."""

from collections.abc import Sequence

import numpy as np

from beaconplan.export.measures import Measure
from beaconplan.export.sheets.canvas import Box, Canvas
from beaconplan.export.sheets.cover import Chapter
from beaconplan.export.sheets.document import Document
from beaconplan.export.sheets.jobs import Job
from beaconplan.export.sheets.key_plan import Reference, key_plan, page_numbers
from beaconplan.export.sheets.level_drawing import LevelDrawing
from beaconplan.export.sheets.paper import Layout
from beaconplan.export.sheets.sheet import Sheet
from beaconplan.export.sheets.tile_pages import TilePages, tally
from beaconplan.export.sheets.view import Upright
from beaconplan.export.sheets.walk_pages import walk_sheets
from beaconplan.model.building import Level
from beaconplan.model.walk_route import RoutePoint


class LevelPages:
    """Draws the tiles and the walk at once, and the key plan when their numbers are known."""

    def __init__(
        self,
        document: Document,
        layout: Layout,
        upright: Upright,
        level: Level,
        jobs: Sequence[Job],
        route: Sequence[tuple[RoutePoint, Sequence[Measure]]],
        programming: Sequence[str],
    ) -> None:
        self._document, self._layout, self.jobs = document, layout, jobs
        places = [(job.beacon.x, job.beacon.y) for job in jobs] + [(p.x, p.y) for p, _ in route]
        marked = np.array(places, float).reshape(-1, 2)
        self._drawing = LevelDrawing(document, upright, level, marked)
        pages = TilePages(document, layout, self._drawing, jobs)
        self._xy, count = pages.xy, len(pages.tiles)
        self._tiles = [
            (tile.area, list(pages.sheets(tile, f"Beacons, tile {n} of {count}", programming)))
            for n, tile in enumerate(pages.tiles, 1)
        ]
        self._walk = list(walk_sheets(document, layout, self._drawing, route, self._xy))

    def chapter(self, first: int) -> Chapter:
        """Return the numbers of the pages, given that of the key plan."""
        tiles = range(first + 1, first + 1 + sum(len(sheets) for _, sheets in self._tiles))
        walk = range(tiles.stop, tiles.stop + len(self._walk))
        return Chapter(self._drawing.name, range(first, first + 1), tiles, walk)

    def sheets(self, first: int) -> list[Sheet]:
        """Return the pages, given the number of the key plan."""
        references: list[Reference] = []
        tiles: list[Sheet] = []
        for area, sheets in self._tiles:
            start = first + 1 + len(tiles)
            references.append(Reference(area, range(start, start + len(sheets))))
            tiles += sheets
        caption = tally(self.jobs)
        if tiles:
            caption += (
                f", on page{'s' if tiles[1:] else ''} {page_numbers(self.chapter(first).tiles)}"
            )
        key = self.overview(Canvas(self._document), self._layout.body, caption, references)
        return [key, *tiles, *self._walk]

    def overview(
        self, canvas: Canvas, box: Box, caption: str, references: Sequence[Reference] = ()
    ) -> Sheet:
        """Draw the whole level in a box."""
        return key_plan(canvas, box, self._drawing, caption, (self.jobs, self._xy), references)
