"""What the text of an image says: its titles, its rooms' names, and perhaps its scale."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.drawings.scale import weigh_scale
from beaconplan.ingest.drawings.swings import find_swings
from beaconplan.ingest.drawings.written_lengths import POINT_M, scale_in
from beaconplan.ingest.images import image
from beaconplan.ingest.images.view import View, view_of
from beaconplan.ingest.sheets import ocr
from beaconplan.ingest.sheets.page import Marks, Page, Text
from beaconplan.ingest.sheets.pictures import Rgb
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.shapes import Floats
from beaconplan.runtime.errors import InputError

_LEAST_SCANNED_DPI = 140
"""Programs write 72, 96 or 120 dots an inch into any image, whatever paper it shows."""

_PAPERS_M = {"A4": 0.297, "A3": 0.42, "A1": 0.841}
"""The longer side of each."""


class Scan(NamedTuple):
    """An image as a viewer shows it, small enough for its text to be read."""

    rgb: Rgb
    to_stored: Floats
    """The 3 by 3 matrix from its (column, row, 1) to those of the file."""
    size: tuple[int, int]
    view: View

    def texts(self, matrix: Floats) -> list[Text]:
        """Its texts, under a 2 by 3 matrix from the file's (column, row, 1)."""
        return ocr.texts_in(self.rgb, matrix @ self.to_stored)


def scan_of(path: Path, page: int | None, settings: Settings) -> Scan:
    """Read an image, or a page of it, for its text."""
    with image.opened(path, settings) as dataset:
        directory = image.directories(dataset)[(page or 1) - 1]
    with image.opened(path, settings, page) as dataset:
        size, view = (dataset.width, dataset.height), view_of(path, dataset.driver, directory)
        step = max(1, max(size) // ocr.SIDE)
        colours = image.RgbConverter(dataset, image.sample(dataset))
        rgb = image.pooled(dataset, (step, step), colours, lambda p: 255 - p[..., :3].min(axis=-1))
    to_shown = view.to_shown(size)
    rgb = rgb[..., :3].swapaxes(0, 1) if to_shown[0, 1] else rgb[..., :3]
    across, down = to_shown[:, :2].sum(axis=1).astype(int)
    to_stored = np.linalg.inv(np.vstack([to_shown, (0, 0, 1)])) * (step, step, 1)
    return Scan(np.ascontiguousarray(rgb[::down, ::across]), to_stored, size, view)


def scale_from_text(
    path: Path, page: int | None, settings: Settings
) -> tuple[float, Notice] | None:
    """The metres in a pixel that an image's dimensions or its note give, and a warning of that.

    Raises `InputError` if all that it has is a note, and the size of its paper is unknown.
    """
    if not ocr.is_installed():
        return None
    scan = scan_of(path, page, settings)
    is_scanned = scan.view.dots_an_inch >= _LEAST_SCANNED_DPI
    points_a_pixel = 72 / scan.view.dots_an_inch if is_scanned else 1.0
    to_paper = scan.view.upright(scan.size) * points_a_pixel
    every = scan.texts(to_paper)
    texts = [text for text in every if is_scanned or not scale_in(text.words)]
    dimensions = ocr.dimensions_in(scan.rgb, to_paper @ scan.to_stored, texts)
    width, height = np.abs(to_paper[:, :2]) @ scan.size
    sheet = Page(
        path, page, nothing := Marks.of([]), texts, dimensions=dimensions, paper=(width, height)
    )
    if not (scale := weigh_scale(sheet, find_swings(nothing), nothing)):
        if noted := next(filter(None, (scale_in(text.words) for text in every)), None):
            raise _paper_unknown(path, noted, max(scan.size))
        return None
    pixel_m = scale.unit_m * points_a_pixel
    note = f" (1:{scale.unit_m / POINT_M:.4g})" if is_scanned else ""
    text = (
        f"A pixel of {sheet.name} was taken as {pixel_m:.4g} m{note}, {scale.reason} in its text."
    )
    advice = "Check a known length in the pictures, and pass --scale."
    return pixel_m, Notice("unit_guessed", text, advice=advice)


def _paper_unknown(path: Path, noted: float, longer_px: int) -> InputError:
    scales = (f"{noted * side_m / longer_px:.3g} for {name}" for name, side_m in _PAPERS_M.items())
    return InputError(
        f"{path} has no scale: its note says 1:{noted:g}, but the file does not say how large the "
        "paper is. Measure a known length and pass --scale (metres a pixel). If the image is the "
        f"whole sheet, that is {', '.join(scales)}"
    )
