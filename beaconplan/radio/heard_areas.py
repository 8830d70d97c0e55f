"""How much floor hears a typical beacon, as its signal stands higher above the threshold."""

import numpy as np
from scipy.special import ndtr

from beaconplan.radio.conditions import MIDDLE
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places, Points

_SPANS_DB = (0, 10, 16, 22, 28, 34, 42)
"""The differences between the signal at 1 m and the threshold that are tried."""
_PROBES = 40
_ABOVE_PHONE = np.array([0, 0, 1.4])
"""A probe is a beacon this far above one of the points, in metres."""
_LEAST_M2 = 0.01


def heard_areas(
    tracer: Tracer, lattice: Points, floor_m2: float, threshold_dbm: float
) -> tuple[tuple[float, float], ...]:
    """Pairs of such a span in dB and the area in m², on the middle site.

    The spans count from the settings' ``threshold_dbm``, and the interval adds its gain to each.
    """
    conditions, points = tracer.conditions, lattice.places
    chosen = points.only(np.linspace(0, len(points.level) - 1, _PROBES).astype(int))
    own_span_db = conditions.power_dbm - threshold_dbm
    lowest_dbm = conditions.threshold_dbm + own_span_db - max(_SPANS_DB)
    paths = tracer.trace(Places(chosen.level, chosen.xyz + _ABOVE_PHONE), points, lowest_dbm)
    counts = paths.table[:, 1] == 0 if conditions.same_floor else slice(None)
    spare_db = paths.mean_dbm(conditions)[counts, MIDDLE] - conditions.threshold_dbm - own_span_db
    each_m2, spread_db = floor_m2 / len(points.level) / _PROBES, conditions.spread_db[MIDDLE]
    heard = (float(ndtr((spare_db + span_db) / spread_db).sum()) for span_db in _SPANS_DB)
    return tuple(zip(_SPANS_DB, (max(_LEAST_M2, each_m2 * n) for n in heard), strict=True))
