"""Find the separate views on a page, each with its walls, outline and title. All is in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from beaconplan.ingest.drawings import bodies
from beaconplan.ingest.drawings.labels import is_label, says_no_floor
from beaconplan.ingest.drawings.layer_names import Role, own_name
from beaconplan.ingest.drawings.layer_roles import of_kind
from beaconplan.ingest.drawings.openings import find_openings, glazed
from beaconplan.ingest.drawings.outer_walls import find_outer_walls, without_frames
from beaconplan.ingest.drawings.outline import SMALLEST_PLAN_M2, buildings_in, find_outline
from beaconplan.ingest.drawings.page import DASHED, Page, Shapes, Text
from beaconplan.ingest.drawings.rooms import Outlined
from beaconplan.ingest.drawings.scale import Scale
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.drawings.titles import Title, is_list, page_title, title_of, titles_in
from beaconplan.ingest.drawings.walls import find_walls
from beaconplan.model.building import Obstacle
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import EMPTY, Shape, polygons, share_inside, union

_BESIDE_M = 3.0
"""Walls this near a plan belong to it, and those of a named layer from thrice as far."""


@dataclass(frozen=True, eq=False)
class Traced:
    """A page in metres, with all that has been found on it."""

    page: Page
    scale: Scale
    roles: dict[str, Role]
    doors: Swings
    obstacles: Sequence[Obstacle] = field(repr=False)
    inside: Shape = field(repr=False)
    doubtful: Shape = field(default=EMPTY, repr=False)
    warnings: Sequence[Notice] = ()
    is_picture: bool = False

    @property
    def guessed_layers(self) -> list[str]:
        """The layers that are walls by their geometry alone."""
        return [name for name, role in self.roles.items() if role.by_shape and role.kind == "wall"]


@dataclass(frozen=True, eq=False)
class View:
    """Something on a page that walls enclose: a floor plan, or what only looks like one."""

    traced: Traced = field(repr=False)
    inside: Shape = field(repr=False)
    title: Title | None = None

    @property
    def page_key(self) -> tuple[Path, int | None]:
        """The file that it is in, and the number of its page."""
        return self.traced.page.path, self.traced.page.number

    @cached_property
    def door_count(self) -> int:
        """How many door swings it has."""
        return int(shapely.dwithin(self.inside, shapely.points(self.traced.doors.hinge), 0.3).sum())

    @cached_property
    def texts(self) -> list[Text]:
        """The texts in it."""
        return [t for t in self.traced.page.texts if shapely.contains_xy(self.inside, t.x, t.y)]

    @cached_property
    def obstacles(self) -> list[Obstacle]:
        """Its obstacles: those that are near it, and nearer than to another view."""
        every = self.traced.obstacles
        shapes = np.array([each.shape for each in every], object)
        shapely.prepare(self.inside)
        is_guess = self.traced.is_picture or bool(self.traced.guessed_layers)
        plans = polygons(self.traced.inside, SMALLEST_PLAN_M2)
        others = union(plan for plan in plans if share_inside(plan, self.inside) < 0.5)
        reach_m = _BESIDE_M if is_guess else 3 * _BESIDE_M
        near = np.flatnonzero(shapely.dwithin(self.inside, shapes, reach_m))
        return [
            every[i]
            for i in near.tolist()
            if self.inside.intersects(shapes[i])
            or not others.distance(shapes[i]) < self.inside.distance(shapes[i])
        ]


def trace(
    page: Page, scale: Scale, roles: dict[str, Role], doors: Swings, drywall_below_m: float
) -> Traced:
    """Find the walls, openings and outlines on a page."""
    walls = find_walls(page, roles, doors, drywall_below_m)
    walls, frames = without_frames(walls, page, doors)
    obstacles = walls + find_openings(page, roles, doors, walls)
    stated = [each.shape for each in outlines(page, roles, "room")]
    stated = [shape for shape in stated if not any(share_inside(f, shape) > 0.9 for f in frames)]
    in_rooms = _in_rooms(page, doors)
    outline = find_outline(union(each.shape for each in obstacles), stated, in_rooms)
    if outer := find_outer_walls(page, roles, obstacles, outline, in_rooms):
        walls += [wall for wall in without_frames(walls + outer, page, doors)[0] if wall in outer]
        obstacles = walls + find_openings(page, roles, doors, walls)
        outline = find_outline(union(each.shape for each in obstacles), stated, in_rooms)
    return Traced(page, scale, roles, doors, glazed(obstacles, outline.inside), *outline)


def outlines(page: Page, roles: dict[str, Role], kind: str) -> list[Outlined]:
    """The closed outlines on the room layers, or on the void layers."""
    found = []
    for layer, marks in of_kind(page, roles, kind).by_layer.items():
        is_name = kind == "void" or (roles[layer].by_shape and not title_of(layer))
        name, reason = own_name(layer) if is_name else "", f"on the layer {own_name(layer)!r}"
        shapes = marks.shapes[(marks.pattern != DASHED) | (kind == "room")]
        found += [Outlined(shape, name, reason) for shape in bodies.closed_outlines(shapes)]
    return found


def _in_rooms(page: Page, doors: Swings) -> Shapes:
    """Signs of a room. A door counts half, since one that opens outward sweeps the street."""
    labels = [(t.x, t.y) for t in page.texts if is_label(t) and not says_no_floor(t.words)]
    return shapely.points(np.array([*labels, *labels, *doors.middles]).reshape(-1, 2))


def find_views(traced: Traced) -> list[View]:
    """The views of a page in reading order, each with the title that stands nearest to it."""
    barrier = union(each.shape for each in traced.obstacles)
    views = [View(traced, part) for part in buildings_in(traced.inside, barrier, SMALLEST_PLAN_M2)]
    views = _titled(views, traced.page)
    rows = polygons(union(shapely.box(0, v.inside.bounds[1], 1, v.inside.bounds[3]) for v in views))

    def place(view: View) -> tuple[float, float]:
        middle = view.inside.envelope.centroid
        row = min(rows, key=lambda row: abs(row.centroid.y - middle.y) - row.area / 2)
        return -row.bounds[3], middle.x

    return sorted(views, key=place)


def _titled(views: list[View], page: Page) -> list[View]:
    """Pair views and titles, the most likely pair first. ``views`` start with the largest."""
    titles = titles_in(page.texts)
    pairs = []
    for index, view in enumerate(views):
        box, size_m = view.inside.envelope, math.sqrt(view.inside.envelope.area)
        labels = (text for text in view.texts if is_label(text) and not title_of(text.words))
        has_doors, largest = view.door_count >= 2, max((t.height for t in labels), default=0)
        for number, (text, title) in enumerate(titles):
            point = shapely.Point(text.x, text.y)
            away = box.distance(point) / size_m
            is_within = any(other.inside.contains(point) for other in views)
            if is_within and not (
                view.inside.contains(point) and title.rank is not None and text.height >= largest
            ):
                continue
            if away > 0.7 or (has_doors and is_list(title)):
                continue
            is_in_line = box.bounds[0] <= text.x <= box.bounds[2]
            # Titles are large, near, under their view and in line with it. Plans have doors.
            weight = text.height / (0.3 + away) * (1 + is_in_line)
            weight *= 1.3 if text.y < box.centroid.y else 1
            weight *= 2 if has_doors and title.is_plan else 1
            weight *= (view.inside.area / views[0].inside.area) ** 0.3
            pairs.append((weight, index, number))
    taken: dict[int, int] = {}
    for _, index, number in sorted(pairs, reverse=True):
        if index not in taken and number not in taken.values():
            taken[index] = number
    found = [
        replace(v, title=titles[taken[i]][1]) if i in taken else v for i, v in enumerate(views)
    ]
    is_alone = views and all(v.inside.area < 0.3 * views[0].inside.area for v in views[1:2])
    if page.paper and is_alone and (whole := page_title(page.texts)) and whole.is_plan:
        own = found[0].title
        if not own or not own.is_plan or own.rank is None:
            found = [replace(v, title=None) if v.title == whole else v for v in found]
            found[0] = replace(found[0], title=whole)
    return found
