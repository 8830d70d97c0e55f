"""Make up the floor of a building: its outline, its rooms and the lines between them."""

import cmath
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from beaconplan.model.shapes import EMPTY, Shape, areal, grown, polygons, union
from training.chance import Chance
from training.scene import as_xy, box, circle

Cell = tuple[complex, complex]
"""The lower left and upper right corners of a room, in the frame of its wing."""


class Wing(NamedTuple):
    """A part of a building, whose rooms are rectangles in its own frame."""

    origin: complex
    heading: complex
    size: complex
    use: str
    """home, cells (along corridors), hall or rotunda."""
    shear: float = 0.0
    radius_m: float = 0.0
    """That of its curve; 0 if it is straight."""

    def placed(self, z: Any) -> Any:
        """Points of the wing's frame in that of the plan."""
        z = z + self.shear * z.imag
        if radius := self.radius_m:
            z = 1j * radius + 1j * (z.imag - radius) * np.exp(1j * z.real / radius)
        return self.origin + self.heading * z

    def line(self, points: Any) -> Shape:
        """A line of the wing's frame in that of the plan."""
        line = shapely.LineString(as_xy(points))
        line = shapely.segmentize(line, 2.5) if self.radius_m else line
        return shapely.transform(line, lambda xy: as_xy(self.placed(xy @ np.array([1, 1j]))))

    def area(self, cell: Cell) -> Shape:
        """A rectangle of the wing's frame in that of the plan."""
        return shapely.Polygon(self.line(box(*cell)))


class Room(NamedTuple):
    """A rectangle of a wing, and what the outline leaves of it."""

    wing: Wing
    cell: Cell
    shape: Shape
    is_corridor: bool


class Layout(NamedTuple):
    """A floor, with walls as their centre lines."""

    outline: Shape
    wings: list[Wing]
    rooms: list[Room]
    partitions: list[Shape]

    @property
    def is_home(self) -> bool:
        """Whether it is a house or a flat."""
        return self.wings[0].use == "home"


def make_layout(chance: Chance, kind: str) -> Layout:
    """A floor of a room, a house, flats, a public building or a hall."""
    wings = list(_wings(chance, kind))
    areas = [_area_of(wing) for wing in wings]
    outline = _with_other_corners(chance, max(polygons(union(areas)), key=lambda p: p.area))
    within, taken = grown(outline, -0.03), EMPTY
    rooms, partitions = list[Room](), list[Shape]()
    for wing, area in zip(wings, areas, strict=True):
        own = areal(area.intersection(within).difference(taken))
        cuts: list[Cell] = []
        for cell, is_corridor in (
            _cells(chance, wing, cuts) if kind != "room" else _halves(chance, wing, cuts)
        ):
            for shape in polygons(wing.area(cell).intersection(own), 1.0):
                rooms.append(Room(wing, cell, shape, is_corridor))
        partitions += list(shapely.intersection([wing.line(cut) for cut in cuts], grown(own, 0.02)))
        if kind != "room" and chance.happens(0.85):
            partitions.append(area.boundary.intersection(within).difference(grown(taken, 0.03)))
        taken = union([taken, area])
    lines = shapely.get_parts(shapely.union_all(partitions))
    return Layout(outline, wings, rooms, [line for line in lines if line.length > 0.12])


def _area_of(wing: Wing) -> Shape:
    if wing.use == "rotunda":
        return shapely.Polygon(as_xy(wing.placed(circle(wing.size.real / 2, wing.size / 2))))
    return wing.area((0j, wing.size))


