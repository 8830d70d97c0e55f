"""Many sweeps at once, on all cores: beacons heard on every pixel, and what each one reaches."""

import threading
from typing import Any, NamedTuple

import numpy as np

from beaconplan.grid import edge_sweep, sweep
from beaconplan.grid.edge_sweep import Edges
from beaconplan.grid.sweep import Bytes, Scratch
from beaconplan.model.coverage import Ints, Longs, Spans
from beaconplan.runtime.kernels import THREADS, in_parallel, kernel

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
        self._own = threading.local()

    def _scratch(self, reach2: Longs) -> Scratch:
        _, rows, columns = self._model.grade.shape
        return sweep.new_scratch(reach2, rows, columns, len(self._obstacles.table))

    def count_heard(self, beacons: Ints) -> Ints:
        """How many of the beacons each pixel hears."""
        steps = np.zeros(self.size + 1, np.int32)
        for first in range(0, len(beacons), _SWEEPS_AT_ONCE):
            _mark_ends(np.concatenate(self.reach(beacons[first : first + _SWEEPS_AT_ONCE])), steps)
        return np.cumsum(steps, out=steps)[:-1]

    def reach(self, pixels: Ints) -> list[Spans]:
        """For each pixel, the spans of the pixels that it is linked to."""
        reach2, a_level = self._model.reach2, self._model.grade[0].size

        def sweep_each(share: Ints) -> list[Spans]:
            if not hasattr(self._own, "scratch"):
                self._own.scratch = self._scratch(reach2)
            run, obstacles, scratch = self._kernels.sweep, self._obstacles, self._own.scratch
            return [run(obstacles, reach2[p // a_level], p, scratch) for p in share.tolist()]

        lanes = max(1, min(THREADS, len(pixels) // _SWEEPS_WORTH_A_THREAD))
        parts = in_parallel(sweep_each, np.array_split(pixels, lanes))
        return [spans for part in parts for spans in part]

    def graded(self, pixel: int, reach2: Longs) -> tuple[Longs, Ints]:
        """Trace a beacon that has a ``reach2`` of its own, and return its spans and their grades.

        The spans are as `Scratch.spans` has them: packed, unsorted, and each within one row.
        """
        scratch = self._scratch(reach2[None])
        n = self._kernels.trace(self._obstacles, reach2, pixel, scratch)
        return scratch.spans[:n].copy(), scratch.grades[:n].copy()


@kernel
def _mark_ends(spans: Spans, steps: Ints) -> None:
    for i in range(len(spans)):
        steps[spans[i, 0]] += 1
        steps[spans[i, 1]] -= 1
