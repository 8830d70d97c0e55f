"""How the commands begin and end alike."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

import click

from beaconplan.cli import terminal
from beaconplan.cli.options import Request, as_path
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.progress import Progress

if TYPE_CHECKING:
    from pathlib import Path

    from beaconplan.export.results import Written
    from beaconplan.model.building import Building
    from beaconplan.model.plan import Plan


def target(asked: Request, *lists: str | Path | None) -> Path:
    """The folder for the results. A bad one is refused before any work is done."""
    from beaconplan.export import folder, names

    if asked.output is None:
        raise InputError("say where the results go: pass -o DIR")
    others = *lists, asked.settings.zones, asked.settings.candidates
    inputs = [*asked.inputs, *(as_path(path) for path in others if path)]
    folder.check_target(
        asked.output, names.plan_names(asked.inputs[0], asked.settings.formats), inputs
    )
    return asked.output


def read(asked: Request, progress: Progress, *then: str) -> Building:
    """The building. The modules that are needed ``then`` are loaded meanwhile."""
    from beaconplan.pipeline.guarded import read_guarded

    return read_guarded(asked.inputs, asked.settings, progress, then)


def read_to_plan(asked: Request, progress: Progress) -> Building:
    """Likewise, for a command that ends in a plan's results."""
    writers = {
        "gpkg": "export.geopackage",
        "report": "export.report.page",
        "ifc": "export.ifc.beacons",
    }
    wanted = (module for kind, module in writers.items() if kind in asked.settings.formats)
    return read_for(asked, progress, "pipeline.planning", "pipeline.writing", *wanted)


def read_for(asked: Request, progress: Progress, *then: str) -> Building:
    """The building, for a command whose next modules run kernels."""
    from beaconplan.runtime.limits import refuse_small_address_space

    refuse_small_address_space()
    with _loading_libraries():
        building = read(asked, progress, *then)
    if os.isatty(2):
        from beaconplan.runtime.kernels import when_compiling

        when_compiling(terminal.say_compiling)
    return building


@contextmanager
def _loading_libraries() -> Iterator[None]:
    """Keep the garbage collector off what is imported. It would look through it many times."""
    is_first = "numba" not in sys.modules and gc.isenabled()
    if is_first:
        gc.disable()
    try:
        yield
    finally:
        if is_first:
            gc.freeze()
            gc.enable()


def close(result: Plan, written: Written, output: Path, *, as_json: bool) -> NoReturn:
    """Show the warnings and the figures, and exit."""
    from beaconplan.export import names

    terminal.show_warnings(result.warnings)
    terminal.show_kept(written.kept)
    summary = written.summary
    if as_json:
        terminal.show_json(summary)
    else:
        from beaconplan.cli import figures

        terminal.show_table(*figures.table(result, summary))
        report = output / names.REPORT
        where = f"Results are in {output}"
        where += f"; open {report}" if report.name in summary["files"] else ""
        click.echo("\n".join(["", *figures.lines(result), terminal.plain(where)]), err=True)
    sys.exit(0 if result.holds else terminal.EXIT_SHORT)
