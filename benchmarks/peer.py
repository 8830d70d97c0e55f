"""An outside peer: HiGHS, on the matrix that `auto` builds."""

import highspy
import numpy as np

from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.model.building import Building
from beaconplan.model.coverage import NO_CELLS, Coverage, CoverProblem, Ints
from beaconplan.model.settings import Settings
from beaconplan.solve.auto import auto
from beaconplan.solve.beacon_set import drop_spare
from beaconplan.solve.cover import cover_most
from beaconplan.solve.methods import Solver
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import Sample

_MOST_NEIGHBOURS = 5
"""No more beacons than this can be too close to one place, and not to each other."""


def highs_for(building: Building, settings: Settings) -> Solver:
    """For a building of one grid. It gets the rows that `auto` finds, off the clock."""
    hard: list[Ints] = []
    (grid,) = rasterise(building, settings)
    auto(GridCoverage(grid, settings), Run(effort=0.5, found_hard=hard.append))

    def solve(coverage: Coverage, run: Run) -> Ints:
        sample = Sample(coverage, coverage.demand, hard[0])
        start = cover_most(
            sample.pose(coverage.lattice), sample, NO_CELLS, budget=Budget(0), seed=0
        )
        run.improved(len(start.spots))
        problem = sample.pose(coverage.lattice)
        chosen = _solve(problem, start.spots, run)
        found = cover_most(problem, sample, chosen, budget=Budget(0), seed=0)
        sample.placed.move_to(coverage.lattice[found.spots])
        drop_spare(sample.placed, np.random.default_rng(0))
        return sample.placed.beacons

    return solve


def _solve(problem: CoverProblem, start: Ints, run: Run) -> Ints:
    n, rows, conflicts = problem.n_spots, problem.rows, problem.conflicts
    in_start = np.zeros(n)
    in_start[start] = 1
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
        highs.setOptionValue(option, value)
    highs.addCols(n, np.ones(n), np.zeros(n), np.ones(n), 0, [], [], [])
    highs.changeColsIntegrality(n, np.arange(n), np.full(n, highspy.HighsVarType.kInteger))
    heard = np.array([in_start[rows.spots.at(row)].sum() for row in range(len(rows.demand))])
    starts, items = rows.spots
    least, free = np.minimum(rows.demand, heard), np.full(len(heard), np.inf)
    highs.addRows(len(heard), least, free, len(items), starts[:-1], items, np.ones(len(items)))
    starts = conflicts.start[:-1]
    items = np.insert(conflicts.items, starts, np.arange(n))
    factors = np.insert(np.ones(len(conflicts.items)), starts, _MOST_NEIGHBOURS)
    most = np.full(n, float(_MOST_NEIGHBOURS))
    highs.addRows(n, np.zeros(n), most, len(items), starts + np.arange(n), items, factors)
    highs.setSolution(n, np.arange(n), in_start)
    highs.setOptionValue("time_limit", run.seconds_left)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return start
    return np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5).astype(np.int32)
