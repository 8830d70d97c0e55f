"""What the benchmarks share: the corpus of real files, and Markdown tables."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path


def corpus_folder(name: str) -> Path:
    """One of ``ifc``, ``plans`` and ``rssi``."""
    folder = Path(os.environ.get("BEACONPLAN_CORPUS", "../shared/corpus"), name)
    if not folder.is_dir():
        raise SystemExit(f"there is no {folder}: set BEACONPLAN_CORPUS")
    return folder


def corpus_files() -> dict[str, Path]:
    """The real IFC exports, by name."""
    return {path.stem: path for path in sorted(corpus_folder("ifc").glob("*.ifc*"))}


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row at a time as it is measured."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
