"""Seeded random choices, in the forms that drawing a sheet needs."""

import cmath
import colorsys
import math
from collections.abc import Mapping
from random import Random
from typing import TypeVar

Colour = tuple[int, int, int]
BLACK, WHITE = (0, 0, 0), (255, 255, 255)
Option = TypeVar("Option")


class Chance(Random):
    """A source of random choices."""

    def happens(self, probability: float) -> bool:
        """True with this probability."""
        return self.random() < probability

    def size(self, least: float, most: float) -> float:
        """A number between two, each order of magnitude being as likely."""
        return math.exp(self.uniform(math.log(least), math.log(most)))

    def one_of(self, weights: Mapping[Option, float]) -> Option:
        """A key, chosen by its weight."""
        return self.choices(list(weights), list(weights.values()))[0]

    def sign(self) -> int:
        """1 or -1."""
        return self.choice((1, -1))

    def heading(self) -> complex:
        """A direction, as a complex number of length 1."""
        return cmath.exp(1j * self.uniform(0, math.tau))

    def quarter_turn(self) -> complex:
        """One of the four directions along the axes."""
        return self.choice((1, 1j, -1, -1j))

    def grey(self, darkest: int, lightest: int) -> Colour:
        """A shade of grey."""
        value = self.randint(darkest, lightest)
        return value, value, value

    def colour(self, saturation: tuple[float, float], value: tuple[float, float]) -> Colour:
        """A colour of any hue, and often of one that CAD programs offer first."""
        hue = self.randrange(6) / 6 if self.happens(0.4) else self.random()
        red, green, blue = colorsys.hsv_to_rgb(hue, self.uniform(*saturation), self.uniform(*value))
        return round(255 * red), round(255 * green), round(255 * blue)

    def vivid(self) -> Colour:
        """A strong colour, as of a pen."""
        return self.colour((0.6, 1), (0.5, 1))

    def pale(self) -> Colour:
        """A tint, as of a room."""
        return self.colour((0.03, 0.4), (0.78, 1))
