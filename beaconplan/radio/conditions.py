"""The scenarios: five sets of losses and fading, from mild to harsh.

docs/simulation.md has the table, its sources, and what measurements say of it.
"""

from typing import NamedTuple

import numpy as np

from beaconplan.model.settings import Settings
from beaconplan.model.settings.model import LOSS_DB
from beaconplan.model.shapes import Floats

SCENARIOS, MIDDLE, HARSH = 5, 2, 4
MIX = np.array([(1, 0, 0), (0.5, 0.5, 0), (0, 1, 0), (0, 0.5, 0.5), (0, 0, 1)])
"""Each scenario as a blend of the mild, the middle and the harsh value of every figure."""
SHADOW_M = 3.0
"""Shadowing is correlated over about this distance."""
_WALL_DB = {
    "open": (0.0, 0.0, 0.0),
    "glass": (2.0, 2.5, 2.5),
    "drywall": (2.0, 3.4, 3.4),
    "wood": (2.0, 3.4, 5.1),
    "masonry": (4.5, 6.9, 6.9),
    "solid": (4.5, 6.9, 6.9),
    "concrete": (6.0, 6.9, 14.8),
    "metal": (8.0, 12.0, 23.7),
    "coated_glass": (8.0, 12.0, 23.7),
}
_FLOOR_DB, _BODY_DB = (15.0, 18.3, 18.3), (2.0, 3.0, 4.0)
_SHADOWING_DB, _READING_DB = (3.5, 4.0, 4.4), (3.5, 3.8, 4.1)
_AROUND_KNOWN = np.array([0.85, 1.0, 1.15])
"""How far a figure that the user has measured may still be off."""
UNREPEATED = 0.6
"""The share of a measured shadowing's variance, beyond the usual, that no fingerprint survey holds.

It changes within a step, or with the way that the phone is held.
"""
_FARTHEST_M = 150.0


class Conditions(NamedTuple):
    """The figures of all scenarios.

    Arrays have an entry for each scenario, but for the walls'.
    """

    wall_db: dict[str, tuple[float, float, float]]
    """What one wall of each class takes: mild, middle and harsh."""
    power_dbm: float
    exponent: float
    threshold_dbm: float
    floor_db: Floats
    body_db: Floats
    shadowing_db: Floats
    """The standard deviation of what stays the same at one place."""
    reading_db: Floats
    """The standard deviation from one reading to the next."""
    farthest_m: float
    same_floor: bool

    @property
    def spread_db(self) -> Floats:
        """The standard deviation of one reading about the mean that the model gives."""
        return np.hypot(self.shadowing_db, self.reading_db)


def conditions_of(settings: Settings) -> Conditions:
    """The published range of each figure, unless the settings state it, as a calibration's do."""
    usual = Settings()

    def known(value: float, default: float | None, published: tuple[float, ...]) -> Floats:
        return np.array(published) if value == default else value * _AROUND_KNOWN

    walls = {}
    for name, e in settings.resistance.items():
        like = name if name in _WALL_DB else "drywall" if e < 3.5 else "solid" if e < 7 else "metal"
        own = known(settings.loss.get(name, -1), LOSS_DB.get(name, -1), _WALL_DB[like])
        walls[name] = float(own[0]), float(own[1]), float(own[2])
    # A survey is made with the phone in a hand, so its fitted power has the body in it.
    is_surveyed = settings.shadowing is not None
    is_resistance = settings.model == "resistance" and settings.exponent == usual.exponent
    shadowing_db = MIX @ known(settings.shadowing or 0, 0, _SHADOWING_DB)
    unrepeated = UNREPEATED * np.maximum(0, shadowing_db**2 - (MIX @ _SHADOWING_DB) ** 2)
    return Conditions(
        walls,
        settings.power_dbm,
        settings.resistance["open"] if is_resistance else settings.exponent,
        settings.threshold_dbm,
        MIX @ known(settings.floor_loss, usual.floor_loss, _FLOOR_DB),
        MIX @ _BODY_DB - _BODY_DB[1] * is_surveyed,
        np.sqrt(shadowing_db**2 - unrepeated),
        np.sqrt((MIX @ _READING_DB) ** 2 + unrepeated),
        settings.max_range or _FARTHEST_M,
        settings.same_floor,
    )


def grid_settings(settings: Settings) -> Settings:
    """The settings for the grid.

    For navigation it shows the middle scenario's mean, and offers walls.
    """
    if settings.purpose == "minimum":
        return settings
    conditions = conditions_of(settings)
    return settings.model_copy(
        update={
            "model": "multiwall",
            "loss": {name: losses[1] for name, losses in conditions.wall_db.items()},
            "mount": "wall" if settings.mount == "wall" else "both",
            "exponent": conditions.exponent,
            "fade_margin": float(conditions.body_db[MIDDLE]),
        }
    )
