"""Find by geometry alone a layer whose lines close rooms, where the network finds no plan."""

import shapely

from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.layer_roles import solid_lines
from beaconplan.ingest.sheets.enclosure import DOORWAY_M, closed
from beaconplan.ingest.sheets.page import Page, Shapes
from beaconplan.model.shapes import polygons, union

_HALF_DOOR_M = 0.55
_MOST_LINES = 3000
"""A layer with more is no bare plan, and the network would have known it."""


def closing_layer(page: Page, stated: dict[str, Role], in_rooms: Shapes) -> dict[str, Role]:
    """The unnamed layer that closes the most rooms with a label or a door, two at least."""
    used, counts = shapely.STRtree(in_rooms), {}
    for name, marks in page.marks.by_layer.items():
        if (
            name not in stated
            and len(in_rooms)
            and 0 < len(lines := solid_lines(marks).shapes) < _MOST_LINES
        ):
            shut = union(shapely.buffer(lines, _HALF_DOOR_M, quad_segs=2))
            rooms = polygons(closed(shut, DOORWAY_M).difference(shut), 1.0)
            counts[name] = sum(len(used.query(room, "dwithin", 0.3)) > 0 for room in rooms)
    best = max(counts, key=counts.__getitem__, default="")
    role = Role("wall", "its lines close the rooms that have labels or doors", by_shape=True)
    return {best: role} if counts.get(best, 0) >= 2 else {}
