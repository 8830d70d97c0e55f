"""``beaconplan plan``, ``check`` and ``verify``, which all end in the results of a plan."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, NoReturn

import click

from beaconplan.cli import options, terminal
from beaconplan.cli.reading import read_for
from beaconplan.runtime.errors import InputError

if TYPE_CHECKING:
    pass

_PLANNING = ("pipeline.planning", "export.results", "ingest.lists.earlier_plan")
_WRITERS = {"gpkg": "geopackage", "report": "report.page", "ifc": "ifc.beacons"}
"""The modules of a plan and of its formats that are slow to import, and so load during reading."""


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
    _run(asked, "plan")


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
    _run(asked, "check", asked.beacons)


@click.command()
@options.common
@options.option("beacons")
@options.option("scans")
@options.option("points")
@options.checking
def verify(**given: Any) -> None:
    """Set a walk test against the installed beacons: coverage, errors, and beacons at fault.

    The status is 3 if a beacon seems at fault, fewer scans than --reliability heard enough, or
    the positions miss --accuracy.
    """
    with terminal.reporting_errors():
        asked = options.request(**given)
        if asked.beacons is None or not asked.scans:
            raise InputError("say what is installed and what was heard: pass --beacons and --scans")
        if asked.beacons.resolve() == asked.folder().resolve():
            raise InputError(f"{asked.output} holds the plan that is verified: pass another -o")
    _run(asked, "verify", asked.beacons, asked.scans, points=asked.points)


def _run(asked: options.Request, step: str, *lists: Any, **more: Any) -> NoReturn:
    """Read the building, pass it and the rest to a function of `steps`, write, show and exit."""
    with terminal.reporting_errors(), ExitStack() as stack:
        from beaconplan.export import folder, names

        # A bad folder is refused before any work is done.
        settings, output = asked.settings, asked.folder()
        own = [asked.beacons, *asked.scans, asked.points] if lists else [settings.keep]
        others = *own, settings.zones, settings.candidates
        inputs = [*asked.inputs, *(options.as_path(path) for path in others if path)]
        folder.check_target(output, names.plan_names(asked.inputs[0], settings.formats), inputs)

        progress = stack.enter_context(terminal.progress_bars())
        writers = (f"export.{name}" for kind, name in _WRITERS.items() if kind in settings.formats)
        building = read_for(asked, progress, [*_PLANNING, *writers])

        from beaconplan.cli import figures, walk_figures
        from beaconplan.pipeline import steps

        stop = {"stop": stack.enter_context(terminal.stop_on_ctrl_c())} if step == "plan" else {}
        result = getattr(steps, step)(building, *lists, progress=progress, **stop, **more)
        result, written = steps.write_results(result, output, progress)

    terminal.show_warnings(result.warnings)
    terminal.show_kept(written.kept)
    if asked.as_json:
        terminal.show_json(written.summary)
    else:
        terminal.show_table(*figures.table(result, written.summary))
        where, report = f"Results are in {output}", output / names.REPORT
        where += f"; open {report}" if report in written.paths else ""
        lines = [
            *figures.lines(result),
            *walk_figures.next_step(result, asked.inputs, output),
            where,
        ]
        click.echo("\n".join(["", *map(terminal.plain, lines)]), err=True)
    sys.exit(0 if result.holds else terminal.EXIT_SHORT)
