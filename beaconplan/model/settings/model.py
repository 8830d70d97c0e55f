"""Every setting, its default and its limits."""

import re
import uuid
from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from beaconplan.model.held_layer import HeldLayer, is_frame
from beaconplan.model.settings.drawings import LAYER_CLASSES, Pages, PlotScale, Regions
from beaconplan.model.settings.file import RUN_KEYS, as_key, laid_over, read_toml
from beaconplan.model.settings.mistakes import explain, nearest
from beaconplan.model.settings.tables import (
    Correction,
    Number,
    Overrides,
    Scale,
    Storey,
    Use,
    Whole,
    ZoneRule,
)
from beaconplan.runtime.errors import InputError

RESISTANCE = {
    "open": 2.0,
    "drywall": 2.5,
    "wood": 2.5,
    "concrete": 4.5,
    "masonry": 4.5,
    "solid": 4.5,
    "metal": 10.0,
    "glass": 10.0,
    "coated_glass": 10.0,
}
"""The path-loss exponent E of each material class."""

LOSS_DB = {
    "open": 0.0,
    "drywall": 3.4,
    "wood": 5.1,
    "concrete": 14.8,
    "masonry": 6.9,
    "solid": 6.9,
    "metal": 23.7,
    "glass": 2.5,
    "coated_glass": 23.7,
}
"""The loss through one wall of each class, in the multiwall model. Sources: docs/signal.md."""
RELIABILITY = 97.0
MULTIWALL_MARGIN_DB = 8.0

FORMATS = ("geojson", "ifc", "gpkg", "geotiff", "qgis", "csv", "report")
"""The formats that are written by default. `ifc` brings `dxf` with it."""
_NAMED_FORMATS = (*FORMATS, "dxf")

READING_KEYS = (
    "levels", "headroom", "geometry", "overrides", "crs", "anchor",
    "scale", "read_as", "drywall_below", "legend", "storey",
    "page", "region", "plot_scale", "layers", "correction",
    "level_field", "category",
)  # fmt: skip
_LASTING_KEYS = {"strict", "max_file_mb", "max_unpacked_mb", "max_grid_mpx", "threads"}
"""Settings that carry over from reading to planning, unless they are set again."""


