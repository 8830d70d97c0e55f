"""The ``[issued]`` table: every iBeacon identity that a plan, or one before it, has given out."""

import re
import uuid
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

HIGHEST_NUMBER = 65535
"""The highest iBeacon major or minor."""
RETIRED = "retired"
"""Stands for the place of an identity that no beacon has any more."""
_LENGTH = r"(-?\d{1,10}(?:\.\d+)?)"
_PLACE = re.compile(rf"(.+) at {_LENGTH}, {_LENGTH}, {_LENGTH} m high, on (.*)", re.DOTALL)


class Identity(NamedTuple):
    """The three values by which a phone knows a beacon. As text, ``UUID/MAJOR/MINOR``."""

    uuid: str
    major: int
    minor: int

    def __str__(self) -> str:
        return f"{self.uuid}/{self.major}/{self.minor}"


class Holder(NamedTuple):
    """The beacon that has an identity, and where it was planned."""

    id: str
    x: float
    y: float
    height: float
    level_name: str

    def __str__(self) -> str:
        place = f"{self.x:.2f}, {self.y:.2f}, {self.height:.2f} m high"
        return f"{self.id} at {place}, on {self.level_name}"


Issues = dict[Identity, Holder | None]
"""Each identity that was given out, with its beacon; None if it is retired."""


def from_table(table: dict[str, str]) -> Issues:
    """The entries of the table. Raises `ValueError` on one that is not in our words."""
    return {_identity(key): _holder(key, text) for key, text in table.items()}


def as_table(issues: Issues) -> dict[str, str]:
    """The entries as the settings hold them, in the order of their numbers."""
    return {str(identity): str(issues[identity] or RETIRED) for identity in sorted(issues)}


def _identity(key: str) -> Identity:
    try:
        name, major, minor = key.split("/")
        identity = Identity(str(uuid.UUID(name.strip())), int(major), int(minor))
    except ValueError:
        raise ValueError(f"{key!r} is not UUID/MAJOR/MINOR") from None
    if not all(0 <= number <= HIGHEST_NUMBER for number in identity[1:]):
        raise ValueError(f"{key!r} has a major or minor that is not from 0 to {HIGHEST_NUMBER}")
    return identity


def _holder(key: str, text: str) -> Holder | None:
    if text.strip().lower() == RETIRED:
        return None
    if not (place := _PLACE.fullmatch(text)):
        raise ValueError(f'{key!r} is {text!r}: restore the place that we wrote, or put "retired"')
    return Holder(place[1], float(place[2]), float(place[3]), float(place[4]), place[5])


Issued = Annotated[dict[str, str], AfterValidator(lambda table: as_table(from_table(table)))]
