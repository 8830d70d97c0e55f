"""Show a page of a drawing or an image as it is, before anything has been read from it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from beaconplan.ingest.sources import DRAWING_ENDINGS, IMAGE_ENDINGS
from beaconplan.model.drawings import Overview
from beaconplan.model.settings import Settings

_SIDE = 2400


class Preview(NamedTuple):
    """A page, in the units that ``--region`` takes. An image's y runs down."""

    overview: Overview
    pages: int
    layers: list[str]
    y_down: bool = False


def has_pages(path: Path) -> bool:
    """Whether a file is a drawing or an image."""
    return path.suffix.lower() in (*DRAWING_ENDINGS, *IMAGE_ENDINGS) and ".y" not in path.suffix


def preview(path: Path, number: int, settings: Settings) -> Preview:
    """Draw a page of a PDF or an image, or the model space of a CAD drawing."""
    if path.suffix.lower() == ".pdf":
        from beaconplan.ingest.drawings.pdf.document import open_pdf

        with open_pdf(path, settings) as pdf:
            number = min(number, pdf.count)
            grey, (width, height) = pdf.as_shown(number, _SIDE)
            layers = list(pdf.page(number).marks.by_layer)
            return Preview(
                Overview(path.name, number, grey, (0, 0, width, height)), pdf.count, layers
            )
    if path.suffix.lower() in (".dxf", ".dwg"):
        return _model_space(path, settings)
    return _image(path, number, settings)


def _model_space(path: Path, settings: Settings) -> Preview:
    import shapely

    from beaconplan.ingest.drawings import backdrop
    from beaconplan.ingest.drawings.files import opened

    with opened([path], settings) as (file,):
        page = file.page(None)[0]
    # Strays lie far out, so the picture takes in only what is near the bulk of the lines.
    bounds = shapely.bounds((page.shown if len(page.shown) else page.marks).shapes).reshape(-1, 2)
    low, high = np.quantile(bounds, [0.01, 0.99], axis=0)
    reach = max((high - low).max(), 1e-6)
    low = np.maximum(bounds.min(axis=0), low - reach / 2)
    high = np.minimum(bounds.max(axis=0), high + reach / 2)
    west, south, east, north = np.r_[low - reach / 50, high + reach / 50].tolist()
    grey = backdrop.draw(page, (west, south, east, north), 1.0)
    return Preview(
        Overview(path.name, None, grey, (west, south, east, north)), 1, list(page.marks.by_layer)
    )


def _image(path: Path, number: int, settings: Settings) -> Preview:
    from PIL import Image

    from beaconplan.ingest.images import image
    from beaconplan.ingest.images.view import view_of

    with image.opened(path, settings) as dataset:
        pages = image.directories(dataset)
    number = min(number, len(pages))
    with image.opened(path, settings, number) as dataset:
        size = dataset.width, dataset.height
        colours = image.RgbConverter(dataset, image.sample(dataset))
        step = -(-max(size) // _SIDE)
        rgb = image.pooled(dataset, (step, step), colours, lambda p: 255 - p[..., :3].min(axis=-1))
        view = view_of(path, dataset.driver, pages[number - 1])
    turn = view.to_shown(size)[:, :2]
    grey = np.array(Image.fromarray(rgb[..., :3]).convert("L"))
    grey = grey.T if turn[0, 1] else grey
    across, down = turn.sum(axis=1).astype(int)
    width, height = (np.abs(turn) @ np.multiply(size, view.sides)).tolist()
    page = number if len(pages) > 1 else None
    sheet = Overview(path.name, page, grey[::down, ::across].copy(), (0, 0, width, height))
    return Preview(sheet, len(pages), [], y_down=True)
