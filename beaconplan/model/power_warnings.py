"""The warnings about the power of beacons: one that cannot be meant, is at odds, or is very low."""

from collections.abc import Iterator, Sequence
from statistics import median

from beaconplan.model import power
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError

_MOST_APART_DB = 10.0
"""How far a data sheet's signal at 1 m may be from the one that we derive."""
_STATE_THE_INTERVAL = (
    "A scan is taken to catch one packet: set interval_ms under [product], since at 350 ms "
    "about a third fewer beacons do. "
)


def power_warnings(settings: Settings, listed: Sequence[Beacon]) -> list[Notice]:
    """The warnings about the power of the settings, and about those of the listed beacons.

    Raises
    ------
    InputError
        Under ``--strict``, if a power is implausible.
    """
    implausible = list(_implausible(settings, listed))
    if implausible and settings.strict:
        raise InputError(f"--strict: ({implausible[0].code}) {implausible[0].text}")
    return [*implausible, *_at_odds(settings), *_low(settings, listed)]


def _implausible(settings: Settings, listed: Sequence[Beacon]) -> Iterator[Notice]:
    mistake = (
        "No beacon is that strong: it looks like a transmit power, which is about "
        f"{power.FIRST_METRE_DB:g} dB more. Far fewer would be heard than is predicted here."
    )
    if (dbm := settings.power_dbm) > power.STRONGEST_AT_1M_DBM:
        yield Notice(
            "power_implausible",
            f"The signal at 1 m is given as {dbm:g} dBm. {mistake}",
            advice=f"Drop power_dbm and set tx_power_dbm = {dbm:g} under [product], or pass "
            f"--power-dbm {power.signal_at_1m_dbm(dbm):g}.",
        )
    own = [beacon.power_dbm for beacon in listed if beacon.power_dbm not in (None, dbm)]
    if strong := [each for each in own if each is not None and each > power.STRONGEST_AT_1M_DBM]:
        yield Notice(
            "power_implausible",
            f"The list gives {len(strong)} of its beacons a signal at 1 m of up to "
            f"{max(strong):g} dBm. {mistake}",
            advice="Correct its column rssi_1m_dbm.",
            mended_by=(),
        )


def _at_odds(settings: Settings) -> Iterator[Notice]:
    tx_dbm, dbm = settings.product.tx_power_dbm, settings.power_dbm
    if tx_dbm is not None and abs(dbm - power.signal_at_1m_dbm(tx_dbm)) > _MOST_APART_DB:
        yield Notice(
            "power_differs",
            f"The signal at 1 m is stated as {dbm:g} dBm, and that holds. The product's transmit "
            f"power of {tx_dbm:g} dBm would give about {power.signal_at_1m_dbm(tx_dbm):g}.",
            advice="Drop power_dbm to let it follow the product.",
        )


def _low(settings: Settings, listed: Sequence[Beacon]) -> Iterator[Notice]:
    if "threshold_dbm" in settings.model_fields_set:
        return
    own = [beacon.power_dbm for beacon in listed if beacon.power_dbm is not None]
    usual_dbm = median(own) if 2 * len(own) > len(listed) else None
    if usual_dbm is not None and settings.threshold_at(usual_dbm) < settings.threshold_dbm:
        yield Notice(
            "power_low",
            f"The listed beacons are weak, at {usual_dbm:g} dBm at 1 m, and only signals down to "
            f"{settings.threshold_dbm:g} dBm count as heard.",
            advice=f"A plan for such beacons takes --threshold-dbm "
            f"{settings.threshold_at(usual_dbm):g}.",
            mended_by=("threshold_dbm",),
        )
    elif settings.is_changed("threshold_dbm"):
        yield Notice(
            "power_low",
            f"Beacons of {settings.power_dbm:g} dBm at 1 m are weak, so signals down to "
            f"{settings.threshold_dbm:g} dBm count as heard, not only those down to "
            f"{power.USUAL_THRESHOLD_DBM:g}. Phones report little under "
            f"{power.PHONE_LIMIT_DBM:g} dBm, and some less. A higher power needs fewer beacons, "
            "and costs little of the battery's life.",
            advice=("" if settings.product.interval_ms else _STATE_THE_INTERVAL)
            + "--threshold-dbm states what the phones hear.",
        )
