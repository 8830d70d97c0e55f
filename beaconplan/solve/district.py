"""Search a *district* anew: a few dozen neighbouring beacons, while all others stay.

Its linear relaxation picks the few spots worth searching, from all cells, and gives the rows their
first weights.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beaconplan.model.cell_sets import distinct
from beaconplan.model.coverage import Counts, Coverage, CoverProblem, Flags, Ints, Rows, Spans
from beaconplan.solve.pricing import UNIT, Sums, highest, in_units
from beaconplan.solve.relaxation import Relaxation
from beaconplan.solve.run import Run
from beaconplan.solve.sample import Sample
from beaconplan.solve.spot_lists import cells_within, spots_in
from beaconplan.solve.swaps import fewest_by_swaps

STEPS_A_BEACON, PATIENCE_A_BEACON = 400, 25
"""The most steps of a search, and how many it goes on for with no sign of a smaller plan."""
FEWEST_BEACONS, FEWEST_IF_WHOLE = 10, 30
"""A smaller district gets the spots of this many beacons; of more if it is the whole plan."""
_BEYOND_M = 3
"""Lattice spots are drawn up to this far beyond the district's radius."""
RELAXED_SPOTS = 20
"""How many lattice spots are drawn for the linear relaxation, for each beacon."""
VALUED_SPOTS, PRICED_SPOTS, NEAR_SPOTS, TRIED_SPOTS = 8, 14, 6, 10
"""For each beacon, the search gets this many of the relaxation's most valued spots, of the cells
that are worth most at its prices, of random cells near the beacons, and of earlier plans' spots."""
WORTH, PRICED_APART_M = 0.85, 0.5
"""The least worth of a priced spot, and their pitch. One of an optimal relaxation is worth 1."""
RELAXATION_STEPS = 100
"""Rough prices are enough to pick spots."""
WEIGHT_A_PRICE = 60
"""A row's first weight for each unit of its price. One with no weight costs the search no time."""


@dataclass(frozen=True, eq=False)
class District:
    """What the search of a district is given. It shares nothing that may change meanwhile."""

    beacons: Ints
    others: Ints
    """The beacons outside it."""
    centre: int
    radius_m: float
    level_m: float
    """What one level counts for, in the distance from the centre."""
    lack: Counts
    """How many beacons each cell needs from the district."""
    area: Spans
    """The cells that hear the district's beacons now. No other cells need the district."""
    rows: Ints
    """The cells of the area that have proved hard to cover."""
    tried: Ints
    """The cells of the area that held a beacon in some good plan."""
    seed: int


class DistrictResult(NamedTuple):
    """What the search of a district found."""

    beacons: Ints
    rows: Ints
    """The district's rows, and the cells that its checks have added."""
    mattered: Flags
    """For each of the rows, whether it had a price or was ever short."""
    tried: Ints
    relaxed: float
    """The count of beacons in its relaxation. That is near a lower bound, but proves nothing."""


def search(coverage: Coverage, district: District, run: Run) -> DistrictResult:
    """Find as few beacons as the budget allows that can replace the district's."""
    if run.over:
        beacons, rows = district.beacons, district.rows
        return DistrictResult(beacons, rows, np.ones(len(rows), bool), beacons, 0.0)
    n = max(len(district.beacons), FEWEST_BEACONS if len(district.others) else FEWEST_IF_WHOLE)
    rng = np.random.default_rng(district.seed)
    sample = Sample(coverage, district.lack, district.rows, district.area)
    cells, near = sample.cells, coverage.spots_around(district.beacons, rng)
    reach = coverage.reaches(cells)

    def free(spots: Ints, per_beacon: int) -> Ints:
        """Return the first few spots that no beacon outside the district is too close to."""
        spots = spots[: 3 * per_beacon * n // 2]  # Half as many again, since some are blocked.
        return spots[~coverage.blocked(spots, district.others)][: per_beacon * n]

    lattice = cells_within(district.area, coverage.lattice)
    away_m = coverage.distances(district.centre, lattice, district.level_m)
    lattice = rng.permutation(lattice[away_m < district.radius_m + _BEYOND_M])
    near = free(rng.permutation(near), 2 * NEAR_SPOTS)
    spots = distinct(free(lattice, RELAXED_SPOTS), near, district.beacons)
    demand = district.lack[cells].astype(np.int32)
    relaxation = Relaxation(
        spots_in(reach, spots), demand, coverage.clustered(cells), coverage.clustered(spots)
    )
    relaxation.improve(RELAXATION_STEPS)

    worth = Sums(len(coverage.allowed), reach, in_units(relaxation.prices))
    peaks = worth.above(int(WORTH * UNIT), coverage.allowed, peaks=True)
    priced, worths = highest(coverage, *peaks, PRICED_APART_M)
    sample.spots = spots = distinct(
        spots[np.argsort(-relaxation.worth(), kind="stable")[: VALUED_SPOTS * n]],
        free(priced[np.argsort(-worths, kind="stable")], PRICED_SPOTS),
        near[: NEAR_SPOTS * n],
        free(rng.permutation(district.tried), TRIED_SPOTS),
        district.beacons,
    )
    weights = (WEIGHT_A_PRICE * relaxation.prices).astype(np.int64)
    best = fewest_by_swaps(
        CoverProblem(Rows(spots_in(reach, spots), demand, weights), coverage.conflicts(spots)),
        sample,
        sample.indices_of(district.beacons),
        budget=run.at_most(STEPS_A_BEACON * len(district.beacons)),
        patience=PATIENCE_A_BEACON * len(district.beacons),
        seed=district.seed,
        order=coverage.clustered(spots),
    )
    rows = np.concatenate([cells, *sample.added])
    relaxed = float(min(relaxation.shares.sum(), relaxation.prices @ demand))
    return DistrictResult(spots[best.spots], rows, best.weights > 0, spots[best.tried], relaxed)
