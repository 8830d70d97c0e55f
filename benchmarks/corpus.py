"""Plan every real export at the defaults, and list what came of it.

``python -m benchmarks.corpus [FOLDER]`` also keeps the results and a picture of each level there.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import beaconplan
from beaconplan.export.picture import draw_level
from beaconplan.model.building import guessed_share
from benchmarks.common import corpus_files, print_table


def rows(keep: Path | None) -> Iterator[tuple[object, ...]]:
    """A row for each file."""
    for name, path in corpus_files().items():
        try:
            plan = beaconplan.plan(path)
        except beaconplan.InputError as error:
            yield name, *[""] * 5, "refused:" + str(error).removeprefix(str(path))
            continue
        building = plan.building
        if keep:
            beaconplan.write(plan, keep / name)
            for index in range(len(building.levels)):
                picture = draw_level(building, index, plan.beacons, plan.uncovered)
                (keep / name / f"level-{index}.png").write_bytes(picture)
        yield (
            name,
            f"{len(building.levels)} ({len(building.skipped)})",
            f"{building.floor_area_m2:,.0f}",
            f"{guessed_share(building.levels):.0%}",
            len(plan.beacons),
            f"{plan.uncovered_m2:.2f}",
            ", ".join(dict.fromkeys(notice.code for notice in plan.warnings)),
        )


if __name__ == "__main__":
    print_table(
        ("File", "Floors (skipped)", "Area m²", "Walls guessed", "Beacons", "Short m²", "Warnings"),
        rows(Path(sys.argv[1]) if sys.argv[1:] else None),
    )
