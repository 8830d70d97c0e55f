"""The table of levels in an indoor map, which the other layers refer to by ``level_id``."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.gis import imdf

_ORDINALS = ("ordinal", "vertical_order", "vertical_o", "level_number", "level_numb", "level")
_BUILDING_IDS = (
    "building_ids",
    "building_id",
    "building_i",
    "build_id",
    "facility_id",
    "facility_i",
)


class LevelTable:
    """Levels of one ordinal lie at one height, though each building may name its own otherwise."""

    def __init__(self, levels: Sequence[Record], buildings: Sequence[Record]) -> None:
        self._rows = {own: row for row in levels if (own := self.id_of(row))}
        self._buildings = {
            imdf.id_of(row, "facility_id", "id"): imdf.label(row, "name") for row in buildings
        }
        self.ids = set(self._rows)

    def __bool__(self) -> bool:
        return bool(self._rows)

    @staticmethod
    def id_of(row: Record) -> str:
        """The id by which other layers refer to a level."""
        return imdf.id_of(row, "level_id", "id")

    def ordinal(self, level_id: str) -> float | None:
        """A level's place in the stack, with 0 at the ground; None if the table does not say."""
        row = self._rows.get(level_id)
        numbers = (as_number(row.text(key)) for key in _ORDINALS) if row else ()
        return next((number + 0.0 for number in numbers if math.isfinite(number)), None)

    def title(self, level_id: str) -> str:
        """The name of one level; empty if it has none."""
        row = self._rows.get(level_id)
        return imdf.label(row, "name", "short_name", "name_short") if row else ""

    def properties(self, level_id: str) -> dict[str, Any]:
        """What the features on a level inherit from it."""
        row = self._rows.get(level_id)
        return {"@outdoor": True} if row and imdf.is_true(row, "outdoor") else {}

    def name(self, level_ids: Sequence[str]) -> str:
        """One name for the levels of an ordinal, with their buildings where those differ."""
        own = self._names(level_ids)
        if not own or not self._buildings_differ():
            return " + ".join(dict.fromkeys(own.values()))
        buildings = defaultdict(list)
        for building, name in own.items():
            buildings[name].append(self._buildings.get(building) or f"building {building[:8]}")
        return " + ".join(
            f"{name} ({' & '.join(of) if len(of) < 3 else f'{len(of)} buildings'})"
            for name, of in buildings.items()
        )

    def _names(self, level_ids: Sequence[str]) -> dict[str, str]:
        """For each building, what it calls these levels. A level in parts has one short name."""
        parts = defaultdict(list)
        for level_id in sorted(self.ids.intersection(level_ids)):
            parts[self._building(self._rows[level_id])].append(level_id)
        names = {}
        for building, own in sorted(parts.items()):
            ids = [level_id for level_id in own if not self.properties(level_id)] or own
            long = dict.fromkeys(filter(None, map(self.title, ids)))
            short = dict.fromkeys(
                imdf.label(self._rows[i], "short_name", "name_short") for i in ids
            )
            is_better = len(long) > 1 and all(short)
            names[building] = " + ".join(short if is_better else long)
        return {building: name for building, name in names.items() if name}

    def _buildings_differ(self) -> bool:
        """Whether the buildings name one ordinal differently, or two ordinals alike."""
        by_ordinal = defaultdict(list)
        for level_id in self._rows:
            by_ordinal[self.ordinal(level_id)].append(level_id)
        names = [set(self._names(ids).values()) for ids in by_ordinal.values()]
        is_repeated = sum(map(len, names)) > len(set().union(*names))
        is_several = len({self._building(row) for row in self._rows.values()} - {""}) > 1
        return is_several and (is_repeated or any(len(own) > 1 for own in names))

    @staticmethod
    def _building(row: Record) -> str:
        given = next((imdf.unpacked(row.values[k]) for k in _BUILDING_IDS if k in row.values), "")
        return str(next(iter(given), "") if isinstance(given, list) else given)
