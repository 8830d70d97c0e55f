"""Draw what lies over a plan and is no part of it: dimensions, axes, services and signs."""

from itertools import pairwise

import numpy as np
import shapely

from beaconplan.model.shapes import grown
from training import lettering, symbols
from training.chance import WHITE, Chance
from training.layout import Layout
from training.scene import (
    Depth,
    Fill,
    Pen,
    Points,
    Scene,
    as_xy,
    box,
    centred,
    circle,
    corners_of,
    points_of,
)
from training.style import Style


class Annotation:
    """Annotates one plan."""

    def __init__(self, chance: Chance, style: Style, layout: Layout, scene: Scene) -> None:
        self._chance, self._style, self._layout, self._scene = chance, style, layout, scene
        self._low, self._high = corners_of(points_of(layout.outline.exterior))
        self._count = max(2, len(layout.rooms))

    def draw(self) -> None:
        """Draw some kinds of annotation, each by its own chance."""
        is_technical = self._style.medium not in ("brochure", "map")
        kinds = {
            self._outer_dimensions: 0.5 if is_technical else 0.2,
            self._inner_dimensions: 0.3 if is_technical else 0.1,
            self._axes: 0.35 * is_technical,
            self._section_lines: 0.2 * is_technical,
            self._remarks: 0.3 * is_technical,
            self._overhead_lines: 0.3 * is_technical,
            self._ducts: 0.1 * is_technical,
            self._wiring: 0.14 * is_technical,
            self._routes: 0.05 if self._style.is_cad else 0.13,
            self._signs: 0.7 if self._style.is_map else 0.2,
            self._watermark: 0.0 if self._style.is_cad else 0.07,
        }
        for draw, probability in kinds.items():
            if self._chance.happens(probability * (0.3 if self._style.is_bare else 1)):
                draw()

    def _place(self) -> complex:
        """A point in some room."""
        room = self._chance.choice(self._layout.rooms)
        low, high = room.cell
        at = room.wing.placed(
            complex(
                self._chance.uniform(low.real, high.real), self._chance.uniform(low.imag, high.imag)
            )
        )
        is_in = shapely.contains_xy(room.shape, at.real, at.imag)
        return at if is_in else complex(*room.shape.point_on_surface().coords[0])

    def _chain(self, stops: Points, reach: complex, pen: Pen, mark: int) -> None:
        """A dimension line through stops. Its extension lines go as far as ``reach``."""
        heading = (stops[-1] - stops[0]) / abs(stops[-1] - stops[0])
        size = 0.6 * self._style.text_m
        self._scene.draw([stops[0] - heading * size, stops[-1] + heading * size], pen)
        marks = (
            np.array([-1 - 1j, 1 + 1j]) / 2,
            circle(0.3),
            np.array([-1.5 + 0.4j, 1.5 - 0.4j, 1.5 + 0.4j, -1.5 - 0.4j]),
        )
        for at in stops:
            self._scene.draw([at - size * reach / abs(reach), at + reach], pen)
            self._scene.draw(
                at + heading * size * marks[mark], Fill(pen.colour) if mark else None, pen
            )
        for first, last in pairwise(stops):
            upright = heading if heading.real + heading.imag > 0 else -heading
            words = self._style.words(lettering.figure(self._chance))
            self._scene.write(
                words, (first + last) / 2 + 1.4j * upright * size, 1.3 * size, upright
            )

    def _outer_dimensions(self) -> None:
        chance, pen, mark = self._chance, self._style.pen(), self._chance.randrange(3)
        away_m, step_m = chance.size(0.5, 3.5), self._style.text_m * chance.uniform(1.6, 4)
        reach_m = chance.choice((0.3, step_m, away_m))
        for start, end in pairwise(box(self._low, self._high)):
            outward = -1j * (end - start) / abs(end - start)
            for row in range(rows := chance.choice((0, 1, 1, 2, 3))):
                count = (
                    0
                    if row == rows - 1 and chance.happens(0.7)
                    else int(abs(end - start) / chance.uniform(1.5, 6))
                )
                shares = np.array([0, *sorted(chance.random() for _ in range(count)), 1])
                self._chain(
                    start + shares * (end - start) + outward * (away_m + row * step_m),
                    -outward * reach_m,
                    pen,
                    mark,
                )

    def _inner_dimensions(self) -> None:
        chance, pen, mark = self._chance, self._style.pen(), self._chance.randrange(3)
        for room in chance.sample(
            self._layout.rooms, min(len(self._layout.rooms), chance.randint(2, 25))
        ):
            low, high = room.cell
            x, y = chance.uniform(low.real, high.real), chance.uniform(low.imag, high.imag)
            for ends in (
                [complex(low.real, y), complex(high.real, y)],
                [complex(x, low.imag), complex(x, high.imag)],
            ):
                stops = room.wing.placed(np.array(ends))
                self._chain(
                    stops, 0.15j * (stops[1] - stops[0]) / abs(stops[1] - stops[0]), pen, mark
                )

    def _axes(self) -> None:
        chance, style = self._chance, self._style
        pen, ring = style.pen(dash_m=chance.choice((0, 0, chance.size(0.4, 2.5)))), style.pen()
        beyond_m, radius_m = chance.size(1.2, 9), 1.5 * style.text_m
        for wing in self._layout.wings[:2]:
            corners = np.array(
                [corner for room in self._layout.rooms if room.wing is wing for corner in room.cell]
                or [0j]
            )
            for way, places, span in (
                (1j, corners.real, wing.size.imag),
                (1, 1j * corners.imag, wing.size.real),
            ):
                last = -99j - 99
                for at in np.unique(places):
                    if abs(at - last) > chance.uniform(2, 6):
                        last = at
                        ends = wing.placed(
                            at + way * np.array([-beyond_m, span + beyond_m, -beyond_m - radius_m])
                        )
                        self._scene.draw(
                            ends[:2], pen, depth=chance.choice((Depth.FLOOR, Depth.NOTES))
                        )
                        self._scene.draw(circle(radius_m, ends[2]), ring)
                        self._scene.write(style.words(chance.choice("ABCD1234")), ends[2], radius_m)

    def _section_lines(self) -> None:
        chance = self._chance
        pen, fill = self._style.pen(chance.uniform(1, 3), chance.size(0.4, 2)), self._style.solid()
        for _ in range(chance.randint(1, 3)):
            at, way = self._place(), chance.choice((1, 1j))
            low, high = sorted(((corner - at) / way).real for corner in (self._low, self._high))
            ends = at + way * np.array([low - 2, high + 2])
            self._scene.draw(ends, pen)
            for end in ends:
                self._scene.draw(end + way * self._style.text_m * np.array([-2, 2, 2j]), fill)

    def _remarks(self) -> None:
        chance, style, pen = self._chance, self._style, self._style.pen()
        for _ in range(chance.randint(2, min(60, 3 * self._count))):
            at, height_m = self._place(), style.text_m * chance.uniform(0.4, 0.9)
            if chance.happens(0.35):
                bend = at + chance.heading() * chance.size(0.7, 6)
                self._scene.draw([at, bend, bend + 0.6], pen)
                for row in range(chance.randint(1, 3)):
                    self._scene.write(
                        style.words(lettering.sentence(chance)),
                        bend + height_m * (9 - 1.5j * row),
                        height_m,
                    )
            else:
                tag = chance.choice(
                    (
                        circle(1.6 * height_m, at),
                        centred(4 * height_m, 1.7 * height_m, at),
                        circle(0, at),
                    )
                )
                self._scene.draw(tag, pen)
                self._scene.write(
                    style.words(lettering.figure(chance)), at, height_m, chance.choice((1, 1, 1j))
                )

    def _overhead_lines(self) -> None:
        """Eaves, beams, voids and zones."""
        chance = self._chance
        pen = self._style.pen(chance.choice((1, 1, 3)), chance.size(0.15, 1.2))
        if chance.happens(0.5):
            eaves = grown(self._layout.outline, chance.size(0.4, 2.5))
            self._scene.draw(
                points_of(eaves.exterior), pen if chance.happens(0.7) else self._style.pen()
            )
        for _ in range(chance.randint(0, 6)):
            outline = (
                box(self._place(), self._place())
                if chance.happens(0.5)
                else centred(chance.size(2, 12), 0.3) * chance.quarter_turn() + self._place()
            )
            self._scene.draw(outline, pen)
            self._scene.draw(outline[[0, 2]], pen if chance.happens(0.3) else None)

    def _route(self) -> Points:
        """A path along the axes of the building, through some rooms."""
        points = [self._place()]
        for _ in range(self._chance.randint(1, 4)):
            step = self._chance.size(1, 12) * self._chance.quarter_turn()
            if shapely.contains_xy(self._layout.outline, (end := points[-1] + step).real, end.imag):
                points.append(end)
        return np.array(points if points[1:] else [points[0], points[0] + 0.8])

    def _service_pen(self, weight: float = 1.0) -> Pen:
        pen = self._style.pen(weight)
        return (
            pen
            if self._style.is_cad or self._chance.happens(0.2)
            else pen._replace(colour=self._chance.vivid())
        )

    def _ducts(self) -> None:
        chance, pens = self._chance, [self._service_pen() for _ in range(2)]
        for _ in range(chance.randint(1, min(25, self._count))):
            route, pen = self._route(), chance.choice(pens)
            duct = shapely.LineString(as_xy(route)).buffer(
                chance.uniform(0.1, 0.4), quad_segs=2, cap_style="flat"
            )
            for ring in shapely.get_rings(shapely.get_parts(duct)):
                self._scene.draw(points_of(ring), pen)
            for part in (part for at in route for part in symbols.crossed(0.6, 0.6, at)):
                self._scene.draw(part, pen)

    def _wiring(self) -> None:
        chance, pens = (
            self._chance,
            [self._service_pen(self._chance.uniform(1, 2)) for _ in range(2)],
        )
        sag = chance.choice((0, 0.2j, 0.3j))
        share = np.linspace(0, 1, 8)
        for _ in range(chance.randint(2, min(70, 2 * self._count))):
            route, pen = self._route(), chance.choice(pens)
            for start, end in pairwise(route):
                self._scene.draw(
                    start + (end - start) * (share + 2 * sag * share * (1 - share)), pen
                )
                self._scene.draw(
                    circle(0.15, end), Fill(pen.colour) if chance.happens(0.3) else None, pen
                )

    def _routes(self) -> None:
        """The arrows of an escape plan, or the track of a walk."""
        chance = self._chance
        colour = (
            self._style.ink
            if self._style.is_cad
            else chance.one_of(
                {(0, chance.randint(50, 200), 30): 3, (220, 20, 20): 2, chance.vivid(): 2}
            )
        )
        pen = Pen(
            colour, 0 if self._style.is_cad else chance.size(0.03, 0.22), chance.choice((0, 0, 0.7))
        )
        head = np.array([0.2, -0.4 + 0.2j, -0.4 - 0.2j]) * (1 + 5 * pen.width_m)
        routes = [self._route() for _ in range(chance.randint(2, min(120, 2 * self._count)))]
        for room in (room for room in self._layout.rooms if room.is_corridor):
            low, high = room.cell
            routes.append(
                room.wing.placed(
                    np.linspace(low.real + 1, high.real - 1, 8) + 0.5j * (low + high).imag
                )
            )
        for route in routes:
            self._scene.draw(route, pen)
            for start, end in pairwise(route):
                self._scene.draw(end + head * (end - start) / (abs(end - start) or 1), Fill(colour))

    def _signs(self) -> None:
        chance, size_m = self._chance, self._style.text_m * self._chance.uniform(1.2, 3.5)
        fills = [
            self._style.solid() if self._style.is_cad else Fill(chance.vivid()) for _ in range(3)
        ]
        for _ in range(chance.randint(2, min(40, 2 * self._count))):
            at = self._place()
            self._scene.draw(
                chance.choice((circle(size_m / 2, at), centred(size_m, size_m, at))),
                chance.choice(fills),
            )
            if chance.happens(0.7):
                self._scene.write(
                    self._style.words(chance.choice("iEP?H"))._replace(colour=WHITE),
                    at,
                    0.6 * size_m,
                )

    def _watermark(self) -> None:
        chance = self._chance
        words = self._style.words(lettering.name(chance))._replace(colour=chance.grey(150, 225))
        self._scene.write(
            words,
            self._place(),
            abs(self._high - self._low) * chance.uniform(0.03, 0.09),
            chance.choice((1, 0.8 + 0.6j)),
        )
