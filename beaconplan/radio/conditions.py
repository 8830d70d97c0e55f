"""The scenarios: five sets of losses and fading, from mild to harsh.

docs/simulation.md has the table, its sources, and what measurements say of it.
"""

from typing import NamedTuple

import numpy as np

from beaconplan.model.materials import WALL_DB
from beaconplan.model.settings import Settings
from beaconplan.model.settings.product import SCAN_MS
from beaconplan.model.shapes import Floats

SCENARIOS, MIDDLE, HARSH = 5, 2, 4
MIX = np.array([(1, 0, 0), (0.5, 0.5, 0), (0, 1, 0), (0, 0.5, 0.5), (0, 0, 1)])
"""Each scenario as a blend of the mild, the middle and the harsh value of every figure."""
SHADOW_M = 3.0
"""Shadowing is correlated over about this distance."""
_FLOOR_DB, _BODY_DB = (15.0, 18.3, 18.3), (2.0, 3.0, 4.0)
_SHADOWING_DB, _READING_DB = (3.5, 4.0, 4.4), (3.5, 3.8, 4.1)
_AROUND_KNOWN = np.array([0.85, 1.0, 1.15])
"""How far a figure that the user has measured may still be off."""
UNREPEATED = 0.6
"""The share of a measured shadowing's variance, beyond the usual, that no fingerprint survey holds.

It changes within a step, or with the way that the phone is held.
"""
_FARTHEST_M = 150.0
_BEST_OF = (1, 2, 3), (0.0, 0.564, 0.846)
"""By how many standard deviations the strongest of one, two and three packets is above the mean.

More gain nothing: there are three advertising channels, and each fades slowly.
"""
_ALIKE_UNDER = {"drywall": 3.5, "solid": 7.0, "metal": np.inf}
"""A user's class with no loss is taken for the first of these whose E it stays under."""


class Conditions(NamedTuple):
    """The figures of all scenarios.

    Arrays have an entry for each scenario, but for the walls'.
    """

    wall_db: dict[str, tuple[float, float, float]]
    """What one wall of each class takes: mild, middle and harsh."""
    power_dbm: float
    exponent: float
    threshold_dbm: float
    """The settings' threshold, less what a scan gains by catching several packets."""
    floor_db: Floats
    body_db: Floats
    shadowing_db: Floats
    """The standard deviation of what stays the same at one place."""
    reading_db: Floats
    """The standard deviation from one reading to the next."""
    farthest_m: float
    same_floor: bool
    programmed_dbm: float | None = None
    """The programmed signal at 1 m that `power_dbm` stands for; None if it holds for any."""
    on_air: float = 1.0
    """The share of the seconds in which a beacon sends, and the phone listens."""

    @property
    def spread_db(self) -> Floats:
        """The standard deviation of one reading about the mean that the model gives."""
        return np.hypot(self.shadowing_db, self.reading_db)


def conditions_of(settings: Settings) -> Conditions:
    """The published range of each figure, unless the settings state it, as a calibration's do."""

    def spread(stated: float | None, published: tuple[float, ...]) -> Floats:
        return np.array(published) if stated is None else stated * _AROUND_KNOWN

    walls = {}
    for name, e in settings.resistance.items():
        like = name if name in WALL_DB else next(c for c, most in _ALIKE_UNDER.items() if e < most)
        mild, middle, harsh = spread(settings.stated(f"loss.{name}"), WALL_DB[like]).tolist()
        walls[name] = mild, middle, harsh
    # A survey is made with the phone in a hand, so its fitted power has the body in it.
    is_surveyed = settings.shadowing is not None
    shadowing_db = MIX @ spread(settings.shadowing, _SHADOWING_DB)
    unrepeated = UNREPEATED * np.maximum(0, shadowing_db**2 - (MIX @ _SHADOWING_DB) ** 2)
    packets = SCAN_MS / (settings.product.interval_ms or SCAN_MS)
    gain_db = _READING_DB[1] * float(np.interp(packets, *_BEST_OF))
    return Conditions(
        walls,
        settings.measured_power_dbm,
        settings.resistance["open"] if has_open_exponent(settings) else settings.exponent,
        settings.threshold_dbm - gain_db,
        MIX @ spread(settings.stated("floor_loss"), _FLOOR_DB),
        MIX @ _BODY_DB - _BODY_DB[1] * is_surveyed,
        np.sqrt(shadowing_db**2 - unrepeated),
        np.sqrt((MIX @ _READING_DB) ** 2 + unrepeated),
        settings.max_range or _FARTHEST_M,
        settings.same_floor,
        None if settings.has_fitted_power else settings.power_dbm,
        min(packets, 1 - settings.missed_scans / 100),
    )


def has_open_exponent(settings: Settings) -> bool:
    """Whether signals fade with the E of ``open``, and not with the multiwall model's exponent."""
    return settings.model == "resistance" and settings.stated("exponent") is None
