"""What the user has done, kept on disk so that nothing is lost and everything can be undone."""

import json
import operator
import os
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from beaconplan.export.folder import publish_one
from beaconplan.runtime.errors import InputError, OutputError

HISTORY = "history.jsonl"
MOST_KEPT = 500
"""How many edits can still be undone after the editor is started again."""
_HEADING: dict[str, Any] = {"beaconplan editor": 1}


class Hung(NamedTuple):
    """A beacon as the editor keeps it, apart from any one reading of the building."""

    id: str
    level: int
    level_name: str
    x: float
    y: float
    height: float
    mounting: str
    uuid: str
    major: int | None
    minor: int | None
    mac: str = ""
    global_id: str = ""
    existing: bool = False
    pinned: bool = False
    reason: str = ""
    power_dbm: float | None = None
    register: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Edits:
    """All that the user has given and changed, at one moment."""

    inputs: tuple[str, ...] = ()
    """The building's files. Those that were dropped are named from the editor's folder."""
    settings: dict[str, Any] = field(default_factory=lambda: {"purpose": "navigation"})
    beacons: tuple[Hung, ...] = ()
    label: str = ""
    """What the last edit was, for the Undo button."""


class History:
    """A list of `Edits` and a place in it. Each change is a line of a file before it counts."""

    def __init__(self, folder: Path) -> None:
        self._path, self.states, self._at = folder / HISTORY, [Edits()], 0
        if self._path.exists():
            self._replay(self._path.read_bytes().splitlines())
        first = max(0, self._at - MOST_KEPT)
        self.states, self._at = self.states[first:], self._at - first
        start = {"start": _difference(Edits(settings={}), self.states[0])}
        steps = ({"edit": _difference(*pair)} for pair in pairwise(self.states))
        entries = [_HEADING, start, *steps, {"at": self._at}]
        publish_one(self._path, b"".join(map(_line, entries)), [])

    @property
    def now(self) -> Edits:
        """The state in force."""
        return self.states[self._at]

    def beside(self, step: int) -> Edits | None:
        """The state that undoing (-1) or redoing (1) leads to; None if there is none."""
        return self.states[self._at + step] if 0 <= self._at + step < len(self.states) else None

    def add(self, edits: Edits) -> None:
        """Make a new state the one in force. What was undone can then not be redone."""
        self._append({"edit": _difference(self.now, edits)})
        self.states[self._at + 1 :] = [edits]
        self._at += 1

    def move(self, step: int) -> None:
        """Undo or redo."""
        self._append({"at": self._at + step})
        self._at += step

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            with self._path.open("ab", buffering=0) as file:
                size, line = file.tell(), _line(entry)
                if file.write(line) != len(line):
                    file.truncate(size)
                    raise OSError(0, "the disk is full")
                os.fsync(file.fileno())
        except OSError as error:
            raise OutputError(f"cannot save the edit in {self._path}: {error.strerror}") from None

    def _replay(self, lines: list[bytes]) -> None:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                if number == 1 and entry != _HEADING:
                    raise InputError(f"{self._path} is of a later version: upgrade beaconplan")
                if "start" in entry:
                    self.states = [_applied(Edits(), entry["start"])]
                if "edit" in entry:
                    self.states[self._at + 1 :] = [_applied(self.now, entry["edit"])]
                self._at = range(len(self.states))[entry.get("at", -1)]
            except InputError:
                raise
            except (ValueError, TypeError, LookupError):
                # The last line is cut short if the power failed, and that edit never counted.
                if number < len(lines):
                    raise InputError(
                        f"{self._path} is damaged at line {number}: remove that line and those "
                        "after it, or pass another -o"
                    ) from None


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry, separators=(",", ":")).encode() + b"\n"


def _difference(before: Edits, after: Edits) -> dict[str, Any]:
    """What has changed. Of the beacons, only the stretch of the list that differs is given."""
    step = {key: value for key, value in vars(after).items() if value != getattr(before, key)}
    if "beacons" in step:
        old, new = before.beacons, after.beacons
        first = _alike_at_start(old, new)
        last = _alike_at_start(old[first:][::-1], new[first:][::-1])
        step["beacons"] = [first, len(old) - last, new[first : len(new) - last]]
    return step


def _alike_at_start(old: tuple[Hung, ...], new: tuple[Hung, ...]) -> int:
    return sum(takewhile(bool, map(operator.eq, old, new)))


def _applied(before: Edits, step: dict[str, Any]) -> Edits:
    if "beacons" in step:
        first, end, rows = step["beacons"]
        read = (Hung(*row) for row in rows)
        new = (h._replace(register=tuple((key, text) for key, text in h.register)) for h in read)
        step = step | {"beacons": (*before.beacons[:first], *new, *before.beacons[end:])}
    edits = replace(before, **step)
    return replace(edits, inputs=tuple(edits.inputs))
