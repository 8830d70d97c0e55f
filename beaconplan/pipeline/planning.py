"""From a building to a checked plan."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from threading import Event

import numpy as np

from beaconplan.building import Building
from beaconplan.errors import InputError
from beaconplan.grid import verdict
from beaconplan.grid.pixels import rasterise
from beaconplan.ingest.brief import Brief
from beaconplan.notices import Notice
from beaconplan.pipeline import advice
from beaconplan.pipeline.faults import layout_faults
from beaconplan.pipeline.identities import identify
from beaconplan.pipeline.part import Part
from beaconplan.pipeline.warm_up import warm_up
from beaconplan.progress import Progress
from beaconplan.result import WORST_HDOP, Beacon, Gap, Plan, Quality, SignalMap
from beaconplan.settings import Settings
from beaconplan.solve.methods import Solver, method
from beaconplan.solve.partial import Curve, Layout, peel, thin_out
from beaconplan.solve.run import Run

BOUND_SHARE = 0.08
"""The share of a time limit that is kept for completing the plan and bounding it."""
MOST_BOUND_SECONDS = 2.0
"""The most time that is so kept, for each million required pixels."""
THINNING_SHARE = 0.5
"""The share of a time limit that goes to giving up floor, where that is asked for."""
_NO_BRIEF = Brief()


class Planner:
    """Plans the grids of one building in turn, or checks the beacons that it has."""

    def __init__(
        self, settings: Settings, progress: Progress, stop: Event, solver: Solver | None = None
    ) -> None:
        self._settings, self._progress, self._stop, self._solver = settings, progress, stop, solver
        self._seconds = {"grid": 0.0, "solve": 0.0}
        self._history: list[tuple[float, int]] = []
        self._parts: list[Part] = []
        self._required = 0

    def plan(self, building: Building, brief: Brief = _NO_BRIEF) -> Plan:
        """Rasterise, search, and check the result on all pixels."""
        settings = self._settings
        if len(brief.beacons) > (settings.max_beacons or math.inf):
            raise InputError(
                f"--max-beacons {settings.max_beacons} counts the {len(brief.beacons)} beacons of "
                "--keep too: raise it"
            )
        self._rasterise(building, brief, adding=True)
        with self._timing("solve"):
            started, seconds = time.monotonic(), settings.time_limit or math.inf
            kept = min(BOUND_SHARE * seconds, MOST_BOUND_SECONDS * max(1, self._required / 1e6))
            run = Run(settings.seed, started + seconds - kept, self._stop)
            self._search(run.part(1 - THINNING_SHARE) if settings.is_partial else run, started)
            passed = self._thin_out(len(brief.beacons), run) if settings.is_partial else []
            bound = self._bound(replace(run, deadline=started + seconds)) + len(brief.beacons)
        self._progress("Searching", 1.0)
        return self._judged(building, brief, settings.solver, bound, passed)

    def check(self, building: Building, brief: Brief) -> Plan:
        """Judge the brief's beacons as they stand."""
        self._rasterise(building, brief, adding=False)
        with self._timing("solve"):
            bound = self._bound(Run(stop=self._stop))
        return self._judged(building, brief, None, bound, [])

    def _rasterise(self, building: Building, brief: Brief, *, adding: bool) -> None:
        settings = self._settings
        self._progress("Rasterising", 0.0)
        with self._timing("grid"):
            grids = rasterise(building, settings, brief.zones)
            self._parts = [Part(g, building, brief.beacons, settings, adding=adding) for g in grids]
            self._required = sum(int(grid.required.sum()) for grid in grids)
            if adding and settings.time_limit:
                warm_up(settings.solver, settings.model)
        self._progress("Rasterising", 1.0)

    def _search(self, run: Run, started: float) -> None:
        solver, found = self._solver or method(self._settings.solver), 0
        sizes = np.array([part.grid.required.sum() + 1 for part in self._parts])
        shares = sizes / sizes.sum()
        for part, share, done in zip(self._parts, shares, np.cumsum(shares) - shares, strict=True):

            def improved(count: int, before: int = found) -> None:
                self._history.append((time.monotonic() - started, before + count))

            def progress(own: float, done: float = done, share: float = share) -> None:
                self._progress("Searching", done + share * own)

            progress(0.0)
            own_run = run.part(min(1.0, share / (1 - done)))
            part.search(solver, replace(own_run, progress=progress, improved=improved))
            improved(len(part.pixels))
            found += len(part.pixels)
            if len(self._parts) > 1:
                part.searched.forget()

    def _thin_out(self, existing: int, run: Run) -> Curve:
        settings, parts = self._settings, self._parts

        def share_covered(layout: Layout) -> float:
            short = sum(part.short_pixels(own) for part, own in zip(parts, layout, strict=True))
            return 1 - short / max(1, self._required)

        layout, passed = thin_out(
            [part.searched for part in parts],
            [part.pixels for part in parts],
            share_covered,
            least_share=settings.coverage / 100,
            most=None if settings.max_beacons is None else settings.max_beacons - existing,
            run=run,
        )
        for part, pixels in zip(parts, layout, strict=True):
            part.pixels = pixels
        return [(existing + count, share) for count, share in passed]

    def _bound(self, run: Run) -> int:
        return sum(p.bound(run.part(1 / (len(self._parts) - i))) for i, p in enumerate(self._parts))

    def _judged(
        self, building: Building, brief: Brief, solver: str | None, bound: int, passed: Curve
    ) -> Plan:
        settings, parts = self._settings, self._parts
        with self._timing("grid"):
            hung = [part.hang(part.pixels) for part in parts]
            named = identify(building, settings, brief.beacons, [b for own in hung for b in own])
            beacons = tuple(named.values())
            gaps: list[Gap] = []
            maps: list[SignalMap] = []
            for part, new in zip(parts, hung, strict=True):
                reception = part.reception(part.seats_of(new))
                gaps += verdict.find_gaps(
                    part.grid, reception.heard, reception.short(settings.max_hdop)
                )
                maps += verdict.signal_maps(
                    part.grid, reception, [named[b] for b in (*part.existing, *new)]
                )
            unseated = [named[b] for b in brief.beacons if not any(b in p.existing for p in parts)]
            faults = list(layout_faults(building, settings, brief.zones, beacons, unseated))
            unchecked = [room for part in parts for room in verdict.rooms_without_pixels(part.grid)]
            short_rooms = tuple(advice.short_rooms(building, settings, gaps, brief.zones, solver))
            warnings = [*building.warnings, *brief.warnings, *faults]
            warnings += advice.unused_settings(building, settings)
            warnings += advice.advise(building, settings, beacons, short_rooms, unchecked)
            if self._stop.is_set() and solver:
                text = (
                    "The search was stopped early. The plan is checked, but may use more beacons."
                )
                warnings.append(Notice("interrupted", text))
            needs = [need for part in parts for need in part.room_needs(beacons)]
            curve = self._curve(beacons, gaps, passed)
            levels = [[m for m in maps if m.level == i] for i in range(len(building.levels))]
            quality, *level_quality = (_quality(own, settings.pixel) for own in (maps, *levels))
        sites = sum(len(np.union1d(part.coverage.lattice, part.counted)) for part in parts)
        over = "ceilings and walls" if settings.mount == "both" else f"{settings.mount}s"
        lattice = f"an even lattice over the {over}, and the plan's own places"
        return Plan(
            building,
            settings,
            beacons,
            tuple(gaps),
            tuple(warnings),
            {"ingest": building.seconds, **self._seconds},
            lower_bound=bound,
            bound_sites=f"{sites:,} sites: {lattice}",
            solver=solver,
            sound=not faults,
            quality=quality,
            level_quality=tuple(level_quality),
            maps=tuple(maps),
            short_rooms=short_rooms,
            room_needs=tuple(sorted(needs, key=lambda n: (-n.alone, -n.beacons, n.area_m2))),
            curve=tuple(curve),
            zones=brief.zones,
            inputs=building.inputs + brief.inputs,
            history=tuple(self._history),
        )

    def _curve(self, beacons: Sequence[Beacon], gaps: Sequence[Gap], passed: Curve) -> Curve:
        """Below the plan's count, what is left as beacons go; above it, the plans passed."""
        count, required = len(beacons), max(1, self._required)
        own = max(0.0, 1 - sum(gap.shape.area for gap in gaps) / self._settings.pixel**2 / required)
        short = peel([p.coverage for p in self._parts], [p.counted for p in self._parts])
        fewer = [(count - n, min(own, max(0.0, 1 - s / required))) for n, s in enumerate(short, 1)]
        return [*fewer[::-1], (count, own), *(point for point in passed if point[0] > count)]

    @contextmanager
    def _timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds[stage] += time.perf_counter() - started


def _quality(maps: Sequence[SignalMap], pixel_m: float) -> Quality:
    hdop = np.concatenate([np.zeros(0, np.float32), *(m.hdop[m.demand > 0] for m in maps)])
    if not len(hdop):
        return Quality(0.0, WORST_HDOP, WORST_HDOP, 0.0)
    median, p95 = np.quantile(hdop, [0.5, 0.95], method="higher").tolist()
    inside = sum(int(m.in_hull[m.demand > 0].sum()) for m in maps)
    return Quality(len(hdop) * pixel_m**2, median, p95, inside / len(hdop))
