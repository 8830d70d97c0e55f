"""The ways in which a list may name or number the floors of a building."""

import re
from typing import NamedTuple

from beaconplan.ingest.common.words import same_name
from beaconplan.model.building import Building

_BELOW = r"\b(b|ug|ls|basement|cellar|\w*keller\w*|kelder|untergeschoss|sous sol|s[oó]tano)\b|地下"
_WORDS = {
    r"g|gf|eg|rdc|ground|erdgeschoss|begane grond|rez de chauss[ée]e|planta baja|piano terra": 0,
    r"first": 1,
    r"second": 2,
    r"third": 3,
    r"fourth": 4,
    r"fifth": 5,
}


class Reading(NamedTuple):
    """One way to turn a list's floor numbers into floors."""

    title: str
    floors: dict[float, int]


def number_in(name: str) -> float | None:
    """The floor number that a name states: 2 for "Level 02" and "2F", -1 for "B1" and "Keller"."""
    name = same_name(name).replace("−", "-")
    numbers = {float(n) for n in re.findall(r"(?<![^\W_])-\d+|\d+", name)}
    words = re.sub(r"[\W\d_]+", " ", name)
    if re.search(_BELOW, words) and len(numbers) <= 1:
        return -abs(numbers.pop()) if numbers else -1.0
    numbers = numbers or {n for word, n in _WORDS.items() if re.search(rf"\b({word})\b", words)}
    return numbers.pop() if len(numbers) == 1 else None


class FloorNames:
    """A building's storeys as *floors*: a level's index, or below 0 if not planned."""

    def __init__(self, building: Building) -> None:
        self._building = building
        storeys = {**dict(enumerate(building.levels))}
        skipped = {-1 - i: storey for i, storey in enumerate(building.skipped)}
        self.names = {i: x.name for i, x in storeys.items()} | {
            i: x.name for i, x in skipped.items()
        }
        self.unplanned_m = {
            i: x.elevation_m for i, x in skipped.items() if x.reason == "not in --levels"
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
        found, number = self.named(name), number_in(name)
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
        numbers = [number_in(self.names[floor]) for floor in self._real]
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
