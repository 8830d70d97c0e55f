"""Georeferenced rasters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio import Affine
from rasterio.io import MemoryFile

from beaconplan.building import Backdrop
from beaconplan.georeference import Georeference
from beaconplan.shapes import Floats


def backdrop(image: Backdrop, place: Georeference) -> bytes:
    """A level's source image where the layers are, to correct them against in a GIS."""
    return _written(image.rgb.transpose(2, 0, 1), image.to_local, place, photometric="RGB")


def _written(
    bands: NDArray[Any],
    to_local: Floats,
    place: Georeference,
    names: tuple[str, ...] = (),
    **options: Any,
) -> bytes:
    place = place.on_metric_map()
    corner, across, down = place.to_map(np.array([(0, 0, 1), (1, 0, 1), (0, 1, 1)]) @ to_local.T)
    count, height, width = bands.shape
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=width,
            height=height,
            count=count,
            dtype=bands.dtype,
            crs=place.crs,
            transform=Affine(*np.column_stack([across - corner, down - corner, corner]).ravel()),
            compress="deflate",
            zlevel=3,
            **options,
        ) as raster:
            raster.write(bands)
            for band, name in enumerate(names, 1):
                raster.set_band_description(band, name)
        return memory.read()
