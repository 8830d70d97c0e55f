"""Every setting, described once: its type, limits, default, help and roles.

`Settings`, the options of the commands, the manual's table and every list of settings follow from
this table. It imports no library, so that ``--help`` stays quick.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, StrEnum, auto
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from beaconplan.model.materials import LOSS_DB, RESISTANCE
from beaconplan.model.power import USUAL_POWER_DBM, USUAL_THRESHOLD_DBM

if TYPE_CHECKING:
    from beaconplan.model.settings.issued import Issued
    from beaconplan.model.settings.product import Product
    from beaconplan.model.settings.rules import Rules
    from beaconplan.model.settings.tables import Correction, Overrides, Storey, ZoneRule
    from beaconplan.model.settings.values import (
        Loss,
        Number,
        Pages,
        PlotScale,
        Regions,
        Resistance,
        Scale,
        Use,
        Whole,
    )  # fmt: skip

FORMATS = ("geojson", "ifc", "gpkg", "geotiff", "qgis", "csv", "report")
"""The formats that are written by default. `ifc` brings `dxf` with it, and `report` `sheets`."""


class Topic(Enum):
    """What a setting is about. A command takes its options topic by topic."""

    RUN = auto()
    """Steers the command line, and is no part of `Settings`. Nor is `BATCH`."""
    BATCH = auto()
    PROMISE = auto()
    SIGNAL = auto()
    SEARCH = auto()
    WRITING = auto()
    READING = auto()
    """Takes effect when the building is read, and cannot be changed after that."""
    LIMITS = auto()
    """Carries over from reading to planning, unless it is set again."""


class InputKind(StrEnum):
    """What a building can be read from."""

    IFC = "an IFC model"
    DRAWING = "a drawing"
    IMAGE = "an image"
    LAYER = "a map or GIS layers"


class Setting(NamedTuple):
    """What is known of one setting."""

    topic: Topic
    default: Any
    metavar: str
    """What stands for the option's value. A switch has "", and a table of the file its heading."""
    help: str
    """One sentence in Markdown. The command line shows it without the links."""
    limits: dict[str, Any]
    """Arguments of pydantic's `Field`, such as ``ge`` and ``le``."""
    unset: str = ""
    """What holds while the setting is not given, if the default does not say it."""
    example: Any = None
    """A value to show in a settings file, where the default is none."""
    repeats: bool = False
    purposes: tuple[str, ...] = ()
    """The purposes that use it, if not all do. The others warn of it, unless it has a `refusal`."""
    refusal: str = ""
    """The error under the other purposes, with ``{purpose}`` and ``{option}`` to fill in."""
    model: str = ""
    """The signal model that uses it, if not both do."""
    inputs: tuple[InputKind, ...] = tuple(InputKind)
    """The kinds of input that it has an effect on."""
    in_editor: bool = False
    """Whether the editor's page may change it. It must name no file."""
    of_building: bool = False
    """Whether it only makes sense for one building, and goes when the editor opens another."""
    annotation: str = ""

    def serves(self, purpose: str) -> bool:
        """Whether a purpose uses it."""
        return not self.purposes or purpose in self.purposes

    @property
    def is_table(self) -> bool:
        """Whether it is a table of the settings file, which has no option."""
        return self.metavar.startswith("[")


def _in(topic: Topic) -> Callable[..., Any]:
    def setting(default: Any, metavar: str, text: str, **more: Any) -> Setting:
        limits = {key: more.pop(key) for key in [*more] if key not in Setting._fields}
        return Setting(topic, default, metavar, text, limits, **more)

    return setting


_run, _batch, _promise, _signal, _search, _writing, _reading, _limit = map(_in, Topic)
_IFC, _DRAWING, _IMAGE, _LAYER = InputKind
_FOR_NAVIGATION = {
    "purposes": ("navigation", "rooms"),
    "refusal": "{option} needs --purpose navigation or --purpose rooms",
}
_PLACED = {"in_editor": True, "of_building": True}


def _for_minimum(instead: str) -> dict[str, Any]:
    refusal = "--purpose {purpose} does not support {option}: " + instead
    return {"purposes": ("minimum",), "refusal": refusal}


