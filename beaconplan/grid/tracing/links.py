"""Many sweeps at once, on all cores: beacons heard on every pixel, and what each one reaches."""

import threading
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.grid.tracing import multiwall_sweep, resistance_sweep
from beaconplan.grid.tracing.multiwall_sweep import Edges
from beaconplan.grid.tracing.resistance_sweep import Bytes, Scratch
from beaconplan.model.coverage import Ints, Longs, Sets, Spans, copies, distinct, end_to_end
from beaconplan.runtime.cores import threads
from beaconplan.runtime.kernels import in_place
from beaconplan.runtime.parallel import in_parallel

_SWEEPS_WORTH_A_THREAD = 100
_SWEEPS_AT_ONCE = 4000


class LinkModel(NamedTuple):
    """All that decides a link. A pixel is named by its index into the flattened ``grade``."""

    grade: Bytes
    """The rank of each pixel's resistance, shape (levels, rows, columns)."""
    reach_px2: Longs
    """Greatest squared length in pixels of a heard link, by both levels and grade; -1 if none."""
    edges: Edges | None = None
    """The walls' outlines, which grade a link in place of the pixels under the multiwall model."""


class Links:
    """Answers who hears whom on one grid. Pixels are flat indices."""

    def __init__(self, link_model: LinkModel) -> None:
        self._model, self.size = link_model, link_model.grade.size
        self._obstacles: Any = link_model.edges or resistance_sweep.as_runs(link_model.grade)
        self._kernels: Any = multiwall_sweep if link_model.edges else resistance_sweep
        self._idle: list[Scratch] = []

    def _scratch(self, reach_px2: Longs) -> Scratch:
        return resistance_sweep.new_scratch(
            reach_px2, self._model.grade.shape, len(self._obstacles.table)
        )

    def count_heard(self, beacons: Ints) -> Ints:
        """How many of the beacons each pixel hears."""
        steps = np.zeros(self.size + 1, np.int32)
        for first in range(0, len(beacons), _SWEEPS_AT_ONCE):
            _mark_ends(end_to_end(self.reach(beacons[first : first + _SWEEPS_AT_ONCE]))[0], steps)
        return np.cumsum(steps, out=steps)[:-1]

    def reach(self, pixels: Ints) -> list[Spans]:
        """For each pixel, the spans of the pixels that it is linked to."""
        pixels = np.ascontiguousarray(pixels, np.int32)
        lanes = min(threads(), len(pixels) // _SWEEPS_WORTH_A_THREAD)
        if lanes < 2:
            return self._sweep(pixels)
        parts = in_parallel(self._sweep, np.array_split(pixels, lanes))
        return [spans for part in parts for spans in part]

    def _sweep(self, pixels: Ints) -> list[Spans]:
        try:
            scratch = self._idle.pop()
        except IndexError:
            scratch = self._scratch(self._model.reach_px2)
        found: list[Spans] = []
        ends, reach_px2 = np.zeros(len(pixels) + 1, np.int64), self._model.reach_px2
        while len(found) < len(pixels):
            done = self._kernels.sweep(
                self._obstacles, reach_px2, pixels[len(found) :], scratch, ends
            )
            found += copies(scratch.joined, pairwise(ends[: done + 1].tolist()))
        self._idle.append(scratch)
        return found

    def graded(self, pixel: int, reach_px2: Longs) -> tuple[Longs, Ints]:
        """Trace a beacon that has a ``reach_px2`` of its own; return its spans and their grades.

        The spans are as `Scratch.spans` has them: packed, unsorted, and each within one row.
        """
        scratch = self._scratch(reach_px2[None])
        n = self._kernels.trace(self._obstacles, reach_px2, pixel, scratch)
        return scratch.spans[:n].copy(), scratch.grades[:n].copy()


class ReachCache:
    """The reach of each cell that has been asked for. It only grows, and threads may share it."""

    def __init__(self, links: Links) -> None:
        self._links, self._lock = links, threading.Lock()
        self._entry_of = np.zeros(links.size, np.int32)
        """For each cell, its number among those that are known, from 1."""
        self._spans, self._ends, self._count = np.empty((0, 2), np.int32), np.zeros(1, np.int64), 0
        self.size_bytes = 0
        """How much memory the spans take."""

    def get(self, cells: Ints) -> Sets:
        """The cells that each of these is linked to."""
        if len(new := cells[self._entry_of[cells] == 0]):
            new = distinct(new)
            for first in range(0, len(new), _SWEEPS_AT_ONCE):
                self._add(new[first : first + _SWEEPS_AT_ONCE])
        # An entry is published last, so the arrays that are read after it hold it.
        entries = self._entry_of[cells]
        ends = self._ends
        return Sets(self._spans, ends[entries - 1], ends[entries])

    def _add(self, cells: Ints) -> None:
        spans, ends = end_to_end(self._links.reach(cells))
        with self._lock:
            count, used = self._count, int(self._ends[self._count])
            self._spans = _extended(self._spans, used, spans)
            self._ends = _extended(self._ends, count + 1, used + ends[1:])
            self._count += len(cells)
            self.size_bytes += spans.nbytes
            self._entry_of[cells] = np.arange(count + 1, self._count + 1)


def _extended(array: NDArray[Any], used: int, more: NDArray[Any]) -> NDArray[Any]:
    """The array with ``more`` after its first entries; a larger copy if it has no room."""
    if used + len(more) > len(array):
        roomy = np.empty((3 * (used + len(more)), *array.shape[1:]), array.dtype)
        roomy[:used] = array[:used]
        array = roomy
    array[used : used + len(more)] = more
    return array


@in_place
def _mark_ends(spans: Spans, steps: Ints) -> None:
    for i in range(len(spans)):
        steps[spans[i, 0]] += 1
        steps[spans[i, 1]] -= 1
