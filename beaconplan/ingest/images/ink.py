"""Tell what is drawn from what it is drawn on, be that white, black, or a colour for each room."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from beaconplan.ingest.images.image import Pixels
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask

CONTRAST = 48.0
"""The least distance in RGB from the background colour, the *ground*, that counts as ink."""
THICKEST_WALL_M = 1.3
_SAME_COLOUR = 26.0
_MOST_GROUNDS = 16


def commonest(rgb: Pixels) -> NDArray[np.float32]:
    """The commonest colour, give or take noise."""
    colours = rgb.reshape(-1, 3)
    bins = (colours >> 4).astype(np.int32) @ np.array([256, 16, 1], np.int32)
    return np.median(colours[bins == np.bincount(bins).argmax()], axis=0).astype(np.float32)


def apart(rgb: Pixels, colour: NDArray[np.float32]) -> NDArray[np.float32]:
    """The distance of each pixel from a colour."""
    return np.sqrt(sum((rgb[..., i] - np.float32(colour[i])) ** 2 for i in range(3)))


def sharp(strength: NDArray[np.float32]) -> Mask:
    """The pixels that stand out, without the soft edges that would thicken each line."""
    return (strength > CONTRAST) & (strength > 0.45 * ndimage.maximum_filter(strength, 3))


def find_ink(rgb: Pixels, pixel_m: float) -> Mask:
    """A mask of all that differs from the grounds nearby: the colours that fill wide areas."""
    step = max(1, round(0.1 / pixel_m))
    coarse = rgb[::step, ::step]
    window = max(9, round(2.0 / (pixel_m * step)))
    grounds: list[tuple[NDArray[np.float32], NDArray[np.float32]]] = []
    unseen = np.ones(coarse.shape[:2], bool)
    for _ in range(_MOST_GROUNDS):
        if unseen.sum() < window**2 and grounds:
            break
        colour = commonest(coarse[unseen])
        alike = apart(coarse, colour) < _SAME_COLOUR
        broad = alike & (ndimage.uniform_filter(alike.astype(np.float32), window) > 0.6)
        if not grounds or (broad & unseen).sum() > 0.3 * (alike & unseen).sum() > 0:
            grounds.append((colour, masks.depth(~broad) if broad.any() else alike * np.float32(0)))
        unseen &= ~alike
        if not unseen.any():
            break
    nearest = np.minimum.reduce([away for _, away in grounds])
    strength = np.full(rgb.shape[:2], np.inf, np.float32)
    for colour, away in grounds:
        holds = masks.enlarged(away <= nearest + 0.6 * window, step, strength.shape)
        np.minimum(strength, apart(rgb, colour), out=strength, where=holds)
    return sharp(strength)


def without_gaps(rgb: Pixels, missing: Mask, pixel_m: float) -> tuple[Pixels, Mask]:
    """The image with its pixels of no data painted as ground, and a mask of those pixels.

    A warped plan often has black for no data, which its walls are too. So only wide areas are
    painted.
    """
    if not missing.any() or missing.all():
        return rgb, missing
    step = max(1, round(0.1 / pixel_m))
    width = max(3.0, THICKEST_WALL_M / (pixel_m * step))
    if masks.wide(~missing[::step, ::step], width).mean() > 0.1:
        ground, margin = commonest(rgb[~missing]), int(width) + 1
        collar = masks.wide(np.pad(missing[::step, ::step], margin, constant_values=True), width)
        collar = masks.grow(collar, 2)[margin:-margin, margin:-margin]
        missing = missing & masks.enlarged(collar, step, missing.shape)
    else:
        ground = np.full(3, 0 if rgb[~missing].mean() > 215 else 255, np.float32)
    return np.where(missing[..., None], ground.astype(np.uint8), rgb), missing
