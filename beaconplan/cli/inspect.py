"""``beaconplan inspect``."""

import json
from typing import Any

import click

from beaconplan.cli import options, terminal


@click.command()
@options.common
@options.reading
def inspect(**given: Any) -> None:
    """Show what was read from a file, and why, without planning.

    With -o, also write the wall and room layers, a picture of each level and a settings file.
    """
    with terminal.reporting_errors():
        asked = options.request(**given)

        from beaconplan import pipeline
        from beaconplan.export import folder, names
        from beaconplan.export.summary import summarise

        # A folder named in the settings file is the one for plans.
        output = given["output"]
        if output:
            folder.check_target(output, [folder.SUMMARY], asked.inputs)
        with terminal.progress_bars() as progress:
            building = pipeline.read(asked.inputs, asked.settings, progress=progress)
            written = pipeline.write(building, output, progress=progress) if output else []

    summary = folder.earlier_summary(output) if output else summarise(building)
    if asked.as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        _show(summary)
    terminal.show_warnings(building.warnings, most_ids=5)
    if output:
        kept = (
            "" if output / names.SETTINGS in written else f" ({names.SETTINGS} was kept as it is)"
        )
        click.echo(f"Results are in {terminal.plain(str(output))}{kept}", err=True)


def _show(summary: dict[str, Any]) -> None:
    floors = [
        (
            x["elevation_m"],
            x["index"],
            x["name"],
            f"{x['floor_area_m2']:,.1f}",
            f"from {x['floor_source']}",
        )
        for x in summary["levels"]
    ]
    floors += [
        (x["elevation_m"], "", x["name"], "", f"skipped: {x['reason']}")
        for x in summary["skipped_storeys"]
    ]
    terminal.show_table(
        (">Level", "Storey", ">Height m", ">Area m²", "Floor"),
        ((i, name, f"{z:+.2f}", *rest) for z, i, name, *rest in sorted(floors, key=lambda f: f[0])),
    )
    click.echo()
    resistance = summary["settings"]["resistance"]
    terminal.show_table(
        ("Kind", "Type", ">Length m", "Class", ">E", "Reason"),
        (
            (
                x["kind"].replace("_", " "),
                x["type_name"],
                f"{x['length_m']:,.1f}",
                x["material"],
                f"{resistance[x['material']]:g}",
                ("guessed: " if x["guessed"] else "") + x["reason"],
            )
            for x in summary["obstacle_types"]
        ),
    )
    place = summary["georeference"]
    lon, lat = place["centre_lonlat"]
    system = f" in {place['crs']}" if (place["crs"] or "").startswith("EPSG") else ""
    click.echo(
        f"\nLocation: longitude {lon:.6f}, latitude {lat:.6f} (source: {place['source']}{system})\n"
    )
