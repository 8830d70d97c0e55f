"""The paper's constraint model (sections 4.2 and 4.4), solved whole or floor by floor."""

from dataclasses import replace

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Counts, Coverage, CoverProblem, Ints, Placement
from beaconplan.runtime.errors import InputError
from beaconplan.solve.beacon_set import BeaconSet, drop_spare
from beaconplan.solve.cover import complete, cover_most
from beaconplan.solve.paper.cp_sat import solve_model
from beaconplan.solve.paper.lns import improve
from beaconplan.solve.paper.weighting import search_lean_plans
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import Sample, first_rows
from beaconplan.solve.spot_lists import spots_heard

MAX_ENTRIES = 20_000_000
"""The largest matrix that is tried. CP-SAT's workers need about 400 bytes for each entry."""
EFFORT, FLOOR_EFFORT = 20.0, 3.0
"""Without a time limit, CP-SAT's deterministic seconds for the building, and for one floor."""
FLOOR_ROUNDS = 1
"""Without a time limit, how often each floor is solved again, on average."""
START_SHARE = 0.6
"""The most of a time limit that goes to the first pass over the floors."""
_SCOUT_SHARE, _SCOUT_WORK_A_BEACON = 0.1, 2e7
"""Caps on the time and the work of `_scout`."""
_PROBED_ROWS, _PROBED_SPOTS = 100, 20
"""The size of a model is estimated from about this many of its rows and spots."""
_SURPLUS = 100
"""More beacons than any cell asks for."""
_PASS_SHARES = (0.55, 1.0)
"""The share of the time left that each pass of CP-SAT gets. Each pass has more rows."""
_TWO_PASSES_S = 15.0
"""With less time than this, two passes are each too short to improve on their start."""


def cop(coverage: Coverage, run: Run) -> Ints:
    """Solve the whole building as one constraint model, and return the beacons' cells."""
    _refuse_if_too_large(coverage, coverage.demand, coverage.lattice)
    return _solve(coverage, coverage.demand, coverage.lattice, run, EFFORT)


def lns_cop(coverage: Coverage, run: Run) -> Ints:
    """Solve floor by floor (Algorithm 3), then clear and solve one random floor at a time."""
    rng = np.random.default_rng(run.seed)
    placed = _floor_by_floor(coverage, run, rng)
    best = placed.placement()
    budget = run.budget(FLOOR_ROUNDS * coverage.n_levels)
    slice_s = run.seconds_left / coverage.n_levels * START_SHARE / (1 - START_SHARE)
    while budget.used < 1:
        run.improved(len(best.spots))
        level = int(rng.integers(coverage.n_levels))
        placed.remove(best.spots[coverage.level_of(best.spots) == level])
        part = run.part(min(1.0, slice_s / max(run.seconds_left, 1e-9))) if run.timed else run
        _solve_floor(coverage, placed, level, coverage.n_levels, part, rng)
        best = min(placed.placement(), best, key=lambda plan: plan.rank)
        placed.move_to(best.spots)
        budget.spend(1)
        _second_part(run).progress(budget.used)
    return best.spots


def lns_cop_r(coverage: Coverage, run: Run) -> Ints:
    """Solve floor by floor (Algorithm 3), then improve by random large neighbourhood search."""
    rng = np.random.default_rng(run.seed)
    # A start that falls short would give way to any plan that does not, however dear.
    start = complete(coverage, _floor_by_floor(coverage, run, rng).beacons).spots
    return improve(coverage, start, _second_part(run), rng)


def _second_part(run: Run) -> Run:
    """Return the run with its progress counted on from the end of the first pass."""
    return replace(run, progress=lambda done: run.progress(START_SHARE + (1 - START_SHARE) * done))


def _floor_by_floor(coverage: Coverage, run: Run, rng: np.random.Generator) -> BeaconSet:
    """Solve the floors from the bottom up, each for what the floors below have not given it."""
    n = coverage.n_levels
    for level in range(n):
        demand = coverage.demand.reshape(n, -1) * (np.arange(n) == level)[:, None]
        _refuse_if_too_large(coverage, demand.ravel(), _spots_on(coverage, level))
    placed, first_pass = BeaconSet(coverage), run.part(START_SHARE)
    for level in range(n):
        _solve_floor(coverage, placed, level, level + 1, first_pass.part(1 / (n - level)), rng)
        run.progress(START_SHARE * (level + 1) / n)
    return placed


