"""Find by geometry alone a layer whose lines close rooms, where the network finds no plan."""

from collections.abc import Iterator

import shapely

from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.layer_roles import solid_lines
from beaconplan.ingest.sheets.enclosure import DOORWAY_M, closed
from beaconplan.ingest.sheets.page import Page, Shapes
from beaconplan.model.shapes import Shape, filled, polygons, share_inside, union

_HALF_DOOR_M, _TOUCH_M, _JOIN_M = 0.55, 0.02, 0.3
_NEARLY_ALL = 0.9
_MOST_LINES = 3000
"""A layer with more is no bare plan, and the network would have known it."""


def closing_layer(page: Page, stated: dict[str, Role], in_rooms: Shapes) -> dict[str, Role]:
    """The unnamed layer that closes the most rooms with a label or a door, two at least."""
    used, counts = shapely.STRtree(in_rooms), {}
    for name, lines in _unnamed_lines(page, stated) if len(in_rooms) else ():
        shut = union(shapely.buffer(lines, _HALF_DOOR_M, quad_segs=2))
        rooms = polygons(closed(shut, DOORWAY_M).difference(shut), 1.0)
        counts[name] = sum(len(used.query(room, "dwithin", 0.3)) > 0 for room in rooms)
    best = max(counts, key=counts.__getitem__, default="")
    role = Role("wall", "its lines close the rooms that have labels or doors", by_shape=True)
    return {best: role} if counts.get(best, 0) >= 2 else {}


def surrounding_layer(page: Page, stated: dict[str, Role], walls: Shape) -> dict[str, Role]:
    """The unnamed layer with an outline that holds some loose walls, and that they run into."""
    for name, lines in _unnamed_lines(page, stated):
        for outline in polygons(filled(union(shapely.buffer(lines, _TOUCH_M, quad_segs=1)))):
            holds = share_inside(walls, outline) > _NEARLY_ALL
            if holds and outline.area > 2 * walls.area and outline.exterior.dwithin(walls, _JOIN_M):
                return {name: Role("wall", "its lines surround the named walls", by_shape=True)}
    return {}


def _unnamed_lines(page: Page, stated: dict[str, Role]) -> Iterator[tuple[str, Shapes]]:
    for name, marks in page.marks.by_layer.items():
        if name not in stated and 0 < len(lines := solid_lines(marks).shapes) < _MOST_LINES:
            yield name, lines
