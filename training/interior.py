"""Draw what is in the rooms: tints, floor patterns, furniture, stairs and names."""

import numpy as np
import shapely

from training import lettering, symbols
from training.chance import WHITE, Chance
from training.layout import Layout, Room
from training.scene import Depth, Fill, Hatch, Scene, centred, circle, corners_of, points_of
from training.style import Style
from training.symbols import Maker, Symbol

_MOST_IN_ROWS = 140


def floor_pattern(chance: Chance, style: Style, heading: complex = 1) -> Hatch:
    """Tiles, boards, hatching or a texture."""
    is_pictured = style.medium == "brochure"
    kind = chance.one_of(
        {"grid": 5, "lines": 3, "planks": 1.5, "dots": 1, "grain": 5 * is_pictured}
    )
    spacing_m = chance.size(0.2, 1.2) if kind == "grid" else chance.size(0.1, 0.5)
    turn = (1 + 1j) / 2**0.5 if chance.happens(0.25) else chance.choice((1, 1j))
    return Hatch(style.pen().colour, kind, spacing_m, (heading * turn).conjugate())


def stairs(chance: Chance, width: float, length: float) -> Symbol:
    """One or two flights along y, or a spiral."""
    if chance.happens(0.1):
        radius = min(width, length) / 2
        return [circle(radius), *(np.array([0, end]) for end in circle(radius))]
    rows = np.arange(-length / 2, length / 2 - chance.choice((0, 1.1)), chance.uniform(0.24, 0.32))
    well = chance.choice((0.03, 0.1, 0.2)) if width > 1.7 else 0
    flights = [(-width / 2, -well), (well, width / 2)] if well else [(-width / 2, width / 2)]
    treads = [np.array([left, right]) + 1j * y for left, right in flights for y in rows]
    arrows = [
        (left + right) / 2 + np.array([-0.45j * length, 0.3j * length, 0.3j * length - 0.12 - 0.2j])
        for left, right in flights
    ]
    rail = [centred(2 * well, 0.7 * length, -0.15j * length)] * bool(well)
    return [centred(width, length), *treads, *rail, *arrows]


