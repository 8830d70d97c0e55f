"""Warnings: what a planner should check before trusting a result."""

from collections.abc import Iterable
from dataclasses import dataclass

from beaconplan.runtime.errors import InputError

GUESSES = (
    "no_location", "location_default", "crs_unknown", "outside_crs_area", "origin_far",
    "control_points_disagree", "material_guessed", "floor_guessed", "floor_outside_spaces",
    "outline_uncertain", "storey_moved", "storey_added", "levels_unaligned", "unit_guessed",
)  # fmt: skip
"""The codes of the warnings that report a guess, which ``--strict`` refuses."""


@dataclass(frozen=True)
class Notice:
    """One warning. ``code`` is stable and listed in docs/warnings.md."""

    code: str
    text: str
    source_ids: tuple[str, ...] = ()

    @property
    def message(self) -> str:
        """The warning's text, followed by the GlobalId of every element that it is about."""
        return self.abridged(len(self.source_ids))

    def abridged(self, most: int) -> str:
        """The warning's text, followed by the GlobalIds of at most ``most`` of its elements."""
        if not self.source_ids:
            return self.text
        rest = len(self.source_ids) - most
        tail = f" and {rest} more" if rest > 0 else ""
        return f"{self.text} GlobalIds: {', '.join(map(str, self.source_ids[:most]))}{tail}"


def refuse_guesses(name: str, notices: Iterable[Notice]) -> None:
    """Raise `InputError` if any of the warnings reports a guess, as ``--strict`` asks."""
    first = {notice.code: notice.text for notice in reversed(list(notices))}
    if guesses := [f"({code}) {first[code]}" for code in GUESSES if code in first]:
        raise InputError(f"--strict: reading {name} took guesses. {' '.join(guesses)}")
