"""``beaconplan calibrate``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from beaconplan.cli import options, terminal
from beaconplan.runtime.progress import silent

if TYPE_CHECKING:
    from pathlib import Path

    from beaconplan.model.survey import Fit

FILE = "calibration.toml"


@click.command()
@click.argument("survey", metavar="SURVEY...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "-o",
    "--output",
    metavar="FILE.toml",
    type=options.PATH,
    help=f"The settings file to write, or its folder.  [default: {FILE}]",
)
@click.option(
    "--building",
    metavar="INPUT",
    multiple=True,
    type=options.PATH,
    help="Find the walls crossed in this building.",
)
@click.option(
    "--beacons",
    metavar="FILE",
    type=options.PATH,
    help="Where the beacons are, for a survey that names them by id, MAC or major and minor.",
)
@options.option("points")
@options.configured
@options.option("model", "The model to write: multiwall (the default) or resistance.")
@options.option("exponent", "Hold the exponent at this, and fit the rest.")
@options.option("max_range", "Leave longer links out.")
@options.option("threshold_dbm")
@options.reading
def calibrate(survey: tuple[Path, ...], building: tuple[Path, ...], **given: Any) -> None:
    """Fit the signal model to measurements, and write settings that `plan --config` takes.

    SURVEY is the logs of a walk, as for `verify`, or a table of links.
    """
    with terminal.reporting_errors():
        asked = options.request(building, **given)
        target = given["output"] or options.as_path(FILE)
        target = target if target.suffix.lower() == ".toml" else target / FILE

        from beaconplan.export.settings_file import write_calibration
        from beaconplan.pipeline import steps
        from beaconplan.pipeline.guarded import read_guarded

        model = read_guarded(building, asked.settings, silent) if building else None
        result = steps.calibrate(
            survey, model, asked.settings, beacons=asked.beacons, points=asked.points
        )
        write_calibration(result, target, [*survey, *given["config"]])

    if asked.as_json:
        counts = {"links": result.links, "transmitters": result.transmitters}
        counts["unheard_links"] = result.unheard_links
        warnings = [{"code": notice.code, "message": notice.message} for notice in result.warnings]
        fits = [vars(fit) for fit in result.fits]
        terminal.show_json(counts | {"fits": fits, "settings": result.values, "warnings": warnings})
    else:
        rows = [_row(fit) for fit in result.fits]
        terminal.show_table(list(rows[0]), (row.values() for row in rows))
        unheard = f", and {result.unheard_links:,} unheard" if result.unheard_links else ""
        click.echo(
            f"\n{result.links:,} links of {result.transmitters} transmitters{unheard}; dB and dBm. "
            f"False: predicted as heard, but measured below {asked.settings.threshold_dbm:g} dBm.",
            err=True,
        )
    terminal.show_warnings(result.warnings)
    where = terminal.plain(str(target))
    click.echo(f"Settings for {result.values['model']} are in {where}", err=True)


def _row(fit: Fit) -> dict[str, str]:
    """A fit's cells in the table, by their headings."""
    form = "{} E {:.2f}" if fit.model == "resistance" else "{} {:.1f}"
    return {
        "Model": fit.model,
        ">At 1 m": f"{fit.power_dbm:.1f}",
        ">Exponent": f"{fit.exponent:.2f}",
        "Walls and floors": ", ".join(form.format(*term) for term in fit.terms.items()),
        ">RMSE": f"{fit.rmse_db:.2f}",
        ">Held out": "" if fit.held_out_rmse_db is None else f"{fit.held_out_rmse_db:.2f}",
        ">Margin": f"{fit.margin_db:.1f}",
        ">False": f"{fit.false_share:.1%}",
        ">With margin": f"{fit.false_share_with_margin:.1%}",
    }
