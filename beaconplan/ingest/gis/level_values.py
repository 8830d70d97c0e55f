"""Read the property that says on which levels a feature is, and put named levels in order."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from beaconplan.ingest.common.features import Layer
from beaconplan.ingest.common.floor_numbers import TOP, floor_numbers
from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.gis.categories import letters
from beaconplan.ingest.gis.imdf import unpacked
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.settings.mistakes import nearest
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over

FIELDS = (
    "level", "ordinal", "floor", "storey", "story", "levelid", "floorid", "levelnumber", "levelno",
    "floornumber", "floorno", "floorlevel", "lvl", "geschoss", "stockwerk", "etage", "étage",
    "ebene", "verdieping", "planta", "piso", "piano", "этаж", "階", "楼层",
    "levelname", "floorname",
)  # fmt: skip
"""The names of the level's field, the best first, without their punctuation."""
NO_FIELD = "none"
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
Value = float | str | tuple[float, float]
"""A level's number, its name or id, or the two ends of a range."""
Clash = Callable[[str, str | float], bool]
"""Whether the features under two spellings of one number lie over each other."""


def level_fields(
    layers: Sequence[Layer], settings: Settings, table_ids: set[str]
) -> list[str | None]:
    """The level's field in each layer. If they can, all use the same, so that they count alike."""
    keys = [{letters(k): k for f in layer.features for k in f.values} for layer in layers]
    asked = letters(settings.level_field or "")
    # Our own layers have `level`, though the settings may name the field of those they came from.
    is_ours = [bool(own.keys() & {"slabthicknessm", "originlon"}) for own in keys]
    # A Shapefile cuts a field's name at ten characters.
    named = [asked, letters((settings.level_field or "")[:10])] if asked else []
    if named and not any(is_ours) and not any(own.keys() & set(named) for own in keys):
        if asked == NO_FIELD:
            return [None] * len(layers)
        known = sorted({key for own in keys for key in own.values() if key[0] != "@"})
        raise InputError(
            f"--level-field: no layer has values in a field {settings.level_field!r}"
            f"{nearest(asked, known)}; the fields are {', '.join(known) or 'all empty'}"
        )
    shared = [name for name in FIELDS if all(name in own for own in keys)]
    fields: list[str | None] = []
    for layer, own, ours in zip(layers, keys, is_ours, strict=True):
        joins = any(f.text(own.get("levelid", "")) in table_ids for f in layer.features)
        first = ["level"] if ours else [*named, *(["levelid"] if joins else []), *shared[:1]]
        fields.append(next((own[name] for name in (*first, *FIELDS) if name in own), None))
    return fields


def values_of(record: Record, field: str, settings: Settings) -> list[Value]:
    """The levels that a feature states, as in ``2``, ``0;2``, ``-1-3`` or ``Ground``."""
    given = unpacked(record.values.get(field))
    text = ";".join(map(str, given)) if isinstance(given, list) else record.text(field)
    text = text.replace("−", "-").replace("–", "-")
    values: list[Value] = []
    for part in filter(None, map(str.strip, text.replace(",", _comma_in(text)).split(";"))):
        ends = re.fullmatch(rf"({_NUMBER})\s*(?:-|to|\.\.)\s*({_NUMBER})", part)
        if ends and not letters(field).endswith("id"):
            low, high = sorted(map(float, ends.groups()))
            refuse_over(settings, "max_levels", high - low + 1, f"{record.where} is on")
            values.append((low, high))
        else:
            values.append(number + 0.0 if math.isfinite(number := as_number(part)) else part)
    return values


def _comma_in(text: str) -> str:
    """What a comma stands for: a decimal point in "0,5", a semicolon in "0,1", itself in a name."""
    if pair := re.fullmatch(r"(-?\d+),(0+|50*|25|75)", text):
        return ";" if int(pair[2]) == int(pair[1]) + 1 else "."
    return ";" if re.fullmatch(r"[-+\d\s.,;]+", text) else ","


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
