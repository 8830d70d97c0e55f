"""Compare reading with IfcOpenShell's default kernel: in time, and in what the walls come out as.

``python -m benchmarks.ingest [speed|agreement]``
``python -m benchmarks.ingest against FOLDER`` times reading against the source tree in FOLDER.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ifcopenshell.geom

import beaconplan
from beaconplan.ifc.file import open_ifc
from beaconplan.model.building import Level
from beaconplan.model.shapes import EMPTY, Shape, union
from benchmarks.common import corpus_files, print_table

CLASSES = ("IfcWall", "IfcSlab", "IfcSpace", "IfcDoor", "IfcWindow", "IfcPlate", "IfcColumn")
TOLERANCES_M = (0.001, 0.01, 0.1, 1.0)


def seconds(job: Callable[[], object]) -> float:
    """The wall-clock time of a job."""
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def kernel_seconds(path: Path, threads: int, *, world: bool) -> float:
    """The time in which the default kernel tessellates the elements, the file being open."""
    model = open_ifc(path, beaconplan.Settings()).model
    elements = [element for name in CLASSES for element in model.by_type(name)]
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", world)
    iterator = ifcopenshell.geom.iterator(settings, model, threads, include=elements)
    return seconds(lambda: sum(1 for _ in iterator))


def whole_plan(path: Path) -> None:
    """The command, from starting Python to the last file."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "beaconplan", "plan", str(path), "-o", folder]
        subprocess.run(command, check=True, capture_output=True)


def speed() -> Iterator[tuple[object, ...]]:
    """Our times as shares of the kernel's."""
    for name in ("digitalhub", "kit_institute"):
        path = corpus_files()[name]
        beaconplan.read(path)  # The imports are not timed, as the kernel's are not.
        for world, threads in ((True, 1), (True, 2), (False, 1)):
            # Ours on both sides of the kernel's, since a shared machine's speed drifts.
            jobs: list[Callable[[], object]] = [
                partial(beaconplan.read, path),
                partial(whole_plan, path),
            ]
            before = [seconds(job) for job in jobs]
            kernel = kernel_seconds(path, threads, world=world)
            ours = [(first + seconds(job)) / 2 for first, job in zip(before, jobs, strict=True)]
            shares = (f"{own:.1f} s = {own / kernel:.2f}" for own in ours)
            yield name, "world" if world else "shared", threads, f"{kernel:.1f} s", *shares


def against(folder: Path) -> Iterator[tuple[object, ...]]:
    """Yield the median times of reading with another source tree and with this, run in turns."""
    script = (
        "import sys, time, beaconplan; beaconplan.read(sys.argv[1]); t = time.perf_counter();"
        "beaconplan.read(sys.argv[2]); print(time.perf_counter() - t)"
    )
    files, here = corpus_files(), Path(beaconplan.__file__).parents[1]

    def run(tree: Path, name: str) -> float:
        """Read a small file first, so that the imports are not timed."""
        paths = (files[each].resolve() for each in ("pcert_4x3", name))
        command = [sys.executable, "-P", "-c", script, *map(str, paths)]
        return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)}))

    for name in ("digitalhub", "kit_institute"):
        pairs = [(run(folder, name), run(here, name)) for _ in range(5)]
        theirs, ours = map(statistics.median, zip(*pairs, strict=True))
        yield name, f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}"


def agreement() -> Iterator[tuple[object, ...]]:
    """For each file, how closely every obstacle of the fast path matches the exact path's."""
    for name, path in corpus_files().items():
        try:
            fast = beaconplan.read(path)
        except beaconplan.InputError:
            continue
        exact = beaconplan.read(path, beaconplan.Settings(geometry="exact"))
        apart = [
            distance_class(ours.get(key, EMPTY), theirs.get(key, EMPTY))
            for ours, theirs in zip(map(by_id, fast.levels), map(by_id, exact.levels), strict=True)
            for key in ours.keys() | theirs.keys()
        ]
        yield (
            name,
            len(apart),
            sum(m > 0.001 for m in apart),
            f"{max(apart, default=0) * 1000:g} mm",
        )


def by_id(level: Level) -> dict[str, Shape]:
    """The shape of each element on a level."""
    parts = defaultdict(list)
    for obstacle in level.obstacles:
        parts[obstacle.source_id].append(obstacle.shape)
    return {source_id: union(shapes) for source_id, shapes in parts.items()}


def distance_class(a: Shape, b: Shape) -> float:
    """The least tolerance within which each shape lies in the other."""
    near = (m for m in TOLERANCES_M if a.buffer(m).covers(b) and b.buffer(m).covers(a))
    return next(near, float("inf"))


if __name__ == "__main__":
    if sys.argv[1:2] == ["against"]:
        print_table(("File", "That tree", "This", "Ratio"), against(Path(sys.argv[2]).resolve()))
        sys.exit()
    if "agreement" not in sys.argv:
        print_table(
            ("File", "Kernel's meshes", "Threads", "Kernel", "Ingest", "Whole plan"), speed()
        )
    if "speed" not in sys.argv:
        print_table(("File", "Obstacles", "More than 1 mm apart", "All within"), agreement())
