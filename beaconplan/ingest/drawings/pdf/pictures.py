"""Pass a page that is a scan, or a plan plotted as a picture, to the image reader."""

import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from beaconplan.ingest.drawings.page import Marks, Page
from beaconplan.ingest.drawings.plans import Traced
from beaconplan.ingest.drawings.scale import Scale
from beaconplan.ingest.drawings.swings import find_swings
from beaconplan.ingest.images.placement import place
from beaconplan.ingest.images.sheet import read_sheet
from beaconplan.model.settings import Settings
from beaconplan.model.settings.tables import Storey
from beaconplan.model.shapes import EMPTY, grown, union
from beaconplan.runtime.errors import InputError

_PIXEL_M = 0.03
_MARGIN_M = 2.0
_INK = 225
_HEAVY_PX = 0.85
_PLOTTED_MARKS = 50
"""A page with this many lines beside its pictures was plotted, not scanned."""
_MOST_PIXELS = 30e6
_TINT_M = 0.12


def trace_picture(page: Page, scale: Scale, settings: Settings) -> Traced:
    """Find the walls in the pictures of a page, which is in metres."""
    assert page.render and page.paper
    per_point = min(scale.unit_m / _PIXEL_M, math.sqrt(_MOST_PIXELS / math.prod(page.paper)))
    pixel_m = scale.unit_m / per_point
    plain = settings.model_copy(update={"crs": None, "read_as": "drawing", "legend": {}})
    nothing = Traced(page, scale, {}, find_swings(Marks.of([])), [], EMPTY, is_picture=True)
    grey = _without_tints(page.render(per_point), pixel_m)
    grey = _cut_lines(grey) if len(page.marks) >= _PLOTTED_MARKS else grey
    rows, columns = (np.flatnonzero((grey < _INK).any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return nothing
    # Blank paper costs the image reader as much time as a plan does.
    margin = round(_MARGIN_M / pixel_m)
    top, left = max(rows[0] - margin, 0), max(columns[0] - margin, 0)
    window = grey[top : rows[-1] + margin, left : columns[-1] + margin]
    offset = float(left * pixel_m), float((len(grey) - top - len(window)) * pixel_m)
    with TemporaryDirectory() as folder:
        Image.fromarray(window).save(path := Path(folder) / "page.png", compress_level=1)
        try:
            placed = place(path, plain, Storey(scale=pixel_m, offset=offset))
            sheet, warnings = read_sheet(placed, plain, dict(settings.resistance))
        except InputError:
            return nothing
    built = union([*(area.shape for area in sheet.areas), *(o.shape for o in sheet.obstacles)])
    inside = grown(grown(built, 0.3), -0.3)
    warnings = [each.renaming(path.name, page.name) for each in warnings]
    return replace(nothing, obstacles=sheet.obstacles, inside=inside, warnings=warnings)


def _cut_lines(grey: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Keep only the heavy lines, if there are many: a plot draws what lies below in hairlines."""
    # The ink around a pixel gives a line's width, wherever the line falls between pixels.
    width_px = 3 * ndimage.uniform_filter(1 - grey.astype(np.float32) / 255, 3)
    heavy = ndimage.binary_dilation(width_px > _HEAVY_PX) & (grey < _INK)
    return np.where(heavy, grey, 255) if heavy.sum() > 0.25 * (grey < _INK).sum() else grey


def _without_tints(grey: NDArray[np.uint8], pixel_m: float) -> NDArray[np.uint8]:
    """Whiten broad areas of light grey, such as cast shadows, and keep the lines on them."""
    ground = ndimage.grey_closing(grey, max(3, round(_TINT_M / pixel_m)))
    light = np.where(ground > 130, ground, 255).astype(np.uint16)
    return np.minimum(grey.astype(np.uint16) * 255 // light, 255).astype(np.uint8)
