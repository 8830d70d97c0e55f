"""Judge plans for navigation on an independent site: ``python -m benchmarks.navigation``.

Each is set against the default plan, against ``--model multiwall --coverage 95``, and against the
mean of five square grids of its own count. Times are those of whole commands.
"""

import csv
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import beaconplan
from benchmarks.common import corpus_files, measured, print_table
from benchmarks.field import HARSH, MIDDLE, Field
from samples.office import draw_office

BUILDINGS = ("sample", "office_a", "digitalhub", "hhs_office", "kit_institute")
GRIDS = 5
HEADINGS = (
    "Building", "Default: beacons, hears three, p90", "Navigation: beacons", "Of multiwall's",
    "Hears three: middle, harsh", "Own figure, middle", "Dark floor against a grid",
    "p90 against a grid, m", "Time", "Simulating",
)  # fmt: skip


def beacons_in(folder: Path) -> list[tuple[float, ...]]:
    """The x, y, z and level of each beacon in a folder of results."""
    rows = csv.DictReader((folder / "beacons.csv").read_text("utf-8-sig").splitlines())
    return [tuple(float(row[key]) for key in ("x", "y", "z", "level")) for row in rows]


def rows(names: list[str], scratch: Path) -> Iterator[tuple[object, ...]]:
    """A row for each building."""
    (config := scratch / "n.toml").write_text('purpose = "navigation"\n[rules]\nenabled = false\n')
    for name in names:
        path = (
            draw_office().save(scratch / "office.ifc") if name == "sample" else corpus_files()[name]
        )
        default = measured("plan", path, "-o", scratch / name)
        ours = measured("plan", path, "-o", scratch / f"{name} n", "--config", config)
        building = beaconplan.read(path)
        multiwall = beaconplan.plan(building, beaconplan.Settings(model="multiwall", coverage=95))
        field, count = Field(building), ours.summary["beacons"]
        (usual,) = field.judge(beacons_in(scratch / name), [MIDDLE])
        middle, harsh = field.judge(beacons_in(scratch / f"{name} n"), [MIDDLE, HARSH])
        grids = [field.judge(field.square_grid(count, turn), [MIDDLE])[0] for turn in range(GRIDS)]
        grid_share, grid_m = np.mean(grids, axis=0)
        yield (
            name,
            f"{default.summary['beacons']}, {usual.heard_share:.0%}, {usual.error_p90_m:.1f} m",
            count,
            f"{count / len(multiwall.beacons):.2f}",
            f"{middle.heard_share:.1%}, {harsh.heard_share:.1%}",
            f"{ours.summary['simulated']['by_site'][2]['heard_share']:.1%}",
            f"{(1 - middle.heard_share) / (1 - grid_share):.2f}",
            f"{middle.error_p90_m:.2f} / {grid_m:.2f}",
            f"{ours.seconds / default.seconds:.2f}",
            f"{default.summary['seconds']['simulate'] / default.seconds:.1%}",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_table(HEADINGS, rows(sys.argv[1:] or list(BUILDINGS), Path(folder)))
