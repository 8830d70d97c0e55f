"""The search of `auto`: against another version, and on more cores.

``python -m benchmarks.search against FOLDER [BUILDING...]``, where FOLDER is a checkout of the
other version; or ``python -m benchmarks.search threads``.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import mean, median
from typing import Any

import beaconplan
from beaconplan.grid.covering.coverage import GridCoverage
from beaconplan.grid.raster.pixels import rasterise
from beaconplan.pipeline.warm_up import warm_up
from beaconplan.runtime.cores import using
from beaconplan.solve.auto import auto, lanes_for
from beaconplan.solve.run import Run
from benchmarks.common import importing, print_table
from benchmarks.large_models import Size, write_model
from benchmarks.solvers import BUILDINGS, Trial, building_of

UNSEEN = ("6", "7", "hhs_office", "schependomlaan_walls", "split_levels")
"""No constant of the search was chosen on these."""
AGAINST = (
    "Building", "Other: beacons", "Seconds", "In as long", "In a quarter", "Defaults: beacons",
    "Seconds", "Bound", "Over the bound",
)  # fmt: skip
THREADS = ("Building", "In flight", "One core", "Two", "Speed-up", "Two searches at once")


def against(folder: Path, names: Sequence[str]) -> Iterator[tuple[object, ...]]:
    """The other version at its defaults; this one in that time, a quarter of it, and by default.

    Times are those of the whole search, the bound included. The last row has the mean ratios.
    """

    def by_the_other(name: str) -> dict[str, Any]:
        trial = json.dumps(Trial(name, "auto", None))
        command = [sys.executable, "-m", "benchmarks.solvers", "one", trial]
        return json.loads(subprocess.check_output(command, cwd=folder, env=importing(folder)))

    by_the_other("duplex")  # Its kernels are compiled before any clock runs.
    ratios = []
    for name in names:
        other = by_the_other(name)
        count, seconds, building = other["beacons"], other["took_s"], building_of(name)
        plans = [
            beaconplan.plan(building, beaconplan.Settings(time_limit=limit))
            for limit in (seconds, seconds / 4, None)
        ]
        counts, took = [len(plan.beacons) for plan in plans], plans[-1].seconds["solve"]
        bound = plans[-1].lower_bound or 1
        ratios.append([*(own / count for own in counts), took / seconds, counts[-1] / bound])
        shown = [
            f"{len(plan.beacons)}" + f" ({plan.uncovered_m2:.2f})" * bool(plan.uncovered)
            for plan in plans
        ]
        yield other["name"], count, seconds, *shown, f"{took:.1f}", bound, f"{ratios[-1][-1]:.3f}"
    *means, over = (f"**{mean(column):.3f}**" for column in zip(*ratios, strict=True))
    yield "**Mean ratio**", "", "", *means, "", over


def threads(folder: Path) -> Iterator[tuple[object, ...]]:
    """The same search on one core and on two, from the first cover to the last district.

    Two searches at once, each a process of one thread, show what the second core can give at best.
    The three ways take turns, and each time is the median of three. Each process is held to its
    cores, which needs Linux: else one search thread would have its districts cut on another core.
    """
    cores = [str(core) for core in sorted(os.sched_getaffinity(0))[:2]]
    for size in (Size(1, 7, 27), Size(4, 4, 24)):
        model = write_model(folder / "model.ifc", size)
        command = [sys.executable, "-m", "benchmarks.search", "one", str(model)]
        turns = []
        for _ in range(3):
            one, two = (
                json.loads(subprocess.check_output([*command, *own])) for own in (cores[:1], cores)
            )
            assert one["beacons"] == two["beacons"]
            pair = [subprocess.Popen([*command, core], stdout=subprocess.PIPE) for core in cores]
            both = mean(json.loads(each.communicate()[0])["seconds"] for each in pair)
            turns.append((one["seconds"], two["seconds"], both))
        on_one, on_two, both = map(median, zip(*turns, strict=True))
        yield (
            f"{one['area_m2']:,.0f} m²",
            one["lanes"],
            f"{on_one:.1f} s",
            f"{on_two:.1f} s",
            f"{on_one / on_two:.2f}",
            f"{2 * on_one / both:.2f}",
        )


def _one(model: str, cores: Sequence[int]) -> dict[str, object]:
    os.sched_setaffinity(0, cores)
    building, counts = beaconplan.read(model), list[int]()
    coverage = GridCoverage(rasterise(building, building.settings)[0], building.settings)
    warm_up("auto", building.settings.model)
    started = time.perf_counter()
    with using(len(cores)):
        beacons = auto(coverage, Run(improved=counts.append)).tolist()
    return {
        "seconds": time.perf_counter() - started,
        "area_m2": building.floor_area_m2,
        "lanes": lanes_for(counts[0]),
        "beacons": beacons,
    }


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["against", folder, *names]:
            for group in [names] if names else [BUILDINGS, UNSEEN]:
                print_table(AGAINST, against(Path(folder).resolve(), group))
        case ["threads"]:
            with tempfile.TemporaryDirectory() as scratch:
                print_table(THREADS, threads(Path(scratch)))
        case ["one", model, *cores]:
            print(json.dumps(_one(model, [int(core) for core in cores])))
        case _:
            raise SystemExit(__doc__)
