"""Tell a sheet's frame from an outer wall. All is in metres."""

import numpy as np
import shapely

from beaconplan.ingest.drawings.outline import SMALLEST_PLAN_M2
from beaconplan.ingest.drawings.page import Page
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.drawings.titles import title_of
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import Shape, filled, polygons, share_inside, union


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
        if (has_title and (holds_plan or is_box)) or (
            holds_plan and is_box and is_hairline and plans.area > 0.1 * held.area
        ):
            is_frame[own] = True
            frames.append(held)
    return [wall for wall, is_out in zip(walls, is_frame, strict=True) if not is_out], frames
