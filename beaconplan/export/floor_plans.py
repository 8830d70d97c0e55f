"""A clean image of each level, north up and georeferenced, for a positioning system's map."""

import math
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import pyproj
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from rasterio import Affine
from rasterio.io import MemoryFile

from beaconplan.export import names
from beaconplan.export.floor_outline import outline
from beaconplan.export.picture import fill
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.building import Building, Level
from beaconplan.model.georeference import Georeference
from beaconplan.model.shapes import Shape

FINEST_PIXEL_M = 0.02
MOST_PIXELS_A_SIDE = 4096
"""A larger building gets coarser pixels, since phones may load no larger texture."""
_MARGIN_M = 1.0
_DPI = 72
"""At this resolution a point, in which lines are measured, is a pixel."""
_FLOOR, _ROOM_EDGE, _WALL = "#f3f1ec", "#b9b5aa", "#3c4048"
_BY_KIND = {"door": "#d9cdb8", "window": "#8fc3e0"}
_CORNERS = ("top_left", "top_right", "bottom_right", "bottom_left")


class _Extent(NamedTuple):
    """The part of the map that the images of all levels show."""

    west: float
    north: float
    pixel_m: float
    columns: int
    rows: int

    @property
    def east(self) -> float:
        return self.west + self.columns * self.pixel_m

    @property
    def south(self) -> float:
        return self.north - self.rows * self.pixel_m


def floor_plan_files(building: Building) -> Iterator[tuple[str, bytes]]:
    """For each level a PNG with its world file and CRS, and a GeoTIFF; then a table of corners."""
    place = building.georeference.on_metric_map()
    extent, images = _extent(building, place), []
    side = extent.pixel_m
    world = side, 0.0, 0.0, -side, extent.west + side / 2, extent.north - side / 2
    system = f"<PAMDataset><SRS>{escape(pyproj.CRS(place.crs).to_wkt())}</SRS></PAMDataset>\n"
    for index, level in enumerate(building.levels):
        stem, rgb = names.level_file(index, level.name, ".floorplan"), _drawn(level, place, extent)
        Image.fromarray(rgb).save(png := BytesIO(), "PNG")
        images.append(f"{stem}.png")
        yield f"{stem}.png", png.getvalue()
        yield f"{stem}.pgw", "".join(f"{value:.6f}\n" for value in world).encode()
        yield f"{stem}.png.aux.xml", system.encode()
        yield f"{stem}.tif", _as_geotiff(rgb, place, extent)
    yield names.FLOOR_PLANS, _corner_table(building, images, place, extent)


def _extent(building: Building, place: Georeference) -> _Extent:
    shapes = [room.shape for x in building.levels for room in x.rooms]
    shapes += [obstacle.shape for x in building.levels for obstacle in x.obstacles]
    xy = place.to_map(shapely.get_coordinates(shapes))
    low, high = np.floor(xy.min(axis=0) - _MARGIN_M), np.ceil(xy.max(axis=0) + _MARGIN_M)
    pixel_m = max(FINEST_PIXEL_M, math.ceil(1000 * max(high - low) / MOST_PIXELS_A_SIDE) / 1000)
    columns, rows = np.ceil(((high - low) / pixel_m).round(6)).astype(int).tolist()
    return _Extent(float(low[0]), float(high[1]), pixel_m, columns, rows)


def _drawn(level: Level, place: Georeference, extent: _Extent) -> NDArray[np.uint8]:
    """The level's floor, rooms, walls, doors and windows on white, with no text."""
    # Half a pixel more, lest the size be rounded down.
    size = (extent.columns + 0.5) / _DPI, (extent.rows + 0.5) / _DPI
    canvas = FigureCanvasAgg(figure := Figure(size, _DPI, facecolor="white"))
    width, height = figure.bbox.size
    axes = figure.add_axes((0, 0, extent.columns / width, extent.rows / height))
    axes.set(xlim=(extent.west, extent.east), ylim=(extent.south, extent.north))
    axes.set_axis_off()

    def paint(shapes: Sequence[Shape], colour: str, edge: str, **style: Any) -> None:
        if shapes := [shape for shape in shapes if not shape.is_empty]:
            on_map = shapely.transform(np.array(shapes, object), place.to_map).tolist()
            fill(axes, on_map, facecolor=colour, edgecolor=edge, snap=False, **style)

    paint([outline([level.built])], _FLOOR, _ROOM_EDGE, linewidth=1)
    paint([room.shape for room in level.rooms], "none", _ROOM_EDGE, linewidth=1)
    # Their edges are drawn too, so that a pane that is thinner than a pixel still shows.
    paint([o.shape for o in level.obstacles if o.kind not in _BY_KIND], _WALL, _WALL)
    for kind, colour in _BY_KIND.items():
        paint([o.shape for o in level.obstacles if o.kind == kind], colour, colour)
    canvas.draw()
    return np.array(np.asarray(canvas.buffer_rgba())[..., :3])


def _as_geotiff(rgb: NDArray[np.uint8], place: Georeference, extent: _Extent) -> bytes:
    to_map = Affine(extent.pixel_m, 0, extent.west, 0, -extent.pixel_m, extent.north)
    size = {"width": extent.columns, "height": extent.rows, "count": 3, "dtype": "uint8"}
    form = {"driver": "GTiff", "compress": "deflate", "photometric": "RGB"}
    with MemoryFile() as memory:
        with memory.open(crs=place.crs, transform=to_map, **size, **form) as raster:
            raster.write(rgb.transpose(2, 0, 1))
        return memory.read()


def _corner_table(
    building: Building, images: Sequence[str], place: Georeference, extent: _Extent
) -> bytes:
    """The size and the corners of each image, for the systems that ask for them in a form."""
    west, east, north, south = extent.west, extent.east, extent.north, extent.south
    corners = np.array([(west, north), (east, north), (east, south), (west, south)])
    degrees = place.to_lonlat(place.from_crs(corners, place.crs)).round(8).ravel().tolist()
    headings = [f"{corner}_{axis}" for corner in _CORNERS for axis in ("lon", "lat")]
    is_placed = building.georeference.source != "none"
    shared = {
        "width_px": extent.columns,
        "height_px": extent.rows,
        "width_m": round((east - west) / place.scale, 3),
        "height_m": round((north - south) / place.scale, 3),
        **{name: value if is_placed else "" for name, value in zip(headings, degrees, strict=True)},
    }
    rows = (
        [index, level.name, image, *shared.values()]
        for index, (level, image) in enumerate(zip(building.levels, images, strict=True))
    )
    return as_csv(["level", "level_name", "image", *shared], rows)
