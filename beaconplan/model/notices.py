"""Warnings: what a planner should check before trusting a result."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from beaconplan.runtime.errors import InputError

GUESSES = (
    "no_location", "location_default", "crs_unknown", "outside_crs_area", "origin_far",
    "control_points_disagree", "material_guessed", "floor_guessed", "floor_outside_spaces",
    "outline_uncertain", "storey_moved", "storey_added", "levels_unaligned", "unit_guessed",
    "files_apart", "crs_axes_guessed", "layer_guessed", "levels_guessed", "levels_unclear",
    "entities_unread", "correction_unused", "levels_merged", "voids_guessed",
)  # fmt: skip
"""The codes of the warnings that report a guess, which ``--strict`` refuses."""
_FIRST = (
    "shortfall", "interrupted", "files_apart", "file_unused", "damaged_file", "geometry_failed",
    "stray_elements", "unit_guessed", "size_unlikely", "upper_floors_missing", "few_walls",
    "entities_unread", "levels_unclear", "levels_merged", "level_missing", "correction_unused",
)  # fmt: skip
"""The codes that can mean a hole in the coverage, the gravest first."""
_LAST = (
    "proxies_ignored", "no_location", "location_default", "crs_unknown", "crs_axes_guessed",
    "outside_crs_area", "origin_far",
)  # fmt: skip
"""The codes that seldom move a beacon within the building."""
MINOR = ("obstacle_not_cut", "demolished_ignored", "elements_shared", "encoding_guessed")
"""The codes that leave the plan as it should be. People are shown them in one line."""


@dataclass(frozen=True)
class Notice:
    """One warning. ``code`` is stable and listed in docs/warnings.md."""

    code: str
    text: str
    source_ids: tuple[str, ...] = ()
    places: tuple[tuple[str, Any], ...] = field(default=(), repr=False, compare=False)
    """Where it is about, if that is known: the name of a level, and an area in the local frame."""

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


def by_weight(notices: Iterable[Notice]) -> tuple[list[Notice], str]:
    """Return the warnings to show, the weightiest first, and one line that names the rest."""
    notices = list(notices)
    ranks = {code: i - len(_FIRST) for i, code in enumerate(_FIRST)}
    ranks |= {code: i for i, code in enumerate(_LAST, 1)}
    shown = sorted((n for n in notices if n.code not in MINOR), key=lambda n: ranks.get(n.code, 0))
    minor = ", ".join(dict.fromkeys(notice.code for notice in notices if notice.code in MINOR))
    return shown, minor and f"Also in summary.json, and seldom of concern: {minor}."


def refuse_guesses(name: str, notices: Iterable[Notice]) -> None:
    """Raise `InputError` if any of the warnings reports a guess, as ``--strict`` asks."""
    first = {notice.code: notice.text for notice in reversed(list(notices))}
    if guesses := [f"({code}) {first[code]}" for code in GUESSES if code in first]:
        raise InputError(f"--strict: reading {name} took guesses. {' '.join(guesses)}")
