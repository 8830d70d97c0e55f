"""About how many beacons each group of cells, such as a room, would need by itself."""

import numpy as np

from beaconplan.model.coverage import Coverage, IndexLists, Ints, distinct
from beaconplan.solve.beacon_set import served
from beaconplan.solve.hearing import spots_heard
from beaconplan.solve.packed import places_in
from beaconplan.solve.relaxation import Relaxation
from beaconplan.solve.sample import first_rows

_SPOTS = 20
"""How many lattice spots are drawn, for each beacon."""
_ROWS_APART_M = 1.5
_STEPS = 100


def group_needs(coverage: Coverage, beacons: Ints, hard: Ints, group_of: Ints) -> dict[int, int]:
    """For each group in ``group_of``, the relaxation's count if only its cells had to be covered.

    It is an estimate from some of the spots, and no proof. The arguments are as for `plan_bound`.
    """
    demand = served(coverage, beacons)
    hard = distinct(hard)
    cells = coverage.hardest(hard[demand[hard] > 0], _ROWS_APART_M)
    if not len(cells := cells if len(cells) else first_rows(coverage, demand)):
        return {}
    some = np.random.default_rng(0).permutation(coverage.lattice)[: _SPOTS * len(beacons)]
    spots = distinct(some, beacons)
    place, heard = places_in(coverage.clustered(spots)), spots_heard(coverage, cells, spots)
    # Each group gets its own copy of the spots, so that one relaxation serves all.
    groups = group_of[cells].astype(np.int64)
    copies = np.repeat(groups, np.diff(heard.start)) * len(spots) + place[heard.items]
    used = distinct(copies)
    order = coverage.clustered(cells)
    relaxation = Relaxation(
        IndexLists(heard.start, np.searchsorted(used, copies).astype(np.int32)),
        demand[cells].astype(np.int32),
        order[np.argsort(groups[order], kind="stable")],
        np.arange(len(used), dtype=np.int32),
    )
    relaxation.improve(_STEPS)
    needs = np.bincount(used // len(spots), relaxation.shares, groups.max() + 1).round()
    np.maximum.at(needs, groups, demand[cells])
    return {group: int(needs[group]) for group in np.flatnonzero(needs).tolist()}
