"""Find the level of each row of a list, from all that it says: level, level_name, floor and z.

A number may be an index or part of a floor's name, and one reading must serve its whole column. A
reading has to agree with the names and heights in the same rows. If several do, the first is taken
and the others are named in a warning. docs/lists.md gives the order.
"""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import shapely

from beaconplan.ingest.common.floor_numbers import floor_number, floor_numbers
from beaconplan.ingest.common.record import Record, as_number
from beaconplan.ingest.common.words import same_name
from beaconplan.model.building import NOT_ASKED_FOR, Building
from beaconplan.model.georeference import Point
from beaconplan.model.nearest_rooms import NearestRooms
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError

log = logging.getLogger(__name__)
LEVEL_KEYS = ("level", "level_name", "floor")
OVER_CEILING_M = 0.3
"""A z may be this much above a room's ceiling, and still be in it."""
_SAME_FLOOR_M = 0.35
_NEAR_M = 0.6


class Reading(NamedTuple):
    """One way to turn a list's floor numbers into floors."""

    title: str
    floors: dict[float, int]


class FloorNames:
    """A building's storeys as *floors*: a level's index, or below 0 if not planned."""

    def __init__(self, building: Building) -> None:
        self._building = building
        storeys = dict(enumerate(building.levels))
        skipped = {-1 - i: storey for i, storey in enumerate(building.skipped)}
        self.names = {i: x.name for own in (storeys, skipped) for i, x in own.items()}
        self.unplanned_m = {
            i: x.elevation_m for i, x in skipped.items() if x.reason == NOT_ASKED_FOR
        }
        """The elevation of each real floor that ``--levels`` leaves out."""
        self._by_id = {own: i for i, level in storeys.items() for own in level.level_ids}
        self._elevation_m = {i: x.elevation_m for i, x in storeys.items()} | self.unplanned_m
        self._real = sorted(self._elevation_m, key=self._elevation_m.__getitem__)

    def named(self, name: str) -> int | None:
        """The one floor that has this name, in any case."""
        found = [floor for floor, own in self.names.items() if same_name(own) == same_name(name)]
        return found[0] if name and len(found) == 1 else None

    def meant_by(self, name: str) -> int | None:
        """The floor of this name or map's id; else the one whose name states the same number."""
        if name in self._by_id and self.named(name) is None:
            return self._by_id[name]
        found, number = self.named(name), floor_number(name, is_floor=True)
        return self.by_name().floors.get(number) if found is None and number is not None else found

    def by_index(self) -> Reading:
        """The levels counted from 0, as our own files count them."""
        return Reading("an index from 0", {i: i for i in range(len(self._building.levels))})

    def by_layer(self) -> Reading:
        """The values of ``level`` in the layers that the building was read from, if it was."""
        levels = enumerate(self._building.levels)
        return Reading(
            "the layers' own level", {x.number: i for i, x in levels if x.number is not None}
        )

    def by_name(self) -> Reading:
        """The numbers that the storeys' names state, where only one states each."""
        stated = floor_numbers(self.names[floor] for floor in self._real)
        numbers = [stated[self.names[floor]] for floor in self._real]
        pairs = zip(numbers, self._real, strict=True)
        own = {n: floor for n, floor in pairs if n is not None and numbers.count(n) == 1}
        return Reading("the number in a storey's name", own)

    def from_ground(self, first: int) -> Reading:
        """The floors counted from the one nearest to a height of 0, which is 0 or 1."""
        ground = self._real.index(min(self._real, key=lambda floor: abs(self._elevation_m[floor])))
        floors = {float(i - ground + first * (i >= ground)): f for i, f in enumerate(self._real)}
        return Reading(f"counted from {first} at the ground", floors)

    def listed(self) -> str:
        """The levels with their indices, for a message."""
        return ", ".join(f"{i} {level.name!r}" for i, level in enumerate(self._building.levels))


class Levels(NamedTuple):
    """What `find_levels` found."""

    levels: list[int | None]
    """The level of each row; None if its storey is not planned."""
    z_is_height: bool
    """Whether the list's z counts from each floor, and not from the model's zero."""
    warnings: list[Notice]


