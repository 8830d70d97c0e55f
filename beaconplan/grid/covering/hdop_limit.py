"""A limit on HDOP, as a covering problem.

HDOP is high only where all beacons heard lie near one line through the listener. So each pixel gets
a twin for each of a few lines, which must hear one beacon from outside a double cone around it.
Directions count modulo 180°, so these links are symmetric too, and the solver needs no change.
"""

import math
from collections.abc import Sequence

import numpy as np

from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.mounting import spots
from beaconplan.grid.raster.pixels import FEWER_PIXELS, Grid
from beaconplan.grid.tracing.links import LinkModel, Links
from beaconplan.model.coverage import Ints, Spans
from beaconplan.model.settings import Settings
from beaconplan.runtime.kernels import kernel
from beaconplan.runtime.limits import refuse_over

LINES = 8
"""The number of lines, and so of twins. Each cone is wider than it need be by 180° / `LINES`."""


def least_spread_rad(max_hdop: float, fewest_heard: int) -> float:
    """Return the least angle that the lines to the beacons must span to keep HDOP in the limit.

    It holds wherever within that angle the other beacons stand.
    """
    angles = np.radians(np.arange(0.1, 90.05, 0.1))
    if fewest_heard < 3:
        worst = 2 / np.sin(angles) ** 2
    else:
        worst = 3 / (np.sin(angles) ** 2 + 2 * np.sin(angles / 2) ** 2)
    return float(angles[min(np.count_nonzero(worst > max_hdop**2), len(angles) - 1)])


class HdopLinks(Links):
    """Links that also reach each pixel's twins, which follow the real pixels as further levels."""

    def __init__(self, link_model: LinkModel, spread_rad: float) -> None:
        super().__init__(link_model)
        self._real, self._size = self.size, link_model.grade.shape[1:]
        self.size *= 1 + LINES
        # Any arc of the spread lies wholly in one of these cones. The odd turn avoids ties.
        starts = np.arange(LINES) * math.pi / LINES + 1e-4
        self._cones = 1 / np.tan(np.column_stack([starts, starts + spread_rad + math.pi / LINES]))

    def with_twins(self, pixel: int, spans: Spans) -> Spans:
        """Extend ``spans``, the real pixels that a beacon on ``pixel`` reaches, with the twins."""
        twins = (self._outside(i, pixel, spans) + (1 + i) * self._real for i in range(LINES))
        return np.concatenate([spans, *twins])

    def reach(self, pixels: Ints) -> list[Spans]:
        twins, real = np.divmod(pixels, self._real)
        swept = zip(twins.tolist(), real.tolist(), super().reach(real), strict=True)
        return [
            self._outside(twin - 1, pixel, spans) if twin else self.with_twins(pixel, spans)
            for twin, pixel, spans in swept
        ]

    def _outside(self, line: int, pixel: int, spans: Spans) -> Spans:
        return _outside_cone(spans, pixel, self._size, *self._cones[line])


class HdopCoverage(GridCoverage):
    """A grid's covering problem with twin pixels added, which enforce the limit on HDOP.

    The demand of ``grid`` is what the existing beacons leave; ``wanted`` has the full demand.
    ``existing`` has the pixel and reach of each of those beacons.
    """

    def __init__(
        self, grid: Grid, settings: Settings, wanted: Grid, existing: Sequence[tuple[int, Spans]]
    ) -> None:
        assert settings.max_hdop
        size = grid.free.size * (1 + LINES)
        refuse_over(settings, "max_grid_mpx", size, "--max-hdop takes the room of", FEWER_PIXELS)
        super().__init__(grid, settings)
        fewest = int(wanted.demand[wanted.required].min(initial=3))
        spread_rad = least_spread_rad(settings.max_hdop, fewest)
        self.links = links = HdopLinks(grid.link_model, spread_rad)
        twins = np.tile(wanted.required.ravel(), 1 + LINES)
        for pixel, spans in existing:
            for first, end in links.with_twins(pixel, spans).tolist():
                twins[first:end] = False
        self.demand = np.concatenate([self.demand, twins[grid.free.size :]], dtype=np.int16)
        self.allowed = np.pad(self.allowed, (0, size - grid.free.size))
        self.mountable = np.pad(self.mountable, (0, size - grid.free.size))
        self._shape = (self.n_levels * (1 + LINES), *self._shape[1:])
        step = np.int32(self._regions.max() + 1)
        self._regions = np.concatenate([self._regions + step * n for n in range(1 + LINES)])

    def finer_spots(self, short: Ints, stage: int) -> Ints:
        real = np.unique(short % self.grid.free.size)
        return spots.finer_spots(self.grid, Links(self.grid.link_model), real, stage)


@kernel
def _outside_cone(
    spans: Spans, source: int, size: tuple[int, ...], start: float, end: float
) -> Spans:
    """Return the spans' parts outside a double cone at ``source``, given by its sides' x / y."""
    rows, columns = size
    row_ends = (spans[:, 1] // columns - spans[:, 0] // columns).sum()
    outside, n = np.empty((2 * (len(spans) + row_ends), 2), np.int32), 0
    holds_row = start < end
    for i in range(len(spans)):
        for line in range(spans[i, 0] // columns, (spans[i, 1] - 1) // columns + 1):
            y, middle = line % rows - source // columns % rows, line * columns + source % columns
            first, stop = max(spans[i, 0], line * columns), min(spans[i, 1], (line + 1) * columns)
            west = middle + math.floor(min(start * y, end * y)) + (y != 0)
            east = middle + math.floor(max(start * y, end * y)) + 1
            if holds_row:
                pieces = ((max(first, west), min(stop, east) if y else first), (stop, stop))
            else:
                pieces = ((first, min(stop, west)), (max(first, east), stop))
            for low, high in pieces:
                if low < high:
                    outside[n, 0], outside[n, 1] = low, high
                    n += 1
    return outside[:n].copy()
