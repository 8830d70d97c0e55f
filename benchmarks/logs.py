"""Long logs, and the real ones of a mall: ``python -m benchmarks.logs``."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import beaconplan
from beaconplan.export.spreadsheet import as_csv
from beaconplan.ingest.logs.walk import read_walk
from benchmarks.common import corpus_folder, print_table
from samples import office, walk

ROWS = (250_000, 1_000_000)
TESTED_EVERY = 3


def repeated(log: walk.Recorded, rows: int) -> walk.Recorded:
    """The walk made again and again, until its log has so many packets."""
    lap_s = log.packets[-1][0] + 60
    laps = range(-(-rows // len(log.packets)))
    packets = [(s + lap * lap_s, b, dbm) for lap in laps for s, b, dbm in log.packets][:rows]
    marks = [(s + lap * lap_s, stop) for lap in laps for s, stop in log.marks]
    return walk.Recorded(packets, [mark for mark in marks if mark[0] < packets[-1][0]])


def cost(step: Callable[[], object]) -> tuple[float, float]:
    """The CPU seconds of a step, and in a second run the most megabytes that it held."""
    started = time.process_time()
    step()
    seconds = time.process_time() - started
    tracemalloc.start()
    step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def growth(scratch: Path) -> Iterator[tuple[object, ...]]:
    """For each format, the cost of reading the longer log, and its ratio to the shorter one's."""
    settings = beaconplan.Settings(purpose="navigation", pixel=0.25)
    plan = beaconplan.plan(office.draw_office().save(scratch / "office.ifc"), settings)
    route = [walk.Stop(p.point, p.level, p.x, p.y) for p in plan.route]
    (points := scratch / "points.csv").write_bytes(as_csv(walk.Stop._fields, route))
    once, path = walk.walk(plan.building, plan.beacons, route), scratch / "log.txt"
    # GetSensorData numbers the marks of each lap anew, and so needs a longer list of points.
    for name, write in (("Table", walk.table), ("GetSensorData", walk.get_sensor_data)):
        costs = []
        for rows in ROWS:
            log = repeated(once, rows)
            if write is walk.get_sensor_data:
                stops = (stop._replace(point=n) for n, (_, stop) in enumerate(log.marks, 1))
                points.write_bytes(as_csv(walk.Stop._fields, stops))
            path.write_text(write(log))
            costs.append(
                cost(lambda: read_walk([path], points, plan.building, plan.beacons, settings))
            )
        started = time.process_time()
        try:
            read_walk(
                [path], points, plan.building, plan.beacons, settings.under({"max_readings": 9})
            )
        except beaconplan.InputError:
            refused_s = time.process_time() - started
        (short_s, short_mb), (long_s, long_mb) = costs
        ratios = f"{long_s / short_s:.1f}", f"{long_mb / short_mb:.1f}", f"{refused_s / long_s:.0%}"
        yield name, f"{long_s:.1f}", f"{long_mb:.0f}", *ratios


def mall() -> tuple[object, ...]:
    """Locate every third trace of the mall, with the others as the survey."""
    folder = corpus_folder("logs") / "ilc20-site1-F1"
    traces = sorted((folder / "path_data_files").iterdir())
    tested = traces[::TESTED_EVERY]
    building = beaconplan.read(folder / "geojson_map.json", beaconplan.Settings(level_field="none"))
    located = beaconplan.locate(building, None, tested, survey=sorted({*traces} - {*tested}))
    marks = {}
    for path in tested:
        lines = (
            line.split() for line in path.read_text("utf-8").splitlines() if "WAYPOINT" in line
        )
        marks[path.name] = np.array([(ms, x, y) for ms, _, x, y in lines], float).T
    errors_m = [
        np.hypot(
            row.x - np.interp(float(row.time), ms, x), row.y - np.interp(float(row.time), ms, y)
        )
        for row in located.positions
        if row.x is not None and row.y is not None
        for ms, x, y in [marks[row.track]]
    ]
    return len(tested), len(errors_m), *(f"{m:.1f}" for m in np.quantile(errors_m, (0.5, 0.9)))


if __name__ == "__main__":
    print_table(("Traces", "Scans located", "Median m", "p90 m"), [mall()])
    with tempfile.TemporaryDirectory() as scratch:
        headings = "Log", "CPU s", "MB", "Time, over a quarter's", "Memory, likewise", "To refuse"
        print_table(headings, growth(Path(scratch)))
