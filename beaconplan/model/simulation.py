"""How a layout of beacons would fare on simulated sites."""

import math
from dataclasses import dataclass
from typing import NamedTuple

FRAGILE_SHARE = 0.9
"""A plan is fragile if less of the floor than this would hear enough beacons."""
RIGHT_ROOM_SHARE = 0.95
"""The share of positions for which ``--purpose rooms`` is to name the right room."""


class Figures(NamedTuple):
    """The measures of a layout. Shares are of the required floor, from 0 to 1."""

    heard_share: float
    heard_share_one_failed: float
    """The share that still hears enough when one of the beacons that it hears fails."""
    error_median_m: float
    error_p90_m: float
    """The expected errors of a position from one second of scanning."""
    right_room_share: float | None
    """None where the floor is not divided into rooms."""
    right_floor_share: float
    error_p90_up_to_m: float
    """What `error_p90_m` may be on site. ``--accuracy`` is held against this."""
    error_median_5s_m: float
    error_p90_5s_m: float
    error_p90_5s_up_to_m: float
    right_room_5s_share: float | None
    """These four are the same from five seconds. ``--purpose rooms`` is held against the last."""


class Simulated(NamedTuple):
    """The measures over all simulated sites together, and their range from site to site."""

    figures: Figures
    by_site: tuple[Figures, ...]
    """From the mildest site to the harshest."""

    def range_of(self, key: str) -> tuple[float, float]:
        """The lowest and the highest that one of the figures is on any site. It must be known."""
        values = [getattr(figures, key) for figures in self.by_site]
        return min(v for v in values if v is not None), max(v for v in values if v is not None)


class RoomFigures(NamedTuple):
    """How one room, or the stair in it, would fare."""

    level: int
    room: str
    area_m2: float
    heard_share: float
    error_median_m: float


@dataclass(frozen=True, eq=False)
class Simulation:
    """How a layout would fare, overall and in its parts."""

    overall: Simulated
    levels: tuple[Simulated | None, ...]
    """None for a level with no required floor."""
    rooms: tuple[RoomFigures, ...]
    """Those that hear worst come first."""
    wall_db: dict[str, tuple[float, float]]
    """What a wall of each class takes on the mild site, and on the harsh one."""
    heard_areas: tuple[tuple[float, float], ...] = ()
    """For navigation: a beacon's dB above the threshold at 1 m, and the m² that hear it."""


class Alternative(NamedTuple):
    """What a plan with another number of beacons would give."""

    beacons: int
    simulated: Simulated


class Reliability(NamedTuple):
    """The least shares of the floor that must hear enough beacons, all following from the first."""

    overall: float
    """On the mean of the sites, and on the middle one."""
    harsh: float
    level: float
    room: float

    @classmethod
    def of(cls, percent: float) -> "Reliability":
        """The shares for ``--reliability``. At 97% the others are 91%, 94% and 79%."""
        dark = 1 - percent / 100
        return cls(*(max(0.0, 1 - times * dark) for times in (1, 3, 2, 7)))


def percent(share: float) -> str:
    """A simulated share for a reader: rounded down, with a decimal only near 100%."""
    tenths = int(share * 1000 + 1e-6)
    return f"{tenths / 10:g}%" if share >= 0.9 else f"{tenths // 10}%"


def exact_percent(share: float) -> str:
    """A covered share, rounded down: a floor with a hole in it is never called 100% covered."""
    for decimals in (1, 2, 3):
        shown = math.floor(share * 10 ** (2 + decimals) + 1e-9) / 10**decimals
        if shown < 100 - 10**-decimals or share >= 1:
            break
    return f"{shown if share >= 1 else min(shown, 99.999):g}%"
