"""Put levels in order that have only a name, such as "EG", "M1F" or "Roof"."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from beaconplan.ingest.common.floor_numbers import TOP, floor_numbers
from beaconplan.ingest.common.words import same_name
from beaconplan.model.notices import Notice

Clash = Callable[[str, str | float], bool]
"""Whether the features under two spellings of one number lie over each other."""


def ordered(
    titles: Mapping[str, str], numbered: set[float], storeys: Sequence[str], clashes: Clash
) -> tuple[dict[str, float], list[Notice]]:
    """A number for each key of ``titles``, among the levels that are ``numbered`` already.

    ``storeys`` are the names in the settings, lowest first. They decide if they name all.
    """
    numbers, is_guess = _by_titles(titles, numbered, clashes)
    order = [same_name(name) for name in storeys]
    own = {same_name(title) for title in titles.values()}
    if own and own <= set(order) and len(order) - len(own) == len(numbered):
        places = {key: order.index(same_name(title)) for key, title in titles.items()}
        ranks = sorted({*numbered, *numbers.values()})
        if any(ranks.index(numbers[key]) != place for key, place in places.items()):
            numbers = _between(places, sorted(numbered), len(order))
        return numbers, []
    if not is_guess:
        return numbers, []
    names = {n: f"{n:g}" for n in numbered} | {n: titles[key] for key, n in numbers.items()}
    listed = ", ".join(repr(names[number]) for number in sorted(names))
    text = (
        f"The order of the levels is a guess; lowest first, it is {listed}. To set it, give a "
        "[[storey]] table with each of these names, or number the levels."
    )
    return numbers, [Notice("levels_guessed", text)]


def _by_titles(
    titles: Mapping[str, str], numbered: set[float], clashes: Clash
) -> tuple[dict[str, float], bool]:
    """The numbers that the titles state, with the others on top; and whether that is a guess."""
    stated = floor_numbers(titles.values(), numbered)
    if not numbered and 2 * list(stated.values()).count(None) >= len(stated):
        stated |= {title: None for title in stated if len(title) < 3}  # "B" beside "A".
    known = {k: n for k, title in titles.items() if (n := stated[title]) is not None and n < TOP}
    # Buildings differ in which floor they name a mezzanine after.
    numbers, is_guess = dict[str, float](), any(n > 0 and n % 1 for n in known.values())
    for key in sorted(known, key=lambda key: (len(titles[key]), _naturally(titles[key]))):
        number = known[key]
        while clashes(key, number) or any(
            n == number and same_name(titles[k]) != same_name(titles[key]) and clashes(key, k)
            for k, n in numbers.items()
        ):
            number, is_guess = (number + math.floor(number) + 1) / 2, True
        numbers[key] = number
    places = {same_name(titles[key]): stated[titles[key]] or 0 for key in titles.keys() - known}
    rest = sorted(places, key=lambda name: (places[name], _naturally(name)))
    is_guess |= len(set(places.values()) - {0}) < len(rest)
    top = math.floor(max([*numbered, *numbers.values()], default=-1))
    numbers |= {k: top + 1.0 + rest.index(same_name(titles[k])) for k in titles.keys() - known}
    return numbers, is_guess and len({*numbered, *numbers.values()}) > 1


def _naturally(name: str) -> list[tuple[int, str]]:
    """A key that sorts "A2" before "A10"."""
    parts = re.findall(r"(\d{1,9})|(\D+)", same_name(name))
    return [(int(digits or -1), text) for digits, text in parts]


def _between(places: Mapping[str, int], numbered: list[float], count: int) -> dict[str, float]:
    """Numbers that put the named levels at their places in a stack, which the others fill."""
    free = [place for place in range(count) if place not in places.values()]
    if not free:
        return {key: float(place) for key, place in places.items()}
    return {
        key: float(np.interp(place, free, numbered))
        + min(place - free[0], 0)
        + max(place - free[-1], 0)
        for key, place in places.items()
    }
