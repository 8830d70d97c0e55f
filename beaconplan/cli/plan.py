"""``beaconplan plan``."""

import json
import sys
from typing import Any

import click

from beaconplan.cli import options, terminal
from beaconplan.errors import InputError


@click.command()
@options.common
@options.planning
@options.reading
def plan(**given: Any) -> None:
    """Plan beacons, and write them as IFC and GIS layers.

    INPUT is an IFC file; or plan images, lowest level first; or wall and room layers.
    """
    with terminal.reporting_errors():
        asked = options.request(**given)
        if asked.output is None:
            raise InputError("say where the results go: pass -o DIR")

        from beaconplan import pipeline
        from beaconplan.export import folder, names

        folder.check_target(asked.output, names.plan_names(asked.inputs[0]), asked.inputs)
        with terminal.progress_bars() as progress:
            building = pipeline.read(asked.inputs, asked.settings, progress=progress)
            with terminal.stop_on_ctrl_c() as stop:
                result = pipeline.plan(building, progress=progress, stop=stop)
                pipeline.write(result, asked.output, progress=progress)

    terminal.show_warnings(result.warnings)
    summary = folder.earlier_summary(asked.output)
    if asked.as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        _show(summary)
        verdict = "optimal" if result.optimal else f"at least {result.lower_bound} are needed"
        click.echo(f"\n{len(result.beacons)} beacons; {verdict} on {result.bound_sites}.", err=True)
        click.echo(f"Results are in {terminal.plain(str(asked.output))}", err=True)
    sys.exit(0 if result.covered else terminal.EXIT_SHORT)


def _show(summary: dict[str, Any]) -> None:
    terminal.show_table(
        ("Level", ">Area m²", ">Beacons", ">Short m²"),
        (
            (
                row["name"],
                f"{row['floor_area_m2']:,.1f}",
                row["beacons"],
                f"{row['uncovered_m2']:,.2f}",
            )
            for row in (*summary["levels"], summary | {"name": "Total"})
        ),
    )
