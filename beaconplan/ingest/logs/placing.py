"""Where a phone was, in the building's frame: from a log's own rows, or from a list of points."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from beaconplan.ingest.common.features import read_layers_of
from beaconplan.ingest.common.record import Record
from beaconplan.ingest.common.words import same_name
from beaconplan.ingest.lists.floors import LEVEL_KEYS, find_levels
from beaconplan.ingest.lists.headings import Vocabulary
from beaconplan.ingest.lists.places import PLACE_HEADINGS, PLACE_NEEDS, find_places
from beaconplan.ingest.lists.spreadsheet import read_rows
from beaconplan.ingest.logs.tables import PHONE_PLACE_HEADINGS, POINT_HEADINGS
from beaconplan.ingest.sources import LAYER_ENDINGS
from beaconplan.model.building import PHONE_M, Building
from beaconplan.model.coverage import Floats, Longs
from beaconplan.model.nearest_rooms import NearestRooms
from beaconplan.model.notices import Notice
from beaconplan.model.result_folder import ROUTE
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_large_file

OFF_FLOOR = -1
_OFF_FLOOR_M = 3.0
_LOWEST_PHONE_M = 0.3
"""A z that is nearer to the floor than this is the floor's own."""
_HEADINGS = Vocabulary(
    PHONE_PLACE_HEADINGS | {"point": f"{POINT_HEADINGS}, number, counter, no, nr, id, name, label"}
)


class Placed(NamedTuple):
    """The places of some rows."""

    level: Longs
    """`OFF_FLOOR` for a place that is on no planned floor."""
    xyz: Floats
    warnings: list[Notice]


class PointList:
    """The places of the numbered or named points at which marks were set."""

    def __init__(self, path: Path, building: Building | None, settings: Settings) -> None:
        self.path = path = path / ROUTE if path.is_dir() else path
        refuse_large_file(path, settings)
        self.warnings: list[Notice] = []
        if path.suffix.lower() in LAYER_ENDINGS:
            rows = _from_layer(path, building, settings)
        else:
            needs = [("point", *place) for place in PLACE_NEEDS]
            names = [level.name for level in building.levels] if building else []
            rows, _, self.warnings = read_rows(path, _HEADINGS, needs, settings, names)
        self._rows: dict[str, Record] = {}
        for row in rows:
            if not (key := _key(row.text("point"))):
                raise InputError(f"{row.where}: point is empty")
            if self._rows.setdefault(key, row).values != row.values:
                raise InputError(f"{row.where}: point {row.text('point')} is listed twice")
        if not rows:
            raise InputError(f"{path} has headings and no points")
        numbered = [(number_in(key), row) for key, row in self._rows.items()]
        self._by_number = dict(numbered) if len(dict(numbered)) == len(numbered) else {}

    @cached_property
    def in_order(self) -> list[Record]:
        """The points by their numbers; as listed, if they have none."""
        numbered = sorted((n, row) for n, row in self._by_number.items() if n is not None)
        return (
            [row for _, row in numbered]
            if len(numbered) == len(self._rows)
            else [*self._rows.values()]
        )

    def find(self, mark: str) -> Record | None:
        """The row of the point with this name, or else with the one number that is in it."""
        number = number_in(mark)
        return self._rows.get(_key(mark)) or (
            None if number is None else self._by_number.get(number)
        )

    @property
    def extent(self) -> str:
        """The first and the last point, for a message."""
        first, *_, last = (row.text("point") for row in self.in_order * 2)
        return f"{first} to {last}"


def number_in(mark: str) -> int | None:
    """The number of a mark such as ``12``, ``P12`` or ``point 12``."""
    found = re.fullmatch(r"\D{0,12}?(\d{1,9})(?:[.,]0*)?", mark.strip())
    return int(found[1]) if found else None


def _key(name: str) -> str:
    return str(int(name)) if name.isdecimal() and len(name) < 10 else same_name(name)


def _from_layer(path: Path, building: Building | None, settings: Settings) -> list[Record]:
    if building is None:
        raise InputError(f"{path} can be placed only in its building: pass --building too")
    layers = read_layers_of(path, settings)
    layers = [layer for layer in layers if "walk" in layer.name.lower()] or layers
    if len(layers) != 1:
        raise InputError(f'{path} has {len(layers)} layers that may hold points: name one "walk"')
    features, rows = layers[0].in_frame(building.georeference), []
    for feature, row in zip(features, _HEADINGS.table(features, path).rows, strict=True):
        if len(xy := shapely.get_coordinates(feature.shape)) != 1:
            raise InputError(f"{feature.where} is not a point")
        kept = {key: value for key, value in row.values.items() if key not in PLACE_HEADINGS}
        rows.append(Record(kept | {"x": float(xy[0, 0]), "y": float(xy[0, 1])}, row.where))
    return rows


def has_place(row: Record) -> bool:
    """Whether a row states coordinates of its own."""
    return any(key in row.values for keys in PLACE_NEEDS for key in keys)


def place_rows(name: str, rows: Sequence[Record], building: Building | None) -> Placed:
    """The level and the x, y and z of a phone at each row. ``name`` is that of their file."""
    if building is None:
        for row in (row for row in rows if not row.values.keys() >= {"x", "y", "z"}):
            raise InputError(f"{row.where} lacks x, y or z: add them, or pass --building")
        xyz = [[row.needed(axis, -1e8, 1e8) for axis in "xyz"] for row in rows]
        return Placed(np.zeros(len(rows), np.int64), np.array(xyz).reshape(-1, 3), [])
    places, warnings = find_places(Path(name), rows, building)
    rows = _without_lone_floor(rows, building)
    found = find_levels(name, building, rows, [place.xy for place in places])
    rooms, levels, xyz = NearestRooms(building), [], []
    for row, place, level in zip(rows, places, found.levels, strict=True):
        room, z = rooms.on(level or 0, place.xy), row.number("z")
        is_near = room.shape.dwithin(shapely.Point(place.xy), _OFF_FLOOR_M)
        height_m = 0 if z is None else z if found.z_is_height else z - room.floor_m
        levels.append(level if level is not None and is_near else OFF_FLOOR)
        xyz.append(
            [*place.xy, room.floor_m + (PHONE_M if height_m < _LOWEST_PHONE_M else height_m)]
        )
    if lost := [row.where for row, level in zip(rows, levels, strict=True) if level == OFF_FLOOR]:
        if len(lost) == len(rows) or (len(lost) > len(rows) / 2 and not building.settings.levels):
            remedy = "give x and y in the frame of beacons.csv"
            if "lon" in rows[0].values and "x" not in rows[0].values:
                remedy = "check that lon and lat are not swapped, and place it with --anchor"
            raise InputError(
                f"{lost[0]}: this and most points are not on the floors of {building.name}: "
                + remedy
            )
        text = (
            f"Points that are off the planned floors were left out: {len(lost)}. The first is "
            f"in {lost[0]}."
        )
        warnings.append(Notice("rows_left_out", text))
    return Placed(np.array(levels), np.array(xyz).reshape(-1, 3), warnings + found.warnings)


def _without_lone_floor(rows: Sequence[Record], building: Building) -> Sequence[Record]:
    """A walk on one floor is on the only floor of a flat plan, whatever each calls it."""
    floors = {tuple(map(row.text, LEVEL_KEYS)) for row in rows}
    if len(floors) > 1 or len(building.levels) > 1 or building.skipped or building.source:
        return rows
    return [
        Record({k: v for k, v in x.values.items() if k not in LEVEL_KEYS}, x.where) for x in rows
    ]
