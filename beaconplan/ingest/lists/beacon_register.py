"""Carry the columns of a list of beacons that planning has no use for, as they are written."""

from collections.abc import Sequence

from beaconplan.ingest.common.record import Record
from beaconplan.ingest.lists.headings import AS_WRITTEN, Column, Vocabulary
from beaconplan.ingest.lists.places import PLACE_HEADINGS

CARRIED = "+"
"""In a record, the key of a column of the register is this and its heading."""
_ROW_NUMBERS = ("fid", "objectid", "ogc_fid")
_UNNAMED = "column"


class WithRegister(Vocabulary):
    """A vocabulary under which every other column has its own heading for a meaning."""

    def columns(self, headings: Sequence[str], where: object) -> list[Column | None]:
        """The meaning of each heading. A second place and a GIS's row number have none."""
        found, taken = super().columns(headings, where), set()
        for number, (heading, column) in enumerate(zip(headings, found, strict=True)):
            beaten = self.column(heading)
            is_place = beaten is not None and beaten.meaning in PLACE_HEADINGS
            if column or is_place or heading.lower() in _ROW_NUMBERS:
                continue
            name = " ".join(heading.split()) or f"{_UNNAMED} {number + 1}"
            name += f" {number + 1}" if name.casefold() in taken else ""
            taken.add(name.casefold())
            found[number] = Column(CARRIED + name, AS_WRITTEN, 0)
        return found


def carried_headings(records: Sequence[Record]) -> list[str]:
    """The headings of the register's columns that have any value."""
    keys = dict.fromkeys(key for record in records for key in record.values)
    return [key.removeprefix(CARRIED) for key in keys if key.startswith(CARRIED)]


def register_of(record: Record) -> tuple[tuple[str, str], ...]:
    """The row's other columns, as pairs of heading and text."""
    pairs = ((heading, record.text(CARRIED + heading)) for heading in carried_headings([record]))
    return tuple((heading, text) for heading, text in pairs if text)