def _wings(chance: Chance, kind: str) -> Iterator[Wing]:
    use = {"public": "cells", "hall": "hall"}.get(kind, "home")
    lengths, depths = {
        "room": ((3, 22), (3, 14)),
        "house": ((6, 20), (5, 13)),
        "flats": ((14, 40), (10, 20)),
        "public": ((18, 85), (9, 28)),
        "hall": ((14, 75), (10, 45)),
    }[kind]
    size = complex(chance.size(*lengths), chance.size(*depths))
    radius_m = chance.uniform(1, 2.5) * abs(size) if kind == "public" and chance.happens(0.1) else 0
    shear = chance.uniform(-0.45, 0.45) if chance.happens(0.08) else 0
    wings = [Wing(0j, 1, size, use, shear, radius_m)]
    if kind == "public" and chance.happens(0.12):
        wings = list(_around_a_yard(chance))
    is_large = use != "home"
    for _ in range(chance.choice((0, 1, 1, 2, 2, 3, 4) if kind != "room" else (0, 0, 1))):
        host = chance.choice(wings)
        x = chance.choice((0, 1, chance.random())) * host.size.real
        y = chance.choice((0, 1, chance.random())) * host.size.imag
        own_use = (
            chance.one_of({"cells": 6, "hall": 2.5, "home": 1.5, "rotunda": 0.5})
            if is_large
            else use
        )
        own = complex(
            size.real * chance.uniform(0.25, 0.8), min(size.imag, 20) * chance.uniform(0.4, 1.1)
        )
        own = complex(*[max(own.imag, 8)] * 2) if own_use == "rotunda" else own
        heading = host.heading * chance.quarter_turn()
        heading *= (
            cmath.exp(1j * chance.uniform(-0.8, 0.8))
            if chance.happens(0.2 if is_large else 0.04)
            else 1
        )
        grip = complex(
            chance.uniform(0.8, 0.4 * own.real + 0.8),
            chance.choice((0, 1, chance.random())) * own.imag,
        )
        wings.append(Wing(host.placed(complex(x, y)) - heading * grip, heading, own, own_use))
    yield from wings


def _around_a_yard(chance: Chance) -> Iterator[Wing]:
    depth = chance.uniform(7, 16)
    width, height = (2 * depth + chance.uniform(6, 30) for _ in range(2))
    corners = 0j, complex(width), complex(width, height), 1j * height
    for quarter, corner in enumerate(corners[: chance.choice((3, 4, 4))]):
        yield Wing(corner, 1j**quarter, complex(height if quarter % 2 else width, depth), "cells")


def _with_other_corners(chance: Chance, outline: Shape) -> Shape:
    """The outline with rounded or cut corners, a slanting side, bays or recesses."""
    plain = outline = grown(grown(outline, 0.4), -0.4).simplify(0.02)
    side_m = math.sqrt(outline.area)
    if chance.happens(0.12):
        by_m = chance.uniform(0.06, 0.22) * side_m
        rounded = grown(outline, -by_m).buffer(by_m, quad_segs=chance.choice((1, 5)))
        end = outline.exterior.interpolate(chance.random(), normalized=True)
        outline = union([rounded, areal(outline.difference(end.buffer(side_m)))])
    if chance.happens(0.12):
        at, heading = complex(*chance.choice(outline.convex_hull.exterior.coords)), chance.heading()
        cut = at + heading * box(complex(-2, -0.15) * side_m, complex(2, 0.15) * side_m)
        outline = areal(outline.difference(shapely.Polygon(as_xy(cut))))
    for _ in range(chance.choice((0, 0, 1, 2, 4))):
        at = plain.exterior.interpolate(chance.random(), normalized=True)
        by_m = chance.uniform(0.7, 1.2 + 0.06 * side_m)
        bay = at.buffer(by_m, quad_segs=2) if chance.happens(0.25) else at.buffer(by_m).envelope
        outline = areal(outline.union(bay) if chance.happens(0.5) else outline.difference(bay))
    parts = polygons(grown(grown(outline, -0.4), 0.4), 0.5 * plain.area)
    return shapely.orient_polygons(parts[0].simplify(0.02) if parts else plain)


