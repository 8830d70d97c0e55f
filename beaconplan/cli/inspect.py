"""``beaconplan inspect``."""

from collections import Counter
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

        from beaconplan.export import folder
        from beaconplan.model.notices import refuse_guesses
        from beaconplan.model.result_folder import SUMMARY
        from beaconplan.model.settings.file import SETTINGS_FILE
        from beaconplan.pipeline.guarded import read_guarded

        # The settings file's folder and its strictness are for plans: here one looks at guesses.
        output = given["output"] and asked.output
        if output:
            folder.check_target(output, [SUMMARY], asked.inputs)
        with terminal.progress_bars() as progress:
            needed = ["export.picture" if output else "export.summary"]
            building = read_guarded(asked.inputs, asked.settings, progress, needed)
            if given["strict"]:
                refuse_guesses(building.name, building.warnings)
            if output:
                from beaconplan.export.results import write_inspection

                written = write_inspection(building, output, progress)

    from beaconplan.export.summary import summarise

    summary = written.summary if output else summarise(building)
    (terminal.show_json if asked.as_json else _show)(summary)
    terminal.show_warnings(building.warnings, most_ids=5)
    if output:
        terminal.show_kept(written.kept)
        is_kept = output / SETTINGS_FILE not in written.paths
        note = f" ({SETTINGS_FILE} was kept as it is)" if is_kept else ""
        click.echo(f"Results are in {terminal.plain(str(output))}{note}", err=True)


def _show_account(account: dict[str, Any] | None) -> None:
    """Print what became of the area of an IFC model's slabs and spaces."""
    if account is None:
        return
    areas_m2: dict[str, float] = {"planned": account["planned_m2"]}
    for part in sorted(account["left_out"], key=lambda part: -part["area_m2"]):
        areas_m2[part["reason"]] = areas_m2.get(part["reason"], 0) + part["area_m2"]
    rows = [*areas_m2.items(), ("all", account["found_m2"])]
    terminal.show_table(("Slabs and spaces", ">Area m²"), ((why, f"{m2:,.1f}") for why, m2 in rows))
    click.echo()


def _show_transitions(summary: dict[str, Any]) -> None:
    """Print what the placement rules will go by."""
    if found := summary["transitions"]:
        rows = [
            (x["level"], x["kind"], x["name"], f"{x['x']:.1f}, {x['y']:.1f}", x["found_by"])
            for x in found
        ]
        terminal.show_table((">Level", "Way in", "Name", "At x, y", "Found by"), rows)
    uses = Counter(room["use"] for room in summary["avoided_rooms"])
    terminal.show(
        f"Stairs, lift lobbies and entrances: {len(found)}. Rooms to avoid: {uses['toilet']} "
        f"toilets, {uses['plant']} plant rooms, {uses['shop']} shops.\n"
    )


def _show_drawings(drawings: dict[str, Any]) -> None:
    """Print the views and the layers of drawings, and where their scale came from."""
    views = (
        (
            x["number"],
            x["page"] or "",
            ",".join(f"{value:.12g}" for value in x["region"]),
            x["title"],
            f"{x['area_m2']:,.0f}",
            f"{x['reason']}: {x['level']}" if x["level"] else f"left out: {x['reason']}",
        )
        for x in drawings["candidates"]
    )
    terminal.show_table((">View", ">Page", "Region", "Title", ">Gross m²", "Taken as"), views)
    for x in drawings["pages_not_read"]:
        line = f"Page {x['page']} was not read: its title is {x['title']!r}."
        terminal.show(terminal.plain(line))
    terminal.show()
    scales = ("Scale of {file}: {scale}, {scale_reason}.".format(**x) for x in drawings["levels"])
    for line in dict.fromkeys(scales):
        terminal.show(terminal.plain(line))
    if drawings["layers"]:
        terminal.show()
        layers = ((x["name"], x["entities"], x["class"], x["reason"]) for x in drawings["layers"])
        terminal.show_table(("Layer", ">Entities", "Class", "Reason"), layers)
    terminal.show()


def _show(summary: dict[str, Any]) -> None:
    from beaconplan.export.summary import grouped_types

    rows: list[tuple[Any, ...]] = []
    for x in sorted(summary["levels"] + summary["skipped_storeys"], key=lambda x: x["elevation_m"]):
        storey = x["name"], f"{x['elevation_m']:+.2f}"
        if "index" in x:
            area = f"{x['floor_area_m2']:,.1f}"
            rows.append((x["index"], *storey, area, f"from {x['floor_source']}"))
        else:
            rows.append(("", *storey, "", f"skipped: {x['reason']}"))
    terminal.show_table((">Level", "Storey", ">Height m", ">Area m²", "Floor"), rows)
    terminal.show()
    _show_account(summary["floor_account"])
    _show_transitions(summary)
    if "drawings" in summary:
        _show_drawings(summary["drawings"])
    types = grouped_types(summary["obstacle_types"])
    resistance = summary["settings"]["resistance"]
    rows = []
    for x in types:
        reason = f"guessed: {x['reason']}" if x["guessed"] else x["reason"]
        what = x["kind"].replace("_", " "), x["type_name"], f"{x['length_m']:,.1f}"
        rows.append((*what, x["material"], f"{resistance[x['material']]:g}", reason))
    terminal.show_table(("Kind", "Type", ">Length m", "Class", ">E", "Reason"), rows)
    if len(types) < (count := len(summary["obstacle_types"])):
        click.echo(f"{count} types are grouped here. --json and settings.toml list each.")
    place = summary["georeference"]
    lon, lat = place["centre_lonlat"]
    system = f" in {place['crs']}" if (place["crs"] or "").startswith("EPSG") else ""
    terminal.show(
        f"\nLocation: longitude {lon:.6f}, latitude {lat:.6f} (source: {place['source']}{system})\n"
    )
