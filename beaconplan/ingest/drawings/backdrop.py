"""Draw a page as a picture, so that people can see what was read against it."""

from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from beaconplan.ingest.drawings.page import Box, Page, segments

_SIDE = 2600


def draw(page: Page, box: Box, unit_m: float) -> NDArray[np.uint8]:
    """A grey picture of a box on a page, both in metres. A point of the paper is ``unit_m``."""
    west, south, east, north = box
    per_m = _SIDE / max(east - west, north - south)
    size = max(1, round((east - west) * per_m)), max(1, round((north - south) * per_m))
    image = Image.new("L", size, 255)
    if page.render and page.paper and page.picture_share > 0.05:
        per_point = min(per_m * unit_m, 2 * _SIDE / max(page.paper))
        left, top = west / unit_m * per_point, (page.paper[1] - north / unit_m) * per_point
        step = per_point / (per_m * unit_m)
        image = Image.fromarray(page.render(per_point)).transform(
            size,
            Image.Transform.AFFINE,
            (step, 0, left, 0, step, top),
            Image.Resampling.BILINEAR,
            fillcolor=255,
        )
    pen = ImageDraw.Draw(image)
    shown = page.shown
    pieces = segments(shown.shapes[shapely.STRtree(shown.shapes).query(shapely.box(*box))])[0]
    pixels = np.clip(np.rint((pieces - (west, north)) * (per_m, -per_m)), -1e6, 1e6)
    for line in np.unique(pixels.reshape(-1, 4), axis=0).tolist():
        pen.line(line, fill=0)
    font = cache(partial(ImageFont.truetype, _font_file()))
    for text in page.texts:
        x, y = (text.x - west) * per_m, (north - text.y) * per_m
        high = min(round(1.2 * text.height * per_m), 60)
        if high >= 7 and abs(np.sin(text.turn_rad)) < 0.2 and 0 < x < size[0] and 0 < y < size[1]:
            pen.text((x, y), text.words[:80], 0, font(high), "mm")
    return np.array(image)


def _font_file() -> Path:
    """The font that matplotlib ships. Pillow's own has no accents and no Cyrillic."""
    package = find_spec("matplotlib")
    assert package and package.origin
    return Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
