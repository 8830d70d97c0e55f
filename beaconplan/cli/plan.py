"""``beaconplan plan``."""

from typing import Any

import click

from beaconplan.cli import options, outcome, terminal


@click.command()
@options.common
@options.planning
def plan(**given: Any) -> None:
    """Plan beacons, and write them as IFC, GIS layers, a report and a schedule.

    INPUT is the IFC files of one project, the architect's first; or DXF, DWG or PDF drawings; or
    plan images, lowest level first; or an indoor map (IMDF, OpenStreetMap); or layers of rooms and
    walls.
    """
    with terminal.reporting_errors():
        asked = options.request(**given)
        output = outcome.target(asked, asked.settings.keep)

        with terminal.progress_bars() as progress:
            building = outcome.read_to_plan(asked, progress)

            from beaconplan.pipeline import steps
            from beaconplan.pipeline.writing import write_results

            with terminal.stop_on_ctrl_c() as stop:
                result = steps.plan(building, progress=progress, stop=stop)
                result, written = write_results(result, output, progress)
    outcome.close(result, written, output, as_json=asked.as_json)
