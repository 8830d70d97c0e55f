"""Find the frame of a sheet, and tell it from an outer wall."""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from beaconplan.ingest.images.lines.strokes import COLUMN_M, SYMBOL_M, WIDEST_HOLLOW_M, Walls
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask

MARGIN = 0.15
"""The share of the image, from each edge, in which the lines of a frame are looked for."""
STRIP = 0.25
"""The share of the frame, from one side, that a title block may take."""
WALL_M = 0.15
"""A stroke this thick may be a wall as well as a frame."""
_SKEWS = np.tan(np.radians(np.arange(-2, 2.01, 0.05)))
FEWEST_LETTERS = 8
_MOST_JOINED = 4
"""The most lines, such as those of a grid, that may end on a frame outside its title block."""
_MOST_TRIED = 3


class Role(Enum):
    """What a rectangle near the edges of the image is."""

    FRAME = auto()
    WALL = auto()
    """It is drawn like a wall, and walls end on it or columns stand within it."""
    EITHER = auto()
    NOT_AROUND = auto()
    """No building stands free within it."""


class _Rule(NamedTuple):
    """One long line, or several close together, parallel to an edge of the image."""

    inner: int
    """Its distance from that edge, in pixels, with the skew of the image taken out."""
    outer: int
    stroke: float
    """The thickness of its thickest line in pixels; 0 if it is only the image's edge."""
    inked: Mask
    """Where, along the edge, it has ink."""


class Frame(NamedTuple):
    """A rectangle of unbroken lines near the edges of the image."""

    within: Mask
    stroke_m: float
    is_like_wall: bool
    """Whether it is thick, or a pair of close lines."""


def frames(ink: Mask, pixel_m: float) -> Iterator[Frame]:
    """The rectangles that may be the frame, the smallest first. One side may be cut off."""
    turned = (ink, ink[::-1], ink.T, ink.T[::-1])
    skew = max(_SKEWS, key=lambda slope: _sharpness(turned, slope))
    slopes = (skew, -skew, -skew, skew)
    sides = [_rules(each, slope, pixel_m) for each, slope in zip(turned, slopes, strict=True)]
    closed = [rules for rules in product(*sides) if _is_closed(rules, ink.shape, pixel_m)]
    closed.sort(key=lambda rules: -sum(rule.inner for rule in rules))
    for rules in closed[:_MOST_TRIED]:
        within = np.ones_like(ink)
        views = (within, within[::-1], within.T, within.T[::-1])
        for view, rule, slope in zip(views, rules, slopes, strict=True):
            view &= np.arange(len(view))[:, None] > rule.inner + 2 + _rise(view.shape[1], slope)
        stroke_m = float(np.median([rule.stroke for rule in rules if rule.stroke])) * pixel_m
        breadth_m = np.median([rule.inner - rule.outer for rule in rules if rule.stroke]) * pixel_m
        yield Frame(within, stroke_m, stroke_m >= WALL_M or breadth_m > stroke_m + 0.1)


def _rise(length: int, slope: float) -> masks.Labels:
    return np.rint((np.arange(length) - length / 2) * slope).astype(np.int32)


