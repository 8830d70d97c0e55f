"""Georeferenced rasters: north up and in ground metres, since many tools mishandle turned ones."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio import Affine
from rasterio.io import MemoryFile
from scipy import ndimage

from beaconplan.model.building import Backdrop
from beaconplan.model.georeference import Georeference
from beaconplan.model.plan import SignalMap
from beaconplan.model.shapes import Floats

NO_DATA = -9999.0
NOT_HEARD_DBM = -200.0
BANDS = ("beacons heard", "third-strongest RSSI (dBm)", "HDOP")
SIMULATED_BANDS = ("simulated chance of hearing enough", "simulated error (m)")


def signal(signals: SignalMap, place: Georeference) -> bytes:
    """A signal map as a GeoTIFF of the bands `BANDS`, with no data where nobody can stand."""
    third = np.maximum(signals.third_dbm, NOT_HEARD_DBM).round(1)
    bands = np.where(signals.free, np.stack([signals.heard, third, signals.hdop.round(2)]), NO_DATA)
    return _written(
        bands.astype(np.float32), signals.to_local, place, NO_DATA, BANDS, nodata=NO_DATA
    )


def simulated(signals: SignalMap, place: Georeference) -> bytes:
    """A level's simulated maps as the `SIMULATED_BANDS`, with no data where no beacon is needed."""
    assert signals.chance is not None and signals.error_m is not None
    figures = np.stack([signals.chance.round(3), signals.error_m.round(2)])
    bands = np.nan_to_num(figures, nan=NO_DATA)
    return _written(bands, signals.to_local, place, NO_DATA, SIMULATED_BANDS, nodata=NO_DATA)


def backdrop(image: Backdrop, place: Georeference) -> bytes:
    """A level's source image as a GeoTIFF under the layers, to correct them against in a GIS."""
    return _written(image.rgb.transpose(2, 0, 1), image.to_local, place, 255, photometric="RGB")


def _written(
    bands: NDArray[Any],
    to_local: Floats,
    place: Georeference,
    blank: float,
    names: tuple[str, ...] = (),
    **options: Any,
) -> bytes:
    place = place.on_metric_map()
    corner, across, down = place.to_map(np.array([(0, 0, 1), (1, 0, 1), (0, 1, 1)]) @ to_local.T)
    turned = np.column_stack([across - corner, down - corner])
    count, rows, columns = bands.shape
    corners = np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)]) @ turned.T + corner
    side = math.sqrt(abs(np.linalg.det(turned)))
    width, height = np.ceil(np.ptp(corners, axis=0) / side - 0.01).astype(int).tolist()
    west, north = corners[:, 0].min(), corners[:, 1].max()
    # From the centre of an upright pixel to an index into the turned image.
    back = np.linalg.inv(turned)
    steps = back * (side, -side)
    first = back @ (np.array([west + side / 2, north - side / 2]) - corner) - 0.5
    order = int(bands.dtype == np.uint8)  # A picture is smoothed; figures are never mixed.
    # A grid that is square to the map, to within a tenth of a pixel, needs only turning over.
    is_square = np.abs(steps - np.diag([1, -1])).max() * (rows + columns) < 0.1
    is_flipped = is_square and (height, width) == (rows, columns)
    onto = steps[::-1, ::-1], first[::-1], (height, width)
    options |= {"width": width, "height": height, "count": count, "dtype": bands.dtype}
    options |= {"crs": place.crs, "transform": Affine(side, 0, west, 0, -side, north)}
    resample = partial(ndimage.affine_transform, order=order, mode="grid-constant", cval=blank)
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", compress="deflate", zlevel=2, **options) as raster:
            for number, band in enumerate(bands, 1):
                raster.write(band[::-1] if is_flipped else resample(band, *onto), number)
            for number, name in enumerate(names, 1):
                raster.set_band_description(number, name)
        return memory.read()
