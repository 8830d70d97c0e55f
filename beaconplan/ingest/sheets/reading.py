"""From a sheet to what is built on it: the plans, their walls and openings, and what those enclose.

A sheet is in metres. Its walls are its exact lines if it has any, or else traced on its picture.
"""

import numpy as np
import shapely

from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.drawings.closing_layer import closing_layer, surrounding_layer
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
from beaconplan.ingest.sheets.titles import title_of
from beaconplan.ingest.sheets.tracing import traced_obstacles
from beaconplan.ingest.sheets.views import Traced
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import Scattered, Shape, areal, polygons, union

_MAYBE_INSIDE, _SURELY_INSIDE = 0.3, 0.75
_NEXT_ROOM_M = 10.0
_MOST_UNEXPLAINED = 0.1
"""Named layers will not do if the network sees this share of a building beyond their walls."""
_LEAST_SHOWN = 0.6
"""Nor will they if they have less than this share of the walls that it sees."""
_LEAST_KEPT = 0.4
"""If the network finds less than this share of what the names enclose, the names stand."""
_MOST_UNSURE, _MOST_ADDED = 0.5, 1.3
"""Where it is unsure of so many walls, a layer that closes about the same floor is taken whole."""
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
    Else the network looks closely. Where it finds no plan, geometry has the last word.
    """
    in_rooms, titles = _in_rooms(page, doors), _titles(page)

    def traced_by(opinion: Opinion, known: dict[str, Role]) -> Traced:
        roles = all_roles(page, known, doors, opinion)
        walls = find_walls(page, roles, doors, opinion, drywall_below_m)
        obstacles = walls + _likely(find_openings(page, roles, doors, walls), opinion)
        barrier = union(each.shape for each in obstacles)
        more = traced_obstacles(opinion, barrier, doors.sectors, drywall_below_m)
        barrier = union([barrier, *(each.shape for each in more)])
        rooms = [each.shape for each in outlines(page, roles, "room")]
        leaves = Scattered(each.shape for each in obstacles + more if each.kind == "door")
        outline = enclose(
            barrier, opinion, Signs(rooms, in_rooms, leaves, titles, not opinion.looks)
        )
        obstacles = glazed(obstacles + more, outline.inside)
        return Traced(page, scale, roles, doors, obstacles, barrier, outline, opinion)

    glance, named = glance_at(picture), None
    if any(role.kind == "wall" for role in stated.values()):
        named = traced_by(glance, stated)
        if _has_the_walls(named) and _has_the_rooms(named, in_rooms):
            return named
    seen = traced_by(look_at(picture, glance), stated)
    if named:
        is_open = max(named.inside.area, seen.inside.area) < SMALLEST_PLAN_M2
        if is_open and (layer := surrounding_layer(page, stated, named.barrier)):
            return traced_by(glance, stated | layer)
        least = 1 + _MOST_UNEXPLAINED if _has_the_walls(named) else _LEAST_KEPT
        if seen.inside.area <= least * named.inside.area:
            return named
    hinges = shapely.points(doors.hinge)
    lacks_doors = shapely.dwithin(seen.inside, hinges, 0.5).sum() < 0.5 * len(hinges)
    is_lost = lacks_doors or seen.inside.area < SMALLEST_PLAN_M2
    is_unsure = seen.opinion.unsure_share(seen.inside) > _MOST_UNSURE
    if (is_lost or is_unsure) and (layer := closing_layer(page, stated, in_rooms)):
        closing = traced_by(glance, stated | layer)
        if 0.97 * seen.inside.area < closing.inside.area and (
            is_lost or closing.inside.area < _MOST_ADDED * seen.inside.area
        ):
            return closing
    return seen


def _buildings_seen(traced: Traced) -> Shape:
    """What surely looks like a building, and has some of the walls."""
    seen = polygons(traced.opinion.footprint_at(_SURELY_INSIDE))
    return union(part for part in seen if part.intersects(traced.barrier))


def _has_the_walls(traced: Traced) -> bool:
    """Whether the walls enclose something, and are most of those that show at a glance."""
    xy = traced.opinion.rough_walls
    walls = shapely.points(xy[shapely.contains_xy(_buildings_seen(traced), *xy.T)])
    shown = shapely.STRtree([each.shape for each in traced.obstacles]).query(walls, "dwithin", 0.2)
    has_most = len(set(shown[0])) >= _LEAST_SHOWN * len(walls)
    return has_most and traced.inside.area >= SMALLEST_PLAN_M2


def _has_the_rooms(traced: Traced, in_rooms: Shapes) -> bool:
    """Whether the walls enclose what looks like their building, with its labels and doors."""
    seen = _buildings_seen(traced)
    beyond_m2 = sum(part.area for part in wide_parts(areal(seen.difference(traced.inside))))
    near = in_rooms[shapely.dwithin(traced.inside, in_rooms, _NEXT_ROOM_M)]
    outside = shapely.get_coordinates(near[~shapely.dwithin(traced.inside, near, 1.0)])
    lost = (traced.opinion.inside_at(outside) > _MAYBE_INSIDE).sum()
    return bool(
        beyond_m2 <= _MOST_UNEXPLAINED * seen.area and lost <= max(1, _MOST_UNEXPLAINED * len(near))
    )


def _likely(openings: list[Obstacle], opinion: Opinion) -> list[Obstacle]:
    """The doors that have a leaf, and the other openings unless the network sees open floor."""
    return [
        each
        for each in openings
        if not opinion.looks
        or each.type_name == "door"
        or opinion.chance_in(each.shape, Seen.FLOOR) < 1 - _POSSIBLE_OPENING
    ]


def _titles(page: Page) -> Shapes:
    """The places of the titles of views, which stand outside them."""
    titled = [
        (t.x, t.y)
        for t in page.texts
        if (title := title_of(t.words)) and "plan" in meanings("title", title.words)
    ]
    return shapely.points(np.array(titled).reshape(-1, 2))


def _in_rooms(page: Page, doors: Swings) -> Shapes:
    """Signs of a room. A door counts half, since one that opens outward sweeps the street."""
    labels = [(t.x, t.y) for t in page.texts if is_label(t) and not says_no_floor(t.words)]
    return shapely.points(np.array([*labels, *labels, *doors.middles]).reshape(-1, 2))
