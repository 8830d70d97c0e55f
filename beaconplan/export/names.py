"""The names of result files. They need no heavy import, so a bad target is refused at once."""

import re
from pathlib import Path

from beaconplan.export.folder import SUMMARY

LAYERS = ("beacons.geojson", "walls.geojson", "rooms.geojson", "uncovered.geojson")
SETTINGS = "settings.toml"


def ifc_name(source: Path) -> str:
    """``NAME.beacons.ifc``, also for an input that is named so already."""
    return f"{source.stem.removesuffix('.beacons')}.beacons.ifc"


def plan_names(source: Path) -> list[str]:
    """All that `plan` writes for this input."""
    return [SUMMARY, *LAYERS, ifc_name(source)]


def level_file(index: int, level_name: str, ending: str) -> str:
    """A file for one level. Only letters and digits of its name are safe on every file system."""
    return "-".join(["level", str(index), *re.findall(r"\w+", level_name[:40])]) + ending
