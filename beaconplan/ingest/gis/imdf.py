"""What Apple's Indoor Mapping Data Format keeps in other layers than the units, and its texts."""

import json
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from beaconplan.ingest.common.features import Feature
from beaconplan.ingest.common.record import Record


def unpacked(value: Any) -> Any:
    """A list or a table, also if a GIS has turned it into JSON text; any other value as it is."""
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
        with suppress(ValueError, RecursionError):
            return json.loads(value)
    return value


def label(record: Record, *keys: str) -> str:
    """The first of these properties that has a text. Of several languages, English or the first."""
    for key in keys:
        value = unpacked(record.values.get(key))
        if isinstance(value, dict):
            texts = sorted(value.items(), key=lambda pair: not str(pair[0]).startswith("en"))
            text = next((str(text).strip() for _, text in texts if text), "")
        else:
            text = record.text(key)
        if text not in ("", "null"):
            return text
    return ""


def id_of(record: Record, *keys: str) -> str:
    """The first of these properties that is there; else the id that the file gives the feature."""
    return next(filter(None, map(record.text, keys)), record.own_id)


def is_true(record: Record, key: str) -> bool:
    """Whether a property is true, in any of the spellings of GIS formats."""
    return record.text(key).lower() in ("true", "t", "1", "yes")


def occupants_by_unit(anchors: Iterable[Record], occupants: Iterable[Record]) -> dict[str, str]:
    """The names of the shops and offices in each unit. Most units have no name of their own."""
    units = {id_of(anchor, "id"): anchor.text("unit_id") for anchor in anchors}
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for occupant in occupants:
        if (unit := units.get(occupant.text("anchor_id"))) and (name := label(occupant, "name")):
            names[unit][name] = None
    return {unit: ", ".join(list(own)[:3]) for unit, own in names.items()}


def wall_fixtures(fixtures: Iterable[Feature]) -> list[Feature]:
    """The fixtures that are walls. The others are furniture and machines."""
    kept = (f for f in fixtures if f.text("category").lower() == "wall")
    return [Feature.of(f.shape, f.values | {"type_name": "wall"}, f.where, f.own_id) for f in kept]
