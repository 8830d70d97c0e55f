"""From a sheet to what is built on it: the plans, their walls and openings, and what those enclose.

A sheet is in metres. Its walls are its exact lines where it has any, and else traced on its picture.
"""

import numpy as np
import shapely

from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.layer_roles import all_roles, outlines
from beaconplan.ingest.drawings.openings import find_openings, glazed
from beaconplan.ingest.drawings.scale import Scale
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.drawings.walls import find_walls
from beaconplan.ingest.sheets.enclosure import SMALLEST_PLAN_M2, Signs, enclose, wide_parts
from beaconplan.ingest.sheets.labels import is_label, says_no_floor
from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import Opinion, glance_at, look_at
from beaconplan.ingest.sheets.page import Page, Shapes
from beaconplan.ingest.sheets.pictures import Picture
from beaconplan.ingest.sheets.tracing import traced_obstacles
from beaconplan.ingest.sheets.views import Traced
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import areal, polygons, union

_SURELY_INSIDE = 0.8
_MOST_UNEXPLAINED = 0.1
"""Named layers will not do if the network sees this share of a building beyond their walls."""
_POSSIBLE_OPENING = 0.2


def trace(
    page: Page,
    scale: Scale,
    picture: Picture,
    stated: dict[str, Role],
    doors: Swings,
    drywall_below_m: float,
) -> Traced:
    """Find the walls, openings and outlines on a page. ``stated`` are the layers known by name.

    Layers that are named for walls are believed if they enclose all that looks like a building.
    """

    def traced_by(opinion: Opinion, has_named_walls: bool) -> Traced:
        roles = all_roles(page, stated, opinion)
        walls = find_walls(page, roles, doors, opinion, drywall_below_m)
        obstacles = walls + _likely(find_openings(page, roles, doors, walls), opinion)
        barrier = union(each.shape for each in obstacles)
        more = traced_obstacles(opinion, barrier, drywall_below_m)
        barrier = union([barrier, *(each.shape for each in more)])
        rooms = [each.shape for each in outlines(page, roles, "room")]
        outline = enclose(barrier, opinion, Signs(rooms, _in_rooms(page, doors), has_named_walls))
        obstacles = glazed(obstacles + more, outline.inside)
        return Traced(page, scale, roles, doors, obstacles, barrier, outline, opinion)

    glance = glance_at(picture)
    if any(role.kind == "wall" for role in stated.values()):
        named = traced_by(glance, has_named_walls=True)
        if _is_whole(named):
            return named
        closer = traced_by(look_at(picture, glance), has_named_walls=False)
        return closer if closer.inside.area > named.inside.area else named
    return traced_by(look_at(picture, glance), has_named_walls=False)


def _is_whole(traced: Traced) -> bool:
    """Whether the walls enclose the buildings that they are part of, as far as those are seen."""
    walled = areal(traced.inside.difference(traced.outline.unwalled))
    seen = polygons(traced.opinion.footprint_at(_SURELY_INSIDE))
    own = union(
        part for part in seen if walled.area < SMALLEST_PLAN_M2 or part.intersects(traced.barrier)
    )
    beyond_m2 = sum(part.area for part in wide_parts(areal(own.difference(traced.inside))))
    return bool(beyond_m2 <= _MOST_UNEXPLAINED * own.area and walled.area >= SMALLEST_PLAN_M2)


def _likely(openings: list[Obstacle], opinion: Opinion) -> list[Obstacle]:
    """The doors that have a leaf, and the other openings unless the network sees open floor."""
    return [
        each
        for each in openings
        if not opinion.looks
        or each.type_name == "door"
        or opinion.chance_in(each.shape, Seen.FLOOR) < 1 - _POSSIBLE_OPENING
    ]


def _in_rooms(page: Page, doors: Swings) -> Shapes:
    """Signs of a room. A door counts half, since one that opens outward sweeps the street."""
    labels = [(t.x, t.y) for t in page.texts if is_label(t) and not says_no_floor(t.words)]
    return shapely.points(np.array([*labels, *labels, *doors.middles]).reshape(-1, 2))
