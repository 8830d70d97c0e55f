"""Many sweeps at once, on all cores: beacons heard on every pixel, and what each one reaches."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from beaconplan.grid.tracing import edge_sweep, sweep
from beaconplan.grid.tracing.edge_sweep import Edges
from beaconplan.grid.tracing.sweep import Bytes, Scratch
from beaconplan.model.coverage import Ints, Longs, Spans, copies, end_to_end
from beaconplan.runtime.cores import threads
from beaconplan.runtime.kernels import in_place
from beaconplan.runtime.parallel import in_parallel

_SWEEPS_WORTH_A_THREAD = 100
_SWEEPS_AT_ONCE = 4000


class LinkModel(NamedTuple):
    """All that decides a link. A pixel is named by its index into the flattened ``grade``."""

    grade: Bytes
    """The rank of each pixel's resistance, shape (levels, rows, columns)."""
    reach2: Longs
    """Greatest squared length in pixels of a heard link, by both levels and grade; -1 if none."""
    edges: Edges | None = None
    """The walls' outlines, which grade a link in place of the pixels under the multiwall model."""


class Links:
    """Answers who hears whom on one grid. Pixels are flat indices."""

    def __init__(self, link_model: LinkModel) -> None:
        self._model, self.size = link_model, link_model.grade.size
        self._obstacles: Any = link_model.edges or sweep.as_runs(link_model.grade)
        self._kernels: Any = edge_sweep if link_model.edges else sweep
        self._idle: list[Scratch] = []

    def _scratch(self, reach2: Longs) -> Scratch:
        return sweep.new_scratch(reach2, self._model.grade.shape, len(self._obstacles.table))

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
            scratch = self._scratch(self._model.reach2)
        found: list[Spans] = []
        ends, reach2 = np.zeros(len(pixels) + 1, np.int64), self._model.reach2
        while len(found) < len(pixels):
            done = self._kernels.sweep(self._obstacles, reach2, pixels[len(found) :], scratch, ends)
            found += copies(scratch.joined, pairwise(ends[: done + 1].tolist()))
        self._idle.append(scratch)
        return found

    def graded(self, pixel: int, reach2: Longs) -> tuple[Longs, Ints]:
        """Trace a beacon that has a ``reach2`` of its own, and return its spans and their grades.

        The spans are as `Scratch.spans` has them: packed, unsorted, and each within one row.
        """
        scratch = self._scratch(reach2[None])
        n = self._kernels.trace(self._obstacles, reach2, pixel, scratch)
        return scratch.spans[:n].copy(), scratch.grades[:n].copy()


@in_place
def _mark_ends(spans: Spans, steps: Ints) -> None:
    for i in range(len(spans)):
        steps[spans[i, 0]] += 1
        steps[spans[i, 1]] -= 1
