"""Score the reading of real sheets that the reader was not developed on.

The sheets are kept in the folder BEACONPLAN_UNSEEN, and those that are missing are downloaded
there with git. Of the blind half, only totals are printed.
"""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.common import print_table
from benchmarks.unseen.scoring import Reading, read, totals, verdict
from benchmarks.unseen.sheets import HALVES, Sheet, UnavailableError, local_copy, sheets_of

PROJECT = Path(__file__).resolve().parents[2]


def sheet_folder() -> Path:
    """The folder for the sheets. They are other people's, so it lies outside the project."""
    folder = Path(os.environ.get("BEACONPLAN_UNSEEN") or PROJECT).resolve()
    if folder.is_relative_to(PROJECT):
        raise SystemExit("set BEACONPLAN_UNSEEN to a folder outside the project, for the sheets")
    return folder


def readings(
    sheets: Sequence[Sheet], folder: Path, limit_s: float, pictures: Path | None
) -> Iterator[tuple[Sheet, Reading]]:
    """Each sheet that can be had, with its reading."""
    for sheet in sheets:
        try:
            path = local_copy(sheet, folder)
        except UnavailableError as error:
            print(f"Left out: {error}", file=sys.stderr)
            continue
        output = ("-o", str(pictures / sheet.half / sheet.file)) if pictures else ()
        yield sheet, read(path, (*sheet.options, *output), limit_s)


def row(sheet: Sheet, reading: Reading) -> tuple[str, ...]:
    """A sheet's reading beside its truth."""
    true_area = "{:,g} to {:,g}".format(*sheet.area_m2) if sheet.area_m2 else "none"
    return (
        sheet.file,
        verdict(sheet, reading),
        f"{reading.levels} ({sheet.levels})",
        f"{reading.area_m2:,.0f} ({true_area})",
        reading.failure or reading.refusal or ", ".join(reading.warnings),
    )


def main(arguments: Sequence[str] | None = None) -> None:
    """Score one half, and print its tables."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.unseen", description=__doc__)
    parser.add_argument("half", nargs="?", choices=HALVES, default="work")
    parser.add_argument(
        "--time-limit", type=float, default=90, metavar="S", help="for a sheet (default: 90)"
    )
    parser.add_argument(
        "--pictures", type=Path, metavar="DIR", help="keep each reading there, to judge its walls"
    )
    asked = parser.parse_args(arguments)
    sheets = sheets_of(asked.half)
    results = list(readings(sheets, sheet_folder(), asked.time_limit, asked.pictures))
    if asked.half == "work":
        headings = ("Sheet", "Verdict", "Levels (true)", "Area m² (true)", "Warnings, or the cause")
        print_table(headings, (row(*result) for result in results))
    counts = totals(results) | {"Left out: not to be had": len(sheets) - len(results)}
    print_table(("Measure", asked.half.capitalize()), counts.items())


if __name__ == "__main__":
    main()
