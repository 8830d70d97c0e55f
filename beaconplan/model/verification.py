"""What a walk test found: of the coverage, of the positions, and of each beacon."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.survey import Calibration

DARK_SHARE = 0.5
"""A point is dark if fewer of its scans than this heard enough beacons."""
MOST_LOST = 0.4
"""Losing more of the packets of near beacons than this is warned of."""


class BeaconStatus(StrEnum):
    """What a walk test can find of a beacon. docs/verify.md says what each means."""

    OK = "ok"
    NEVER_HEARD = "never_heard"
    SWAPPED = "swapped"
    ELSEWHERE = "elsewhere"
    WEAK = "weak"
    UNLISTED = "unlisted"
    UNTESTED = "untested"


class Finding(NamedTuple):
    """What a walk test says of one beacon."""

    id: str
    status: str
    """The value of a `BeaconStatus`, as a plain string."""
    points: int
    """The places at which it was heard."""
    other: str = ""
    """The beacon that it seems swapped with."""
    level: int | None = None
    x: float | None = None
    y: float | None = None
    """Where it seems to hang, if that is not where the list has it."""
    offset_db: float | None = None
    """How much stronger it reads than the other beacons."""
    room: str = ""
    """The room at that place."""
    stranger: bool = False
    """Whether an unlisted transmitter is plainly somebody else's, and so no fault of the site."""


class MeasuredPoint(NamedTuple):
    """A place where the surveyor stood, or a few seconds of a continuous walk."""

    point: str
    level: int
    room: str
    x: float
    y: float
    scans: int
    heard_share: float
    """The share of its scans that heard enough beacons."""
    error_m: float | None
    """The median error of its positions; None if it only served as the survey."""
    is_dropout: bool
    """Whether the phone suddenly heard nothing at all there, as if it had stopped scanning."""

    @property
    def is_dark(self) -> bool:
        """Whether most of its scans heard too few beacons."""
        return self.heard_share < DARK_SHARE


class LogFacts(NamedTuple):
    """What one log holds, and how it was read."""

    name: str
    format: str
    readings: int
    listed_readings: int
    """Those of the readings that are of a listed beacon."""
    transmitters: int
    marks: int
    gait: str
    """``standing``, ``standing between two marks`` or ``walking``; empty if it has no marks."""


@dataclass(frozen=True, eq=False)
class Verification:
    """A walk test set against the plan."""

    points: int
    scans: int
    method: str
    """How positions were estimated: ``surveyed``, ``leave-one-out`` or ``model``."""
    measured: dict[str, float]
    """``heard_share``, ``cep_m``, ``p90_m``, ``ce95_m`` and ``right_floor_share``."""
    simulated: dict[str, float]
    """The same measures, simulated at the same points."""
    phones: dict[str, tuple[float, float]]
    """For each phone, the dB by which it reads above the plan's model, and its heard share."""
    findings: tuple[Finding, ...]
    misfits: tuple[Notice, ...] = ()
    """Warnings that the scans' places do not fit the list, so that nothing was really tested."""
    measured_points: tuple[MeasuredPoint, ...] = field(default=(), repr=False)
    lost_share: float | None = None
    """The share of the packets of near beacons that did not arrive; None if too few were due."""
    interval_s: float | None = None
    """The time between the packets of a beacon, if the logs show it."""
    logs: tuple[LogFacts, ...] = field(default=(), repr=False)
    calibration: Calibration | None = field(default=None, repr=False)
    """The signal model that fits the walk; None if the walk is too small for one."""

    @property
    def faults(self) -> list[Finding]:
        """All findings but ``ok`` and ``untested``."""
        faultless = BeaconStatus.OK, BeaconStatus.UNTESTED
        return [each for each in self.findings if each.status not in faultless]

    @property
    def own_faults(self) -> list[Finding]:
        """The findings that call for a visit to a beacon, or a correction of the list."""
        return [each for each in self.faults if not each.stranger]

    @property
    def strangers(self) -> list[Finding]:
        """The transmitters that are somebody else's."""
        return [each for each in self.findings if each.stranger]

    def hears_enough(self, settings: Settings) -> bool:
        """Whether as many scans heard enough beacons as ``reliability`` asks."""
        return 100 * self.measured["heard_share"] >= settings.reliability

    def is_accurate(self, settings: Settings) -> bool:
        """Whether nine positions in ten were within ``accuracy``, if that is set."""
        return settings.accuracy is None or self.measured["p90_m"] <= settings.accuracy

    def passes(self, settings: Settings) -> bool:
        """The verdict: no beacon is at fault, and the aims are met."""
        is_sound = not (self.own_faults or self.misfits)
        return is_sound and self.hears_enough(settings) and self.is_accurate(settings)
