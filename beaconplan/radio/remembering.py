"""A tracer that traces each place only once, for layouts that differ by a beacon or two."""

import threading

import numpy as np

from beaconplan.radio.paths import Paths, Tracer
from beaconplan.radio.points import Places

_SPARE = 200
"""How many places beyond those of the last layout are remembered, for undoing."""


class RememberingTracer(Tracer):
    """Gives the paths that a `Tracer` gives, for the sets of points that stay the same."""

    def __init__(self, tracer: Tracer) -> None:
        self.__dict__.update(tracer.__dict__)
        self._lock = threading.Lock()
        self._known: dict[int, tuple[Places, dict[tuple[float, ...], Paths]]] = {}

    def trace(self, beacons: Places, points: Places, weakest_dbm: float | None = None) -> Paths:
        """The links of all the beacons, of which only the new ones are traced."""
        keys = [tuple(row) for row in np.column_stack([beacons.level, beacons.xyz]).tolist()]
        if weakest_dbm is not None or not keys:
            return super().trace(beacons, points, weakest_dbm)
        with self._lock:
            known = self._known.setdefault(id(points), (points, {}))[1]
            if new := [index for index, key in enumerate(keys) if key not in known]:
                start, point, table = super().trace(beacons.only(np.array(new)), points)
                for index, first, end in zip(new, start, start[1:], strict=False):
                    known[keys[index]] = Paths(start[:0], point[first:end], table[first:end])
            own = [known[key] for key in keys]
            for key in list(known.keys() - set(keys))[_SPARE:]:
                del known[key]
        start = np.cumsum([0, *(len(each.point) for each in own)])
        return Paths(
            start, np.concatenate([x.point for x in own]), np.concatenate([x.table for x in own])
        )
