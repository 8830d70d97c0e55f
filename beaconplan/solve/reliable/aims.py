"""Add to a reliable layout, or rearrange it, until it meets the *aims* for position error.

A ``judge`` gives a layout's *miss*: its error as a multiple of what is allowed, so 1 will do.
"""

from collections.abc import Callable

from beaconplan.model.coverage import Longs
from beaconplan.solve.reliable.search import ReliableSearch
from beaconplan.solve.run import Run

_GROWTH = 0.1
"""The most that one step adds, as a share of the count."""
_PATIENCE, _LEAST_GAIN = 3, 0.03
"""Growth ends when this many full steps together have brought the miss down by less than this."""
_FACTORS = ((0.04, 0.6), (0.04, 5.0), (0.4, 5.0), (0.0, 20.0))
"""The weights of spread and confusion that are tried in turn, where the count is given."""


def meet_aims(
    search: ReliableSearch, judge: Callable[[Longs], float], most: float, run: Run
) -> Longs:
    """Add beacons, up to ``most``, until the aims are met or more do not clearly help."""
    best = spots = search.spots
    miss = judge(spots)
    least, stale = miss, 0.0
    while miss > 1 and stale < _PATIENCE and len(spots) < most and not run.over:
        # Errors fall more slowly than the count rises, so this does not overshoot.
        count = max(1, int(len(spots) * min(_GROWTH, miss - 1)))
        before, spots = len(spots), search.filled(int(min(len(spots) + count, most)))
        if len(spots) == before:
            break
        miss = judge(spots)
        stale += (len(spots) - before) / max(1, _GROWTH * before)
        if miss <= 1 or miss < least * (1 - _LEAST_GAIN):
            best, least, stale = spots, miss, 0.0
        run.improved(len(best))
    search.move_to(best)
    return best


def nearest_to_aims(search: ReliableSearch, judge: Callable[[Longs], float], run: Run) -> Longs:
    """Rearrange the beacons until the aims are met; failing that, return the least miss."""
    best = search.spots
    least = judge(best)
    for factors in _FACTORS:
        if least <= 1 or run.over:
            break
        if (miss := judge(spots := search.rearranged(*factors))) < least:
            best, least = spots, miss
        search.move_to(best)
    return best
