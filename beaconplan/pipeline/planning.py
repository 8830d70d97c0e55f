"""From a building to a checked plan: rasterise, solve on samples, check on all pixels."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from beaconplan.building import Building
from beaconplan.cover import Ints
from beaconplan.grid import sites
from beaconplan.grid.links import Links
from beaconplan.grid.pixels import Grid, rasterise
from beaconplan.grid.sample import Sample
from beaconplan.grid.verdict import find_gaps, hang_beacons, rooms_without_pixels
from beaconplan.pipeline.advice import advise
from beaconplan.progress import Progress
from beaconplan.result import Beacon, Plan
from beaconplan.settings import Settings
from beaconplan.solve.budget import Budget
from beaconplan.solve.cover_most import cover_most
from beaconplan.solve.fewest import fewest

FINER_PITCHES_M = (0.3, 0.15)
COVER_SHARE = 0.4
"""The most of a time limit that goes to shrinking the shortfall."""
COVER_WORK = 2e9
WORK_A_BEACON = 3e7


class _Clock:
    def __init__(self) -> None:
        self.seconds = {"grid": 0.0, "solve": 0.0}

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - started


def plan_building(building: Building, settings: Settings, progress: Progress) -> Plan:
    """Plan each group of floors, and check the result."""
    clock = _Clock()
    progress("Rasterising", 0.0)
    with clock.timing("grid"):
        grids = rasterise(building, settings)
    progress("Rasterising", 1.0)
    sizes = np.array([grid.required.sum() + 1 for grid in grids])
    beacons, gaps, unchecked = [], [], []
    for grid, share, done in zip(
        grids, sizes / sizes.sum(), np.cumsum(sizes) / sizes.sum(), strict=True
    ):

        def report(step: str, part: float, done: float = done, share: float = share) -> None:
            progress(step, done - share * (1 - part))

        links = Links(grid.radio)
        seconds = settings.time_limit and settings.time_limit * share
        pixels = _place(grid, links, settings, seconds, clock, report)
        with clock.timing("grid"):
            beacons += hang_beacons(grid, pixels)
            gaps += find_gaps(grid, links, pixels, settings.min_beacons)
            unchecked += rooms_without_pixels(grid)
    numbered = _numbered(beacons)
    warnings = (*building.warnings, *advise(building, settings, numbered, gaps, unchecked))
    seconds_taken = {"ingest": building.seconds, **clock.seconds}
    return Plan(building, settings, numbered, tuple(gaps), warnings, seconds_taken)


def _place(
    grid: Grid,
    links: Links,
    settings: Settings,
    seconds: float | None,
    clock: _Clock,
    progress: Progress,
) -> Ints:
    """The pixels that get a beacon: first the least shortfall, then the fewest beacons."""
    progress("Covering", 0.0)
    with clock.timing("grid"):
        lattice = sites.lattice(grid, links)
        sample = Sample(grid, links, settings, lattice)
    with clock.timing("solve"):
        started = time.perf_counter()
        pixels, offered = lattice[:0], lattice
        for stage, pitch_m in enumerate((*FINER_PITCHES_M, None), 1):
            budget = Budget(COVER_WORK, seconds and seconds * COVER_SHARE / 3)
            start = np.searchsorted(offered, pixels).astype(np.int32)
            found = cover_most(
                sample.pose(offered), sample, start, budget=budget, seed=settings.seed
            )
            pixels = offered[found.sites]
            if not found.shortfall.pixels or pitch_m is None:
                break
            progress("Covering", stage / 3)
            short = sample.short_pixels(pixels)
            sample.weigh_shortfall(short)
            finer = sites.finer_sites(grid, links, short, pitch_m, anywhere=stage > 1)
            offered = np.union1d(np.union1d(lattice, pixels), finer)
        progress("Covering", 1.0)

        sample.settle_for(pixels)
        offered = np.union1d(lattice, pixels)
        left = seconds and seconds - (time.perf_counter() - started)
        best = fewest(
            sample.pose(offered),
            sample,
            np.searchsorted(offered, pixels).astype(np.int32),
            budget=Budget(WORK_A_BEACON * (len(pixels) + 1), left),
            seed=settings.seed,
            report=lambda share: progress("Saving beacons", share),
        )
        progress("Saving beacons", 1.0)
        return offered[best]


def _numbered(beacons: list[Beacon]) -> tuple[Beacon, ...]:
    """Ids level by level, and within a level room by room, in the order that an installer walks."""
    corner: dict[tuple[int, str, str], tuple[float, float]] = {}
    for beacon in sorted(beacons, key=lambda b: (round(b.x), b.y)):
        corner.setdefault(
            (beacon.level, beacon.container_id, beacon.room), (round(beacon.x), beacon.y)
        )
    counts: Counter[int] = Counter()
    numbered = []
    for beacon in sorted(
        beacons, key=lambda b: (b.level, corner[b.level, b.container_id, b.room], b.x, b.y)
    ):
        counts[beacon.level] += 1
        numbered.append(replace(beacon, id=f"B{beacon.level}-{counts[beacon.level]:03d}"))
    return tuple(numbered)
