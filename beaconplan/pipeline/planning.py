"""From a building to a checked plan."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from threading import Event

import numpy as np

from beaconplan.building import Building
from beaconplan.cover import Ints
from beaconplan.grid.coverage import GridCoverage
from beaconplan.grid.pixels import Grid, in_blocks, rasterise
from beaconplan.grid.verdict import find_gaps, hang_beacons, rooms_without_pixels
from beaconplan.notices import Notice
from beaconplan.pipeline.advice import advise
from beaconplan.pipeline.warm_up import warm_up
from beaconplan.progress import Progress
from beaconplan.result import Beacon, Gap, Plan
from beaconplan.settings import Settings
from beaconplan.solve.bound import plan_bound
from beaconplan.solve.complete import complete
from beaconplan.solve.methods import Solver, method
from beaconplan.solve.run import Run

BOUND_SHARE = 0.08
"""The share of a time limit that is kept for completing the plan and bounding it."""
MOST_BOUND_SECONDS = 2.0
"""The most time that is so kept, for each million required pixels."""


class Planner:
    """Plans the grids of one building in turn."""

    def __init__(
        self, settings: Settings, progress: Progress, stop: Event, solver: Solver | None = None
    ) -> None:
        self._settings, self._progress, self._stop = settings, progress, stop
        self._solver = solver or method(settings.solver)
        self._seconds = {"grid": 0.0, "solve": 0.0}
        self._beacons: list[Beacon] = []
        self._gaps: list[Gap] = []
        self._history: list[tuple[float, int]] = []
        self._bound = self._sites = 0

    def plan(self, building: Building) -> Plan:
        """Rasterise, search, and check the result on all pixels."""
        settings = self._settings
        self._progress("Rasterising", 0.0)
        with self._timing("grid"):
            grids = rasterise(building, settings)
            unchecked = [room for grid in grids for room in rooms_without_pixels(grid)]
            if settings.time_limit:
                warm_up(settings.solver)
        self._progress("Rasterising", 1.0)
        sizes = np.array([grid.required.sum() + 1 for grid in grids])
        shares = sizes / sizes.sum()
        for grid, share, done in zip(grids, shares, np.cumsum(shares) - shares, strict=True):
            self._plan_grid(grid, share, done)
        self._progress("Searching", 1.0)

        beacons = _numbered(self._beacons)
        warnings = [*building.warnings, *advise(building, settings, beacons, self._gaps, unchecked)]
        if self._stop.is_set():
            text = "The search was stopped early. The plan is checked, but may use more beacons."
            warnings.append(Notice("interrupted", text))
        return Plan(
            building,
            settings,
            beacons,
            tuple(self._gaps),
            tuple(warnings),
            {"ingest": building.seconds, **self._seconds},
            self._bound,
            f"{self._sites:,} sites: an even lattice over the ceilings, and the plan's own places",
            tuple(self._history),
        )

    def _plan_grid(self, grid: Grid, share: float, done: float) -> None:
        settings = self._settings
        with self._timing("grid"):
            coverage = searched = GridCoverage(grid, settings)
            pixel_of = None
            if settings.block:
                blocks, pixel_of = in_blocks(grid, grid.steps(settings.block))
                searched = GridCoverage(blocks, settings, in_blocks=True)
        with self._timing("solve"):
            started, hard = time.monotonic(), [coverage.lattice[:0]]
            seconds = (settings.time_limit or math.inf) * share
            kept = min(
                BOUND_SHARE * seconds, MOST_BOUND_SECONDS * max(1, grid.required.sum() / 1e6)
            )

            def improved(count: int) -> None:
                elapsed = self._seconds["solve"] + time.monotonic() - started
                self._history.append((elapsed, len(self._beacons) + count))

            def progress(part: float) -> None:
                self._progress("Searching", done + share * part)

            progress(0.0)
            run = Run(
                settings.seed, started + seconds - kept, self._stop, progress, improved, hard.append
            )
            found: Ints = self._solver(searched, run)
            if pixel_of is not None:
                found, hard = pixel_of[found], hard[:1]
            pixels = complete(coverage, found).sites
            improved(len(pixels))
            rest = replace(run, deadline=started + seconds)
            self._bound += plan_bound(coverage, pixels, np.concatenate(hard), rest)
            self._sites += len(np.union1d(coverage.lattice, pixels))
        with self._timing("grid"):
            self._beacons += hang_beacons(grid, pixels)
            self._gaps += find_gaps(grid, coverage.links, pixels, settings.min_beacons)

    @contextmanager
    def _timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds[stage] += time.perf_counter() - started


def _numbered(beacons: list[Beacon]) -> tuple[Beacon, ...]:
    """Ids level by level, and within a level room by room from west to east."""
    corner: dict[tuple[int, str, str], tuple[float, float]] = {}
    for b in sorted(beacons, key=lambda b: (round(b.x), b.y)):
        corner.setdefault((b.level, b.container_id, b.room), (round(b.x), b.y))
    counts: Counter[int] = Counter()
    numbered = []
    for b in sorted(
        beacons, key=lambda b: (b.level, corner[b.level, b.container_id, b.room], b.x, b.y)
    ):
        counts[b.level] += 1
        numbered.append(replace(b, id=f"B{b.level}-{counts[b.level]:03d}"))
    return tuple(numbered)
