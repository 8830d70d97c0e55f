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

_PROBE_PITCH_M, _PROBE_REACH_M, _LINING_SHARE = 0.5, 0.3, 0.1
"""A class lines a room if it is near this share of the probes along the room's outline."""


def room_needs(
    grid: Grid,
    building: Building,
    settings: Settings,
    beacons: Sequence[Beacon],
    alone: Mapping[int, int],
) -> Iterator[RoomNeed]:
    """Yield a `RoomNeed` for each room of the grid.

    ``alone`` has the beacons that each room would need by itself, by its `Grid.room_labels` label.
    """
    hung = Counter((beacon.level, beacon.container_id, beacon.room) for beacon in beacons)
    for index, rooms, first in zip(grid.level_indices, grid.rooms, grid.first_labels, strict=True):
        materials = _worst_walls(building.levels[index], rooms, settings)
        for number, (room, material) in enumerate(zip(rooms, materials, strict=True), first + 1):
            inside, need = hung[index, room.source_id, room.name], alone.get(number, 0)
            yield RoomNeed(index, room.name, room.shape.area, inside, need, material)


def _worst_walls(level: Level, rooms: Sequence[Room], settings: Settings) -> list[str]:
    """Return for each room the class of shortest range among those that line it."""
    outlines = shapely.segmentize(shapely.boundary([room.shape for room in rooms]), _PROBE_PITCH_M)
    xy, room_of = shapely.get_coordinates(outlines, return_index=True)
    tree = shapely.STRtree([obstacle.shape for obstacle in level.obstacles])
    points, obstacles = tree.query(shapely.points(xy), "dwithin", _PROBE_REACH_M)
    lined: list[Counter[str]] = [Counter() for _ in rooms]
    materials = [level.obstacles[i].material for i in obstacles]
    for point, material in set(zip(points, materials, strict=True)):
        lined[room_of[point]][material] += 1
    return [
        min(
            sorted(name for name, count in counts.items() if count >= _LINING_SHARE * size),
            key=lambda material: range_through_m(material, settings),
            default="open",
        )
        for counts, size in zip(lined, np.bincount(room_of), strict=True)
    ]
