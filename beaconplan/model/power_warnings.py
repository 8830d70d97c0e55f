"""The warnings about how beacons send: a power that is doubtful or very low, a long interval."""

from collections.abc import Iterator, Sequence
from statistics import median

from beaconplan.model import power
from beaconplan.model.as_listed import is_slower
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.register import interval_ms, tx_power_dbm
from beaconplan.model.settings import Settings
from beaconplan.model.settings.product import SCAN_MS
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
    return [*implausible, *_at_odds(settings), *_listed_at_odds(listed), *_low(settings, listed)]


def interval_warning(given: Settings, judged: Settings, listed: Sequence[Beacon]) -> list[Notice]:
    """A warning if listed beacons send less often than the ``given`` settings count on."""
    slow = [ms for beacon in listed if (ms := interval_ms(beacon)) and is_slower(ms, given)]
    if not slow:
        return []
    judged_ms = judged.product.interval_ms or SCAN_MS
    text = (
        f"{len(slow)} of the {len(listed)} listed beacons send as seldom as every {max(slow):,g} "
        f"ms, where the settings count on {given.product.interval_ms or SCAN_MS:,g} ms. All are "
        f"judged at {judged_ms:,g} ms"
    )
    text += ", so fewer will be heard than is predicted." if max(slow) > judged_ms else "."
    advice = "Program them anew and correct the list, or set interval_ms under [product]."
    return [Notice("interval_longer", text, advice=advice)]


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


def _listed_at_odds(listed: Sequence[Beacon]) -> Iterator[Notice]:
    pairs = [
        (dbm, tx_dbm)
        for beacon in listed
        if (dbm := beacon.power_dbm) is not None
        and (tx_dbm := tx_power_dbm(beacon)) not in (None, dbm)
        and dbm - power.signal_at_1m_dbm(tx_dbm) > _MOST_APART_DB
    ]
    if pairs:
        dbm, tx_dbm = pairs[0]
        yield Notice(
            "power_differs",
            f"{len(pairs)} listed beacons are judged at a signal at 1 m that their transmit power "
            f"would not give, such as {dbm:g} dBm at {tx_dbm:g} dBm.",
            advice="Correct the column rssi_1m_dbm, or clear it to let it follow.",
            mended_by=(),
        )


def _low(settings: Settings, listed: Sequence[Beacon]) -> Iterator[Notice]:
    if "threshold_dbm" in settings.model_fields_set:
        return
    own = [beacon.power_dbm for beacon in listed if beacon.power_dbm is not None]
    usual_dbm = median(own) if 2 * len(own) > len(listed) else None
    followed_dbm = settings.threshold_at(settings.power_dbm)
    is_raised = settings.follows_power and followed_dbm < settings.threshold_dbm
    if usual_dbm is not None and settings.threshold_at(usual_dbm) < settings.threshold_dbm:
        yield Notice(
            "power_low",
            f"The listed beacons are weak, at {usual_dbm:g} dBm at 1 m, and only signals down to "
            f"{settings.threshold_dbm:g} dBm count as heard.",
            advice=f"A plan for such beacons takes --threshold-dbm "
            f"{settings.threshold_at(usual_dbm):g}.",
            mended_by=("threshold_dbm",),
        )
    elif is_raised:
        yield Notice(
            "power_low",
            f"Beacons of {settings.power_dbm:g} dBm at 1 m are weak, but listed ones are "
            f"stronger, so only signals down to {settings.threshold_dbm:g} dBm count as heard.",
            advice=f"Weak ones alone would be judged at --threshold-dbm {followed_dbm:g}.",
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
