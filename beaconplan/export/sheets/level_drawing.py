"""A level's floor, walls and room names, under whatever a page marks on them."""

import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import Box, Canvas, Ink
from beaconplan.export.sheets.document import Document
from beaconplan.export.sheets.labels import Label, Space, size_of
from beaconplan.export.sheets.lettering import printable, wrapped
from beaconplan.export.sheets.symbols import Key, swatch
from beaconplan.export.sheets.view import MM_A_METRE, Upright, View, extent_of
from beaconplan.model.building import Level, Obstacle
from beaconplan.model.shapes import Floats, Shape, polygons, sides

_FLOOR = Ink("#c9c3b0", 0.1, "#faf8f1")
_INKS = {
    "Steps": Ink("#9a9a9a", 0.1, "#e4e2dc"),
    "Void": Ink("#7d8fa3", 0.18, "#dde6ef", dash_mm=0.8),
    "Door": Ink("#b08a50", 0.1, "#f0dfc0"),
    "Wall, column": Ink("#6b6b6b", 0.08, "#6b6b6b"),
    "Glass": Ink("#3b9fd1", 0.13, "#bfe4f5"),
}
"""What is drawn over the floor, from the bottom up, by its name in the legend."""
_SILHOUETTE, _HERE = Ink("#c4c4c4", 0.1, "#c4c4c4"), Ink(style.RED, 0.35)
_WALLS_BEYOND_M = 0.5
_NAME_WIDTHS_MM, _MOST_NAME_LINES, _REMEMBERED_NAMES = (34.0, 19.0, 13.0, 9.0), 3, 10_000
_NAME_SPOTS = np.array([(x, y) for y in (0, 0.22, -0.22, 0.36, -0.36) for x in (0, -0.25, 0.25)])
"""Where a room's name is tried: from the room's middle, in shares of its width and its height."""
_OUTLINE = np.array([(x, y) for x in (-0.5, 0, 0.5) for y in (-0.5, 0.5)])


class _Layer(NamedTuple):
    name: str
    drawing: str
    ink: Ink


