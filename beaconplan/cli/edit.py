"""``beaconplan edit``."""

from __future__ import annotations

import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from beaconplan.cli import options, terminal

if TYPE_CHECKING:
    from pathlib import Path


@click.command()
@click.argument("inputs", metavar="[INPUT...]", nargs=-1, type=options.PATH)
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=options.PATH,
    help="Folder for the edits and results.  [default: NAME.beaconplan]",
)
@options.config
@options.option("verbose")
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65535),
    default=0,
    help="Listen on this port.  [default: a free one]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def edit(
    inputs: tuple[Path, ...], output: Path | None, port: int, no_browser: bool, **given: Any
) -> None:
    """Correct a building and place its beacons in the browser.

    Without INPUT, drop a file on the page. Every edit is saved at once in the folder, and the same
    command takes the work up again.
    """
    with terminal.reporting_errors():
        settings = options.request(inputs, **given).settings
        folder = output or options.as_path(
            f"{inputs[0].resolve().stem if inputs else 'building'}.beaconplan"
        )

        from beaconplan.editor.server import serve
        from beaconplan.model.settings.file import with_absolute_paths

        def announce(address: str) -> None:
            terminal.show(address)
            click.echo(f"Edits are saved in {terminal.plain(str(folder))}. Ctrl-C ends.", err=True)
            if not no_browser:
                import webbrowser

                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

        with suppress(KeyboardInterrupt):
            serve(folder, inputs, with_absolute_paths(settings.given()), port, announce)
