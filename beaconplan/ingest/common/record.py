"""A feature's properties or a spreadsheet's row: values by name, with messages that say where."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from beaconplan.runtime.errors import InputError


@dataclass(frozen=True, eq=False)
class Record:
    """Names are in lower case, and empty values are left out."""

    values: dict[str, Any]
    where: str
    own_id: str = field(default="", kw_only=True)
    """The id that its file gives a feature, apart from the properties."""

    def text(self, key: str) -> str:
        """A value as text; empty if it is not there."""
        value = self.values.get(key, "")
        return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()

    def number(self, key: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        """A value as a number within limits; None if it is not there."""
        if key not in self.values:
            return None
        value = as_number(self.text(key))
        if not (math.isfinite(value) and low <= value <= high):
            limits = f" from {low:g} to {high:g}" if math.isfinite(low) else ""
            raise InputError(f"{self.where}: {key} is {self.text(key)!r}, not a number{limits}")
        return value

    def needed(self, key: str, low: float = -math.inf, high: float = math.inf) -> float:
        """A number that must be there."""
        value = self.number(key, low, high)
        if value is None:
            raise InputError(f"{self.where}: {key} is empty")
        return value

    def whole(self, key: str, low: int, high: int) -> int | None:
        """A value as a whole number within limits; None if it is not there."""
        value = self.number(key, low, high)
        if value is not None and not value.is_integer():
            raise InputError(f"{self.where}: {key} is {self.text(key)!r}, not a whole number")
        return None if value is None else int(value)


def as_number(text: str) -> float:
    """With a decimal point or comma, and thousands marked by the other or by spaces; else NaN."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", text.replace("−", "-").replace("–", "-"))
    if re.fullmatch(r"[-+]?\d{1,3}(([.,])\d{3})(\2\d{3})*(?!\2)[.,]\d+", text):
        text = text.replace(re.findall("[.,]", text)[0], "")
    try:
        return math.nan if "_" in text else float(text.replace(",", "."))
    except ValueError:
        return math.nan
