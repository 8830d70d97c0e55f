"""Bring a set of beacons as near to the promise as it can come, with finer spots where needed."""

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
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.flips import (
    MISSING,
    N_SHORT,
    SHORT_AREA,
    STEP,
    WORK,
    State,
    best_spot,
    chosen_spots,
    conflicts_of,
    flip,
    new_state,
    random_below,
    spots_of,
    take_work,
    with_rows,
)
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import Sample

STAGE_PATIENCE = (2, 4, 24, None)
"""Of each stage, as `cover_most` takes it: on the lattice, with finer spots, with the finest, and
with rows weighed by their area. That comes last, since equal rows lead more surely to a full cover.
"""
_FINEST, _WEIGHED = 2, 3
_STAGE_WORK = 3e9
_SHARES = (0.15, 0.2, 0.5, 1.0)
"""The share of the time left that each stage gets."""
_LEAST_SECONDS = 0.3
"""The finest spots get so long even if the time is up: a hole is worse than a late plan."""
CHAIN_STEPS = 20
CHAINS_A_ROUND = 1000
PATIENCE = 8
"""The number of rounds without a better plan after which a shortfall is accepted."""
_GAINING = 0.85
"""A round gains little if it leaves more than this share of the best plan's shortfall."""
MAX_ROUNDS = 200
_ROUND_WORK = 100_000_000


def least_shortfall(
    coverage: Coverage, sample: Sample, beacons: Ints, run: Run | None
) -> Placement:
    """Add beacons wherever they lessen the shortfall. With a ``run``, move those in the way too."""
    spots = np.union1d(coverage.lattice, beacons)
    for stage, patience in enumerate(STAGE_PATIENCE[: None if run else _WEIGHED]):
        if stage:
            sample.placed.move_to(beacons)
            short = sample.placed.short_cells()
            if stage == _WEIGHED:
                sample.weigh_shortfall(short)
            finer = coverage.finer_spots(short, min(stage, _FINEST) - 1)
            spots = np.union1d(np.union1d(coverage.lattice, beacons), finer)
        found = cover_most(
            sample.pose(spots),
            sample,
            sample.places_of(beacons),
            budget=_share(run, stage).at_most(_STAGE_WORK) if run else Budget(0),
            seed=run.seed if run else 0,
            patience=patience if run else None,
        )
        beacons = spots[found.spots]
        if not found.shortfall.pixels:
            break
    return Placement(beacons, found.shortfall)


def _share(run: Run, stage: int) -> Run:
    own = run.part(_SHARES[stage])
    least = time.monotonic() + _LEAST_SECONDS * (stage == _FINEST)
    return replace(own, deadline=max(own.deadline, least))


def complete(coverage: Coverage, beacons: Ints) -> Placement:
    """Check a solver's beacons on all cells, and fill what holes can be filled. None is moved."""
    placed = BeaconSet(coverage)
    placed.add(beacons)
    if not len(placed.short_cells()):
        return placed.placement()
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
    follow has a ``patience`` instead: it ends after so many rounds that gain little.
    """
    state = new_state(problem, start, seed)
    trail = np.empty(problem.n_spots + 64 * CHAIN_STEPS, np.int64)
    best = None
    stale = slow = 0
    for _ in range(MAX_ROUNDS):
        _fill(state)
        if budget.used < 1 and state.counters[N_SHORT]:
            share = 3 if patience else 1
            _push(state, CHAINS_A_ROUND // share, _ROUND_WORK // share, trail)
            _fill(state)
        budget.spend(take_work(state))
        chosen = chosen_spots(state)
        shortfall, rows = full_check.check(chosen)
        stale += 1
        slow = slow + 1 if best and shortfall.pixels > _GAINING * best.shortfall.pixels else 0
        if best is None or shortfall < best.shortfall:
            best, stale = Placement(chosen, shortfall), 0
        if patience and (slow >= patience or (slow and budget.used >= 1)):
            break
        settled = not len(rows.demand) or (stale >= 2 * PATIENCE and budget.used < 1)
        if not shortfall.pixels or (settled and (stale >= PATIENCE or budget.used >= 1)):
            break
        state = with_rows(state, rows)
    assert best is not None
    return best


def _fill(s: State) -> None:
    """Give short rows the free spots that they can hear, those with the least choice first."""
    rows = s.short[: s.counters[N_SHORT]]
    choice = s.row_start[rows + 1] - s.row_start[rows]
    _fill_in_turn(s, rows[np.argsort(choice, kind="stable")])


@in_place
def _fill_in_turn(s: State, rows: Ints) -> None:
    for row in rows:
        while s.short_at[row] >= 0:
            s.counters[STEP] += 2
            spot = best_spot(s, int64(row), False)
            if spot < 0:
                break
            flip(s, spot)


@in_place
def _push(s: State, chains: int, max_work: int, trail: Longs) -> None:
    for _ in range(chains):
        if not s.counters[N_SHORT] or s.counters[WORK] > max_work:
            return
        _chain(s, int64(s.short[random_below(s, s.counters[N_SHORT])]), trail)


@inlined
def _flip_noted(s: State, spot: int, trail: Longs, n: int) -> int:
    flip(s, spot)
    trail[n] = spot
    return n + 1


@in_place
def _chain(s: State, row: int, trail: Longs) -> None:
    """Serve ``row`` by force, then the rows that this hurts; keep the best point on the way."""
    best = (s.counters[SHORT_AREA], s.counters[MISSING])
    n = kept = 0
    s.counters[STEP] += 2
    for _ in range(CHAIN_STEPS):
        s.counters[STEP] += 1
        spot = best_spot(s, row, False)
        if spot < 0:
            spot = _spot_to_clear(s, row)
            if spot < 0 or n + s.blockers[spot] >= len(trail):
                break
            for other in conflicts_of(s, spot):
                if s.chosen_at[other] >= 0:
                    n = _flip_noted(s, int64(other), trail, n)
            # With the blockers gone, the gains show which spot also keeps what they served.
            better = best_spot(s, row, False)
            spot = better if better >= 0 else spot
        n = _flip_noted(s, spot, trail, n)
        if (s.counters[SHORT_AREA], s.counters[MISSING]) <= best:
            best, kept = (s.counters[SHORT_AREA], s.counters[MISSING]), n
        row = _hurt_row(s, trail[:n])
        if row < 0:
            break
    for i in range(n - 1, kept - 1, -1):
        flip(s, trail[i])


@in_place
def _spot_to_clear(s: State, row: int) -> int:
    """The least blocked of a few random spots of a row; -1 if none of those can be chosen."""
    spots = spots_of(s, row)
    best = -1
    for _ in range(min(4, 2 * len(spots))):
        spot = spots[random_below(s, len(spots))]
        free = s.chosen_at[spot] < 0 and s.changed_at[spot] < s.counters[STEP] - 1
        if free and (best < 0 or s.blockers[spot] < s.blockers[best]):
            best = spot
    return best


@in_place
def _hurt_row(s: State, trail: Longs) -> int:
    """A random short row of the latest spot given up that still has one; -1 if there is none."""
    for spot in trail[::-1]:
        if s.chosen_at[spot] >= 0:
            continue
        picked, seen = -1, 0
        for row in s.spot_rows[s.spot_start[spot] : s.spot_end[spot]]:
            if s.short_at[row] >= 0:
                seen += 1
                if random_below(s, seen) == 0:
                    picked = row
        s.counters[WORK] += s.spot_end[spot] - s.spot_start[spot]
        if seen:
            return picked
    return -1
