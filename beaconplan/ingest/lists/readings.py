"""What surveys and scans share: signal readings, and the beacon that each is from."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.lists.beacons import uuid_of
from beaconplan.ingest.lists.headings import IDENTITY_HEADINGS
from beaconplan.model.plan import Beacon

READING_HEADINGS = {
    "rssi": "rssi, rss, mean rssi, rssi mean, avg rssi, average rssi, median rssi, signal, "
    "signal strength, dbm",
    "tx_id": "tx id, beacon id, transmitter, tx, beacon, unique id, id, name",
    **IDENTITY_HEADINGS,
}
NAME_KEYS = ("tx_id", *IDENTITY_HEADINGS)
"""The meanings of the columns by which a row names its beacon."""
_SILENCE = re.compile(
    r"n/?a|n\.a\.?|#n/a|nan|null|none|nil|no signal|not heard|unheard|-?inf|x|\W*"
)
_MARKS = (0, 100, 127, 255, 999)
_LOW_MARKS = (-100, -105, -110, -120)
"""Signals that could be real, and that loggers also write for "not heard"."""


def signals(rows: Sequence[Record]) -> tuple[list[float | None], list[str]]:
    """Each row's RSSI in dBm, or None if it marks "not heard"; and the marks that were found."""
    values = [signal_of(row) for row in rows]
    low = low_marks(Counter(value for value in values if value is not None))
    found = [None if value in low else value for value in values]
    marks = (row.text("rssi") for row, value in zip(rows, found, strict=True) if value is None)
    return found, [mark for mark in dict.fromkeys(marks) if mark]


def signal_of(row: Record) -> float | None:
    """A row's RSSI in dBm; None if it says "not heard" in a way that no real signal could."""
    value = as_number(row.text("rssi"))
    is_word = not math.isfinite(value) and _SILENCE.fullmatch(row.text("rssi").lower())
    return None if is_word or value in _MARKS or value <= -127 else row.needed("rssi", -130, -1)


def low_marks(counts: Counter[float]) -> set[float]:
    """The very weak values that are marks: round and lowest, or far commoner than those nearby."""
    lowest, marks = min(counts, default=0), set()
    for value, count in counts.items():
        if value <= -100:
            around = sum(n for other, n in counts.items() if 0 < abs(other - value) < 4)
            if (value == lowest and value in _LOW_MARKS) or count >= max(3, around):
                marks.add(value)
    return marks


class BeaconFinder:
    """Finds the beacon of a list that a row names: by id, MAC address, or major and minor."""

    def __init__(self, beacons: Sequence[Beacon]) -> None:
        self._beacons = beacons
        self._by_key: dict[object, list[int]] = defaultdict(list)
        for index, beacon in enumerate(beacons):
            for key in {name_key(beacon.id), name_key(beacon.mac), (beacon.major, beacon.minor)}:
                self._by_key[key].append(index)

    def find(self, row: Record) -> int | None:
        """The place in the list of the one beacon that the row names; None if there is none."""
        numbers = row.whole("major", 0, 65535), row.whole("minor", 0, 65535)
        if pair := re.fullmatch(r"(\d+)\s*[-/:.]\s*(\d+)", row.text("tx_id")):
            numbers = (int(pair[1]), int(pair[2])) if numbers == (None, None) else numbers
        uuid = uuid_of(row)
        for key in (name_key(row.text("mac")), name_key(row.text("tx_id")), numbers):
            named = self._by_key.get(key, ())
            own = [i for i in named if not uuid or self._beacons[i].uuid in (uuid, "")]
            if len(own) == 1 and key not in ("", (None, None)):
                return own[0]
        return None


def transmitter_name(row: Record) -> str:
    """What a row calls its transmitter; empty if it names none."""
    numbers = "/".join(filter(None, (row.text("major"), row.text("minor"))))
    return row.text("tx_id") or row.text("mac") or numbers


def name_key(name: str) -> str:
    """A name in any case; a MAC address with any separators, or none."""
    digits = re.sub(r"[:.\s-]", "", name.lower())
    return digits if re.fullmatch(r"[\da-f]{12}", digits) else same_name(name)
