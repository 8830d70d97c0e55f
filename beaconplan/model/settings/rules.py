"""The ``[rules]`` table: where a beacon must, should not and cannot hang."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_serializer, model_validator

from beaconplan.model.settings.tables import Table
from beaconplan.model.settings.values import Number, Place, Whole


class OwnPlace(Table):
    """The rooms whose name or type matches ``room``, or a place ``at`` x and y.

    In ``room``, ``*`` stands for any text. A bare text is a ``room``.
    """

    room: str | None = None
    at: Place | None = None
    level: Whole | str | None = None
    """The index or name of the level that it is limited to."""
    name: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"room": given}
        if not isinstance(given, dict | OwnPlace):
            raise ValueError('give the name of a room in quotes, or {at = [X, Y], level = "NAME"}')
        return given

    @model_validator(mode="after")
    def _room_or_place(self) -> Self:
        if (self.room is None) == (self.at is None):
            raise ValueError("it needs one of room and at")
        if self.room is not None and not self.room.strip():
            raise ValueError("the name of the room is empty")
        return self

    @model_serializer(mode="wrap")
    def _without_blanks(self, dump: Any) -> Any:
        """TOML has no value for nothing."""
        return {key: value for key, value in dump(self).items() if value is not None}


def _as_list(given: Any) -> Any:
    if isinstance(given, bool):
        raise ValueError(
            'give rooms or places, as ["Core A", {at = [X, Y]}]. The switches are at_stairs, '
            "at_lifts, at_entrances and avoid_rooms"
        )
    return [given] if isinstance(given, str | dict) else given


OwnPlaces = Annotated[tuple[OwnPlace, ...], BeforeValidator(_as_list)]
Clearance = Annotated[Number, Field(ge=0, le=5)]


class Rules(Table):
    """The placement rules of the purposes ``navigation`` and ``rooms``. Lengths are in metres."""

    enabled: StrictBool = True
    at_stairs: StrictBool = True
    at_lifts: StrictBool = True
    at_entrances: StrictBool = True
    within: Annotated[Number, Field(ge=0.5, le=20)] = 3.0
    """How far from a stair, lift lobby or entrance its beacon may be."""
    avoid_rooms: StrictBool = True
    prefer_corridors: StrictBool = True
    off_flights: StrictBool = True
    walls_in_halls: StrictBool = True
    void_clearance: Clearance = 1.0
    wall_clearance: Clearance = 0.5
    metal_clearance: Clearance = 1.0
    stairs: OwnPlaces = ()
    lifts: OwnPlaces = ()
    entrances: OwnPlaces = ()
    avoid: OwnPlaces = ()
    ignore: OwnPlaces = ()
    """What was wrongly taken for a stair, a lift lobby, an entrance or a room to avoid."""
