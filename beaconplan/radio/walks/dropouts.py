"""Find where a phone heard nothing at all for a while, right beside where it heard plenty.

It may have stopped scanning, or the place may be shielded. The logs cannot tell which.
"""

import numpy as np

from beaconplan.model.coverage import Flags
from beaconplan.model.walk import Walk

_SHORTEST_SCANS, _PLENTY = 8, 3


def dropouts(walk: Walk) -> Flags:
    """For each scan, whether it is in a long run of empty ones that begins or ends abruptly."""
    beacons = np.diff(walk.fingerprints().scans.start)
    edges = np.flatnonzero(np.diff(beacons == 0, prepend=False, append=False)).reshape(-1, 2)
    beside, is_out = np.pad(beacons, 1), np.zeros(len(beacons), bool)
    for first, end in edges.tolist():
        is_abrupt = max(beside[first], beside[end + 1]) >= _PLENTY
        is_out[first:end] = end - first >= _SHORTEST_SCANS and is_abrupt
    return is_out
