"""The ways in which a list may name or number the floors of a building."""

from typing import NamedTuple

from beaconplan.ingest.common.floor_numbers import floor_number
from beaconplan.ingest.common.words import same_name
from beaconplan.model.building import NOT_ASKED_FOR, Building


class Reading(NamedTuple):
    """One way to turn a list's floor numbers into floors."""

    title: str
    floors: dict[float, int]


class FloorNames:
    """A building's storeys as *floors*: a level's index, or below 0 if not planned."""

    def __init__(self, building: Building) -> None:
        self._building = building
        storeys = dict(enumerate(building.levels))
        skipped = {-1 - i: storey for i, storey in enumerate(building.skipped)}
        self.names = {i: x.name for own in (storeys, skipped) for i, x in own.items()}
        self.unplanned_m = {
            i: x.elevation_m for i, x in skipped.items() if x.reason == NOT_ASKED_FOR
        }
        """The elevation of each real floor that ``--levels`` leaves out."""
        self._by_id = {own: i for i, level in storeys.items() for own in level.level_ids}
        self._elevation_m = {i: x.elevation_m for i, x in storeys.items()} | self.unplanned_m
        self._real = sorted(self._elevation_m, key=self._elevation_m.__getitem__)

    def named(self, name: str) -> int | None:
        """The one floor that has this name, in any case."""
        found = [floor for floor, own in self.names.items() if same_name(own) == same_name(name)]
        return found[0] if name and len(found) == 1 else None

    def meant_by(self, name: str) -> int | None:
        """The floor of this name or map's id; else the one whose name states the same number."""
        if name in self._by_id and self.named(name) is None:
            return self._by_id[name]
        found, number = self.named(name), floor_number(name, is_floor=True)
        return self.by_name().floors.get(number) if found is None and number is not None else found

    def by_index(self) -> Reading:
        """The levels counted from 0, as our own files count them."""
        return Reading("an index from 0", {i: i for i in range(len(self._building.levels))})

    def by_layer(self) -> Reading:
        """The values of ``level`` in the layers that the building was read from, if it was."""
        levels = enumerate(self._building.levels)
        return Reading(
            "the layers' own level", {x.number: i for i, x in levels if x.number is not None}
        )

    def by_name(self) -> Reading:
        """The numbers that the storeys' names state, where only one states each."""
        numbers = [floor_number(self.names[floor], is_floor=True) for floor in self._real]
        pairs = zip(numbers, self._real, strict=True)
        own = {n: floor for n, floor in pairs if n is not None and numbers.count(n) == 1}
        return Reading("the number in a storey's name", own)

    def from_ground(self, first: int) -> Reading:
        """The floors counted from the one nearest to a height of 0, which is 0 or 1."""
        ground = self._real.index(min(self._real, key=lambda floor: abs(self._elevation_m[floor])))
        floors = {float(i - ground + first * (i >= ground)): f for i, f in enumerate(self._real)}
        return Reading(f"counted from {first} at the ground", floors)

    def listed(self) -> str:
        """The levels with their indices, for a message."""
        return ", ".join(f"{i} {level.name!r}" for i, level in enumerate(self._building.levels))
