"""Read zones: from a GIS layer, and from rules on the rooms' names and types."""

import re
from collections.abc import Sequence
from pathlib import Path

import shapely

from beaconplan.ingest.common.features import read_layers_of
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.lists.floors import LEVEL_KEYS, find_levels
from beaconplan.ingest.lists.headings import LEVEL_HEADINGS, Vocabulary, unused_warning
from beaconplan.model.building import Building, Level, Room, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings, as_key
from beaconplan.model.settings.mistakes import nearest
from beaconplan.model.settings.tables import ZoneRule
from beaconplan.model.shapes import areal, grown
from beaconplan.runtime.errors import InputError

KINDS = ("skip", "no-mount", "require")
ZONE_HEADINGS = Vocabulary(
    {
        "kind": "kind, zone kind, zone type, type, rule",
        "min_beacons": "min beacons, minimum beacons, beacons",
        **LEVEL_HEADINGS,
    }
)

Groups = list[tuple[str, list[Zone]]]
"""What each rule or feature is called in a message, and the zones that it makes."""


def read_zones(building: Building, settings: Settings) -> tuple[list[Zone], list[Notice]]:
    """The zones, and a warning for each that lies on no floor."""
    groups, warnings = _from_rules(building, settings)
    if settings.zones:
        drawn, notices = _from_layer(Path(settings.zones), building, settings)
        groups, warnings = groups + drawn, warnings + notices
    zones = []
    for name, group in groups:
        used = [zone for zone in group if _meets_floor(zone, building)]
        zones += used
        if not used:
            warnings.append(Notice("zone_unused", f"{name} matches no floor that is planned."))
    return zones, warnings


def _meets_floor(zone: Zone, building: Building) -> bool:
    return any(zone.shape.intersects(room.shape) for room in building.levels[zone.level].rooms)


def _levels(
    source: Path | str, building: Building, records: Sequence[Record]
) -> tuple[list[list[int]], list[Notice]]:
    """The levels that each record is on. One that states none is on all."""
    stated = [record for record in records if record.values.keys() & set(LEVEL_KEYS)]
    found = find_levels(source, building, stated)
    own = {record: [] if x is None else [x] for record, x in zip(stated, found.levels, strict=True)}
    return [own.get(record, [*range(len(building.levels))]) for record in records], found.warnings


def _from_rules(building: Building, settings: Settings) -> tuple[Groups, list[Notice]]:
    names = sorted({room.name for level in building.levels for room in level.rooms})
    groups, warnings = [], []
    for rule in settings.zone:
        x, y = rule.at or (rule.points or [(0, 0)])[0]
        name = f"The {rule.kind} zone " + (
            f"at {x:.1f}, {y:.1f}" if rule.room is None else repr(rule.room)
        )
        if rule.room is None:
            groups.append((name, _drawn(building, rule)))
            continue
        # In the settings a number is an index, whatever the storeys are called.
        record = Record({} if rule.level in (None, "") else {"level": rule.level}, name)
        (levels,), notices = _levels("[[zone]]", building, [record])
        if isinstance(rule.level, int) and rule.level in range(len(building.levels)):
            levels, notices = [rule.level], []
        zones = [
            Zone(grown(room.shape, 0.005), index, rule.kind, rule.min_beacons or 0)
            for index in levels
            for room in rooms_named(building.levels[index], rule.room)
        ]
        groups.append((name + nearest(rule.room, names), zones))
        warnings += notices
    return groups, warnings


def _drawn(building: Building, rule: ZoneRule) -> list[Zone]:
    """The zones of a rule with an outline or a place. Its level is an index or an exact name."""
    zones = []
    for index, level in enumerate(building.levels):
        if is_meant(rule.level, index, level):
            held = (r for r in level.rooms if rule.at and shapely.intersects_xy(r.shape, *rule.at))
            drawn = areal(shapely.make_valid(shapely.Polygon(rule.points)))
            shape = next((grown(room.shape, 0.005) for room in held), drawn)
            zones.append(Zone(shape, index, rule.kind, rule.min_beacons or 0))
    return zones


def is_meant(stated: int | str | None, index: int, level: Level) -> bool:
    """Whether a level has the index or exact name that the settings state, if they state any."""
    is_named = isinstance(stated, str) and same_name(stated) == same_name(level.name)
    return is_named or stated in (None, index)


def rooms_named(level: Level, name: str) -> list[Room]:
    """The rooms with this name, number or type. In it, ``*`` is any text and ``?`` any letter."""
    pattern = re.escape(same_name(name)).replace(r"\*", ".*").replace(r"\?", ".")
    return [r for r in level.rooms if any(re.fullmatch(pattern, title) for title in _titles(r))]


def _titles(room: Room) -> list[str]:
    """The whole name and the type; and of a name such as "1.07 Store", the number and the rest."""
    name = same_name(room.name)
    numbered = re.fullmatch(r"(\S*\d\S*) (.+)", name)
    return [name, same_name(room.type_name), *(numbered.groups() if numbered else ())]


def _from_layer(path: Path, building: Building, settings: Settings) -> tuple[Groups, list[Notice]]:
    layers = read_layers_of(path, settings)
    layers = [layer for layer in layers if "zone" in layer.name.lower()] or layers
    features = [feature for layer in layers for feature in layer.in_frame(building.georeference)]
    table, groups = ZONE_HEADINGS.table(features, path), []
    levels, warnings = _levels(path, building, table.rows)
    for feature, row, own in zip(features, table.rows, levels, strict=True):
        kind = as_key(row.text("kind")).replace("_", "-").replace("nomount", "no-mount")
        if kind not in KINDS:
            raise InputError(
                f"{row.where}: kind is {kind!r}{nearest(kind, KINDS)}; set it to {', '.join(KINDS)}"
            )
        shape = areal(shapely.make_valid(feature.shape))
        if shape.is_empty:
            raise InputError(f"{row.where} is not a polygon, which a zone must be")
        count = row.whole("min_beacons", 1, 20) if kind == "require" else 0
        if count is None:
            raise InputError(f"{row.where}: a require zone needs the property min_beacons")
        groups.append(
            (f"The zone in {row.where}", [Zone(shape, index, kind, count) for index in own])
        )
    warnings += [notice for layer in layers for notice in layer.shapeless_warning()]
    return groups, warnings + unused_warning(path, table.unused)
