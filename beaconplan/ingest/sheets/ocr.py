"""Read the text of a scan, if the extra ``ocr`` is installed. It works offline."""

import logging
import math
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage

from beaconplan.ingest.drawings.pdf.dimensions import find_dimensions
from beaconplan.ingest.sheets.page import Dimension, Marks, Text
from beaconplan.ingest.sheets.pictures import Rgb, on_white
from beaconplan.model.shapes import Floats
from beaconplan.runtime.cores import threads
from beaconplan.runtime.errors import InputError

log = logging.getLogger(__name__)
SIDE = 2400
"""The longer side of the largest picture that is read. A larger one is shrunk."""
_SUREST = 0.8
_FEWEST_LETTERS = 8
_INK = 170
_SHORTEST_RUN_PX = 5
_LETTER_SHARE = 0.7
"""How much of the height of a text's box its letters take."""


def is_installed() -> bool:
    """Whether text can be read."""
    return find_spec("rapidocr") is not None


def texts_in(rgb: Rgb, to_sheet: Floats) -> list[Text]:
    """The lines of text in an upright picture. The matrix takes (column, row, 1) to the sheet."""
    if not is_installed():
        return []
    image = Image.fromarray(on_white(rgb))
    image.thumbnail((SIDE, SIDE), Image.Resampling.BILINEAR)
    if not _has_letters(np.asarray(image.convert("L")) < _INK):
        return []
    found, by = _reader(threads())(np.asarray(image)[..., ::-1]), len(rgb) / image.height
    texts = []
    for corners, words, score in (
        zip(found.boxes, found.txts, found.scores, strict=True) if found.txts else ()
    ):
        z = (np.column_stack([corners * by, np.ones(4)]) @ to_sheet.T) @ np.array([1, 1j])
        along, up = complex(z[1] - z[0]), complex(z[0] - z[3])
        if abs(up) > 1.5 * abs(along):  # It runs up the sheet.
            along, up = up, along
        if score >= _SUREST and words.strip():
            middle, turn = complex(z.mean()), math.atan2(along.imag, along.real)
            turn = min(
                (0, math.pi / 2, turn), key=lambda own: abs(own - turn) + 0.15 * (own == turn)
            )
            texts.append(
                Text(words.strip(), middle.real, middle.imag, _LETTER_SHARE * abs(up), turn)
            )
    log.info("%d texts were read in the picture", len(texts))
    return texts


def _has_letters(ink: np.ndarray) -> bool:
    """Whether there are marks of a letter's size. Looking for text in a bare plan takes seconds."""
    boxes = ndimage.find_objects(ndimage.label(ink, np.ones((3, 3)))[0])
    sides = np.array(
        [(rows.stop - rows.start, columns.stop - columns.start) for rows, columns in boxes]
    ).reshape(-1, 2)
    return bool(
        ((sides.max(axis=1) >= 5) & (sides.max(axis=1) < max(ink.shape) / 12)).sum()
        >= _FEWEST_LETTERS
    )


@cache
def _reader(cores: int) -> Any:
    try:
        from rapidocr import RapidOCR
    except ImportError as error:
        raise InputError(
            f"rapidocr is installed but cannot be loaded ({error}): reinstall or remove it"
        ) from None
    return RapidOCR(
        params={
            "Global.log_level": "critical",
            "Global.max_side_len": SIDE,
            "EngineConfig.onnxruntime.intra_op_num_threads": cores,
        }
    )


def dimensions_in(rgb: Rgb, to_sheet: Floats, texts: list[Text]) -> list[Dimension]:
    """The spans that figures among the texts may stand for, between ticks on upright lines."""
    if not texts:
        return []
    ink = on_white(rgb).min(axis=2) < _INK
    pixel = math.sqrt(abs(np.linalg.det(to_sheet[:, :2])))
    shortest = max(
        _SHORTEST_RUN_PX, round(0.5 * float(np.median([text.height for text in texts])) / pixel)
    )
    ends = np.concatenate([_runs(ink, shortest), _runs(ink.T, shortest)[..., ::-1]])
    lines = shapely.linestrings(ends @ to_sheet[:, :2].T + to_sheet[:, 2])
    return find_dimensions(Marks.of([(line, "", "") for line in lines]), texts)


def _runs(ink: np.ndarray, shortest: int) -> Floats:
    """The ends of the strokes that run along the rows, each as one line through its middle."""
    labels = ndimage.label(ndimage.binary_opening(ink, np.ones((1, shortest), bool)))[0]
    boxes = [
        (rows, columns)
        for rows, columns in ndimage.find_objects(labels)
        if 2 * (rows.stop - rows.start) < columns.stop - columns.start
    ]
    return np.array(
        [
            [(x, (rows.start + rows.stop) / 2) for x in (columns.start, columns.stop)]
            for rows, columns in boxes
        ],
        float,
    ).reshape(-1, 2, 2)
