"""What each room costs in beacons, for the report's list of the rooms that force the most."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely

from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.signal import range_through_m
from beaconplan.model.building import Building, Level, Room
from beaconplan.model.plan import Beacon, RoomNeed
from beaconplan.model.settings import Settings


def room_needs(
    grid: Grid,
    building: Building,
    settings: Settings,
    beacons: Sequence[Beacon],
    alone: Mapping[int, int],
) -> Iterator[RoomNeed]:
    """Yield a `RoomNeed` for each room of the grid.

    ``alone`` has what each room needs by itself, by the number that `Grid.room_labels` gives it.
    """
    held = Counter((beacon.level, beacon.container_id, beacon.room) for beacon in beacons)
    for index, rooms, first in zip(grid.level_indices, grid.rooms, grid.first_labels, strict=True):
        materials = _worst_walls(building.levels[index], rooms, settings)
        for number, (room, material) in enumerate(zip(rooms, materials, strict=True), first + 1):
            inside = held[index, room.source_id, room.name]
            yield RoomNeed(
                index, room.name, room.shape.area, inside, alone.get(number, 0), material
            )


def _worst_walls(level: Level, rooms: Sequence[Room], settings: Settings) -> list[str]:
    """For each room, the class of shortest range among those that line a tenth of it."""
    outlines = shapely.segmentize(shapely.boundary([room.shape for room in rooms]), 0.5)
    xy, room_of = shapely.get_coordinates(outlines, return_index=True)
    tree = shapely.STRtree([obstacle.shape for obstacle in level.obstacles])
    points, obstacles = tree.query(shapely.points(xy), "dwithin", 0.3)
    lined: list[Counter[str]] = [Counter() for _ in rooms]
    for point, material in {
        (p, level.obstacles[o].material) for p, o in zip(points, obstacles, strict=True)
    }:
        lined[room_of[point]][material] += 1
    return [
        min(
            sorted(material for material, count in own.items() if count >= 0.1 * size),
            key=lambda material: range_through_m(material, settings),
            default="open",
        )
        for own, size in zip(lined, np.bincount(room_of), strict=True)
    ]
