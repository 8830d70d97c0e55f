"""`Settings`, their checks, and the TOML file that holds them."""

from beaconplan.model.settings.file import as_key, read_toml
from beaconplan.model.settings.model import Settings

__all__ = ["Settings", "as_key", "read_toml"]
