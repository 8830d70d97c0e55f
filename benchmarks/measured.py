"""Choose among installed transmitters from geometry alone: ``python -m benchmarks.measured``.

Each choice is judged by a fingerprinting of its own on the authors' test scans. With ``train``, a
fifth of the training points stand in for those, which is all that any constant was tuned on.
"""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import beaconplan
from benchmarks.common import print_table
from benchmarks.sites import MeasuredSite, measured_sites, write_csv

SHARES, POOLS, POOL_SHARE, RANDOM_CHOICES = (0.25, 0.4, 0.6), 5, 0.8, 60
SITES = ("sod_cetc331", "sod_hcxy", "uji_geo")
"""Those with over twenty transmitters to choose among."""
UNHEARD_DBM = -100


class Fingerprinting:
    """The five nearest training points, among those taken at the same transmit power."""

    def __init__(self, site: MeasuredSite, *, on_training: bool) -> None:
        self._column = {each["id"]: i for i, each in enumerate(site.transmitters)}
        scans: dict[Any, Any] = defaultdict(lambda: np.full(len(self._column), UNHEARD_DBM, float))
        for r in site.scans:
            place = float(r["x"]), float(r["y"]), r["floor"]
            scan = scans[r.get("tx_power_dbm"), r["split"], place, r["point"], r["scan"]]
            if r["transmitter"]:
                scan[self._column[r["transmitter"]]] = float(r["rssi"])
        held_out = set(sorted({key[2] for key in scans if key[1] == "train"})[2::5])
        self._sets = []
        for power in {key[0] for key in scans}:
            survey, tests = defaultdict(list), []
            for (own, split, place, *_), rssi in scans.items():
                is_test = place in held_out if on_training else split == "test"
                if own == power and (split == "train" or not on_training):
                    tests.append([*place[:2], *rssi]) if is_test else survey[place].append(rssi)
            known = [[*place[:2], *np.mean(rows, axis=0)] for place, rows in survey.items()]
            self._sets.append((np.array(known), np.array(tests)))

    def errors_m(self, ids: Sequence[str], *, heard_only: bool = False) -> Any:
        """The horizontal error of each test scan, or of each that heard one of the transmitters."""
        columns, errors = [2 + self._column[name] for name in ids], []
        for known, every in self._sets:
            tests = every[(every[:, columns] != UNHEARD_DBM).any(axis=1)] if heard_only else every
            nearest = np.argpartition(cdist(tests[:, columns], known[:, columns]), 5, axis=1)[:, :5]
            errors.append(np.linalg.norm(known[nearest, :2].mean(axis=1) - tests[:, :2], axis=1))
        return np.concatenate(errors)


def calibrated(site: MeasuredSite, scratch: Path) -> beaconplan.Settings:
    """The settings that `calibrate` fits to the training scans."""
    keys = ("x", "y", "floor", "transmitter", "rssi")
    rows = [{key: row[key] for key in keys} for row in site.scans if row["split"] == "train"]
    listed, survey = (
        write_csv(scratch / "all.csv", site.transmitters),
        write_csv(scratch / "s.csv", rows),
    )
    return beaconplan.calibrate(survey, site.building, site.settings(), beacons=listed).settings


def rows(scratch: Path, *, on_training: bool) -> Iterator[tuple[object, ...]]:
    """A row for each site and number of transmitters, over all pools."""
    for site in (each for each in measured_sites() if each.name in SITES):
        judge, rng = Fingerprinting(site, on_training=on_training), np.random.default_rng(0)
        every = np.array(site.transmitters)
        size = round(POOL_SHARE * len(every))
        pools = [every, *(rng.choice(every, size, replace=False) for _ in range(POOLS - 1))]
        for k in (round(share * len(every)) for share in SHARES):
            found = []
            for pool in pools:
                offered = write_csv(scratch / "pool.csv", list(pool))
                settings = site.settings(purpose="navigation", candidates=offered, max_beacons=k)
                ids = [beacon.id for beacon in beaconplan.plan(site.building, settings).beacons]
                assert len(ids) == k
                draws = (
                    [t["id"] for t in rng.choice(pool, k, replace=False)]
                    for _ in range(RANDOM_CHOICES)
                )
                ours, by_chance = (
                    judge.errors_m(ids),
                    np.mean([judge.errors_m(x).mean() for x in draws]),
                )
                found.append([ours.mean(), by_chance])
            mean, random = np.mean(found, axis=0)
            yield (
                site.name,
                f"{k} of {len(every)}",
                f"{mean:.2f} / {random:.2f}",
                f"{mean / random - 1:+.1%}",
            )


if __name__ == "__main__":
    headings = "Site", "Chosen", "Mean error, ours / random, m", "Change"
    with tempfile.TemporaryDirectory() as folder:
        print_table(headings, rows(Path(folder), on_training="train" in sys.argv))
