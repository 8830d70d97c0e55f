"""The options that commands share, and how they combine with a settings file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from beaconplan.errors import InputError

if TYPE_CHECKING:
    from beaconplan.settings import Settings

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
_PATH = click.Path(path_type=Path, readable=False)


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _option(name: str, metavar: str, text: str, kind: Any = str, **more: Any) -> Decorator:
    """An option that is None unless given, so that the settings file can speak."""
    return click.option(name, metavar=metavar, type=kind, help=text, **more)


common = _all(
    click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=_PATH),
    click.option("-o", "--output", metavar="DIR", type=_PATH, help="Folder for the results."),
    _option("--config", "FILE.toml", "Settings file. Options given here override it.", _PATH),
    click.option("--json/--no-json", default=None, help="Print the summary as JSON, no table."),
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
    _option("--scale", "M", "Metres a pixel, for an image with no georeference.", float),
    _option("--read-as", "KIND", "Of an image: auto, drawing, colours, codes or robot."),
    _option("--drywall-below", "M", "Thinner drawn walls are drywall.  [default: 0.16]", float),
)

planning = _all(
    _option("--min-beacons", "N", "Beacons that every place must hear.  [default: 3]", int),
    _option("--spacing", "M", "Least distance between beacons on a level.  [default: 3]", float),
    click.option("--same-floor/--no-same-floor", default=None, help="Count only a level's own."),
    _option("--pixel", "M", "Side of a pixel.  [default: 0.1]", float),
    _option("--block", "M", "Search on blocks of this side, as the paper does.", float),
    _option("--model", "NAME", "Signal model.  [default: resistance]"),
    _option("--power-dbm", "DBM", "Signal 1 m from a beacon.  [default: -59]", float),
    _option("--threshold-dbm", "DBM", "Weakest signal that counts.  [default: -90]", float),
    _option(
        "--solver",
        "NAME",
        "auto (the default), cop, lns-r, lns-u, lns-cop, lns-cop-r, ea or portfolio.",
    ),
    _option("--time-limit", "S", "Search for this long, not for a set amount of work.", float),
    _option("--seed", "N", "Seed of the search.  [default: 0]", int),
)


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    inputs: tuple[Path, ...]
    output: Path | None
    as_json: bool
    settings: "Settings"


def request(inputs: tuple[Path, ...], config: Path | None, **options: Any) -> Request:
    """Lay the options over the settings file."""
    from beaconplan.settings import Settings, read_toml

    values: dict[str, Any] = {}
    if config:
        Settings.from_toml(config)  # So that a mistake in it is reported with the file's name.
        values = read_toml(config)
        if not isinstance(values.get("output", ""), str):
            raise InputError(f"{config}: output must be the name of a folder, in quotes")
        if not isinstance(values.get("json", False), bool):
            raise InputError(f"{config}: json must be true or false")
        if "output" in values:
            values["output"] = config.parent / values["output"]
    given = {key: value for key, value in options.items() if value not in (None, ())}
    if given.keys() & {"crs", "anchor"}:
        values = {key: value for key, value in values.items() if key not in ("crs", "anchor")}
    values |= given
    output, as_json = values.pop("output", None), values.pop("json", False)
    return Request(inputs, output, as_json, Settings(**values))
