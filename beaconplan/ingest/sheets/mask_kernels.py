"""The kernels of `masks`. They stand apart, since a drawing with named walls needs no numba."""

import numpy as np
from numpy.typing import NDArray

from beaconplan.runtime.kernels import kernel


@kernel
def grown(mask: NDArray[np.bool_], radius: float) -> NDArray[np.bool_]:
    """Grow a mask along its columns, then its rows, in a tenth of a distance transform's time."""
    rows, columns = mask.shape
    far = min(int(radius), rows) + 1
    away = np.full((rows + 2, columns), far, np.int32)
    for row in range(rows):
        for x in range(columns):
            away[row + 1, x] = 0 if mask[row, x] else min(far, away[row, x] + 1)
    sideways = np.full(far + 1, -1, np.int32)
    for y in range(far):
        sideways[y] = int(np.sqrt(radius**2 - y**2))
    found = np.empty_like(mask)
    for row in range(rows, 0, -1):
        left = right = -1
        for x in range(columns):
            away[row, x] = min(away[row, x], away[row + 1, x] + 1)
            left = max(left - 1, sideways[away[row, x]])
            found[row - 1, x] = left >= 0
        for x in range(columns - 1, -1, -1):
            right = max(right - 1, sideways[away[row, x]])
            found[row - 1, x] |= right >= 0
    return found


@kernel
def longest_runs(mask: NDArray[np.bool_], slopes: NDArray[np.float64]) -> NDArray[np.float32]:
    """For each pixel, the longest run of set pixels through it along any of some slopes."""
    rows, columns = mask.shape
    longest = np.zeros(mask.shape, np.float32)
    set_rows, set_columns = np.nonzero(mask)
    for slope in slopes:
        rise = np.rint(np.arange(-1, columns + 1) * slope).astype(np.int64)
        for i in range(len(set_rows)):
            first = set_columns[i]
            lane = set_rows[i] - rise[first + 1]
            if first and 0 <= lane + rise[first] < rows and mask[lane + rise[first], first - 1]:
                continue
            end = first
            while end < columns and 0 <= lane + rise[end + 1] < rows:
                if not mask[lane + rise[end + 1], end]:
                    break
                end += 1
            length = (end - first) * np.sqrt(1 + slope**2)
            for column in range(first, end):
                row = lane + rise[column + 1]
                longest[row, column] = max(longest[row, column], length)
    return longest
