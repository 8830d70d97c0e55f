"""Compile kernels ahead: before a clock starts, and on a second core."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

import numpy as np
from shapely import box

from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.model.building import Building, Level, Room
from beaconplan.model.coverage import NO_CELLS, CoverProblem, IndexLists, Ints, Rows, Shortfall
from beaconplan.model.georeference import Georeference
from beaconplan.model.settings import Settings
from beaconplan.radio.simulation import Simulator
from beaconplan.runtime.child import Child, Parent, can_start
from beaconplan.runtime.cores import threads
from beaconplan.runtime.errors import BeaconplanError
from beaconplan.runtime.kernels import awaits_caching
from beaconplan.solve.bound import plan_bound
from beaconplan.solve.methods import method
from beaconplan.solve.relaxation import Relaxation
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.swaps import enter_rows, fewest_by_swaps


@cache
def warm_up(solver: str, model: str) -> None:
    """Load the search's kernels by planning a small corridor, before a time limit starts."""
    building, settings = _strip(model)
    coverage = GridCoverage(rasterise(building, settings)[0], settings)
    method("auto")(coverage, Run(effort=0.001))
    if solver != "auto":
        method("lns-r")(coverage, Run(effort=0.01))
    plan_bound(coverage, coverage.lattice, np.zeros(0, np.int32), Run(effort=0.001))


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """On a first run, have another process fill the cache with the kernels that are needed last."""
    with ExitStack() as stack:
        if threads() > 1 and can_start() and awaits_caching(enter_rows):
            with suppress(OSError, BeaconplanError):  # Then this process compiles them.
                stack.enter_context(Child(f"{__name__}:compile_for")).send()
        yield


def compile_for(_: Parent) -> None:
    """Run the kernels of a district's search, and then those of the simulation, in a `Child`."""
    one = np.zeros(1, np.int32)
    rows = Rows(IndexLists(np.array([0, 1]), one), one + 1, np.ones(1, np.int64))

    class Passing:
        def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
            return Shortfall(0, 0), rows

    relaxation = Relaxation(rows.spots, rows.demand, one, one)
    relaxation.improve(1)
    relaxation.worth()
    problem = CoverProblem(rows, IndexLists(np.zeros(3, np.int64), NO_CELLS))
    both = np.arange(2, dtype=np.int32)
    fewest_by_swaps(problem, Passing(), both, budget=Budget(1), patience=1, seed=0)
    building, settings = _strip("resistance")
    simulator = Simulator(building, rasterise(building, settings), settings)
    simulator.reported.run(simulator.lattice.places)


def _strip(model: str) -> tuple[Building, Settings]:
    """A corridor, and a signal so weak that it takes several beacons and every kernel runs."""
    level = Level("", 0.0, (Room(box(0, 0, 9, 1), "", 0.0, 3.0),), ())
    building = Building("", (level,), Georeference("none", "", (0.0, 0.0)))
    settings = Settings(pixel=0.5, min_beacons=2, threshold_dbm=-67.0, model=model, fade_margin=0)
    return building, settings
