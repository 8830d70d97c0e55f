"""Warnings: what a planner should check before trusting a result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from beaconplan.model.warning_table import WARNINGS, Rank
from beaconplan.runtime.errors import InputError

GUESSES = tuple(code for code, kind in WARNINGS.items() if kind.is_guess)
MINOR = tuple(code for code, kind in WARNINGS.items() if kind.rank == Rank.MINOR)


@dataclass(frozen=True)
class Notice:
    """One warning. ``code`` is stable, and a key of `WARNINGS`."""

    code: str
    finding: str
    """What was found, in words that suit the command line and the editor alike."""
    source_ids: tuple[str, ...] = ()
    places: tuple[tuple[str, Any], ...] = field(default=(), repr=False, compare=False)
    """Where it is about, if that is known: the name of a level, and an area in the local frame."""
    advice: str = field(default="", kw_only=True)
    """The remedy as the command line words it. The editor words `remedy` in its own way."""
    mended_by: tuple[str, ...] | None = field(default=None, kw_only=True)
    """The settings that mend this case, where they are not the usual ones of its code."""

    @property
    def remedy(self) -> tuple[str, ...]:
        """The keys of the settings that may mend it."""
        return WARNINGS[self.code].remedy if self.mended_by is None else self.mended_by

    @property
    def text(self) -> str:
        """The finding, and what to do about it on the command line."""
        if not self.advice:
            return self.finding
        return self.finding + (" " if self.finding[-1] in ".?" else ": ") + self.advice

    def renaming(self, old: str, new: str) -> "Notice":
        """The same warning, with a file called by the name that the user knows."""
        finding, advice = self.finding.replace(old, new), self.advice.replace(old, new)
        return replace(self, finding=finding, advice=advice)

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


def first_few(names: Sequence[str], most: int, between: str = ", ") -> str:
    """Up to ``most`` of some names for a message, with "and more" if that is not all."""
    return between.join(names[:most]) + (" and more" if names[most:] else "")


def by_weight(notices: Iterable[Notice]) -> tuple[list[Notice], str]:
    """Return the warnings to show, the weightiest first, and one line that names the rest."""
    notices = list(notices)
    order = list(WARNINGS)

    def weight(notice: Notice) -> tuple[Rank, int]:
        rank = WARNINGS[notice.code].rank
        return rank, 0 if rank == Rank.USUAL else order.index(notice.code)

    shown = sorted((notice for notice in notices if notice.code not in MINOR), key=weight)
    minor = ", ".join(dict.fromkeys(notice.code for notice in notices if notice.code in MINOR))
    return shown, minor and f"Also in summary.json, and seldom of concern: {minor}."


def refuse_guesses(name: str, notices: Iterable[Notice]) -> None:
    """Raise `InputError` if any of the warnings reports a guess, as ``--strict`` asks."""
    first = {notice.code: notice.text for notice in reversed(list(notices))}
    if guesses := [f"({code}) {first[code]}" for code in GUESSES if code in first]:
        raise InputError(f"--strict: reading {name} took guesses. {' '.join(guesses)}")
