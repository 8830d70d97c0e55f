"""`Settings`: the fields of `setting_table`, with the checks of their values."""

import re
import uuid
from datetime import date
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, get_args, get_type_hints

import pydantic
from pydantic import BaseModel, ValidationInfo, field_validator, model_validator

from beaconplan.model.materials import LOSS_DB, RESISTANCE
from beaconplan.model.memory_layer import MemoryLayer, is_frame
from beaconplan.model.power import signal_at_1m_dbm, threshold_for_dbm
from beaconplan.model.setting_table import FORMATS, SETTINGS, Fields, Topic, keys_about, option_of
from beaconplan.model.settings import following, merging, tables, values
from beaconplan.model.settings.file import as_key, read_toml
from beaconplan.model.settings.issued import Issued
from beaconplan.model.settings.mistakes import explain, nearest
from beaconplan.model.settings.product import Product
from beaconplan.model.settings.rules import Rules
from beaconplan.model.settings.tables import Correction, Overrides, Storey, ZoneRule
from beaconplan.model.settings.values import LAYER_CLASSES
from beaconplan.runtime.errors import InputError

MULTIWALL_MARGIN_DB = 8.0
"""The multiwall model predicts a mean signal, so a promise by it needs room for fading."""
FITTED_KEYS = (
    *("model", "power_offset_db", "fade_margin", "max_range", "shadowing", "missed_scans"),
    *("exponent", "floor_loss", "loss", "stated_defaults"),
)
"""What a calibration sets for the multiwall model. It is meant to differ from the plan's."""
_NAMED_FORMATS = (*FORMATS, "dxf", "sheets", "radiomap", "esri", "floorplans", "cobie")
_UNLESS_EMPTY = ("stated_defaults", "issued", following.FOLLOWED)
_MOST_MATERIALS = 200
"""A grid stores the class of each pixel in one byte."""

if TYPE_CHECKING:

    class _Fields(BaseModel, Fields): ...

else:
    _names = vars(values) | vars(tables) | {"Product": Product, "Rules": Rules, "Issued": Issued}
    _types = get_type_hints(Fields, None, _names, include_extras=True)
    _rules = {key: pydantic.Field(SETTINGS[key].default, **SETTINGS[key].limits) for key in _types}
    _fields = {key: (_types[key], _rules[key]) for key in _types}
    _Fields = pydantic.create_model("_Fields", __config__={"defer_build": True}, **_fields)


