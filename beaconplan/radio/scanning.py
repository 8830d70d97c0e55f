"""Simulated scans: what a phone hears in one second and in five, as measured sites show it.

Each random value is a hash of the seed, the beacon's place and the phone's point. So a beacon's
readings do not depend on the other beacons, and `check` repeats the figures of `plan`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.model.locating import Scans
from beaconplan.radio.paths import Paths
from beaconplan.radio.points import Places
from beaconplan.runtime.kernels import in_place, inlined


class Scatter(NamedTuple):
    """How real scans differ from a surveyed radio map. `benchmarks/accuracy.py` fits the figures.

    They are the same for all sites: fitting them to a short walk on each site predicted no better.
    """

    unmapped_db: float = 3.0
    """Signal that no survey holds: it changes within a step, and with how the phone is held."""
    reading_db: float = 3.0
    """What changes from one second to the next."""
    phone_db: float = 3.0
    """What a phone adds to all its readings."""
    lost: float = 0.15
    """The share of the seconds in which no packet of a beacon in range arrives."""
    body_db: float = 2.0
    """Beacons ahead read this much louder, and those behind as much fainter."""

    def with_silence(self, on_air: float) -> "Scatter":
        """The same for beacons that send in only this share of the seconds."""
        return self._replace(lost=self.lost + (1 - self.lost) * (1 - on_air))

    @property
    def spread_db(self) -> float:
        """The standard deviation of a phone's reading about the map, once its offset is off."""
        return math.hypot(self.unmapped_db, self.reading_db, self.body_db / math.sqrt(2))


_NORMALS = ndtri((np.arange(4096) + 0.5) / 4096)
"""Evenly spaced quantiles of the normal distribution, of which 12 bits of a hash pick one."""


class Listener:
    """Makes scans at some points, from their links to the beacons."""

    def __init__(
        self, paths: Paths, beacons: Places, points: Places, threshold_dbm: float, scatter: Scatter
    ) -> None:
        self._threshold_dbm, self._scatter = threshold_dbm, scatter
        self._order = np.argsort(paths.point, kind="stable")
        beacon = np.repeat(np.arange(len(beacons.level), dtype=np.int32), np.diff(paths.start))
        start = np.searchsorted(paths.point[self._order], np.arange(len(points.level) + 1))
        beacon = beacon[self._order]
        toward = (beacons.xyz[beacon] - points.xyz[paths.point[self._order]]).astype(np.float32)
        toward /= np.linalg.norm(toward, axis=1, keepdims=True) + np.float32(1e-6)
        self._links = start, beacon, beacon_keys(beacons), toward

    def scans(self, mean_dbm: Singles, at: Longs, seconds: int, seed: int) -> Scans:
        """One scan of so many seconds at each of the points ``at``, given each link's mean."""
        most, start = len(self._order), np.zeros(len(at) + 1, np.int64)
        beacon, (dbm, share) = np.empty(most, np.int32), np.empty((2, most), np.float32)
        scans = Scans(start, beacon, dbm, share, np.full(len(at), seconds, np.float32))
        mean_dbm = mean_dbm[self._order]
        _scan(self._links, mean_dbm, self._threshold_dbm, at, self._scatter, seed, _NORMALS, scans)
        heard = slice(start[-1])
        return scans._replace(beacon=beacon[heard], dbm=dbm[heard], share=share[heard])


def beacon_keys(beacons: Places) -> Longs:
    """Number each beacon by its level and its place to the decimetre, to seed its readings."""
    # The odd shift keeps the round coordinates of plans away from where the number changes.
    x, y = np.floor(beacons.xyz[:, :2] * 10 + 0.317).astype(np.int64).T
    return (x * 1_000_003 + y) * 1009 + beacons.level


@inlined
def _hash(a: int, b: int) -> int:
    """A hash of two numbers, after SplitMix64. Products wrap around."""
    h = (a + b * -7046029254386353131) * -4658895280553007687
    h = (h ^ (h >> 29 & 0x7FFFFFFFF)) * -7723592293110705685
    return h ^ (h >> 32 & 0xFFFFFFFF)


@in_place
def _scan(
    links: tuple[Longs, Ints, Longs, Singles],
    mean_dbm: Singles,
    threshold_dbm: float,
    at: Longs,
    scatter: Scatter,
    seed: int,
    normals: Floats,
    scans: Scans,
) -> None:
    start, beacon, keys, toward = links
    readings, lost = 0, math.floor(4096 * scatter.lost)
    for scan in range(len(at)):
        phone, seconds = _hash(seed, at[scan]), int(scans.pooled[scan])
        heading = (phone >> 12 & 4095) * (2 * math.pi / 4096)
        ahead_x, ahead_y = math.cos(heading), math.sin(heading)
        for link in range(start[at[scan]], start[at[scan] + 1]):
            stream = _hash(phone, keys[beacon[link]])
            here_dbm = mean_dbm[link] + scatter.phone_db * normals[phone & 4095]
            here_dbm += scatter.unmapped_db * normals[stream & 4095]
            here_dbm += scatter.body_db * (ahead_x * toward[link, 0] + ahead_y * toward[link, 1])
            heard, sum_dbm = 0, 0.0
            for second in range(seconds):
                draw = _hash(stream, second)
                dbm = here_dbm + scatter.reading_db * normals[draw & 4095]
                if dbm >= threshold_dbm and draw >> 12 & 4095 >= lost:
                    heard, sum_dbm = heard + 1, sum_dbm + dbm
            if heard:
                scans.beacon[readings], scans.dbm[readings] = beacon[link], sum_dbm / heard
                scans.share[readings] = heard / seconds
                readings += 1
        scans.start[scan + 1] = readings
