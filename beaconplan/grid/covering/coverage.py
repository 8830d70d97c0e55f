"""A grid as the `Coverage` that solvers see."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from beaconplan.grid.mounting import spots
from beaconplan.grid.raster.blocks import label_regions, one_per_block, pixels_of
from beaconplan.grid.raster.frame import Mask
from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.links import Links, ReachCache
from beaconplan.model.cell_sets import copies, distinct
from beaconplan.model.coverage import Counts, IndexLists, Ints, Longs, Sets, Spans
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats

CACHE_BYTES = 300_000_000
"""A cache that has grown past this is begun afresh."""
STEPS_AROUND = 20
"""So many random steps are taken from each beacon, to find spots off the lattice."""
STEP_AROUND_M, _STEP_FACTORS = 0.5, (0.3, 1.7)
"""Each step is drawn from a normal distribution this wide, times a factor between these."""
_EASE_SPOTS = 15
"""One lattice spot in this many is swept to tell the hard pixels from the easy."""


class GridCoverage:
    """A grid's covering problem, which threads may share. `Coverage` describes the methods."""

    def __init__(self, grid: Grid, settings: Settings, *, in_blocks: bool = False) -> None:
        self.grid, self._settings, self.in_blocks = grid, settings, in_blocks
        self.links = Links(grid.link_model)
        # Two beacons may each be off their pixels' centres, towards or away from each other.
        self._spacing_m = settings.spacing and settings.spacing + 2 * grid.slack_m
        self.crowd_m = max(0.0, settings.spacing - 2 * grid.slack_m - 0.01)
        self._shape: tuple[int, ...] = grid.free.shape
        self.n_levels = self._shape[0]
        self.demand = grid.demand.ravel()
        self.mountable = grid.mountable.ravel()
        regions = spots.mounting_regions(grid)
        self.allowed = spots.allowed_spots(grid, regions)
        if in_blocks or grid.candidates is not None:
            self.lattice = pixels_of(self.allowed)
        else:
            self.lattice = spots.lattice(grid, self.links, self.allowed, regions)
        self._regions = label_regions(grid.free)
        numbers = np.arange(max(self._shape[1:]))
        self._gapped: Longs = sum((numbers >> bit & 1) << 2 * bit for bit in range(22))  # type: ignore[assignment]
        """Each number with a zero after each bit. Two of them interleave to a Morton code."""
        self._cache: ReachCache | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(GridCoverage, in_blocks=self.in_blocks), (self.grid, self._settings)

    @cached_property
    def ease(self) -> Counts:
        """For each pixel, how many of a sample of the spots it hears. The fewer, the harder."""
        some = np.random.default_rng(0).permutation(self.lattice)[::_EASE_SPOTS]
        heard = self.links.count_heard(some)
        return np.minimum(heard, 2**15 - 1, out=heard).astype(np.int16)

    def at_best(self) -> "GridCoverage":
        link_model = self.grid.link_model
        reach_px2 = self.grid.signal.best_reach(self.grid.frame)
        if np.array_equal(reach_px2, link_model.reach_px2):
            return self
        best = GridCoverage.__new__(GridCoverage)  # `copy` would rebuild it, by `__reduce__`.
        vars(best).update(vars(self), links=Links(link_model._replace(reach_px2=reach_px2)))
        best.forget()
        return best

    def level_of(self, cells: Ints) -> Ints:
        return cells // np.int32(self._shape[1] * self._shape[2])

    def reach(self, cells: Ints) -> list[Spans]:
        spans, first, end = self.reaches(cells)
        return copies(spans, zip(first.tolist(), end.tolist(), strict=True))

    def reaches(self, cells: Ints) -> Sets:
        if (cache := self._cache) is None or cache.size_bytes > CACHE_BYTES:
            cache = self._cache = ReachCache(self.links)
        return cache.get(cells)

    def forget(self) -> None:
        """Empty the cache of the cells' reaches, to free its memory."""
        self._cache = None

    def conflicts(self, cells: Ints) -> IndexLists:
        return spots.conflicts(self.grid, cells, self._spacing_m)

    def crowds(self, middles: Ints) -> Sets:
        return spots.discs(self.grid, middles, self.crowd_m / 2)

    def clustered(self, cells: Ints) -> Ints:
        level, row, column = np.unravel_index(cells, self._shape)
        morton = level << 44 | self._gapped[row] << 1 | self._gapped[column]
        return np.argsort(morton).astype(np.int32)

    def blocked(self, cells: Ints, beacons: Ints) -> Mask:
        return spots.blocked(self.grid, cells, beacons, self._spacing_m)

    def hardest(self, cells: Ints, apart_m: float) -> Ints:
        return self.cheapest(cells, self.ease[cells].astype(np.int64), apart_m)

    def cheapest(self, cells: Ints, cost: Longs, apart_m: float) -> Ints:
        return one_per_block(cells, self._shape, self.grid.steps(apart_m), self._regions, cost)[0]

    def every(self, cells: Ints, step: int) -> Ints:
        cells = cells[cells % np.int32(self._shape[2]) % np.int32(step) == 0]
        return cells[cells // self._shape[2] % self._shape[1] % step == 0]

    def finer_spots(self, short: Ints, stage: int) -> Ints:
        return spots.finer_spots(self.grid, self.links, short, stage)

    def spots_around(self, beacons: Ints, rng: np.random.Generator) -> Ints:
        level, row, column = np.unravel_index(beacons.repeat(STEPS_AROUND), self._shape)
        spread = rng.uniform(*_STEP_FACTORS, len(row)) * STEP_AROUND_M / self.grid.frame.pixel_m
        down, across = np.round(rng.normal(0, spread, (2, len(row)))).astype(int)
        cells = np.ravel_multi_index((level, row + down, column + across), self._shape, mode="clip")
        return distinct(cells[self.allowed[cells]].astype(np.int32))

    def distances(self, cell: int | Ints, cells: Ints, level_m: float) -> Floats:
        here, there = np.unravel_index(cell, self._shape), np.unravel_index(cells, self._shape)
        level, row, column = map(np.subtract, there, here)
        return np.hypot(row, column) * self.grid.frame.pixel_m + np.abs(level) * level_m

    def start_spots(self, rng: np.random.Generator | None) -> Ints:
        allowed = pixels_of(self.allowed)
        levels, chosen = self.level_of(allowed), [allowed[:0]]
        for level in np.unique(levels):
            here = allowed[levels == level]
            side_m = np.sqrt(self.grid.free[level].sum()) * self.grid.frame.pixel_m
            if rng:
                chosen.append(rng.choice(here, max(1, round(side_m))))
            else:
                step = self.grid.steps(np.sqrt(side_m))
                chosen.append(one_per_block(here, self._shape, step, self._regions)[0])
        return np.unique(np.concatenate(chosen))
