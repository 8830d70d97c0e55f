"""Move the beacons of a plan apart, as far as that costs no coverage.

A beacon's *crowding* is the sum of distance to the power -4 over its neighbours on the level. On
measured sites, less crowded beacons located people better.
"""

import numpy as np

from beaconplan.model.cell_sets import distinct
from beaconplan.model.coverage import NO_CELLS, Coverage, Ints
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.run import Run, care
from beaconplan.solve.spot_lists import spots_heard

PASSES = 4
"""Each beacon is offered a move this often, in a plan that gets all `care`."""
_NEAREST, _CROWDING_POWER, _LEAST_APART_M = 10, 4.0, 0.1
"""Crowding counts this many neighbours, none as nearer than `_LEAST_APART_M`: 0 would divide."""
_MOST_SPOTS, _WITHIN_NEAREST, _STEPS_AROUND = 300, 3, 4
"""A beacon tries lattice spots no farther than its third neighbour, and some off the lattice."""
_MOST_CELLS, _ROWS_APART_M, _ROWS = 2000, 1.5, 12
"""The cells that depend on a beacon are thinned by these, to a few that rule out most spots."""
_TRIES = 6
"""At most this many of the spots that are left are checked on all cells."""
_OTHER_LEVEL_M = 1e6


def spread(coverage: Coverage, beacons: Ints, fixed: Ints, run: Run) -> Ints:
    """Move beacons apart one by one, so that no cell loses. The ``fixed`` crowd them too."""
    placed = BeaconSet(coverage).add(beacons).accept_shortfall()
    rng = np.random.default_rng(run.seed)
    for _ in range(max(1, round(PASSES * care(len(beacons))))):
        for beacon in rng.permutation(placed.beacons).reshape(-1, 1):
            if run.over:
                break
            _move(coverage, placed, beacon, fixed, rng)
    return placed.beacons


def _move(
    coverage: Coverage, placed: BeaconSet, beacon: Ints, fixed: Ints, rng: np.random.Generator
) -> None:
    """Put one beacon on the least crowded spot that serves all the cells which depend on it."""
    reach = placed.reach[int(beacon[0])]
    placed.remove(beacon)
    others, best = placed.beacons, beacon
    spots = _less_crowded(coverage, beacon, np.concatenate([others, fixed]), rng)
    spots = spots[~coverage.blocked(spots, others)] if len(spots) else spots
    short = placed.short_cells(reach) if len(spots) else NO_CELLS
    for _ in range(_TRIES):
        rows = coverage.hardest(short[:: len(short) // _MOST_CELLS + 1], _ROWS_APART_M)
        rows, order = rng.permutation(rows)[:_ROWS], np.argsort(spots)
        heard = np.bincount(spots_heard(coverage, rows, spots[order]).items, minlength=len(spots))
        spots = spots[np.sort(order[heard == len(rows)])]
        if not len(spots):
            break
        short = placed.add(spots[:1]).short_cells(reach)
        placed.remove(spots[:1])
        if not len(short):
            best = spots[:1]
            break
        spots = spots[1:]
    placed.add(best)


def _less_crowded(coverage: Coverage, beacon: Ints, others: Ints, rng: np.random.Generator) -> Ints:
    """Return spots near a beacon that are less crowded than its own, the best first."""
    cell = int(beacon[0])
    others = others[coverage.level_of(others) == coverage.level_of(beacon)]
    if not len(others):
        return NO_CELLS
    away_m = coverage.distances(cell, others, _OTHER_LEVEL_M)
    nearest = np.argsort(away_m)[:_NEAREST]
    near = coverage.lattice[spots_heard(coverage, beacon, coverage.lattice).items]
    within_m = away_m[nearest[:_WITHIN_NEAREST]].max()
    near = near[coverage.distances(cell, near, _OTHER_LEVEL_M) < within_m]
    steps = coverage.spots_around(np.repeat(beacon, _STEPS_AROUND), rng)
    spots = distinct(rng.permutation(near)[:_MOST_SPOTS], steps, beacon)
    apart_m = coverage.distances(others[nearest, None], spots, _OTHER_LEVEL_M)
    crowding = (np.maximum(apart_m, _LEAST_APART_M) ** -_CROWDING_POWER).sum(axis=0)
    order = np.argsort(crowding, kind="stable")
    return spots[order[: np.flatnonzero(spots[order] == cell)[0]]]
