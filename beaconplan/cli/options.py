"""The options that commands share, and how they combine with a settings file."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from beaconplan.runtime.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

    from beaconplan.model.settings import Settings

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def as_path(name: str | Path) -> Path:
    """Importing pathlib takes a tenth of the time of ``--help``, so it waits until now."""
    from pathlib import Path

    return Path(name)


class _Path(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return as_path(str(super().convert(value, param, ctx)))


PATH = _Path(readable=False)


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _option(name: str, metavar: str, text: str, kind: Any = str, **more: Any) -> Decorator:
    """An option that is None unless given, so that the settings file can speak."""
    return click.option(name, metavar=metavar, type=kind, help=text, **more)


config = _option(
    "--config",
    "FILE.toml",
    "Settings file. Several combine, and options override them.",
    PATH,
    multiple=True,
)

configured = _all(
    config,
    click.option("--json/--no-json", default=None, help="Print the summary as JSON, no table."),
)

output = click.option("-o", "--output", metavar="DIR", type=PATH, help="Folder for the results.")

beacons = _option(
    "--beacons",
    "FILE",
    "The layout: a GIS layer, CSV, .xlsx, our IFC, or a folder of results.",
    PATH,
)

common = _all(
    click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH),
    output,
    configured,
)

reading = _all(
    _option("--levels", "NAME", "Only these storeys: repeat it, or use commas.", multiple=True),
    _option("--headroom", "M", "Least height that counts as floor.  [default: 1.5]", float),
    _option("--geometry", "fast|exact", "exact: OpenCASCADE for all, slowly.  [default: fast]"),
    _option("--crs", "CRS", "The map system of the input, such as EPSG:25832."),
    _option(
        "--anchor",
        "LON,LAT[,BEARING]",
        "Where the model's origin or the image's lower left corner is, and where +Y points.",
    ),
    _option("--scale", "M", "Metres a pixel of an image, or a unit of a drawing.", float),
    _option("--plot-scale", "N", "The scale of a PDF: 100 for 1:100."),
    _option("--page", "N", "A page that is a level: repeat it, lowest first.", multiple=True),
    _option("--region", "X0,Y0,X1,Y1", "A part of a drawing that is a level.", multiple=True),
    _option("--read-as", "KIND", "Of an image: auto, drawing, colours, codes or robot."),
    _option("--drywall-below", "M", "Thinner drawn walls are drywall.  [default: 0.16]", float),
    _option("--level-field", "NAME", "The field of a layer that holds the floor, or none."),
    click.option(
        "--strict/--no-strict", default=None, help="Fail on a guessed location, material or floor."
    ),
    _option("--max-file-mb", "MB", "Refuse a larger input file.  [default: 2000]", float),
    _option("--max-unpacked-mb", "MB", "Refuse a larger model in a zip.  [default: 2000]", float),
    _option(
        "--max-image-mpx", "MILLIONS", "Refuse an image of more pixels.  [default: 1000]", float
    ),
    _option("--max-grid-mpx", "MILLIONS", "Refuse to plan on more pixels.  [default: 200]", float),
    _option("--max-entities", "N", "Refuse a drawing of more.  [default: 1000000]", int),
    _option("--max-levels", "N", "Refuse a building of more storeys.  [default: 300]", int),
    _option("--threads", "N", "Cores to use.  [default: all that the process may]", int),
)

batching = _all(
    _option("--scheduler", "ADDRESS", "Use this dask cluster, not local workers."),
    _option("--workers", "N", "Local workers.  [default: one for each core]", int),
    _option("--timeout", "S", "Give up a building after this long.  [default: 3600]", float),
)

_threshold = _option("--threshold-dbm", "DBM", "Weakest signal that counts.  [default: -90]", float)

promising = _all(
    _option("--purpose", "NAME", "minimum (the default), navigation or rooms."),
    _option(
        "--reliability", "PERCENT", "For navigation: floor that hears enough.  [default: 97]", float
    ),
    _option("--accuracy", "M", "For navigation: nine positions in ten are this close.", float),
    _option("--min-beacons", "N", "Beacons that every place must hear.  [default: 3]", int),
    _option("--spacing", "M", "Least distance between beacons on a level.  [default: 3]", float),
    _option("--coverage", "PERCENT", "Share of the floor to cover.  [default: 100]", float),
    _option("--max-hdop", "X", "Highest HDOP that any place may have.", float),
    _option("--zones", "FILE", "GIS layer of skip, no-mount and require zones."),
    _option(
        "--zone",
        "KIND:ROOM",
        "skip:ROOM, no-mount:ROOM or require=N:ROOM, by name or type.",
        multiple=True,
    ),
    click.option("--same-floor/--no-same-floor", default=None, help="Count only a level's own."),
    _option("--pixel", "M", "Side of a pixel.  [default: 0.1]", float),
    _option("--model", "NAME", "resistance (the default) or multiwall."),
    _option("--power-dbm", "DBM", "Signal 1 m from a beacon.  [default: -59]", float),
    _threshold,
    _option("--fade-margin", "DB", "Taken off every signal.  [default: 0; multiwall 8]", float),
    _option("--shadowing", "DB", "Of the simulated sites, as a calibration measures it.", float),
    _option("--exponent", "N", "Of distance, under multiwall.  [default: 2]", float),
    _option("--floor-loss", "DB", "Of a floor, under multiwall.  [default: 18.3]", float),
    _option("--max-range", "M", "No beacon is heard from farther away.", float),
)

searching = _all(
    _option("--keep", "FILE", "Beacons that exist and stay. Only what is missing is added."),
    _option("--candidates", "FILE", "The only places where a beacon may go."),
    _option("--max-beacons", "N", "Cover the most with this many.", int),
    _option("--mount", "WHERE", "ceiling (the default), wall or both."),
    _option(
        "--mount-height", "M", "Above the floor.  [default: the ceiling; 2.4 on a wall]", float
    ),
    _option(
        "--solver",
        "NAME",
        "auto (the default), cop, lns-r, lns-u, lns-cop, lns-cop-r, ea or portfolio.",
    ),
    _option("--block", "M", "Search on blocks of this side, as the paper does.", float),
    _option("--time-limit", "S", "Search for this long, not for a set amount of work.", float),
    _option("--seed", "N", "Seed of the search.  [default: 0]", int),
)

writing = _all(
    _option(
        "--formats",
        "LIST",
        "Of geojson, ifc, gpkg, geotiff, qgis, csv, dxf, report.  [default: all]",
        multiple=True,
    ),
    _option("--uuid", "UUID", "The iBeacon UUID.  [default: one made from the building]"),
    _option("--first-major", "N", "The iBeacon major of the lowest floor.  [default: 1]", int),
    _option("--unit-price", "PRICE", "Of one beacon, for the bill of materials.", float),
    _option("--currency", "TEXT", "Shown beside prices."),
)

fitting = _all(
    _option("--model", "NAME", "The model to write: multiwall (the default) or resistance."),
    _option("--exponent", "N", "Hold the exponent at this, and fit the rest.", float),
    _option("--max-range", "M", "Leave longer links out.", float),
    _threshold,
)


class Request(NamedTuple):
    """What the user asked for."""

    inputs: tuple[Path, ...]
    settings: Settings
    output: Path | None
    beacons: Path | None
    scans: Path | None
    as_json: bool
    scheduler: str | None
    workers: int | None
    timeout: float | None


def request(inputs: tuple[Path, ...], config: tuple[Path, ...], **options: Any) -> Request:
    """Lay the options over the settings files."""
    from beaconplan.ingest.lists.stored_settings import read_configs
    from beaconplan.model.settings import Settings
    from beaconplan.model.settings.file import RUN_KEYS, laid_over

    values = laid_over(
        read_configs(config), {key: v for key, v in options.items() if v not in (None, ())}
    )
    run = {key: values.pop(key, None) for key in RUN_KEYS}
    del run["one_building"]  # It counts only in the settings of a batch's own folders.
    for key, is_right, what in (
        ("json", lambda v: type(v) is bool, "true or false"),
        ("scheduler", lambda v: type(v) is str, "an address, in quotes"),
        ("workers", lambda v: type(v) is int and v > 0, "a whole number above 0"),
        ("timeout", lambda v: type(v) in (int, float) and v > 0, "seconds above 0"),
    ):
        if run[key] is not None and not is_right(run[key]):
            raise InputError(f"{key} must be {what}, not {run[key]!r}")
    run |= {key: run[key] and as_path(run[key]) for key in ("output", "beacons", "scans")}
    return Request(inputs, Settings(**values), as_json=bool(run.pop("json")), **run)
