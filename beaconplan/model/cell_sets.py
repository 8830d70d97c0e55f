"""Operations on sets of cells, held as sorted arrays or as spans."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import Flags, Ints, Longs, Spans


def distinct(*arrays: Ints) -> Ints:
    """Return the arrays' values, each once, in rising order. `numpy.unique` is far slower."""
    values = np.sort(np.concatenate(arrays), kind="stable")
    is_new = np.ones(len(values), bool)
    is_new[1:] = values[1:] != values[:-1]
    return values[is_new]


def among(cells: Ints, rising: Ints) -> Flags:
    """Return which cells are in the sorted array. For few cells, `numpy.isin` is far slower."""
    if not len(rising):
        return np.zeros(len(cells), bool)
    return rising.take(rising.searchsorted(cells), mode="clip") == cells


def united(spans: Spans) -> Spans:
    """Sort spans, and merge those that touch or overlap."""
    firsts, ends = np.sort(spans[:, 0]), np.sort(spans[:, 1])
    is_new = np.r_[True, firsts[1:] > ends[:-1]][: len(firsts)]
    return np.column_stack([firsts[is_new], ends[np.roll(is_new, -1)]])


def extended(array: NDArray[Any], used: int, more: NDArray[Any]) -> NDArray[Any]:
    """Write ``more`` after the first ``used`` entries. Return the array, or a larger copy."""
    if used + len(more) > len(array):
        roomy = np.empty((3 * (used + len(more)), *array.shape[1:]), array.dtype)
        roomy[:used] = array[:used]
        array = roomy
    array[used : used + len(more)] = more
    return array


def end_to_end(sets: Sequence[Spans]) -> tuple[Spans, Longs]:
    """Return the sets' spans in one array, and where each set starts and the last one ends.

    `numpy.concatenate` would let go of the GIL for each set, and wait for it each time.
    """
    spans = np.frombuffer(bytearray().join(sets), np.int32).reshape(-1, 2)  # type: ignore[arg-type]
    return spans, np.fromiter(accumulate(map(len, sets), initial=0), np.int64, len(sets) + 1)


def copies(spans: Spans, ranges: Iterable[tuple[int, int]]) -> list[Spans]:
    """Copy each range of the spans, without letting go of the GIL as `ndarray.copy` would."""
    octets = spans.reshape(-1).view(np.uint8).data
    return [np.ndarray((b - a, 2), np.int32, bytearray(octets[8 * a : 8 * b])) for a, b in ranges]
