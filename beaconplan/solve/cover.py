"""Add and move beacons until as little as possible is short, with finer spots where needed.

Where every spot of a short row is too close to some beacon, a *chain* takes one by force, then
serves a row that the evicted beacons leave short, and so on.
"""

import time
from dataclasses import replace

import numpy as np

from beaconplan.model.coverage import (
    NO_CELLS,
    Coverage,
    CoverProblem,
    FullCheck,
    Ints,
    Longs,
    Placement,
)
from beaconplan.runtime.kernels import in_place, inlined, int64
from beaconplan.solve import flips
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.flips import MISSING, N_SHORT, SHORT_AREA, STEP, WORK, Flips
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import Sample

_LATTICE, _FINER, _FINEST, _WEIGHED = range(4)
"""The stages: ever finer spots, and then rows weighed by their area.

That comes last, since equal rows lead more surely to a full cover.
"""
_STAGES = ((2, 0.15), (4, 0.2), (24, 0.5), (None, 1.0))
"""Each stage's patience, as `cover_most` takes it, and its share of the time that is left."""
_STAGE_WORK, _MOST_ROUNDS = 3e9, 200
"""Caps on one stage, so that it ends where the promise is impossible."""
_LEAST_SECONDS = 0.3
"""The finest spots get this long even if the time is up: a hole is worse than a late plan."""
_ROUND_CHAINS, _ROUND_WORK, _HURRY = 1000, 100_000_000, 3
"""Caps on the chains between two checks. They are cut by `_HURRY` if another stage will follow."""
_CHAIN_STEPS, _SPOTS_TO_CLEAR = 20, 4
"""A chain places at most this many beacons, each on the least blocked of a few random spots."""
_PATIENCE = 8
"""The number of rounds without a better plan after which a shortfall is accepted."""
_GAINING = 0.85
"""A round gains little if it leaves more than this share of the best plan's shortfall."""


def least_shortfall(
    coverage: Coverage, sample: Sample, beacons: Ints, run: Run | None
) -> Placement:
    """Add beacons wherever they lessen the shortfall. With a ``run``, move those in the way too."""
    for stage, (patience, share) in enumerate(_STAGES[: None if run else _WEIGHED]):
        spots = np.union1d(coverage.lattice, beacons)
        if stage != _LATTICE:
            sample.placed.move_to(beacons)
            short = sample.placed.short_cells()
            if stage == _WEIGHED:
                sample.weigh_shortfall(short)
            spots = np.union1d(spots, coverage.finer_spots(short, min(stage, _FINEST) - _FINER))
        best = cover_most(
            sample.pose(spots),
            sample,
            sample.indices_of(beacons),
            budget=_budget(run.part(share), stage) if run else Budget(0),
            seed=run.seed if run else 0,
            patience=patience if run else None,
        )
        beacons = spots[best.spots]
        if not best.shortfall.pixels:
            break
    return Placement(beacons, best.shortfall)


def _budget(run: Run, stage: int) -> Budget:
    soonest = time.monotonic() + (_LEAST_SECONDS if stage == _FINEST else 0)
    return replace(run, deadline=max(run.deadline, soonest)).at_most(_STAGE_WORK)


def complete(coverage: Coverage, beacons: Ints) -> Placement:
    """Check a solver's beacons on all cells, and fill what holes can be filled. None is moved."""
    if not (given := BeaconSet(coverage).add(beacons).placement()).shortfall.pixels:
        return given
    return least_shortfall(coverage, Sample(coverage, coverage.demand, NO_CELLS), beacons, None)


