"""What every pixel gets from a set of beacons: how many, how strong, and from which directions.

HDOP is that of ranging in the plane: the root of the trace of the inverse of the sum of u uᵀ over
the directions u to the beacons heard. A beacon straight overhead counts half for each axis.
"""

import math
from collections.abc import Sequence

import numpy as np

from beaconplan.grid.mounting.beacons import BeaconPixel
from beaconplan.grid.raster.pixels import Grid
from beaconplan.grid.tracing.links import Links
from beaconplan.grid.tracing.scratch import unpacked
from beaconplan.grid.tracing.signal import Terms
from beaconplan.model.coverage import Counts, Flags, Ints, Longs, Singles, Spans
from beaconplan.model.plan import WORST_HDOP
from beaconplan.runtime.kernels import in_place, inlined

_HDOP_MARGIN = 1e-3
"""A beacon is spare only if HDOP stays this far under the limit without it, since sums round."""


class Reception:
    """What each pixel of a grid hears from a set of beacons. Arrays are by flat pixel."""

    def __init__(self, grid: Grid, links: Links, beacons: Sequence[BeaconPixel]) -> None:
        self._grid, self._beacons, size = grid, beacons, grid.free.size
        self._size = grid.frame.rows, grid.frame.columns
        self._traced = [self._trace(links, beacon) for beacon in beacons]
        self.spans: list[Spans] = [unpacked(spans) for spans, _, _ in self._traced]
        """The reach of each beacon."""
        self.heard: Counts = np.zeros(size, np.int16)
        self._moments: Singles = np.zeros((size, 2), np.float32)
        # Sums round, so they are made in an order that does not depend on how beacons are listed.
        for index in sorted(range(len(beacons)), key=lambda each: beacons[each].pixel):
            self._tally(index, 1)

    def _trace(self, links: Links, beacon: BeaconPixel) -> tuple[Longs, Ints, Terms]:
        signal, frame = self._grid.signal, self._grid.frame
        level = beacon.pixel // (frame.rows * frame.columns)
        terms = signal.terms(level, beacon.height_m, beacon.power_dbm)
        return *links.graded(beacon.pixel, signal.reach_px2(terms, frame, beacon.offset_m)), terms

    def _tally(self, index: int, sign: int) -> None:
        spans, pixel = self._traced[index][0], self._beacons[index].pixel
        _tally(spans, pixel, self._size, sign, self.heard, self._moments)

    def hdop(self) -> Singles:
        """Return the HDOP of each pixel, capped at `WORST_HDOP`."""
        hdop = np.empty(len(self.heard), np.float32)
        _hdop_of_all(self.heard, self._moments, hdop)
        return hdop

    def short(self, max_hdop: float | None) -> Flags:
        """Return a mask of the required pixels that hear too few, or exceed ``max_hdop``."""
        demand = self._grid.demand.ravel()
        short = self.heard < demand
        return short | ((self.hdop() > max_hdop) & (demand > 0)) if max_hdop else short

    def drop_if_spare(self, index: int, max_hdop: float) -> bool:
        """Take a beacon out of `heard` and `hdop` if no pixel needs it; return whether it went."""
        self._tally(index, -1)
        demand = self._grid.demand.ravel()
        is_spare = _all_served(self.spans[index], demand, self.heard, self._moments, max_hdop)
        if not is_spare:
            self._tally(index, 1)
        return is_spare

    def third_dbm(self) -> Singles:
        """Return each pixel's third strongest signal; minus infinity where fewer are heard."""
        strongest = np.full((len(self.heard), 3), -np.inf, np.float32)
        for beacon, (spans, grades, terms) in zip(self._beacons, self._traced, strict=True):
            source, pixel_m = (beacon.pixel, float(beacon.offset_m)), self._grid.frame.pixel_m
            _keep_top(spans, grades, terms, source, self._size, pixel_m, strongest)
        return strongest[:, 2].copy()

    def in_hull(self) -> Flags:
        """Return a mask of the pixels that are inside the hull of the beacons that they hear."""
        arcs, inside = np.zeros((len(self.heard), 4), np.int16), np.zeros(len(self.heard), bool)
        for beacon, (spans, _, _) in zip(self._beacons, self._traced, strict=True):
            _widen(spans, beacon.pixel, self._size, arcs, inside)
        return inside


