"""Every setting, its default and its limits; and the TOML file that holds them."""

from beaconplan.model.settings.file import as_key, read_toml
from beaconplan.model.settings.model import RESISTANCE, Settings

__all__ = ["RESISTANCE", "Settings", "as_key", "read_toml"]
