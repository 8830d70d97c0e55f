"""Scans of made-up beacons, by a signal model that the locator is not told."""

import numpy as np

from beaconplan.model.locating import Scans


def heard_dbm(beacons_xy, xy, rng, *, noise_db=4.0, lost=0.3, gain_db=0.0):
    """A row for each place and a column for each beacon; NaN where it is not heard."""
    metres = np.hypot(np.linalg.norm(np.asarray(xy)[:, None] - beacons_xy, axis=2), 1.4)
    dbm = -61 + gain_db - 21 * np.log10(metres) + rng.normal(0, noise_db, metres.shape)
    return np.where((dbm > -92) & (rng.random(dbm.shape) >= lost), dbm.round(), np.nan)


def as_scans(dbm):
    scan, beacon = np.nonzero(np.isfinite(dbm))
    return Scans.single(len(dbm), scan, beacon, dbm[scan, beacon])


def p90_m(found_xy, true_xy):
    return np.quantile(np.linalg.norm(np.asarray(found_xy) - true_xy, axis=1), 0.9)
