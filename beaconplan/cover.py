"""The covering problem that the grid hands to a solver. It holds no geometry.

A *site* is a place where a beacon may hang. A *row* is a pixel that must hear some of them.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]


class Lists(NamedTuple):
    """Many lists of indices in two arrays: list ``i`` is ``items[start[i]:start[i + 1]]``."""

    start: Longs
    items: Ints

    @classmethod
    def sized(cls, sizes: Longs, items: Ints) -> Self:
        """Cut ``items`` into lists of these sizes."""
        return cls(np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64), items)

    def at(self, i: int) -> Ints:
        """List ``i``."""
        return self.items[self.start[i] : self.start[i + 1]]


class Rows(NamedTuple):
    """Pixels to cover."""

    sites: Lists
    """The sites that each row hears, in rising order."""
    demand: Ints
    """How many of them must hold a beacon."""
    area: Longs
    """How many pixels each row stands for when a shortfall is weighed."""


@dataclass(frozen=True, eq=False)
class CoverProblem:
    """Choose the fewest sites so that every row gets its demand and no two sites conflict."""

    rows: Rows
    conflicts: Lists
    """For each site, the others that are too close to it."""

    @property
    def n_sites(self) -> int:
        """The number of sites."""
        return len(self.conflicts.start) - 1


class Shortfall(NamedTuple):
    """How far a choice of sites is from the promise. Compares as a tuple: lower is better."""

    pixels: int
    """Pixels that hear too few beacons."""
    missing: int
    """Beacons that they lack, summed."""


class Audit(Protocol):
    """Judges a choice of sites on all pixels, of which a problem's rows are only a sample."""

    def check(self, chosen: Ints) -> tuple[Shortfall, Rows]:
        """The true shortfall, and rows not seen before for pixels that fall short."""


@dataclass(frozen=True, eq=False)
class Placement:
    """A solver's answer."""

    sites: Ints
    shortfall: Shortfall
