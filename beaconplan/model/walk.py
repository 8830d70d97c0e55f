"""What phones heard at known places: a walk test, or a survey."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.building import Source
from beaconplan.model.coverage import Flags, Floats, Ints, Longs
from beaconplan.model.locating import Fingerprints, Scans
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.verification import LogFacts

_NAMED_AT_MOST = 5


class Packets(NamedTuple):
    """The rows of the logs that name a known beacon. Each array has an entry for each row."""

    scan: Longs
    beacon: Longs
    dbm: Floats
    """NaN where the row says that the beacon was not heard."""
    time_s: Floats
    """NaN unless the log has a time for each single packet."""
    crossed: dict[str, Floats]
    """How many walls and floors lie between phone and beacon, if a table counts them.

    The keys are the classes of wall, or ``walls`` for any class; and ``floors``.
    """

    def only(self, which: Flags | Longs) -> "Packets":
        """Some of the packets."""
        crossed = {name: counts[which] for name, counts in self.crossed.items()}
        return Packets(
            self.scan[which], self.beacon[which], self.dbm[which], self.time_s[which], crossed
        )

    @property
    def heard(self) -> "Packets":
        """Those that have a signal."""
        return self.only(np.isfinite(self.dbm))


class Unlisted(NamedTuple):
    """A transmitter that was heard, and is not in the list."""

    name: str
    points: int
    """At how many points it was heard."""
    is_stranger: bool
    """Whether it is plainly somebody else's, as against one of ours that the list lacks."""


@dataclass(frozen=True, eq=False)
class Walk:
    """Scans at known places. Unless it says otherwise, an array has an entry for each scan."""

    name: str
    beacons: tuple[Beacon, ...]
    """Those of the list, or with no list all that were heard."""
    is_listed: bool
    are_scans_guessed: bool
    """Whether some table told its scans neither by name nor by time."""
    level: Ints
    xyz: Floats
    phone: NDArray[np.str_]
    is_training: Flags
    """Whether the file marks it as part of the fingerprint survey."""
    point: Longs
    """A point is a place where the phone stood, or a few seconds of a continuous walk."""
    point_names: tuple[str, ...]
    """For each point, what the logs call it, or the mark nearest to it; else empty."""
    packets: Packets
    unlisted: tuple[Unlisted, ...]
    logs: tuple[LogFacts, ...]
    warnings: tuple[Notice, ...]
    sources: tuple[Source, ...]

    @property
    def has_marks(self) -> bool:
        """Whether its places come from marks, as on a route that was planned."""
        return any(log.marks for log in self.logs)

    @property
    def phone_number(self) -> Longs:
        """The phones, numbered in the order of their names."""
        return np.unique(self.phone, return_inverse=True)[1]

    def fingerprints(self, which: Flags | None = None) -> Fingerprints:
        """Some or all of the scans, in the form that the locator takes."""
        which = np.ones(len(self.level), bool) if which is None else which
        own = self.packets.only(np.isfinite(self.packets.dbm) & which[self.packets.scan])
        number = np.cumsum(which) - 1
        scans = Scans.single(int(which.sum()), number[own.scan], own.beacon, own.dbm)
        phone = np.unique(self.phone[which], return_inverse=True)[1]
        return Fingerprints(scans, self.level[which], self.xyz[which], phone)

    def only(self, which: Flags) -> "Walk":
        """Some of the scans. Points keep their numbers."""
        packets = self.packets.only(which[self.packets.scan])
        arrays = ("level", "xyz", "phone", "is_training", "point")
        kept: dict[str, Any] = {name: getattr(self, name)[which] for name in arrays}
        scan = (np.cumsum(which) - 1)[packets.scan]
        return replace(self, **kept, packets=packets._replace(scan=scan))

    def without(self, beacons: Flags) -> "Walk":
        """The walk as if some beacons had never been heard."""
        return replace(self, packets=self.packets.only(~beacons[self.packets.beacon]))


def unlisted_warning(walk: Walk) -> list[Notice]:
    """For a survey, a count of the transmitters that were heard and are not in the list."""
    names = ", ".join(repr(each.name) for each in walk.unlisted[:_NAMED_AT_MOST])
    text = (
        f"Transmitters of {Path(walk.name).name} that are not among the beacons were left out: "
        f"{len(walk.unlisted)}, such as {names}."
    )
    return [Notice("rows_left_out", text)] if names else []
