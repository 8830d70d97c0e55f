"""Sort the features of a building's layers into levels. Two levels are never merged in silence."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import shapely

from beaconplan.ingest.common.features import Feature, Layer
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.gis import imdf
from beaconplan.ingest.gis.level_table import LevelTable
from beaconplan.ingest.gis.level_values import (
    NO_FIELD,
    Value,
    level_fields,
    naturally,
    numbers_in,
    values_of,
)
from beaconplan.ingest.gis.roles import DRAWN, Roles
from beaconplan.ingest.gis.walls import is_wall
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape, share_inside
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over

_FLOOR_WORD = r"floor|level|stor(e?y)|etage|geschoss|(?<![a-z])(og|ug|eg|[lb]\d|\df)(?![a-z])"


@dataclass
class Floor:
    """The features of one level, by role. Each has the ``level_id`` that the input gives it."""

    number: float
    name: str = ""
    features: dict[str, list[Feature]] = field(default_factory=lambda: defaultdict(list))


class Floors(NamedTuple):
    """What `find_floors` found."""

    floors: list[Floor]
    """Lowest first."""
    strays: dict[str, list[Feature]]
    """By role, the features of a map that are on no level."""
    are_stated: bool
    """Whether the input says anything of levels."""
    warnings: list[Notice]


class _Placed(NamedTuple):
    role: str
    feature: Feature
    values: list[Value]


def find_floors(roles: Roles, settings: Settings) -> Floors:
    """Put each feature on the levels that it states, or that the name of its layer does."""
    table = LevelTable(roles.rows("levels"), roles.rows("buildings"))
    placed, warnings = _placed(roles, table, settings)
    numbers, notices = _numbers(placed, table, settings)
    values = [value for each in placed for value in each.values]
    known = {v for v in values if isinstance(v, float)} | set(numbers.values())
    for low, high in {v for v in values if isinstance(v, tuple)}:
        known |= {low, high, *map(float, range(math.ceil(low), math.floor(high) + 1))}
    refuse_over(settings, "max_levels", len(known), "the layers have", "check their level property")
    floors = {number: Floor(number) for number in sorted(known) or [0.0]}
    strays: dict[str, list[Feature]] = defaultdict(list)
    for role, feature, stated in placed:
        own = _on(stated, numbers, known)
        if not own and not _has_body(role, feature):
            own = {min(floors): ""}  # It is reported for its shape.
        if not own and known and (roles.is_map or table):
            strays[role].append(feature)
            continue
        if not own and len(floors) > 1:
            listed = ", ".join(f"{number:g}" for number in floors)
            raise InputError(f"{feature.where} has no level: set it to one of {listed}")
        for number, level_id in (own or dict.fromkeys(floors, "")).items():
            more = table.properties(level_id) | {"@levels": len(own)}
            if not roles.are_ours:
                more["level_id"] = level_id
            floors[number].features[role].append(replace(feature, values=feature.values | more))
    for floor in floors.values():
        own_names = [text for text, number in numbers.items() if number == floor.number]
        floor.name = _name(floor, table, own_names)
    return Floors([*floors.values()], strays, bool(known), warnings + notices)


def _has_body(role: str, feature: Feature) -> bool:
    """Whether a feature has a shape that its role can use."""
    if role == "rooms":
        return shapely.get_dimensions(feature.shape) == 2
    return role != "walls" or is_wall(feature)


def _placed(
    roles: Roles, table: LevelTable, settings: Settings
) -> tuple[list[_Placed], list[Notice]]:
    pairs = [(role, x) for role in DRAWN for x in roles.layers[role] if x.features]
    fields = level_fields([layer for _, layer in pairs], settings, table.ids)
    bare = [x for (_, x), key in zip(pairs, fields, strict=True) if not key and not x.is_osm]
    by_name, warnings = dict[Layer, float](), list[Notice]()
    if settings.level_field != NO_FIELD:
        by_name, warnings = _by_layer_name(bare, has_others=any(fields))

    def stated(layer: Layer, key: str | None, feature: Record) -> list[Value]:
        if key is None:
            return [by_name[layer]] if layer in by_name else []
        if feature.text(key) in table.ids:
            return [feature.text(key)]
        values = values_of(feature, key, settings)
        # An id that the table of levels lacks is no level's name.
        is_join = table and re.fullmatch("level.?id", key)
        return [v for v in values if v in table.ids] if is_join else values

    placed = [
        _Placed(role, feature, stated(layer, key, feature))
        for (role, layer), key in zip(pairs, fields, strict=True)
        for feature in layer.features
    ]
    for layer in roles.layers["levels"]:
        ids = ((feature, table.id_of(feature)) for feature in layer.features)
        placed += [_Placed("outlines", feature, [own]) for feature, own in ids if own in table.ids]
    return placed, warnings


def _by_layer_name(
    layers: list[Layer], *, has_others: bool
) -> tuple[dict[Layer, float], list[Notice]]:
    """The levels that the names of layers state, where there is a file for each floor."""
    names = {x: " ".join(dict.fromkeys(x.name.split())) for x in layers}
    if len(set(names.values())) < len(layers):
        names = {x: f"{x.path.parent.name} {name}" for x, name in names.items()}
    stated = numbers_in(list(names.values()))
    found = {x: n for x, name in names.items() if (n := stated[name]) is not None}
    says_floor = all(re.search(_FLOOR_WORD, names[layer].lower()) for layer in found)
    hulls = {layer: _hull(layer.features) for layer in found}
    is_stacked = any(
        found[a] != found[b] and _lie_over(hulls[a], hulls[b]) for a, b in combinations(found, 2)
    )
    is_told = len(set(found.values())) > 1 and (says_floor or is_stacked)
    if not found or not (is_told or has_others):
        return {}, []
    listed = ", ".join(
        f"{names[x]!r} is {n:g}" for x, n in sorted(found.items(), key=lambda p: p[1])
    )
    text = (
        f"Levels were read from the layers' names: {listed}. If that is wrong, add a field `level`."
    )
    return found, [Notice("levels_guessed", text)]


def _hull(features: Iterable[Feature]) -> Shape:
    return shapely.multipoints(shapely.get_coordinates([f.shape for f in features])).convex_hull


def _lie_over(a: Shape, b: Shape) -> bool:
    return max(share_inside(a, b), share_inside(b, a)) > 0.3


def _numbers(
    placed: list[_Placed], table: LevelTable, settings: Settings
) -> tuple[dict[str, float], list[Notice]]:
    """A number for each level that is given by a name or an id, and a warning if it is a guess."""
    users: dict[Value, list[_Placed]] = defaultdict(list)
    for each in placed:
        for value in each.values:
            users[value].append(each)
    texts = [value for value in users if isinstance(value, str)]
    numbers = {text: n for text in texts if (n := table.ordinal(text)) is not None}
    titles = {text: table.title(text) or text for text in texts if text not in numbers}
    order = [same_name(storey.name or "") for storey in settings.storey]
    if titles and {same_name(title) for title in titles.values()} <= set(order):
        return numbers | {t: float(order.index(same_name(x))) for t, x in titles.items()}, []
    stated = numbers_in(list(set(titles.values())))
    taken: dict[float, list[Value]] = {v: [v] for v in users if isinstance(v, float)}
    unknown = [text for text, title in titles.items() if stated[title] is None]
    if not taken and not numbers and 2 * len(unknown) >= len(titles):
        unknown = list(titles)  # "B" beside "A" is no basement.
    is_guess = len(users) > 1 and bool(unknown)

    def clashes(text: str, other: Value) -> bool:
        """Whether two spellings of a number, such as "1F" and "M1F", are two floors."""
        role = min((each.role for each in users[text]), key=("rooms", *DRAWN).index)
        a, b = ([each.feature for each in users[v] if each.role == role] for v in (text, other))
        is_alike = isinstance(other, str) and same_name(text) == same_name(other)
        return bool(b) and not is_alike and _lie_over(_hull(a), _hull(b))

    for text in sorted(
        titles, key=lambda t: (t in unknown, len(t) * (t not in unknown), naturally(titles[t]))
    ):
        number = stated[titles[text]]
        if number is None or text in unknown:
            twins = (
                n
                for t, n in numbers.items()
                if same_name(titles.get(t, "")) == same_name(titles[text])
            )
            number = next(twins, math.floor(max([*taken, *numbers.values()], default=-1)) + 1.0)
        else:
            while any(clashes(text, other) for other in taken.get(number, ())):
                number, is_guess = (number + math.floor(number) + 1) / 2, True
        numbers[text] = number
        taken.setdefault(number, []).append(text)
    if not is_guess:
        return numbers, []
    listed = [
        titles.get(v, v) if isinstance(v, str) else f"{n:g}" for n, (v, *_) in sorted(taken.items())
    ]
    text = (
        f"The order of the levels is a guess; lowest first, it is {', '.join(map(repr, listed))}. "
        "To set it, give a [[storey]] table with each of these names, or number the levels."
    )
    return numbers, [Notice("levels_guessed", text)]


def _on(values: list[Value], numbers: dict[str, float], known: set[float]) -> dict[float, str]:
    """The numbers of a feature's levels, each with the id under which the input knows it."""
    found = {}
    for value in values:
        if isinstance(value, str):
            found[numbers[value]] = value
        else:
            low, high = value if isinstance(value, tuple) else (value, value)
            found |= {number: f"{number:.12g}" for number in known if low <= number <= high}
    return found


def _name(floor: Floor, table: LevelTable, texts: list[str]) -> str:
    rooms = (room.text("level_name") for room in floor.features["rooms"])
    outlines = (imdf.label(outline, "name") for outline in floor.features["outlines"])
    own = " + ".join({same_name(text): text for text in texts}.values())
    names = (*rooms, table.name(texts), own, *outlines)
    return next(filter(None, names), f"Level {floor.number:g}")
