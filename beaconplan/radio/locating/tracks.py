"""Pool scans: those of one place, or those just before and after each scan of a walk."""

import numpy as np
from scipy.sparse import csr_array

from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.locating import Estimates, Scans
from beaconplan.radio.locating.locator import Locator

WINDOW_S = 2.5
"""The standard deviation of the window in time. A walker moves about one error's length in it."""
WALKING_M_PER_S = 1.5
MOST_NEIGHBOURS = 20
"""The most scans that are pooled on each side of a scan."""
_MEDIAN_PER_RADIUS = 0.55
"""Half of all errors are within this share of the radius. So are most steps of a real walk."""


def pooled(scans: Scans, group: Longs) -> Scans:
    """One scan for each group of single scans. Groups are numbered from 0."""
    every = np.arange(len(group))
    return _blended(scans, group, every, np.ones(len(group)), int(group.max(initial=-1)) + 1)


def follow(locator: Locator, scans: Scans, track: Longs, time_s: Floats) -> Estimates:
    """Locate each scan together with those just before and after it on its track.

    A scan whose time is NaN stands alone. So do scans too far apart for one walker to have taken.
    Tracks are numbered from 0.
    """
    alone = locator.locate(scans)
    time_s = np.where(alone.cell >= 0, time_s, np.nan)

    def excess_m(one: Longs, other: Longs, doubt: float) -> Floats:
        """How much farther apart scans are than a walker and this share of their radii explain."""
        walked_m = WALKING_M_PER_S * (time_s[other] - time_s[one])
        doubt_m = doubt * np.hypot(alone.radius_m[one], alone.radius_m[other])
        return np.linalg.norm(alone.xy[one] - alone.xy[other], axis=1) - walked_m - doubt_m

    one, other = _neighbours(track, time_s, 1)
    votes = np.sign(excess_m(one, other, _MEDIAN_PER_RADIUS))
    is_walk = np.bincount(track[one], votes, int(track.max(initial=0)) + 1) < 0
    if not is_walk.any():
        return alone
    one, other = _neighbours(track, time_s, MOST_NEIGHBOURS)
    kept = is_walk[track[one]] & (excess_m(one, other, 1.0) <= 0)
    one, other, every = one[kept], other[kept], np.arange(len(track))
    weight = np.exp(-0.5 * ((time_s[other] - time_s[one]) / WINDOW_S) ** 2)
    weights = np.r_[weight, weight, np.ones(len(every))]
    into, source = np.r_[one, other, every], np.r_[other, one, every]
    return locator.locate(_blended(scans, into, source, weights, len(every)))


def _neighbours(track: Longs, time_s: Floats, most: int) -> tuple[Longs, Longs]:
    """The pairs of scans of one track within the window and at most so many scans apart."""
    order = np.lexsort((time_s, track))
    steps = range(1, most + 1)
    one = np.concatenate([order[:-step] for step in steps])
    other = np.concatenate([order[step:] for step in steps])
    is_near = (track[one] == track[other]) & (time_s[other] - time_s[one] <= 2 * WINDOW_S)
    return one[is_near], other[is_near]


def _blended(scans: Scans, into: Longs, source: Longs, weights: Floats, count: int) -> Scans:
    """Make ``count`` scans, by adding each ``source`` scan ``into`` one of them with a weight."""
    shape = len(scans.pooled), int(scans.beacon.max(initial=0)) + 1
    blend = csr_array((weights, (into, source)), shape=(count, shape[0]))
    # One product gives both sums: of the weights as its real part, and of the dBm as the other.
    sums = blend @ csr_array((1 + 1j * scans.dbm.astype(float), scans.beacon, scans.start), shape)
    total = np.bincount(into, weights, count)
    return Scans(
        sums.indptr.astype(np.int64),
        sums.indices.astype(np.int32),
        (sums.data.imag / sums.data.real).astype(np.float32),
        (sums.data.real / np.repeat(total, np.diff(sums.indptr))).astype(np.float32),
        total.astype(np.float32),
    )
