"""The TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from beaconplan.errors import InputError
from beaconplan.text_file import read_text


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a settings file, spelt as `Settings` spells them."""
    try:
        given = tomllib.loads(read_text(path, "settings file"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    values: dict[str, Any] = {}
    for key, value in given.items():
        if as_key(key) in values:
            raise InputError(f"{path}: {as_key(key)} is set twice: remove one")
        values[as_key(key)] = value
    return values


def as_key(name: str) -> str:
    """The one spelling of a key or a class: lower case, with underscores."""
    return name.strip().lower().replace("-", "_").replace(" ", "_")
