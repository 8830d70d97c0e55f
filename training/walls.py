"""Give a layout its walls, openings and columns, and draw and label them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.sheets.network import Seen
from beaconplan.model.shapes import Shape, grown, polygons
from training.chance import Chance
from training.layout import Layout
from training.openings import SCREEN_M, Joinery, Piece
from training.scene import Depth, Pen, Points, Scene, as_xy, centred, circle, points_of, strip
from training.style import Style, WallLook


class _Habits(NamedTuple):
    """How one building is built."""

    outer_m: float
    inner_m: float
    bearing_m: float
    window_m: float
    pier_m: float
    screened: float
    """The share of the partitions that are glass screens, drawn as one thin line."""
    glazed: float
    """The share of the outer walls that are glass fronts."""
    open_plan: float
    """The share of the partitions that are missing."""


def draw_walls(chance: Chance, style: Style, layout: Layout, scene: Scene) -> float:
    """Draw the walls, doors, windows and columns. Returns the thickness of the outer walls."""
    inner_m = chance.size(0.07, 0.25)
    outer_m = chance.one_of(
        {chance.uniform(0.18, 0.45): 7, chance.uniform(0.45, 1.0): 1.2, inner_m: 2}
    )
    habits = _Habits(
        outer_m,
        inner_m,
        chance.uniform(inner_m, max(inner_m, outer_m)),
        chance.uniform(0.8, 2.6),
        chance.size(0.3, 3)
        if chance.happens(0.35 if style.is_bare else 0.85) and not style.is_map
        else 99,
        chance.one_of({0: 3, 0.25: 1}),
        chance.one_of({0: 8 if layout.is_home else 3, 0.25: 2, 0.9: 0.8}),
        chance.choice((0, 0.05, 0.12, 0.3)),
    )
    pieces = [*_outer(chance, layout, habits), *_inner(chance, layout, habits)]
    joinery = Joinery(chance, style, scene)
    bodies: dict[WallLook, list[Points]] = {}
    for piece in pieces:
        look = style.outer if piece.is_outer or piece.thickness_m > inner_m else style.inner
        if look.is_one_line and look.pen:
            look = look._replace(
                pen=look.pen._replace(
                    width_m=look.pen.width_m * (1 + piece.is_outer * (outer_m > 0.3))
                )
            )
            piece = piece._replace(thickness_m=max(look.pen.width_m, 0.04) if look.pen else 0)
        if piece.seen == Seen.DOOR and (style.door == "none" or joinery.leaves_walls_whole):
            joinery.draw(piece)
            piece = piece._replace(seen=Seen.WALL)
        body = piece.body()
        scene.labels.append((piece.seen, body))
        if piece.seen != Seen.WALL:
            joinery.draw(piece)
        elif look.is_one_line:
            scene.draw([piece.start, piece.end], look.pen, depth=Depth.WALLS)
        else:
            bodies.setdefault(look, []).append(body)
    for column in _columns(chance, layout, outer_m):
        bodies.setdefault(style.columns, []).append(column)
        scene.labels.append((Seen.WALL, column))
    _draw_bodies(chance, style, bodies, scene)
    if not style.outer.is_one_line and outer_m > 0.22 and chance.happens(0.3):
        _draw_leaves(chance, style, pieces, scene)
    return 0.04 if style.outer.is_one_line else outer_m


def _outer(chance: Chance, layout: Layout, habits: _Habits) -> Iterator[Piece]:
    partitions = shapely.STRtree(layout.partitions)
    is_front = False
    for ring in shapely.get_rings(layout.outline):
        for start, end in pairwise(points_of(ring).tolist()):
            length_m = abs(end - start)
            is_front = chance.happens(habits.glazed) if length_m > 2.6 else is_front
            gaps = []
            if is_front:
                gaps = [(0.0, length_m, Seen.WINDOW)]
            elif chance.happens(0.85):
                gaps = list(_outer_gaps(chance, length_m, habits))
                ends = [start + (end - start) / length_m * np.array(gap[:2]) for gap in gaps]
                lines = [shapely.LineString(as_xy(pair)) for pair in ends]
                blocked = partitions.query(np.array(lines, object), "dwithin", 0.12)[0]
                gaps = [
                    gap for n, gap in enumerate(gaps) if n not in blocked or habits.pier_m < 0.5
                ]
            thickness_m = chance.uniform(0.05, 0.16) if is_front else habits.outer_m
            yield from _pieces(start, end, thickness_m, gaps, is_outer=True)


def _outer_gaps(
    chance: Chance, length_m: float, habits: _Habits
) -> Iterator[tuple[float, float, Seen]]:
    is_even = chance.happens(0.5)
    at = habits.outer_m / 2 + chance.uniform(0.2, min(habits.pier_m, 6) + 0.2)
    while True:
        is_door = chance.happens(0.1 if habits.pier_m < 99 else 0.4)
        if is_door:
            width_m = chance.one_of({0.9: 5, 1.7: 3, chance.uniform(2, 5): 1})
        else:
            width_m = habits.window_m * (1 if is_even else chance.size(0.5, 2))
        if at + width_m > length_m - habits.outer_m / 2 - 0.1:
            return
        if is_door or habits.pier_m < 99:
            yield at, at + width_m, Seen.DOOR if is_door else Seen.WINDOW
        at += width_m + min(habits.pier_m, 7) * (1 if is_even else chance.size(0.6, 2.5))


def _inner(chance: Chance, layout: Layout, habits: _Habits) -> Iterator[Piece]:
    corridors = shapely.STRtree([room.shape for room in layout.rooms if room.is_corridor])
    bearing: dict[float, bool] = {}
    for line in layout.partitions:
        if chance.happens(habits.open_plan):
            continue
        for start, end in pairwise(points_of(line).tolist()):
            length_m = abs(end - start)
            if length_m < 0.05:
                continue
            offset = round(abs((start * length_m / (end - start)).imag), 1)
            is_bearing = bearing.setdefault(offset, chance.happens(0.25))
            thickness_m = habits.bearing_m if is_bearing else habits.inner_m
            by_corridor = len(
                corridors.query(shapely.Point(as_xy([(start + end) / 2])[0]), "dwithin", 0.1)
            )
            has_door = chance.happens(0.8 if by_corridor else 0.45 if layout.is_home else 0.25)
            width_m = chance.one_of({chance.uniform(0.65, 1.05): 9, chance.uniform(1.3, 2): 1.5})
            gaps = []
            if chance.happens(habits.screened) and length_m > 2:
                gaps, thickness_m = [(0.0, length_m, Seen.WINDOW)], SCREEN_M
            elif has_door and length_m > width_m + 0.4:
                free_m = length_m - width_m - 0.4
                at = 0.2 + free_m * chance.choice((0, 1, chance.random()))
                gaps = [(at, at + width_m, Seen.DOOR)]
            elif chance.happens(0.02 + 0.15 * habits.glazed) and length_m > 1.5:
                gaps, thickness_m = [(0.0, length_m, Seen.WINDOW)], chance.uniform(0.04, 0.1)
            elif chance.happens(0.05) and length_m > 2:
                end = start + (end - start) * chance.uniform(0.3, 0.6)
            yield from _pieces(start, end, thickness_m, gaps, is_outer=False)


def _pieces(
    start: complex,
    end: complex,
    thickness_m: float,
    gaps: list[tuple[float, float, Seen]],
    *,
    is_outer: bool,
) -> Iterator[Piece]:
    """A straight wall, cut at its openings."""
    length_m, at = abs(end - start), 0.0
    heading = (end - start) / length_m
    for first, last, seen in [*gaps, (length_m, length_m, Seen.WALL)]:
        if first > at:
            corners = at == 0, first == length_m
            yield Piece(
                start + heading * at,
                start + heading * first,
                thickness_m,
                Seen.WALL,
                is_outer,
                corners,
            )
        if last > first:
            yield Piece(
                start + heading * first, start + heading * last, thickness_m, seen, is_outer
            )
        at = last


def _columns(chance: Chance, layout: Layout, outer_m: float) -> Iterator[Points]:
    side_m = chance.uniform(0.25, 0.5 if layout.is_home else 0.9)
    shape = (
        circle(side_m / 2)
        if chance.happens(0.25)
        else centred(side_m * chance.choice((1, 1, 1.6)), side_m)
    )
    area = grown(layout.outline, 0.1)
    shapely.prepare(area)
    for wing in layout.wings if chance.happens(0.2 if layout.is_home else 0.6) else ():
        xs, ys = (
            np.linspace(0, side, max(2, round(side / chance.uniform(4, 9)) + 1))
            for side in (wing.size.real, wing.size.imag)
        )
        places = wing.placed(np.add.outer(xs, 1j * ys).ravel())
        for at in places[shapely.contains_xy(area, places.real, places.imag)]:
            yield at + shape * wing.heading
    for _ in range(
        chance.choice((0, 0, 0, 1, 3)) if layout.partitions else 0
    ):  # Chimneys and piers.
        at = complex(*chance.choice(layout.partitions).coords[0])
        yield centred(chance.uniform(0.4, 1 + 2 * outer_m), chance.uniform(0.4, 0.9), at)


def _draw_bodies(
    chance: Chance, style: Style, bodies: dict[WallLook, list[Points]], scene: Scene
) -> None:
    is_tidy = chance.happens(0.8)
    for look, own in bodies.items():
        for body in own:
            scene.draw(body, look.fill, look.hatch, depth=Depth.WALLS)
    groups: dict[tuple[Pen, WallLook | None] | None, list[Shape]] = {}
    is_one_network = chance.happens(0.7) and style.inner.pen == style.outer.pen
    for look, own in bodies.items():
        key = (look.pen, None if is_one_network else look) if look.pen else None
        groups.setdefault(key, []).extend(shapely.Polygon(as_xy(body)) for body in own)
    for key, shapes in groups.items():
        if isinstance(key, tuple):
            areas = polygons(shapely.union_all(shapes, grid_size=1e-3)) if is_tidy else shapes
            for ring in shapely.get_rings(areas):
                scene.draw(points_of(ring), key[0], depth=Depth.WALLS)


def _draw_leaves(chance: Chance, style: Style, pieces: list[Piece], scene: Scene) -> None:
    """The lines between the leaves of the outer walls, and of their insulation."""
    pen, shares = style.pen(), [chance.uniform(-0.4, 0.3) for _ in range(chance.randint(1, 3))]
    for piece in pieces:
        for share in shares if piece.is_outer and piece.seen == Seen.WALL else ():
            line = strip(piece.start, piece.end, 2 * share * piece.thickness_m)[:2]
            scene.draw(line, pen, depth=Depth.WALLS)
