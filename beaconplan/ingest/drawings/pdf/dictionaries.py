"""The entries of a PDF that PDFium does not give out: scales, hidden layers and stroked text."""

import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pypdf

from beaconplan.ingest.drawings.page import Text, Viewport
from beaconplan.model.shapes import Floats

logging.getLogger("pypdf").addHandler(logging.NullHandler())


class Dictionaries:
    """Looks entries up. They are all optional, so one that is missing or malformed is none."""

    def __init__(self, path: Path) -> None:
        self._file: Any = None
        with suppress(Exception):
            self._file = pypdf.PdfReader(path)

    def hidden_layers(self) -> frozenset[str]:
        """The names of the layers that are off when the file is opened."""
        with suppress(Exception):
            layers = self._file.root_object["/OCProperties"]["/D"]["/OFF"]
            return frozenset(str(layer.get_object()["/Name"]) for layer in layers)
        return frozenset()

    def viewports(self, number: int, upright: Floats) -> list[Viewport]:
        """The parts of a page that have a ``/Measure``."""
        found = []
        for entry in self._listed(number, "/VP"):
            with suppress(Exception):
                along = entry["/Measure"]["/X"][0].get_object()
                (x0, x1), (y0, y1) = np.sort(upright @ _corners(entry["/BBox"]))
                if 0 < (per_point := float(along["/C"])) < math.inf:
                    found.append(Viewport((x0, y0, x1, y1), per_point, str(along["/U"]).strip()))
        return found

    def stroked_texts(self, number: int) -> list[Text]:
        """The texts that AutoCAD plots as lines, and repeats in a comment."""
        found = []
        for entry in self._listed(number, "/Annots"):
            with suppress(Exception):
                if "SHX" in entry["/T"]:
                    corners, words = _corners(entry["/Rect"])[:2], str(entry["/Contents"])
                    (x, y), (width, height) = corners.mean(axis=1), np.ptp(corners, axis=1)
                    turn = math.pi / 2 * (height > width and len(words) > 2)
                    found.append(Text(words, x, y, 0.7 * min(width, height), turn))
        return found

    def _listed(self, number: int, key: str) -> list[Any]:
        with suppress(Exception):
            return [entry.get_object() for entry in self._file.pages[number - 1][key]]
        return []


def _corners(box: Any) -> Floats:
    """Two corners of a box as the columns x, y, 1."""
    return np.vstack([np.array([float(value) for value in box]).reshape(2, 2).T, (1, 1)])