class Interior:
    """Furnishes the rooms of one plan."""

    def __init__(self, chance: Chance, style: Style, scene: Scene) -> None:
        self._chance, self._style, self._scene = chance, style, scene
        self._patterned = (
            0
            if style.is_map
            else chance.one_of({0: 6, 0.2: 3, 0.9: 1 + 3 * (style.medium == "brochure")})
        )
        self._named = chance.one_of({0: 12 if style.is_bare else 2.5, 0.9: 7})
        self._fills = (
            [None]
            if style.is_cad
            else chance.choice(
                (
                    [None],
                    [Fill(WHITE)],
                    [Fill(WHITE)],
                    [Fill(style.tint()) for _ in range(3)],
                    [Fill(style.tint()), Fill(WHITE), style.solid()],
                )
            )
        )
        self._is_motley = style.medium == "colour plot" and chance.happens(0.5)
        self._clear_m = chance.uniform(0.06, 0.22)

    def draw(self, layout: Layout) -> None:
        """Draw all the rooms."""
        chance, style = self._chance, self._style
        makers = symbols.AT_HOME if layout.is_home else symbols.AT_WORK
        patterns = [floor_pattern(chance, style) for _ in range(3)]
        for room in layout.rooms:
            outline = points_of(room.shape.exterior)
            if style.tinted:
                tint = (
                    WHITE
                    if chance.happens(0.6 if room.is_corridor else 0.1)
                    else chance.choice(style.tints)
                )
                self._scene.draw(outline, Fill(tint), depth=Depth.FLOOR)
            if chance.happens(self._patterned):
                pattern = chance.choice(patterns)
                pattern = pattern._replace(heading=pattern.heading / room.wing.heading)
                self._scene.draw(outline, pattern, depth=Depth.FLOOR)
            if not room.is_corridor:
                self._furnish(room, makers)
            if chance.happens(self._named):
                self._name(room)

    def _furnish(self, room: Room, makers: dict[Maker, float]) -> None:
        chance = self._chance
        low, high = room.cell
        size, middle = high - low - self._clear_m * (2 + 2j), (low + high) / 2
        short_m, long_m = sorted((size.real, size.imag))
        along = 1 if size.imag > size.real else 1j
        shapely.prepare(room.shape)
        if chance.happens(0.13 if 2 < short_m < 4 and long_m > 3 else 0.04) and short_m > 0.9:
            width, length = (
                (short_m if short_m < 3.5 else chance.uniform(0.9, 3)),
                min(long_m, chance.uniform(3, 6)),
            )
            at = middle + along * (short_m - width) / 2 * chance.choice((-1, 1, 0.3))
            self._put(room, stairs(chance, width, length), at, along * chance.sign())
        elif long_m < 3.2 and chance.happens(0.2):  # A lift or a shaft.
            self._put(room, symbols.crossed(size.real * 0.85, size.imag * 0.85), middle, 1)
        elif not chance.happens(self._style.furnished):
            return
        elif short_m > 4.5 and chance.happens(0.3 if makers is symbols.AT_HOME else 0.75):
            self._rows(room, middle, size)
        else:
            is_wet = short_m * long_m < 7
            for _ in range(min(12, chance.randint(1, 2 + int(short_m + long_m) // 2))):
                self._at_wall(
                    room,
                    (symbols.fitting if is_wet else chance.one_of(makers))(chance),
                    middle,
                    size,
                )
            if short_m > 3 and chance.happens(0.5):
                rug = [centred(chance.uniform(1.5, 3), chance.uniform(1.5, 2.5))] * chance.happens(
                    0.3
                )
                turn = chance.heading() if chance.happens(0.15) else along * 1j
                self._put(
                    room,
                    rug
                    + chance.choice((symbols.table, symbols.table, symbols.sofa, symbols.counter))(
                        chance
                    ),
                    middle,
                    turn,
                )

    def _at_wall(self, room: Room, symbol: Symbol, middle: complex, size: complex) -> None:
        turn = self._chance.quarter_turn()
        span = size if turn in (1, -1) else complex(size.imag, size.real)
        low, high = corners_of(np.concatenate(symbol))
        free = span - (high - low)
        if min(free.real, free.imag) > 0:
            x = self._chance.choice((0, 1, self._chance.random())) * free.real
            self._put(room, symbol, middle + turn * (x - span / 2 - low), turn)

    def _rows(self, room: Room, middle: complex, size: complex) -> None:
        chance = self._chance
        symbol, turn = chance.one_of(symbols.IN_ROWS)(chance), chance.quarter_turn()
        span = (size if turn in (1, -1) else complex(size.imag, size.real)) * chance.uniform(
            0.6, 0.95
        )
        low, high = corners_of(np.concatenate(symbol))
        step = high - low + complex(chance.choice((0, 0, 0.1, 1.2)), chance.uniform(0.3, 1.8))
        xs, ys = (
            np.arange(count := int(side / gap)) * gap - (count - 1) * gap / 2
            for side, gap in ((span.real, step.real), (span.imag, step.imag))
        )
        aisle = chance.randint(3, 12)
        places = np.add.outer(xs[np.arange(len(xs)) % aisle < aisle - 1], 1j * ys).ravel()
        for at in places[: _MOST_IN_ROWS * 3 // max(3, len(symbol))]:
            self._put(room, symbol, middle + turn * at, turn, is_in_row=True)

    def _put(
        self, room: Room, symbol: Symbol, at: complex, turn: complex, *, is_in_row: bool = False
    ) -> None:
        points = room.wing.placed(np.concatenate(symbol) * turn + at)
        if not shapely.contains_xy(room.shape, points.real[::3], points.imag[::3]).all():
            return
        pen = self._style.pen() if self._is_motley and not is_in_row else self._style.furniture_pen
        fill, start = self._fills[0] if is_in_row else self._chance.choice(self._fills), 0
        for part in symbol:
            own = fill if len(part) > 4 else None
            self._scene.draw(
                points[start : (start := start + len(part))], own, pen, depth=Depth.FURNITURE
            )

    def _name(self, room: Room) -> None:
        chance, style = self._chance, self._style
        at = complex(*room.shape.point_on_surface().coords[0]) + chance.heading() * chance.uniform(
            0, 0.5
        )
        height_m = min(style.text_m, 0.11 * room.shape.area**0.5) * chance.choice((1, 1, 1, 1.3))
        lines = [lettering.name(chance), lettering.figure(chance)][
            chance.choice((0, 0, 1)) : chance.choice((1, 2, 2))
        ]
        for row, text in enumerate(lines):
            self._scene.write(style.words(text), at - 1.6j * row * height_m, height_m)
        if style.font % 3 == 0 and chance.happens(0.25):
            self._scene.draw(
                centred(4 * height_m, 1.6 * height_m, at - 1.6j * height_m), style.door_pen
            )
