"""What a command costs besides the search: starting, compiling, writing, and running as a batch.

``python -m benchmarks.overheads``
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import beaconplan
from benchmarks.common import corpus_files, measured, print_table
from samples.office import draw_office

Row = tuple[str, float, str, float]


def _seconds(*command: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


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
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    first, second = (measured("plan", sample, "-o", folder / "out").seconds for _ in range(2))
    yield "The first `plan` of the sample", first, "the second", second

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
    first, again = (
        measured("batch", folder / "many", "-o", folder / "all").seconds for _ in range(2)
    )
    yield "`batch` of six samples", first, "six times `plan`", 6 * second
    yield "The same again, unchanged", again, "the first time", first


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ("What", "Seconds", "Against", "Seconds", "Ratio"),
            (
                (what, f"{a:.3g}", other, f"{b:.3g}", f"{a / b:.2f}")
                for what, a, other, b in rows(Path(scratch))
            ),
        )
