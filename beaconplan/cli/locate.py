"""``beaconplan locate``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from beaconplan.cli import options, terminal
from beaconplan.cli.reading import read_for
from beaconplan.runtime.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

_COLUMNS = {
    "scans": ">Scans",
    "located": ">Located",
    "radius_median_m": ">Median radius m",
    "known_beacons": ">Beacons",
    "survey_scans": ">Survey scans",
}


@click.command()
@options.common
@options.option("beacons")
@options.option("scans", "The readings to locate. They need no coordinates.")
@options.option("survey")
@options.option("points")
@options.checking
def locate(**given: Any) -> None:
    """Find where scans were taken: level, position, room, and a radius that holds nine in ten.

    A survey of any size improves the positions. With one, --beacons may be left out.
    """
    with terminal.reporting_errors():
        asked = options.request(**given)
        if not asked.scans or (asked.beacons is None and not asked.survey):
            raise InputError(
                "say what was heard and from where: pass --scans, and --beacons or --survey"
            )
        output = _target(asked)
        with terminal.progress_bars() as progress:
            building = read_for(asked, progress, ["pipeline.locating"])
            from beaconplan.pipeline.locating import locating, write_located
            from beaconplan.pipeline.steps import refuse_doubts

            settings = building.settings.for_planning(None)
            refuse_doubts(building, settings)
            with locating(
                building, asked.beacons, asked.scans, asked.survey, settings, progress, asked.points
            ) as found:
                written = write_located(found, output)
    terminal.show_warnings(found.warnings)
    terminal.show_kept(written.kept)
    if asked.as_json:
        terminal.show_json(written.summary)
    else:
        figures = (written.summary["positions"][key] for key in _COLUMNS)
        terminal.show_table([*_COLUMNS.values()], [["" if x is None else x for x in figures]])
        click.echo(terminal.plain(f"Results are in {output}"), err=True)


def _target(asked: options.Request) -> Path:
    """The folder for the results. A bad one is refused before any work is done."""
    from beaconplan.export import folder, names
    from beaconplan.model.result_folder import SUMMARY

    output = asked.folder()
    folder.refuse_plans_folder(output)
    inputs = [
        *asked.inputs,
        *filter(None, (asked.beacons, asked.points, *asked.scans, *asked.survey)),
    ]
    folder.check_target(output, [SUMMARY, *names.POSITIONS], inputs)
    return output
