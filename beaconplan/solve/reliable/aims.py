"""From the fewest reliable beacons to a plan: meet the *aims* for position error, and the budget.

A ``judge`` gives a layout's *miss*: its error as a multiple of what is allowed, so 1 will do.
The search first runs as if there were no budget, so that a budget which suffices changes nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beaconplan.model.coverage import Longs
from beaconplan.solve.reliable.search import ReliableSearch
from beaconplan.solve.run import Run

Judge = Callable[[Longs], float]

SPARE_SHARE, SPARE_OF_HELD = 0.025, 0.4
"""How many more beacons may stand in for those on last resorts, as a share of the loose and of the
held ones. The rules may cost a tenth more besides the held, and those do some of the others' work.
"""
_NEAR_BUDGET = 0.85
"""A budget under this share of the beacons that are not held will not serve, rules or none."""
_GROWTH = 0.1
"""The most that one step adds, as a share of the count."""
_PATIENCE, _LEAST_GAIN = 3, 0.05
"""Growth ends when this many full steps together have brought the miss down by less than this.

That is half of what a third more transmitters gain on the measured sites.
"""
_FACTORS = ((0.04, 0.6), (0.04, 5.0), (0.4, 5.0), (0.0, 20.0))
"""The weights of spread and confusion that are tried in turn, where the count is given."""


class Solution(NamedTuple):
    """The spots of the new beacons, and what the budget did to them."""

    spots: Longs
    is_at_budget: bool = False
    """Whether more beacons would have been used."""
    reliable_count: int = 0
    """How many it takes for the floor to hear enough, if that is over the budget."""
    serves: bool = True
    """False if the budget keeps the limits or the aims from being met."""
    is_nearly_enough: bool = False
    """Whether the budget falls so little short that other spots might do."""


def solve(
    search: ReliableSearch, judge: Judge | None, most: float, run: Run, *, spend_all: bool
) -> Solution:
    """Find at most ``most`` spots. With ``spend_all``, as many as that even if fewer would do."""
    count = len(search.fewest())
    run.progress(0.7)
    if count > most:
        return _within_budget(search, judge, int(most), run, evenly=spend_all)
    held = len(search.held)
    spare = int(SPARE_SHARE * (count - held) + SPARE_OF_HELD * held)
    search.cleared(min(most, count + spare))
    found = _grown(search, judge, most, run) if judge else Solution(search.spots)
    if spend_all and len(found.spots) < most < math.inf:
        return found._replace(spots=_spread_over(search, judge, int(most), run))
    if not found.is_at_budget:
        return found._replace(spots=_cleared(search, judge)) if judge else found
    spots = rearranged(search, judge, run)
    serves = not judge or judge(spots) <= 1
    return found._replace(spots=spots, serves=serves, is_nearly_enough=not serves)


def _within_budget(
    search: ReliableSearch, judge: Judge | None, most: int, run: Run, *, evenly: bool
) -> Solution:
    """Make do with fewer beacons than were found. The placement rules give way before the floor."""
    count = len(search.spots)
    is_near = most >= _NEAR_BUDGET * (count - len(search.held))
    search.drop_margin()
    is_met = search.squeezed(most)
    if not is_met and len(search.held):
        search.release()
        is_met = is_near and (len(search.fewest()) <= most or search.squeezed(most))
        if is_met:
            search.hold_again(most)
    if is_met:
        search.cleared(most)
    else:
        search.thinned(most, evenly=evenly)
    spots = rearranged(search, judge, run)
    serves = is_met and (not judge or judge(spots) <= 1)
    return Solution(spots, True, count, serves, is_near and not serves)


def _cleared(search: ReliableSearch, judge: Judge) -> Longs:
    """Clear the last resorts with no more beacons, unless that costs the aims anything."""
    before = search.spots
    after = search.cleared(len(before))
    if not np.array_equal(before, after) and judge(after) > max(1.0, judge(before)):
        search.move_to(before)
    return search.spots


def _grown(search: ReliableSearch, judge: Judge, most: float, run: Run) -> Solution:
    """Add beacons, up to ``most``, until the aims are met or more do not clearly help."""
    best = spots = search.spots
    miss = judge(spots)
    least, stale = miss, 0.0
    while miss > 1 and stale < _PATIENCE and not run.over:
        if len(spots) >= most:
            search.move_to(spots if miss < least else best)
            return Solution(search.spots, is_at_budget=True)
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
    return Solution(best)


def _spread_over(search: ReliableSearch, judge: Judge | None, count: int, run: Run) -> Longs:
    """Add beacons up to ``count`` and spread them, unless that loses aims which were met."""
    before = search.spots
    search.filled(count, evenly=True)
    spread = rearranged(search, judge, run)
    if not judge or judge(spread) <= (allowed := max(1.0, judge(before))):
        return spread
    search.move_to(before)
    added = search.topped_up(count)
    return added if judge(added) <= allowed else before


def rearranged(search: ReliableSearch, judge: Judge | None, run: Run) -> Longs:
    """Rearrange the beacons until the aims are met; failing that, return the least miss."""
    best = search.spots
    if not judge:
        return best
    least = judge(best)
    for factors in _FACTORS:
        if least <= 1 or run.over:
            break
        if (miss := judge(spots := search.rearranged(*factors))) < least:
            best, least = spots, miss
        search.move_to(best)
    return best