# fmt: off
class RunOptions:
    """The keys of a settings file that steer the command line, and not the plan."""

    output: str | None = _run(None, "DIR", "Folder for the results")
    json: bool = _run(False, "", "Print the summary, or the error, as JSON in place of the tables")
    verbose: bool = _run(False, "", "Log each step, and [why each guess was made](#the-log)")
    beacons: str | None = _run(
        None, "FILE", "The [layout](lists.md): a GIS layer, CSV, .xlsx, our IFC or DXF, or a "
        "folder of results")
    scans: str | tuple[str, ...] | None = _run(
        None, "FILE", "The [logs](logs.md) of a walk test, or the readings to locate: repeat it, "
        "or name a folder", repeats=True)
    survey: str | tuple[str, ...] | None = _run(
        None, "FILE", "Readings at known points, to [locate](locating.md) by", repeats=True)
    points: str | None = _run(
        None, "FILE", "The [places of a log's marks](logs.md#marks): `walk.csv`, or a list with a "
        "column `point`")
    scheduler: str | None = _batch(None, "ADDRESS", "Use this dask cluster, not local workers")
    workers: Whole | None = _batch(None, "N", "Local workers", unset="one for each core")
    timeout: Number = _batch(3600.0, "S", "Give up a building after this many seconds")
    one_building: bool | str = _batch(
        False, "[]", "In a folder's own file: its [IFC files are one](scripts.md#many-buildings)")


