"""Bring a set of beacons as near to the promise as it can come, with finer sites where needed."""

import time
from dataclasses import replace

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Coverage, Ints, Placement
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.cover_most import cover_most
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import Sample

PATIENCE = (2, 2, None)
"""For the lattice and for each stage of finer sites, as `cover_most` takes it."""
STAGES = len(PATIENCE) - 1
_STAGE_WORK = 3e9
_EARLY_SHARE = 0.2
"""The share of the time left that a stage gets if another may follow."""
_LEAST_SECONDS = 0.3
"""The last stage gets so long even if the time is up: a hole is worse than a late plan."""


def least_shortfall(
    coverage: Coverage, sample: Sample, beacons: Ints, run: Run | None
) -> Placement:
    """Add beacons wherever they lessen the shortfall. With a ``run``, move those in the way too."""
    sites = np.union1d(coverage.lattice, beacons)
    for stage in range(STAGES + 1):
        problem = sample.pose(sites)
        budget = _share(run, stage).at_most(_STAGE_WORK) if run else Budget(0)
        seed = run.seed if run else 0
        found = cover_most(
            problem,
            sample,
            sample.places_of(beacons),
            budget=budget,
            seed=seed,
            patience=PATIENCE[stage],
        )
        beacons = sites[found.sites]
        if not found.shortfall.pixels or stage == STAGES:
            break
        sample.placed.move_to(beacons)
        short = sample.placed.short_cells()
        if run:
            sample.weigh_shortfall(short)
        finer = coverage.finer_sites(short, stage)
        sites = np.union1d(np.union1d(coverage.lattice, beacons), finer)
    return Placement(beacons, found.shortfall)


def _share(run: Run, stage: int) -> Run:
    if stage < STAGES:
        return run.part(_EARLY_SHARE)
    return replace(run, deadline=max(run.deadline, time.monotonic() + _LEAST_SECONDS))


def complete(coverage: Coverage, beacons: Ints) -> Placement:
    """Check a solver's beacons on all cells, and fill what holes can be filled. None is moved."""
    placed = BeaconSet(coverage)
    placed.add(beacons)
    if not len(placed.short_cells()):
        return placed.placement()
    return least_shortfall(coverage, Sample(coverage, coverage.demand, NO_CELLS), beacons, None)