class _Row(NamedTuple):
    """A row, and what its place means on each level."""

    record: Record
    z: float | None
    named: int | None
    """The floor that ``level_name`` names."""
    under: int | None
    """The floor that is ``height`` below ``z``."""
    spans: list[tuple[float, float]]
    """For each level, the floor and ceiling of the nearest room."""
    near: list[bool]
    """For each level, whether the place is in a room or close to one."""

    def holds_z(self, floor: int, *, as_height: bool = False) -> bool:
        """Whether z is between floor and ceiling. One that is not weighed alone always is."""
        if self.z is None or floor < 0 or "height" in self.record.values:
            return True
        low, high = self.spans[floor]
        return low - 0.01 <= self.z + low * as_height < high + OVER_CEILING_M


def find_levels(
    path: Path | str,
    building: Building,
    records: Sequence[Record],
    places: Sequence[Point] | None = None,
    *,
    is_ours: bool = False,
) -> Levels:
    """The level of each record. ``places`` has their x and y, if they are points.

    In a file that ``is_ours``, ``level`` is known to be an index.
    """
    floors, rooms = FloorNames(building), NearestRooms(building)
    rows = [
        _row(record, places[i] if places else None, building, floors, rooms)
        for i, record in enumerate(records)
    ]
    name, warnings, readings = Path(path).name, [], {}
    for key in ("level", "floor"):
        readings[key], doubt = _reading(key, rows, floors, is_ours=is_ours)
        if any(math.isfinite(as_number(record.text(key))) for record in records):
            log.info("In %s, a number under %s is read as %s", name, key, readings[key].title)
        warnings += [Notice("level_ambiguous", f"{name}: {doubt}")] if doubt else []
    found = [_floor_of(row, readings, floors, len(building.levels)) for row in rows]

    stated = [pair for pair in zip(rows, found, strict=True) if _states_level(pair[0].record)]
    misfits = [(row, floor) for row, floor in stated if not row.holds_z(floor)]
    z_is_height = bool(misfits) and all(row.holds_z(f, as_height=True) for row, f in stated)
    if z_is_height:
        text = (
            f"In {name}, z fits the stated floors only as the height above each, and was read so."
        )
        warnings.append(Notice("z_is_height", text))
    else:
        _refuse_other_floor(misfits, floors)
    warnings += _moved_floor_warning(name, stated, floors)
    return Levels([floor if floor >= 0 else None for floor in found], z_is_height, warnings)


def _states_level(record: Record) -> bool:
    return any(key in record.values for key in LEVEL_KEYS)


def _row(
    record: Record, place: Point | None, building: Building, floors: FloorNames, rooms: NearestRooms
) -> _Row:
    named = floors.named(record.text("level_name"))
    if place is None:
        return _Row(record, None, named, None, [], [True] * len(building.levels))
    own = [rooms.on(level, place) for level in range(len(building.levels))]
    z, height_m, under = record.number("z"), record.number("height", 0, 100), None
    if z is not None and height_m is not None:
        floors_m = dict(enumerate(room.floor_m for room in own)) | floors.unplanned_m
        off_m, nearest = min((abs(z - height_m - m), floor) for floor, m in floors_m.items())
        under = nearest if off_m < _SAME_FLOOR_M else None
    spans = [(room.floor_m, room.ceiling_at(*place)) for room in own] if z is not None else []
    near = [room.shape.dwithin(shapely.Point(place), _NEAR_M) for room in own]
    return _Row(record, z, named, under, spans, near)


