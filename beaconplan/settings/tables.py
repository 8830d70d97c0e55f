"""The settings that are tables in the TOML file."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from beaconplan.settings.file import as_key

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]
Scale = Annotated[Number, Field(gt=0, le=1000)]


class Table(BaseModel):
    """Keys may be spelt in any case, and with hyphens."""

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
    """What an image or a layer does not say about its level."""

    name: str | None = None
    elevation: Annotated[Number, Field(ge=-1e4, le=1e4)] | None = None
    slab_thickness: Annotated[Number, Field(ge=0, le=5)] | None = None
    ceiling: Annotated[Number, Field(ge=1.5, le=100)] | None = None
    """Above the floor."""
    scale: Scale | None = None
    offset: tuple[Number, Number] | None = None
    """Where the lower left corner of a bare image lies."""
