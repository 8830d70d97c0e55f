"""Sort the features of a building's layers into levels. Two levels are never merged in silence."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import shapely

from beaconplan.ingest.common.features import Feature, Layer
from beaconplan.ingest.common.floor_numbers import TOP, floor_number, floor_numbers
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.gis import imdf
from beaconplan.ingest.gis.level_table import LevelTable
from beaconplan.ingest.gis.level_values import NO_FIELD, Value, level_fields, ordered, values_of
from beaconplan.ingest.gis.roles import DRAWN, Roles
from beaconplan.ingest.gis.walls import is_wall
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Shape, share_inside
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over

log = logging.getLogger(__name__)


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
    known, numbers, notices = _numbers(placed, table, settings)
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
    # A sign makes no level, and one that states none is on the ground.
    for sign in (feature for layer in roles.layers["signs"] for feature in layer.features):
        values = values_of(sign, "level", settings) or [0.0]
        values = [value for value in values if not isinstance(value, str) or value in numbers]
        for number in _on(values, numbers, set(floors)):
            floors[number].features["signs"].append(sign)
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
    for (role, layer), key in zip(pairs, fields, strict=True):
        log.info("The %s of %r have their level in the field: %s", role, layer.name.strip(), key)
    bare = {x: role for (role, x), key in zip(pairs, fields, strict=True) if not (key or x.is_osm)}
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
    roles: dict[Layer, str], *, has_others: bool
) -> tuple[dict[Layer, float], list[Notice]]:
    """The levels that the names of layers state, where there is a file for each floor.

    A number in a name is a floor if the name says so, or if like layers lie over each other.
    """
    names = {x: " ".join(dict.fromkeys(f"{x.folder} {x.name}".split())) for x in roles}
    if len(set(names.values())) < len(roles):
        names = {x: f"{x.path.parent.name} {name}" for x, name in names.items()}
    stated = floor_numbers(names.values())
    found = {x: n for x, name in names.items() if (n := stated[name]) is not None}
    top = max((n for n in found.values() if n < TOP), default=-1) // 1
    found = {x: n if n < TOP else top + 1 + n - TOP for x, n in found.items()}
    hulls = {layer: _hull(layer.features) for layer in found}
    is_stacked = any(
        roles[a] == roles[b] and found[a] != found[b] and _lie_over(hulls[a], hulls[b])
        for a, b in combinations(found, 2)
    )
    says_floor = all(floor_number(names[layer]) is not None for layer in found)
    if not (is_stacked or (says_floor and len(set(found.values())) + has_others > 1)):
        return {}, []
    listed = ", ".join(
        f"{names[x]!r} is {found[x]:g}" for x in sorted(found, key=found.__getitem__)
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
) -> tuple[set[float], dict[str, float], list[Notice]]:
    """The numbers of all levels; that of each name or id; and a warning if those are a guess."""
    users: dict[Value, list[_Placed]] = defaultdict(list)
    for each in placed:
        for value in each.values:
            users[value].append(each)
    texts = [value for value in users if isinstance(value, str)]
    ordinals = {text: n for text in texts if (n := table.ordinal(text)) is not None}
    titles = {text: table.title(text) or text for text in texts if text not in ordinals}
    numbered = {value for value in users if isinstance(value, float)} | set(ordinals.values())
    for low, high in (value for value in users if isinstance(value, tuple)):
        numbered |= {low, high, *map(float, range(math.ceil(low), math.floor(high) + 1))}
    count = len(numbered) + len(set(titles.values()))
    refuse_over(settings, "max_levels", count, "the layers have", "check their level property")

    def clashes(text: str, other: str | float) -> bool:
        role = min((each.role for each in users[text]), key=("rooms", *DRAWN).index)
        a, b = ([each.feature for each in users[v] if each.role == role] for v in (text, other))
        return bool(b) and _lie_over(_hull(a), _hull(b))

    storeys = [storey.name or "" for storey in settings.storey]
    numbers, warnings = ordered(titles, numbered, storeys, clashes)
    for text, number in (ordinals | numbers).items():
        log.info("%r is floor %g, by %s", text, number, "the table" if text in ordinals else "name")
    return numbered | set(numbers.values()), ordinals | numbers, warnings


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
