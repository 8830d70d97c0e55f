"""Read the TOML settings file."""

import tomllib
from pathlib import Path
from typing import Any

from beaconplan.model.setting_table import INPUT_KEYS, PATH_KEYS, SETTINGS
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.text_file import read_text

SETTINGS_FILE = "settings.toml"
"""The name under which `inspect` writes the settings, and `batch` looks for them."""
PLAN_HEADING = "# The settings in force for"
"""How the settings that we write with a plan begin."""


def read_toml(path: Path) -> dict[str, Any]:
    """The values in a settings file, under keys spelt as `Settings` spells them."""
    return parse_toml(read_text(path, "settings file"), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The keys of settings that were found in the file ``path``, as `read_toml` gives them."""
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        is_escape = any(word in str(error) for word in ("hex value", "Unescaped", "Escaped"))
        hint = "; write a path with / or in single quotes" if is_escape else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    values: dict[str, Any] = {}
    for key, value in given.items():
        if as_key(key) in values:
            raise InputError(f"{path}: {as_key(key)} is set twice: remove one")
        values[as_key(key)] = value
    for key in PATH_KEYS:
        given = values.get(key, "")
        if SETTINGS[key].repeats and isinstance(given, list) and {*map(type, given)} == {str}:
            values[key] = [str(path.parent / name) for name in given]
        elif not isinstance(given, str):
            raise InputError(f"{path}: {key} must be a path, in quotes")
        elif key in values:
            values[key] = str(path.parent / given)
    return values


def with_absolute_paths(values: dict[str, Any]) -> dict[str, Any]:
    """The values, with the files that they name given so that they open from any folder."""
    return values | {key: str(Path(values[key]).resolve()) for key in INPUT_KEYS if values.get(key)}


def as_key(name: str) -> str:
    """Spell a key or a material class in the standard way: lower case, with underscores."""
    return name.strip().lower().replace("-", "_").replace(" ", "_")
