"""A grid as the `Coverage` that solvers see."""

from functools import cached_property
from typing import Any

import numpy as np

from beaconplan.grid.mounting import spots
from beaconplan.grid.raster.blocks import label_places, one_per_block, pixels_of
from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.links import Links, ReachCache
from beaconplan.model.coverage import (
    Counts,
    Flags,
    IndexLists,
    Ints,
    Longs,
    Sets,
    Spans,
    copies,
    distinct,
)
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats

CACHE_BYTES = 300_000_000
"""A cache that has grown past this is begun afresh."""
FINER_PITCHES_M = (0.3, 0.15)
STEPS_AROUND = 20
STEP_AROUND_M = 0.5
_EASE_SPOTS = 15
"""One lattice spot in this many is swept to tell the hard pixels from the easy."""


class GridCoverage:
    """A grid's covering problem, safe to use from several threads. `Coverage` has the methods."""

    def __init__(self, grid: Grid, settings: Settings, *, in_blocks: bool = False) -> None:
        self.grid, self._settings, self.in_blocks = grid, settings, in_blocks
        self.links = Links(grid.link_model)
        self._spacing_m = settings.spacing and settings.spacing + 2 * grid.slack_m
        self.crowd_m = max(0.0, settings.spacing - 2 * grid.slack_m - 0.01)
        self._shape: tuple[int, ...] = grid.free.shape
        self.n_levels = self._shape[0]
        self.demand = grid.demand.ravel()
        self.mountable = grid.mountable.ravel()
        mount_places = spots.mount_places(grid)
        self.allowed = spots.allowed_spots(grid, mount_places)
        if in_blocks or grid.candidates is not None:
            self.lattice = pixels_of(self.allowed)
        else:
            self.lattice = spots.lattice(grid, self.links, self.allowed, mount_places)
        self._places = label_places(grid.free)
        numbers = np.arange(max(self._shape[1:]))
        self._gapped: Longs = sum((numbers >> bit & 1) << 2 * bit for bit in range(22))  # type: ignore[assignment]
        """Each number with a zero after each bit. Two of them interleave to a Morton code."""
        self._cache: ReachCache | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.grid, self._settings, self.in_blocks)

    @cached_property
    def ease(self) -> Counts:
        """About how many spots each pixel hears."""
        some = np.random.default_rng(0).permutation(self.lattice)[::_EASE_SPOTS]
        heard = self.links.count_heard(some)
        return np.minimum(heard, 2**15 - 1, out=heard).astype(np.int16)

    def at_best(self) -> "GridCoverage":
        link_model = self.grid.link_model
        reach_px2 = self.grid.signal.longest(self.grid.frame)
        if np.array_equal(reach_px2, link_model.reach_px2):
            return self
        best = GridCoverage.__new__(GridCoverage)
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
        return np.argsort(level << 44 | self._gapped[row] << 1 | self._gapped[column]).astype(
            np.int32
        )

    def blocked(self, cells: Ints, beacons: Ints) -> Flags:
        return spots.blocked(self.grid, cells, beacons, self._spacing_m)

    def hardest(self, cells: Ints, apart_m: float) -> Ints:
        return self.cheapest(cells, self.ease[cells].astype(np.int64), apart_m)

    def cheapest(self, cells: Ints, cost: Longs, apart_m: float) -> Ints:
        return one_per_block(cells, self._shape, self.grid.steps(apart_m), self._places, cost)[0]

    def every(self, cells: Ints, step: int) -> Ints:
        cells = cells[cells % np.int32(self._shape[2]) % np.int32(step) == 0]
        return cells[cells // self._shape[2] % self._shape[1] % step == 0]

    def finer_spots(self, short: Ints, stage: int) -> Ints:
        return self._finer_spots(self.links, short, stage)

    def _finer_spots(self, links: Links, short: Ints, stage: int) -> Ints:
        pitch_m = FINER_PITCHES_M[stage]
        return spots.finer_spots(self.grid, links, short, pitch_m, anywhere=stage > 0)

    def spots_around(self, beacons: Ints, rng: np.random.Generator) -> Ints:
        level, row, column = (
            a.repeat(STEPS_AROUND) for a in np.unravel_index(beacons, self._shape)
        )
        spread = rng.uniform(0.3, 1.7, len(row)) * STEP_AROUND_M / self.grid.frame.pixel_m
        down, across = np.round(rng.normal(0, spread, (2, len(row)))).astype(int)
        cells = np.ravel_multi_index((level, row + down, column + across), self._shape, mode="clip")
        return distinct(cells[self.allowed[cells]].astype(np.int32))

    def distances(self, cell: int | Ints, cells: Ints, level_m: float) -> Floats:
        level, row, column = (
            there - here
            for there, here in zip(
                np.unravel_index(cells, self._shape),
                np.unravel_index(cell, self._shape),
                strict=True,
            )
        )
        return np.hypot(row, column) * self.grid.frame.pixel_m + np.abs(level) * level_m

    def start_spots(self, rng: np.random.Generator | None) -> Ints:
        allowed = pixels_of(self.allowed)
        levels, chosen = self.level_of(allowed), [allowed[:0]]
        for level in np.unique(levels):
            own = allowed[levels == level]
            side_m = np.sqrt(self.grid.free[level].sum()) * self.grid.frame.pixel_m
            if rng:
                chosen.append(rng.choice(own, max(1, round(side_m))))
            else:
                step = self.grid.steps(np.sqrt(side_m))
                chosen.append(one_per_block(own, self._shape, step, self._places)[0])
        return np.unique(np.concatenate(chosen))


def _rebuilt(grid: Grid, settings: Settings, in_blocks: bool) -> GridCoverage:
    return GridCoverage(grid, settings, in_blocks=in_blocks)
