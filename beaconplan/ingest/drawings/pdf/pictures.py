"""Pass a page that is a scan, or a plan plotted as a picture, to the image reader."""

import math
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
from beaconplan.model.shapes import grown, union
from beaconplan.runtime.errors import InputError

_PIXEL_M = 0.02
_MOST_PIXELS = 30e6
_TINT_M = 0.12


def trace_picture(page: Page, scale: Scale, settings: Settings) -> Traced:
    """Find the walls in the pictures of a page, which is in metres."""
    assert page.render and page.paper
    per_point = min(scale.unit_m / _PIXEL_M, math.sqrt(_MOST_PIXELS / math.prod(page.paper)))
    pixel_m = scale.unit_m / per_point
    plain = settings.model_copy(update={"crs": None, "read_as": "drawing", "legend": {}})
    with TemporaryDirectory() as folder:
        path = Path(folder) / "page.png"
        Image.fromarray(_without_tints(page.render(per_point), pixel_m)).save(
            path, compress_level=1
        )
        try:
            placed = place(path, plain, Storey(scale=pixel_m))
            sheet, warnings = read_sheet(placed, plain, dict(settings.resistance))
        except InputError:
            return Traced(
                page, scale, {}, find_swings(Marks.of([])), [], union([]), is_picture=True
            )
    built = union([*(area.shape for area in sheet.areas), *(o.shape for o in sheet.obstacles)])
    return Traced(
        page,
        scale,
        {},
        find_swings(Marks.of([])),
        sheet.obstacles,
        grown(grown(built, 0.3), -0.3),
        warnings=[type(w)(w.code, w.text.replace(path.name, page.name)) for w in warnings],
        is_picture=True,
    )


def _without_tints(grey: NDArray[np.uint8], pixel_m: float) -> NDArray[np.uint8]:
    """Whiten broad areas of light grey, such as cast shadows, and keep the lines on them."""
    ground = ndimage.grey_closing(grey, max(3, round(_TINT_M / pixel_m)))
    light = np.where(ground > 130, ground, 255).astype(np.uint16)
    return np.minimum(grey.astype(np.uint16) * 255 // light, 255).astype(np.uint8)
