"""A small plan of known size, and the ways to save it."""

import numpy as np
import pyproj
import rasterio
import shapely
from rasterio import Affine
from shapely import box

from beaconplan.model.building import Level, Obstacle, Room

PIXEL_M = 0.04
LONLAT = (24.94, 60.17)
GREEN, BLUE, RED = (0, 255, 0), (0, 0, 255), (255, 0, 0)
FLOOR_M2 = 11.4 * 7.4 - 0.12 * 7.4 - 0.08 * 4
"""Of `painted`."""


def painted(colours=(GREEN, BLUE, RED), ground=(255, 255, 255)):
    """12 by 8 m of solid walls with a drywall across and a pane beside it, on 16 by 10 m."""
    drywall, solid, glass = colours
    image = np.full((250, 400, *np.shape(ground)), ground)
    image[25:225, 25:325] = solid
    image[32:217, 32:317] = ground
    image[32:217, 120:123] = drywall
    image[100:102, 123:223] = glass
    return image if image.dtype.kind == "f" else image.astype(np.uint8)


def drawn():
    return painted((0, 0, 0), 255)


def save(path, image, transform=None, crs=None, colormap=None, **profile):
    bands = np.moveaxis(np.atleast_3d(image), 2, 0)
    driver = {".png": "PNG", ".jpg": "JPEG", ".pgm": "PNM"}.get(path.suffix, "GTiff")
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    profile |= {"dtype": bands.dtype, "transform": transform, "crs": crs}
    with rasterio.open(path, "w", driver, **size, **profile) as raster:
        if colormap:
            raster.write_colormap(1, colormap)
        raster.write(bands)
    return path


def on_ground(east_m, north_m, crs, lonlat=LONLAT):
    """The point so far from ``lonlat``, by geodesics alone."""
    bearing, away = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(*lonlat, bearing, away)
    return np.array(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))


def transform_in(crs, lonlat=LONLAT, pixel_m=PIXEL_M):
    """North up on the ground, with the top left corner at ``lonlat``."""
    corner, east, south = (on_ground(*at, crs, lonlat) for at in ((0, 0), (10, 0), (0, -10)))
    steps = [(east - corner) * pixel_m / 10, (south - corner) * pixel_m / 10, corner]
    return Affine(*np.column_stack(steps).ravel())


def miss_m(building, east_m=7.0, north_m=-5.0, lonlat=LONLAT):
    """How far the building's middle is from where `painted` has it."""
    ends = *building.georeference.centre_lonlat, *on_ground(east_m, north_m, 4326, lonlat)
    return pyproj.Geod(ellps="WGS84").inv(*ends)[2]


def material_at(building, x, y, level=0):
    found = [
        o for o in building.levels[level].obstacles if o.shape.dwithin(shapely.Point(x, y), 0.06)
    ]
    return max((o.material for o in found), key=building.settings.resistance.get, default=None)


def flat(turn_deg=0):
    """Three rooms and a corridor, 20 by 10 m, with doors, windows, a column and a wide entrance."""
    outer = box(-0.3, -0.3, 20.3, 10.3) - box(0, 0, 20, 10)
    inner = box(0, 3, 20, 3.1) | box(6, 3, 6.1, 10) | box(13, 3, 13.25, 10)
    doors = [box(x, 3, x + 0.9, 3.1) for x in (2, 8, 15)] + [box(9, -0.3, 10.8, 0)]
    windows = [box(x, 10, x + 3, 10.3) for x in (1.5, 8, 15)]
    walls = (outer | inner | box(16, 8, 16.4, 8.4)) - shapely.union_all(doors + windows)
    floor = box(0, 0, 20, 10) - inner - walls

    def turned(shape):
        return shapely.affinity.rotate(shape, turn_deg, (0, 0))

    obstacles = [Obstacle(turned(walls), "solid")]
    obstacles += [Obstacle(turned(shape), "wood", "door") for shape in doors]
    obstacles += [Obstacle(turned(shape), "glass", "window") for shape in windows]
    rooms = [Room(turned(part), "Office 12", 0, 2.7) for part in shapely.get_parts(floor)]
    return Level("Flat", 0, tuple(rooms), tuple(obstacles))