def _sharpness(turned: tuple[Mask, ...], slope: float) -> float:
    """How well the ink near the edges falls into lanes of this slope."""
    total = 0.0
    for each, sign in zip(turned, (1, -1, -1, 1), strict=True):
        step = max(1, each.shape[1] // 150)
        rows, columns = np.nonzero(each[: int(MARGIN * len(each)), ::step])
        lanes = rows - _rise(each.shape[1], sign * slope)[columns * step]
        total += float((np.bincount(lanes - lanes.min(initial=0)) ** 2.0).sum())
    return total * (1 - abs(slope))


def _rules(ink: Mask, slope: float, pixel_m: float) -> list[_Rule]:
    """The long lines near the first row, or else the edge of the image there."""
    depth, length = int(MARGIN * len(ink)), ink.shape[1]
    rows = np.arange(depth)[:, None] + _rise(length, slope)
    band = ink[rows.clip(0, len(ink) - 1), np.arange(length)] & (rows >= 0)
    blurred = ndimage.binary_dilation(band, np.ones((3, 1), bool))
    lanes = np.flatnonzero(blurred.mean(axis=1) > 0.6)
    rules = [_Rule(-3, -3, 0.0, np.ones(length, bool))]
    for close in np.split(lanes, np.flatnonzero(np.diff(lanes) > WIDEST_HOLLOW_M / pixel_m) + 1):
        if len(close):
            lines = np.split(close, np.flatnonzero(np.diff(close) > 1) + 1)
            stroke = max(1.0, *(float(np.median(band[line].sum(axis=0))) for line in lines))
            inked = blurred[lines[-1]].any(axis=0)
            rules.append(_Rule(int(close[-1]) - 1, int(close[0]) + 1, stroke, inked))
    return rules[1:][-4:] or rules


def _is_closed(rules: tuple[_Rule, ...], shape: tuple[int, ...], pixel_m: float) -> bool:
    """Whether the rules run from corner to corner with no gap that could be a door."""
    top, bottom, left, right = rules
    if sum(not rule.stroke for rule in rules) > 1:
        return False
    ends = [(left, right, shape[1])] * 2 + [(top, bottom, shape[0])] * 2
    for rule, (first, last, length) in zip(rules, ends, strict=True):
        slack = length // 50
        inked = rule.inked[max(0, first.inner) + slack : length - max(0, last.inner) - slack]
        gaps = np.bincount(ndimage.label(~inked)[0])[1:]
        if not len(inked) or inked.mean() < 0.95 or gaps.max(initial=0) * pixel_m > 0.6:
            return False
    return True


def role_of(frame: Frame, ink: Mask, walls: Walls, building: Mask, pixel_m: float) -> Role:
    """Whether a rectangle is the sheet's frame or the outer wall.

    ``ink``, ``walls`` and ``building`` are what is found within the rectangle.
    """
    edge = frame.within & masks.grow(~frame.within, 3)
    share = building.sum() / frame.within.sum()
    touched = (edge & masks.grow(building, 0.5 / pixel_m)).sum() / edge.sum()
    if share < 0.03 or touched > 0.2:
        return Role.NOT_AROUND
    ends = edge & masks.grow(walls.sure | walls.lines, 1)
    strip = max(strips(frame.within), key=lambda strip: (strip & ends).sum())
    partitions = _count(ends & ~strip, pixel_m)
    depth = masks.depth(ink & building & walls.sure)
    heaviest_m = 2 * np.percentile(depth[depth > 0], 90) * pixel_m if depth.any() else 0.0
    is_heavier = heaviest_m > 1.5 * frame.stroke_m + pixel_m
    if not frame.is_like_wall:
        is_joined = (masks.touching(walls.sure | walls.lines, building) & edge).any()
        is_apart = is_heavier or not is_joined or _is_hollow(ink, walls, building)
        return Role.FRAME if is_apart and partitions <= _MOST_JOINED else Role.EITHER
    loose = masks.extents(masks.parts(walls.sure & ink & ~building & ~strip)) * pixel_m
    columns = ((loose >= COLUMN_M) & (loose < 1)).sum()
    if max(partitions, columns) > _MOST_JOINED or _count(edge & walls.sure, pixel_m) > 2:
        return Role.WALL
    has_text = letters(ink & strip & ~building, pixel_m).sum() >= FEWEST_LETTERS
    has_title = has_text and (ends & strip & ~walls.sure).any()
    return Role.FRAME if not partitions and (is_heavier or has_title) else Role.EITHER


def _is_hollow(ink: Mask, walls: Walls, building: Mask) -> bool:
    """Whether the building's walls are drawn in two lines each."""
    return bool((walls.sure & building & ~ink).sum() > 2 * (walls.lines & building).sum())


def strips(within: Mask) -> Iterator[Mask]:
    """The strip along each side of a rectangle."""
    for axis in (0, 1):
        held = np.flatnonzero(within.any(axis=1 - axis))
        share = (np.arange(within.shape[axis]) - held[0]) / len(held)
        for is_near in (share < STRIP, share > 1 - STRIP):
            yield np.broadcast_to(np.expand_dims(is_near, 1 - axis), within.shape)


def _count(places: Mask, pixel_m: float) -> int:
    """The number of places in a mask, counting those that are a wall's thickness apart as one."""
    return int(masks.parts(masks.grow(places, WIDEST_HOLLOW_M / 2 / pixel_m)).max())


def letters(ink: Mask, pixel_m: float) -> Mask:
    """A mask with one pixel of each loose mark that is the size of a letter or a short word."""
    labels = masks.parts(ink)
    sizes, points = masks.extents(labels), np.flatnonzero(ink)
    numbers, first = np.unique(labels.flat[points], return_index=True)
    found = np.zeros_like(ink)
    found.flat[points[first]] = (sizes[numbers] > 3) & (sizes[numbers] < SYMBOL_M / pixel_m)
    return found