class Settings(BaseModel):
    """How to read and plan a building. Lengths are in metres; docs/settings.md lists every key.

    Raises
    ------
    InputError
        If a key is unknown or a value is out of range.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    purpose: Literal["minimum", "navigation", "rooms"] = "minimum"
    reliability: Number = Field(RELIABILITY, gt=0, le=99.99)
    accuracy: Annotated[Number, Field(gt=0, le=1000)] | None = None
    min_beacons: Whole = Field(3, ge=1, le=20)
    spacing: Number = Field(3.0, ge=0, le=50)
    same_floor: bool = False
    coverage: Number = Field(100.0, gt=0, le=100)
    max_beacons: Annotated[Whole, Field(ge=1)] | None = None
    max_hdop: Annotated[Number, Field(ge=1.3, le=20)] | None = None
    mount: Literal["ceiling", "wall", "both"] = "ceiling"
    mount_height: Annotated[Number, Field(ge=0.5, le=30)] | None = None
    keep: str | None = None
    candidates: str | None = None
    zones: str | None = None
    zone: tuple[ZoneRule, ...] = ()

    pixel: Number = Field(0.10, ge=0.01, le=2)
    block: Annotated[Number, Field(gt=0, le=5)] | None = None

    model: Literal["resistance", "multiwall"] = "resistance"
    power_dbm: Number = Field(-59.0, ge=-120, le=30)
    threshold_dbm: Number = Field(-90.0, ge=-130, le=0)
    resistance: dict[str, Annotated[Number, Field(ge=1, le=100)]] = RESISTANCE
    fade_margin: Annotated[Number, Field(ge=0, le=40)] | None = None
    max_range: Annotated[Number, Field(ge=1, le=1000)] | None = None
    shadowing: Annotated[Number, Field(ge=0.1, le=30)] | None = None
    exponent: Number = Field(2.0, ge=0.5, le=10)
    floor_loss: Number = Field(18.3, ge=0, le=100)
    loss: dict[str, Annotated[Number, Field(ge=0, le=100)]] = LOSS_DB

    formats: tuple[str, ...] = FORMATS
    uuid: str | None = None
    first_major: Annotated[Whole, Field(ge=0, le=65535)] | None = None
    unit_price: Annotated[Number, Field(ge=0)] | None = None
    currency: str = ""

    solver: Literal["auto", "cop", "lns-r", "lns-u", "lns-cop", "lns-cop-r", "ea", "portfolio"] = (
        "auto"
    )
    time_limit: Annotated[Number, Field(gt=0)] | None = None
    seed: Whole = Field(0, ge=0, lt=2**63)
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = Field(None, exclude=True)
    """It changes no result, and belongs to the machine, so it is never written out."""

    levels: tuple[str, ...] = ()
    headroom: Number = Field(1.5, ge=0, le=2.5)
    geometry: Literal["fast", "exact"] = "fast"
    overrides: Overrides = Overrides()
    crs: str | None = None
    anchor: tuple[Number, ...] | None = None

    scale: Scale | None = None
    read_as: Literal["auto", "drawing", "colours", "codes", "robot"] = "auto"
    drywall_below: Number = Field(0.16, ge=0, le=1)
    legend: dict[str, str] = {}
    page: Pages = ()
    region: Regions = ()
    plot_scale: PlotScale | None = None
    layers: dict[str, str] = {}
    storey: tuple[Storey, ...] = ()
    correction: tuple[Correction, ...] = ()
    level_field: str | None = None
    category: dict[str, Use] = {}
    strict: bool = False

    max_file_mb: Number = Field(2000.0, gt=0)
    max_unpacked_mb: Number = Field(2000.0, gt=0)
    max_image_mpx: Number = Field(1000.0, gt=0)
    max_grid_mpx: Number = Field(200.0, gt=0, le=2000)
    max_entities: Whole = Field(1_000_000, ge=1)
    max_levels: Whole = Field(300, ge=1)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            tables: dict[str, type[BaseModel]] = {"": Settings, "overrides": Overrides}
            tables |= {"storey": Storey, "zone": ZoneRule, "correction": Correction}
            raise InputError(explain(error, tables)) from None

    @classmethod
    def from_toml(cls, path: str | PathLike[str]) -> Self:
        """Read a settings file."""
        values = read_toml(Path(path))
        try:
            return cls(**{key: value for key, value in values.items() if key not in RUN_KEYS})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def margin_db(self) -> float:
        """The fade margin in force."""
        usual = MULTIWALL_MARGIN_DB if self.model == "multiwall" else 0.0
        return usual if self.fade_margin is None else self.fade_margin

    @property
    def is_partial(self) -> bool:
        """Whether some floor may be given up to save beacons."""
        return self.coverage < 100 or self.max_beacons is not None

    def under(self, values: dict[str, Any]) -> "Settings":
        """A copy of these settings, with ``values`` overriding them."""
        own = self.model_dump(exclude_unset=True) | (
            {"threads": self.threads} if self.threads else {}
        )
        return Settings(**laid_over(own, values))

    def for_planning(self, wanted: "Settings | None") -> "Settings":
        """The settings to plan with: ``wanted``, plus what was fixed by reading with these."""
        if wanted is None:
            return self
        for key in READING_KEYS:
            if key in wanted.model_fields_set and getattr(wanted, key) != getattr(self, key):
                raise InputError(f"{key} takes effect when reading: pass these settings to read()")
        kept = {key: getattr(self, key) for key in READING_KEYS}
        kept |= {key: getattr(self, key) for key in _LASTING_KEYS - wanted.model_fields_set}
        # Reading may have added classes, for an E that the input gave as a number.
        return wanted.model_copy(update=kept | {"resistance": self.resistance | wanted.resistance})

    @field_validator("resistance", "loss", "legend", "layers", "category", mode="before")
    @classmethod
    def _no_stray_setting(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if as_key(str(name)) in cls.model_fields:
                raise ValueError(f"{name} stands under this table: move it above all tables")
        return given

    @field_validator("resistance")
    @classmethod
    def _add_defaults(cls, given: dict[str, float]) -> dict[str, float]:
        table = RESISTANCE | {as_key(name): e for name, e in given.items()}
        if len(table) > 200:
            raise ValueError("at most 200 materials are allowed")
        for name, e in table.items():
            if e < table["open"]:
                raise ValueError(f"{name} ({e:g}) cannot be lower than open ({table['open']:g})")
        return table

    @field_validator("loss")
    @classmethod
    def _add_losses(cls, given: dict[str, float]) -> dict[str, float]:
        return LOSS_DB | {as_key(name): loss_db for name, loss_db in given.items()}

    @field_validator("formats", mode="before")
    @classmethod
    def _known_formats(cls, given: Any) -> Any:
        if not isinstance(given, str | list | tuple):
            return given
        text = given if isinstance(given, str) else ",".join(map(str, given))
        same = {"all": FORMATS, "html": ("report",), "geopackage": ("gpkg",), "tif": ("geotiff",)}
        asked = {n for word in re.findall(r"[^,\s]+", text.lower()) for n in same.get(word, [word])}
        for name in sorted(asked - set(_NAMED_FORMATS)):
            raise ValueError(
                f"no format is {name!r}{nearest(name, _NAMED_FORMATS)}; use "
                f"{', '.join(_NAMED_FORMATS)}"
            )
        return tuple(name for name in _NAMED_FORMATS if name in asked)

    @field_validator("keep", "zones", "candidates", mode="wrap")
    @classmethod
    def _path_or_frame(cls, given: Any, as_text: Any, info: ValidationInfo) -> Any:
        if is_frame(given):
            return HeldLayer.of(given, info.field_name or "")
        if isinstance(given, HeldLayer):
            return given
        return as_text(fspath(given) if isinstance(given, PathLike) else given)

    @field_validator("coverage", "reliability")
    @classmethod
    def _in_per_cent(cls, given: float) -> float:
        if given <= 1:
            raise ValueError(f"it is in per cent (did you mean {100 * given:g}?)")
        return given

    @field_validator("uuid")
    @classmethod
    def _is_uuid(cls, given: str | None) -> str | None:
        try:
            return given and str(uuid.UUID(given))
        except ValueError:
            raise ValueError(f"{given!r} is not a UUID of 32 hexadecimal digits") from None

    @field_validator("overrides")
    @classmethod
    def _fold_class_names(cls, given: Overrides) -> Overrides:
        return Overrides(**{by: {k: as_key(v) for k, v in table.items()} for by, table in given})

    @field_validator("layers")
    @classmethod
    def _fold_layer_classes(cls, given: dict[str, str]) -> dict[str, str]:
        return {layer: as_key(name) for layer, name in given.items()}

    @field_validator("legend")
    @classmethod
    def _colours_or_codes(cls, given: dict[str, str]) -> dict[str, str]:
        table = {key.strip().lower(): as_key(name) for key, name in given.items()}
        kinds = ("#[0-9a-f]{6}", r"-?\d+(\.\d+)?")
        if not any(all(re.fullmatch(kind, key) for key in table) for kind in kinds):
            raise ValueError('the keys must all be colours, as "#00ff00", or all numbers, as "1"')
        return table

    @field_validator("storey", "zone", "correction", mode="before")
    @classmethod
    def _one_table(cls, given: Any) -> Any:
        return (given,) if isinstance(given, dict | str) else given

    @field_validator("levels", mode="before")
    @classmethod
    def _one_level(cls, given: Any) -> Any:
        return (given,) if isinstance(given, str) else given

    @field_validator("crs", mode="before")
    @classmethod
    def _epsg_number(cls, given: Any) -> Any:
        return f"EPSG:{given}" if type(given) is int else given

    @field_validator("anchor", mode="before")
    @classmethod
    def _split_anchor(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        try:
            return tuple(float(part) for part in given.split(","))
        except ValueError:
            raise ValueError(f"{given!r} is not LON,LAT[,BEARING] in decimal degrees") from None

    @field_validator("anchor")
    @classmethod
    def _anchor_on_earth(cls, given: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if given is not None and not (
            len(given) in (2, 3) and abs(given[0]) <= 180 and abs(given[1]) < 90
        ):
            raise ValueError(
                "give LON,LAT[,BEARING] with decimal points, "
                "longitude within ±180 and latitude within ±90"
            )
        return given

    @model_validator(mode="after")
    def _fit_for_the_purpose(self) -> Self:
        if self.purpose == "minimum":
            if self.accuracy or self.reliability != RELIABILITY:
                name = "accuracy" if self.accuracy else "reliability"
                raise ValueError(f"--{name} needs --purpose navigation or --purpose rooms")
            if self.candidates and self.block:
                raise ValueError("--block does not support --candidates: drop it")
            return self
        for name, is_given, remedy in (
            ("coverage", self.coverage < 100, "use --reliability"),
            ("max-hdop", self.max_hdop, "use --accuracy"),
            ("solver", self.solver != "auto", "drop it"),
            ("block", self.block, "drop it"),
        ):
            if is_given:
                raise ValueError(f"--purpose {self.purpose} does not support --{name}: {remedy}")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.threshold_dbm >= self.power_dbm:
            raise ValueError("threshold_dbm must be below power_dbm, or no beacon is ever heard")
        if self.threshold_dbm + self.margin_db >= self.power_dbm:
            raise ValueError(f"a fade_margin of {self.margin_db:g} dB leaves no signal to be heard")
        for name in sorted(self.loss.keys() - self.resistance.keys()):
            hint = nearest(name, self.resistance)
            raise ValueError(f"loss: {name!r} is no class{hint}: add it under [resistance] too")
        ours = {
            "coverage": self.coverage < 100,
            "max_beacons": self.max_beacons,
            "max_hdop": self.max_hdop,
        }
        for name in (name.replace("_", "-") for name, given in ours.items() if given):
            if self.solver != "auto":
                raise ValueError(f"--solver {self.solver} does not support --{name}: use auto")
        if self.block and (self.max_hdop or self.model == "multiwall"):
            raise ValueError("--block does not support --max-hdop or --model multiwall: drop it")
        steps = (self.block or self.pixel) / self.pixel
        if abs(steps - max(1, round(steps))) > 1e-6:
            raise ValueError(f"block ({self.block:g}) must be a multiple of pixel ({self.pixel:g})")
        if self.crs and self.anchor:
            raise ValueError("crs and anchor each fix the location: give one of them")
        if self.scale and self.plot_scale:
            raise ValueError("scale and plot_scale each fix the size: give one of them")
        for layer, name in self.layers.items():
            if name not in (known := [*LAYER_CLASSES, *self.resistance]):
                raise ValueError(
                    f"layers: {layer!r} is given the unknown class {name!r}{nearest(name, known)}; "
                    f"use one of {', '.join(LAYER_CLASSES)}, or a wall's material"
                )
        tables = {f"overrides.{by}": table for by, table in self.overrides}
        tables["legend"] = {key: name for key, name in self.legend.items() if name != "outside"}
        tables["correction"] = {
            each.in_words: each.material for each in self.correction if each.material
        }
        for where, table in tables.items():
            for name, material in table.items():
                if material not in self.resistance:
                    raise ValueError(
                        f"{where}: {name!r} is given the unknown class {material!r}"
                        f"{nearest(material, self.resistance)}; use one of "
                        f"{', '.join(self.resistance)}, or add it under [resistance]"
                    )
        return self
