"""``beaconplan batch``."""

from __future__ import annotations

import sys
from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from beaconplan.cli import options, terminal
from beaconplan.model.setting_table import Topic

if TYPE_CHECKING:
    from pathlib import Path


@click.command()
@click.argument("folder", type=options.PATH)
@options.option("output")
@options.configured
@options.about(Topic.BATCH)
@options.planning
def batch(folder: Path, **given: Any) -> None:
    """Plan every building in FOLDER, each into a folder of its own, and list them all.

    What is done and unchanged is skipped. The status is 3 if any building fails or falls short.
    """
    with terminal.reporting_errors("run it again to go on with the buildings that are left"):
        asked = options.request((), **given)
        output = asked.folder()

        from beaconplan.export.batch_list import TABLE
        from beaconplan.pipeline.batch.run import run_batch

        with terminal.progress_bars() as progress:

            def told(row: dict[str, Any], share: float) -> None:
                progress("Planning", share)
                note = ", unchanged" if row["unchanged"] else ""
                ending = row["error"] or f"{row['beacons']} beacons{note}"
                # Unlike click.echo, this goes above the progress bar.
                print(terminal.plain(f"{row['input']}: {row['status']}: {ending}"), file=sys.stderr)

            progress("Planning", 0.0)
            summary = run_batch(
                folder,
                output,
                asked.settings,
                scheduler=asked.scheduler,
                workers=asked.workers,
                seconds=asked.timeout,
                told=told,
            )

    rows = summary["buildings"]
    if asked.as_json:
        terminal.show_json(summary)
    else:
        columns = ("name", "status", "floor_area_m2", "beacons", "uncovered_m2")
        terminal.show_table(
            ("Building", "Status", ">Area m²", ">Beacons", ">Short m²"),
            (["" if row[key] is None else row[key] for key in columns] for row in rows),
        )
    counts = Counter(row["status"] for row in rows)
    click.echo(
        f"\n{counts['holds']} hold, {counts['short']} fall short, {counts['failed']} failed. "
        f"They are listed in {terminal.plain(str(output / TABLE))}",
        err=True,
    )
    sys.exit(0 if counts["holds"] == len(rows) else terminal.EXIT_SHORT)
