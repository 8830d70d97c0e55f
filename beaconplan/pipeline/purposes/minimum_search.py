"""The search for the minimum, over all grids of a building: solve, thin out, bound."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.covering.layout import GridLayout
from beaconplan.grid.raster.pixels import coarsen
from beaconplan.model.settings import Settings
from beaconplan.pipeline.purposes.purpose import Ending, SearchResult, Task
from beaconplan.runtime.parallel import side_by_side
from beaconplan.runtime.progress import Progress
from beaconplan.solve.bound import plan_bound
from beaconplan.solve.cover import complete
from beaconplan.solve.methods import Solver
from beaconplan.solve.partial import Chosen, Curve, thin_out
from beaconplan.solve.run import Run
from beaconplan.solve.spread import spread

BOUND_SHARE = 0.08
"""The share of a time limit that is kept for completing the plan and bounding it."""
MOST_BOUND_SECONDS = 2.0
"""The most time kept for completing and bounding, for each million required pixels."""
THINNING_SHARE = 0.5
"""The share of a time limit that goes to giving up floor, where that is asked for."""


def search(task: Task, settings: Settings, solver: Solver) -> SearchResult:
    """Give each layout its new beacons, within the time limit."""
    layouts, existing, progress, stop = task.layouts, task.existing, task.progress, task.stop
    started, seconds = time.monotonic(), settings.time_limit or math.inf
    reserved_s = min(
        BOUND_SHARE * seconds, MOST_BOUND_SECONDS * max(1, count_required(layouts) / 1e6)
    )
    run = Run(settings.seed, started + seconds - reserved_s, stop)
    solving = run.part(1 - THINNING_SHARE) if settings.is_partial else run
    history = _solve_each(layouts, settings, solver, solving, progress)
    passed = _thin_out(layouts, existing, settings, run) if settings.is_partial else []
    is_spread = settings.solver == "auto" and not (settings.max_hdop or settings.block)
    last = replace(run, deadline=started + seconds)
    bound = lower_bound(layouts, last, spreading=is_spread) + existing
    progress("Searching", 1.0)
    new = [layout.hang(layout.new_pixels) for layout in layouts]
    ending = Ending.STOPPED if stop.is_set() else Ending.DONE
    return SearchResult(new, bound, settings.solver, passed, history, ending)


def count_required(layouts: Sequence[GridLayout]) -> int:
    """The number of pixels that must hear beacons, on all grids; at least 1."""
    return max(1, sum(int(layout.grid.required.sum()) for layout in layouts))


def lower_bound(layouts: Sequence[GridLayout], run: Run, *, spreading: bool = False) -> int:
    """The lower bound on the number of `GridLayout.counted` beacons, summed over all grids.

    With ``spreading``, the new beacons move apart meanwhile. No pixel loses by that, so the bound
    holds for where they end up too.
    """
    total = 0
    for done, layout in enumerate(layouts):
        grid_run, counted = run.part(1 / (len(layouts) - done)), layout.counted
        hard = np.concatenate(layout.hard_pixels)
        bound = partial(plan_bound, layout.coverage, counted, hard, grid_run, layout.served())
        least = side_by_side(bound, partial(_spread, layout, grid_run))[0] if spreading else bound()
        total += min(least, len(counted))
        if len(layouts) > 1:
            layout.coverage.forget()
    return total


def _solve_each(
    layouts: Sequence[GridLayout], settings: Settings, solver: Solver, run: Run, progress: Progress
) -> list[tuple[float, int]]:
    """Solve the grids in turn, each in its share of the time, and return the search's history."""
    started, placed, history = time.monotonic(), 0, []
    sizes = np.array([layout.grid.required.sum() + 1 for layout in layouts])
    shares = sizes / sizes.sum()
    for layout, share, done in zip(layouts, shares, np.cumsum(shares) - shares, strict=True):

        def improved(count: int, before: int = placed) -> None:
            history.append((time.monotonic() - started, before + count))

        def report(of_grid: float, done: float = done, share: float = share) -> None:
            progress("Searching", done + share * of_grid)

        report(0.0)
        grid_run = run.part(min(1.0, share / (1 - done)))
        if layout.searched.demand.any():
            _solve(layout, settings, solver, replace(grid_run, progress=report, improved=improved))
        improved(len(layout.new_pixels))
        placed += len(layout.new_pixels)
        if len(layouts) > 1:
            layout.searched.forget()
    return history


def _solve(layout: GridLayout, settings: Settings, solver: Solver, run: Run) -> None:
    """Run the solver on one grid, and complete its answer on all pixels."""
    if settings.block:
        blocks, pixel_of = coarsen(layout.coverage.grid, layout.grid.steps(settings.block))
        spots = pixel_of[solver(GridCoverage(blocks, settings, in_blocks=True), run)]
    else:
        spots = solver(layout.searched, replace(run, found_hard=layout.hard_pixels.append))
    layout.new_pixels = complete(layout.searched, spots).spots
    if settings.max_hdop:
        layout.drop_spare(settings.max_hdop)


def _spread(layout: GridLayout, run: Run) -> None:
    """Move a layout's new beacons apart, as far as its coverage allows."""
    fixed = np.array([at.pixel for at in layout.existing.values()], np.int32)
    layout.new_pixels = spread(layout.coverage, layout.new_pixels, fixed, run)


def _thin_out(layouts: Sequence[GridLayout], existing: int, settings: Settings, run: Run) -> Curve:
    """Remove beacons as far as ``--coverage`` allows, or ``--max-beacons`` demands.

    Return the count and the covered share of each plan on the way.
    """
    required = count_required(layouts)

    def share_covered(choice: Chosen) -> float:
        return 1 - sum(map(GridLayout.count_short, layouts, choice)) / required

    choice, passed = thin_out(
        [layout.searched for layout in layouts],
        [layout.new_pixels for layout in layouts],
        share_covered,
        least_share=settings.coverage / 100,
        most=None if settings.max_beacons is None else settings.max_beacons - existing,
        run=run,
    )
    for layout, pixels in zip(layouts, choice, strict=True):
        layout.new_pixels = pixels
    return [(existing + count, share) for count, share in passed]
