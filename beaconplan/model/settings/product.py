"""The ``[product]`` table: the beacon that is bought, as its data sheet describes it."""

from typing import Annotated

from pydantic import Field

from beaconplan.model.settings.tables import Table
from beaconplan.model.settings.values import Number


class Product(Table):
    """The model of beacon that is to be installed, and how it is programmed."""

    name: str = ""
    manufacturer: str = ""
    tx_power_dbm: Annotated[Number, Field(ge=-50, le=20)] | None = None
    interval_ms: Annotated[Number, Field(ge=20, le=10_240)] | None = None
    battery_mah: Annotated[Number, Field(gt=0, le=100_000)] | None = None
