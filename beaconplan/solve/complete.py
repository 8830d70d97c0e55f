"""Bring a set of beacons as near to the promise as it can come, with finer spots where needed."""

import time
from dataclasses import replace

import numpy as np

from beaconplan.model.coverage import NO_CELLS, Coverage, Ints, Placement
from beaconplan.solve.beacon_set import BeaconSet
from beaconplan.solve.cover_most import cover_most
from beaconplan.solve.run import Budget, Run
from beaconplan.solve.sample import Sample

PATIENCE = (2, 4, 24, None)
"""Of each stage, as `cover_most` takes it: on the lattice, with finer spots, with the finest, and
with rows weighed by their area. That comes last, since equal rows lead more surely to a full cover.
"""
_FINEST, _WEIGHED = 2, 3
_STAGE_WORK = 3e9
_SHARES = (0.15, 0.2, 0.5, 1.0)
"""The share of the time left that each stage gets."""
_LEAST_SECONDS = 0.3
"""The finest spots get so long even if the time is up: a hole is worse than a late plan."""


def least_shortfall(
    coverage: Coverage, sample: Sample, beacons: Ints, run: Run | None
) -> Placement:
    """Add beacons wherever they lessen the shortfall. With a ``run``, move those in the way too."""
    spots = np.union1d(coverage.lattice, beacons)
    for stage, patience in enumerate(PATIENCE[: None if run else _WEIGHED]):
        if stage:
            sample.placed.move_to(beacons)
            short = sample.placed.short_cells()
            if stage == _WEIGHED:
                sample.weigh_shortfall(short)
            finer = coverage.finer_spots(short, min(stage, _FINEST) - 1)
            spots = np.union1d(np.union1d(coverage.lattice, beacons), finer)
        found = cover_most(
            sample.pose(spots),
            sample,
            sample.places_of(beacons),
            budget=_share(run, stage).at_most(_STAGE_WORK) if run else Budget(0),
            seed=run.seed if run else 0,
            patience=patience if run else None,
        )
        beacons = spots[found.spots]
        if not found.shortfall.pixels:
            break
    return Placement(beacons, found.shortfall)


def _share(run: Run, stage: int) -> Run:
    own = run.part(_SHARES[stage])
    least = time.monotonic() + _LEAST_SECONDS * (stage == _FINEST)
    return replace(own, deadline=max(own.deadline, least))


def complete(coverage: Coverage, beacons: Ints) -> Placement:
    """Check a solver's beacons on all cells, and fill what holes can be filled. None is moved."""
    placed = BeaconSet(coverage)
    placed.add(beacons)
    if not len(placed.short_cells()):
        return placed.placement()
    return least_shortfall(coverage, Sample(coverage, coverage.demand, NO_CELLS), beacons, None)
