"""Rasterise a building's levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from beaconplan.grid.mounting import walls
from beaconplan.grid.raster.frame import Mask, PixelFrame
from beaconplan.grid.tracing import wall_bodies
from beaconplan.grid.tracing.links import LinkModel
from beaconplan.grid.tracing.resistance_sweep import Bytes
from beaconplan.grid.tracing.signal import Signal, range_through_m
from beaconplan.model.building import Building, Level, Room, Zone
from beaconplan.model.coverage import Counts, Ints
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats, Shape, grown, polygons, standable, union
from beaconplan.runtime.errors import InputError
from beaconplan.runtime.limits import refuse_over
from beaconplan.runtime.parallel import side_by_side

FEWER_PIXELS = "raise --pixel, pick fewer --levels"
CLEARANCE_M = 0.15
"""A ceiling beacon's centre keeps this far from walls, the floor's edge and what hangs overhead."""
_HAIR_M = 0.005
"""Rooms are grown by this to be joined, because neighbours often miss each other by a hair."""
_MOST_APART_M = 1000.0
"""Floors farther apart get a grid each, however strong the signal."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Levels as pixels in one frame. Masks have the shape (levels, rows, columns)."""

    frame: PixelFrame
    level_indices: tuple[int, ...]
    """For each level of the grid, its index in the building."""
    rooms: tuple[tuple[Room, ...], ...]
    """For each level of the grid, the rooms that are on this grid."""
    signal: Signal
    link_model: LinkModel
    free: Mask
    """Where a person can stand."""
    demand: Counts
    """How many beacons each pixel must hear."""
    mountable: Mask
    """Where a beacon may hang, on the ceiling or at one of the `wall_spots`."""
    last_resort: Mask
    """Where the ceiling is hard to reach: over a stair, or very high."""
    wall_spots: walls.WallSpots
    slack_m: float = 0.0
    """How far a planned beacon may be from the centre of its pixel."""
    candidates: Mapping[int, Beacon] | None = None
    """With ``--candidates``, the only pixels that may get a beacon, each with that beacon."""

    @property
    def required(self) -> Mask:
        """A mask of the pixels that must hear at least one beacon."""
        return self.demand > 0

    def locate(self, pixels: Ints) -> tuple[Ints, Floats]:
        """Return each flat pixel's level in the grid, and its centre in the local frame."""
        level, row, column = np.unravel_index(pixels, self.free.shape)
        return level.astype(np.int32), self.frame.to_local(np.c_[column, row] + 0.5)

    def steps(self, length_m: float) -> int:
        """Convert a length to whole pixels, at least one."""
        return max(1, round(length_m / self.frame.pixel_m))

    def on_wall(self) -> Mask:
        """Return a mask of the pixels of the `wall_spots`."""
        mask = np.zeros(self.free.shape, bool)
        mask.flat[self.wall_spots.pixels] = True
        return mask

    def room_numbers(self, level: int) -> Ints:
        """Return an image of a level with each pixel's room number, from 1; 0 outside all rooms."""
        return self.frame.burn([(room.shape, n) for n, room in enumerate(self.rooms[level], 1)])

    @property
    def first_labels(self) -> list[int]:
        """For each level, what `room_labels` adds to its room numbers."""
        return np.cumsum([0, *(len(rooms) + 1 for rooms in self.rooms[:-1])]).tolist()

    def room_labels(self) -> Ints:
        """Label each flat pixel with its room, by numbers that no two levels share."""
        return np.ravel([self.room_numbers(i) + first for i, first in enumerate(self.first_labels)])


def rasterise(
    building: Building, settings: Settings, zones: Sequence[Zone] = (), *, walls_first: bool = False
) -> list[Grid]:
    """Make one grid for each group of floors that is out of radio range of all others.

    With ``walls_first``, a pixel beside a wall stands for a spot on it, whatever is above.
    """
    table = "loss" if settings.model == "multiwall" else "resistance"
    for level in building.levels:
        for unknown in {o.material for o in level.obstacles} - getattr(settings, table).keys():
            raise InputError(f"the material {unknown!r} has no {table}: add it under [{table}]")
    apart_m = min(max(range_through_m("open", settings), settings.spacing), _MOST_APART_M)
    rooms = [room.shape for level in building.levels for room in level.rooms]
    groups = polygons(union(grown(box, apart_m / 2) for box in shapely.envelope(rooms)))
    groups.sort(key=lambda group: group.bounds)
    floors = [_rooms_in(building, group) for group in groups]
    shapes = ([room.shape for rooms in by_level.values() for room in rooms] for by_level in floors)
    pairs = list(zip(floors, (PixelFrame.around(s, settings.pixel) for s in shapes), strict=True))
    size = sum(len(by_level) * frame.rows * frame.columns for by_level, frame in pairs)
    refuse_over(settings, "max_grid_mpx", size, f"{building.name} needs", FEWER_PIXELS)
    return [
        _grid(building, by_level, frame, settings, zones, walls_first) for by_level, frame in pairs
    ]


def _rooms_in(building: Building, group: Shape) -> dict[int, tuple[Room, ...]]:
    """Return the rooms in a group's outline, by the index of their level."""
    shapely.prepare(group)
    return {
        index: rooms
        for index, level in enumerate(building.levels)
        if (rooms := tuple(room for room in level.rooms if group.intersects(room.shape)))
    }


