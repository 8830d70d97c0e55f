"""Recognise the marks at the ends of a dimension line: slashes, arrowheads and crosses.

Each function takes a strip of ink around a line's end. Its rows run along the line, inward, and the
line is its middle column. The end is as many rows from the first as that column is from the edge.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask

_BORDER = 4
"""The pixels around the strip that a mark may not reach, since they show that it ends."""


def marks(strip: Mask, half: int) -> set[str]:
    """The kinds of mark at the end of a line that reaches ``half`` pixels from its middle."""
    found = {
        "slash": _has_slash(strip, half),
        "backslash": _has_slash(strip[:, ::-1], half),
        "arrowhead": _has_arrowhead(strip, half),
        "cross": _has_cross(strip, half),
    }
    return {kind for kind, is_there in found.items() if is_there}


def _arm(strip: Mask, row: int, along: int, across: int) -> int:
    """How many steps from a place on the line stay in the ink, but for single pixels."""
    middle = strip.shape[1] // 2
    steps = np.arange(middle - _BORDER + 1)
    inked = strip[row + along * steps, middle + across * steps]
    inked[1:-1] |= inked[:-2] & inked[2:]
    return int(np.cumprod(inked).sum()) - 1


def _has_slash(strip: Mask, half: int) -> bool:
    """Whether a short stroke crosses the line at 45 degrees. Its outer half may lie in a wall."""
    middle = strip.shape[1] // 2
    loose = strip | np.roll(strip, -1, axis=0)
    rows = np.arange(middle - 3, 2 * middle - _BORDER)
    near = half + 2
    for row in rows[loose[rows + near, middle + near] | loose[rows + near + 1, middle + near + 1]]:
        arm = _arm(loose, row, 1, 1)
        if not half + 3 <= arm < middle - _BORDER or _arm(loose, row, -1, -1) < max(3, 0.6 * arm):
            continue
        tip, column = row + arm, middle + arm
        beyond = strip[tip - 2 : tip + 4, column + 3 : column + 5]
        ahead = strip[tip + 4 : tip + 7, middle + half + 2 : column + 2]
        mirrored = strip[tip : tip + 3, middle - arm - 1 : middle - half - 1]
        # A diagonal through a wall ends at a face, which is wide on both sides.
        is_face = strip[tip - 2 : tip + 1, [middle - arm, middle + 1 - arm]].any()
        if not (beyond.any() or ahead.any() or mirrored.any() or is_face):
            return True
    return False


def _has_cross(strip: Mask, half: int) -> bool:
    """Whether the line and an extension line each end a little beyond the other."""
    middle = strip.shape[1] // 2
    if strip[middle - 3 : middle + 1, [middle - half - 2, middle + half + 2]].any():
        return False
    for row in range(middle + half + 3, 2 * middle - _BORDER):
        for side in (1, -1):
            short, long = _arm(strip, row, 0, side), _arm(strip, row, 0, -side)
            if half + 3 <= short < long == middle - _BORDER:
                columns = middle + side * np.arange(half + 2, short + 3)
                if not strip[[row - 3, row + 3]][:, columns].any():
                    return True
    return False


def _has_arrowhead(strip: Mask, half: int) -> bool:
    """Whether the ink widens evenly to both sides from near the line's end, and then stops."""
    middle = strip.shape[1] // 2
    near = np.arange(1, middle // 2 + 1)
    left, right = ((strip[:, middle + side * near] * near).max(axis=1) for side in (1, -1))
    width = ndimage.median_filter(left + right, 3)
    plain = min(2 * half, float(np.median(width[2 * middle :])))
    for base in np.flatnonzero(width[:-7] >= plain + 3):
        if base < middle or width[base + 3 : base + 7].max() > plain + 1:
            continue
        tip = base
        while tip > 0 and plain < width[tip - 1] <= width[tip] + 1:
            tip -= 1
        head = width[tip : base + 1]
        if not max(5, 0.9 * head[-1]) <= len(head) <= middle or tip > 1.6 * middle:
            continue
        tapers = np.abs(head - np.linspace(plain + 1, head[-1], len(head))).max() <= 2
        is_even = np.abs(left - right)[tip : base + 1].max() <= 2
        reach = int(max(left[base], right[base]))
        around = strip[base - 1 : base + 4, [middle - reach - 2, middle + reach + 2]]
        grows = head[: len(head) // 2].mean() <= head[len(head) // 2 :].mean() - 1.2
        if tapers and is_even and grows and not around.any():
            return True
    return False


def faint_marks(strip: Mask, line: Mask) -> set[str]:
    """The kinds of mark of only a pixel or two, which prove nothing without a figure.

    ``line`` is a strip along the whole line, whose edges must be smoother than such a mark.
    """
    usual = np.median(_reaches(line), axis=1, keepdims=True)
    if (_reaches(line) == usual).all(axis=0).mean() < 0.6:
        return set()
    middle = strip.shape[1] // 2
    extra = (_reaches(strip) - usual)[:, middle - 2 : 2 * middle - _BORDER]
    # It starts at a wall or an extension line, which is wide on one side at least.
    across = np.flatnonzero(extra.max(axis=0) >= 4)
    if not len(across):
        return set()
    last = across[np.flatnonzero(np.diff(across, append=np.inf) > 1)[0]]
    lean = np.subtract(*extra[:, last + 1 : last + 4].clip(0).sum(axis=1))
    overshoots = across[0] > 2 and not strip[middle - 4 : middle - 1, middle - 3 : middle + 4].any()
    found = {"slash": lean > 0, "backslash": lean < 0, "cross": overshoots}
    return {kind for kind, is_there in found.items() if is_there}


def _reaches(strip: Mask) -> NDArray[np.int64]:
    """For each side and row, how far the ink runs on from the middle."""
    middle = strip.shape[1] // 2
    sides = strip[:, middle + 1 :], strip[:, middle - 1 :: -1]
    return np.array([np.cumprod(side, axis=1).sum(axis=1) for side in sides])


def has_figure(strip: Mask, half: int) -> bool:
    """Whether a strip along a whole line has text midway between two things that cross it.

    It has none if a second line runs along, since the two may be the faces of a wall.
    """
    middle, reaches = strip.shape[1] // 2, _reaches(strip)
    if (np.delete(strip.mean(axis=0), range(middle - half - 1, middle + half + 2)) > 0.6).any():
        return False
    stops = np.flatnonzero(reaches.min(axis=0) >= half + 2)
    stops = np.unique([0, *stops, len(strip) - 1])
    for side in (strip[:, middle + half + 1 :], strip[:, : middle - half][:, ::-1]):
        words = masks.parts(ndimage.binary_dilation(side, np.ones((5, 1), bool)))
        for rows, columns in ndimage.find_objects(words):
            length, height = rows.stop - rows.start - 4, columns.stop - columns.start
            is_close = columns.start <= height and columns.stop < side.shape[1]
            if not (is_close and 3 <= height < length <= 8 * height):
                continue
            centre = (rows.start + rows.stop) / 2
            before, after = stops[stops < rows.start + 2], stops[stops >= rows.stop - 2]
            if (np.abs(np.add.outer(before, after) / 2 - centre) <= 2).any():
                return True
    return False
