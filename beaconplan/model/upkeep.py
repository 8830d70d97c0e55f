"""What beacons cost to own: spares, the life of their batteries, and the sum over the years.

The figures are assumptions, which docs/product.md lists. None is from a data sheet.
"""

import math

from beaconplan.model.power import FIRST_METRE_DB
from beaconplan.model.settings import Settings

SPARE_SHARE, LEAST_SPARES = 0.05, 2
YEARS = 10
"""Costs are summed over this time."""
CHANGE_SHARE = 0.5
"""A change of battery, with the work on the ladder, costs this share of a beacon's price."""
USUAL_INTERVAL_MS, USUAL_BATTERY_MAH = 1000.0, 1000.0
"""What is assumed where the product does not say. The simulation takes that interval too."""
ASLEEP_UA = 3.0
USABLE_SHARE = 0.8
"""The share of a cell's stated capacity that a beacon gets out of it."""
SHELF_YEARS = 10.0
"""No cell is counted on for longer than this."""
_FIXED_UC, _SENT_UC, _SENT_EXPONENT = 13.5, 3.0, 0.75
"""An advertisement takes the first charge, and the second times its milliwatts to this power."""
_HOURS_A_YEAR = 8766


def spares(to_buy: int) -> int:
    """How many beacons to order besides those that are hung."""
    return max(LEAST_SPARES, math.ceil(SPARE_SHARE * to_buy)) if to_buy else 0


def tx_power_dbm(settings: Settings) -> float:
    """The product's transmit power, or else the one that the signal at 1 m suggests."""
    stated = settings.product.tx_power_dbm
    return settings.power_dbm + FIRST_METRE_DB if stated is None else stated


def advertisement_uc(tx_dbm: float) -> float:
    """The charge in microcoulombs that one advertisement takes, on all three channels."""
    return float(_FIXED_UC + _SENT_UC * (10 ** (tx_dbm / 10)) ** _SENT_EXPONENT)


def battery_years(settings: Settings, tx_dbm: float) -> float:
    """How long the product's battery lasts at this transmit power."""
    product = settings.product
    interval_s = (product.interval_ms or USUAL_INTERVAL_MS) / 1000
    mean_ua = ASLEEP_UA + advertisement_uc(tx_dbm) / interval_s
    usable_uah = 1000 * USABLE_SHARE * (product.battery_mah or USUAL_BATTERY_MAH)
    return min(SHELF_YEARS, usable_uah / mean_ua / _HOURS_A_YEAR)


def battery_changes(beacons: int, life_years: float) -> int:
    """How many batteries are changed within `YEARS`."""
    return beacons * (math.ceil(YEARS / life_years) - 1)


def prices_over_years(beacons: int, changes: int) -> float:
    """What beacons, their spares and the changes of battery cost, in prices of one beacon."""
    return beacons + spares(beacons) + CHANGE_SHARE * changes
