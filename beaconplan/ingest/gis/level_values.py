"""Read the property that says on which levels a feature is: a number, a list, a range or a name."""

import math
import re
from collections.abc import Sequence

from beaconplan.ingest.common.features import Layer
from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.gis.categories import letters
from beaconplan.ingest.gis.imdf import unpacked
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
