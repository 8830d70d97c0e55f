"""What the placement rules know of a building: its stairs, lifts and entrances, and rooms' uses."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from beaconplan.model.shapes import Shape


class TransitionKind(StrEnum):
    """A way on to a level. An escalator is a stair."""

    STAIR = "stair"
    LIFT = "lift"
    ENTRANCE = "entrance"

    @property
    def noun(self) -> str:
        """What the place is called where its beacon hangs."""
        return "lift lobby" if self is TransitionKind.LIFT else self.value


class Sign(NamedTuple):
    """Something in a source that shows a transition: a flight, a lift, a door, a label or a tag."""

    kind: TransitionKind
    shape: Shape
    """A point, a line or an area. It need not be on the floor."""
    name: str
    found_by: str
    at: tuple[float, float] | None = None
    """Where a flight meets the floor, if that is known."""
    has_steps: bool = False
    """Whether the shape is that of steps in a flat plan."""


@dataclass(frozen=True, eq=False)
class Transition:
    """A stair, a lift lobby or an entrance on one level: where floors change and tracks begin."""

    kind: TransitionKind
    shape: Shape
    """The stair's room or flights, or the floor in front of the lifts or inside the doors."""
    at: tuple[float, float]
    """Where people step on to the level."""
    name: str = ""
    """Its own name, else that of the room that it is in; empty if neither has one."""
    found_by: str = ""
    """What in the source or the settings shows it, in words."""

    @property
    def in_words(self) -> str:
        """The kind and the place, for a message."""
        name = f" {self.name!r}" if self.name else ""
        return f"the {self.kind.noun}{name} at {self.at[0]:.1f}, {self.at[1]:.1f}"


class RoomUse(StrEnum):
    """What a room is for, as far as the placement rules care."""

    OTHER = "room"
    CIRCULATION = "corridor or hall"
    TOILET = "toilet"
    PLANT = "plant room"
    """Also an electrical or a server room."""
    SHOP = "shop"
    LISTED = "room to avoid"
    """One that the user lists under ``avoid``."""

    @property
    def is_avoided(self) -> bool:
        """Whether such a room gets a beacon only where nothing else will do."""
        return self not in (RoomUse.OTHER, RoomUse.CIRCULATION)
