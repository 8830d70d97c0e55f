"""Read the beacons of our NAME.beacons.dxf, from where each floor is drawn."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import shapely

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.drawings.dwg.reader import read_dwg
from beaconplan.ingest.drawings.dxf.entities import Entity
from beaconplan.ingest.drawings.dxf.model_space import open_dxf
from beaconplan.ingest.drawings.escapes import unescaped
from beaconplan.ingest.lists.beacon_register import CARRIED
from beaconplan.ingest.lists.places import Place
from beaconplan.model.building import Building
from beaconplan.model.drawings import Origin
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file

_BLOCK = "BEACON"
_KEYS = {
    "ID": "id",
    "LEVEL": "level_name",
    "MOUNTING": "mounting",
    "HEIGHT_M": "height",
    "UUID": "uuid",
    "MAJOR": "major",
    "MINOR": "minor",
    "MAC": "mac",
    "RSSI_1M_DBM": "rssi_1m_dbm",
    "REASON": "reason",
}
_FROM_THE_PLACE = ("ROOM", "EXISTING")
_UNSET = ("", "None")
"""Earlier releases wrote "None" for a missing number."""


def beacons_in_drawing(
    path: Path, building: Building, settings: Settings
) -> tuple[list[Record], list[Place], list[Notice]]:
    """The attributes and the place of each beacon's block. One that was moved is where it is."""
    every = building.drawings.origins if building.drawings else {}
    origins = {name: origin for name, origin in every.items() if origin.page is None}
    if not origins:
        raise InputError(
            f"{path} is in the coordinates of a CAD drawing, and the building is not read from "
            "one: pass that drawing as the building, or the plan's folder as the beacons"
        )
    refuse_large_file(path, settings)
    is_dwg = path.suffix.lower() == ".dwg"
    document, warnings = read_dwg(path, settings) if is_dwg else open_dxf(path)
    records, places, drawings = [], [], set()
    for number, insert in enumerate(_beacon_blocks(document.modelspace()), 1):
        stated = {a.dxf.tag.upper(): unescaped(a.dxf.text).strip() for a in insert.attribs}
        values = {k: stated[tag] for tag, k in _KEYS.items() if stated.get(tag, "") not in _UNSET}
        values |= _register(insert, stated)
        record = Record(values, f"{path}: beacon {values.get('id', number)}")
        x, y, _ = insert.ocs().to_wcs(insert.dxf.insert)
        level = _level_at(shapely.Point(x, y), record, origins)
        is_moved = same_name(level) != same_name(record.text("level_name"))
        local_x, local_y = (origins[level].to_local @ (x, y, 1)).tolist()
        records.append(Record(values | {"level_name": level}, record.where))
        places.append(Place((local_x, local_y), moved=is_moved))
        drawings.add(origins[level].path)
    if not records:
        raise InputError(
            f"{path} has no beacons of ours, which are blocks named {_BLOCK}: pass "
            "NAME.beacons.dxf, or a layer or list"
        )
    planned = (every[level.name].path for level in building.levels)
    if others := sorted({other.name for other in planned if other not in drawings}):
        text = f"{path.name} has no beacons for the levels of {', '.join(others)}."
        advice = "Each drawing has a file of its own. To read all, pass the plan's folder."
        warnings.append(Notice("beacons_left_out", text, advice=advice, mended_by=()))
    return records, places, warnings


def _register(insert: Entity, stated: dict[str, str]) -> dict[str, str]:
    """The block's other attributes. A tag has no spaces, so its prompt holds the heading."""
    definitions = (each for each in insert.block() or () if each.dxftype() == "ATTDEF")
    headings = {each.dxf.tag.upper(): unescaped(each.dxf.prompt).strip() for each in definitions}
    others = (tag for tag in stated if tag not in _KEYS and tag not in _FROM_THE_PLACE)
    return {CARRIED + (headings.get(tag) or tag): stated[tag] for tag in others if stated[tag]}


def _beacon_blocks(layout: Iterable[Entity]) -> Iterator[Entity]:
    """The beacons of a layout, also where our file was inserted or bound into it as one block."""
    for insert in (entity for entity in layout if entity.dxftype() == "INSERT"):
        if _is_beacon(insert):
            yield insert
        elif any(map(_is_beacon, insert.block() or ())):
            yield from filter(_is_beacon, insert.virtual_entities())


def _is_beacon(entity: Entity) -> bool:
    """Binding a file puts its name before those of its blocks, as in ``plan$0$BEACON``."""
    return entity.dxftype() == "INSERT" and entity.dxf.name.upper().rpartition("$")[2] == _BLOCK


def _level_at(point: shapely.Point, record: Record, origins: dict[str, Origin]) -> str:
    """The level that a block names, unless it stands in the plan of another in that drawing."""
    stated = record.text("level_name")
    named = next((name for name in origins if same_name(name) == same_name(stated)), None)
    own = [name for name in origins if named is None or origins[name].path == origins[named].path]
    around = [name for name in own if shapely.box(*origins[name].region).intersects(point)]
    if named is not None and (named in around or len(around) != 1):
        return named
    if len(around or own) != 1:
        raise InputError(
            f"{record.where}: its LEVEL is {stated!r}, and its place does not tell the floor: "
            f"set it to one of {', '.join(map(repr, origins))}"
        )
    return (around or own)[0]