def _cells(chance: Chance, wing: Wing, cuts: list[Cell]) -> list[tuple[Cell, bool]]:
    """The rooms of a wing, and whether each is a corridor. The lines between go to ``cuts``."""
    whole = 0j, wing.size
    if wing.use == "home":
        return [(cell, False) for cell in _divided(chance, whole, chance.size(4, 9), cuts)]
    if wing.use == "cells" and wing.size.imag > 6:
        return list(_along_corridors(chance, wing.size, cuts))
    cells = [(whole, False)]
    for _ in range(chance.choice((0, 1, 2, 3, 5)) if wing.use == "hall" else 0):
        size = complex(chance.uniform(3, 3 + 0.5 * wing.size.real), chance.uniform(2.5, 7))
        free = wing.size - size
        x, y = (side * chance.choice((0, 1, chance.random())) for side in (free.real, free.imag))
        core = complex(x, y), complex(x, y) + size
        area = shapely.Polygon(as_xy(box(*core)))
        if min(free.real, free.imag) > 2 and not any(
            area.dwithin(shapely.LineString(as_xy(cut)), 1.2) for cut in cuts
        ):
            corners = box(*core).tolist()
            cuts += itertools.pairwise(corners)
            cells += [
                (cell, False) for cell in _divided(chance, core, chance.uniform(3.5, 8), cuts)
            ]
    return cells


def _halves(chance: Chance, wing: Wing, cuts: list[Cell]) -> list[tuple[Cell, bool]]:
    """One room, or a very few."""
    longest_m = chance.uniform(0.6, 2) * max(wing.size.real, wing.size.imag)
    return [(cell, False) for cell in _divided(chance, (0j, wing.size), longest_m, cuts)]


def _divided(chance: Chance, cell: Cell, longest_m: float, cuts: list[Cell]) -> Iterator[Cell]:
    low, high = cell
    size = high - low
    long_m = max(size.real, size.imag)
    if long_m < max(2.6, longest_m * chance.size(0.5, 1.5)):
        yield cell
        return
    at = chance.uniform(max(1.1, 0.22 * long_m), long_m - max(1.1, 0.22 * long_m))
    if size.real > size.imag:
        start, end = low + at, complex(low.real + at, high.imag)
    else:
        start, end = low + 1j * at, complex(high.real, low.imag + at)
    reach = 0.01 * (end - start) / abs(end - start)
    cuts.append((start - reach, end + reach))
    yield from _divided(chance, (low, end), longest_m, cuts)
    yield from _divided(chance, (start, high), longest_m, cuts)


def _along_corridors(
    chance: Chance, size: complex, cuts: list[Cell]
) -> Iterator[tuple[Cell, bool]]:
    wide_m = (
        chance.uniform(1.4, 3.2)
        if chance.happens(0.8)
        else min(chance.uniform(3, 9), 0.4 * size.imag)
    )
    if size.imag > 19:
        shares = [chance.uniform(0.18, 0.28), chance.uniform(0.68, 0.8)]
    else:
        shares = [chance.one_of({chance.uniform(0.35, 0.65): 4, 0.0: 1})]
    edges = [0.0]
    for share in shares:
        edges += [start := max(edges[-1], share * (size.imag - wide_m)), start + wide_m]
    for row, (bottom, top) in enumerate(zip(edges, [*edges[1:], size.imag], strict=True)):
        if top - bottom < 1:
            continue
        if bottom:
            cuts.append((1j * bottom, complex(size.real, bottom)))
        if row % 2:
            yield (1j * bottom, complex(size.real, top)), True
            continue
        usual_m, x, has_bathrooms = chance.size(2.5, 9), 0.0, chance.happens(0.15)
        while x < size.real:
            step = usual_m if chance.happens(0.65) else chance.size(1.8, 18)
            right = size.real if size.real - x - step < 1.5 else x + step
            cell = complex(x, bottom), complex(right, top)
            if x:
                cuts.append((complex(x, bottom - 0.01), complex(x, top + 0.01)))
            longest_m = chance.uniform(3, 6) if has_bathrooms or chance.happens(0.15) else 99
            yield from ((part, False) for part in _divided(chance, cell, longest_m, cuts))
            x = right
