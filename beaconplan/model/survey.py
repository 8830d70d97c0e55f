"""The signal model that was fitted to a survey."""

from dataclasses import dataclass, field
from typing import Any

from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings


@dataclass(frozen=True)
class Fit:
    """One signal model fitted to a survey and its errors."""

    model: str
    power_dbm: float
    exponent: float
    terms: dict[str, float]
    """By class, the loss in dB of each crossing under `multiwall`, or E under `resistance`."""
    rmse_db: float
    held_out_rmse_db: float | None
    """The error when each transmitter is predicted by a fit to the others; None with only one."""
    margin_db: float
    """The fade margin: 5% of the links measured at least this far below their prediction.

    Predictions are the held-out ones, if there are several transmitters.
    """
    false_share: float
    """Of the links predicted as heard (as for `margin_db`), the share measured as too weak."""
    false_share_with_margin: float


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of `beaconplan.calibrate`: the fitted models, and the settings that follow."""

    name: str
    links: int
    transmitters: int
    fits: tuple[Fit, ...]
    values: dict[str, Any]
    """The settings that were fitted, as in the TOML file."""
    settings: Settings = field(repr=False)
    """The settings that were given, with the fitted values overriding them."""
    warnings: tuple[Notice, ...] = ()
    unheard_links: int = 0
    """The links that count in the fit for having gone unheard. `links` has the others."""