def _grid(
    building: Building,
    rooms_by_level: dict[int, tuple[Room, ...]],
    frame: PixelFrame,
    settings: Settings,
    zones: Sequence[Zone],
    walls_first: bool,
) -> Grid:
    indices, rooms = tuple(rooms_by_level), tuple(rooms_by_level.values())
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (frame.columns, frame.rows)
    extent = shapely.MultiPoint(frame.to_local(corners)).convex_hull
    levels = [_within(building.levels[i], rooms_by_level[i], extent) for i in indices]
    images = [
        _rasterise_level(level, [zone for zone in zones if zone.level == index], frame, settings)
        for index, level in zip(indices, levels, strict=True)
    ]
    grade, free, demand, ceiling, barred, awkward = map(np.stack, zip(*images, strict=True))
    edges = None
    if settings.model == "multiwall":
        bodies = [wall_bodies.graded_bodies(level.obstacles, settings.loss) for level in levels]
        edges = wall_bodies.as_edges(bodies, frame)
        # A slot between two layers is part of their wall, and no link may end inside one.
        free &= np.stack([frame.burn((shape, 1) for shape, _ in each) == 0 for each in bodies])
        demand *= free
    mountable = ceiling & free & ~barred & (settings.mount != "wall")
    for_walls = free & ~barred & (walls_first | ~mountable)
    spots = walls.find_wall_spots(levels, frame, for_walls, free, settings)
    mountable.flat[spots.pixels] = True
    signal, slack_m = Signal(building.levels, indices, settings), walls.slack_m(settings)
    link_model = LinkModel(grade, signal.sure_reach(frame, slack_m), edges)
    return Grid(
        frame, indices, rooms, signal, link_model, free, demand, mountable, awkward, spots, slack_m
    )


def _within(level: Level, rooms: tuple[Room, ...], extent: Shape) -> Level:
    near = shapely.intersects([obstacle.shape for obstacle in level.obstacles], extent)
    obstacles = tuple(o for o, is_near in zip(level.obstacles, near, strict=True) if is_near)
    return replace(level, rooms=rooms, obstacles=obstacles)


def _rasterise_level(
    level: Level, zones: Sequence[Zone], frame: PixelFrame, settings: Settings
) -> tuple[Bytes, Mask, Counts, Mask, Mask, Mask]:
    """Return images of the grade, free floor, demand, clear ceiling, no-mount and last resort."""
    resistances = np.unique(list(settings.resistance.values()))
    grade_of = {m: int(np.searchsorted(resistances, e)) for m, e in settings.resistance.items()}
    # Burnt in rising order, so that the highest resistance stays; 0 is left for "no obstacle".
    obstacles = sorted(level.obstacles, key=lambda obstacle: grade_of[obstacle.material])
    burnt = frame.burn([(o.shape, grade_of[o.material] + 1) for o in obstacles], touched=True)
    floor, solid = side_by_side(
        lambda: grown(union(grown(room.shape, _HAIR_M) for room in level.rooms), -_HAIR_M),
        lambda: union(o.shape for o in obstacles),
    )
    floor = standable(floor.difference(solid))
    free = (frame.burn((part, 1) for part in polygons(floor)) > 0) & (burnt == 0)
    clear = shapely.buffer(polygons(floor.difference(level.no_mount)), -CLEARANCE_M, quad_segs=2)
    # A skip zone has 0, so where zones overlap the most demanding holds.
    rules = sorted((z for z in zones if z.kind != "no-mount"), key=lambda zone: zone.min_beacons)
    ruled = frame.burn((zone.shape, zone.min_beacons + 1) for zone in rules)
    slack_m = walls.slack_m(settings)
    barred = (grown(zone.shape, slack_m) for zone in zones if zone.kind == "no-mount")
    return (
        (np.maximum(burnt, 1) - 1).astype(np.uint8),
        free,
        (np.where(ruled > 0, ruled - 1, settings.min_beacons) * free).astype(np.int16),
        frame.burn((part, 1) for part in clear) > 0,
        frame.burn(((shape, 1) for shape in barred), touched=True) > 0,
        frame.burn([(level.last_resort, 1)], touched=True) > 0,
    )


def coarsen(grid: Grid, step: int) -> tuple[Grid, Ints]:
    """Coarsen a grid to blocks ``step`` pixels wide, as the paper of Löffler et al. does.

    Returns the coarse grid, and the flat index of the pixel at the middle of each block. A block
    takes the highest resistance in it, and is required if any of its pixels is. A beacon may hang
    at its middle if it holds no obstacle.
    """
    levels, rows, columns = grid.free.shape
    down, across = -(-rows // step), -(-columns // step)

    def split(image: NDArray[Any]) -> NDArray[Any]:
        padded = np.pad(image, ((0, 0), (0, down * step - rows), (0, across * step - columns)))
        return padded.reshape(levels, down, step, across, step)

    def middles(image: NDArray[Any]) -> NDArray[Any]:
        return split(image)[:, :, step // 2, :, step // 2]

    grade = np.ascontiguousarray(split(grid.link_model.grade).max(axis=(2, 4)))
    coarse = replace(
        grid,
        frame=replace(grid.frame, pixel_m=grid.frame.pixel_m * step, rows=down, columns=across),
        link_model=LinkModel(grade, grid.link_model.reach_px2 // step**2),
        free=split(grid.free).max(axis=(2, 4)),
        demand=split(grid.demand).max(axis=(2, 4)),
        mountable=middles(grid.mountable) & ((grade == 0) | middles(grid.on_wall())),
        last_resort=middles(grid.last_resort),
    )
    numbers = np.arange(grid.free.size, dtype=np.int32).reshape(grid.free.shape)
    return coarse, middles(numbers).ravel()
