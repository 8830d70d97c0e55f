"""Turn made-up sheets into the pictures and labels that the network learns from."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image

from beaconplan.ingest.sheets.network import Seen, as_input
from training.chance import Chance
from training.painting import Window, paint
from training.scene import corners_of, points_of
from training.sheet import Sheet, make_sheet
from training.wear import photograph, worn

_SIDE = 448
_KEPT = 420
"""How many of the latest examples a batch is drawn from."""


class Example(NamedTuple):
    """A picture, and what each of its pixels is."""

    rgb: NDArray[np.uint8]
    labels: NDArray[np.uint8]
    pixel_m: float


def examples_of(seed: str) -> Iterator[Example]:
    """Close and distant views of one sheet; none if its walls make no sound geometry."""
    chance = Chance(seed)
    try:
        sheet = make_sheet(chance)
    except (shapely.errors.GEOSException, IndexError, ZeroDivisionError):
        return
    side_m = math.sqrt(sheet.outlines[0].envelope.area)
    close = [chance.size(0.024, 0.056) for _ in range(1 + (side_m > 15) + (side_m > 30))]
    middle = [chance.size(0.055, 0.12)]
    far = [chance.size(0.11, max(0.17, min(0.4, side_m / 150)))] * (
        side_m > 20 or chance.happens(0.3)
    )
    for pixel_m in close + middle + far:
        yield _example(chance, sheet, pixel_m)


def _example(chance: Chance, sheet: Sheet, pixel_m: float) -> Example:
    low, high = sheet.low, sheet.high
    if chance.happens(0.72):
        low, high = corners_of(points_of(chance.choice(sheet.outlines).exterior))
    slack = np.maximum(np.array([(high - low).real, (high - low).imag]) - 0.7 * _SIDE * pixel_m, 2)
    middle = (low + high) / 2 + complex(*(side * chance.uniform(-0.5, 0.5) for side in slack))
    is_cad = sheet.style.is_cad
    hairline_px = (
        chance.choice((0.5, 0.5, 1)) if is_cad or pixel_m < 0.06 else chance.size(0.15, 0.7)
    )
    window = Window(middle, pixel_m, _SIDE, _SIDE, hairline_px)
    image, labels = paint(sheet.scene, window)
    if not is_cad and chance.happens(0.03):
        image, labels = photograph(chance, image.size), labels * 0
    image = image if is_cad else worn(chance, image, pixel_m)
    rgb = np.array(image)
    if not is_cad and chance.happens(0.25):
        _crop(chance, rgb, labels)
    return Example(rgb, labels, pixel_m)


def _crop(chance: Chance, rgb: NDArray[np.uint8], labels: NDArray[np.uint8]) -> None:
    """Blank all beyond the edge of a file that is cropped close to the building, or through it."""
    found = Image.fromarray(labels).getbbox()
    if not found:
        return
    left, top, right, bottom = (
        edge + way * chance.choice((0, 1, 3, 8, -2, -25))
        for edge, way in zip(found, (-1, -1, 1, 1), strict=True)
    )
    beyond = np.ones(labels.shape, bool)
    beyond[max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)] = False
    rgb[beyond], labels[beyond] = 255, Seen.OUTSIDE


class Batches:
    """Batches of crops, from a stock of examples that is renewed a little at each step."""

    def __init__(self, seed: int, step: int, steps_a_sheet: int = 2) -> None:
        self._seed, self._steps_a_sheet = seed, steps_a_sheet
        self._stock: deque[Example] = deque(maxlen=_KEPT)
        self._next_sheet = step // steps_a_sheet - _KEPT // 3

    def at(self, step: int, count: int, side: int) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """The inputs and labels for a step of the training."""
        while self._next_sheet <= step // self._steps_a_sheet:
            self._stock.extend(examples_of(f"{self._seed} sheet {self._next_sheet}"))
            self._next_sheet += 1
        chance = Chance(f"{self._seed} step {step}")
        inputs, labels = zip(*(self._crop(chance, side) for _ in range(count)), strict=True)
        return np.stack(inputs), np.stack(labels)

    def _crop(self, chance: Chance, side: int) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        for _ in range(4):
            rgb, labels, pixel_m = chance.choice(self._stock)
            top, left = (chance.randint(0, _SIDE - side) for _ in range(2))
            crop = np.s_[top : top + side, left : left + side]
            rgb, labels = rgb[crop], labels[crop]
            if (labels >= Seen.WALL).mean() > 0.01 or chance.happens(
                0.1 + 8 * (rgb[::3, ::3, 1] < 200).mean()
            ):
                break
        turns, way = chance.randrange(4), chance.sign()
        rgb, labels = (np.rot90(each, turns)[::way] for each in (rgb, labels))
        rgb = rgb[..., chance.sample(range(3), 3)] if chance.happens(0.3) else rgb
        # A user's scale is often a rough one.
        return as_input(rgb, pixel_m * math.exp(chance.gauss(0, 0.2))), labels
