"""The register: what a list says of its beacons besides their places and identities.

A column keeps its heading and its text. A few are also known by what they mean, so that the
formats that have a field for a serial number or a date can fill it.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from beaconplan.model.plan import Beacon
from beaconplan.model.settings.product import Product


class Entry(Enum):
    """A column that is known by its meaning. The value lists the headings that it may have."""

    SERIAL = (
        "serial, sn, seriennummer, seriennr, numéro de série, n° de série, número de serie, "
        "serienummer, シリアル番号, 序列号"
    )
    BAR_CODE = "barcode, qr code, qr"
    ASSET = "asset, asset tag, asset identifier, inventory, inventarnummer"
    INSTALLED = (
        "installed, installed on, installed at, installation date, install date, date installed, "
        "date of installation, placement date, date, datum, einbaudatum, montagedatum, "
        "date de pose, fecha, 設置日"
    )
    BATTERY = "battery, battery level, battery percent, battery pct, batterie, batería, akku"
    INTERVAL = (
        "interval, advertising interval, advertisement interval, adv interval, broadcast interval, "
        "intervall, sendeintervall, intervalle, intervalo"
    )
    TX_POWER = "tx, tx power, transmit power, transmission power, sendeleistung"
    MANUFACTURER = "manufacturer, vendor, make, hersteller, fabricant, fabricante"
    MODEL = "model, product, model label, modell, modèle, modelo"
    NOTE = "note, notes, comment, comments, remark, remarks, bemerkung, kommentar"


_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNITS = {Entry.INTERVAL: ("ms", "s", "sec"), Entry.TX_POWER: ("dbm",)}
_SHORTEST_INTERVAL_MS = 20
"""That of the Bluetooth standard. A smaller number is in seconds."""
_TX_RANGE_DBM = -120, 20
_MEANINGS = {
    before + re.sub(r"[\W_]", "", heading) + after: entry
    for entry in Entry
    for heading in entry.value.split(", ")
    for before in ("", "beacon", "device")
    for after in ("", "no", "nr", "num", "number", "id", *_UNITS.get(entry, ()))
}


@lru_cache(maxsize=1024)
def meaning_of(heading: str) -> Entry | None:
    """What a heading means, in any case and punctuation; None if it is the user's own."""
    return _MEANINGS.get(re.sub(r"[\W_]", "", heading.casefold()))


def headings(beacons: Iterable[Beacon]) -> list[str]:
    """The headings of all the register's columns, in the order in which they first occur."""
    return list(dict.fromkeys(heading for beacon in beacons for heading, _ in beacon.register))


def stated(beacon: Beacon, entry: Entry) -> str:
    """The beacon's text in the column with this meaning; empty if it has none."""
    return next((text for heading, text in beacon.register if meaning_of(heading) is entry), "")


def interval_ms(beacon: Beacon) -> float | None:
    """The time between the beacon's advertisements, if its list gives that as a length of time."""
    text = stated(beacon, Entry.INTERVAL).lower().replace(",", ".")
    if not (parts := re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) ?(ms|s|sec)?", text)):
        return None
    is_seconds = parts[2] in ("s", "sec") or float(parts[1]) < _SHORTEST_INTERVAL_MS
    return round(float(parts[1]) * (1000 if is_seconds else 1), 3) or None


def tx_power_dbm(beacon: Beacon) -> float | None:
    """The number in the beacon's column of transmit powers; None if that cannot be in dBm."""
    text = stated(beacon, Entry.TX_POWER).lower().replace(",", ".").replace("\N{MINUS SIGN}", "-")
    parts = re.fullmatch(r"([-+]?[0-9]+(?:\.[0-9]+)?) ?(dbm?)?", text)
    low, high = _TX_RANGE_DBM
    return float(parts[1]) if parts and low <= float(parts[1]) <= high else None


def installed_on(beacon: Beacon) -> date | None:
    """The day of installation, if it is written so that day and month cannot be confused."""
    text = stated(beacon, Entry.INSTALLED)
    with suppress(ValueError):
        words, numbers = re.findall(r"\b[a-z]{3}", text.lower()), re.findall(r"\d+", text)
        if month := next((_MONTHS.index(word) + 1 for word in words if word in _MONTHS), None):
            short, long = sorted(numbers[:2], key=len)
            return date(int(long), month, int(short)) if len(long) == 4 else None
        if parts := re.match(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)", text):
            return date(*map(int, parts.groups()))
        if parts := re.match(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)", text):
            first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
            # Those who write dots put the day first.
            if parts[2] == "." or first > 12 or first == second:
                return date(year, second, first)
            if second > 12:
                return date(year, first, second)
    return None


class Make(NamedTuple):
    """A manufacturer's model of beacon. Either part may be unknown, and is then empty."""

    manufacturer: str
    model: str

    @classmethod
    def of(cls, product: Product, beacon: Beacon) -> "Make":
        """The product of the settings, unless the beacon's list says that it is another."""
        planned = cls(product.manufacturer, product.name)
        listed = cls(stated(beacon, Entry.MANUFACTURER), stated(beacon, Entry.MODEL))
        pairs = zip(listed, planned, strict=True)
        is_planned = all(own.casefold() in ("", other.casefold()) for own, other in pairs)
        return planned if is_planned else listed

    def is_product(self, product: Product) -> bool:
        """Whether it is the product of the settings."""
        return self == (product.manufacturer, product.name)
