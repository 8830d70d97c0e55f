"""``beaconplan verify``."""

from typing import Any

import click

from beaconplan.cli import options, outcome, terminal
from beaconplan.runtime.errors import InputError


@click.command()
@options.common
@options.option("beacons")
@options.option("scans")
@options.checking
def verify(**given: Any) -> None:
    """Set a walk test against the installed beacons: coverage, errors, and beacons at fault.

    The status is 3 if a beacon seems at fault, or fewer scans than --reliability heard enough.
    """
    with terminal.reporting_errors():
        asked = options.request(**given)
        if asked.beacons is None or asked.scans is None:
            raise InputError("say what is installed and what was heard: pass --beacons and --scans")
        output = outcome.target(asked, asked.beacons, asked.scans)
        with terminal.progress_bars() as progress:
            building = outcome.read_to_plan(asked, progress)
            from beaconplan.pipeline import steps
            from beaconplan.pipeline.writing import write_results

            result = steps.verify(building, asked.beacons, asked.scans, progress=progress)
            result, written = write_results(result, output, progress)
    outcome.close(result, written, output, as_json=asked.as_json)