@inlined
def _seen_from(span: int, source: int, size: tuple[int, ...]) -> tuple[int, int, int, int]:
    """Return a packed span's first pixel and length, and the columns and rows to the source."""
    first, (rows, columns) = span >> 32, size
    down = source // columns % rows - first // columns % rows
    return first, (span & 0xFFFFFFFF) - first, source % columns - first % columns, down


@in_place
def _tally(
    spans: Longs, source: int, size: tuple[int, ...], sign: int, heard: Counts, moments: Singles
) -> None:
    """Add a beacon to the counts and moments of the pixels in its spans; ``sign`` -1 removes it.

    The moments are the sums of the cosine and sine of twice each direction.
    """
    for span in spans:
        first, length, across, y = _seen_from(span, source, size)
        for i in range(length):
            x = across - i
            weight = sign / max(1, x * x + y * y)
            heard[first + i] += sign
            moments[first + i, 0] += (x * x - y * y) * weight
            moments[first + i, 1] += 2 * x * y * weight


@inlined
def _hdop(heard: Counts, moments: Singles, pixel: int) -> float:
    n = float(heard[pixel])
    determinant = (n * n - float(moments[pixel, 0]) ** 2 - float(moments[pixel, 1]) ** 2) / 4
    return math.sqrt(n / determinant) if n > 1 and determinant * WORST_HDOP**2 > n else WORST_HDOP


@in_place
def _hdop_of_all(heard: Counts, moments: Singles, hdop: Singles) -> None:
    for pixel in range(len(heard)):
        hdop[pixel] = _hdop(heard, moments, pixel)


@in_place
def _all_served(spans: Spans, demand: Counts, heard: Counts, moments: Singles, most: float) -> bool:
    for i in range(len(spans)):
        for pixel in range(spans[i, 0], spans[i, 1]):
            if demand[pixel] and (
                heard[pixel] < demand[pixel] or _hdop(heard, moments, pixel) > most - _HDOP_MARGIN
            ):
                return False
    return True


@in_place
def _keep_top(
    spans: Longs,
    grades: Ints,
    terms: Terms,
    source: tuple[int, float],
    size: tuple[int, ...],
    pixel_m: float,
    strongest: Singles,
) -> None:
    """Sort a beacon's signal into the three ``strongest`` of each pixel in its spans.

    ``source`` has the beacon's pixel, and how far it is from that pixel's centre.
    """
    at, offset_m = source
    for index, span in enumerate(spans):
        first, length, across, y = _seen_from(span, at, size)
        level, grade = first // (size[0] * size[1]), grades[index]
        rise_m = terms.rise_m[level]
        for i in range(length):
            flat_m = math.sqrt((across - i) * (across - i) + y * y) * pixel_m + offset_m
            way_m = math.sqrt(flat_m * flat_m + rise_m * rise_m) if rise_m else flat_m
            way_m += terms.detour_m[level]
            fall_db = 10 * terms.exponent[level, grade] * math.log10(max(way_m, 1.0))
            rssi = np.float32(terms.at_1m_dbm[level, grade] - fall_db)
            for rank in range(3):
                if rssi > strongest[first + i, rank]:
                    strongest[first + i, rank], rssi = rssi, strongest[first + i, rank]


@in_place
def _widen(spans: Longs, source: int, size: tuple[int, ...], arcs: Counts, inside: Flags) -> None:
    """Widen each pixel's arc of beacon directions to take in the beacon on ``source``.

    ``arcs`` has the two ends of each arc. Once an arc passes 180°, its pixel is ``inside``.
    """
    for span in spans:
        first, length, across, y = _seen_from(span, source, size)
        for pixel in range(first, first + length):
            x = across - (pixel - first)
            if inside[pixel]:
                continue
            after_start = int(arcs[pixel, 0]) * y >= int(arcs[pixel, 1]) * x
            before_end = x * int(arcs[pixel, 3]) >= y * int(arcs[pixel, 2])
            is_first = arcs[pixel, 0] == 0 and arcs[pixel, 1] == 0
            if (x == 0 and y == 0) or not (after_start or before_end):
                inside[pixel] = True
            if is_first or not after_start:
                arcs[pixel, 0], arcs[pixel, 1] = x, y
            if is_first or not before_end:
                arcs[pixel, 2], arcs[pixel, 3] = x, y
