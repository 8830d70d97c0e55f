"""Search a district anew: a few dozen neighbouring beacons, while all others stay.

Its linear relaxation picks the few spots worth searching, from all cells, and gives the rows their
first weights.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beaconplan.model.coverage import (
    Counts,
    Coverage,
    CoverProblem,
    Flags,
    Ints,
    Rows,
    Sets,
    Spans,
    distinct,
)
from beaconplan.solve.pricing import UNIT, Sums, highest, in_units
from beaconplan.solve.relaxation import Relaxation
from beaconplan.solve.run import Run
from beaconplan.solve.sample import Sample
from beaconplan.solve.spot_lists import spots_in
from beaconplan.solve.swaps import fewest_by_swaps

STEPS_A_BEACON, PATIENCE_A_BEACON = 400, 25
"""The most steps of a search, and how many it goes on for with no sign of a smaller plan."""
FEWEST_SHARES = (10, 30)
"""A district gets the spots of at least so many beacons: a part of a plan, and a whole one."""
RELAXED_SPOTS = 20
"""How many lattice spots are drawn for the linear relaxation, for each beacon."""
VALUED_SPOTS, PRICED_SPOTS, NEAR_SPOTS, TRIED_SPOTS = 8, 14, 6, 10
"""For each beacon, the search gets so many of the relaxation's most valued spots, of the cells
that are worth most at its prices, of random cells near the beacons, and of earlier plans' spots."""
WORTH = 0.85
"""The least worth of a priced spot. One of an optimal fractional plan is worth 1."""
PRICED_APART_M = 0.5
RELAXATION_STEPS = 100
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
    """For each of those, whether it had a price or was ever short."""
    tried: Ints
    relaxed: float
    """The count of its relaxation. That is near a lower bound, but proves nothing."""


def search(coverage: Coverage, district: District, run: Run) -> DistrictResult:
    """Find as few beacons as may be that can take the place of the district's."""
    if run.over:
        return DistrictResult(
            district.beacons, district.rows, district.rows >= 0, district.beacons, 0.0
        )
    n = max(len(district.beacons), FEWEST_SHARES[not len(district.others)])
    rng = np.random.default_rng(district.seed)
    sample = Sample(coverage, district.lack, district.rows, district.area)
    cells, near = sample.cells, coverage.spots_around(district.beacons, rng)
    reach = coverage.reaches(cells)

    def free(spots: Ints, shares: int) -> Ints:
        """The first spots that no other beacon is too close to: so many for each beacon."""
        spots = spots[: 3 * shares * n // 2]
        return spots[~coverage.blocked(spots, district.others)][: shares * n]

    lattice = coverage.lattice[spots_in(Sets.of([district.area]), coverage.lattice).items]
    away_m = coverage.distances(district.centre, lattice, district.level_m)
    lattice = rng.permutation(lattice[away_m < district.radius_m + 3])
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
    found = fewest_by_swaps(
        CoverProblem(Rows(spots_in(reach, spots), demand, weights), coverage.conflicts(spots)),
        sample,
        sample.places_of(district.beacons),
        budget=run.at_most(STEPS_A_BEACON * len(district.beacons)),
        patience=PATIENCE_A_BEACON * len(district.beacons),
        seed=district.seed,
        order=coverage.clustered(spots),
    )
    return DistrictResult(
        spots[found.spots],
        np.concatenate([cells, *sample.added]),
        found.weights > 0,
        spots[found.tried],
        float(min(relaxation.shares.sum(), relaxation.prices @ demand)),
    )
