"""Make a page's walls, columns and glass from its classed layers. The page is in metres."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import shapely

from beaconplan.ingest.common.materials import Description, Ruling, by_thickness
from beaconplan.ingest.drawings import bodies
from beaconplan.ingest.drawings.layer_names import Role, own_name
from beaconplan.ingest.drawings.layer_roles import of_kind, solid_lines
from beaconplan.ingest.drawings.swings import Swings, without_swings
from beaconplan.ingest.drawings.wall_votes import wall_parts
from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import Opinion
from beaconplan.ingest.sheets.page import DASHED, Marks, Page, Shapes, segments
from beaconplan.model.building import Obstacle
from beaconplan.model.shapes import (
    Scattered,
    Shape,
    areal,
    grown,
    polygons,
    rectangle_sides,
    share_inside,
    union,
)

PANE_M = 0.04
_HATCHES = {
    "concrete": r"CONC|BETON|HORMIG",
    "masonry": r"BRICK|BRSTD|BRELM|BRSTONE|AR-B8|MASONRY|CMU|BLOCK|MAUERW|ZIEGEL",
    "drywall": r"GYPS|GIPS|DRYWALL|PLASTERB|TROCKENB",
}
"""The names of the hatch patterns that stand for a material."""
_THICKEST_GLASS_M = 0.06
_SURELY_FLOOR = 0.6
_UNKNOWN_COLUMN = Ruling("solid", "a column of unknown material", guessed=True)


def find_walls(
    page: Page, roles: dict[str, Role], doors: Swings, opinion: Opinion, drywall_below_m: float
) -> list[Obstacle]:
    """The walls, glass and columns of a page. They do not overlap."""
    layers = page.marks.by_layer
    drawn = Marks.joined(
        _wall_marks(layers[name], role, doors, opinion)
        for name, role in roles.items()
        if role.kind == "wall"
    )
    labels = [(text.x, text.y) for text in page.texts if len(text.words) > 2]
    in_rooms = shapely.points(np.array([*labels, *doors.middles]).reshape(-1, 2))

    def may_be_wall(body: Shape) -> bool:
        middle = shapely.get_coordinates(body.point_on_surface())
        return bool(opinion.chance_at(middle, Seen.FLOOR)[0] < _SURELY_FLOOR)

    solid, single = bodies.wall_bodies(drawn.shapes, in_rooms, may_be_wall)
    found = [*_columns(page, roles), *_glass(page, roles, doors)]
    taken, source = Scattered(each.shape for each in found), _Sources(page, drawn, roles)
    thick = Scattered(
        grown(part, drywall_below_m / 2 + 0.01)
        for part in polygons(grown(solid, -drywall_below_m / 2))
    )
    for body, has_thickness in ((solid, True), (single, False)):
        for wall in bodies.straight_walls(body):
            thickness_m = rectangle_sides(wall)[0] if has_thickness else None
            # A corner or a nib of a thick wall is no partition.
            is_thin = thickness_m and thickness_m < drywall_below_m
            if is_thin and share_inside(wall, thick.at(wall)) > 0.6:
                thickness_m = drywall_below_m
            for part in polygons(wall.difference(taken.at(wall)), 1e-3):
                found.append(source.wall(part, thickness_m, drywall_below_m))
    return found


def _wall_marks(marks: Marks, role: Role, doors: Swings, opinion: Opinion) -> Marks:
    """The marks of a wall layer that are walls."""
    marks = without_swings(marks, doors.only(doors.layer == marks.layer[0]))
    if role.by_shape:
        marks = solid_lines(marks)
    else:
        is_unbroken = marks.pattern != DASHED
        marks = marks[is_unbroken] if is_unbroken.any() else marks
        marks = marks[~bodies.is_wide_fill(marks.shapes)]
    return wall_parts(marks, opinion) if role.is_mixed else marks


def _columns(page: Page, roles: dict[str, Role]) -> Iterator[Obstacle]:
    for name, marks in of_kind(page, roles, "column").by_layer.items():
        shapes, material = marks.shapes[marks.pattern != DASHED], roles[name].material
        element = Description("column", type_name=own_name(name))
        verdict = Ruling(material, f"layer {own_name(name)!r}") if material else _UNKNOWN_COLUMN
        for part in polygons(union(shapely.buffer(shapes, 0.01, quad_segs=1))):
            column = shapely.Polygon(part.exterior)
            if column.area > 0.01 and column.buffer(-1.0).is_empty and part.length < 60:
                shape = areal(column.buffer(-0.01, join_style="mitre")).simplify(0.005)
                yield from () if shape.is_empty else [verdict.obstacle(shape, element)]


def panes(shapes: Shapes) -> list[Shape]:
    """The strips that the lines of windows or a glass front cover."""
    shapes = shapes[~bodies.is_wide_fill(shapes)]
    body = bodies.between(shapes, 0.25)
    bare = bodies.outside_of(shapes, body)
    strips = shapely.buffer(bare, PANE_M / 2, cap_style="square")
    return [part for part in polygons(union([body, *strips])) if part.length > 0.5]


def _glass(page: Page, roles: dict[str, Role], doors: Swings) -> Iterator[Obstacle]:
    taken: list[Shape] = []
    for name, marks in of_kind(page, roles, "glass").by_layer.items():
        marks = without_swings(marks[marks.pattern != DASHED], doors.only(doors.layer == name))
        own = areal(union(panes(marks.shapes)).difference(union(taken)), 1e-3)
        taken.append(own)
        for pane in bodies.straight_walls(own):
            material = roles[name].material or "glass"
            yield Obstacle(
                pane, material, "window", own_name(name), "", f"layer {own_name(name)!r}"
            )


class _Sources:
    """Tells which layer and hatch a wall came from, and so its material."""

    def __init__(self, page: Page, drawn: Marks, roles: dict[str, Role]) -> None:
        pieces, whole = segments(drawn.shapes)
        self._roles, self._layer = roles, drawn.layer[whole]
        self._has_named = any(
            not roles[name].by_shape and not roles[name].is_mixed for name in set(drawn.layer)
        )
        self._lines = shapely.STRtree(shapely.linestrings(pieces))
        fills = page.shown[page.shown.is_fill]
        fills = fills[np.array([bool(_hatch_material(name)) for name in fills.pattern], bool)]
        self._hatches = fills[~bodies.is_wide_fill(fills.shapes)]
        self._hatch_tree = shapely.STRtree(self._hatches.shapes)

    def wall(self, shape: Shape, thickness_m: float | None, drywall_below_m: float) -> Obstacle:
        """A wall with its class. ``thickness_m`` is None for a single line."""
        near, length_m = shape.buffer(0.02, quad_segs=1), Counter[str]()
        found = self._lines.query(near, "intersects")
        found = found if len(found) else [self._lines.nearest(shape)]
        along = shapely.length(shapely.intersection(self._lines.geometries[found], near))
        for name, own_m in zip(self._layer[found], along, strict=True):
            length_m[name] += own_m * (3 if self._roles[name].material else 1)
        layer = length_m.most_common(1)[0][0]
        name, material = own_name(layer), self._roles[layer].material
        if material:
            return Obstacle(shape, material, "wall", name, "", f"layer {name!r}")
        if (
            self._has_named
            and self._roles[layer].by_shape
            and (thickness_m or 0) < _THICKEST_GLASS_M
        ):
            reason = "thin lines that are on no wall layer, and close a room"
            return Obstacle(shape, "glass", "window", name, "", reason, True)
        if len(hatches := self._hatch_tree.query(shape.point_on_surface(), "intersects")):
            look = self._hatches.pattern[hatches[0]]
            verdict = Ruling(_hatch_material(look), f"hatch {look!r}")
        elif thickness_m is None:
            look, verdict = "one line", Ruling("solid", "drawn as one line", guessed=True)
        else:
            look, verdict = by_thickness(thickness_m, drywall_below_m)
        return verdict.obstacle(shape, Description("wall", type_name=f"{name}, {look}"))


def _hatch_material(pattern: str) -> str:
    return next((name for name, words in _HATCHES.items() if re.search(words, pattern.upper())), "")
