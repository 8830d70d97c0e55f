"""The radio map that follows from the building and the beacons' places alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.model.locating import Cells, RadioMap
from beaconplan.radio.conditions import MIDDLE, Conditions
from beaconplan.radio.paths import Tracer
from beaconplan.radio.points import Places

SPREAD_DB = 6.0
"""How far readings lie from a prediction, once the phone's offset is taken off."""
PHONE_DB = 10.0
"""How far phones differ from a prediction, whose beacons' true power nobody has measured."""
FAINT_DB = 15.0
"""A link ends this far under the threshold, where hardly a scan hears it."""
_WALLS_DB = 30.0
"""Beyond about this loss, each further wall takes less: the signal finds a way around."""
_NEIGHBOURS, _LEAST_REACH_M = 64, 40.0
"""A beacon's links end where so many others are nearer, which bounds the map of an open hall."""


class Hearing(NamedTuple):
    """The chance that one scan hears a beacon, as it rises with the mean signal."""

    half_dbm: float
    """Where the chance is half of the most."""
    most: float = 0.7
    """Measured scans miss a third or more even of their nearest beacons."""
    width_db: float = 5.0

    def chance(self, dbm: Floats | Singles) -> Floats:
        """The chance at each of these mean signals."""
        return self.most * expit((dbm - self.half_dbm) / self.width_db)


class Links(NamedTuple):
    """Beacons and places that may hear them, ordered as in `RadioMap`."""

    start: Longs
    place: Ints
    terms: Singles
    """For each link: 10 log10 of its metres, the floors, and the dB of its walls."""
    gain_db: Singles | float
    """How much stronger than the settings say each link's beacon is programmed."""


def predicted_map(tracer: Tracer, beacons: Places, cells: Cells) -> RadioMap:
    """The map of the middle scenario's mean signals."""
    return predicted_maps(tracer, beacons, cells)(1.0)


def predicted_maps(tracer: Tracer, beacons: Places, cells: Cells) -> Callable[[float], RadioMap]:
    """Trace once, and return a function that makes that map with a factor on the walls' losses."""
    threshold_dbm = tracer.conditions.threshold_dbm
    links = trace_links(tracer, beacons, Places(cells.level, cells.xyz), threshold_dbm - FAINT_DB)
    at_1m_dbm, factors = planned_law(tracer.conditions)

    def with_walls(factor: float) -> RadioMap:
        dbm = (
            at_1m_dbm + links.gain_db - links.terms @ (factors * (1, 1, factor)).astype(np.float32)
        )
        return map_of_signals(cells, links.start, links.place, dbm, threshold_dbm)

    return with_walls


def map_of_signals(
    cells: Cells, start: Longs, cell: Ints, dbm: Floats | Singles, threshold_dbm: float
) -> RadioMap:
    """The map of these mean signals, which are ordered as in `RadioMap`. Faint ones are dropped."""
    faint_dbm = threshold_dbm - FAINT_DB
    kept = np.flatnonzero(dbm > faint_dbm)
    dbm = dbm[kept].astype(np.float32)
    chance = Hearing(threshold_dbm).chance(dbm).astype(np.float32)
    start = np.searchsorted(kept, start)
    return RadioMap(cells, start, cell[kept], dbm, chance, faint_dbm, SPREAD_DB, PHONE_DB)


def planned_law(conditions: Conditions) -> tuple[float, Floats]:
    """The signal at 1 m, and the dB that each of `Links.terms` takes off it."""
    factors = np.array([conditions.exponent, conditions.floor_db[MIDDLE], 1.0])
    return float(conditions.power_dbm - conditions.body_db[MIDDLE]), factors


def trace_links(tracer: Tracer, beacons: Places, places: Places, weakest_dbm: float) -> Links:
    """The links that are above ``weakest_dbm`` in the mildest scenario."""
    paths = tracer.within(_reach_m(beacons)).trace(beacons, places, weakest_dbm)
    terms = paths.table[:, [0, 1, 3]]
    terms[:, 2] = _WALLS_DB * np.log1p(np.maximum(terms[:, 2], 0) / _WALLS_DB)
    return Links(paths.start, paths.point, terms, 0.0 if paths.gain_db is None else paths.gain_db)


def _reach_m(beacons: Places) -> float:
    if len(beacons.level) <= _NEIGHBOURS:
        return np.inf
    apart_m = KDTree(beacons.xyz).query(beacons.xyz, [_NEIGHBOURS + 1])[0]
    return max(_LEAST_REACH_M, float(np.median(apart_m)))
