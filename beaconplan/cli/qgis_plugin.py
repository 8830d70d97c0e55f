"""``beaconplan qgis-plugin``."""

from typing import Any

import click

from beaconplan.cli import options, terminal
from beaconplan.runtime.errors import InputError


@click.command("qgis-plugin")
@click.option("-o", "--output", metavar="FILE.zip", type=options.PATH, help="The file to write.")
def qgis_plugin(output: Any) -> None:
    """Write the QGIS plugin, which will run this installation of beaconplan."""
    with terminal.reporting_errors():
        if output is None or output.suffix.lower() != ".zip":
            raise InputError("say where the plugin goes: pass -o FILE.zip")

        from beaconplan.export.qgis.plugin_zip import write_plugin

        write_plugin(output)
    how = "In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP"
    click.echo(f"Wrote {terminal.plain(str(output))}. {how}.", err=True)
