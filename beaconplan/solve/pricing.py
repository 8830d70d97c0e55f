"""Find good sites off the lattice, by valuing every cell at the relaxation's prices."""

import numpy as np

from beaconplan.model.coverage import Coverage, Flags, Ints, Longs, Spans
from beaconplan.runtime.kernels import kernel
from beaconplan.solve.bound import Reals

WORTH = 0.85
"""The least worth of a site that is offered to the search.

A site of an optimal fractional plan is worth 1, and one that would improve that plan more.
"""
APART_M = 0.5
_UNIT = 1 << 16


def worthy_sites(coverage: Coverage, cells: Ints, prices: Reals) -> Ints:
    """The sites that hear the most row price: the best allowed cell of each block, best first."""
    priced = np.flatnonzero(prices > 1e-3)
    if not len(priced):
        return cells[:0]
    reach = coverage.reach(cells[priced])
    units = np.repeat(np.round(prices[priced] * _UNIT).astype(np.int32), [len(s) for s in reach])
    found, worth = _worth_over(np.concatenate(reach), units, coverage.allowed, int(WORTH * _UNIT))
    best = coverage.cheapest(found, worth.max(initial=0) - worth, APART_M)
    return best[np.argsort(-worth[np.searchsorted(found, best)], kind="stable")]


@kernel
def _worth_over(spans: Spans, units: Ints, allowed: Flags, least: int) -> tuple[Ints, Longs]:
    """The allowed cells worth ``least`` or more, and their worths, but only peaks along a row."""
    lowest = spans[:, 0].min()
    steps = np.zeros(spans[:, 1].max() - lowest + 1, np.int32)
    for i in range(len(spans)):
        steps[spans[i, 0] - lowest] += units[i]
        steps[spans[i, 1] - lowest] -= units[i]
    cells, worths = np.empty(len(steps), np.int32), np.empty(len(steps), np.int64)
    worth = n = 0
    for at in range(len(steps) - 1):
        worth += steps[at]
        cell = lowest + at
        if worth >= least and allowed[cell]:
            rises_to = steps[at] > 0 or not allowed[cell - 1]
            if rises_to and (steps[at + 1] <= 0 or not allowed[cell + 1]):
                cells[n], worths[n] = cell, worth
                n += 1
    return cells[:n], worths[:n]
