"""The covering problem that the grid hands to a solver. It holds no geometry.

A *cell* is a pixel, known only by its number. A *spot* is a cell where a beacon may hang, and a
*row* is a cell that must hear some. `Coverage` is the whole problem, far too large to write down;
`CoverProblem` is the matrix of a sample of it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Counts = NDArray[np.int16]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Spans = NDArray[np.int32]
"""A set of cells as ranges in rising order, shape (n, 2): the first, and one past the last."""

NO_CELLS: Ints = np.zeros(0, np.int32)


class IndexLists(NamedTuple):
    """Many lists of indices in two arrays: list ``i`` is ``items[start[i]:start[i + 1]]``."""

    start: Longs
    items: Ints

    @classmethod
    def sized(cls, sizes: Longs, items: Ints) -> Self:
        """Make the lists by cutting ``items`` into pieces of these sizes."""
        return cls(np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64), items)

    def at(self, i: int) -> Ints:
        """The indices in list ``i``."""
        return self.items[self.start[i] : self.start[i + 1]]


class Sets(NamedTuple):
    """Many sets of cells in one array: set ``i`` is ``spans[first[i]:end[i]]``."""

    spans: Spans
    first: Longs
    end: Longs

    @classmethod
    def of(cls, sets: Sequence[Spans]) -> Self:
        """Make them from an array for each."""
        spans, ends = end_to_end(sets)
        return cls(spans, ends[:-1], ends[1:])


class Rows(NamedTuple):
    """Rows of the covering matrix: cells to cover, with the spots that can cover them."""

    spots: IndexLists
    """The spots that each row hears, in rising order."""
    demand: Ints
    """How many of its spots must hold a beacon, for each row."""
    area: Longs
    """How much each row weighs at first: the pixels that it stands for, or its importance."""


@dataclass(frozen=True, eq=False)
class CoverProblem:
    """Choose the fewest spots so that every row gets its demand and no two spots conflict."""

    rows: Rows
    conflicts: IndexLists
    """For each spot, the other spots that are too close to it."""

    @property
    def n_spots(self) -> int:
        """The number of spots."""
        return len(self.conflicts.start) - 1


class Shortfall(NamedTuple):
    """How far a choice of spots is from the promise. Compares as a tuple: lower is better."""

    pixels: int
    """The number of pixels that hear too few beacons."""
    missing: int
    """The number of beacons that the short pixels lack, summed."""


class FullCheck(Protocol):
    """Judges a choice of spots on all pixels, of which a problem's rows are only a sample."""

    def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
        """The shortfall of ``chosen`` on all pixels, and new rows for some that fall short."""


class Coverage(Protocol):
    """Every cell as a row and every allowed cell as a spot, with entries worked out on request.

    Arrays of cells are in rising order unless said otherwise.
    """

    demand: Counts
    """How many beacons each cell must hear; 0 where it is not required."""
    allowed: Flags
    """The cells where a beacon may hang in the ordinary way."""
    mountable: Flags
    """All cells where a beacon may hang, also as a last resort."""
    lattice: Ints
    """Evenly spread spots, few enough for a matrix."""
    crowd_m: float
    """Two cells of a level that are no farther apart than this cannot both hold a beacon."""
    n_levels: int
    in_blocks: bool
    """Whether cells are blocks of pixels, and so few that all can be spots and rows of a matrix."""

    def at_best(self) -> "Coverage":
        """The same problem, with links as long as a beacon on a cell can have them.

        Those of the problem itself are as short as it can have them, so that a plan is sure.
        """

    def level_of(self, cells: Ints) -> Ints:
        """The level of each cell."""

    def reach(self, cells: Ints) -> list[Spans]:
        """For each cell, the cells that it hears, which also hear it. Cells may be in any order."""

    def reaches(self, cells: Ints) -> Sets:
        """The same as `reach` with nothing copied, for many cells and a short while."""

    def conflicts(self, cells: Ints) -> IndexLists:
        """For each cell, the indices into ``cells`` of the others that are too close to it."""

    def crowds(self, middles: Ints) -> Sets:
        """Around each middle, a *crowd*: cells so close that they hold one beacon at most."""

    def clustered(self, cells: Ints) -> Ints:
        """Indices into ``cells``, in an order that keeps neighbours together."""

    def blocked(self, cells: Ints, beacons: Ints) -> Flags:
        """Which cells hold a beacon or are too close to one. Both arrays may be in any order."""

    def hardest(self, cells: Ints, apart_m: float) -> Ints:
        """Thin the cells to one a block ``apart_m`` wide: the one that hears the fewest spots."""

    def cheapest(self, cells: Ints, cost: Longs, apart_m: float) -> Ints:
        """Thin the cells to one a block ``apart_m`` wide: the one of least cost, 0 to 2**30."""

    def every(self, cells: Ints, step: int) -> Ints:
        """An even sample of the cells: one in ``step`` squared."""

    def finer_spots(self, short: Ints, stage: int) -> Ints:
        """More spots near cells that fall short. Stage 1 is finer than 0, and takes any ceiling."""

    def spots_around(self, beacons: Ints, rng: np.random.Generator) -> Ints:
        """Some spots off the lattice, a short step from the beacons."""

    def distances(self, cell: int | Ints, cells: Ints, level_m: float) -> Floats:
        """Metres from ``cell`` to each of ``cells``, plus ``level_m`` for each level apart.

        A column of cells gives a line for each.
        """

    def start_spots(self, rng: np.random.Generator | None) -> Ints:
        """Spots to start a search from: on each level, about as many as its side has metres.

        They are drawn at random with ``rng``, and spread evenly without it.
        """


@dataclass(frozen=True, eq=False)
class Placement:
    """A solver's answer: the chosen spots, and how far they fall short."""

    spots: Ints
    shortfall: Shortfall

    @property
    def rank(self) -> tuple[int, int, int]:
        """A key to compare placements by, lower being better: the shortfall, then the count."""
        return (*self.shortfall, len(self.spots))


def distinct(*arrays: Ints) -> Ints:
    """The arrays' values, each once, in rising order. `numpy.unique` hashes, many times slower."""
    values = np.sort(np.concatenate(arrays), kind="stable")
    is_new = np.ones(len(values), bool)
    is_new[1:] = values[1:] != values[:-1]
    return values[is_new]


def among(cells: Ints, rising: Ints) -> Flags:
    """Which cells are in an array that rises. For few cells, `numpy.isin` is many times slower."""
    if not len(rising):
        return np.zeros(len(cells), bool)
    return rising.take(rising.searchsorted(cells), mode="clip") == cells


def end_to_end(sets: Sequence[Spans]) -> tuple[Spans, Longs]:
    """The spans of all the sets in one array, and where each set starts and the last one ends.

    `numpy.concatenate` would let go of the GIL for each set, and wait for it each time.
    """
    spans = np.frombuffer(bytearray().join(sets), np.int32).reshape(-1, 2)  # type: ignore[arg-type]
    return spans, np.fromiter(accumulate(map(len, sets), initial=0), np.int64, len(sets) + 1)


def copies(spans: Spans, ranges: Iterable[tuple[int, int]]) -> list[Spans]:
    """A copy of each range of the spans. An array's own `copy` would let go of the GIL too."""
    octets = spans.reshape(-1).view(np.uint8).data
    return [np.ndarray((b - a, 2), np.int32, bytearray(octets[8 * a : 8 * b])) for a, b in ranges]