class LevelDrawing:
    """Draws one level. Its shapes are stored in the document once, for all its pages to show."""

    def __init__(self, document: Document, upright: Upright, level: Level, marked: Floats) -> None:
        """``marked`` are the local points that the pages will mark, which may be off the floor."""
        self.name, self.upright, self._document = level.name, upright, document
        floors = [room.shape for room in level.rooms]
        corners = np.vstack([shapely.get_coordinates(floors), marked])
        corners = upright.from_local(corners) if len(corners) else np.zeros((1, 2))
        self.extent = extent_of(corners).inset(-_WALLS_BEYOND_M)
        groups: dict[str, list[Shape]] = {name: [] for name in _INKS}
        groups["Steps"], groups["Void"] = polygons(level.flights), polygons(level.voids)
        for obstacle in level.obstacles:
            if obstacle.material != "open":
                groups[_legend_name(obstacle)].append(obstacle.shape)
        self._floor = self._store(floors)
        self._layers = [_Layer(n, self._store(s), _INKS[n]) for n, s in groups.items() if s]
        walls = sides(each.shape for each in level.obstacles)
        self._walls = upright.from_local(walls.reshape(-1, 2)).reshape(-1, 2, 2)
        self._wall_bounds = np.hstack([self._walls.min(axis=1), self._walls.max(axis=1)]).T.copy()
        named = [room for room in level.rooms if printable(room.name)]
        self._names = [printable(room.name) for room in named]
        shapes = np.array([room.shape for room in named], object)
        self._rooms = shapely.STRtree(shapely.transform(shapes, upright.from_local))
        self._room_bounds = [Box(*each) for each in shapely.bounds(self._rooms.geometries).tolist()]

    def _store(self, shapes: Iterable[Shape]) -> str:
        """Store shapes as one path in upright millimetres, and return its name."""
        parts = shapely.orient_polygons(shapely.get_parts(np.array(list(shapes), object)))
        xy, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        xy = np.rint(self.upright.from_local(xy) * MM_A_METRE).astype(int)
        starts, ends = np.diff(ring, prepend=-1) != 0, np.diff(ring, append=-1) != 0
        verbs = np.where(starts, "m", np.where(ends, "l h", "l")).tolist()
        path = " ".join(f"{x} {y} {verb}" for (x, y), verb in zip(xy.tolist(), verbs, strict=True))
        bounds = extent_of(xy).inset(-MM_A_METRE) if len(xy) else Box(0, 0, 1, 1)
        return self._document.share(path and f"{path} B", bounds)

    def keys(self) -> list[Key]:
        """Return the legend of what the level has."""
        return [swatch(layer.name, layer.ink) for layer in self._layers]

    def draw(self, canvas: Canvas, view: View) -> None:
        """Draw the floor and what stands on it."""
        origin, mm_a_unit = view.point((0, 0)), 1 / view.scale
        with canvas.clipped(view.box):
            canvas.place(self._floor, origin, mm_a_unit, _FLOOR)
            for layer in self._layers:
                canvas.place(layer.drawing, origin, mm_a_unit, layer.ink)

    def draw_locator(self, canvas: Canvas, box: Box, shown: Box) -> None:
        """Draw the whole level small, with a frame around the upright area that a page shows."""
        view = View.fitting(self.extent, box, 1.0)
        canvas.place(self._floor, view.point((0, 0)), 1 / view.scale, _SILHOUETTE)
        canvas.box(view.area(shown.within(self.extent)), _HERE)

    def space(self, view: View) -> Space:
        """Return the space for labels in a view, with the walls marked in it."""
        (left, top, right, bottom), shown = self._wall_bounds, view.extent
        in_view = (
            (right > shown.left)
            & (left < shown.right)
            & (bottom > shown.top)
            & (top < shown.bottom)
        )
        return Space(view.box, view.points(self._walls[in_view]))

    def room_names(self, view: View, space: Space, part: Box | None = None) -> Iterator[Label]:
        """Yield the name of each room in view, or in a ``part`` of it, that has free space."""
        shown = view.extent
        for index in np.sort(
            self._rooms.query(shapely.box(*(part or shown).within(shown)))
        ).tolist():
            room = self._rooms.geometries[index]
            if label := _name_in(
                room, self._room_bounds[index].within(shown), self._names[index], view, space
            ):
                yield label


def _name_in(room: Shape, bounds: Box, name: str, view: View, space: Space) -> Label | None:
    """Place a name within a room, on as few lines as can be, and with no word cut."""
    pen, page = style.ROOM_NAME, view.area(bounds)
    if page.height < pen.line_mm:
        return None
    for lines in _ways_to_break(name):
        size = size_of(lines, pen)
        if size[0] > page.width or size[1] > page.height:
            continue
        centres = bounds.centre + _NAME_SPOTS * (bounds.width, bounds.height)
        outlines = centres[:, None] + _OUTLINE * size / view.mm_a_metre
        inside = shapely.contains_xy(room, outlines[..., 0], outlines[..., 1]).all(axis=1)
        boxes = (Box.around(centre, *size) for centre in view.points(centres[inside]).tolist())
        if box := space.claim(boxes):
            return Label(box, lines, pen)
    return None


@lru_cache(_REMEMBERED_NAMES)
def _ways_to_break(name: str) -> list[tuple[str, ...]]:
    pen = style.ROOM_NAME
    ways = (tuple(wrapped(name, pen, width, _MOST_NAME_LINES)) for width in _NAME_WIDTHS_MM)
    # Chinese and Japanese may break between any two characters.
    is_wide = any(unicodedata.east_asian_width(each) == "W" for each in name)
    return [
        lines
        for lines in dict.fromkeys(ways)
        if " ".join(lines) == name or (is_wide and "".join(lines) == name)
    ]


def _legend_name(obstacle: Obstacle) -> str:
    if obstacle.kind == "door":
        return "Door"
    return "Glass" if "glass" in obstacle.material else "Wall, column"
