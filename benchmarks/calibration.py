"""Calibrate on simulated walks in which most links go unheard.

``python -m benchmarks.calibration [SEED]``. Each site has a random law, phone and gait.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import beaconplan
from beaconplan.export.spreadsheet import as_csv
from benchmarks.common import corpus_folder, print_table
from samples import office, walk

SITES, MOVE_M = 6, 10.0
MOST_EXPONENT_ERROR, MOST_LOSS_ERROR_DB, MOST_LOSS_ERROR_SHARE = 0.2, 1.0, 0.2


def random_site(rng: np.random.Generator) -> walk.Site:
    """A law, a phone and beacons from the usual ranges."""
    light_db, heavy_db = rng.uniform(2, 5), rng.uniform(6, 13)
    loss_db = dict.fromkeys(("glass", "drywall", "wood"), light_db)
    loss_db |= dict.fromkeys(("masonry", "solid", "concrete", "metal"), heavy_db)
    return walk.Site(
        power_dbm=rng.uniform(-70, -60),
        exponent=rng.uniform(1.8, 2.8),
        loss_db=loss_db,
        floor_db=rng.uniform(12, 20),
        shadowing_db=rng.uniform(2.5, 4.5),
        packet_db=rng.uniform(3, 5),
        weakest_dbm=rng.uniform(-100, -93),
        fading_out_db=rng.choice([0.0, 1.5, 3.0]),
        lost=rng.uniform(0.1, 0.5),
        interval_s=rng.choice([0.35, 1.0]),
    )


def rows(plan: beaconplan.Plan, rng: np.random.Generator, scratch: Path) -> Iterator[list[object]]:
    """For each site, without and with misplaced beacons: the errors, and whether all are small."""
    route = [walk.Stop(p.point, p.level, p.x, p.y) for p in plan.route]
    (points := scratch / "points.csv").write_bytes(as_csv(walk.Stop._fields, route))
    for number in range(SITES):
        site, stand_s = random_site(rng), 0 if number % 3 == 2 else 10
        log = walk.walk(plan.building, plan.beacons, route, site, stand_s=stand_s, seed=number)
        (path := scratch / "log.txt").write_text(walk.get_sensor_data(log))
        for misplaced in (0, 3):
            listed = list(plan.beacons)
            for i in rng.choice(len(listed), misplaced, replace=False):
                own = listed[i]
                far = [
                    b for b in plan.beacons if abs(b.x - own.x) > MOVE_M and b.level == own.level
                ]
                other = far[rng.integers(len(far))]
                listed[i] = replace(own, x=other.x + 0.3, y=other.y)
            cells = ((b.major, b.minor, b.level, b.x, b.y, b.height) for b in listed)
            headings = "major", "minor", "level", "x", "y", "height"
            (beacons := scratch / "list.csv").write_bytes(as_csv(headings, cells))
            result = beaconplan.calibrate(path, plan.building, beacons=beacons, points=points)
            fit, true_db = result.fits[0], site.loss_db | {"floors": site.floor_db}
            errors_db = {name: db - true_db[name] for name, db in fit.terms.items()}
            is_close = abs(fit.exponent - site.exponent) <= MOST_EXPONENT_ERROR and all(
                abs(db) <= max(MOST_LOSS_ERROR_DB, MOST_LOSS_ERROR_SHARE * true_db[name])
                for name, db in errors_db.items()
            )
            yield [
                plan.building.name,
                "standing" if stand_s else "walking",
                f"{site.fading_out_db:g}",
                misplaced,
                f"{result.unheard_links / (result.links + result.unheard_links):.0%}",
                f"{fit.exponent - site.exponent:+.2f}",
                ", ".join(f"{name} {db:+.1f}" for name, db in errors_db.items()),
                "yes" if is_close else "no",
            ]


def main(seed: int) -> None:
    """Print a row for each walk of the sample office and of a real one."""
    rng, settings = (
        np.random.default_rng(seed),
        beaconplan.Settings(purpose="navigation", pixel=0.25),
    )
    headings = "Building", "Walk", "Soft limit dB", "Misplaced", "Unheard"
    with tempfile.TemporaryDirectory() as folder:
        sample = office.draw_office().save(Path(folder, "office.ifc"))
        plans = (
            beaconplan.plan(x, settings) for x in (sample, corpus_folder("ifc") / "office_a.ifc")
        )
        found = (row for plan in plans for row in rows(plan, rng, Path(folder)))
        print_table((*headings, "Exponent", "Losses, dB", "On target"), found)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
