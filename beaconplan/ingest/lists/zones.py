"""Read zones: from a GIS layer, and from rules on the rooms' names and types."""

import re
from collections.abc import Iterator
from pathlib import Path

import shapely

from beaconplan.ingest.common.features import read_layers_of
from beaconplan.ingest.common.level_choice import level_index
from beaconplan.ingest.common.words import same_name
from beaconplan.model.building import Building, Room, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings, as_key
from beaconplan.model.settings.mistakes import nearest
from beaconplan.model.shapes import areal, grown
from beaconplan.runtime.errors import InputError

KINDS = ("skip", "no-mount", "require")
_LEVEL_KEYS = ("level", "level_name", "floor", "storey")


def read_zones(building: Building, settings: Settings) -> tuple[list[Zone], list[Notice]]:
    """The zones, and a warning for each that lies on no floor."""
    groups = [*_from_rules(building, settings)]
    if settings.zones:
        groups += _from_layer(Path(settings.zones), building)
    zones, warnings = [], []
    for name, group in groups:
        floors = ([room.shape for room in building.levels[zone.level].rooms] for zone in group)
        used = [
            z
            for z, rooms in zip(group, floors, strict=True)
            if shapely.intersects(z.shape, rooms).any()
        ]
        zones += used
        warnings += (
            [] if used else [Notice("zone_unused", f"{name} matches no floor that is planned.")]
        )
    return zones, warnings


def _levels(building: Building, level: object, where: str) -> list[int]:
    if level in (None, ""):
        return list(range(len(building.levels)))
    index = level_index(building, str(level), where)
    return [] if index is None else [index]


def _from_rules(building: Building, settings: Settings) -> Iterator[tuple[str, list[Zone]]]:
    names = {room.name for level in building.levels for room in level.rooms}
    for rule in settings.zone:
        name = f"The {rule.kind} zone {rule.room!r}"
        pattern = re.escape(same_name(rule.room)).replace(r"\*", ".*").replace(r"\?", ".")
        zones = [
            Zone(grown(room.shape, 0.005), index, rule.kind, rule.min_beacons or 0)
            for index in _levels(building, rule.level, name)
            for room in building.levels[index].rooms
            if any(re.fullmatch(pattern, title) for title in _titles(room))
        ]
        yield name + nearest(rule.room, sorted(names)), zones


def _titles(room: Room) -> list[str]:
    """The whole name and the type; and of a name such as "1.07 Store", the number and the rest."""
    name = same_name(room.name)
    numbered = re.fullmatch(r"(\S*\d\S*) (.+)", name)
    return [name, same_name(room.type_name), *(numbered.groups() if numbered else ())]


def _from_layer(path: Path, building: Building) -> Iterator[tuple[str, list[Zone]]]:
    layers = read_layers_of(path)
    layers = [layer for layer in layers if "zone" in layer.name.lower()] or layers
    for feature in (f for layer in layers for f in layer.in_frame(building.georeference)):
        kind = as_key(feature.text("kind")).replace("_", "-").replace("nomount", "no-mount")
        if kind not in KINDS:
            raise InputError(
                f"{feature.where}: kind is {kind!r}{nearest(kind, KINDS)}; set it to "
                f"{', '.join(KINDS)}"
            )
        shape = areal(shapely.make_valid(feature.shape))
        if shape.is_empty:
            raise InputError(f"{feature.where} is not a polygon, which a zone must be")
        count = feature.whole("min_beacons", 1, 20) if kind == "require" else 0
        if count is None:
            raise InputError(f"{feature.where}: a require zone needs the property min_beacons")
        level = next(filter(None, map(feature.text, _LEVEL_KEYS)), "")
        levels = _levels(building, level, feature.where)
        yield f"The zone in {feature.where}", [Zone(shape, index, kind, count) for index in levels]