class Settings(_Fields):
    """How to read and plan a building. Lengths are in metres; docs/settings.md lists every key.

    Raises
    ------
    InputError
        If a key is unknown or a value is out of range.
    """

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid")

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**following.only_stated(merging.with_origins(values)))
        except pydantic.ValidationError as error:
            models: dict[str, type[BaseModel]] = {"": Settings, "overrides": Overrides}
            models |= {"storey": Storey, "zone": ZoneRule, "correction": Correction}
            models |= {"product": Product, "rules": Rules}
            raise InputError(explain(error, models)) from None

    @classmethod
    def from_toml(cls, path: str | PathLike[str]) -> Self:
        """Read a settings file."""
        values = read_toml(Path(path))
        try:
            return cls(**merging.without_run_keys(values))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def margin_db(self) -> float:
        """The fade margin in force."""
        usual = MULTIWALL_MARGIN_DB if self.model == "multiwall" else 0.0
        return usual if self.fade_margin is None else self.fade_margin

    @property
    def measured_power_dbm(self) -> float:
        """The signal at 1 m that predictions start from. Lists show the programmed one."""
        return self.power_dbm + self.power_offset_db

    @property
    def is_calibrated(self) -> bool:
        """Whether these have the figures that `calibrate` always writes."""
        return None not in (self.shadowing, self.max_range, self.fade_margin)

    @property
    def has_fitted_power(self) -> bool:
        """Whether ``power_dbm`` is what a calibration of an earlier release measured.

        It then holds for all beacons, whatever their list says, and with the usual threshold.
        """
        return (
            self.is_calibrated and "power_dbm" in self.model_fields_set and not self.power_offset_db
        )

    @property
    def is_for_positions(self) -> bool:
        """Whether the purpose is judged on simulated sites, as navigation and rooms are."""
        return SETTINGS["reliability"].serves(self.purpose)

    @property
    def follows_power(self) -> bool:
        """Whether a threshold that is not stated is lowered for weak beacons."""
        return self.is_for_positions or self.product.tx_power_dbm is not None

    def threshold_at(self, power_dbm: float) -> float:
        """The threshold for a product with this signal at 1 m: the stated one, if there is one."""
        if "threshold_dbm" in self.model_fields_set or self.has_fitted_power:
            return self.threshold_dbm
        return threshold_for_dbm(power_dbm)

    def beside(self, power_dbm: float) -> "Settings":
        """These settings for beacons of which some have this signal at 1 m.

        A threshold that was lowered for a weak product does not hold for stronger beacons. It
        stays unset, and so follows again when the settings are read back.
        """
        if self.threshold_at(power_dbm) <= self.threshold_dbm:
            return self
        copy = self.model_copy()
        copy.__dict__["threshold_dbm"] = self.threshold_at(power_dbm)
        return copy

    @property
    def is_partial(self) -> bool:
        """Whether some floor may be given up to save beacons."""
        return self.coverage < 100 or self.max_beacons is not None

    def is_changed(self, key: str) -> bool:
        """Whether a setting differs from its default."""
        return bool(getattr(self, key) != getattr(_DEFAULTS, key))

    def stated(self, figure: str) -> float | None:
        """The ``exponent``, ``floor_loss`` or ``loss.CLASS`` that the user gave; else None."""
        table, _, name = figure.partition(".")
        value = self.loss.get(name) if name else getattr(self, table)
        is_default = value == merging.SIMULATED_DEFAULTS.get(figure)
        return None if is_default and figure not in self.stated_defaults else value

    def given(self) -> dict[str, Any]:
        """The settings that were set, in the form of a settings file."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def under(self, values: dict[str, Any]) -> "Settings":
        """A copy of these settings with ``values`` laid over them, as by another settings file."""
        current = self.model_dump(exclude_unset=True)
        current |= {"threads": self.threads} if self.threads else {}
        return Settings(**merging.merged(current, values))

    def for_planning(self, wanted: "Settings | None") -> "Settings":
        """The settings to plan with: ``wanted``, plus what was fixed by reading with these."""
        if wanted is None:
            return self
        reading = keys_about(Topic.READING)
        for key in reading:
            if key in wanted.model_fields_set and getattr(wanted, key) != getattr(self, key):
                raise InputError(f"{key} takes effect when reading: pass these settings to read()")
        lasting = set(keys_about(Topic.LIMITS)) - wanted.model_fields_set
        kept = {key: getattr(self, key) for key in (*reading, *lasting)}
        # Reading may have added classes, for an E that the input gave as a number.
        return wanted.model_copy(update=kept | {"resistance": self.resistance | wanted.resistance})

    @pydantic.model_serializer(mode="wrap")
    def _dump(self, dump: Any, info: pydantic.SerializationInfo) -> Any:
        """Leave out the keys that only our own files have, wherever they would tell nothing."""
        values = {key: v for key, v in dump(self).items() if v or key not in _UNLESS_EMPTY}
        implied = following.implied_by(values, is_listing=merging.is_listing(values))
        is_stated = self.model_fields_set.__contains__
        followed = {key: following.STATED if is_stated(key) else values[key] for key in implied}
        is_implied = all((values[key] != implied[key]) == is_stated(key) for key in implied)
        if is_implied or info.include is not None:
            return values
        return values | {following.FOLLOWED: followed}

    @field_validator("resistance", "loss", "legend", "layers", "category", mode="before")
    @classmethod
    def _no_stray_setting(cls, given: Any, info: ValidationInfo) -> Any:
        """Refuse a setting that was typed below a table. A layer may bear a setting's name."""
        classes = {
            "layers": (*LAYER_CLASSES, *info.data.get("resistance", ())),
            "category": get_args(values.Use),
        }.get(info.field_name or "", ())
        for name, value in given.items() if isinstance(given, dict) else ():
            if as_key(str(name)) in cls.model_fields and as_key(str(value)) not in classes:
                raise ValueError(f"{name} stands under this table: move it above all tables")
        return given

    @field_validator("stated_defaults")
    @classmethod
    def _still_at_default(cls, given: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        now = info.data | {f"loss.{name}": db for name, db in info.data.get("loss", {}).items()}
        usual = merging.SIMULATED_DEFAULTS
        for figure in sorted(set(given) - usual.keys()):
            raise ValueError(f"{figure!r} is no signal figure{nearest(figure, usual)}")
        return tuple(key for key in usual if key in given and now.get(key) == usual[key])

    @field_validator("zone")
    @classmethod
    def _each_zone_once(cls, given: tuple[ZoneRule, ...]) -> tuple[ZoneRule, ...]:
        return tuple(dict.fromkeys(given))

    @field_validator("resistance")
    @classmethod
    def _add_defaults(cls, given: dict[str, float]) -> dict[str, float]:
        table = RESISTANCE | {as_key(name): e for name, e in given.items()}
        if len(table) > _MOST_MATERIALS:
            raise ValueError(f"at most {_MOST_MATERIALS} materials are allowed")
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
        same |= {"pdf": ("sheets",)}
        asked = {n for word in re.findall(r"[^,\s]+", text.lower()) for n in same.get(word, [word])}
        for name in sorted(asked - set(_NAMED_FORMATS)):
            hint = nearest(name, _NAMED_FORMATS)
            raise ValueError(f"no format is {name!r}{hint}; use {', '.join(_NAMED_FORMATS)}")
        return tuple(name for name in _NAMED_FORMATS if name in asked)

    @field_validator("project", "revision", mode="before")
    @classmethod
    def _number_or_date(cls, given: Any) -> Any:
        return str(given) if type(given) in (int, float, date) else given

    @field_validator("paper", mode="before")
    @classmethod
    def _paper_in_any_case(cls, given: Any) -> Any:
        sizes = {size.lower(): size for size in get_args(cls.model_fields["paper"].annotation)}
        return sizes.get(given.strip().lower(), given) if isinstance(given, str) else given

    @field_validator("keep", "zones", "candidates", mode="wrap")
    @classmethod
    def _path_or_frame(cls, given: Any, as_text: Any, info: ValidationInfo) -> Any:
        if is_frame(given):
            return MemoryLayer.of(given, info.field_name or "")
        if isinstance(given, MemoryLayer):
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
        if given is None or (len(given) in (2, 3) and abs(given[0]) <= 180 and abs(given[1]) < 90):
            return given
        bounds = "longitude within ±180 and latitude within ±90"
        raise ValueError(f"give LON,LAT[,BEARING] with decimal points, {bounds}")

    @model_validator(mode="after")
    def _follow_the_product(self) -> Self:
        """Fill in the power and the threshold. They stay unset, so they follow again in a copy."""
        if "power_dbm" not in self.model_fields_set:
            self.__dict__["power_dbm"] = signal_at_1m_dbm(self.product.tx_power_dbm)
        if self.follows_power:
            self.__dict__["threshold_dbm"] = self.threshold_at(self.power_dbm)
        return self

    @model_validator(mode="after")
    def _fit_for_the_purpose(self) -> Self:
        for key, setting in SETTINGS.items():
            is_refused = setting.refusal and not setting.serves(self.purpose)
            if is_refused and getattr(self, key) != setting.default:
                option = option_of(key)
                raise ValueError(setting.refusal.format(purpose=self.purpose, option=option))
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.threshold_dbm >= self.measured_power_dbm:
            is_derived = not self.model_fields_set & following.DEFAULTS.keys()
            if is_derived and (tx_dbm := self.product.tx_power_dbm) is not None:
                raise ValueError(
                    f"product.tx_power_dbm: {tx_dbm:g} dBm gives {self.measured_power_dbm:g} dBm "
                    f"at 1 m, and phones hear nothing under {self.threshold_dbm:g}: raise it. If "
                    "it is the signal at 1 m, give it as power_dbm, above all tables"
                )
            raise ValueError(
                "threshold_dbm must be below power_dbm, or no beacon is ever heard: the signal at "
                f"1 m is {self.measured_power_dbm:g} dBm, and the threshold {self.threshold_dbm:g}"
            )
        if self.threshold_dbm + self.margin_db >= self.measured_power_dbm:
            raise ValueError(f"a fade_margin of {self.margin_db:g} dB leaves no signal to be heard")
        for name in sorted(self.loss.keys() - self.resistance.keys()):
            hint = nearest(name, self.resistance)
            raise ValueError(f"loss: {name!r} is no class{hint}: add it under [resistance] too")
        for key in ("coverage", "max_beacons", "max_hdop") if self.solver != "auto" else ():
            if self.is_changed(key):
                option = option_of(key)
                raise ValueError(f"--solver {self.solver} does not support {option}: use auto")
        if self.block and self.candidates:
            raise ValueError("--block does not support --candidates: drop it")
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
        classes = {f"overrides.{by}": table for by, table in self.overrides}
        classes["legend"] = {key: name for key, name in self.legend.items() if name != "outside"}
        classes["correction"] = {x.in_words: x.material for x in self.correction if x.material}
        for where, table in classes.items():
            for name, material in table.items():
                if material not in self.resistance:
                    raise ValueError(
                        f"{where}: {name!r} is given the unknown class {material!r}"
                        f"{nearest(material, self.resistance)}; use one of "
                        f"{', '.join(self.resistance)}, or add it under [resistance]"
                    )
        return self


_DEFAULTS = Settings()
