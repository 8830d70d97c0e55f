"""Keep the identities of a batch's buildings apart, and the same from run to run."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from beaconplan.model.identities import uuid_for
from beaconplan.model.settings import Settings
from beaconplan.model.settings.issued import HIGHEST_NUMBER

BLOCK = 100
"""The majors that a building gets, unless there are too many buildings for that."""


class Block(NamedTuple):
    """The majors that a building has been given."""

    first_major: int
    majors: int
    uuid: str | None = None
    """A UUID in place of the one that it would share with another building by accident."""


class MajorRegister:
    """Gives each building of a batch a block of iBeacon majors.

    No block is given again, even if its building has gone.
    """

    def __init__(self, stored: object, settings: Settings, buildings: int) -> None:
        self._start = 1 if settings.first_major is None else settings.first_major
        # Half of all majors stay free, for buildings that are added later.
        self._size = max(1, min(BLOCK, (HIGHEST_NUMBER - self._start) // (2 * buildings)))
        # Buildings with a UUID of their own all begin at the start.
        self._reserved = [] if settings.uuid else [Block(self._start, self._size)]
        self.blocks: dict[str, Block] = {}
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            if isinstance(stored, dict) and stored["start"] == self._start:
                self.blocks = {
                    name: Block(int(each["first_major"]), int(each["majors"]), each["uuid"])
                    for name, each in stored["buildings"].items()
                }

    def stored(self) -> dict[str, Any]:
        """The register as the batch's summary holds it."""
        blocks = {name: block._asdict() for name, block in self.blocks.items()}
        return {"start": self._start, "buildings": blocks}

    def reserve(self, first_major: int) -> None:
        """Keep clear of majors that a building's own settings claim."""
        self._reserved.append(Block(first_major, self._size))

    def give(self, name: str, floors: int = 1, identity: str | None = None) -> bool:
        """Give a building the first free block, in place of any it has; False if none is left.

        With an ``identity`` that it shares with another, it gets a UUID of its own too.
        """
        first, size = self._start, max(floors, self._size)
        for taken in sorted([*self.blocks.values(), *self._reserved], key=lambda b: b.first_major):
            if taken.first_major < first + size:
                first = max(first, taken.first_major + taken.majors)
        if first + floors - 1 > HIGHEST_NUMBER:
            return False
        self.blocks[name] = Block(first, size, identity and uuid_for(f"{identity} {name}"))
        return True


def clashes(summaries: Iterable[tuple[str, Mapping[str, Any]]]) -> dict[str, str]:
    """Map each building that repeats an earlier one's identities or GlobalIds to that one."""
    holders: dict[object, str] = {}
    repeats = {}
    for name, summary in summaries:
        keys = [summary["identity"]]
        keys += [(x["uuid"], x["major"], n) for x in summary["identities"] for n in x["minors"]]
        if other := next((holders[key] for key in keys if key in holders), None):
            repeats[name] = other
        else:
            holders |= dict.fromkeys(keys, name)
    return repeats
