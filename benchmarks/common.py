"""What the benchmarks share: the corpus of real files, Markdown tables, and a stopwatch."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil


def corpus_folder(name: str) -> Path:
    """One of ``ifc``, ``plans`` and ``rssi``."""
    folder = Path(os.environ.get("BEACONPLAN_CORPUS", "../shared/corpus"), name)
    if not folder.is_dir():
        raise SystemExit(f"there is no {folder}: set BEACONPLAN_CORPUS")
    return folder


def corpus_files() -> dict[str, Path]:
    """The real IFC exports, by name."""
    folders = map(corpus_folder, ("ifc", "ifc-more"))
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.ifc*"))}


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row at a time as it is measured."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


class Cost(NamedTuple):
    """Of one command."""

    seconds: float
    peak_gb: float
    """Resident memory, summed over its processes, and sampled ten times a second."""
    summary: dict[str, Any]
    cpu_seconds: float
    """Summed over its processes."""


def importing(source: Path | None) -> dict[str, str]:
    """The environment of a Python that imports beaconplan from a folder; by default, from here."""
    here = Path(__file__).parent.parent
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (source or here, here)))}


def measured(*arguments: object, source: Path | None = None) -> Cost:
    """Run ``beaconplan`` with these arguments and ``--json``; with ``source``, the one in there."""
    command = [sys.executable, "-P", "-m", "beaconplan", *map(str, arguments), "--json"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as log:
        started, peak, before = time.perf_counter(), 0, os.times()
        process = psutil.Popen(command, stdout=out, stderr=log, env=importing(source))
        while process.poll() is None:
            with suppress(psutil.Error):
                family = (process, *process.children(recursive=True))
                peak = max(peak, sum(each.memory_info().rss for each in family))
                process.wait(0.1)
        seconds = time.perf_counter() - started
        out.seek(0)
        log.seek(0)
        if not (printed := out.read()):
            raise SystemExit(log.read().decode())
        return Cost(
            seconds, peak / 1e9, json.loads(printed), sum(os.times()[2:4]) - sum(before[2:4])
        )
