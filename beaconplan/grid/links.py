"""Many sweeps at once, on all cores: beacons heard on every pixel, and what each one reaches."""

import threading

import numpy as np

from beaconplan.compiled import THREADS, in_parallel, int64, kernel
from beaconplan.cover import Ints, Longs, Spans
from beaconplan.grid.sweep import Radio, Runs, Scratch, as_runs, new_scratch, sweep

_SWEEPS_WORTH_A_THREAD = 100


class Links:
    """Answers who hears whom on one grid. Pixels are flat indices."""

    def __init__(self, radio: Radio) -> None:
        self._radio, self._runs = radio, as_runs(radio.grade)
        self._own = threading.local()

    def _scratch(self) -> Scratch:
        if not hasattr(self._own, "scratch"):
            self._own.scratch = new_scratch(self._radio)
        return self._own.scratch

    def count_heard(self, beacons: Ints) -> Ints:
        """How many of the beacons each pixel hears."""

        def mark(share: Ints) -> Ints:
            steps = np.zeros(self._radio.grade.size + 1, np.int32)
            _mark_ends(self._runs, self._radio.reach2, share, steps, self._scratch())
            return steps

        steps, *others = in_parallel(mark, _shares(beacons))
        for more in others:
            steps += more
        return np.cumsum(steps, out=steps)[:-1]

    def reach(self, pixels: Ints) -> list[Spans]:
        """For each pixel, those that it is linked to."""

        def sweep_each(share: Ints) -> list[Spans]:
            runs, reach2, scratch = self._runs, self._radio.reach2, self._scratch()
            return [sweep(runs, reach2, pixel, scratch) for pixel in share.tolist()]

        return [spans for part in in_parallel(sweep_each, _shares(pixels)) for spans in part]


def _shares(pixels: Ints) -> list[Ints]:
    return np.array_split(pixels, max(1, min(THREADS, len(pixels) // _SWEEPS_WORTH_A_THREAD)))


@kernel
def _mark_ends(runs: Runs, reach2: Longs, beacons: Ints, steps: Ints, scratch: Scratch) -> None:
    for beacon in beacons:
        spans = sweep(runs, reach2, int64(beacon), scratch)
        for i in range(len(spans)):
            steps[spans[i, 0]] += 1
            steps[spans[i, 1]] -= 1
