"""Turn what each pixel of a grid hears into a plan's maps, gaps and position quality."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import rasterio.features
import shapely

from beaconplan.grid.checking.reception import Reception
from beaconplan.grid.raster.frame import RASTERIO_LOCK
from beaconplan.grid.raster.pixels import Grid
from beaconplan.model.building import Room
from beaconplan.model.coverage import Counts, Flags
from beaconplan.model.plan import WORST_HDOP, Beacon, Gap, Quality, SignalMap
from beaconplan.model.shapes import Shape

_COUNTS, _DEMANDS = 64, 32
"""A gap's room, count heard and demand are the digits of one number, in these bases."""


def find_gaps(grid: Grid, heard: Counts, short: Flags) -> list[Gap]:
    """Outline the pixels that fall short, as a `Gap` for each room, count heard and demand."""
    heard, short, gaps = heard.reshape(grid.free.shape), short.reshape(grid.free.shape), []
    for level in np.flatnonzero(short.any(axis=(1, 2))).tolist():
        codes = grid.room_numbers(level) * _COUNTS + np.minimum(heard[level], _COUNTS - 1)
        codes = codes * _DEMANDS + grid.demand[level]
        with RASTERIO_LOCK:
            outlines = list(rasterio.features.shapes(codes, mask=short[level]))
        for outline, code in outlines:
            rest, wanted = divmod(int(code), _DEMANDS)
            number, count = divmod(rest, _COUNTS)
            shape: Shape = shapely.transform(shapely.geometry.shape(outline), grid.frame.to_local)
            name = grid.rooms[level][number - 1].name if number else ""
            gaps.append(Gap(shape, grid.level_indices[level], name, count, wanted))
    return gaps


def signal_maps(grid: Grid, reception: Reception, beacons: Sequence[Beacon]) -> Iterator[SignalMap]:
    """Yield a `SignalMap` for each level. ``beacons`` are the reception's, in its order."""
    fields = reception.heard, reception.third_dbm(), reception.hdop(), reception.in_hull()
    images: list[Any] = [grid.free, grid.demand, *(x.reshape(grid.free.shape) for x in fields)]
    size = grid.free[0].size
    for level, index in enumerate(grid.level_indices):
        clipped = {
            beacon.id: np.clip(spans - level * size, 0, size)
            for beacon, spans in zip(beacons, reception.spans, strict=True)
            if beacon.level == index
        }
        reach = {name: spans[spans[:, 0] < spans[:, 1]] for name, spans in clipped.items()}
        free, demand, heard, third, hdop, in_hull = (image[level] for image in images)
        yield SignalMap(index, grid.frame.matrix, free, demand, heard, third, hdop, in_hull, reach)


def rooms_without_pixels(grid: Grid) -> list[Room]:
    """Return the rooms too narrow to hold a free pixel, about which the check says nothing."""
    lost = []
    for level, rooms in enumerate(grid.rooms):
        pixels = np.bincount(grid.room_numbers(level)[grid.free[level]], minlength=len(rooms) + 1)
        lost += [room for room, count in zip(rooms, pixels[1:], strict=True) if not count]
    return lost


def quality(maps: Sequence[SignalMap], pixel_m: float) -> Quality:
    """Sum up the maps' required pixels: their area, HDOP, and share with beacons all around."""
    hdop = np.concatenate([np.zeros(0, np.float32), *(m.hdop[m.demand > 0] for m in maps)])
    if not len(hdop):
        return Quality(0.0, WORST_HDOP, WORST_HDOP, 0.0)
    median, p95 = np.quantile(hdop, [0.5, 0.95], method="higher").tolist()
    inside = sum(int(m.in_hull[m.demand > 0].sum()) for m in maps)
    return Quality(len(hdop) * pixel_m**2, median, p95, inside / len(hdop))
