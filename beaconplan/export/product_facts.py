"""The product and its battery in words, for the report and the sheets."""

from collections import Counter

from beaconplan.model import upkeep
from beaconplan.model.plan import Plan
from beaconplan.model.power import FIRST_METRE_DB, STRONGEST_AT_1M_DBM
from beaconplan.model.settings import Settings

_MONTHS, _DAYS = 12, 365


def usual_power_dbm(plan: Plan) -> float:
    """The signal at 1 m that most beacons have. In a tie, that of the settings wins."""
    counts, planned = Counter(map(plan.power_of, plan.beacons)), plan.settings.power_dbm
    return max((planned, *counts), key=counts.__getitem__)


def product_facts(plan: Plan) -> list[tuple[str, str]]:
    """A label and a text for each thing that is known of the beacons to buy and program."""
    settings, usual_dbm = plan.settings, usual_power_dbm(plan)
    product, signal = settings.product, f"{usual_dbm:g} dBm"
    sent = _with_unit(product.tx_power_dbm, "dBm")
    if usual_dbm != settings.power_dbm:
        signal += ", as listed"
        sent = sent and f"{sent} for new beacons ({settings.power_dbm:g} dBm at 1 m)"
    elif sent and "power_dbm" not in settings.model_fields_set:
        signal += f" (the transmit power less {FIRST_METRE_DB:g} dB)"
    if others := sum(plan.power_of(beacon) != usual_dbm for beacon in plan.beacons):
        signal += f", but for {others} whose {'rows say' if others > 1 else 'row says'} otherwise"
    years = battery_life_years(settings)
    facts = {
        "Product": product.name,
        "Manufacturer": product.manufacturer,
        "Transmit power": sent,
        "Signal at 1 m": signal,
        "Measured on site": _with_unit(settings.power_offset_db or None, "dB against that", "+"),
        "Interval": _with_unit(product.interval_ms, "ms"),
        "Battery": _with_unit(product.battery_mah, "mAh"),
        "Battery life": f"about {duration(years)}" if years else "",
    }
    return [(label, text) for label, text in facts.items() if text]


def battery_life_years(settings: Settings) -> float | None:
    """The life of the product's battery; None if it has none, or its power cannot be meant."""
    is_known = settings.product.battery_mah and settings.power_dbm <= STRONGEST_AT_1M_DBM
    return upkeep.battery_years(settings, upkeep.tx_power_dbm(settings)) if is_known else None


def battery_assumptions(settings: Settings) -> str:
    """What a battery's life rests on, in a sentence or two."""
    product, tx_dbm = settings.product, upkeep.tx_power_dbm(settings)
    usual = {
        f"an interval of {upkeep.USUAL_INTERVAL_MS:,g} ms": product.interval_ms,
        f"a battery of {upkeep.USUAL_BATTERY_MAH:,g} mAh": product.battery_mah,
    }
    taken = " and ".join(words for words, given in usual.items() if given is None)
    return (
        f"Battery life assumes {taken + ', ' if taken else ''}"
        f"{upkeep.advertisement_uc(tx_dbm):.0f} µC an advertisement at {tx_dbm:g} dBm, "
        f"{upkeep.ASLEEP_UA:g} µA in between, and that {upkeep.USABLE_SHARE:.0%} of the capacity "
        f"can be used, for {upkeep.SHELF_YEARS:g} years at most. The maker's figure may differ."
    )


def duration(years: float) -> str:
    """A time in years, or in months or days if it is short."""
    if years >= 1:
        return f"{years:.1f} years"
    months = round(years * _MONTHS)
    return f"{months} months" if months > 1 else f"{years * _DAYS:.0f} days"


def _with_unit(value: float | None, unit: str, sign: str = "") -> str:
    return "" if value is None else f"{value:{sign},g} {unit}"
