"""Pictures of parts of a sheet, at any size of pixel. The sheet is in metres, with y up."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from beaconplan.ingest.sheets.page import Box, Shapes
from beaconplan.model.shapes import Floats, Shape

Rgb = NDArray[np.uint8]
_FAINT, _LEAST_CONTRAST = 60, 40


class Window(NamedTuple):
    """A grid of pixels over a part of a sheet."""

    west: float
    north: float
    pixel_m: float
    columns: int
    rows: int

    @classmethod
    def over(cls, box: Box, pixel_m: float, corner: tuple[float, float] = (0, 0)) -> Self:
        """The grid that covers a box, and has a pixel's corner at ``corner``."""
        x, y = corner
        west = x + math.floor((box[0] - x) / pixel_m) * pixel_m
        north = y + math.ceil((box[3] - y) / pixel_m) * pixel_m
        columns, rows = math.ceil((box[2] - west) / pixel_m), math.ceil((north - box[1]) / pixel_m)
        return cls(west, north, pixel_m, max(columns, 1), max(rows, 1))

    @property
    def to_sheet(self) -> Floats:
        """The 2 by 3 matrix from (column, row, 1) to the sheet."""
        return np.array([[self.pixel_m, 0, self.west], [0, -self.pixel_m, self.north]])

    @property
    def box(self) -> Box:
        """The part of the sheet that it covers."""
        east, south = self.to_sheet @ (self.columns, self.rows, 1)
        return self.west, float(south), float(east), self.north

    def in_pixels(self, xy: Floats) -> Floats:
        """The columns and rows of points."""
        return (xy - (self.west, self.north)) / (self.pixel_m, -self.pixel_m)

    def finer(self, times: int) -> Self:
        """The same part, with smaller pixels."""
        return self._replace(
            pixel_m=self.pixel_m / times, columns=self.columns * times, rows=self.rows * times
        )

    def resampled(
        self, values: NDArray[np.uint8], source: "Window", beyond: int = 0
    ) -> NDArray[np.uint8]:
        """The values of another grid on this one."""
        by = self.pixel_m / source.pixel_m
        left, top = source.in_pixels(np.array([self.west, self.north]))
        moved = Image.fromarray(values).transform(
            (self.columns, self.rows),
            Image.Transform.AFFINE,
            (by, 0, left, 0, by, top),
            Image.Resampling.BILINEAR,
            fillcolor=beyond,
        )
        return np.asarray(moved)

    def mask_of(self, areas: Sequence[Shape] | Shapes) -> NDArray[np.bool_]:
        """The pixels that any of some polygons covers or touches."""
        image = Image.new("1", (self.columns, self.rows))
        pen = ImageDraw.Draw(image)
        for part in sorted(areas, key=lambda part: -part.envelope.area):
            for index, ring in enumerate(shapely.get_rings(part)):
                corners = self.in_pixels(shapely.get_coordinates(ring)).ravel().tolist()
                pen.polygon(corners, int(not index), 1)
        return np.array(image)


class Picture(NamedTuple):
    """What a sheet looks like: dark on light paper, which goes on beyond its edges."""

    draw: Callable[[Window], Rgb]
    boxes: list[Box]
    """The parts of the sheet that have something on them."""
    pixel_m: float = 0.0
    """The size of its own pixels, if it has any."""
    corner: tuple[float, float] = (0.0, 0.0)
    """The corner of one of those."""


def picture_of(rgb: Rgb, to_sheet: Floats) -> Picture:
    """An image as a picture. ``to_sheet`` is the 2 by 3 matrix from its (column, row, 1)."""
    image = Image.fromarray(on_white(rgb))
    from_sheet = np.linalg.inv(np.vstack([to_sheet, (0, 0, 1)]))
    own_m = math.sqrt(abs(np.linalg.det(to_sheet[:, :2])))

    def draw(window: Window) -> Rgb:
        shrink = max(1, round(window.pixel_m / own_m - 0.2))
        matrix = (from_sheet @ np.vstack([window.to_sheet, (0, 0, 1)]))[:2] / shrink
        drawn = image.reduce(shrink).transform(
            (window.columns, window.rows),
            Image.Transform.AFFINE,
            matrix.ravel().tolist(),
            Image.Resampling.BILINEAR,
            fillcolor="white",
        )
        return np.asarray(drawn)

    corners = (
        np.array([(x, y, 1) for x in (0, image.width) for y in (0, image.height)]) @ to_sheet.T
    )
    (west, south), (east, north) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    return Picture(draw, [(west, south, east, north)], own_m, (west, north))


def on_white(rgb: Rgb) -> Rgb:
    """An image as black ink on white, whether it is a negative, on dull paper, or faint."""
    step = max(1, max(rgb.shape) // 400)
    some = rgb[::step, ::step]
    brightness = some.max(axis=2)
    is_light = brightness > 110
    in_light_area = is_light[2:, 2:] & is_light[:-2, :-2] & is_light[2:, :-2] & is_light[:-2, 2:]
    if np.median(brightness) < 100 and in_light_area.mean() < 0.3 * is_light.mean():
        rgb, some = 255 - rgb, 255 - some
    white = np.maximum(np.percentile(some.reshape(-1, 3), 90, axis=0), 90)
    darkest = float(np.percentile(some.min(axis=2), 0.2))
    black = darkest if _FAINT < darkest < white.min() - _LEAST_CONTRAST else 0.0
    if white.min() > 250 and not black:
        return rgb
    table = np.outer(255 / (white - black), np.arange(256) - black).clip(0, 255).astype(np.uint8)
    return np.asarray(Image.fromarray(rgb).point(table.ravel().tolist()))
