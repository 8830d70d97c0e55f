"""A radio survey, and the signal model that was fitted to it."""

from dataclasses import dataclass, field
from typing import Any

from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats


@dataclass(frozen=True, eq=False)
class Survey:
    """Measured links. Each array has an entry for each."""

    transmitter: Any
    """Names."""
    start: Floats
    """x, y and z of the transmitter."""
    end: Floats
    rssi_dbm: Floats
    crossed: dict[str, Floats]
    """How many are in the way, by class of wall or as ``walls`` of any class; and as ``floors``."""


@dataclass(frozen=True)
class Fit:
    """One model, fitted by least squares."""

    model: str
    power_dbm: float
    exponent: float
    terms: dict[str, float]
    """Under `multiwall` the loss in dB of each thing crossed; under `resistance` its E."""
    rmse_db: float
    held_out_rmse_db: float | None
    """With each transmitter predicted by a fit to the others. None if there is only one."""
    margin_db: float
    """5% of the links so predicted measured this much lower, or more."""
    false_share: float
    """Of the links so predicted as heard, those that measured below the threshold."""
    false_share_with_margin: float


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `beaconplan.calibrate` found."""

    name: str
    links: int
    transmitters: int
    fits: tuple[Fit, ...]
    values: dict[str, Any]
    """The settings that were fitted, as in the TOML file."""
    settings: Settings = field(repr=False)
    """Those given, with the fitted ones laid over them."""
    warnings: tuple[Notice, ...] = ()
