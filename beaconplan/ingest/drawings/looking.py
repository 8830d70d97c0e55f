"""Show a page of a drawing to the network, and a scanned one to the reader of text."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image

from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.plotting import plot
from beaconplan.ingest.sheets import ocr
from beaconplan.ingest.sheets.labels import is_label
from beaconplan.ingest.sheets.page import Box, Page
from beaconplan.ingest.sheets.pictures import Picture, Rgb, Window
from beaconplan.model.drawings import SET_BY_USER
from beaconplan.model.shapes import Floats

_PICTURE_SHARE = 0.05
_STROKES_M = 0.03
_FEW_TEXTS = 5
_LARGEST_FINER = 12e6


def picture_for(page: Page, stated: dict[str, Role], unit_m: float, region: Box | None) -> Picture:
    """The picture of a page in metres, or of a region of it in the page's own units.

    A PDF is shown as it is printed, unless its layers are known. Where a layer is named for walls,
    the names are taken to mean something, and the layers that they rule out are left off.
    """
    is_named = any(role.kind == "wall" for role in stated.values())
    is_set = any(role.reason == SET_BY_USER for role in stated.values())
    if page.render and not is_named and (not is_set or is_scanned(page)):
        return _as_printed(page, unit_m, region)
    off = [
        name
        for name, role in stated.items()
        if role.kind in ("ignored", "void")
        and (is_named or name in page.hidden or role.reason == SET_BY_USER)
    ]
    labels = [text for text in page.texts if is_label(text)]
    return plot(page.marks[~np.isin(page.marks.layer, off)], labels)


def is_scanned(page: Page) -> bool:
    """Whether pictures take enough of a page for a plan to be in them."""
    return page.picture_share > _PICTURE_SHARE


def pixels_of(picture: Picture) -> tuple[Rgb, Floats, float]:
    """A whole printed page: its pixels, their matrix to the sheet, and their size."""
    (box,) = picture.boxes
    pixel_m = max(_STROKES_M, math.sqrt((box[2] - box[0]) * (box[3] - box[1]) / _LARGEST_FINER))
    window = Window.over(box, pixel_m)
    return picture.draw(window), window.to_sheet, pixel_m


def with_scanned_text(page: Page) -> Page:
    """A PDF page in points, with the text and dimensions in its pictures if it has no others."""
    if not is_scanned(page) or len(page.texts) > _FEW_TEXTS or not ocr.is_installed():
        return page
    assert page.paper and page.render
    window = Window.over((0, 0, *page.paper), max(page.paper) / ocr.SIDE)
    rgb = page.render(window.box, (window.columns, window.rows))
    texts = ocr.texts_in(rgb, window.to_sheet)
    return replace(
        page,
        texts=texts or page.texts,
        dimensions=[*page.dimensions, *ocr.dimensions_in(rgb, window.to_sheet, texts)],
    )


def _as_printed(page: Page, unit_m: float, region: Box | None) -> Picture:
    assert page.paper
    west, south, east, north = (points * unit_m for points in region or (0, 0, *page.paper))

    def draw(window: Window) -> Rgb:
        # PDFium draws no line thinner than a pixel, which would blacken a dense plan.
        assert page.render
        fine = window.finer(times := 2 if 4 * window.columns * window.rows <= _LARGEST_FINER else 1)
        x0, y0, x1, y1 = (m / unit_m for m in window.box)
        rgb = np.array(
            Image.fromarray(page.render((x0, y0, x1, y1), (fine.columns, fine.rows))).reduce(times)
        )
        (left, top), (right, bottom) = (
            window.in_pixels(np.array([(west, north), (east, south)])).clip(0).astype(int)
        )
        rgb[:top], rgb[bottom + 1 :], rgb[:, :left], rgb[:, right + 1 :] = 255, 255, 255, 255
        return rgb

    return Picture(draw, [(west, south, east, north)])
