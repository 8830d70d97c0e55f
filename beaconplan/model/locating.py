"""What the locator works from and what it answers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from beaconplan.model.building import Building, Source
from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings


class Cells(NamedTuple):
    """Places that stand for the walkable floor. Each array has an entry for each cell."""

    level: Ints
    xyz: Floats
    """Where the phone is held."""
    room: Ints
    """The index into the rooms of the cell's level."""
    area_m2: Floats
    clearance_m: Floats
    """Everything within this distance of the cell is floor of the same room."""


class RadioMap(NamedTuple):
    """What a phone hears at each cell.

    A link joins a beacon to a cell that may hear it. The links of beacon ``i`` are from
    ``start[i]`` to ``start[i + 1]``.
    """

    cells: Cells
    start: Longs
    cell: Ints
    dbm: Singles
    """For each link, the mean of the readings that are heard."""
    chance: Singles
    """For each link, the chance that one scan hears it."""
    faint_dbm: float
    """What a beacon is expected to read at a cell that it has no link to."""
    spread_db: float
    """The standard deviation of a reading about ``dbm``."""
    phone_db: float
    """The standard deviation of what a phone adds to all its readings."""


class Scans(NamedTuple):
    """What phones heard. The readings of scan ``i`` are from ``start[i]`` to ``start[i + 1]``.

    A scan has at most one reading of each beacon.
    """

    start: Longs
    beacon: Ints
    dbm: Singles
    share: Singles
    """For each reading, the share of the pooled scans that heard its beacon."""
    pooled: Singles
    """For each scan, how many single scans it stands for."""

    @classmethod
    def single(
        cls, count: int, scan: Longs | Ints, beacon: Longs | Ints, dbm: Floats | Singles
    ) -> Self:
        """Make ``count`` scans from readings in any order. Repeats in a scan are averaged."""
        width = int(beacon.max(initial=0)) + 1
        keys, reading = np.unique(scan.astype(np.int64) * width + beacon, return_inverse=True)
        mean_dbm = np.bincount(reading, dbm, len(keys)) / np.bincount(reading, None, len(keys))
        return cls(
            np.searchsorted(keys, np.arange(count + 1) * width),
            (keys % width).astype(np.int32),
            mean_dbm.astype(np.float32),
            np.ones(len(keys), np.float32),
            np.ones(count, np.float32),
        )

    @property
    def scan(self) -> Longs:
        """The scan of each reading."""
        return np.repeat(np.arange(len(self.pooled)), np.diff(self.start))


class Fingerprints(NamedTuple):
    """The scans of a survey, with a level, a place and the number of a phone for each."""

    scans: Scans
    level: Ints
    xyz: Floats
    phone: Longs


class Estimates(NamedTuple):
    """Where each scan was taken."""

    cell: Ints
    """The cell that gives the level and the room; -1 if no beacon of the map was heard."""
    xy: Floats
    radius_m: Floats
    """The true place is within this distance nine times in ten."""


class ScanName(NamedTuple):
    """What a file calls a scan, in its own words."""

    scan: str
    point: str
    phone: str
    track: str
    time: str


class Position(NamedTuple):
    """A row of positions.csv. The numbers are None for a scan that heard no known beacon."""

    scan: str
    x: float | None = None
    y: float | None = None
    lon: float | None = None
    """None too if the building has no location."""
    lat: float | None = None
    level: int | None = None
    room: str = ""
    radius_m: float | None = None
    """The true place is within this distance nine times in ten."""
    level_name: str = ""
    point: str = ""
    phone: str = ""
    track: str = ""
    time: str = ""


@dataclass(frozen=True, eq=False)
class Located:
    """The result of `beaconplan.locate`."""

    building: Building = field(repr=False)
    settings: Settings = field(repr=False)
    beacons: tuple[Beacon, ...] = field(repr=False)
    """Those of the map. If they are known from a survey alone, they have no place."""
    radio_map: RadioMap = field(repr=False)
    survey_scans: int
    """How many scans the map was improved by."""
    positions: Iterable[Position] = field(repr=False)
    """One for each scan, in the order of the file. `beaconplan.locate` gives a list."""
    warnings: tuple[Notice, ...]
    inputs: tuple[Source, ...]
