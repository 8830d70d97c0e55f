"""Keep the count of beacons that each pixel hears, while a few beacons come and go."""

import threading
from collections.abc import Sequence

import numpy as np

from beaconplan.grid.checking.reception import Reception
from beaconplan.grid.mounting.beacons import BeaconPixel, pixels_of_beacons
from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.links import Links
from beaconplan.model.building import Building
from beaconplan.model.coverage import Counts, Spans
from beaconplan.model.plan import Beacon


class RunningCount:
    """Counts the beacons heard on one grid, and traces only those that the last layout lacked."""

    def __init__(self, grid: Grid, building: Building) -> None:
        self._grid, self._building, self._lock = grid, building, threading.RLock()
        self._links = Links(grid.link_model)
        self._pixels: dict[Beacon, BeaconPixel | None] = {}
        self._spans: dict[Beacon, Spans] = {}
        self._heard: Counts = np.zeros(grid.free.size, np.int16)

    def on_floor(self, beacons: Sequence[Beacon]) -> dict[Beacon, BeaconPixel]:
        """Map the beacons that stand on this grid's floor to their pixels."""
        with self._lock:
            if new := [beacon for beacon in beacons if beacon not in self._pixels]:
                placed = pixels_of_beacons(self._grid, self._building, new)
                self._pixels |= dict.fromkeys(new) | placed
            return {beacon: at for beacon in beacons if (at := self._pixels[beacon])}

    def heard(self, beacons: Sequence[Beacon]) -> Counts:
        """Count the beacons that each pixel hears, in the shape of the grid."""
        with self._lock:
            placed = self.on_floor(beacons)
            for gone in self._spans.keys() - placed.keys():
                for first, end in self._spans.pop(gone).tolist():
                    self._heard[first:end] -= 1
            new = [beacon for beacon in placed if beacon not in self._spans]
            traced = Reception(self._grid, self._links, [placed[beacon] for beacon in new])
            self._spans |= dict(zip(new, traced.spans, strict=True))
            self._heard += traced.heard
            return self._heard.reshape(self._grid.free.shape).copy()

    def short(self, beacons: Sequence[Beacon], max_hdop: float | None) -> int:
        """Count the required pixels that hear too few beacons, or exceed ``max_hdop``."""
        if not max_hdop:
            return int((self.heard(beacons) < self._grid.demand).sum())
        pixels = list(self.on_floor(beacons).values())
        return int(Reception(self._grid, self._links, pixels).short(max_hdop).sum())
