"""Tell a sheet's frame from an outer wall, and find outer walls that are on no wall layer."""

from collections.abc import Sequence

import numpy as np
import shapely

from beaconplan.ingest.drawings import bodies
from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.layer_roles import solid_lines, unnamed_marks
from beaconplan.ingest.drawings.outline import SMALLEST_PLAN_M2, Outline, find_outline
from beaconplan.ingest.drawings.page import Page, Shapes, segments
from beaconplan.ingest.drawings.parallels import wall_faces
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.drawings.titles import title_of
from beaconplan.ingest.drawings.walls import PANE_M
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import (
    Scattered,
    Shape,
    areal,
    filled,
    grown,
    polygons,
    rectangle_sides,
    share_inside,
    union,
)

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
    pieces = segments(solid_lines(unnamed_marks(page, roles)).shapes)[0]
    lines = shapely.linestrings(pieces[wall_faces(pieces, 0.6, thinnest_m=0.008)])
    lines = lines[~shapely.contains(sure.buffer(-0.3, quad_segs=2), lines)]
    strips = shapely.buffer(lines, PANE_M / 2, cap_style="square")
    body = union([bodies.between(lines, 0.6), *strips])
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
            is_glass = rectangle_sides(wall)[0] < _THICKEST_GLASS_M
            classed = ("glass", "window") if is_glass else ("solid", "wall")
            found.append(Obstacle(own, *classed, OUTER, "", "double lines that close a room", True))
    return found


def without_frames(
    walls: list[Obstacle], page: Page, doors: Swings
) -> tuple[list[Obstacle], list[Shape]]:
    """Leave out rings around whole plans: a sheet's frame with its title block, or a site's wall.

    Such a ring has no door and no window. Either it holds a title, or it is a thin rectangle that
    holds a plan which it does not touch.
    """
    shapes = np.array([wall.shape for wall in walls], object)
    groups = polygons(union(shapely.buffer(shapes, 0.15, quad_segs=1)))
    tree, hinges = shapely.STRtree(shapes), shapely.STRtree(shapely.points(doors.hinge))
    titles = [shapely.Point(t.x, t.y) for t in page.texts if title_of(t.words)]
    is_frame, frames = np.zeros(len(walls), bool), []
    for ring in sorted((g for g in groups if g.interiors), key=lambda g: -g.envelope.area):
        held, own = filled(ring), tree.query(ring, "contains")
        if len(hinges.query(ring, "dwithin", 0.1)) or any(walls[i].kind != "wall" for i in own):
            continue
        others = np.setdiff1d(tree.query(held, "contains"), own)
        plans = filled(union(shapely.buffer(shapes[others], 1.1, quad_segs=2))).buffer(-1.4)
        has_title = any(held.contains(title) and not plans.contains(title) for title in titles)
        is_box = share_inside(held.envelope, held) > 0.98
        holds_plan = plans.area > SMALLEST_PLAN_M2
        is_hairline = ring.area < 0.225 * ring.length
        is_thin_box = is_box and is_hairline and plans.area > 0.1 * held.area
        if (has_title and (holds_plan or is_box)) or (holds_plan and is_thin_box):
            is_frame[own] = True
            frames.append(held)
    return [wall for wall, is_out in zip(walls, is_frame, strict=True) if not is_out], frames
