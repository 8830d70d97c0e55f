"""Derive the signal at 1 m of listed beacons from a column with their transmit power."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.power import FIRST_METRE_DB, STRONGEST_AT_1M_DBM
from beaconplan.model.register import Entry, meaning_of, stated, tx_power_dbm
from beaconplan.model.settings import Settings

_MAKERS_STEPS = range(8)
"""Some makers number the powers that can be set, and a list may have that number."""


def with_signals(
    path: Path, beacons: Sequence[Beacon], settings: Settings
) -> tuple[list[Beacon], list[Notice]]:
    """Give each beacon that states no signal at 1 m the one that its transmit power gives."""
    product_dbm = settings.product.tx_power_dbm
    is_known = product_dbm is not None and not settings.has_fitted_power
    first_metre_db = (product_dbm or 0) - settings.power_dbm if is_known else FIRST_METRE_DB
    may_be_steps = _may_be_steps(beacons)
    found, unread = [], []
    for beacon in beacons:
        if beacon.power_dbm is None and (text := stated(beacon, Entry.TX_POWER)):
            tx_dbm = tx_power_dbm(beacon)
            if tx_dbm is None or (may_be_steps and tx_dbm - first_metre_db > settings.power_dbm):
                unread.append(text)
            else:
                is_at_1m = tx_dbm < STRONGEST_AT_1M_DBM
                beacon = replace(beacon, power_dbm=tx_dbm if is_at_1m else tx_dbm - first_metre_db)
        found.append(beacon)
    if not unread:
        return found, []
    text = (
        f"{len(unread)} beacons of {path.name} have a transmit power, such as {unread[0]!r}, that "
        f"may not be in dBm. They are judged at {settings.power_dbm:g} dBm at 1 m. Give it in dBm, "
        "under the heading tx_power_dbm."
    )
    return found, [Notice("power_differs", text, mended_by=())]


def _may_be_steps(beacons: Sequence[Beacon]) -> bool:
    """Whether the column names no unit, and has only the numbers of a maker's steps."""
    cells = (pair for b in beacons for pair in b.register if meaning_of(pair[0]) is Entry.TX_POWER)
    has_unit = any("db" in (heading + text).lower() for heading, text in cells)
    powers = {tx_power_dbm(beacon) for beacon in beacons} - {None}
    return not has_unit and powers <= set(_MAKERS_STEPS)
