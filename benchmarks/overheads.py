"""What a command costs besides the search: starting, compiling, writing, and running as a batch.

``python -m benchmarks.overheads [FOLDER]``. With FOLDER, a checkout of another version, it sets the
first and later runs of the two side by side.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import beaconplan
from benchmarks.common import corpus_files, measured, print_table
from benchmarks.large_models import Size, write_model
from samples.office import draw_office

Row = tuple[str, float, str, float]


def _seconds(*command: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def starts(folder: Path, other: Path) -> Iterator[Row]:
    """A house of six rooms, planned with no kernel compiled, and then three times more."""
    house, found = write_model(folder / "house.ifc", Size(1, 1, 3)), []
    for name, source in (("ours", None), ("other", other)):
        compileall.compile_dir((source or Path()) / "beaconplan", quiet=1)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / f"{name} kernels")
        first, *later = (
            measured("plan", house, "-o", folder / name, source=source).seconds for _ in range(4)
        )
        found.append((first, median(later)))
    for what, ours, theirs in zip(("The first", "A later"), *found, strict=True):
        yield f"{what} `plan` of a house", ours, "the other version's", theirs


def rows(folder: Path) -> Iterator[Row]:
    """Each cost, and what it is set against."""
    # As installing does. A checkout has no bytecode if PYTHONDONTWRITEBYTECODE is set.
    compileall.compile_dir(Path(beaconplan.__file__).parent, quiet=1)
    script = shutil.which("beaconplan", path=Path(sys.executable).parent) or "beaconplan"
    starts = [
        (_seconds(script, "--help"), _seconds(sys.executable, "-c", "pass")) for _ in range(41)
    ]
    ours, bare = map(median, zip(*starts, strict=True))
    yield "`--help`", ours, "a bare Python start", bare

    (folder / "many").mkdir()
    sample = draw_office().save(folder / "many/0.ifc")
    second = min(measured("plan", sample, "-o", folder / "out").seconds for _ in range(2))

    hub = corpus_files()["digitalhub"]
    runs = [measured("plan", hub, "-o", folder / "out") for _ in range(3)]
    writing = median(run.summary["seconds"]["export"] for run in runs)
    yield (
        "Writing all formats for digitalhub",
        writing,
        "its whole `plan`",
        median(r.seconds for r in runs),
    )

    for number in range(1, 6):
        shutil.copy(sample, folder / f"many/{number}.ifc")
    # Copies of one project would get the same identities, and be planned a second time.
    one_uuid = "--uuid", str(uuid.uuid4())
    first, again = (
        measured("batch", folder / "many", "-o", folder / "all", *one_uuid).seconds
        for _ in range(2)
    )
    yield "`batch` of six samples", first, "six times `plan`", 6 * second
    yield "The same again, unchanged", again, "the first time", first


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = (
            starts(Path(scratch), Path(sys.argv[1]).resolve())
            if sys.argv[1:]
            else rows(Path(scratch))
        )
        print_table(
            ("What", "Seconds", "Against", "Seconds", "Ratio"),
            ((what, f"{a:.3g}", other, f"{b:.3g}", f"{a / b:.2f}") for what, a, other, b in found),
        )