class Fields:
    """The fields of `Settings`, in the order in which results list them. Lengths are in metres."""

    purpose: Literal["minimum", "navigation", "rooms"] = _promise(
        "minimum", "NAME", "`minimum`, or [`navigation` or `rooms`](simulation.md)", in_editor=True)
    reliability: Number = _promise(
        97.0, "PERCENT", "For navigation: the share of the floor that hears enough",
        gt=0, le=99.99, in_editor=True, **_FOR_NAVIGATION)
    accuracy: Number | None = _promise(
        None, "M", "For navigation: on site, nine positions in ten are this close",
        gt=0, le=1000, example=6.0, in_editor=True, **_FOR_NAVIGATION)
    min_beacons: Whole = _promise(3, "N", "Beacons that every place must hear", ge=1, le=20)
    spacing: Number = _promise(
        3.0, "M", "Least distance between two beacons on a level", ge=0, le=50)
    same_floor: bool = _promise(False, "", "Count only a level's own beacons")
    coverage: Number = _promise(
        100.0, "PERCENT", "The [share of the floor](planning.md#money) to cover",
        gt=0, le=100, **_for_minimum("use --reliability"))
    max_beacons: Whole | None = _search(
        None, "N", "Cover the most with [this many](planning.md#money)",
        ge=1, example=50, in_editor=True)
    max_hdop: Number | None = _promise(
        None, "X", "The highest [HDOP](planning.md#position-quality) that any place may have",
        ge=1.3, le=20, example=2.0, **_for_minimum("use --accuracy"))
    mount: Literal["ceiling", "wall", "both"] = _search(
        "ceiling", "WHERE", "[Where beacons hang](planning.md#mounting): `ceiling`, `wall` or "
        "`both`", in_editor=True)
    mount_height: Number | None = _search(
        None, "M", "Their height above the floor",
        ge=0.5, le=30, unset="the ceiling; 2.4 on a wall", example=2.4)
    keep: str | None = _search(
        None, "FILE", "[Beacons that exist](lists.md) and stay. Only what is missing is added",
        example="beacons.geojson")
    candidates: str | None = _search(
        None, "FILE", "The [only places](simulation.md#given-places) where a beacon may go",
        example="luminaires.csv")
    zones: str | None = _promise(
        None, "FILE", "A GIS layer of `skip`, `no-mount` and `require` [zones](planning.md#zones)",
        example="zones.geojson")
    zone: tuple[ZoneRule, ...] = _promise(
        (), "KIND:ROOM", "`skip:ROOM`, `no-mount:ROOM` or `require=N:ROOM`, by a room's name or "
        "type", repeats=True, **_PLACED)
    rules: Rules = _promise(
        {}, "[rules]", "The [placement rules](rules.md) of navigation and rooms",
        validate_default=True, purposes=("navigation", "rooms"))
    pixel: Number = _promise(0.10, "M", "Side of a pixel", ge=0.01, le=2)
    block: Number | None = _search(
        None, "M", "Search on [blocks](solvers.md#the-papers-methods) of this side",
        gt=0, le=5, example=1.0, **_for_minimum("drop it"))

    model: Literal["resistance", "multiwall"] = _signal(
        "resistance", "NAME", "For the minimum: `resistance` or `multiwall`", purposes=("minimum",))
    product: Product = _signal(
        {}, "[product]", "The [beacon that is bought](product.md)", validate_default=True)
    power_dbm: Number = _signal(
        USUAL_POWER_DBM, "DBM", "Signal 1 m from a beacon, not its transmit power. Unless stated, "
        "it [follows from the product](product.md#power)", ge=-120, le=30)
    power_offset_db: Number = _signal(
        0.0, "DB", "What phones [measured on site](calibration.md), less the programmed signal at "
        "1 m", ge=-100, le=100)
    threshold_dbm: Number = _signal(
        USUAL_THRESHOLD_DBM, "DBM", "Weakest signal that counts as heard. Unless stated, it is "
        "[lower for weak beacons](product.md#weak-beacons)", ge=-130, le=0)
    resistance: dict[str, Resistance] = _signal(
        RESISTANCE, "[resistance]", "The exponent E of each [material class](#materials)",
        purposes=("minimum",), model="resistance")
    fade_margin: Number | None = _signal(
        None, "DB", "For the minimum: taken off every signal",
        ge=0, le=40, unset="0; 8 under multiwall", example=8.0, purposes=("minimum",))
    max_range: Number | None = _signal(
        None, "M", "No beacon is heard from farther away", ge=1, le=1000, example=30.0)
    shadowing: Number | None = _signal(
        None, "DB", "Its standard deviation on the [simulated sites](simulation.md#the-sites)",
        ge=0.1, le=30, unset="a published range", example=4.0)
    missed_scans: Number = _signal(
        0.0, "PERCENT", "Of the scans, those that [miss a near beacon](calibration.md#the-fit)",
        ge=0, le=90)
    exponent: Number = _signal(
        2.0, "N", "Of distance, under `multiwall` and for navigation",
        ge=0.5, le=10, model="multiwall")
    floor_loss: Number = _signal(
        18.3, "DB", "Of a floor, under `multiwall` and for navigation",
        ge=0, le=100, model="multiwall")
    loss: dict[str, Loss] = _signal(
        LOSS_DB, "[loss]", "The dB that a wall of each [class](#materials) takes, likewise",
        model="multiwall")
    stated_defaults: tuple[str, ...] = _signal(
        (), "[]", "In the files that we write: the [defaults that were stated](#stated-defaults)")

    formats: tuple[str, ...] = _writing(
        FORMATS, "LIST", "Any of `geojson`, `ifc`, `gpkg`, `geotiff`, `qgis`, `csv`, `dxf`, "
        "`report`, `sheets`, `radiomap`, `esri`, `floorplans` and `cobie`, with commas",
        unset="all but the last four", repeats=True)
    paper: Literal["A4", "A3", "A2", "A1", "A0", "letter", "tabloid"] = _writing(
        "A3", "SIZE", "Of the [sheets](sheets.md): `A4` to `A0`, `letter` or `tabloid`")
    project: str = _writing(
        "", "TEXT", "The project's name on the sheets", unset="the input's name")
    revision: str = _writing("", "TEXT", "The revision on the sheets")
    uuid: str | None = _writing(
        None, "UUID", "The iBeacon [UUID](lists.md#identities)",
        unset="one made from the building", example="00000000-0000-4000-8000-000000000000")
    first_major: Whole | None = _writing(
        None, "N", "The iBeacon major of the lowest floor", ge=0, le=65535, unset="1", example=101)
    followed: dict[str, Any] = _writing(
        {}, "[followed]", "In the files that we write: the values that [were not stated]"
        "(#stated-defaults)")
    issued: Issued = _writing(
        {}, "[issued]", "In the files that we write: the [identities](lists.md#identities) that "
        "were ever given out", of_building=True)
    unit_price: Number | None = _writing(
        None, "PRICE", "Of one beacon, for the bill of materials",
        ge=0, example=25.0, in_editor=True)
    currency: str = _writing("", "TEXT", "Shown beside prices", in_editor=True)

    solver: Literal[
        "auto", "cop", "lns-r", "lns-u", "lns-cop", "lns-cop-r", "ea", "portfolio"
    ] = _search(
        "auto", "NAME", "`auto`, `cop`, `lns-r`, `lns-u`, `lns-cop`, `lns-cop-r`, `ea` or "
        "`portfolio`", **_for_minimum("drop it"))
    time_limit: Number | None = _search(
        None, "S", "[Search](solvers.md#stopping) for so many seconds, not for a set amount of "
        "work", gt=0, example=60)
    seed: Whole = _search(0, "N", "Seed of the search", ge=0, lt=2**63)
    # It changes no result, and belongs to the machine, so it is never written out.
    threads: Whole | None = _limit(
        None, "N", "[Cores](solvers.md#cores) to use",
        ge=1, le=1024, exclude=True, unset="all that the process may")

    levels: tuple[str, ...] = _reading(
        (), "NAME", "Only these storeys: repeat it, or use commas",
        unset="all", repeats=True, of_building=True)
    headroom: Number = _reading(
        1.5, "M", "Floor under a lower roof needs no coverage. 0 keeps all of an attic",
        ge=0, le=2.5, inputs=(_IFC,))
    geometry: Literal["fast", "exact"] = _reading(
        "fast", "fast|exact", "`exact` meshes everything with Open CASCADE, slowly", inputs=(_IFC,))
    overrides: Overrides = _reading(
        {}, "[overrides]", "The [class](#materials) of an element, a type or a material",
        validate_default=True, of_building=True)
    crs: str | None = _reading(
        None, "CRS", "The map system of the input, such as EPSG:25832. For IFC, that of its map "
        "conversion", example="EPSG:25832", of_building=True)
    anchor: tuple[Number, ...] | None = _reading(
        None, "LON,LAT[,BEARING]", "Where the model's origin or the image's lower left corner is, "
        "and how many degrees east of north +Y points", example=[8.4037, 49.0069, 0], **_PLACED)
    scale: Scale | None = _reading(
        None, "M", "Metres a pixel of an image, a point of a PDF, or a unit of a CAD drawing or of "
        "a layer with no CRS", example=0.02, inputs=(_DRAWING, _IMAGE, _LAYER), **_PLACED)
    read_as: Literal["auto", "drawing", "colours", "codes", "robot"] = _reading(
        "auto", "KIND", "The [kind of image](reading-images.md#kinds-of-image): `auto`, `drawing`, "
        "`colours`, `codes` or `robot`", inputs=(_IMAGE,))
    drywall_below: Number = _reading(
        0.16, "M", "Thinner drawn walls are drywall. 0 makes all solid",
        ge=0, le=1, inputs=(_DRAWING, _IMAGE))
    legend: dict[str, str] = _reading(
        {}, "[legend]", "The class of each [colour or code](reading-images.md#kinds-of-image)",
        inputs=(_IMAGE,))
    page: Pages = _reading(
        (), "N", "A page that is a [level](reading-drawings.md#levels): repeat it, lowest first",
        example=[2, 3], repeats=True, inputs=(_DRAWING, _IMAGE), **_PLACED)
    region: Regions = _reading(
        (), "X0,Y0,X1,Y1", "A part of a drawing or an image that is a level, likewise",
        example=[[0, 0, 500, 400]], repeats=True, inputs=(_DRAWING, _IMAGE), **_PLACED)
    plot_scale: PlotScale | None = _reading(
        None, "N", "The [scale](reading-drawings.md#scale) of a PDF: 100 for 1:100",
        example=100, inputs=(_DRAWING,), **_PLACED)
    layers: dict[str, str] = _reading(
        {}, "[layers]", "The class of each [layer of a drawing](reading-drawings.md#layers)",
        inputs=(_DRAWING,), **_PLACED)
    storey: tuple[Storey, ...] = _reading(
        (), "[[storey]]", "What the input does not say about a [level](reading-images.md#levels)",
        inputs=(_DRAWING, _IMAGE, _LAYER), **_PLACED)
    correction: tuple[Correction, ...] = _reading(
        (), "[[correction]]", "A [change](editor.md#corrections) to the building as it was read",
        **_PLACED)
    level_field: str | None = _reading(
        None, "NAME", "The [field of a layer](reading-maps.md#levels) that holds the floor, or "
        "`none`", example="floor", inputs=(_LAYER,))
    category: dict[str, Use] = _reading(
        {}, "[category]", "What a [category of rooms](reading-maps.md#what-is-floor) is taken for",
        inputs=(_LAYER,))

    strict: bool = _limit(
        False, "", "[Fail on a guessed](warnings.md) location, material or floor, or "
        "an implausible power")
    max_file_mb: Number = _limit(2000.0, "MB", "Refuse a larger input file", gt=0)
    max_unpacked_mb: Number = _limit(2000.0, "MB", "Refuse a larger model in a zip", gt=0)
    max_image_mpx: Number = _limit(1000.0, "MILLIONS", "Refuse an image of more pixels", gt=0)
    max_grid_mpx: Number = _limit(
        200.0, "MILLIONS", "Refuse to plan on more pixels", gt=0, le=2000)
    max_entities: Whole = _limit(1_000_000, "N", "Refuse a drawing of more entities", ge=1)
    max_readings: Whole = _limit(
        5_000_000, "N", "Refuse a walk or a survey of more [readings](logs.md#limits)", ge=1)
    max_levels: Whole = _limit(300, "N", "Refuse a building of more storeys", ge=1)
# fmt: on


SETTINGS: dict[str, Setting] = {
    key: getattr(group, key)._replace(annotation=annotation)
    for group in (RunOptions, Fields)
    for key, annotation in group.__annotations__.items()
}


def keys_about(*topics: Topic) -> tuple[str, ...]:
    """The keys of the settings with one of these topics."""
    return tuple(key for key, setting in SETTINGS.items() if setting.topic in topics)


def option_of(key: str) -> str:
    """How the command line spells a setting."""
    return "--" + key.replace("_", "-")


RUN_KEYS = keys_about(Topic.RUN, Topic.BATCH)
PATH_KEYS = tuple(key for key, setting in SETTINGS.items() if setting.metavar in ("FILE", "DIR"))
"""The keys that hold a path. In a settings file, the path is relative to the file's folder."""
INPUT_KEYS = tuple(key for key in PATH_KEYS if key not in RUN_KEYS)
"""The fields of `Settings` that name a file to read."""
