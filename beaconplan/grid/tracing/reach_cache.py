"""What has been swept, kept in one array so that kernels can read it where it lies."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beaconplan.grid.tracing.links import Links
from beaconplan.model.coverage import Ints, Sets, distinct, end_to_end

_SWEEPS_AT_ONCE = 4000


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
