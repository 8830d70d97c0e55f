"""Locate scans on a radio map, by Bayes' rule over the cells that may hear their beacons.

docs/locating.md has the formula. The constants are the same for all sites.
"""

import math
from typing import NamedTuple

import numpy as np

from beaconplan.model.coverage import Floats, Ints, Longs, Singles
from beaconplan.model.locating import Cells, Estimates, RadioMap, Scans
from beaconplan.runtime.cores import threads
from beaconplan.runtime.kernels import in_place, inlined
from beaconplan.runtime.parallel import in_parallel

STRAY_CHANCE = 0.001
"""The chance to hear a beacon at a cell that it has no link to. No link has less."""
SILENCE_WEIGHT = 0.5
"""What an unheard beacon counts for beside a heard one. Packets are lost in bursts."""
SHARED_BY_BEACONS = 0.1
"""The correlation between the errors of a scan's readings: a body shades many beacons at once."""
SHARED_BY_SCANS = 0.4
"""The correlation between the errors of scans that are pooled: shadows outlast a scan."""
RADIUS_PER_RMS = 1.5
"""Nine in ten of a round normal distribution lie within this many root mean square errors."""
CONSTANTS = {
    "stray_chance": STRAY_CHANCE,
    "silence_weight": SILENCE_WEIGHT,
    "shared_by_beacons": SHARED_BY_BEACONS,
    "radius_per_rms": RADIUS_PER_RMS,
}
"""What an app needs beside the map to locate single scans, by the names in radiomap.json."""
_NEGLIGIBLE = 14.0
"""A cell whose log likelihood is this far under the best has under a millionth of its weight."""
_SCANS_WORTH_A_THREAD = 500


class _Links(NamedTuple):
    """A radio map in the form that the kernel adds up."""

    start: Longs
    cell: Ints
    dbm: Singles
    hearing: Singles
    """For each link, what hearing its beacon adds to the cell's log likelihood."""
    silence: Floats
    """For each cell, the log likelihood of hearing nothing."""
    faint_dbm: float
    spread_db: float
    phone_db: float


class _Scratch(NamedTuple):
    """Working memory for one scan."""

    sums: Floats
    """For each cell: its score, and its sum of residuals in dB. Zero between scans."""
    last_scan: Longs
    """For each cell, the last scan that put it among the ``near``."""
    near: Ints
    """The cells that have a link to a beacon of the scan."""
    moments: Floats
    """For each level, the sums of the weights and of the weighted x and y. Zero between scans."""


