"""Find outer walls and glass fronts that lie on no wall layer, by the rooms that they close."""

from collections.abc import Sequence

import numpy as np
import shapely

from beaconplan.ingest.drawings import bodies
from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.layer_roles import solid_lines
from beaconplan.ingest.drawings.outline import Outline, find_outline
from beaconplan.ingest.drawings.page import Page, Shapes, segments
from beaconplan.ingest.drawings.parallels import wall_faces
from beaconplan.ingest.drawings.walls import PANE_M
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import Scattered, Shape, areal, grown, polygons, rectangle_sides, union

OUTER = "outer wall on another layer"
_THICKEST_GLASS_M = 0.1


def find_outer_walls(
    page: Page,
    roles: dict[str, Role],
    known: Sequence[Obstacle],
    outline: Outline,
    in_rooms: Shapes,
) -> list[Obstacle]:
    """Double lines of unnamed layers that join the known walls, and shut labelled rooms in."""
    barrier = union(each.shape for each in known)
    sure = areal(outline.inside.difference(outline.doubtful))
    reach = barrier.convex_hull.buffer(10, quad_segs=2)
    lost = in_rooms[shapely.contains(reach, in_rooms) & ~shapely.contains(sure, in_rooms)]
    if len(lost) < 2:
        return []
    names = [name for name, role in roles.items() if role.by_shape and role.kind != "room"]
    marks = solid_lines(page.marks[np.isin(page.marks.layer, np.array(names, object))])
    pieces = segments(marks.shapes)[0]
    lines = shapely.linestrings(pieces[wall_faces(pieces, 0.6, thinnest_m=0.008)])
    lines = lines[~shapely.contains(sure.buffer(-0.3, quad_segs=2), lines)]
    body = union(
        [bodies.between(lines, 0.6), *shapely.buffer(lines, PANE_M / 2, cap_style="square")]
    )
    # Lines between windows may be too short to count, so parts join across such gaps.
    # They must join a building, and not just a stray such as a scale bar.
    built = union(p for p in polygons(outline.inside) if not grown(p, -0.7).is_empty) or barrier
    chains = [part for part in polygons(body.buffer(0.6, quad_segs=2)) if part.intersects(built)]
    body = areal(body.intersection(union(chains)))
    whole = find_outline(union([barrier, body]), [], in_rooms).inside
    signs = shapely.STRtree(lost)
    spaces = polygons(whole.difference(sure).difference(body), 2)
    rooms = Scattered(space for space in spaces if len(signs.query(space, "contains")) > 1)
    rim, taken = whole.boundary.buffer(0.9, quad_segs=2), Scattered(each.shape for each in known)
    found = []
    for wall in bodies.straight_walls(areal(body.intersection(rim))):
        own = areal(wall.difference(taken.at(wall)), 1e-3)
        if own.area > 0.3 * wall.area and rooms.is_near(wall, 0.7):
            found.append(_as_obstacle(own, rectangle_sides(wall)[0]))
    return found


def _as_obstacle(shape: Shape, thickness_m: float) -> Obstacle:
    kind, material = ("window", "glass") if thickness_m < _THICKEST_GLASS_M else ("wall", "solid")
    return Obstacle(shape, material, kind, OUTER, "", "double lines that close a room", True)
