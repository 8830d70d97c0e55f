"""Pieces of furniture, each as outlines around its middle, with its back towards negative y."""

from collections.abc import Callable

import numpy as np

from training.chance import Chance
from training.scene import Points, centred, circle

Symbol = list[Points]


def _line(*points: complex) -> Points:
    return np.array(points, complex)


def _oval(width: float, height: float, at: complex = 0) -> Points:
    ring = circle(0.5)
    return at + width * ring.real + 1j * height * ring.imag


def _soft(width: float, height: float, at: complex = 0) -> Points:
    """A rectangle with round corners."""
    ring = circle(1)
    x, y = (np.sign(v) * np.abs(v) ** 0.35 for v in (ring.real, ring.imag))
    return np.asarray(at + (width * x + 1j * height * y) / 2, complex)


def crossed(width: float, height: float, at: complex = 0) -> Symbol:
    """A rectangle with its diagonals."""
    outline = centred(width, height, at)
    return [outline, outline[[0, 2]], outline[[1, 3]]]


def chair(chance: Chance) -> Symbol:
    """A chair or a stool."""
    seat = chance.choice((centred(0.44, 0.44), _soft(0.46, 0.46), circle(0.22)))
    return [seat, centred(0.44, 0.06, -0.24j)][: chance.choice((1, 2, 2))]


def bed(chance: Chance) -> Symbol:
    """A bed with its pillows and night tables."""
    width = chance.choice((0.9, 1.4, 1.8))
    pillows = [
        _soft(0.55, 0.32, x - 0.75j) for x in ((0,) if width < 1 else (-width / 4, width / 4))
    ]
    tables = [centred(0.4, 0.4, way * (width / 2 + 0.25) - 0.8j) for way in (1, -1)]
    fold = _line(-width / 2 - 0.45j, width / 2 - 0.45j, chance.uniform(-0.4, 0.4) + 0.2j)
    return [centred(width, 2), *pillows, fold, *tables[: chance.randint(0, 2)]]


def sofa(chance: Chance) -> Symbol:
    """An armchair or a sofa, whose back looks like a thin wall."""
    seats, shape = chance.randint(1, 4), chance.choice((centred, _soft))
    cushions = [shape(0.6, 0.62, 0.6 * (n - (seats - 1) / 2) + 0.11j) for n in range(seats)]
    table = [centred(1, 0.5, 1.1j)] * chance.happens(0.4)
    return [shape(0.6 * seats + 0.36, 0.85, 0j), *cushions, *table]


def table(chance: Chance) -> Symbol:
    """A table with chairs around it."""
    seat = chair(chance)
    if chance.happens(0.35):
        radius = chance.uniform(0.4, 0.9)
        turns = np.exp(2j * np.pi * np.arange(count := int(radius * 9)) / count)
        return [
            *((part - 1j * (radius + 0.15)) * turn for turn in turns for part in seat),
            circle(radius),
        ]
    count, depth = chance.choice((1, 2, 2, 3, 4, 7)), chance.uniform(0.75, 1.3)
    places = 0.65 * (np.arange(count) - (count - 1) / 2) - 1j * (depth / 2 + 0.12)
    chairs = [(part + at) * turn for turn in (1, -1) for at in places for part in seat]
    return [*chairs, chance.choice((centred, centred, _soft))(0.65 * count + 0.2, depth, 0j)]


def desk(chance: Chance) -> Symbol:
    """A desk with a chair and a screen, straight or around a corner."""
    width = chance.uniform(1.1, 2)
    top = centred(width, 0.7)
    if chance.happens(0.3):
        right = width / 2
        top = _line(
            -right - 0.35j,
            right - 0.35j,
            right + 1.2j,
            right - 0.5 + 1.2j,
            right - 0.5 + 0.35j,
            -right + 0.35j,
            -right - 0.35j,
        )
    return [*(0.55j - part for part in chair(chance)), top, centred(0.5, 0.07, -0.15j)]


