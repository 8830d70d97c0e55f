"""The rows of a log, in the one form that every format is read into."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.lists import long_table
from beaconplan.ingest.lists.beacons import uuid_of
from beaconplan.model.coverage import Floats, Longs
from beaconplan.runtime.errors import InputError

TRANSMITTER_PLACE = ("tx_x", "tx_y", "tx_z")
_SILENCE = re.compile(
    r"n/?a|n\.a\.?|#n/a|nan|null|none|nil|no signal|not heard|unheard|-?inf|x|\W*"
)
_NOT_HEARD = (0, 100, 127, 255, 999)
"""What loggers write for the signal of a beacon that they did not hear."""


class Transmitter(NamedTuple):
    """All that a row says of what it heard."""

    name: str = ""
    mac: str = ""
    uuid: str = ""
    major: int | None = None
    minor: int | None = None
    power: str = ""
    xyz: tuple[float, ...] = ()
    """Its place, in a survey that states one on each row."""

    @classmethod
    def of(cls, row: Record) -> "Transmitter":
        """Check and take the values of a row."""
        major, minor = (row.whole(key, 0, 0xFFFF) for key in ("major", "minor"))
        is_placed = row.values.keys() & set(TRANSMITTER_PLACE)
        xyz = tuple(row.needed(key, -1e8, 1e8) for key in TRANSMITTER_PLACE if is_placed)
        names = row.text("tx_id"), row.text("mac"), uuid_of(row)
        return cls(*names, major, minor, row.text("tx_power"), xyz)

    @property
    def is_named(self) -> bool:
        """Whether the row names a transmitter at all."""
        return bool(self.name or self.mac or self.xyz or self.minor is not None)


class Rows(NamedTuple):
    """Some rows of one log. Arrays have an entry for each row."""

    where: str
    """What a message puts before the number of a line."""
    line: Longs
    times: Sequence[str]
    """As written; empty where a row has none."""
    time_s: Floats
    dbm: Floats
    """NaN where nothing was heard, as on the row of a mark."""
    transmitter: Longs
    transmitters: list[Transmitter]
    context: Longs
    contexts: list[Record]
    """What rows say besides: the phone, the track, the scan, the point and the place."""


class Line(NamedTuple):
    """One line of an app's log: a packet, or else a mark."""

    number: int
    time: str
    identity: tuple[str, ...] = ()
    """The name, MAC address, UUID, major and minor of the packet, as far as the app knows them."""
    rssi: str = ""
    mark: tuple[tuple[str, str], ...] = ()
    """The point or the place, by the headings that a table would have."""


def rows_of_lines(where: str, lines: Iterable[Line], phone: str, unit_s: float) -> Iterator[Rows]:
    """Check the lines of an app's log, and gather them into batches."""
    lines = iter(lines)
    while some := list(islice(lines, long_table.BATCH_ROWS)):
        numbers, times, identities, signals, marks = zip(*some, strict=True)
        (named, transmitter), (levels, level), (marked, context) = (
            _distinct(where, numbers, values) for values in (identities, signals, marks)
        )
        keys = ("tx_id", "mac", "uuid", "major", "minor")
        transmitters = [
            Transmitter.of(Record({k: v for k, v in zip(keys, x, strict=False) if v}, at))
            for x, at in named
        ]
        dbm = np.array([signal_of(Record({"rssi": text}, at)) for text, at in levels])
        contexts = [Record({"phone": phone, **dict(mark)}, at) for mark, at in marked]
        time_s = unit_s * numbers_of(times)
        for row in np.flatnonzero(~np.isfinite(time_s))[:1].tolist():
            raise InputError(f"{where} {numbers[row]}: the time {times[row][:40]!r} is no number")
        line = np.array(numbers)
        yield Rows(
            where, line, times, time_s, dbm[level], transmitter, transmitters, context, contexts
        )


def _distinct(
    where: str, numbers: Sequence[int], values: Sequence[Any]
) -> tuple[list[tuple[Any, str]], Longs]:
    """Each value once, with the line on which it first stands; and the index of each row's."""
    index: dict[Any, int] = {}
    own = np.array([index.setdefault(value, len(index)) for value in values])
    firsts = np.unique(own, return_index=True)[1].tolist()
    return [(values[row], f"{where} {numbers[row]}") for row in firsts], own


def numbers_of(texts: Sequence[str]) -> Floats:
    """Each text as a number; NaN where it is none."""
    try:
        return np.array(texts, float)
    except ValueError:
        return np.array([as_number(text) if text else math.nan for text in texts])


def signal_of(row: Record) -> float:
    """A row's RSSI in dBm; NaN if it says "not heard" in a way that no real signal could."""
    value = as_number(row.text("rssi"))
    is_word = not math.isfinite(value) and _SILENCE.fullmatch(row.text("rssi").lower())
    is_silent = is_word or value in _NOT_HEARD or value <= -127
    return math.nan if is_silent else row.needed("rssi", -130, -1)
