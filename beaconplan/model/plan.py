"""A finished plan: the beacons, and the check of them on all pixels."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.building import Building, Source, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats, Shape

WORST_HDOP = 99.0
"""It stands for no fix at all."""


@dataclass(frozen=True)
class Beacon:
    """One beacon. ``x``, ``y`` and ``z`` are metres in the model's world frame."""

    id: str
    level: int
    room: str
    x: float
    y: float
    z: float
    height: float
    """Above the room's finished floor."""
    container_id: str = ""
    """The space or storey of the source that holds it."""
    mounting: str = "ceiling"
    """``ceiling``, ``pendant`` or ``wall``."""
    existing: bool = False
    """Whether it was given, and not planned."""
    uuid: str = ""
    major: int | None = None
    minor: int | None = None


@dataclass(frozen=True, eq=False)
class Gap:
    """A piece of floor that hears too few beacons, or whose HDOP is too high."""

    shape: Shape
    level: int
    room: str
    heard: int
    wanted: int


class ShortRoom(NamedTuple):
    """A room that falls short."""

    level: int
    room: str
    area_m2: float
    what: str
    """What is wrong there, in words."""
    remedy: str


class RoomNeed(NamedTuple):
    """What a room costs."""

    level: int
    room: str
    area_m2: float
    beacons: int
    """Those that hang in it."""
    alone: int
    """It would need at least so many new ones if no other room had to be covered."""
    material: str
    """The most resistant class that has a fair share of its walls."""


class Quality(NamedTuple):
    """How well the required pixels of a building or a level can be located."""

    required_m2: float
    hdop_median: float
    hdop_p95: float
    in_hull_share: float


@dataclass(frozen=True, eq=False)
class SignalMap:
    """The check of one level of one grid, pixel by pixel."""

    level: int
    to_local: Floats
    """The 2 by 3 matrix that takes (column, row, 1) to the local frame."""
    free: NDArray[np.bool_]
    """Where a person can stand. The other arrays mean nothing elsewhere."""
    demand: NDArray[np.int16]
    heard: NDArray[np.int16]
    third_dbm: NDArray[np.float32]
    """Minus infinity where fewer than three are heard."""
    hdop: NDArray[np.float32]
    in_hull: NDArray[np.bool_]
    reach: dict[str, NDArray[np.int32]]
    """For each beacon of the level, the ranges of flat pixel indices that hear it."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What `beaconplan.plan` found, or what `beaconplan.check` made of a layout."""

    building: Building = field(repr=False)
    settings: Settings = field(repr=False)
    beacons: tuple[Beacon, ...]
    uncovered: tuple[Gap, ...]
    warnings: tuple[Notice, ...]
    """Those of the building, then those of the plan."""
    seconds: dict[str, float]
    lower_bound: int
    """No plan on the sites that `bound_sites` names covers as well with fewer beacons."""
    bound_sites: str
    solver: str | None
    """None for a layout that was only checked."""
    sound: bool
    """Whether all beacons keep the spacing and stand in free space."""
    quality: Quality
    level_quality: tuple[Quality, ...] = field(repr=False)
    maps: tuple[SignalMap, ...] = field(repr=False)
    short_rooms: tuple[ShortRoom, ...] = field(repr=False)
    room_needs: tuple[RoomNeed, ...] = field(repr=False)
    curve: tuple[tuple[int, float], ...] = field(repr=False)
    """Counts of beacons in rising order, each with the share of the floor that it covers."""
    zones: tuple[Zone, ...] = field(repr=False)
    inputs: tuple[Source, ...] = field(repr=False)
    """The building's files, and those of zones and beacons."""
    history: tuple[tuple[float, int], ...] = field(repr=False)
    """Seconds into the search, and the beacons of the best plan at that time."""

    @property
    def optimal(self) -> bool:
        """Whether the count meets the lower bound. That says nothing if floor was given up."""
        gave_up = not self.covered and (self.settings.is_partial or not self.solver)
        return len(self.beacons) == self.lower_bound and self.sound and not gave_up

    @property
    def covered(self) -> bool:
        """Whether every required pixel hears enough beacons."""
        return not self.uncovered

    @property
    def uncovered_m2(self) -> float:
        """The area that falls short."""
        return float(sum(gap.shape.area for gap in self.uncovered))

    @property
    def covered_share(self) -> float:
        """The share of the required area that does not fall short."""
        return max(0.0, 1 - self.uncovered_m2 / (self.quality.required_m2 or 1))

    @property
    def holds(self) -> bool:
        """Whether the promise holds: the coverage that was asked for, by a sound layout."""
        asked = self.settings.coverage
        return self.sound and (
            self.covered or (asked < 100 and 100 * self.covered_share >= asked - 1e-7)
        )
