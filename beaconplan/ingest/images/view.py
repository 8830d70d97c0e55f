"""How a viewer shows an image that has no georeference: turned, mirrored, and true to shape."""

import math
import struct
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import (
    BmpImagePlugin,
    Image,
    JpegImagePlugin,
    PngImagePlugin,
    TiffImagePlugin,
    WebPImagePlugin,
)

from beaconplan.model.shapes import Floats

# Not `Image.open`, which refuses large images although only their headers are read here.
_FILES: dict[str, Any] = {
    "BMP": BmpImagePlugin.BmpImageFile,
    "GTiff": TiffImagePlugin.TiffImageFile,
    "JPEG": JpegImagePlugin.JpegImageFile,
    "PNG": PngImagePlugin.PngImageFile,
    "WEBP": WebPImagePlugin.WebPImageFile,
}
_DENSITY = ("jfif_density", "dpi", "aspect")
_ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION = 274, 282, 283
_TURNS = {
    1: ((1, 0), (0, 1)),
    2: ((-1, 0), (0, 1)),
    3: ((-1, 0), (0, -1)),
    4: ((1, 0), (0, -1)),
    5: ((0, 1), (1, 0)),
    6: ((0, -1), (1, 0)),
    7: ((0, -1), (-1, 0)),
    8: ((0, 1), (-1, 0)),
}
"""For each EXIF orientation, the matrix from stored columns and rows to those that are shown."""
_OBLONG = (1.01, 8.0)
"""The ratios of a pixel's sides that count. A smaller one is rounding, and a larger one junk."""


class View(NamedTuple):
    """What an image's tags say of how to show it."""

    orientation: int = 1
    sides: tuple[float, float] = (1.0, 1.0)
    """The width and height of a stored pixel, of which the shorter is 1."""
    dots_an_inch: float = 0.0
    """How many of those shorter sides make an inch of the paper; 0 if the tags do not say."""

    def to_shown(self, size: tuple[int, int]) -> Floats:
        """The 2 by 3 matrix from a stored (column, row, 1) to the column and row that are shown."""
        turn = np.array(_TURNS[self.orientation], float)
        return np.column_stack([turn, np.maximum(-turn, 0) @ size])

    def upright(self, size: tuple[int, int]) -> Floats:
        """The 2 by 3 matrix from stored pixels to x and y from the shown lower left corner."""
        shown = self.to_shown(size)
        across, down = np.abs(shown[:, :2]) @ self.sides
        matrix = shown * [[across], [-down]]
        matrix[1, 2] += down * (np.abs(shown[1, :2]) @ size)
        return matrix


def view_of(path: Path, driver: str, directory: int) -> View:
    """Read the tags of an image, or of a TIFF's directory from 1. Damaged ones count as absent."""
    unreadable = (OSError, SyntaxError, ValueError, LookupError, TypeError, EOFError, struct.error)
    with suppress(*unreadable), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        image = _FILES[driver](file)
        image.seek(directory - 1)
        if driver == "GTiff":
            tags = image.tag_v2
        else:
            tags = Image.Exif()
            with suppress(*unreadable):
                tags.load(image.info.get("exif", b""))
        own = None if driver == "GTiff" else next(filter(None, map(image.info.get, _DENSITY)), None)
        orientation = tags.get(_ORIENTATION)
        tagged = tags.get(_X_RESOLUTION), tags.get(_Y_RESOLUTION)
        sides = max(_sides(own), _sides(tagged), key=max)
        return View(orientation if orientation in _TURNS else 1, sides, _dots_an_inch(image))
    return View()


def _dots_an_inch(image: Any) -> float:
    with suppress(TypeError, ValueError, ZeroDivisionError):
        dots = max(map(float, image.info.get("dpi", ())))
        return dots if math.isfinite(dots) else 0.0
    return 0.0


def _sides(density: Any) -> tuple[float, float]:
    """A pixel's sides, from the pixels in an inch across and down."""
    with suppress(TypeError, ValueError, ZeroDivisionError):
        across, down = map(float, density)
        if min(across, down) > 0 and _OBLONG[0] < max(across / down, down / across) <= _OBLONG[1]:
            return max(1.0, down / across), max(1.0, across / down)
    return 1.0, 1.0
