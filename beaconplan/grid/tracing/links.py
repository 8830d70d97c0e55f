"""Find the pixels that each beacon reaches, by sweeps on all cores, and cache the answers."""

import threading
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beaconplan.grid.tracing.multiwall_sweep import Edges, trace_half, trace_row
from beaconplan.grid.tracing.resistance_sweep import Bytes, Runs, as_runs, trace_quadrant
from beaconplan.grid.tracing.scratch import Scratch, join, new_scratch
from beaconplan.model.cell_sets import copies, distinct, end_to_end, extended
from beaconplan.model.coverage import Ints, Longs, Sets, Spans
from beaconplan.runtime.cores import threads
from beaconplan.runtime.kernels import in_place, int64
from beaconplan.runtime.parallel import in_parallel

_SWEEPS_WORTH_A_THREAD = 100
_SWEEPS_AT_ONCE = 4000
"""Sweeps are made in batches of this size, so that few of their answers are in memory at once."""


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
        self._runs = None if link_model.edges else as_runs(link_model.grade)
        self._idle: list[Scratch] = []

    def _scratch(self, reach_px2: Longs) -> Scratch:
        edges = self._model.edges
        return new_scratch(reach_px2, self._model.grade.shape, len(edges.table) if edges else 0)

    def count_heard(self, beacons: Ints) -> Ints:
        """Count for each pixel how many of the beacons, given as pixels, it hears."""
        steps = np.zeros(self.size + 1, np.int32)
        for first in range(0, len(beacons), _SWEEPS_AT_ONCE):
            _mark_ends(end_to_end(self.reach(beacons[first : first + _SWEEPS_AT_ONCE]))[0], steps)
        return np.cumsum(steps, out=steps)[:-1]

    def reach(self, pixels: Ints) -> list[Spans]:
        """Return for each pixel the spans that hear a beacon on it. Links are symmetric."""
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
        reaches: list[Spans] = []
        (grade, reach_px2, edges), ends = self._model, np.zeros(len(pixels) + 1, np.int64)
        while len(left := pixels[len(reaches) :]):
            done = _sweep(self._runs, edges, reach_px2, grade.shape, left, scratch, ends)
            reaches += copies(scratch.joined, pairwise(ends[: done + 1].tolist()))
        self._idle.append(scratch)
        return reaches

    def graded(self, pixel: int, reach_px2: Longs) -> tuple[Longs, Ints]:
        """Return the spans that hear one beacon, packed as in `Scratch.spans`, and their grades.

        ``reach_px2`` is that beacon's, by level and grade. Each span is within one row.
        """
        scratch = self._scratch(reach_px2[None])
        n = _trace(self._runs, self._model.edges, reach_px2, pixel, scratch)
        return scratch.spans[:n].copy(), scratch.grades[:n].copy()


class ReachCache:
    """The reaches swept so far, in one array that kernels read in place. Threads may share it."""

    def __init__(self, links: Links) -> None:
        self._links, self._lock = links, threading.Lock()
        self._entry_of = np.zeros(links.size, np.int32)
        """For each cell, the number of its entry in the cache, from 1; 0 if it has none."""
        self._spans, self._ends, self._count = np.empty((0, 2), np.int32), np.zeros(1, np.int64), 0
        self.size_bytes = 0
        """How much memory the spans take."""

    def get(self, cells: Ints) -> Sets:
        """Return the reach of each cell, after sweeping from those that are not in the cache."""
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
            self._spans = extended(self._spans, used, spans)
            self._ends = extended(self._ends, count + 1, used + ends[1:])
            self._count += len(cells)
            self.size_bytes += spans.nbytes
            self._entry_of[cells] = np.arange(count + 1, self._count + 1)


@in_place
def _trace(
    runs: Runs | None, edges: Edges | None, reach_px2: Longs, source: int, scratch: Scratch
) -> int:
    """Put the spans that hear the pixel ``source`` into the scratch, and return how many.

    Either ``runs`` or ``edges`` is None, and numba leaves that model's sweep uncompiled.
    """
    n = int64(0)
    for level in range(len(reach_px2)):
        if runs is not None:
            for east, north in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
                n = trace_quadrant(runs, reach_px2[level], source, level, east, north, scratch, n)
        if edges is not None and reach_px2[level, 0] >= 0:
            n = trace_row(edges, reach_px2[level], source, level, scratch, n)
            for north in (-1, 1):
                n = trace_half(edges, reach_px2[level], source, level, north, scratch, n)
    return n


@in_place
def _sweep(
    runs: Runs | None,
    edges: Edges | None,
    reach_px2: Longs,
    shape: tuple[int, ...],
    sources: Ints,
    scratch: Scratch,
    ends: Longs,
) -> int:
    """Put the reach of source ``i`` into `Scratch.joined`, from ``ends[i]`` to ``ends[i + 1]``.

    It stops when that is half full, and returns how many sources are done.
    """
    for i in range(len(sources)):
        if 2 * ends[i] > len(scratch.joined):
            return i
        source = int64(sources[i])
        n = _trace(runs, edges, reach_px2[source // (shape[1] * shape[2])], source, scratch)
        ends[i + 1] = join(scratch, n, shape[2], ends[i])
    return len(sources)


@in_place
def _mark_ends(spans: Spans, steps: Ints) -> None:
    for i in range(len(spans)):
        steps[spans[i, 0]] += 1
        steps[spans[i, 1]] -= 1