def _solve_floor(
    coverage: Coverage, placed: BeaconSet, level: int, due: int, run: Run, rng: np.random.Generator
) -> None:
    """Place one floor's beacons for all that the lowest ``due`` floors lack."""
    lack = placed.lack.copy()
    lack.reshape(coverage.n_levels, -1)[due:] = 0
    seed = int(rng.integers(2**31))
    quiet = replace(run, seed=seed, progress=Run.progress, improved=Run.improved)
    placed.add(_solve(coverage, lack, _spots_on(coverage, level), quiet, FLOOR_EFFORT))
    # Floors that are still to come do not make a beacon necessary.
    waiting = placed.lack.reshape(coverage.n_levels, -1)[due:]
    waiting -= _SURPLUS
    drop_spare(placed, rng)
    waiting += _SURPLUS


def _spots_on(coverage: Coverage, level: int) -> Ints:
    return coverage.lattice[coverage.level_of(coverage.lattice) == level]


def _rows(coverage: Coverage, demand: Counts) -> Ints:
    if coverage.in_blocks:
        return np.flatnonzero(demand > 0).astype(np.int32)
    return first_rows(coverage, demand)


def _solve(coverage: Coverage, demand: Counts, spots: Ints, run: Run, effort: float) -> Ints:
    """Choose among ``spots`` with CP-SAT on a sample, add the cells that it misses, and resume."""
    sample = Sample(coverage, demand, _rows(coverage, demand))
    best = _filled(sample, sample.pose(spots), NO_CELLS)
    run.improved(len(best.spots))
    if not coverage.in_blocks:
        _scout(coverage, demand, sample, best.spots, run)
    once = coverage.in_blocks or run.seconds_left < _TWO_PASSES_S
    for done, share in enumerate((1.0,) if once else _PASS_SHARES):
        if run.over:
            break
        problem, pass_effort = sample.pose(spots), effort / len(_PASS_SHARES)
        chosen, proven = solve_model(problem, best.spots, run.part(share), pass_effort)
        filled = _filled(sample, problem, chosen)
        best = min(filled, best, key=lambda plan: plan.rank)
        run.improved(len(best.spots))
        run.progress((done + 1) / len(_PASS_SHARES))
        if proven and np.array_equal(filled.spots, chosen):
            break
    run.found_hard(sample.cells)
    return spots[best.spots]


def _scout(coverage: Coverage, demand: Counts, sample: Sample, start: Ints, run: Run) -> None:
    """Add the cells that lean plans tend to miss, which a brief weighting search turns up.

    Its plan is thrown away. Without these rows, CP-SAT's answers need a fifth more beacons to
    make them good on all cells.
    """
    sample.placed.move_to(sample.spots[start])
    scout = Sample(coverage, demand - np.maximum(sample.placed.lack, 0), sample.cells)
    budget = run.part(_SCOUT_SHARE).at_most(_SCOUT_WORK_A_BEACON * len(start))
    search_lean_plans(scout.pose(sample.spots), scout, start, budget=budget, seed=run.seed)
    sample.include(scout.cells)


def _filled(sample: Sample, problem: CoverProblem, chosen: Ints) -> Placement:
    """Add spots to ``chosen`` to fill its holes on all cells, then drop the spare beacons."""
    filled = cover_most(problem, sample, chosen, budget=Budget(0), seed=0)
    sample.placed.move_to(sample.spots[filled.spots])
    drop_spare(sample.placed, np.random.default_rng(0))
    return Placement(sample.indices_of(sample.placed.beacons), filled.shortfall)


def _refuse_if_too_large(coverage: Coverage, demand: Counts, spots: Ints) -> None:
    rows = _rows(coverage, demand)
    some_rows = rows[:: len(rows) // _PROBED_ROWS + 1]
    some_spots = spots[:: len(spots) // _PROBED_SPOTS + 1]
    links = len(spots_heard(coverage, some_rows, spots).items)
    entries = links * len(rows) / max(1, len(some_rows))
    too_close = sum(coverage.blocked(spots, spot).sum() for spot in some_spots.reshape(-1, 1))
    entries += too_close * len(spots) / max(1, len(some_spots)) / 2
    if entries > MAX_ENTRIES:
        raise InputError(
            f"the constraint model would have {entries / 1e6:,.0f} million entries, and "
            f"{MAX_ENTRIES / 1e6:.0f} million already take about 8 GB: pass a larger --block, "
            "fewer --levels, or --solver auto"
        )
