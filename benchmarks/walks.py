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

from beaconplan.grid.raster.pixels import rasterise
from beaconplan.ingest.lists.requirements import read_requirements
from beaconplan.ingest.logs.walk import read_walk
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.walks.judging import beacon_findings
from benchmarks.common import print_table
from benchmarks.sites import MeasuredSite, Row, measured_sites, write_csv

TRIALS, MOVE_M, WEAKER_DB = 10, 10.0, 12.0
FAULTS = ("silent", "unlisted", "swapped", "moved", "weak")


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
    if fault == "weak":
        weakest_dbm = min(float(row["rssi"]) for row in scans if row["rssi"])
        own = (row for row in scans if row["transmitter"] == one["id"])
        lowered = (row | {"rssi": float(row["rssi"]) - WEAKER_DB} for row in own)
        others = [row for row in scans if row["transmitter"] != one["id"]]
        return listed, others + [row for row in lowered if row["rssi"] >= weakest_dbm], {one["id"]}
    turn = rng.uniform(0, 2 * math.pi)
    x, y = float(one["x"]) + MOVE_M * math.cos(turn), float(one["y"]) + MOVE_M * math.sin(turn)
    return [one | {"x": x, "y": y}, other, *rest], scans, {one["id"]}


def named(
    site: MeasuredSite, simulator: Simulator, listed: list[Row], scans: list[Row], scratch: Path
) -> set[str]:
    """The beacons that `verify` finds fault with. Its other steps are left out, for speed."""
    settings = site.settings(purpose="navigation")
    beacons = read_requirements(
        site.building, settings, write_csv(scratch / "b.csv", listed)
    ).beacons
    walk = read_walk([write_csv(scratch / "s.csv", scans)], None, site.building, beacons, settings)
    findings = beacon_findings(walk, beacons, simulator)[2]
    return {finding.id for finding in findings if finding.status not in ("ok", "untested")}


def rows(split: str, scratch: Path) -> Iterator[tuple[object, ...]]:
    """A row for each site.

    A fault counts as found if it names a beacon that the true list does not.
    """
    for site in measured_sites():
        scans, rng = [row for row in site.scans if row["split"] == split], np.random.default_rng(0)
        settings = site.settings(purpose="navigation")
        zones = read_requirements(site.building, settings, None).zones
        simulator = Simulator(site.building, rasterise(site.building, settings, zones), settings)
        false, counts = named(site, simulator, site.transmitters, scans, scratch), []
        for fault in FAULTS:
            trials = (spoilt(fault, site.transmitters, scans, rng) for _ in range(TRIALS))
            counts.append(
                sum(
                    bool(ids & named(site, simulator, a, b, scratch) - false)
                    for a, b, ids in trials
                )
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
        "12 dB weak",
        "False alarms",
    )
    with tempfile.TemporaryDirectory() as folder:
        print_table(headings, rows("train" if "train" in sys.argv else "test", Path(folder)))
