"""Points that stand for the required floor: one for each room in each square block."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import PHONE_M
from beaconplan.model.coverage import Floats, Ints, Longs

SMALLEST_STAIR_M2, SMALLEST_POCKET_M2 = 3.0, 6.0
NARROW_M = 3.0
"""Narrower floor, such as a landing, is a pocket of its room. So is what only that leads to."""


class Places(NamedTuple):
    """Beacons or phones."""

    level: Ints
    xyz: Floats

    def only(self, which: Longs | slice) -> "Places":
        """Some of the places."""
        return Places(self.level[which], self.xyz[which])


class Points(NamedTuple):
    """Where phones are tried. Each array has an entry for each point."""

    places: Places
    area_m2: Floats
    demand: Ints
    part: Ints
    """The index into `Floor.parts`."""


class Part(NamedTuple):
    """A room; or a stair or pocket that is much less than its room, and could go dark unnoticed."""

    level: int
    name: str
    room: int
    """A number that only the parts of one room share."""
    floor_m: float


class _Sheet(NamedTuple):
    """The required pixels of one level of one grid."""

    grid: Grid
    level: int
    pixels: Ints
    """Flat indices within the level."""
    part: Ints


class Floor:
    """The required floor of a building, from which points are drawn."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.parts: list[Part] = []
        self.sheets = [self._sheet(g, level) for g in grids for level in range(len(g.rooms))]
        self.area_m2 = sum(len(x.pixels) * x.grid.frame.pixel_m**2 for x in self.sheets)
        self.room_of_part = np.array([part.room for part in self.parts], np.int32)

    def _sheet(self, grid: Grid, level: int) -> _Sheet:
        """Add the parts of one level, and find the part of each of its pixels."""
        pixels = np.flatnonzero(grid.demand[level]).astype(np.int32)
        rooms, index, first = grid.rooms[level], grid.level_indices[level], len(self.parts)
        numbers = grid.room_numbers(level).ravel()[pixels]
        # A pixel in the hairline between two rooms goes with the one before it.
        numbers = numbers[np.maximum.accumulate(np.arange(len(numbers)) * (numbers > 0))]
        part = np.maximum(numbers - 1, 0)
        self.parts += [Part(index, r.name, first + i, r.floor_m) for i, r in enumerate(rooms)]
        awkward = grid.last_resort[level].ravel()[pixels]
        sizes = np.bincount(part, minlength=len(rooms))
        stairs = np.bincount(part[awkward], minlength=len(rooms))
        is_apart = (stairs * grid.frame.pixel_m**2 >= SMALLEST_STAIR_M2) & (stairs < sizes / 2)
        for i in np.flatnonzero(is_apart).tolist():
            name = f"{rooms[i].name} (stair or high part)".strip()
            self.parts.append(Part(index, name, first + i, rooms[i].floor_m))
        own = len(rooms) + np.cumsum(is_apart) - 1
        part = np.where(awkward & is_apart[part], own[part], part)
        key = _pockets(grid, level)[pixels].astype(np.int64) * (len(self.parts) - first) + part
        # Keys come in long runs, and it is quicker to sort one of each.
        starts = np.flatnonzero(np.diff(key, prepend=-1))
        keys, group = np.unique(key[starts], return_inverse=True)
        counts = np.bincount(group := np.repeat(group, np.diff(starts, append=len(key))))
        whole = keys % (len(self.parts) - first)
        is_large = counts * grid.frame.pixel_m**2 >= SMALLEST_POCKET_M2
        is_apart = is_large & (counts < np.bincount(part)[whole] / 4)
        middles = (
            np.bincount(group, along) / counts for along in np.divmod(pixels, grid.frame.columns)
        )
        row, column = (middle[is_apart].astype(np.int32) for middle in middles)
        places = grid.locate(row * grid.frame.columns + column)[1]
        for i, (x, y) in zip(np.flatnonzero(is_apart).tolist(), places, strict=True):
            room, whole[i] = self.parts[first + whole[i]], len(self.parts) - first
            self.parts.append(
                room._replace(name=f"{room.name} (near x {x:.0f}, y {y:.0f})".strip())
            )
        return _Sheet(grid, level, pixels, (first + whole[group]).astype(np.int32))

    def sample(self, pitch_m: float, rng: np.random.Generator) -> tuple[Points, list[Ints]]:
        """A random pixel of each part in each block; and for each sheet, its pixels' points."""
        found, point_of, first = [], [], 0
        for sheet in self.sheets:
            step, columns = sheet.grid.steps(pitch_m), sheet.grid.frame.columns
            row, column = np.divmod(sheet.pixels.astype(np.int64), columns)
            block = (row + rng.integers(step)) // step * columns + (
                column + rng.integers(step)
            ) // step
            key = (block * len(self.parts) + sheet.part) * 32 + self._demand(sheet)
            order = np.argsort(key, kind="stable")
            starts = np.flatnonzero(np.diff(key[order], prepend=-1))
            sizes = np.diff(starts, append=len(order))
            point_of.append(np.empty(len(order), np.int32))
            point_of[-1][order] = np.repeat(first + np.arange(len(starts)), sizes)
            found.append(self._points(sheet, order[starts + rng.integers(sizes)], sizes))
            first += len(starts)
        return _joined(found), point_of

    def lattice(self, pitch_m: float) -> Points:
        """The points of an even lattice, and the middle pixel of each room that it misses."""
        found = []
        for sheet in self.sheets:
            step = sheet.grid.steps(pitch_m)
            row, column = np.divmod(sheet.pixels, sheet.grid.frame.columns)
            chosen = np.flatnonzero((row % step == step // 2) & (column % step == step // 2))
            missed = np.flatnonzero(~np.isin(sheet.part, sheet.part[chosen], kind="table"))
            missed = missed[np.argsort(sheet.part[missed], kind="stable")]
            _, starts, sizes = np.unique(sheet.part[missed], return_index=True, return_counts=True)
            chosen = np.r_[chosen, missed[starts + sizes // 2]]
            found.append(self._points(sheet, chosen, np.ones(len(chosen), np.int64)))
        return _joined(found)

    @staticmethod
    def _demand(sheet: _Sheet) -> Ints:
        return sheet.grid.demand[sheet.level].ravel()[sheet.pixels].astype(np.int32)

    def _points(self, sheet: _Sheet, chosen: Longs, sizes: Longs) -> Points:
        grid, part = sheet.grid, sheet.part[chosen]
        z = np.array([self.parts[i].floor_m for i in part.tolist()]) + PHONE_M
        level = np.full(len(chosen), grid.level_indices[sheet.level], np.int32)
        places = Places(level, np.c_[grid.locate(sheet.pixels[chosen])[1], z])
        return Points(
            places, sizes.astype(float) * grid.frame.pixel_m**2, self._demand(sheet)[chosen], part
        )


def _pockets(grid: Grid, level: int) -> Ints:
    """For each pixel of a level, the number of its wide or narrow stretch of floor."""
    side = grid.steps(NARROW_M) | 1
    free = grid.free[level] > 0
    cores, count = ndimage.label(ndimage.minimum_filter(free, side, mode="constant"))
    wide = ndimage.maximum_filter(cores, side)
    return np.where(wide, wide, count + ndimage.label(free & (wide == 0))[0]).ravel()


def _joined(found: Sequence[Points]) -> Points:
    places, *others = zip(*found, strict=True)
    level, xyz = map(np.concatenate, zip(*places, strict=True))
    return Points(Places(level, xyz), *map(np.concatenate, others))
