"""How a beacon's transmit power, its signal at 1 m and the weakest signal that counts are related.

docs/product.md gives the reasons for these figures.
"""

FIRST_METRE_DB = 65.0
"""What a phone at 1 m reads less than the transmit power. Makers state 59 to 65 dB."""
USUAL_POWER_DBM, USUAL_THRESHOLD_DBM = -59.0, -90.0
PHONE_LIMIT_DBM = -100.0
"""About the weakest packet that phones report. The usual threshold keeps a reserve above it."""
_LEAST_SPAN_DB = 20.0
"""The reserve is spent to leave a weak beacon this much between 1 m and the threshold."""
STRONGEST_AT_1M_DBM = -40.0
"""No Bluetooth beacon is stronger at 1 m: the standard allows it to send with 20 dBm."""


def signal_at_1m_dbm(tx_power_dbm: float | None) -> float:
    """The signal at 1 m that follows from a transmit power; the usual one if that is unknown."""
    return USUAL_POWER_DBM if tx_power_dbm is None else tx_power_dbm - FIRST_METRE_DB


def threshold_for_dbm(power_dbm: float) -> float:
    """The weakest signal that counts as heard, for beacons with this signal at 1 m."""
    return max(PHONE_LIMIT_DBM, min(USUAL_THRESHOLD_DBM, power_dbm - _LEAST_SPAN_DB))
