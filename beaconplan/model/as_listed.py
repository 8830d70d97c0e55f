"""What a list says of how its beacons send, where that changes how all of them are judged."""

from collections.abc import Sequence
from statistics import median_high

from beaconplan.model.plan import Beacon
from beaconplan.model.register import interval_ms
from beaconplan.model.settings import Settings
from beaconplan.model.settings.product import LONGEST_INTERVAL_MS, SCAN_MS

_UNUSUAL_SHARE = 0.1
"""So few of the listed beacons may be stronger than the power that the threshold follows."""
_FAST_ENOUGH_MS = SCAN_MS / 3
"""A scan gains nothing from more than three packets."""


def as_listed(settings: Settings, listed: Sequence[Beacon], *, adding: bool) -> Settings:
    """The settings to judge by: no threshold lower, and no interval shorter, than the list's.

    A plan that is ``adding`` beacons keeps its interval, since new ones are programmed to it.
    """
    if not listed:
        return settings
    settings = settings.beside(strongest_usual_dbm(settings, listed))
    usual_ms = median_high(interval_ms(beacon) or 0 for beacon in listed)
    if adding or not is_slower(usual_ms, settings):
        return settings
    slower = settings.product.model_copy(update={"interval_ms": min(usual_ms, LONGEST_INTERVAL_MS)})
    return settings.model_copy(update={"product": slower})


def strongest_usual_dbm(settings: Settings, listed: Sequence[Beacon]) -> float:
    """The strongest signal at 1 m among some beacons, leaving out the odd one."""
    powers = [settings.power_dbm if b.power_dbm is None else b.power_dbm for b in listed]
    return sorted(powers, reverse=True)[int(_UNUSUAL_SHARE * len(powers))]


def is_slower(every_ms: float, settings: Settings) -> bool:
    """Whether a scan gains less from a beacon with this interval than the settings count on."""
    return every_ms > max(settings.product.interval_ms or SCAN_MS, _FAST_ENOUGH_MS)
