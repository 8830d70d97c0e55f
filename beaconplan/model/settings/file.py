"""Read the TOML settings file, and merge settings from several sources."""

import tomllib
from pathlib import Path
from typing import Any

from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_text

SETTINGS_FILE = "settings.toml"
"""The name under which `inspect` writes the settings, and `batch` looks for them."""
PLAN_HEADING = "# The settings in force for"
"""How the settings that we write with a plan begin."""
RUN_KEYS = ("output", "json", "beacons", "scans", "scheduler", "workers", "timeout", "one_building")
"""Keys that steer the command line, not the plan."""
INPUT_KEYS = ("keep", "zones", "candidates")
"""The settings that name a file to read."""
PATH_KEYS = ("output", "beacons", "scans", *INPUT_KEYS)
"""Keys that hold a path. In a settings file, the path is relative to the file's folder."""


def read_toml(path: Path) -> dict[str, Any]:
    """The values in a settings file, under keys spelt as `Settings` spells them."""
    return parse_toml(read_text(path, "settings file"), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The keys of settings that were found in the file ``path``, as `read_toml` gives them."""
    try:
        given = tomllib.loads(text)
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
    """Merge two sets of settings, with ``over`` winning.

    A ``crs`` or ``anchor`` in ``over`` replaces both in ``under``, as each fixes the location.
    """
    if over.keys() & {"crs", "anchor"}:
        under = {key: value for key, value in under.items() if key not in ("crs", "anchor")}
    return under | over


def combined(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """The keys of two settings files. Tables merge, and zones and corrections add up.

    Else the upper file wins.
    """
    both = laid_over(under, over)
    for key in under.keys() & over.keys():
        if key in ("zone", "correction"):
            rules = [v if isinstance(v, list) else [v] for v in (under[key], over[key])]
            both[key] = rules[0] + [rule for rule in rules[1] if rule not in rules[0]]
        elif key != "storey":
            both[key] = _merged(under[key], over[key])
    return both


def _merged(under: Any, over: Any) -> Any:
    """Two tables as one, however each spells the case of a name. Other values do not merge."""
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    lower = {name.casefold(): value for name, value in under.items()}
    upper = {name.casefold() for name in over}
    kept = {name: value for name, value in under.items() if name.casefold() not in upper}
    return kept | {name: _merged(lower.get(name.casefold()), value) for name, value in over.items()}


def as_key(name: str) -> str:
    """Spell a key or a material class in the standard way: lower case, with underscores."""
    return name.strip().lower().replace("-", "_").replace(" ", "_")
