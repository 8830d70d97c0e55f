"""The TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_text

SETTINGS_FILE = "settings.toml"
"""The name under which `inspect` writes the settings, and `batch` looks for them."""
RUN_KEYS = ("output", "json", "beacons", "scheduler", "workers", "timeout")
"""Keys that steer the command line, not the plan."""
PATH_KEYS = ("output", "beacons", "keep", "zones")
"""In the file, these are relative to its folder."""


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a settings file, spelt as `Settings` spells them."""
    try:
        given = tomllib.loads(read_text(path, "settings file"))
    except tomllib.TOMLDecodeError as error:
        is_escape = any(word in str(error) for word in ("hex value", "Unescaped", "Escaped"))
        hint = "; write a path with / or in single quotes" * is_escape
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    values: dict[str, Any] = {}
    for key, value in given.items():
        if as_key(key) in values:
            raise InputError(f"{path}: {as_key(key)} is set twice: remove one")
        values[as_key(key)] = value
    for key in PATH_KEYS:
        if key in values:
            if not isinstance(values[key], str):
                raise InputError(f"{path}: {key} must be a path, in quotes")
            values[key] = str(path.parent / values[key])
    return values


def laid_over(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """Keys from two sources. A location in the upper one replaces either kind in the lower."""
    if over.keys() & {"crs", "anchor"}:
        under = {key: value for key, value in under.items() if key not in ("crs", "anchor")}
    return under | over


def as_key(name: str) -> str:
    """The one spelling of a key or a class: lower case, with underscores."""
    return name.strip().lower().replace("-", "_").replace(" ", "_")
