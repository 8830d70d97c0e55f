"""Match a table's headings by what they mean, and bring its values to our units."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.common.words import same_name
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
METRES |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
METRES |= {"feet": 0.3048, "inch": 0.0254, "inches": 0.0254}
LEVEL_HEADINGS = {
    "level": "level, level index",
    "level_name": "level name, floor name, storey name, story name",
    "floor": "floor, storey, story, floor level, geschoss, stockwerk, etage, étage, ebene, "
    "verdieping, planta, piso, piano, этаж, 階, 楼层",
}
IDENTITY_HEADINGS = {
    "uuid": "uuid, proximity uuid, proximity",
    "major": "major",
    "minor": "minor",
    "mac": "mac, mac address, bd addr, bssid",
}
AS_WRITTEN = "text"
"""The unit of a column whose cells are taken as they are."""
_BEFORE = ("", "beacon", "ibeacon", "ble", "bluetooth", "device")
_AFTER = ("", "id", "no", "nr", "number", "value", "coord", "coordinate", "pos", "position")
_LENGTHS = re.compile(r"(rx_|tx_)?[xyz]|height|easting|northing")
_SHAPEFILE_LETTERS = 10
"""A Shapefile cuts a field's name at this length."""


class Column(NamedTuple):
    """What a heading means."""

    meaning: str
    unit: str
    rank: int
    """Of two columns with one meaning, the lower rank is used."""


class Table(NamedTuple):
    """The rows of a list, with their values under the meanings of their headings."""

    rows: list[Record]
    unused: list[str]
    """The headings, as written, of the columns that have values and are not read."""
    warnings: list[Notice]


class Vocabulary:
    """The headings that one kind of list may have.

    ``spellings`` has them for each meaning, with commas between them, the best first.
    """

    def __init__(self, spellings: Mapping[str, str]) -> None:
        self._spellings = spellings

    @cached_property
    def _known(self) -> dict[str, Column]:
        forms = [
            (
                before + _letters(word) + after,
                Column(meaning, "", 100 * bool(before + after) + rank),
            )
            for meaning, words in self._spellings.items()
            for rank, word in enumerate(words.split(", "))
            for before in _BEFORE
            for after in _AFTER
        ]
        return dict(sorted(forms, key=lambda form: -form[1].rank))

    @cached_property
    def _cut_short(self) -> dict[str, Column]:
        """What a Shapefile leaves of each heading, if that is more than its first word."""
        forms: dict[str, Column] = {}
        for meaning, words in self._spellings.items():
            for phrase in (f"{b} {word}".strip() for word in words.split(", ") for b in _BEFORE):
                for cut in (phrase[:_SHAPEFILE_LETTERS], _letters(phrase)[:_SHAPEFILE_LETTERS]):
                    if len(_letters(cut)) > len(phrase.split()[0]):
                        forms.setdefault(_letters(cut), Column(meaning, "", 200))
        return forms

    def column(self, heading: str) -> Column | None:
        """The meaning of a heading in any case and punctuation; None if it has none."""
        letters = _letters(heading)
        if letters in self._known:
            return self._known[letters]
        for unit in (*METRES, "dbm", "db", "deg", "degrees", "wgs84", "hex", "dec"):
            for ending in (unit, f"in{unit}"):
                found = self._known.get(letters.removesuffix(ending))
                if found and (unit in METRES) == bool(_LENGTHS.fullmatch(found.meaning)):
                    return found._replace(unit=unit)
        return self._cut_short.get(letters) if len(heading) == _SHAPEFILE_LETTERS else None

    def columns(self, headings: Sequence[str], where: object) -> list[Column | None]:
        """The meaning of each heading. No meaning is given twice."""
        found = [self.column(heading) for heading in headings]
        for axis in "XY":
            # QGIS exports the geometry as X and Y, before a layer's own x and y.
            if {*"XYxy"} <= set(headings) and f"geometry_{axis.lower()}" in self._spellings:
                found[headings.index(axis)] = Column(f"geometry_{axis.lower()}", "", 0)
        if {*"XYZxyz"} <= set(headings):
            found[headings.index("Z")] = None
        best: dict[str, Column] = {}
        for column in sorted(filter(None, found), key=lambda column: column.rank):
            if column.meaning in best and best[column.meaning].rank == column.rank:
                raise InputError(f"{where}: two columns are named {column.meaning}: remove one")
            best.setdefault(column.meaning, column)
        return [each if each and best[each.meaning] == each else None for each in found]

    def table(self, records: Sequence[Record], where: object) -> Table:
        """Rename the values of records, whose keys are headings, and convert their units."""
        headings = list(dict.fromkeys(key for record in records for key in record.values))
        columns = dict(zip(headings, self.columns(headings, where), strict=True))
        return converted(records, columns)


