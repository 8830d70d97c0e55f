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
_CLOSE = 0.7
"""A track is a walk if most of its pairs of scans lie within this share of a walker's reach."""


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
    one, other = _neighbours(track, np.where(alone.cell >= 0, time_s, np.nan))
    apart_s = np.abs(time_s[one] - time_s[other])
    apart_m = np.linalg.norm(alone.xy[one] - alone.xy[other], axis=1)
    reach_m = WALKING_M_PER_S * apart_s + np.hypot(alone.radius_m[one], alone.radius_m[other])
    close_less_far = np.bincount(track[one], np.sign(_CLOSE * reach_m - apart_m))
    is_walk = (apart_m <= reach_m) & (close_less_far[track[one]] > 0)
    if not is_walk.any():
        return alone
    one, other, every = one[is_walk], other[is_walk], np.arange(len(track))
    weight = np.exp(-0.5 * (apart_s[is_walk] / WINDOW_S) ** 2)
    weights = np.r_[weight, weight, np.ones(len(every))]
    into, source = np.r_[one, other, every], np.r_[other, one, every]
    return locator.locate(_blended(scans, into, source, weights, len(every)))


def _neighbours(track: Longs, time_s: Floats) -> tuple[Longs, Longs]:
    """The pairs of scans of one track that are within the window, each pair once."""
    order = np.lexsort((time_s, track))
    steps = range(1, MOST_NEIGHBOURS + 1)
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
