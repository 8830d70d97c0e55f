"""The habits of one drafter: pens, fills, and how walls, doors and windows are drawn."""

from typing import NamedTuple

from training.chance import BLACK, WHITE, Chance, Colour
from training.lettering import FONTS
from training.scene import Fill, Hatch, Pen, Words


class WallLook(NamedTuple):
    """How a kind of wall is drawn. With none of a fill, a hatch and faces, it is one line."""

    pen: Pen | None
    fill: Fill | None = None
    hatch: Hatch | None = None
    is_one_line: bool = False


class Style:
    """The look of a sheet. A CAD drawing is shown in black hairlines and grey fills."""

    def __init__(self, chance: Chance, side_m: float) -> None:
        self._chance = chance
        self.medium = chance.one_of(
            {"cad": 30, "plot": 27, "colour plot": 15, "brochure": 18, "map": 10}
        )
        self.is_cad, self.is_map = self.medium == "cad", self.medium == "map"
        self.is_coloured = self.medium in ("colour plot", "brochure", "map")
        self.thin_m = 0.0 if self.is_cad else chance.size(0.008, 0.045) * max(1, side_m / 25) ** 0.7
        self.ink = BLACK if self.is_cad or chance.happens(0.6) else chance.grey(0, 130)
        self.font = 0 if self.is_cad else chance.randrange(len(FONTS))
        self.text_m = chance.size(0.1, 0.33) * max(1, side_m / 20) ** 0.5
        self.text_colour = self.pen().colour if chance.happens(0.3) else self.ink
        self.outer, self.inner = self._wall_looks()
        self.door = chance.one_of(
            {"swing": 60, "gap": 14, "ajar": 8, "wedge": 6, "sill": 7, "none": 5}
        )
        if self.is_map and chance.happens(0.7):
            self.door = chance.choice(("none", "gap"))
        self.door_pen, self.window_pen, self.furniture_pen = self.pen(), self.pen(), self.pen()
        self.is_bare = chance.happens(0.24)
        """Whether it shows little but walls."""
        if self.is_bare and chance.happens(0.6):
            self.door = chance.choice(("none", "none", "gap"))
        self.furnished = chance.one_of({0: 12 if self.is_map else 2, 0.3: 2, 0.95: 6})
        self.furnished *= not self.is_bare
        self.tints = [self.tint() for _ in range(chance.choice((1, 2, 4, 8)))]
        self.tinted = {"brochure": 0.75, "map": 0.85, "cad": 0}.get(
            self.medium, 0.15
        ) > chance.random()

    def pen(self, weight: float = 1.0, dash_m: float = 0.0) -> Pen:
        """A new pen for some kind of thing, so many times as wide as the thinnest."""
        chance, colour = self._chance, self.ink
        if self.is_coloured and chance.happens(0.7 if self.medium == "colour plot" else 0.3):
            colour = chance.vivid()
        elif not self.is_cad and chance.happens(0.25):
            colour = chance.grey(60, 190)
        return Pen(colour, self.thin_m * weight * chance.size(0.7, 1.4), dash_m)

    def tint(self) -> Colour:
        """A new colour for a wide area."""
        chance = self._chance
        if not self.is_coloured or chance.happens(0.2):
            return chance.grey(165, 245)
        return chance.pale() if chance.happens(0.8) else chance.colour((0.3, 0.9), (0.5, 1))

    def solid(self) -> Fill:
        """A new fill for a sign or a symbol."""
        return Fill((128, 128, 128) if self.is_cad else self.pen().colour)

    def words(self, text: str) -> Words:
        """A text in this style."""
        return Words(self.text_colour, text, self.font)

    def _wall_looks(self) -> tuple[WallLook, WallLook]:
        chance = self._chance
        weights = {
            "cad": {"hollow": 60, "filled": 24, "hatched": 5, "line": 22},
            "brochure": {"hollow": 12, "filled": 78, "hatched": 3, "line": 7},
            "map": {"hollow": 4, "filled": 30, "hatched": 0, "line": 66},
        }.get(self.medium, {"hollow": 42, "filled": 33, "hatched": 16, "line": 9})
        pen = self.pen(chance.choice((1, 1, 1.5, 2, 3)))
        pen = pen._replace(colour=self.ink) if chance.happens(0.6) else pen
        dark = chance.one_of(
            {
                self.ink: 5,
                chance.grey(40, 200): 4,
                chance.colour((0.2, 1), (0.25, 0.9)): 3 * self.is_coloured,
            }
        )
        dark = (128, 128, 128) if self.is_cad else dark
        blank = Fill(WHITE) if not self.is_cad and chance.happens(0.6) else None
        pattern = chance.one_of({"lines": 6, "grid": 2, "dots": 1})
        hatch = Hatch(self.pen().colour, pattern, chance.size(0.04, 0.2), (1 + 1j) / 2**0.5)
        line_m = 0 if self.is_cad else self.thin_m * chance.size(1, 4)
        looks = {
            "hollow": WallLook(pen, blank),
            "filled": WallLook(pen if self.is_cad or chance.happens(0.55) else None, Fill(dark)),
            "hatched": WallLook(pen, blank, hatch),
            "line": WallLook(pen._replace(width_m=line_m), is_one_line=True),
        }
        outer = chance.one_of(weights)
        inner = (
            outer
            if chance.happens(0.8) or outer == "line"
            else chance.one_of({"hollow": 3, "line": 1.5, "filled": 1})
        )
        self.columns = looks["filled" if chance.happens(0.5) or outer == "line" else outer]
        return looks[outer], looks[inner]
