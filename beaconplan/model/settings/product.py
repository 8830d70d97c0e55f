"""The ``[product]`` table: the beacon that is bought, as its data sheet describes it."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from beaconplan.model.settings.tables import Table
from beaconplan.model.settings.values import Number

_WEAKEST_TX_DBM = -50
LONGEST_INTERVAL_MS = 10_240.0
SCAN_MS = 1000.0
"""The length of a scan. With no interval given, it is taken to catch one packet of each beacon."""


class Product(Table):
    """The model of beacon that is to be installed, and how it is programmed."""

    name: str = ""
    manufacturer: str = ""
    tx_power_dbm: Annotated[Number, Field(le=20)] | None = None
    """The power that it sends with, which is some 65 dB above its signal at 1 m."""
    interval_ms: Annotated[Number, Field(ge=20, le=LONGEST_INTERVAL_MS)] | None = None
    """The time between two advertisements, within the limits of the Bluetooth standard."""
    battery_mah: Annotated[Number, Field(ge=10, le=100_000)] | None = None

    @property
    def is_given(self) -> bool:
        """Whether anything is known of the product."""
        return self != Product()

    @field_validator("name", "manufacturer", mode="before")
    @classmethod
    def _model_number(cls, given: Any) -> Any:
        return str(given) if type(given) is int else given

    @field_validator("tx_power_dbm")
    @classmethod
    def _no_signal_at_1m(cls, given: float | None) -> float | None:
        if given is not None and given < _WEAKEST_TX_DBM:
            raise ValueError(
                f"no beacon sends as weakly as {given:g} dBm. If that is its signal at 1 m, give "
                "it as power_dbm, above all tables"
            )
        return given
