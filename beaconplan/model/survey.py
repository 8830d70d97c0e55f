"""A radio survey, and the signal model that was fitted to it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.building import Source
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats


@dataclass(frozen=True, eq=False)
class Survey:
    """Signal strengths measured on site. Each array has an entry for each link."""

    transmitter: Any
    """The name of each link's transmitter."""
    start: Floats
    """The x, y and z of each link's transmitter."""
    end: Floats
    rssi_dbm: Floats
    crossed: dict[str, Floats]
    """How many walls and floors each link crosses.

    The keys are the classes of wall, or ``walls`` for any class; and ``floors``.
    """


@dataclass(frozen=True)
class Fit:
    """One signal model fitted to a survey by least squares, and its errors."""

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


@dataclass(frozen=True, eq=False)
class Walk:
    """The scans of a walk test. Arrays have an entry, or a row, for each scan."""

    level: NDArray[np.int32]
    xyz: Floats
    phone: NDArray[np.str_]
    is_training: NDArray[np.bool_]
    """Whether the file marks it as part of the fingerprint survey."""
    rssi_dbm: Floats
    """With a column for each beacon of the list; NaN where it was not heard."""
    strangers: dict[str, int]
    """The transmitters that are not in the list, each with the number of places that heard it."""
    warnings: tuple[Notice, ...]
    source: Source
