"""Draw what lies around a building and is not its floor: terraces, gardens, streets, neighbours."""

from itertools import pairwise

import numpy as np
import shapely

from beaconplan.model.shapes import Shape, areal, grown, polygons
from training import lettering, symbols
from training.chance import WHITE, Chance
from training.interior import floor_pattern, stairs
from training.layout import Layout
from training.scene import (
    Depth,
    Fill,
    Paint,
    Path,
    Scene,
    as_xy,
    box,
    centred,
    corners_of,
    points_of,
)
from training.style import Style
from training.symbols import Symbol


class Grounds:
    """Draws the surroundings of one plan."""

    def __init__(self, chance: Chance, style: Style, layout: Layout, scene: Scene) -> None:
        self._chance, self._style, self._scene = chance, style, scene
        self._building = layout.outline
        shapely.prepare(self._building)
        self._low, self._high = corners_of(points_of(layout.outline.exterior))

    def draw(self) -> None:
        """Draw some of what may lie there."""
        chance = self._chance
        has_site = chance.happens(0.1 if self._style.is_bare else 0.35)
        if has_site:
            self._site()
        for yard in self._building.interiors if chance.happens(0.7) else ():
            self._garden(grown(shapely.Polygon(yard), -0.8))
        for _ in range(chance.choice((0, 0, 1, 2, 3, 6))):
            self._terrace()
        if has_site or self._style.tinted:  # The building hides the ground.
            for part in _without_holes(self._building):
                self._paint(points_of(part.exterior), None if self._style.is_cad else Fill(WHITE))

    def _paint(self, points: Path, *paints: Paint | None) -> None:
        self._scene.draw(points, *paints, depth=Depth.GROUND)

    def _area(self, area: Shape, *paints: Paint | None) -> None:
        """Paint what the building leaves of an area."""
        for part in _without_holes(areal(area.difference(self._building))):
            self._paint(points_of(part.exterior), *paints)

    def _line(self, line: Shape, *paints: Paint | None) -> None:
        for part in shapely.get_parts(line.difference(self._building)):
            self._paint(points_of(part), *paints)

    def _put(self, symbol: Symbol, at: complex, turn: complex, *paints: Paint | None) -> None:
        points = np.concatenate(symbol) * turn + at
        if not shapely.contains_xy(self._building, points.real, points.imag).any():
            for part in symbol:
                self._paint(part * turn + at, *paints)

    def _tint(self, probability: float) -> Fill | None:
        return (
            Fill(self._style.tint())
            if self._chance.happens(probability) and not self._style.is_cad
            else None
        )

    def _terrace(self) -> None:
        """A balcony, a porch, a deck or steps on an outer wall."""
        chance, style = self._chance, self._style
        sides = list(pairwise(points_of(self._building.exterior).tolist()))
        start, end = chance.choices(sides, [abs(b - a) for a, b in sides])[0]
        heading, length_m = (end - start) / abs(end - start), abs(end - start)
        width_m = min(length_m, chance.size(2, 25))
        depth_m = chance.size(0.9, 6)
        at = start + heading * chance.choice((0, 1, chance.random())) * (length_m - width_m)
        outline = at + heading * box(-1j * depth_m, complex(width_m))
        area, pen = shapely.Polygon(as_xy(outline)), style.pen()
        middle = at + heading * complex(width_m, -depth_m) / 2
        if chance.happens(0.2):
            self._put(stairs(chance, min(width_m, 6), depth_m - 0.05), middle, heading, pen)
            return
        pattern = floor_pattern(chance, style, heading) if chance.happens(0.5) else None
        self._area(area, self._tint(0.7 if style.tinted else 0.1), pattern)
        self._line(area.boundary, pen._replace(dash_m=0.4 * chance.happens(0.15)))
        if chance.happens(0.45):
            self._line(grown(area, chance.uniform(0.04, 0.1)).boundary, pen)
        if chance.happens(0.3):
            for post in np.linspace(outline[0], outline[1], int(width_m / 3.5) + 2):
                self._put([centred(0.3, 0.3)], post, heading, style.columns.fill, pen)
        if depth_m > 2.2 and chance.happens(0.5):
            self._put(
                chance.choice((symbols.table, symbols.plant, symbols.car))(chance),
                middle,
                heading,
                style.furniture_pen,
            )
        if chance.happens(0.5):
            self._scene.write(
                style.words(lettering.name(chance)), middle, min(style.text_m, depth_m / 4)
            )

    def _site(self) -> None:
        chance, style = self._chance, self._style
        side_m = abs(self._high - self._low)
        margins = [chance.one_of({0.0: 1, chance.size(1.5, 3 + 0.7 * side_m): 5}) for _ in range(4)]
        corners = box(self._low - complex(*margins[:2]), self._high + complex(*margins[2:]))
        if chance.happens(0.4):
            corners[:4] += [
                chance.heading() * 0.6 * min(margins) + chance.heading() for _ in range(4)
            ]
        plot = shapely.MultiPoint(as_xy(corners[:4])).convex_hull
        self._area(plot, self._tint(0.3))
        pen = style.pen(chance.choice((1, 1, 2, 4)), chance.choice((0, 0, chance.size(0.5, 3))))
        self._line(plot.boundary, pen)
        if chance.happens(0.25):
            self._line(grown(plot, chance.uniform(0.08, 0.25)).boundary, style.pen())
        low, high = corners_of(corners)
        for _ in range(chance.randint(0, 7)):
            at = complex(chance.uniform(low.real, high.real), chance.uniform(low.imag, high.imag))
            patch = shapely.Polygon(
                as_xy(centred(chance.size(2, side_m + 2), chance.size(2, side_m / 2 + 2), at))
            )
            patch = grown(patch, -0.9).buffer(0.9) if chance.happens(0.3) else patch
            chance.choice((self._garden, self._garden, self._parking))(
                areal(patch.intersection(plot))
            )
        for start, end in pairwise(corners.tolist()):
            chance.one_of(
                {self._street: 1, self._neighbour: 1, self._contours: 0.3, lambda *_: None: 3}
            )(start, end)

    def _garden(self, area: Shape) -> None:
        chance, style = self._chance, self._style
        if area.is_empty:
            return
        self._area(
            area, self._tint(0.4), floor_pattern(chance, style) if chance.happens(0.55) else None
        )
        self._line(area.boundary, style.pen() if chance.happens(0.7) else None)
        west, south, east, north = area.bounds
        tree, paints = symbols.plant(chance), (self._tint(0.4), style.pen())
        for _ in range(chance.randint(0, 7)):
            at = complex(chance.uniform(west, east), chance.uniform(south, north))
            self._put(tree, at, chance.heading() * chance.size(1, 9), *paints)

    def _parking(self, area: Shape) -> None:
        if area.is_empty:
            return
        west, south, east, north = area.bounds
        pen, car = self._style.pen(), symbols.car(self._chance)
        for y in np.arange(south, north, 11):
            for x in np.arange(west, east, 2.5):
                self._put([centred(2.5, 5)], complex(x, y), 1, pen)
                if self._chance.happens(0.25):
                    self._put(car, complex(x, y), 1, self._style.furniture_pen)

    def _street(self, start: complex, end: complex) -> None:
        chance, pen = self._chance, self._style.pen()
        heading, walk_m, road_m = (
            (end - start) / abs(end - start),
            chance.uniform(1, 3),
            chance.uniform(4, 9),
        )
        ends = np.array([start - 8 * heading, end + 8 * heading])
        road = [
            ends - 1j * heading * m
            for m in (walk_m, walk_m + 0.15, walk_m + road_m, walk_m + road_m + 0.15)
        ]
        self._paint(np.r_[road[0], road[-1][::-1]], self._tint(0.3))
        for line in road:
            self._paint(line, pen)
        self._scene.write(
            self._style.words(lettering.name(chance)),
            road[0].mean() - 0.5j * heading * road_m,
            2 * self._style.text_m,
            heading,
        )

    def _neighbour(self, start: complex, end: complex) -> None:
        """Another building, as its bare outline or as its roof."""
        chance, heading = self._chance, (end - start) / abs(end - start)
        size = complex(chance.uniform(0.4, 1) * abs(end - start), chance.uniform(6, 16))
        corner = start - 1j * heading * (size.imag + chance.choice((0.1, chance.uniform(1, 5))))
        outline = corner + heading * box(0j, size)
        pattern = floor_pattern(chance, self._style, heading) if chance.happens(0.35) else None
        area = shapely.Polygon(as_xy(outline))
        self._area(area, self._tint(0.5), pattern)
        self._line(area.boundary, self._style.pen())
        if chance.happens(0.35):
            inset = heading * (1 + 1j) * min(size.real, size.imag) / 2
            ridge = outline[0] + inset, outline[2] - inset
            self._paint(
                [
                    outline[0],
                    ridge[0],
                    outline[3],
                    ridge[0],
                    ridge[1],
                    outline[1],
                    ridge[1],
                    outline[2],
                ],
                self._style.pen(),
            )

    def _contours(self, start: complex, end: complex) -> None:
        share, pen = np.linspace(-0.2, 1.2, 24), self._style.pen()
        wave = 0.05 * np.sin(share * self._chance.uniform(3, 12))
        for row in range(self._chance.randint(2, 7)):
            curve = start + (end - start) * (
                share + 1j * (wave * (1 + 0.2 * row) + 0.06 * row - 0.1)
            )
            self._line(shapely.LineString(as_xy(curve)), pen)


def _without_holes(area: Shape) -> list[Shape]:
    """An area cut into parts that have no holes."""
    parts = []
    for part in polygons(area, 0.01):
        if not part.interiors:
            parts.append(part)
            continue
        west, south, east, north = part.bounds
        x = shapely.Polygon(part.interiors[0]).point_on_surface().x
        for half in (shapely.box(west, south, x, north), shapely.box(x, south, east, north)):
            parts += _without_holes(part.intersection(half))
    return parts
