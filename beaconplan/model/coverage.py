"""The covering problem that the grid hands to a solver. It holds no geometry.

A *cell* is a pixel, known only by its number. A *spot* is a cell where a beacon may hang, and a
*row* is a cell that must hear some: as many as its *demand*. A row is *short* while it hears fewer.
`Coverage` is the whole problem, far too large to write down; `CoverProblem` is the matrix of a
sample of it.
"""

from dataclasses import dataclass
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

    @classmethod
    def of(cls, lack: Counts) -> Self:
        """Sum up what each of the short cells lacks."""
        return cls(len(lack), int(lack.sum(dtype=np.int64)))


class FullCheck(Protocol):
    """Judges a choice of spots on all pixels, of which a problem's rows are only a sample."""

    def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
        """Return the shortfall of ``chosen`` on all pixels, and new rows for some short ones."""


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
        """Return the same problem, with each beacon reaching as far as it could from its cell.

        A plan assumes the shortest reach, to be safe. A lower bound must assume the longest.
        """

    def level_of(self, cells: Ints) -> Ints:
        """Return the level of each cell."""

    def reach(self, cells: Ints) -> list[Spans]:
        """Return for each cell, in any order, the cells that hear it. Links are symmetric."""

    def reaches(self, cells: Ints) -> Sets:
        """Return each cell's `reach` without copying it. The result keeps the whole cache alive."""

    def conflicts(self, cells: Ints) -> IndexLists:
        """List for each cell the indices into ``cells`` of the others that are too close to it."""

    def crowds(self, middles: Ints) -> Sets:
        """Return a *crowd* around each middle: cells so close that only one may hold a beacon."""

    def clustered(self, cells: Ints) -> Ints:
        """Return the indices into ``cells`` in an order that keeps neighbours together."""

    def blocked(self, cells: Ints, beacons: Ints) -> Flags:
        """Return which cells hold a beacon or are too close to one. Neither array need rise."""

    def hardest(self, cells: Ints, apart_m: float) -> Ints:
        """Keep in each block ``apart_m`` wide the one cell that hears the fewest spots."""

    def cheapest(self, cells: Ints, cost: Longs, apart_m: float) -> Ints:
        """Keep in each block ``apart_m`` wide the one cell of least cost, from 0 to 2**30."""

    def every(self, cells: Ints, step: int) -> Ints:
        """Keep the cells of every ``step``-th line and column, as an even sample."""

    def finer_spots(self, short: Ints, stage: int) -> Ints:
        """Return more spots near the short cells. Stage 1 adds denser ones, and last resorts."""

    def spots_around(self, beacons: Ints, rng: np.random.Generator) -> Ints:
        """Draw some spots off the lattice, each a short step from one of the beacons."""

    def distances(self, cell: int | Ints, cells: Ints, level_m: float) -> Floats:
        """Return the metres from ``cell`` to each of ``cells``, plus ``level_m`` a level apart.

        If ``cell`` is a column of several, the answer is a matrix with a line for each.
        """

    def start_spots(self, rng: np.random.Generator | None) -> Ints:
        """Return spots to start from: on each level, about as many as its side has metres.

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
