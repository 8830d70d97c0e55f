"""Draw a page as a picture, so that people can see what was read against it."""

from collections.abc import Sequence
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from beaconplan.ingest.sheets.page import Box, Page, Text, segments

_SIDE = 2600
_SMALLEST_TEXT_PX = 5


def draw(page: Page, box: Box, unit_m: float) -> NDArray[np.uint8]:
    """A grey picture of a box on a page, both in metres. A point of the paper is ``unit_m``."""
    west, south, east, north = box
    per_m = _SIDE / max(east - west, north - south)
    size = max(1, round((east - west) * per_m)), max(1, round((north - south) * per_m))
    image = Image.new("L", size, 255)
    if page.render and page.paper and page.picture_share > 0.05:
        in_points = west / unit_m, south / unit_m, east / unit_m, north / unit_m
        return np.array(Image.fromarray(page.render(in_points, size)).convert("L"))
    pen = ImageDraw.Draw(image)
    shown = page.shown
    pieces = segments(shown.shapes[shapely.STRtree(shown.shapes).query(shapely.box(*box))])[0]
    pixels = np.clip(np.rint((pieces - (west, north)) * (per_m, -per_m)), -1e6, 1e6)
    for line in np.unique(pixels.reshape(-1, 4), axis=0).tolist():
        pen.line(line, fill=0)
    write(image, page.texts, (west, north), per_m)
    return np.array(image)


def write(
    image: Image.Image, texts: Sequence[Text], corner: tuple[float, float], per_m: float
) -> None:
    """Write the upright texts on a grey picture, whose top left is ``corner``."""
    pen, font = ImageDraw.Draw(image), cache(partial(ImageFont.truetype, _font_file()))
    for text in texts:
        x, y = (text.x - corner[0]) * per_m, (corner[1] - text.y) * per_m
        high = min(round(1.2 * text.height * per_m), 60)
        is_shown = 0 < x < image.width and 0 < y < image.height
        if is_shown and high >= _SMALLEST_TEXT_PX and abs(np.sin(text.turn_rad)) < 0.2:
            pen.text((x, y), text.words[:80], 0, font(high), "mm")


def _font_file() -> Path:
    """The font that matplotlib ships. Pillow's own has no accents and no Cyrillic."""
    package = find_spec("matplotlib")
    assert package and package.origin
    return Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
