"""A finished plan: the beacons, and the check of them on all pixels."""

from dataclasses import dataclass, field

from beaconplan.building import Building
from beaconplan.notices import Notice
from beaconplan.settings import Settings
from beaconplan.shapes import Shape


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


@dataclass(frozen=True, eq=False)
class Gap:
    """A piece of floor that hears too few beacons."""

    shape: Shape
    level: int
    room: str
    heard: int


@dataclass(frozen=True, eq=False)
class Plan:
    """What `beaconplan.plan` found."""

    building: Building = field(repr=False)
    settings: Settings = field(repr=False)
    beacons: tuple[Beacon, ...]
    uncovered: tuple[Gap, ...]
    warnings: tuple[Notice, ...]
    """Those of the building, then those of the plan."""
    seconds: dict[str, float]
    lower_bound: int = 0
    """No plan on the sites that `bound_sites` names covers as well with fewer beacons."""
    bound_sites: str = ""
    history: tuple[tuple[float, int], ...] = field(default=(), repr=False)
    """Seconds into the search, and the beacons of the best plan at that time."""

    @property
    def optimal(self) -> bool:
        """Whether the count meets the lower bound."""
        return len(self.beacons) == self.lower_bound

    @property
    def covered(self) -> bool:
        """Whether every required pixel hears enough beacons."""
        return not self.uncovered

    @property
    def uncovered_m2(self) -> float:
        """The area that hears too few beacons."""
        return float(sum(gap.shape.area for gap in self.uncovered))
