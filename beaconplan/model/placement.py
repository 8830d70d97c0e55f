"""How a layout stands to the placement rules."""

from enum import StrEnum
from typing import NamedTuple

from beaconplan.model.transitions import Transition, TransitionKind


class Breach(StrEnum):
    """What is wrong with the place of a beacon, the gravest first."""

    OVER_FLIGHT = "over_flight"
    NEAR_VOID = "near_void"
    CEILING_UNKNOWN = "ceiling_unknown"
    NEAR_METAL = "near_metal"
    NEAR_WALL = "near_wall"
    AVOIDED_ROOM = "avoided_room"


class Served(NamedTuple):
    """A stair, lift lobby or entrance that must have a beacon."""

    level: int
    transition: Transition
    beacon: str | None
    """The id of the nearest beacon that serves it; None if none does."""


class Placement(NamedTuple):
    """What the rules ask of a layout, and where it departs from them."""

    transitions: tuple[Served, ...]
    breaches: dict[Breach, tuple[str, ...]]
    """For each rule that is broken, the ids of the beacons that break it."""

    @property
    def tally(self) -> str:
        """How many of each kind have a beacon, as "3 of 4 stairs"; empty if none was found."""
        counts = []
        for kind, many in zip(TransitionKind, ("stairs", "lift lobbies", "entrances"), strict=True):
            if own := [each.beacon for each in self.transitions if each.transition.kind is kind]:
                counts.append(f"{sum(map(bool, own))} of {len(own)} {many}")
        return ", ".join(counts)
