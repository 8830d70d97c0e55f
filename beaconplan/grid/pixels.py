"""Rasterise a building's levels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray

from beaconplan.building import Building, Level, Room
from beaconplan.cover import Ints
from beaconplan.errors import InputError
from beaconplan.grid.frame import Frame
from beaconplan.grid.signal import range_m, reach_m
from beaconplan.grid.sweep import Bytes, Radio
from beaconplan.settings import Settings
from beaconplan.shapes import Floats, Shape, grown, polygons, standable, union

Mask = NDArray[np.bool_]

MAX_PIXELS = 400_000_000
CLEARANCE_M = 0.15
"""A beacon's centre keeps this far from walls, the floor's edge and what hangs overhead."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Pixel levels in one frame. Masks have the shape (levels, rows, columns)."""

    frame: Frame
    level_indices: tuple[int, ...]
    """Which level of the building each pixel level is."""
    rooms: tuple[tuple[Room, ...], ...]
    """For each pixel level, the rooms on this grid."""
    radio: Radio
    required: Mask
    mountable: Mask
    last_resort: Mask

    def locate(self, pixels: Ints) -> tuple[Ints, Floats]:
        """The pixel level of each flat pixel index, and its centre in the local frame."""
        level, row, column = np.unravel_index(pixels, self.required.shape)
        return level.astype(np.int32), self.frame.to_local(np.c_[column, row] + 0.5)

    def steps(self, length_m: float) -> int:
        """A length in whole pixels, at least one."""
        return max(1, round(length_m / self.frame.pixel_m))


def rasterise(building: Building, settings: Settings) -> list[Grid]:
    """One grid for each group of floors that is out of radio range of all others."""
    for level in building.levels:
        for unknown in {o.material for o in level.obstacles} - settings.resistance.keys():
            raise InputError(f"the material {unknown!r} has no E: add it under [resistance]")
    apart_m = max(float(range_m(np.array(settings.resistance["open"]), settings)), settings.spacing)
    rooms = [room.shape for level in building.levels for room in level.rooms]
    groups = polygons(union(grown(box, apart_m / 2) for box in shapely.envelope(rooms)))
    groups.sort(key=lambda group: group.bounds)
    return [_rasterise_group(building, group, settings) for group in groups]


def _rasterise_group(building: Building, group: Shape, settings: Settings) -> Grid:
    shapely.prepare(group)
    rooms_by_level = {
        index: rooms
        for index, level in enumerate(building.levels)
        if (rooms := tuple(room for room in level.rooms if group.intersects(room.shape)))
    }
    indices = list(rooms_by_level)
    frame = Frame.around([r.shape for rs in rooms_by_level.values() for r in rs], settings.pixel)
    if (size := len(indices) * frame.rows * frame.columns) > MAX_PIXELS:
        raise InputError(
            f"{building.name} needs {size / 1e6:,.0f} million pixels and the limit is "
            f"{MAX_PIXELS / 1e6:.0f} million: raise --pixel or pick fewer --levels"
        )
    resistances = np.unique(list(settings.resistance.values()))
    grade_of = {m: int(np.searchsorted(resistances, e)) for m, e in settings.resistance.items()}
    layers = [
        _rasterise_level(building.levels[index], rooms, frame, grade_of)
        for index, rooms in rooms_by_level.items()
    ]
    grade, required, mountable, awkward = (np.stack(layer) for layer in zip(*layers, strict=True))
    reach = reach_m(building.levels, resistances, settings)[np.ix_(indices, indices)]
    reach = np.minimum(reach / settings.pixel, frame.rows + frame.columns)
    reach2 = np.ascontiguousarray(np.where(reach < 0, -1, np.floor(reach**2)), np.int64)
    rooms_on_grid = tuple(rooms_by_level.values())
    radio = Radio(grade, reach2)
    return Grid(frame, tuple(indices), rooms_on_grid, radio, required, mountable, awkward)


def _rasterise_level(
    level: Level, rooms: Sequence[Room], frame: Frame, grade_of: dict[str, int]
) -> tuple[Bytes, Mask, Mask, Mask]:
    # Burnt in rising order, so that the highest resistance stays; 0 is left for "no obstacle".
    obstacles = sorted(level.obstacles, key=lambda obstacle: grade_of[obstacle.material])
    burnt = burn(frame, [(o.shape, grade_of[o.material] + 1) for o in obstacles], touched=True)
    # Neighbouring rooms often miss each other by a hair.
    floor = grown(union(grown(room.shape, 0.005) for room in rooms), -0.005)
    floor = standable(floor.difference(union(o.shape for o in obstacles)))
    required = (burn(frame, [(floor, 1)]) > 0) & (burnt == 0)
    clear = floor.difference(level.no_mount).buffer(-CLEARANCE_M, quad_segs=2)
    mountable = (burn(frame, [(clear, 1)]) > 0) & required
    awkward = burn(frame, [(level.last_resort, 1)], touched=True) > 0
    return (np.maximum(burnt, 1) - 1).astype(np.uint8), required, mountable, awkward


def in_blocks(grid: Grid, step: int) -> tuple[Grid, Ints]:
    """The paper's scaling, and the flat index of the pixel at the middle of each block.

    A block takes the highest resistance in it, and is required if any of its pixels is. A beacon
    may hang at its middle if it holds no obstacle.
    """
    levels, rows, columns = grid.required.shape
    down, across = -(-rows // step), -(-columns // step)

    def split(image: NDArray[Any]) -> NDArray[Any]:
        padded = np.pad(image, ((0, 0), (0, down * step - rows), (0, across * step - columns)))
        return padded.reshape(levels, down, step, across, step)

    def middles(image: NDArray[Any]) -> NDArray[Any]:
        return split(image)[:, :, step // 2, :, step // 2]

    grade = np.ascontiguousarray(split(grid.radio.grade).max(axis=(2, 4)))
    coarse = replace(
        grid,
        frame=replace(grid.frame, pixel_m=grid.frame.pixel_m * step, rows=down, columns=across),
        radio=Radio(grade, grid.radio.reach2 // step**2),
        required=split(grid.required).max(axis=(2, 4)),
        mountable=middles(grid.mountable) & (grade == 0),
        last_resort=middles(grid.last_resort),
    )
    numbers = np.arange(grid.required.size, dtype=np.int32).reshape(grid.required.shape)
    return coarse, middles(numbers).ravel()


def burn(frame: Frame, shapes: Iterable[tuple[Shape, int]], *, touched: bool = False) -> Ints:
    """Paint values on the pixels whose centres the shapes hold, or on all that they touch."""
    pairs = [(shapely.transform(s, frame.to_pixels), v) for s, v in shapes if not s.is_empty]
    image = np.zeros((frame.rows, frame.columns), np.int32)
    if pairs:
        rasterio.features.rasterize(pairs, out=image, all_touched=touched)
    return image
