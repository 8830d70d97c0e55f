"""Find what a soft mask lets through, by having PDFium render a black square under it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pypdfium2.raw as pdfium
import shapely

from beaconplan.ingest.drawings.pdf.objects import leaves
from beaconplan.ingest.drawings.pdf.outlines import Handle
from beaconplan.model.shapes import Floats, Shape

_SIDE_PX = 2000
_LEAST_SIDE_PX = 100
_SHARP_MASKS = 8
"""After so many, the masks of a page are rendered ever more coarsely to bound the time."""
_FAINTEST = 250
"""Black that a mask makes lighter than this grey is not seen."""


class SoftMasks:
    """The soft masks of one tagged page."""

    def __init__(self, load: Callable[[], Any], paper: tuple[float, float]) -> None:
        self._load, self._paper, self._rendered = load, paper, 0

    @cached_property
    def _blank(self) -> tuple[Any, dict[tuple[int, ...], Handle]]:
        """The page with all its objects switched off, and those by position."""
        page = self._load()
        handles = dict(leaves(page))
        for handle in handles.values():
            pdfium.FPDFPageObj_SetIsActive(handle, False)
        return page, handles

    def area_at(self, position: tuple[int, ...], matrix: Floats) -> Shape:
        """The area that shows under a probe's mask. ``matrix`` leads from its form to the paper."""
        if not np.linalg.det(matrix):
            return shapely.Polygon()
        (page, handles), (width, height) = self._blank, self._paper
        probe, over_paper = handles[position], np.linalg.solve(matrix, np.diag([width, height, 1]))
        pdfium.FPDFPageObj_SetMatrix(probe, pdfium.FS_MATRIX(*over_paper[:2].T.flat))
        pdfium.FPDFPageObj_SetFillColor(probe, 0, 0, 0, 255)
        pdfium.FPDFPageObj_SetIsActive(probe, True)
        self._rendered += 1
        side = max(_SIDE_PX * min(1, _SHARP_MASKS / self._rendered), _LEAST_SIDE_PX)
        grey = page.render(side / max(page.get_size()), grayscale=True).to_numpy()
        pdfium.FPDFPageObj_SetIsActive(probe, False)
        return _outline(grey.reshape(grey.shape[:2]) < _FAINTEST, width, height)


def _outline(is_shown: Any, width: float, height: float) -> Shape:
    from rasterio import Affine, features

    rows, columns = is_shown.shape
    to_paper = Affine(width / columns, 0, 0, 0, -height / rows, height)
    found = features.shapes(is_shown.view(np.uint8), is_shown, transform=to_paper)
    area = shapely.MultiPolygon([shapely.geometry.shape(each) for each, _ in found])
    return area.buffer(0).simplify(math.hypot(to_paper.a, to_paper.e) / 2)
