"""Find dimension lines: thin straight lines with the same mark at each end."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.morphology import skeletonize
from skimage.transform import probabilistic_hough_line

from beaconplan.ingest.images.lines.end_marks import faint_marks, has_figure, marks
from beaconplan.ingest.images.lines.strokes import SHORTEST_FACE_M
from beaconplan.ingest.sheets import masks
from beaconplan.ingest.sheets.masks import Mask

BOLDEST_PEN_M = 0.08
MARK_M = 0.45
"""How far a mark may be from the line's end, and how far it may reach."""
WIDEST_FIGURE_M = 2.5
"""The widest gap in a dimension line that its figure may stand in."""
_CLEAR_M = 0.25
_THICKEST_CROSSED_M = 0.6


class _Line(NamedTuple):
    """An endless line, as complex numbers: column + row * 1j."""

    origin: complex
    direction: complex

    def at(self, along: Any, across: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
        """The rows and columns of points along and across the line, held within ``shape``."""
        z = self.origin + self.direction * (along + 1j * across)
        rows, columns = np.rint(z.imag).astype(int), np.rint(z.real).astype(int)
        return rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1)

    def strip(self, mask: Mask, along: NDArray[Any], reach: int) -> Mask:
        """The mask beside the line, with a row for each of ``along`` and the line in the middle."""
        return mask[self.at(along[:, None], np.arange(-reach, reach + 1), mask.shape)]


def find_dimensions(ink: Mask, pixel_m: float) -> Mask:
    """The dimension lines, less the places where they cross or touch something else.

    A line without both marks is not among them, since it may be a glass partition.
    """
    ink = np.pad(ink, 1)
    pen = max(2, round(BOLDEST_PEN_M / pixel_m))
    thin = ink & ~masks.wide(ink, pen + 1.9)
    shortest = max(12, round(SHORTEST_FACE_M / pixel_m))
    seen, found = np.zeros_like(ink), np.zeros_like(ink)
    for start, end in _seeds(thin, shortest):
        line = _Line((start + end) / 2, (end - start) / abs(end - start))
        half = round(abs(end - start) / 2)
        seed = np.arange(-half, half)
        beside = line.strip(ink, seed, pen + 2)[:, [0, 1, -2, -1]]
        if seen[line.at(seed, 0, ink.shape)].mean() > 0.8 or beside.mean() > 0.3:
            continue
        line, pieces = _followed(line, half, ink, thin, pixel_m)
        for along in _dimensioned(line, pieces, ink, pen, pixel_m):
            _mark(found, line, along, ink, pen)
        for along in (piece for piece in pieces if piece[0] <= 0 <= piece[-1]):
            seen[line.at(along[:, None], np.arange(-1, 2), ink.shape)] = True
    return (found & thin)[1:-1, 1:-1]