class Locator:
    """Locates any number of scans on one radio map. It may be called from several threads."""

    def __init__(self, radio_map: RadioMap) -> None:
        self.cells = cells = radio_map.cells
        chance = np.maximum(radio_map.chance, STRAY_CHANCE, dtype=np.float32)
        unheard = SILENCE_WEIGHT * np.log1p(-chance)
        self._links = _Links(
            radio_map.start,
            radio_map.cell,
            radio_map.dbm,
            (np.log(chance / STRAY_CHANCE) - unheard).astype(np.float32),
            np.bincount(radio_map.cell, unheard, len(cells.level)).astype(float),
            float(radio_map.faint_dbm),
            float(radio_map.spread_db),
            float(radio_map.phone_db),
        )

    def locate(self, scans: Scans) -> Estimates:
        """Estimate where each scan was taken, whatever the others heard."""
        count, cells = len(scans.pooled), len(self.cells.level)
        found = Estimates(
            np.full(count, -1, np.int32), np.full((count, 2), np.nan), np.full(count, np.nan)
        )

        def locate_some(which: Longs) -> None:
            scratch = _Scratch(
                np.zeros((cells, 2)),
                np.full(cells, -1, np.int64),
                np.empty(cells + 1, np.int32),
                np.zeros((int(self.cells.level.max(initial=0)) + 1, 3)),
            )
            _locate(self._links, self.cells, scans, which, scratch, found)

        parts = max(1, min(threads(), count // _SCANS_WORTH_A_THREAD))
        in_parallel(locate_some, np.array_split(np.arange(count), parts))
        return found


@in_place
def _locate(
    links: _Links, cells: Cells, scans: Scans, which: Longs, scratch: _Scratch, found: Estimates
) -> None:
    for scan in which:
        count = _score_cells(links, scans, scan, scratch)
        if count:
            count = _weigh_cells(cells, count, scratch)
            _place(cells, count, scratch, scan, found)


@inlined
def _independent(count: float, correlation: float) -> float:
    """How many independent measurements so many correlated ones are worth."""
    return count / (1 + correlation * max(count - 1, 0.0))


@in_place
def _score_cells(links: _Links, scans: Scans, scan: int, scratch: _Scratch) -> int:
    """Find the cells near a scan's beacons and their log likelihoods, and return their count.

    Each cell starts as if it had no link to any of the beacons, and each link then corrects that.
    """
    sums, last_scan, near = scratch.sums, scratch.last_scan, scratch.near
    worth = _independent(scans.pooled[scan], SHARED_BY_SCANS)
    per_square = 0.5 / links.spread_db**2
    count, readings, unlinked_db = 0, 0.0, 0.0
    for reading in range(scans.start[scan], scans.start[scan + 1]):
        beacon, dbm, share = scans.beacon[reading], scans.dbm[reading], scans.share[reading]
        if links.start[beacon] == links.start[beacon + 1]:
            continue
        weight = _independent(share * scans.pooled[scan], SHARED_BY_SCANS)
        over_faint_db = dbm - links.faint_dbm
        readings += weight
        unlinked_db += weight * over_faint_db
        for link in range(links.start[beacon], links.start[beacon + 1]):
            cell, residual_db = np.uint32(links.cell[link]), dbm - links.dbm[link]
            near[count] = cell
            count += last_scan[cell] != scan
            last_scan[cell] = scan
            closer = weight * per_square * (over_faint_db**2 - residual_db**2)
            sums[cell, 0] += closer + worth * share * links.hearing[link]
            sums[cell, 1] += weight * (residual_db - over_faint_db)
    # The phone's offset is integrated out: it explains a part of what all residuals share.
    per_shared_square = per_square / (readings + (links.spread_db / links.phone_db) ** 2)
    trust = 1 / (1 + SHARED_BY_BEACONS * max(readings - 1, 0.0))
    for i in range(count):
        cell = np.uint32(near[i])
        offset = per_shared_square * (sums[cell, 1] + unlinked_db) ** 2
        sums[cell, 0] = trust * (sums[cell, 0] + offset + worth * links.silence[cell])
        sums[cell, 1] = 0
    return count


@in_place
def _weigh_cells(cells: Cells, count: int, scratch: _Scratch) -> int:
    """Turn the scores into weights, keep the cells that have any, and return their count."""
    sums, near = scratch.sums, scratch.near
    best, kept = -np.inf, 0
    for i in range(count):
        best = max(best, sums[near[i], 0])
    for i in range(count):
        cell = near[i]
        score, sums[cell, 0] = sums[cell, 0] - best, 0
        if score > -_NEGLIGIBLE:
            sums[cell, 0], near[kept] = math.exp(score) * cells.area_m2[cell], cell
            kept += 1
    return kept


@in_place
def _place(cells: Cells, count: int, scratch: _Scratch, scan: int, found: Estimates) -> None:
    """Note the mean of the likeliest level, moved onto the floor of its nearest cell."""
    sums, near, moments, xyz = scratch.sums, scratch.near, scratch.moments, cells.xyz
    level = cells.level[near[0]]
    for i in range(count):
        cell = near[i]
        own, weight = cells.level[cell], sums[cell, 0]
        moments[own, 0] += weight
        moments[own, 1] += weight * xyz[cell, 0]
        moments[own, 2] += weight * xyz[cell, 1]
        if moments[own, 0] > moments[level, 0]:
            level = own
    x, y = moments[level, 1] / moments[level, 0], moments[level, 2] / moments[level, 0]
    nearest, least_m2 = 0, np.inf
    for i in range(count):
        cell = near[i]
        apart_m2 = (xyz[cell, 0] - x) ** 2 + (xyz[cell, 1] - y) ** 2
        if cells.level[cell] == level and apart_m2 < least_m2:
            nearest, least_m2 = cell, apart_m2
    kept = min(1.0, cells.clearance_m[nearest] / (math.sqrt(least_m2) + 1e-12))
    x = xyz[nearest, 0] + kept * (x - xyz[nearest, 0])
    y = xyz[nearest, 1] + kept * (y - xyz[nearest, 1])
    total, squares_m2 = 0.0, 0.0
    for i in range(count):
        cell = near[i]
        within_m2 = cells.area_m2[cell] / 6  # The mean squared distance from a square's middle.
        total += sums[cell, 0]
        squares_m2 += sums[cell, 0] * (
            (xyz[cell, 0] - x) ** 2 + (xyz[cell, 1] - y) ** 2 + within_m2
        )
        sums[cell, 0] = 0
        for moment in range(3):
            moments[cells.level[cell], moment] = 0
    found.cell[scan], found.xy[scan, 0], found.xy[scan, 1] = nearest, x, y
    found.radius_m[scan] = RADIUS_PER_RMS * math.sqrt(squares_m2 / total)
