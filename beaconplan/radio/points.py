"""Points that stand for the required floor: one for each room in each square block."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import PHONE_M, Room
from beaconplan.model.coverage import Floats, Ints, Longs

SMALLEST_STAIR_M2, SMALLEST_POCKET_M2 = 3.0, 6.0
"""A stair or a pocket is judged apart from its room only if it has at least this area."""
_STAIR_SHARE, _POCKET_SHARE = 0.5, 0.25
"""One that is a greater share of its room than this cannot go dark unnoticed, and stays in it."""
NARROW_M = 3.0
"""Floor narrower than this, such as a landing, cuts a room into pockets, and is one itself."""
LEVELS_APART_M = 1e6
"""The distance between levels in a search for neighbours that must keep to one level."""


class Places(NamedTuple):
    """The levels and coordinates of some beacons or phones."""

    level: Ints
    xyz: Floats
    power_dbm: Floats | None = None
    """If any beacon has a programmed signal at 1 m of its own: that of each, or NaN."""

    def only(self, which: Ints | Longs | slice) -> "Places":
        """Some of the places."""
        power_dbm = None if self.power_dbm is None else self.power_dbm[which]
        return Places(self.level[which], self.xyz[which], power_dbm)

    def levels_apart(self) -> Floats:
        """Return coordinates in which no place is near one of another level."""
        return np.c_[self.xyz[:, :2], LEVELS_APART_M * self.level]


class Points(NamedTuple):
    """Where phones are tried. Each array has an entry for each point."""

    places: Places
    area_m2: Floats
    demand: Ints
    part: Ints
    """The index into `RequiredFloor.parts`."""


class Part(NamedTuple):
    """A room, or a stair or pocket that could go dark unnoticed in the figures of its room."""

    level: int
    name: str
    room: int
    """A number that only the parts of one room share."""
    floor_m: float


class _RequiredPixels(NamedTuple):
    """The required pixels of one level of one grid."""

    grid: Grid
    level: int
    pixels: Ints
    """Flat indices within the level."""
    part: Ints

    def demand(self) -> Ints:
        return self.grid.demand[self.level].ravel()[self.pixels].astype(np.int32)


class RequiredFloor:
    """The required floor of a building, from which points are drawn."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.parts: list[Part] = []
        self.room_numbers: dict[Room, int] = {}
        """The number that each room has in `Part.room`."""
        self.required = [self._add_level(g, i) for g in grids for i in range(len(g.rooms))]
        self.area_m2 = sum(len(x.pixels) * x.grid.frame.pixel_m**2 for x in self.required)
        self.room_of_part = np.array([part.room for part in self.parts], np.int32)

    def _add_level(self, grid: Grid, level: int) -> _RequiredPixels:
        """Add the parts of one level, and find the part of each of its pixels."""
        pixels = np.flatnonzero(grid.demand[level]).astype(np.int32)
        rooms, index, first = grid.rooms[level], grid.level_indices[level], len(self.parts)
        numbers = grid.room_numbers(level).ravel()[pixels]
        # A pixel in the hairline between two rooms goes with the one before it.
        numbers = numbers[np.maximum.accumulate(np.arange(len(numbers)) * (numbers > 0))]
        part = np.maximum(numbers - 1, 0)
        self.parts += [Part(index, r.name, first + i, r.floor_m) for i, r in enumerate(rooms)]
        self.room_numbers |= {room: first + i for i, room in enumerate(rooms)}
        awkward = grid.last_resort[level].ravel()[pixels]
        sizes = np.bincount(part, minlength=len(rooms))
        stairs = np.bincount(part[awkward], minlength=len(rooms))
        is_large = stairs * grid.frame.pixel_m**2 >= SMALLEST_STAIR_M2
        is_apart = is_large & (stairs < sizes * _STAIR_SHARE)
        for i in np.flatnonzero(is_apart).tolist():
            name = f"{rooms[i].name} (stair or high part)".strip()
            self.parts.append(Part(index, name, first + i, rooms[i].floor_m))
        stair_of_room = len(rooms) + np.cumsum(is_apart) - 1
        part = np.where(awkward & is_apart[part], stair_of_room[part], part)
        part_or_pocket = self._add_pockets(grid, level, pixels, part, first)
        return _RequiredPixels(grid, level, pixels, part_or_pocket)

    def _add_pockets(self, grid: Grid, level: int, pixels: Ints, part: Longs, first: int) -> Ints:
        """Split pockets off the parts from ``first`` on, and return each pixel's part anew."""
        key = _pockets(grid, level)[pixels].astype(np.int64) * (len(self.parts) - first) + part
        # Keys come in long runs, and it is quicker to sort one of each.
        starts = np.flatnonzero(np.diff(key, prepend=-1))
        keys, group = np.unique(key[starts], return_inverse=True)
        counts = np.bincount(group := np.repeat(group, np.diff(starts, append=len(key))))
        whole = keys % (len(self.parts) - first)
        is_large = counts * grid.frame.pixel_m**2 >= SMALLEST_POCKET_M2
        is_apart = is_large & (counts < np.bincount(part)[whole] * _POCKET_SHARE)
        axes = np.divmod(pixels, grid.frame.columns)
        row, column = ((np.bincount(group, x) / counts)[is_apart].astype(np.int32) for x in axes)
        places = grid.locate(row * grid.frame.columns + column)[1]
        for i, (x, y) in zip(np.flatnonzero(is_apart).tolist(), places, strict=True):
            room, whole[i] = self.parts[first + whole[i]], len(self.parts) - first
            near = f"near x {x:.0f}, y {y:.0f}"
            name = f"{room.name} ({near})" if room.name else f"the floor {near}"
            self.parts.append(room._replace(name=name))
        return (first + whole[group]).astype(np.int32)

    def sample(self, pitch_m: float, rng: np.random.Generator) -> tuple[Points, list[Ints]]:
        """Draw a random pixel of each part in each block that is ``pitch_m`` wide.

        Also returns, for each entry of `required`, the point that stands for each of its pixels.
        """
        batches, point_of, first = [], [], 0
        for required in self.required:
            step, columns = required.grid.steps(pitch_m), required.grid.frame.columns
            row, column = np.divmod(required.pixels.astype(np.int64), columns)
            block = (row + rng.integers(step)) // step * columns
            block += (column + rng.integers(step)) // step
            key = (block * len(self.parts) + required.part) * 32 + required.demand()
            order = np.argsort(key, kind="stable")
            starts = np.flatnonzero(np.diff(key[order], prepend=-1))
            sizes = np.diff(starts, append=len(order))
            point_of.append(np.empty(len(order), np.int32))
            point_of[-1][order] = np.repeat(first + np.arange(len(starts)), sizes)
            batches.append(self._points(required, order[starts + rng.integers(sizes)], sizes))
            first += len(starts)
        return _joined(batches), point_of

    def lattice(self, pitch_m: float) -> Points:
        """The points of an even lattice, and the middle pixel of each room that it misses."""
        batches = []
        for required in self.required:
            step = required.grid.steps(pitch_m)
            row, column = np.divmod(required.pixels, required.grid.frame.columns)
            chosen = np.flatnonzero((row % step == step // 2) & (column % step == step // 2))
            missed = np.flatnonzero(~np.isin(required.part, required.part[chosen], kind="table"))
            missed = missed[np.argsort(required.part[missed], kind="stable")]
            sizes = np.bincount(required.part[missed])
            starts, sizes = (np.cumsum(sizes) - sizes)[sizes > 0], sizes[sizes > 0]
            chosen = np.r_[chosen, missed[starts + sizes // 2]]
            batches.append(self._points(required, chosen, np.ones(len(chosen), np.int64)))
        return _joined(batches)

    def _points(self, required: _RequiredPixels, chosen: Longs, sizes: Longs) -> Points:
        grid, part = required.grid, required.part[chosen]
        z = np.array([self.parts[i].floor_m for i in part.tolist()]) + PHONE_M
        level = np.full(len(chosen), grid.level_indices[required.level], np.int32)
        places = Places(level, np.c_[grid.locate(required.pixels[chosen])[1], z])
        area_m2 = sizes.astype(float) * grid.frame.pixel_m**2
        return Points(places, area_m2, required.demand()[chosen], part)


def _pockets(grid: Grid, level: int) -> Ints:
    """Label each pixel of a level with the wide or narrow stretch of floor that it is in."""
    side = grid.steps(NARROW_M) | 1
    free = grid.free[level] > 0
    cores, count = ndimage.label(ndimage.minimum_filter(free, side, mode="constant"))
    wide = ndimage.maximum_filter(cores, side)
    return np.where(wide, wide, count + ndimage.label(free & (wide == 0))[0]).ravel()


def _joined(batches: Sequence[Points]) -> Points:
    places, *others = zip(*batches, strict=True)
    level, xyz = np.concatenate([x.level for x in places]), np.concatenate([x.xyz for x in places])
    return Points(Places(level, xyz), *map(np.concatenate, others))