def _reading(
    key: str, rows: Sequence[_Row], floors: FloorNames, *, is_ours: bool
) -> tuple[Reading, str]:
    """How the numbers in a column are read, and in words any doubt about that."""
    own = [(n, row) for row in rows if math.isfinite(n := as_number(row.record.text(key)))]
    numbers, index = {number for number, _ in own}, floors.by_index()
    from_ground = [floors.from_ground(0), floors.from_ground(1)]
    if key == "level":
        usual = [index, floors.by_layer()] if is_ours else [floors.by_layer(), index]
        usual, spare = [*usual, floors.by_name()], from_ground
    elif numbers <= floors.by_name().floors.keys():
        usual, spare = [floors.by_layer(), floors.by_name()], from_ground
    else:
        usual, spare = [floors.by_layer(), *from_ground, index], []
    usual, spare = ([r for r in each if numbers <= r.floors.keys()] for each in (usual, spare))
    if shown := _shown_by_rows(own, index, floors, usual):
        return _with_shown(key, shown, own, [*usual, *spare], index, floors)

    def fits(reading: Reading, *, as_height: bool = False) -> bool:
        return all(row.holds_z(reading.floors[n], as_height=as_height) for n, row in own)

    def on_floor(reading: Reading) -> int:
        return sum(reading.floors[n] < 0 or row.near[reading.floors[n]] for n, row in own)

    has_z = any(row.z is not None and "height" not in row.record.values for _, row in own)
    fitting = [r for r in usual if fits(r)] + [r for r in usual if fits(r, as_height=True)]
    fitting = fitting or [r for r in spare if has_z and fits(r)] or usual
    if not fitting:
        # The reading that knows the most of the numbers, so that an error names the odd one.
        return max(index, floors.by_name(), key=lambda r: len(numbers & r.floors.keys())), ""
    most = max(map(on_floor, fitting))
    chosen, *others = (r for r in fitting if on_floor(r) >= 0.8 * most or is_ours)
    if key == "level" and has_z and numbers <= index.floors.keys():
        others.append(index)
    return chosen, "" if is_ours else _doubt(key, numbers, chosen, others, floors)


def _shown_by_rows(
    own: Sequence[tuple[float, _Row]], index: Reading, floors: FloorNames, usual: Sequence[Reading]
) -> dict[float, int]:
    """The floor that most rows with each number have by name or height; empty if unsound."""
    is_named = any("level_name" in row.record.values for _, row in own)
    if not is_named and all(row.z == row.record.number("height") for _, row in own if row.z):
        return {}  # Such a z may be no more than the height again.
    votes: dict[float, Counter[int]] = defaultdict(Counter)
    for number, row in own:
        if (floor := row.under if row.named is None else row.named) is not None:
            votes[number][floor] += 1
    shown = {
        number: max(
            (count, floor == index.floors.get(number), floor) for floor, count in of.items()
        )[2]
        for number, of in votes.items()
    }
    if len(set(shown.values())) < len(shown):
        return {}
    # Names that contradict every reading are believed if heights agree, or --levels explains it.
    is_explained = (
        not usual
        or any(shown.items() <= reading.floors.items() for reading in usual)
        or any(row.under == shown.get(number) for number, row in own if row.under is not None)
        or bool(floors.unplanned_m)
        or all(number <= floor for number, floor in shown.items())
    )
    return shown if is_explained else {}


def _with_shown(
    key: str,
    shown: dict[float, int],
    own: Sequence[tuple[float, _Row]],
    readings: Sequence[Reading],
    index: Reading,
    floors: FloorNames,
) -> tuple[Reading, str]:
    """The reading that the rows show, completed by a usual one that agrees with it."""
    agreeing = next((r.floors for r in readings if shown.items() <= r.floors.items()), shown)
    by_height = {n for n, _ in own} - {n for n, row in own if row.named is not None}
    chosen = Reading("z less height", agreeing)
    is_doubtful = key == "level" and by_height <= index.floors.keys() & agreeing.keys()
    return chosen, _doubt(key, by_height, chosen, [index], floors) if is_doubtful else ""


def _doubt(
    key: str, numbers: set[float], chosen: Reading, others: Sequence[Reading], floors: FloorNames
) -> str:
    """Name the first number that another reading puts on another floor; empty if there is none."""
    for other in others:
        for n in sorted(n for n in numbers if other.floors[n] != chosen.floors[n]):
            taken, rival = (floors.names[reading.floors[n]] for reading in (chosen, other))
            return (
                f"{key} {n:g} was read as {taken!r} ({chosen.title}), but could mean {rival!r} "
                f"({other.title}). Give the storeys' names in level_name to be sure."
            )
    return ""


