"""What the planner's options cost and gain, on the sample and on digitalhub.

``python -m benchmarks.options``
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import beaconplan
from benchmarks.common import corpus_files, print_table
from samples.office import draw_office

OPTIONS: tuple[dict[str, Any], ...] = (
    {},
    {"max_hdop": 3},
    {"max_hdop": 2},
    {"coverage": 99},
    {"coverage": 95},
    {"mount": "wall"},
    {"mount": "both"},
    {"model": "multiwall"},
)


def rows() -> Iterator[tuple[object, ...]]:
    """A row for each building and option. Time is a multiple of that at the defaults."""
    with tempfile.TemporaryDirectory() as folder:
        sample = beaconplan.read(draw_office().save(Path(folder, "sample.ifc")))
    for building in (sample, beaconplan.read(corpus_files()["digitalhub"])):
        seconds = []
        for options in OPTIONS:
            started = time.perf_counter()
            plan = beaconplan.plan(building, beaconplan.Settings(**options))
            seconds.append(time.perf_counter() - started)
            yield (
                Path(building.name).stem,
                "".join(f"`--{k.replace('_', '-')} {v}`" for k, v in options.items()) or "defaults",
                len(plan.beacons),
                f"{plan.uncovered_m2:.1f}",
                f"{plan.quality.hdop_median:.2f}",
                f"{plan.quality.hdop_p95:.2f}",
                f"{plan.quality.in_hull_share:.0%}",
                f"{seconds[-1] / seconds[0]:.1f}",
            )


if __name__ == "__main__":
    print_table(
        ("Building", "Option", "Beacons", "Short m²", "HDOP median", "95%", "In hull", "Time"),
        rows(),
    )
