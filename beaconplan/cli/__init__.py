"""The command line: thin modules over the pipeline. Heavy libraries load when a command runs."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from beaconplan.cli import terminal
from beaconplan.cli.batch import batch
from beaconplan.cli.calibrate import calibrate
from beaconplan.cli.edit import edit
from beaconplan.cli.inspect import inspect
from beaconplan.cli.locate import locate
from beaconplan.cli.plan import check, plan, verify
from beaconplan.cli.qgis_plugin import qgis_plugin
from beaconplan.runtime.version import __version__


@contextmanager
def _usage_as_json() -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        terminal.show_error_as_json(error.format_message())
        raise


class _Commands(click.Group):
    """Ends as our own errors do where click itself fails: on bad usage, or on a full output."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # A command line that cannot be parsed must still be answered as it asks.
        switches = [word for word in args if word in ("--json", "--no-json")]
        terminal.answer_in_json(switches[-1:] == ["--json"])
        with _usage_as_json():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _usage_as_json():
            return super().invoke(ctx)

    def main(self, *arguments: Any, **options: Any) -> Any:
        # Little here needs BLAS, and its threads end the process if they find no memory.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            return super().main(*arguments, **options)
        except OSError as error:
            if error.errno != errno.ENOSPC or error.filename:
                raise
            terminal.output_failed(error)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="beaconplan")
def main() -> None:
    """Plan the fewest Bluetooth beacons with which every place in a building hears three.

    \b
    Exit status:
      0  the promise holds
      3  results were written, but some area falls short or a given beacon is misplaced
      2  bad input or usage; nothing was written
      1  a bug in beaconplan
    """


for command in (plan, inspect, check, verify, locate, calibrate, batch, edit, qgis_plugin):
    main.add_command(command)
