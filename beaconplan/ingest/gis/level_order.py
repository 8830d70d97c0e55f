"""Put levels in order that have only a name, such as "EG", "M1F" or "Roof"."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.gis.level_values import naturally, numbers_in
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
    stated = numbers_in(sorted(set(titles.values())))
    known = {key: n for key, title in titles.items() if (n := stated[title]) is not None}
    if not numbered and 2 * len(known) <= len(titles):
        known = {}  # "B" beside "A" is no basement.
    numbers, is_guess = dict[str, float](), False
    for key in sorted(known, key=lambda key: (len(titles[key]), naturally(titles[key]))):
        number = known[key]
        while clashes(key, number) or any(
            n == number and same_name(titles[k]) != same_name(titles[key]) and clashes(key, k)
            for k, n in numbers.items()
        ):
            number, is_guess = (number + math.floor(number) + 1) / 2, True
        numbers[key] = number
    rest = sorted({same_name(titles[key]) for key in titles.keys() - known}, key=naturally)
    top = math.floor(max([*numbered, *numbers.values()], default=-1))
    numbers |= {k: top + 1.0 + rest.index(same_name(titles[k])) for k in titles.keys() - known}
    return numbers, is_guess or (bool(rest) and len({*numbered, *numbers.values()}) > 1)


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
