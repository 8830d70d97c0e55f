"""Find the separate views on a page, each with its walls, outline and title. All is in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.scale import Scale
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.sheets.enclosure import SMALLEST_PLAN_M2, Outline, buildings_in
from beaconplan.ingest.sheets.labels import is_label
from beaconplan.ingest.sheets.opinion import Opinion
from beaconplan.ingest.sheets.page import Page, Text
from beaconplan.ingest.sheets.titles import Title, is_list, page_title, title_of, titles_in
from beaconplan.ingest.sheets.tracing import BY_THICKNESS
from beaconplan.model.building import Obstacle
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import (
    Scattered,
    Shape,
    areal,
    filled,
    grown,
    polygons,
    share_inside,
    union,
)

_MOST_UNSURE = 0.58
_BESIDE_M = 9.0
"""Walls of a named layer belong to a plan from this far."""


@dataclass(frozen=True, eq=False)
class Traced:
    """A page in metres, with all that has been found on it."""

    page: Page
    scale: Scale
    roles: dict[str, Role]
    doors: Swings
    obstacles: Sequence[Obstacle] = field(repr=False)
    barrier: Shape = field(repr=False)
    """All its obstacles as one shape."""
    outline: Outline = field(repr=False)
    opinion: Opinion = field(repr=False)
    warnings: Sequence[Notice] = ()

    @property
    def inside(self) -> Shape:
        """The area of all the buildings on it, walls included."""
        return self.outline.inside

    @cached_property
    def is_picture(self) -> bool:
        """Whether its walls were traced on a picture, so that no door swings are known."""
        return not any(role.kind == "wall" for role in self.roles.values())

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
    def likeness(self) -> float:
        """How much it looks like a floor plan to the network, from 0 to 1."""
        return self.traced.opinion.vote_on(grown(self.inside.simplify(0.1), -0.3) or self.inside)

    @cached_property
    def unsure_share(self) -> float:
        """Of what may be its walls, the share of which the network finds that hard to tell."""
        return self.traced.opinion.unsure_share(self.inside)

    @cached_property
    def texts(self) -> list[Text]:
        """The texts in it."""
        return [t for t in self.traced.page.texts if shapely.contains_xy(self.inside, t.x, t.y)]

    @cached_property
    def frames(self) -> Scattered:
        """What was traced as wall, and runs all around it without touching it."""
        shapely.prepare(self.inside)
        return Scattered(
            group
            for group in polygons(self.traced.barrier)
            if not self.inside.intersects(group) and filled(group).contains(self.inside)
        )

    @cached_property
    def obstacles(self) -> list[Obstacle]:
        """Its obstacles. Walls that are a guess end with it, and named ones may stand beside it."""
        every, inside = self.traced.obstacles, self.inside
        shapes = np.array([each.shape for each in every], object)
        shapely.prepare(inside)
        shapely.prepare(reach := grown(inside.simplify(0.02), 0.3))
        is_guess = self.traced.is_picture or bool(self.traced.guessed_layers)
        plans = polygons(self.traced.inside, SMALLEST_PLAN_M2)
        others = union(plan for plan in plans if share_inside(plan, inside) < 0.5)
        found = []
        for index in np.flatnonzero(shapely.dwithin(inside, shapes, _BESIDE_M)).tolist():
            each, shape = every[index], shapes[index]
            is_in = inside.intersects(shape)
            if self.traced.opinion.looks and (is_guess or each.type_name in BY_THICKNESS):
                if is_in:
                    found.append(
                        each
                        if reach.covers(shape)
                        else replace(each, shape=areal(shape & reach, 0.02))
                    )
            elif is_in or not (
                self.frames.is_near(shape, 0) or others.distance(shape) < inside.distance(shape)
            ):
                found.append(each)
        return [each for each in found if not each.shape.is_empty]

    @cached_property
    def outdoors(self) -> list[Shape]:
        """The yards and terraces in or at it that walls enclose, and that are no floor."""
        return [
            space
            for space in self.traced.outline.outdoors
            if space.dwithin(self.inside, 0.1)
            and not filled(space).buffer(1.5).contains(self.inside)
        ]


def find_views(traced: Traced) -> list[View]:
    """The views of a page in reading order, each with the title that stands nearest to it."""
    parts = buildings_in(traced.inside, traced.barrier, SMALLEST_PLAN_M2)
    views = [View(traced, part) for part in parts]
    if traced.is_picture:  # A photograph has edges that enclose something too.
        views = [view for view in views if view.unsure_share < _MOST_UNSURE]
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