def converted(records: Sequence[Record], columns: Mapping[str, Column | None]) -> Table:
    """The records with their values under the ``columns``' meanings: in metres, and in decimal."""
    used = {heading: column for heading, column in columns.items() if column}
    in_hex = _hexadecimal(records, used)
    rows = [
        Record(
            {
                used[heading].meaning: _value(record, heading, used[heading], heading in in_hex)
                for heading in record.values
                if heading in used
            },
            record.where,
        )
        for record in records
    ]
    filled = {heading for record in records for heading in record.values}
    return Table(rows, [name for name in columns if name in filled and name not in used], [])


def unused_warning(path: Path, headings: Iterable[str]) -> list[Notice]:
    """A warning that names the columns which are not read, but for a GIS's own row number."""
    names = [
        repr(name) for name in dict.fromkeys(headings) if name.lower() not in ("fid", "objectid")
    ]
    text = (
        f"These columns of {path.name} are not used: {', '.join(names)}. If one holds a place, "
        "floor, height, power or identity, give it a heading from the manual."
    )
    return [Notice("columns_unused", text)] if names else []


def _letters(heading: str) -> str:
    marks = re.sub(r"[(\[]['′][)\]]", "ft", re.sub(r'[(\[]["″][)\]]', "in", heading))
    return re.sub(r"[\W_]+", "", same_name(marks))


def _value(record: Record, heading: str, column: Column, is_hex: bool) -> Any:
    """A cell's value. One that cannot be converted stays, for its reader to refuse."""
    value, text = record.values[heading], record.text(heading)
    if column.unit == AS_WRITTEN:
        return value
    if column.meaning in ("major", "minor"):
        if re.fullmatch(r"[1-9]\d?[.,]000", text):
            raise InputError(f"{record.where}: {heading} is {text!r}: write it without a separator")
        if re.fullmatch(r"[1-9]\d?[.,]\d{3}", text):
            return int(re.sub("[.,]", "", text))  # A whole number has no decimals.
        pattern = r"(0x)?[\da-f]{1,4}" if is_hex else r"0x[\da-f]+"
        return int(text, 16) if re.fullmatch(pattern, text.lower()) else value
    if not _LENGTHS.fullmatch(column.meaning):
        return re.sub(r"(?i)(?<=\d) ?dbm?$", "", value) if isinstance(value, str) else value
    own = re.fullmatch(r"(.*\d) ?([a-z]+)", text)
    number, unit = own.groups() if own and own[2] in METRES else (text, column.unit or "m")
    if METRES[unit] == 1:
        return number if own else value
    return value if (length := as_number(number)) != length else length * METRES[unit]


def _hexadecimal(records: Sequence[Record], columns: Mapping[str, Column]) -> set[str]:
    """The headings of majors and minors that are hexadecimal without a 0x before them."""
    cells = {
        heading: [r.text(heading).lower() for r in records if heading in r.values]
        for heading, column in columns.items()
        if column.meaning in ("major", "minor") and column.unit != "dec"
    }
    found = {
        heading
        for heading, texts in cells.items()
        if columns[heading].unit == "hex"
        or any(re.fullmatch(r"(?=.*[a-f])[\da-f]{1,4}", text) for text in texts)
    }
    for heading in cells.keys() - found if found else ():
        if all(re.fullmatch(r"0\d{3}", text) for text in cells[heading]):
            found.add(heading)
        elif doubtful := [r for r in records if re.fullmatch(r"0*[1-9]\d+", r.text(heading))]:
            raise InputError(
                f"{doubtful[0].where}: {heading} is {doubtful[0].text(heading)}, beside a "
                "hexadecimal column: add (hex) or (dec) to its heading"
            )
    return found
