"""The default solver: the least shortfall first, then fewer beacons, one district at a time.

A district is a few dozen neighbouring beacons, searched anew while all others stay. Weighting
search does far better on such a piece than on a whole building, and two can run side by side.
The district's linear relaxation picks the few sites worth searching, on the lattice and off it.
"""

from dataclasses import dataclass, replace

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Counts, Coverage, Ints, Spans, distinct
from beaconplan.runtime.kernels import in_parallel
from beaconplan.solve.beacon_set import BeaconSet, only, shift
from beaconplan.solve.bound import Relaxation
from beaconplan.solve.complete import least_shortfall
from beaconplan.solve.fewest import fewest
from beaconplan.solve.pricing import worthy_sites
from beaconplan.solve.run import Run
from beaconplan.solve.sample import Sample, first_rows

COVER_SHARE = 0.4
"""The most of a time limit that goes to shrinking the shortfall."""
DISTRICT_BEACONS = 34
VISITS = 16
"""Without a time limit, each beacon is searched anew about this often."""
VISIT_WORK_A_BEACON = 2e6
RELAXED_SITES = 50
"""How many lattice sites are drawn for a district's linear relaxation, for each beacon."""
VALUED_SITES = 10
"""How many of the relaxation's most valued sites the search gets, for each beacon."""
PRICED_SITES = 20
"""How many more sites the search gets for each beacon, picked from all cells by their worth."""
RELAXATION_STEPS = 150
WEIGHT_A_PRICE = 60
"""The starting weight that a row gains for each unit of its price in the relaxation."""
LANES = 2
"""How many districts are searched at once: fixed, so that every machine makes the same plan."""
FLAT_SHARE = 0.6
"""The share of districts that keep to one level where they can; the others span levels."""


@dataclass(frozen=True, eq=False)
class _District:
    beacons: Ints
    others: Ints
    sites: Ints
    lack: Counts
    """How many beacons each cell needs from the district."""
    area: Spans
    """The cells that hear the district's beacons now. No other cells need the district."""
    seed: int


def auto(coverage: Coverage, run: Run) -> Ints:
    """Cover all that can be covered, and return the fewest beacons that the budget finds."""
    sample = Sample(coverage, coverage.demand, first_rows(coverage, coverage.demand))
    rows = sample.cells
    start = least_shortfall(coverage, sample, NO_CELLS, run.part(COVER_SHARE))
    run.improved(len(start.sites))

    # From here on, no cell is asked for more than it has now.
    placed = BeaconSet(coverage)
    placed.add(start.sites)
    np.minimum(placed.lack, 0, out=placed.lack)

    rng = np.random.default_rng(run.seed)
    budget = run.budget(VISITS * max(len(start.sites), DISTRICT_BEACONS))
    visited: dict[int, int] = {}
    floor = int(coverage.demand.max(initial=0))
    turn = 0
    while budget.used < 1 and len(placed.reach) > floor:
        turn += 1
        districts = _pick(coverage, placed, visited, rng)

        def search(district: _District, rows: Ints = rows) -> tuple[Ints, Ints]:
            return _search(coverage, district, rows, run)

        results = sorted(
            zip(districts, in_parallel(search, districts), strict=True),
            key=lambda result: len(result[1][0]) - len(result[0].beacons),
        )
        for district, (beacons, cells) in results:
            rows = distinct(rows, cells)
            _adopt(coverage, placed, district, beacons)
            visited |= dict.fromkeys([*district.beacons.tolist(), *beacons.tolist()], turn)
            budget.spend(max(len(district.beacons), DISTRICT_BEACONS / 3))
        run.improved(len(placed.reach))
        run.progress(budget.used)
    run.found_hard(rows)
    return placed.beacons


def _pick(
    coverage: Coverage, placed: BeaconSet, visited: dict[int, int], rng: np.random.Generator
) -> list[_District]:
    """Pick the next districts: around beacons long unvisited, and as far apart as may be."""
    beacons = placed.beacons
    waited = np.array([visited.get(beacon, 0) for beacon in beacons.tolist()]) + rng.random(
        len(beacons)
    )
    centre = int(beacons[waited.argmin()])
    districts = [_district(coverage, placed, centre, rng)]
    for _ in range(LANES - 1):
        due = beacons[waited <= np.median(waited)]
        apart = coverage.distances(centre, due, 100.0) * rng.uniform(0.5, 1, len(due))
        districts.append(_district(coverage, placed, int(due[apart.argmax()]), rng))
    return districts


def _district(
    coverage: Coverage, placed: BeaconSet, centre: int, rng: np.random.Generator
) -> _District:
    beacons = placed.beacons
    level_m = 1000.0 if rng.random() < FLAT_SHARE else 2.0
    distances = coverage.distances(centre, beacons, level_m)
    radius = np.sort(distances)[DISTRICT_BEACONS] if len(beacons) > DISTRICT_BEACONS else np.inf
    # A level with few beacons is searched alone only now and then.
    if np.count_nonzero(distances < level_m / 2) >= rng.uniform(0, DISTRICT_BEACONS / 2):
        radius = min(radius, level_m / 2)
    inside = beacons[distances < radius]
    sites = coverage.lattice[coverage.distances(centre, coverage.lattice, level_m) < radius + 3]
    sites = rng.permutation(sites)[: RELAXED_SITES * max(len(inside), DISTRICT_BEACONS)]
    sites = distinct(sites, coverage.sites_around(inside, rng))
    sites = distinct(sites[~coverage.blocked(sites, beacons[distances >= radius])], inside)
    lack = only(placed.lack, area := placed.heard_in(inside))
    for beacon in inside.tolist():
        shift(lack, placed.reach[beacon], 1)
    return _District(
        inside, beacons[distances >= radius], sites, lack, area, int(rng.integers(2**62))
    )


def _search(coverage: Coverage, district: _District, rows: Ints, run: Run) -> tuple[Ints, Ints]:
    sample = Sample(coverage, district.lack, rows, district.area)
    relaxation = Relaxation(
        sample.rows_for(district.sites), coverage.crowds(district.sites), len(district.sites)
    )
    relaxation.improve(RELAXATION_STEPS)
    valued = district.sites[np.argsort(-relaxation.site_worth(), kind="stable")]
    priced = worthy_sites(coverage, sample.cells, relaxation.prices)
    priced = priced[~coverage.blocked(priced, district.others)]
    n = max(len(district.beacons), DISTRICT_BEACONS)
    sites = distinct(valued[: VALUED_SITES * n], priced[: PRICED_SITES * n], district.beacons)
    problem = sample.pose(sites)
    weights = (1 + WEIGHT_A_PRICE * relaxation.prices).astype(np.int64)
    problem = replace(problem, rows=problem.rows._replace(area=weights))
    budget = run.at_most(VISIT_WORK_A_BEACON * len(district.beacons))
    start = sample.places_of(district.beacons)
    best = fewest(problem, sample, start, budget=budget, seed=district.seed)
    return sites[best], sample.cells


def _adopt(coverage: Coverage, placed: BeaconSet, district: _District, new: Ints) -> None:
    """Take a district's new beacons, unless the change in the other district has spoilt them."""
    before, old = placed.beacons, district.beacons
    others = np.setdiff1d(before, old, assume_unique=True)
    if len(others) + len(old) == len(before) and not coverage.blocked(new, others).any():
        placed.move_to(distinct(others, new))
        if len(placed.short_cells(district.area)):
            placed.move_to(before)
