"""How a pixel grid lies in the building's frame."""

import json
import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray

from beaconplan.model.shapes import Floats, Shape, polygons

Mask = NDArray[np.bool_]

RASTERIO_LOCK = threading.Lock()
"""rasterio hides a warning by changing the process's filters, which two threads would mix up."""
_JAGS_M = 0.15
"""The edges of a traced image are jagged, and show their direction once such jags are smoothed."""
_LEAST_TURN_DEG, _MOST_TURN_DEG = 0.3, 10
"""The smoothed edges correct the direction of the commonest edges by an angle between these."""
_MARGIN_PX = 1.003
"""An odd margin keeps round-numbered walls off the pixels' edges, where rounding would decide."""


@dataclass(frozen=True)
class PixelFrame:
    """The position, turn and size of a pixel grid in the local frame.

    Pixel (row, column) covers the unit square at (column, row) in pixel coordinates.
    """

    origin: tuple[float, float]
    angle_rad: float
    pixel_m: float
    rows: int
    columns: int

    @classmethod
    def around(cls, floors: Sequence[Shape], pixel_m: float) -> Self:
        """Make the frame of a grid that holds the floors, turned to follow their edges.

        Turning keeps straight walls thin in pixels, so a rotated building costs no more beacons
        and no more memory than the same building square to the axes.
        """
        angle = _main_direction(floors)
        xy = shapely.get_coordinates(list(floors))
        turned = (xy - xy[0]) @ _axes(angle).T
        low = turned.min(axis=0) - _MARGIN_PX * pixel_m
        columns, rows = np.ceil((turned.max(axis=0) - low) / pixel_m).astype(int) + 1
        x, y = xy[0] + low @ _axes(angle)
        return cls((x, y), angle, pixel_m, int(rows), int(columns))

    def to_pixels(self, xy: Floats) -> Floats:
        """Convert local points, shape (n, 2), to pixel coordinates."""
        return (xy - self.origin) @ _axes(self.angle_rad).T / self.pixel_m

    @property
    def matrix(self) -> Floats:
        """The 2 by 3 matrix that takes (column, row, 1) to the local frame."""
        corner, across, down = self.to_local(np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)]))
        return np.column_stack([across - corner, down - corner, corner])

    def to_local(self, xy: Floats) -> Floats:
        """Convert points in pixel coordinates, shape (n, 2), to the local frame."""
        return xy * self.pixel_m @ _axes(self.angle_rad) + self.origin

    def burn(
        self, shapes: Iterable[tuple[Shape, int]], *, touched: bool = False
    ) -> NDArray[np.int32]:
        """Return an image with each shape's value painted on it, and 0 elsewhere.

        A shape gets the pixels whose centres it holds; with ``touched``, all that it touches.
        """
        pairs = [(shape, value) for shape, value in shapes if not shape.is_empty]
        image = np.zeros((self.rows, self.columns), np.int32)
        if pairs:
            outlines, values = zip(*pairs, strict=True)
            # rasterio would ask each shape for this form itself, which is several times slower.
            texts = shapely.to_geojson(shapely.transform(np.array(outlines), self.to_pixels))
            drawn = zip(map(json.loads, texts), values, strict=True)
            with RASTERIO_LOCK:
                rasterio.features.rasterize(drawn, out=image, all_touched=touched)
        return image


def _axes(angle: float) -> Floats:
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _main_direction(floors: Sequence[Shape]) -> float:
    """Return the direction, within 45° of +X, that the most edge length runs along or across."""
    degrees, lengths = _edges(floors)
    bins = np.round(degrees * 2).astype(int) + 90
    commonest = bins == np.bincount(bins, lengths).argmax()
    exact = degrees[commonest][lengths[commonest].argmax()]
    degrees, lengths = _edges(shapely.simplify(floors, _JAGS_M))
    off = (degrees - exact + 45) % 90 - 45
    weights = lengths**2 * (np.abs(off) < _MOST_TURN_DEG)
    turn = np.quantile(off, 0.5, weights=weights + 1e-12, method="inverted_cdf")
    return math.radians(round(exact + turn if abs(turn) > _LEAST_TURN_DEG else exact, 5))


def _edges(floors: Sequence[Shape]) -> tuple[Floats, Floats]:
    """Return the directions of the floors' outer edges, modulo 90°, and the edges' lengths."""
    edges = np.concatenate(
        [np.diff(part.exterior.coords, axis=0) for floor in floors for part in polygons(floor)]
    )
    degrees = (np.degrees(np.arctan2(edges[:, 1], edges[:, 0])) + 44.75) % 90 - 44.75
    return degrees, np.hypot(edges[:, 0], edges[:, 1])
