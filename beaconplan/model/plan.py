"""A finished plan: the beacons, and the check of them on all pixels."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.building import Building, Source, Zone
from beaconplan.model.notices import Notice
from beaconplan.model.placement import Placement
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats, Shape
from beaconplan.model.simulation import Alternative, Figures, Simulation
from beaconplan.model.verification import Verification
from beaconplan.model.walk_route import RoutePoint

AnyPlan = TypeVar("AnyPlan", bound="Plan")
WORST_HDOP = 99.0
"""The highest HDOP that is reported. It stands for no position fix at all."""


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
    """The beacon's height above the room's finished floor, in metres."""
    container_id: str = ""
    """The id of the space or storey in the source that holds the beacon."""
    mounting: str = "ceiling"
    """``ceiling``, ``pendant`` or ``wall``."""
    existing: bool = False
    """Whether the user gave the beacon, as against the search placing it."""
    uuid: str = ""
    major: int | None = None
    minor: int | None = None
    mac: str = ""
    """The Bluetooth address of an installed beacon, if its list gave one."""
    global_id: str = ""
    """The GlobalId that it had in the IFC file from which it was read."""
    reason: str = ""
    """Why the beacon is there, in a few words for the installer."""
    power_dbm: float | None = None
    """The signal at 1 m that its list states; None if that of the settings holds."""
    register: tuple[tuple[str, str], ...] = ()
    """The other columns of its list, such as a serial number, as pairs of heading and text."""


class Change(NamedTuple):
    """What the installer is to do about one beacon, when a plan starts from beacons that exist."""

    action: str
    """``keep``, ``move``, ``add`` or ``remove``."""
    beacon: Beacon
    """The beacon as planned; for ``remove``, as it hangs."""
    before: Beacon | None = None
    """For ``move``, the beacon as it hangs."""
    why: str = ""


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
    """What is wrong in the room, in words."""
    remedy: str
    mended_by: tuple[str, ...]
    """The keys of the settings that the remedy names."""


class RoomNeed(NamedTuple):
    """How many beacons a room has and needs, and the wall material that may explain it."""

    level: int
    room: str
    area_m2: float
    beacons: int
    """The number of beacons that hang in the room."""
    alone: int
    """About how many new beacons the room needs if no other had to be covered."""
    material: str
    """The most resistant class among those that line at least a tenth of the room."""


class Quality(NamedTuple):
    """How well the required pixels of a building or a level can be located."""

    required_m2: float
    hdop_median: float
    hdop_p95: float
    in_hull_share: float


@dataclass(frozen=True, eq=False)
class SignalMap:
    """What each pixel hears, on one level of one grid."""

    level: int
    to_local: Floats
    """The 2 by 3 matrix that takes (column, row, 1) to the local frame."""
    free: NDArray[np.bool_]
    """Where a person can stand. The other arrays mean nothing elsewhere."""
    demand: NDArray[np.int16]
    heard: NDArray[np.int16]
    third_dbm: NDArray[np.float32]
    """The third strongest signal at each pixel; minus infinity where fewer than three are heard."""
    hdop: NDArray[np.float32]
    in_hull: NDArray[np.bool_]
    reach: dict[str, NDArray[np.int32]]
    """For each beacon of the level, the ranges of flat pixel indices that hear it."""
    chance: NDArray[np.float32] | None = None
    """The simulated chance to hear enough beacons; NaN where none are required."""
    error_m: NDArray[np.float32] | None = None
    """The simulated mean error of a position, likewise."""


class Verdict(NamedTuple):
    """Whether a layout serves its purpose, in one sentence, and the warnings of what it misses."""

    serves: bool
    headline: str
    warnings: tuple[Notice, ...] = ()


class PurposeOfPlan(Protocol):
    """What results ask of a plan's purpose. `pipeline.purposes` has the purposes themselves."""

    name: ClassVar[str]
    by_simulation: ClassVar[bool]

    def closing_lines(self, plan: "Plan", count: str) -> Iterator[str]: ...


@dataclass(frozen=True, eq=False)
class Plan:
    """Beacons and how well they cover a building."""

    building: Building = field(repr=False)
    settings: Settings = field(repr=False)
    beacons: tuple[Beacon, ...]
    uncovered: tuple[Gap, ...]
    warnings: tuple[Notice, ...]
    """The warnings from reading the inputs, then those about the plan itself."""
    seconds: dict[str, float]
    lower_bound: int | None
    """No plan on the spots of `bound_sites` covers as well with fewer. Only for the minimum."""
    solver: str | None
    """The name of the solver that placed the beacons; None if they were only checked."""
    sound: bool
    """Whether all beacons keep the spacing and stand in free space."""
    quality: Quality
    level_quality: tuple[Quality, ...] = field(repr=False)
    maps: tuple[SignalMap, ...] = field(repr=False)
    room_needs: tuple[RoomNeed, ...] = field(repr=False)
    zones: tuple[Zone, ...] = field(repr=False)
    inputs: tuple[Source, ...] = field(repr=False)
    """Every file that was read: the building's, and those of zones and beacons."""
    history: tuple[tuple[float, int], ...] = field(repr=False)
    """The search's progress, as pairs of seconds elapsed and the best plan's beacon count."""
    purpose: PurposeOfPlan = field(repr=False)
    bound_sites: str | None = None
    """The spots that the lower bound holds for, in words."""
    short_rooms: tuple[ShortRoom, ...] = field(default=(), repr=False)
    curve: tuple[tuple[int, float], ...] = field(default=(), repr=False)
    """Counts of beacons in rising order, each with the share of the floor that it covers."""
    first_major: int = 1
    """The iBeacon major of the lowest floor: that of the settings, else of the kept beacons."""
    simulation: Simulation | None = field(default=None, repr=False)
    """How it would fare on simulated sites; None if no floor is required."""
    alternatives: tuple[Alternative, ...] = field(default=(), repr=False)
    """For navigation, what plans of other counts would give, this one among them."""
    serves_purpose: bool = False
    """Whether the beacons do all that ``--purpose`` asks."""
    headline: str = field(default="", repr=False)
    """The same in one sentence, as the purpose words it."""
    verification: Verification | None = field(default=None, repr=False)
    """What a walk test found, after `beaconplan.verify`."""
    changes: tuple[Change, ...] = field(default=(), repr=False)
    """With ``keep``, what to do about each beacon."""
    route: tuple[RoutePoint, ...] = field(default=(), repr=False)
    """The points of a walk test of these beacons, in walking order."""
    placement: Placement | None = field(default=None, repr=False)
    """How the beacons stand to the placement rules; None where those do not apply."""

    def power_of(self, beacon: Beacon) -> float:
        """The signal at 1 m that a beacon is programmed to: its list's, else the settings'."""
        return self.settings.power_dbm if beacon.power_dbm is None else beacon.power_dbm

    @property
    def simulated(self) -> Figures | None:
        """The figures over all simulated sites, as ``simulated`` in the summary has them."""
        return self.simulation.overall.figures if self.simulation else None

    @property
    def identity(self) -> str:
        """What the GlobalIds of new beacons are made from. Two buildings must not share it."""
        return self.building.identity + f" from major {self.first_major}" * (self.first_major != 1)

    @property
    def optimal(self) -> bool:
        """Whether the plan is sound and meets the lower bound. False if floor was given up."""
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
        """The verdict: a sound layout that serves its purpose, or passes its walk test."""
        if self.verification:
            return self.verification.passes(self.settings)
        return self.sound and self.serves_purpose