def cupboard(chance: Chance) -> Symbol:
    """A wardrobe, shelves or a sideboard."""
    width, depth = chance.uniform(0.8, 3.2), chance.uniform(0.35, 0.65)
    outline = centred(width, depth)
    match chance.randrange(4):
        case 0:
            return crossed(width, depth)
        case 1:
            places = np.arange(0.12 - width / 2, width / 2 - 0.1, 0.12)
            hangers = [
                x + _line(-0.4j, 0.4j) * depth * np.exp(1j * chance.uniform(-0.2, 0.2))
                for x in places
            ]
            return [outline, _line(-width / 2, width / 2), *hangers]
        case 2:
            count = max(1, round(width / 0.7))
            return [
                centred(width / count, depth, width * ((n + 0.5) / count - 0.5))
                for n in range(count)
            ]
    return [outline]


def counter(chance: Chance) -> Symbol:
    """A kitchen's worktop, with a hob and a sink."""
    width = chance.uniform(1.8, 4.2)
    hob = [circle(0.09, -width / 4 + at) for at in centred(0.28, 0.26)[:4]]
    sink = [
        centred(0.85, 0.46, width / 4),
        _soft(0.34, 0.36, width / 4 - 0.2),
        _soft(0.34, 0.36, width / 4 + 0.2),
    ]
    return [centred(width, 0.6), centred(0.58, 0.54, -width / 4), *hob, *sink]


def fitting(chance: Chance) -> Symbol:
    """A toilet, a basin, a bath or a shower."""
    return chance.choice(
        (
            [_oval(0.38, 0.5, 0.1j), centred(0.44, 0.18, -0.24j)],
            [centred(0.6, 0.45), _oval(0.42, 0.3), circle(0.03)],
            [centred(1.7, 0.75), _soft(1.5, 0.58), circle(0.04, 0.55)],
            [*crossed(0.9, 0.9), circle(0.06)],
        )
    )


def plant(chance: Chance) -> Symbol:
    """A pot plant; enlarged, it is a tree."""
    count = chance.randint(7, 26)
    turns = np.exp(2j * np.pi * np.arange(2 * count + 1) / (2 * count))
    dent = chance.choice((0.3, 0.8, 0.92))
    radii = np.array([chance.uniform(0.9, 1.1) * (dent if n % 2 else 1) for n in range(2 * count)])
    twigs = [_line(0j, 0.35 * turn) for turn in turns[::4]] * chance.happens(0.5)
    return [0.4 * turns * np.r_[radii, radii[0]], *twigs]


def car(_: Chance) -> Symbol:
    """A parked car."""
    return [_soft(1.8, 4.5), _soft(1.5, 2.5, -0.3j), centred(1.3, 1.3, -0.35j)]


def machine(chance: Chance) -> Symbol:
    """Something of no known kind: boxes, discs and lines on each other."""
    width, depth = chance.size(0.4, 2.6), chance.size(0.4, 1.4)
    parts = [chance.choice((centred, centred, _soft, _oval))(width, depth, 0j)]
    for _ in range(chance.randint(0, 6)):
        at = complex(chance.uniform(-0.3, 0.3) * width, chance.uniform(-0.3, 0.3) * depth)
        size = chance.uniform(0.1, 0.45)
        parts.append(
            chance.choice(
                (
                    centred(size * width, size * depth, at),
                    circle(size * depth / 2, at),
                    _line(at, -at),
                )
            )
        )
    return parts


Maker = Callable[[Chance], Symbol]
AT_HOME: dict[Maker, float] = {
    bed: 3,
    sofa: 3,
    cupboard: 4,
    counter: 2,
    desk: 1,
    plant: 1,
    machine: 2,
}
AT_WORK: dict[Maker, float] = {
    desk: 5,
    cupboard: 4,
    sofa: 1,
    counter: 0.5,
    bed: 0.7,
    plant: 1,
    machine: 3,
}
IN_ROWS: dict[Maker, float] = {desk: 4, table: 3, chair: 3, cupboard: 2.5, car: 0.7, machine: 1.5}
