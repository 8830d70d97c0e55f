"""Among plans of one count that cover the same, prefer the one whose beacons are farthest apart.

Spread is measured as the sum of distance to the power -4 over the pairs on each level, which on
measured spots chose beacons that locate people better.
"""

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Coverage, Ints, distinct
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.run import Run, care
from beaconplan.solve.spot_lists import spots_heard

PASSES = 4
_NEAREST = 10
"""A beacon is pushed by so many of its nearest neighbours."""
_MOST_SPOTS = 300
_ROWS_APART_M = 1.5
_ROWS, _TRIES = 12, 6
_OTHER_LEVEL_M = 1e6


def spread(coverage: Coverage, beacons: Ints, fixed: Ints, run: Run) -> Ints:
    """Move beacons apart one by one, so that no cell falls short, or shorter.

    ``fixed`` push too.
    """
    placed, rng = BeaconSet(coverage), np.random.default_rng(run.seed)
    placed.add(beacons)
    np.minimum(placed.lack, 0, out=placed.lack)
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
        # A sample of the short cells rules out most spots, and the first that is left is tried.
        rows, order = (
            coverage.hardest(short[:: len(short) // 2000 + 1], _ROWS_APART_M),
            np.argsort(spots),
        )
        heard = spots_heard(coverage, rng.permutation(rows)[:_ROWS], spots[order])
        spots = spots[
            np.sort(order[np.bincount(heard.items, minlength=len(spots)) == len(heard.start) - 1])
        ]
        if not len(spots):
            break
        placed.add(spots[:1])
        short = placed.short_cells(reach)
        placed.remove(spots[:1])
        if not len(short):
            best = spots[:1]
            break
        spots = spots[1:]
    placed.add(best)


def _less_crowded(coverage: Coverage, beacon: Ints, others: Ints, rng: np.random.Generator) -> Ints:
    """Spots on the beacon's level that are less crowded than its own, the best first."""
    cell = int(beacon[0])
    others = others[coverage.level_of(others) == coverage.level_of(beacon)]
    if not len(others):
        return NO_CELLS
    away_m = coverage.distances(cell, others, _OTHER_LEVEL_M)
    nearest = np.argsort(away_m)[:_NEAREST]
    heard = spots_heard(coverage, beacon, coverage.lattice).items
    near = coverage.lattice[heard]
    near = near[coverage.distances(cell, near, _OTHER_LEVEL_M) < away_m[nearest[:3]].max()]
    steps = coverage.spots_around(np.repeat(beacon, 4), rng)
    spots = distinct(rng.permutation(near)[:_MOST_SPOTS], steps, beacon)
    apart_m = coverage.distances(others[nearest, None], spots, _OTHER_LEVEL_M)
    crowding = (np.maximum(apart_m, 0.1) ** -4.0).sum(axis=0)
    order = np.argsort(crowding, kind="stable")
    return spots[order[: np.flatnonzero(spots[order] == cell)[0]]]
