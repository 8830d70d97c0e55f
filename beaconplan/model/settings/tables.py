"""The settings that are tables in the TOML file."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from beaconplan.model.settings import values
from beaconplan.model.settings.file import as_key
from beaconplan.model.settings.values import Number, Place, Whole


class Table(BaseModel):
    """The base of the settings' tables, whose keys may be spelt in any case, and with hyphens."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, given: Any) -> Any:
        return {as_key(str(k)): v for k, v in given.items()} if isinstance(given, dict) else given


class Overrides(Table):
    """Material classes that the user assigns, by GlobalId, type name or material name."""

    id: dict[str, str] = {}
    type: dict[str, str] = {}
    material: dict[str, str] = {}


class Storey(Table):
    """A ``[[storey]]`` table: what a drawing, image or layer does not say about its level."""

    name: str | None = None
    elevation: Annotated[Number, Field(ge=-1e4, le=1e4)] | None = None
    slab_thickness: Annotated[Number, Field(ge=0, le=5)] | None = None
    ceiling: Annotated[Number, Field(ge=1.5, le=100)] | None = None
    """The ceiling's height above the floor."""
    scale: values.Scale | None = None
    offset: tuple[Number, Number] | None = None
    """Metres to a drawing's origin, or to the lower left corner of an image, region or page."""
    turn: Number | None = None
    """How many degrees a drawing is turned anticlockwise about its origin, before ``offset``."""
    page: values.PageNumber | None = None
    region: values.Region | None = None
    plot_scale: values.PlotScale | None = None


class ZoneRule(Table):
    """A zone: the rooms whose name or type matches ``room``, the one ``at`` a place, or an outline.

    In ``room``, ``*`` stands for any text.
    """

    kind: Literal["skip", "no-mount", "require"]
    room: str | None = None
    at: Place | None = None
    points: Annotated[tuple[Place, ...], Field(min_length=3)] | None = None
    level: Whole | str | None = None
    """The index or name of the level that the rule is limited to."""
    min_beacons: Annotated[Whole, Field(ge=1, le=20)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        """Accept the command line's form too, as in ``skip:Store*`` or ``require=4:Lobby``."""
        if isinstance(given, str):
            match = re.fullmatch(r"([\w -]+?)(?:=(\d+))?:(.+)", given, re.DOTALL)
            if not match:
                raise ValueError(f"{given!r} is not skip:ROOM, no-mount:ROOM or require=N:ROOM")
            given = {"kind": match[1], "min_beacons": match[2] and int(match[2]), "room": match[3]}
        if isinstance(given, dict) and isinstance(given.get("kind"), str):
            given = given | {"kind": as_key(given["kind"]).replace("_", "-")}
        return given

    @model_validator(mode="after")
    def _count_for_require(self) -> Self:
        if [self.room, self.at, self.points].count(None) != 2:
            raise ValueError("a zone needs one of room, at and points")
        if (self.kind == "require") != (self.min_beacons is not None):
            raise ValueError("a require zone needs min_beacons, and no other kind takes it")
        return self


class Correction(Table):
    """A ``[[correction]]`` table: a change to the building as it was read."""

    kind: Literal["material", "remove", "wall", "floor"]
    level: str | None = None
    """The name of the level that it is limited to."""
    id: str | None = None
    type: str | None = None
    at: Place | None = None
    points: tuple[Place, ...] | None = None
    material: str | None = None
    thickness: Annotated[Number, Field(ge=0.01, le=5)] | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        keys = {"wall": ("points",), "floor": ("at", "points")}.get(self.kind, ("id", "type", "at"))
        given = [key for key in ("id", "type", "at", "points") if getattr(self, key)]
        if len(given) != 1 or given[0] not in keys:
            raise ValueError(f"a {self.kind} correction needs just one of: {', '.join(keys)}")
        if self.points and len(set(self.points)) < (least := 2 + (self.kind == "floor")):
            raise ValueError(f"a {self.kind} needs {least} points or more")
        if (self.kind in ("material", "wall")) != bool(self.material):
            raise ValueError(
                "a material or wall correction needs a material, and no other takes one"
            )
        return self

    @property
    def in_words(self) -> str:
        """What the correction does, for a list or a warning."""
        place = self.at or (self.points and self.points[0])
        what = self.id or f"of the type {self.type!r}"
        what = f"at {place[0]:.1f}, {place[1]:.1f}" if place else what
        start = {"material": "{} for the wall", "remove": "no wall", "wall": "a wall of {}"}
        where = f" on {self.level!r}" if self.level else ""
        return f"{start.get(self.kind, 'floor').format(self.material)} {what}{where}"
