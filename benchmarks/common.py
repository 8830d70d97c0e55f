"""What the benchmarks share: the corpus of real files, and Markdown tables."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path


def corpus_files() -> dict[str, Path]:
    """The real IFC exports, by name."""
    folder = Path(os.environ.get("BEACONPLAN_CORPUS", "../shared/corpus"), "ifc")
    files = {path.stem: path for path in sorted(folder.glob("*.ifc*"))}
    if not files:
        raise SystemExit(f"no IFC files in {folder}: set BEACONPLAN_CORPUS")
    return files


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row at a time as it is measured."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
