"""Paint a window of a scene as a picture, with the label of each pixel."""

import cmath
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from beaconplan.ingest.sheets.network import Seen
from training.chance import WHITE, Colour
from training.lettering import picture_of
from training.scene import Fill, Hatch, Pen, Points, Scene, Words, corners_of

_FINER = 2
"""Marks are painted this many times finer than the picture, which softens their edges."""
_THINNEST_LABEL_PX = 3


class Window(NamedTuple):
    """A part of a sheet, and how it is painted."""

    middle: complex
    pixel_m: float
    width: int
    height: int
    hairline_px: float = 0.5
    """The width of the thinnest line."""


def paint(scene: Scene, window: Window) -> tuple[Image.Image, NDArray[np.uint8]]:
    """The picture of a window, and what each of its pixels is."""
    size = window.width * _FINER, window.height * _FINER
    per_m = _FINER / window.pixel_m
    origin = complex(*size) / 2 - (window.middle * per_m).conjugate()
    canvas = _Canvas(size, per_m, window.hairline_px * _FINER)
    marks = sorted(scene.marks, key=lambda mark: mark.depth)
    for index, points in _shown([mark.points for mark in marks], per_m, origin, size):
        match marks[index].paint:
            case Pen() as pen:
                canvas.line(points, pen)
            case Fill(colour):
                canvas.pen.polygon(_flat(points), colour)
            case Hatch() as hatch:
                canvas.hatch(points, hatch)
            case Words() as words:
                canvas.write(points, words)
    labels = Image.new("L", size)
    pen_of_labels = ImageDraw.Draw(labels)
    for index, points in _shown([points for _, points in scene.labels], per_m, origin, size):
        seen = scene.labels[index][0]
        pen_of_labels.polygon(_flat(points), int(seen))
        if seen >= Seen.WALL and len(points) == 5:
            axis = np.array([points[0] + points[3], points[1] + points[2]]) / 2
            pen_of_labels.line(_flat(axis), int(seen), _THINNEST_LABEL_PX)
    return canvas.image.reduce(_FINER), np.array(labels)[::_FINER, ::_FINER].copy()


def _shown(
    paths: list[Points], per_m: float, origin: complex, size: tuple[int, int]
) -> list[tuple[int, Points]]:
    """The paths that meet the picture, each with its index, in pixels."""
    if not paths:
        return []
    ends = np.cumsum([len(path) for path in paths])
    starts, z = np.r_[0, ends[:-1]], np.concatenate(paths).conj() * per_m + origin
    meets = np.ones(len(paths), bool)
    for values, side in zip((z.real, z.imag), size, strict=True):
        meets &= np.maximum.reduceat(values, starts) > -60
        meets &= np.minimum.reduceat(values, starts) < side + 60
    return [(i, z[starts[i] : ends[i]]) for i in np.flatnonzero(meets).tolist()]


def _flat(points: Points) -> list[float]:
    return points.view(float).tolist()


class _Canvas:
    """A picture that is being painted."""

    def __init__(self, size: tuple[int, int], per_m: float, hairline_px: float) -> None:
        self.image = Image.new("RGB", size, WHITE)
        self.pen = ImageDraw.Draw(self.image)
        self._per_m, self._hairline_px = per_m, hairline_px

    def line(self, points: Points, pen: Pen) -> None:
        width_px = max(pen.width_m * self._per_m, self._hairline_px)
        colour, width = _faded(pen.colour, round(min(width_px, 1), 1)), max(1, round(width_px))
        dash_px = pen.dash_m * self._per_m
        if dash_px < 3:
            self.pen.line(_flat(points), colour, width)
            return
        along = np.r_[0, np.cumsum(abs(np.diff(points)))]
        starts = np.arange(0, along[-1], dash_px)
        ends = np.interp(np.add.outer(starts, (0, 0.65 * dash_px)), along, points)
        for dash in ends.view(float).tolist():
            self.pen.line(dash, colour, width)

    def hatch(self, points: Points, hatch: Hatch) -> None:
        low, high = corners_of(points)
        left, top = max(0, int(low.real)), max(0, int(low.imag))
        size = (
            min(self.image.width, int(high.real) + 1) - left,
            min(self.image.height, int(high.imag) + 1) - top,
        )
        if min(size) < 1:
            return
        mask = Image.new("L", size)
        pattern = _pattern(hatch, complex(left, top), size, hatch.spacing_m * self._per_m)
        ImageDraw.Draw(mask).polygon(_flat(points - complex(left, top)), 255)
        pattern.paste(0, mask=mask.point(lambda value: 255 - value))
        colour = _faded(hatch.colour, round(min(self._hairline_px, 1), 1))
        self.image.paste(colour, (left, top), pattern)

    def write(self, points: Points, words: Words) -> None:
        middle, step = complex(points[0]), complex(points[1] - points[0])
        mask, height = picture_of(words.text, words.font), min(round(1.5 * abs(step)), 400)
        if height < 2:
            return
        mask = mask.resize(
            (max(1, mask.width * height // mask.height), height), Image.Resampling.BILINEAR
        )
        if turn := round(math.degrees(cmath.phase(step))):
            mask = mask.rotate(-turn, Image.Resampling.BILINEAR, expand=True)
        corner = middle - complex(*mask.size) / 2
        self.image.paste(words.colour, (int(corner.real), int(corner.imag)), mask)


@cache
def _faded(colour: Colour, share: float) -> Colour:
    red, green, blue = (round(255 - (255 - value) * share) for value in colour)
    return red, green, blue


def _pattern(hatch: Hatch, corner: complex, size: tuple[int, int], step: float) -> Image.Image:
    """A mask of a hatch over a part of the picture, whose top left is ``corner``."""
    if step < 2:
        return Image.new("L", size, 90)
    random = np.random.default_rng(size)
    if hatch.kind == "grain":
        cells = int(size[1] / step * 3) + 2, int(size[0] / step) + 2
        noise = Image.fromarray(random.integers(0, 110, cells, np.uint8))
        return noise.resize(size, Image.Resampling.BILINEAR)
    mask = Image.new("L", size)
    pen = ImageDraw.Draw(mask)
    if hatch.kind == "dots":
        count = min(int(2 * math.prod(size) / step**2), 20_000)
        pen.point((random.random((count, 2)) * size).ravel().tolist(), 255)
        return mask
    middle, reach = complex(*size) / 2, math.hypot(*size) / 2
    crossing = {"lines": (), "grid": (step,), "planks": (7 * step,)}[hatch.kind]
    for heading, gap in zip((hatch.heading, 1j * hatch.heading), (step, *crossing), strict=False):
        phase = ((corner + middle) / heading).imag % gap
        across = np.arange(-math.ceil(reach / gap), reach / gap + 1) * gap - phase
        for line in (middle + heading * np.add.outer(1j * across, (-reach, reach))).view(float):
            pen.line(line.tolist(), 255)
    return mask