def cover_most(
    problem: CoverProblem,
    full_check: FullCheck,
    start: Ints,
    *,
    budget: Budget,
    seed: int,
    patience: int | None = None,
) -> Placement:
    """Add and move beacons until nothing is short, or the shortfall stops falling.

    With the budget spent no beacon is moved, but free spots are still taken: a time limit may cost
    beacons, but leaves no hole that one more beacon would fill. A search that another will
    follow has a ``patience`` instead: it ends after that many rounds that gain little.
    """
    state = flips.new_flips(problem, start, seed)
    trail = np.empty(problem.n_spots + 64 * _CHAIN_STEPS, np.int64)
    best = None
    stale = slow = 0
    for _ in range(_MOST_ROUNDS):
        _fill(state)
        if budget.used < 1 and state.counters[N_SHORT]:
            hurry = _HURRY if patience else 1
            _try_chains(state, _ROUND_CHAINS // hurry, _ROUND_WORK // hurry, trail)
            _fill(state)
        budget.spend(flips.take_work(state))
        chosen = flips.chosen_spots(state)
        shortfall, rows = full_check.check(chosen)
        stale += 1
        slow = slow + 1 if best and shortfall.pixels > _GAINING * best.shortfall.pixels else 0
        if best is None or shortfall < best.shortfall:
            best, stale = Placement(chosen, shortfall), 0
        if patience and (slow >= patience or (slow and budget.used >= 1)):
            break
        settled = not len(rows.demand) or (stale >= 2 * _PATIENCE and budget.used < 1)
        if not shortfall.pixels or (settled and (stale >= _PATIENCE or budget.used >= 1)):
            break
        state = flips.with_rows(state, rows)
    assert best is not None
    return best


def _fill(s: Flips) -> None:
    """Give short rows the free spots that they can hear, those with the least choice first."""
    rows = s.short[: s.counters[N_SHORT]]
    choice = s.row_start[rows + 1] - s.row_start[rows]
    _fill_in_turn(s, rows[np.argsort(choice, kind="stable")])


@in_place
def _fill_in_turn(s: Flips, rows: Ints) -> None:
    for row in rows:
        while s.short_at[row] >= 0:
            s.counters[STEP] += 2
            spot = flips.best_spot(s, int64(row), False)
            if spot < 0:
                break
            flips.flip(s, spot)


@in_place
def _try_chains(s: Flips, chains: int, max_work: int, trail: Longs) -> None:
    for _ in range(chains):
        if not s.counters[N_SHORT] or s.counters[WORK] > max_work:
            return
        _chain(s, int64(s.short[flips.random_below(s.counters, s.counters[N_SHORT])]), trail)


@inlined
def _flip_noted(s: Flips, spot: int, trail: Longs, n: int) -> int:
    flips.flip(s, spot)
    trail[n] = spot
    return n + 1


@in_place
def _chain(s: Flips, row: int, trail: Longs) -> None:
    """Run a chain from ``row``, and undo it back to its best point. ``trail`` logs the flips."""
    best = (s.counters[SHORT_AREA], s.counters[MISSING])
    n = kept = 0
    s.counters[STEP] += 2
    for _ in range(_CHAIN_STEPS):
        s.counters[STEP] += 1
        spot = flips.best_spot(s, row, False)
        if spot < 0:
            spot = _spot_to_clear(s, row)
            if spot < 0 or n + s.blockers[spot] >= len(trail):
                break
            for other in flips.conflicts_of(s, spot):
                if s.chosen_at[other] >= 0:
                    n = _flip_noted(s, int64(other), trail, n)
            # With the blockers gone, the gains show which spot also keeps what they served.
            better = flips.best_spot(s, row, False)
            spot = better if better >= 0 else spot
        n = _flip_noted(s, spot, trail, n)
        if (s.counters[SHORT_AREA], s.counters[MISSING]) <= best:
            best, kept = (s.counters[SHORT_AREA], s.counters[MISSING]), n
        row = _hurt_row(s, trail[:n])
        if row < 0:
            break
    for i in range(n - 1, kept - 1, -1):
        flips.flip(s, trail[i])


@in_place
def _spot_to_clear(s: Flips, row: int) -> int:
    """Return the least blocked of a few random spots of a row; -1 if none may be chosen."""
    spots = flips.spots_of(s, row)
    best = -1
    for _ in range(min(_SPOTS_TO_CLEAR, 2 * len(spots))):
        spot = spots[flips.random_below(s.counters, len(spots))]
        free = s.chosen_at[spot] < 0 and s.changed_at[spot] < s.counters[STEP] - 1
        if free and (best < 0 or s.blockers[spot] < s.blockers[best]):
            best = spot
    return best


@in_place
def _hurt_row(s: Flips, trail: Longs) -> int:
    """Draw a short row of the latest evicted beacon that has one; -1 if there is none."""
    for spot in trail[::-1]:
        if s.chosen_at[spot] >= 0:
            continue
        picked, seen = -1, 0
        for row in s.spot_rows[s.spot_start[spot] : s.spot_end[spot]]:
            if s.short_at[row] >= 0:
                seen += 1
                if flips.random_below(s.counters, seen) == 0:
                    picked = row
        s.counters[WORK] += s.spot_end[spot] - s.spot_start[spot]
        if seen:
            return picked
    return -1
