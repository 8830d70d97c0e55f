"""Load the kernels before a clock starts, so that no time limit is spent on compiling."""

from functools import cache

import numpy as np
from shapely import box

from beaconplan.grid.coverage import GridCoverage
from beaconplan.grid.pixels import rasterise
from beaconplan.model.building import Building, Level, Room
from beaconplan.model.georeference import Georeference
from beaconplan.model.settings import Settings
from beaconplan.solve.bound import plan_bound
from beaconplan.solve.methods import method
from beaconplan.solve.run import Run


@cache
def warm_up(solver: str, model: str) -> None:
    """Load the kernels by planning a strip with a weak signal, which gives each something to do."""
    level = Level("", 0.0, (Room(box(0, 0, 9, 1), "", 0.0, 3.0),), ())
    building = Building("", (level,), Georeference("none", "", (0.0, 0.0)))
    settings = Settings(pixel=0.5, min_beacons=2, threshold_dbm=-67.0, model=model, fade_margin=0)
    coverage = GridCoverage(rasterise(building, settings)[0], settings)
    method("auto")(coverage, Run(effort=0.001))
    if solver != "auto":
        method("lns-r")(coverage, Run(effort=0.01))
    plan_bound(coverage, coverage.lattice, np.zeros(0, np.int32), Run(effort=0.001))
