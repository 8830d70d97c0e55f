"""Many sweeps at once, on all cores: beacons heard on every pixel, and the coverage matrix."""

import threading

import numpy as np

from beaconplan.compiled import THREADS, in_parallel, int64, kernel
from beaconplan.cover import Ints, Lists, Longs
from beaconplan.grid.sweep import Radio, Scratch, new_scratch, sweep

_SWEEPS_WORTH_A_THREAD = 24


class Links:
    """Answers who hears whom on one grid. Pixels are flat indices."""

    def __init__(self, radio: Radio) -> None:
        self.radio = radio
        self._own = threading.local()

    def _scratch(self) -> Scratch:
        if not hasattr(self._own, "scratch"):
            self._own.scratch = new_scratch(self.radio)
        return self._own.scratch

    def count_heard(self, beacons: Ints) -> Ints:
        """How many of the beacons each pixel hears."""
        heard = np.zeros(self.radio.grade.size, np.int32)
        self.tally(heard, beacons, 1)
        return heard

    def tally(self, heard: Ints, beacons: Ints, change: int) -> None:
        """Add ``change`` to ``heard`` at each pixel, once for each beacon that it hears."""

        def count(share: tuple[int, Ints]) -> Ints:
            counts = np.zeros_like(heard) if share[0] else heard
            _tally(self.radio, share[1], change, counts, self._scratch())
            return counts

        for counts in in_parallel(count, enumerate(_shares(beacons)))[1:]:
            heard += counts

    def sites_heard(self, listeners: Ints, site_at: Ints) -> Lists:
        """For each listener, the sites that it hears; ``site_at`` is -1 on pixels without one."""
        parts = in_parallel(
            lambda share: _sites_heard(self.radio, share, site_at, self._scratch()),
            _shares(listeners),
        )
        sizes, items = zip(*parts, strict=True)
        return Lists.sized(np.concatenate(sizes), np.concatenate(items))


def _shares(pixels: Ints) -> list[Ints]:
    return np.array_split(pixels, max(1, min(THREADS, len(pixels) // _SWEEPS_WORTH_A_THREAD)))


@kernel
def _tally(radio: Radio, beacons: Ints, change: int, counts: Ints, scratch: Scratch) -> None:
    for beacon in beacons:
        for pixel in scratch.heard[: sweep(radio, int64(beacon), scratch)]:
            counts[np.uint32(pixel)] += change


@kernel
def _sites_heard(
    radio: Radio, listeners: Ints, site_at: Ints, scratch: Scratch
) -> tuple[Longs, Ints]:
    sizes = np.zeros(len(listeners), np.int64)
    items = np.empty(1024, np.int32)
    used = 0
    for i, listener in enumerate(listeners):
        found = scratch.heard[: sweep(radio, int64(listener), scratch)]
        size = 0
        for pixel in found:
            found[size] = site_at[np.uint32(pixel)]
            size += found[size] >= 0
        if used + size > len(items):
            items = np.concatenate((items, np.empty(used + size, np.int32)))
        _copy_sorted(found[:size], items[used:])
        sizes[i] = size
        used += size
    return sizes, items[:used]


@kernel
def _copy_sorted(sites: Ints, into: Ints) -> None:
    """Sort distinct numbers from a narrow range by ticking them off."""
    if not len(sites):
        return
    lowest = sites.min()
    present = np.zeros(sites.max() - lowest + 1, np.bool_)
    for site in sites:
        present[site - lowest] = True
    n = 0
    for offset in range(len(present)):
        if present[offset]:
            into[n] = lowest + offset
            n += 1
