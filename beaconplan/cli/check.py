"""``beaconplan check``."""

from typing import Any

import click

from beaconplan.cli import options, outcome, terminal
from beaconplan.runtime.errors import InputError


@click.command()
@options.common
@options.option("beacons")
@options.checking
def check(**given: Any) -> None:
    """Judge a layout of beacons, with the same results and exit status as `plan`."""
    with terminal.reporting_errors():
        asked = options.request(**given)
        if asked.beacons is None:
            raise InputError("say which beacons to check: pass --beacons FILE")
        output = outcome.target(asked, asked.beacons)

        with terminal.progress_bars() as progress:
            building = outcome.read_to_plan(asked, progress)

            from beaconplan.pipeline import steps
            from beaconplan.pipeline.writing import write_results

            result = steps.check(building, asked.beacons, progress=progress)
            result, written = write_results(result, output, progress)
    outcome.close(result, written, output, as_json=asked.as_json)