def _seeds(thin: Mask, shortest: int) -> list[tuple[complex, complex]]:
    """The ends of a piece or more of each straight line, the longest first."""
    angles = np.radians(np.arange(-90, 90))
    ends = probabilistic_hough_line(skeletonize(thin), 8, shortest * 2 // 3, 3, angles, rng=0)
    seeds = [(complex(*start), complex(*end)) for start, end in ends]
    return sorted(seeds, key=lambda seed: -abs(seed[1] - seed[0]))


def _followed(
    line: _Line, half: int, ink: Mask, thin: Mask, pixel_m: float
) -> tuple[_Line, list[NDArray[Any]]]:
    """The line fitted to its stroke, and the positions along it of the strokes that lie on it."""
    far = int(np.hypot(*ink.shape))
    along, everywhere = np.arange(-half, half + 1), np.arange(-far, far)
    pieces: list[NDArray[Any]] = []
    for _ in range(5):
        strip = line.strip(thin, along, 3)
        alone = strip.any(axis=1) & ~strip[:, 0] & ~strip[:, -1]
        if alone.sum() < 8:
            break
        offsets = strip[alone] @ np.arange(-3, 4) / strip[alone].sum(axis=1)
        slope, shift = np.polyfit(along[alone], offsets, 1)
        turn = (1 + 1j * slope) / np.hypot(1, slope)
        line = _Line(line.origin + 1j * shift * line.direction, line.direction * turn)
        pieces = _pieces(line, everywhere, ink, thin, pixel_m)
        own = next((piece for piece in pieces if piece[0] <= 0 <= piece[-1]), along)
        if len(own) <= len(along) + 2:
            break
        along = own
    return line, pieces


def _pieces(
    line: _Line, along: NDArray[Any], ink: Mask, thin: Mask, pixel_m: float
) -> list[NDArray[Any]]:
    """The unbroken strokes on a line, at its origin and next to that. They may cross walls."""
    crossed = _THICKEST_CROSSED_M / pixel_m
    at = line.at(along[:, None], np.array([-0.7, 0, 0.7]), ink.shape)
    inked, is_thin = ink[at].any(axis=1), thin[at].any(axis=1)
    thick = ndimage.label(inked & ~is_thin)[0]
    inked &= (thick == 0) | (np.bincount(thick)[thick] <= crossed)
    inked = ndimage.binary_closing(inked, np.ones(3, bool))
    edges = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2)
    own_a, own_b = next(iter(edges[edges[:, 1] > len(along) // 2]), (0, 0))
    figure, pieces = WIDEST_FIGURE_M / pixel_m, []
    is_near = (edges[:, 1] >= own_a - figure) & (edges[:, 0] <= own_b + figure)
    for a, b in edges[is_near & (np.diff(edges)[:, 0] >= 12)]:
        if is_thin[a:b].mean() > 0.5:
            sides = ink[line.at(along[a:b, None], np.array([-0.3, 0.3]) * crossed, ink.shape)]
            # It ends at the face of a wall, and not behind it.
            wall = ndimage.binary_opening(sides.all(axis=1), np.ones(4, bool))
            own = a + np.flatnonzero(~ndimage.binary_dilation(wall, iterations=2))
            pieces += [along[own[0] : own[-1] + 1]] if len(own) else []
    return pieces


def _dimensioned(
    line: _Line, pieces: list[NDArray[Any]], ink: Mask, pen: int, pixel_m: float
) -> list[NDArray[Any]]:
    """The piece at the line's origin if it is marked, alone or with the one beyond its figure."""
    reach = max(9, round(MARK_M / pixel_m))
    for first, last in [*zip(pieces, pieces, strict=True), *combinations(pieces, 2)]:
        is_own = first[0] <= 0 <= last[-1] and (last[0] - first[-1]) * pixel_m <= WIDEST_FIGURE_M
        if not is_own or (last[-1] - first[0]) * pixel_m < SHORTEST_FACE_M:
            continue
        both = [first] if last is first else [first, last]
        beside = line.strip(ink, np.concatenate(both), max(5, round(_CLEAR_M / pixel_m)))
        if (half := _half_width_if_alone(beside, pen)) is None:
            continue
        inward = np.arange(-reach - 4, 3 * reach)
        start = line.strip(ink, first[0] + inward, reach + 4)
        end = line.strip(ink, last[-1] - inward, reach + 4)[:, ::-1]
        if (kinds := marks(start, half)) and kinds & marks(end, half):
            return both
        if faint_marks(start, beside) & faint_marks(end, beside[:, ::-1]):
            whole = np.arange(first[0], last[-1] + 1)
            if has_figure(line.strip(ink, whole, reach), half):
                return both
    return []


def _half_width_if_alone(strip: Mask, pen: int) -> int | None:
    """How far a stroke reaches from its middle; None unless it has paper along both sides.

    The face of a wall has hatching or another face beside it.
    """
    middle, inked = strip.shape[1] // 2, strip.mean(axis=0)
    half = max(
        int(np.cumprod(side > 0.3).sum()) for side in (inked[middle + 1 :], inked[middle - 1 :: -1])
    )
    if half > middle // 2 or np.median(strip[:, middle - half : middle + half + 1].sum(1)) > pen:
        return None
    sides = strip[:, : middle - half], strip[:, middle + half + 1 :]
    clearer, busier = sorted(side.any(axis=1).mean() for side in sides)
    return half if clearer < 0.35 and busier < 0.65 else None


def _mark(found: Mask, line: _Line, along: NDArray[Any], ink: Mask, pen: int) -> None:
    """Set the pixels of a stroke where it has paper on both sides."""
    reach = pen // 2 + 1
    fine = np.arange(along[0], along[-1] + 0.1, 0.5)
    free = ~line.strip(ink, fine, reach)[:, [0, -1]].any(axis=1)
    across = np.arange(0.5 - reach, reach, 0.5)
    found[line.at(fine[free, None], across, ink.shape)] = True
