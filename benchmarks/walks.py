"""Put faults into the measured sites' lists, and count those that `verify` finds.

``python -m benchmarks.walks [train]`` uses the authors' test scans, or else their training scans,
which are all that any constant was tuned on.
"""

import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import beaconplan
from benchmarks.common import print_table
from benchmarks.sites import MeasuredSite, Row, measured_sites, write_csv

TRIALS, MOVE_M = 10, 10.0
FAULTS = ("silent", "unlisted", "swapped", "moved")


def spoilt(
    fault: str, listed: list[Row], scans: list[Row], rng: np.random.Generator
) -> tuple[list[Row], list[Row], set[str]]:
    """The list and the scans with one fault, and the beacons that it concerns."""
    one, other, *rest = (listed[i] for i in rng.permutation(len(listed)))
    if fault == "silent":
        return listed, [row for row in scans if row["transmitter"] != one["id"]], {one["id"]}
    if fault == "unlisted":
        return [other, *rest], scans, {one["id"]}
    if fault == "swapped":
        return (
            [one | {"id": other["id"]}, other | {"id": one["id"]}, *rest],
            scans,
            {one["id"], other["id"]},
        )
    turn = rng.uniform(0, 2 * math.pi)
    x, y = float(one["x"]) + MOVE_M * math.cos(turn), float(one["y"]) + MOVE_M * math.sin(turn)
    return [one | {"x": x, "y": y}, other, *rest], scans, {one["id"]}


def named(site: MeasuredSite, listed: list[Row], scans: list[Row], scratch: Path) -> set[str]:
    """The beacons that `verify` finds fault with."""
    files = write_csv(scratch / "beacons.csv", listed), write_csv(scratch / "scans.csv", scans)
    found = beaconplan.verify(
        site.building, *files, site.settings(purpose="navigation")
    ).verification
    assert found
    return {finding.id for finding in found.faults}


def rows(split: str, scratch: Path) -> Iterator[tuple[object, ...]]:
    """A row for each site.

    A fault counts as found if it names a beacon that the true list does not.
    """
    for site in measured_sites():
        scans, rng = [row for row in site.scans if row["split"] == split], np.random.default_rng(0)
        false, counts = named(site, site.transmitters, scans, scratch), []
        for fault in FAULTS:
            trials = (spoilt(fault, site.transmitters, scans, rng) for _ in range(TRIALS))
            counts.append(
                sum(bool(ids & named(site, a, b, scratch) - false) for a, b, ids in trials)
            )
        places = len({(row["x"], row["y"], row["floor"]) for row in scans})
        yield (
            site.name,
            places,
            *(f"{n} of {TRIALS}" for n in counts),
            f"{len(false)} of {len(site.transmitters)}",
        )


if __name__ == "__main__":
    headings = (
        "Site",
        "Points",
        "Not heard",
        "Not listed",
        "Two swapped",
        "Moved 10 m",
        "False alarms",
    )
    with tempfile.TemporaryDirectory() as folder:
        print_table(headings, rows("train" if "train" in sys.argv else "test", Path(folder)))