def _floor_of(row: _Row, readings: dict[str, Reading], floors: FloorNames, levels: int) -> int:
    """The one floor that the row's columns state; else the one that its z is on."""
    record, name = row.record, row.record.text("level_name")
    stated = {"level_name": row.named} if row.named is not None else {}
    for key in (key for key in readings if key in record.values):
        number = as_number(record.text(key))
        is_number = math.isfinite(number)
        found = readings[key].floors.get(number) if is_number else floors.meant_by(record.text(key))
        if found is not None:
            stated[key] = found
        elif not stated and (key == "level" or row.z is None):
            raise _no_level(record, key, floors)
    if len(set(stated.values())) > 1:
        first, floor = next(iter(stated.items()))
        key, other = next(pair for pair in stated.items() if pair[1] != floor)
        own = f"level {floor}" if floor >= 0 else "not planned"
        raise InputError(
            f"{record.where}: {key} is {record.text(key)}, but {first} {record.text(first)!r} is "
            f"{own} and not {floors.names[other]!r}: correct or clear one of them"
        )
    if stated:
        return stated.popitem()[1]
    if row.under is not None:
        return row.under
    meant = floors.meant_by(name or record.text("sheet"))
    if meant is not None and (row.holds_z(meant) or row.holds_z(meant, as_height=True)):
        return meant
    if row.z is not None:
        return _floor_at(row, floors)
    if name and (found := floors.by_index().floors.get(as_number(name))) is not None:
        return found
    if name:
        raise _no_level(record, "level_name", floors)
    if levels > 1:
        raise InputError(f"{record.where} has no level: set it to one of {floors.listed()}")
    return 0


def _floor_at(row: _Row, floors: FloorNames) -> int:
    """The highest floor under z; or the one it was planned for, if it is still in that room."""
    last, z = floors.named(row.record.text("last_level")), row.z or 0.0
    if last in floors.unplanned_m:
        return last
    under = [level for level, (floor_m, _) in enumerate(row.spans) if floor_m <= z]
    inside = [i for i in under if row.near[i] and z < row.spans[i][1] + OVER_CEILING_M]
    return max([i for i in inside if i == last] or inside or under, default=0)


def _no_level(record: Record, key: str, floors: FloorNames) -> InputError:
    given = record.text(key)
    hint = ". If the name looks wrong, the file's encoding is the cause: save it as UTF-8"
    text = f"{record.where}: there is no level {given!r}; give one of {floors.listed()}"
    return InputError(text if given.isascii() else text + hint)


def _refuse_other_floor(misfits: Sequence[tuple[_Row, int]], floors: FloorNames) -> None:
    """Refuse a row whose z is in a room of another floor than the one that it states."""
    for row, floor in misfits:
        for other in (i for i, near in enumerate(row.near) if near and row.holds_z(i)):
            raise InputError(
                f"{row.record.where}: its level is {floors.names[floor]!r}, but its z of "
                f"{row.z:g} m is on {floors.names[other]!r}: correct or clear one of them"
            )


def _moved_floor_warning(
    name: str, stated: Sequence[tuple[_Row, int]], floors: FloorNames
) -> list[Notice]:
    """A warning for a floor whose rows mostly have the heights of another, as after renaming."""
    counts = Counter(floor for _, floor in stated)
    pairs = Counter((floor, row.under) for row, floor in stated if row.under not in (None, floor))
    for (floor, other), count in pairs.items():
        if other is not None and count > counts[floor] / 2:
            text = (
                f"{name}: the rows of {floors.names[floor]!r} were put there, but their z less "
                f"height is the floor of {floors.names[other]!r}. Check whether the storeys have "
                "been renamed or moved."
            )
            return [Notice("level_ambiguous", text)]
    return []
