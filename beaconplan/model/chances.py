"""The problem of hearing enough beacons by chance, as the simulation hands it to its solver.

A *point* stands for a piece of floor, and a *part* is a room or a stair. The *dark* share of some
floor is the chance that a phone on it hears too few beacons. Each point has a few *lookalikes*:
other points that it should not be taken for.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import Flags, Floats, IndexLists, Ints, Longs, Singles

CERTAIN = 255
"""Chances are stored as bytes, in which this is 1."""
MEAN, FIRST_LEVEL = 0, 3
"""Indices into `PointGroups.dark_shares`: the whole floor's mean, and the first of the levels."""


class PointGroups(NamedTuple):
    """The pieces of floor whose dark share is limited. Arrays have an entry for each point."""

    area_m2: Floats
    level: Ints
    part: Ints
    levels: int
    parts: int

    def dark_shares(self, dark: Floats) -> Floats:
        """Return the dark share of each group, given that of each point in each scenario.

        The whole floor comes first, three times: on the mean of the scenarios, in the middle one,
        and in the harsh one. The levels follow, and then the parts.
        """
        by_scenario = self.area_m2 @ dark / self.area_m2.sum()
        whole = by_scenario.mean(), by_scenario[len(by_scenario) // 2], by_scenario[-1]
        dark_m2 = self._sums(self.area_m2 * dark.mean(axis=1))
        return np.r_[whole, dark_m2 / np.maximum(self.areas_m2(), 1e-9)]

    def areas_m2(self) -> Floats:
        """The area of each level, and then of each part."""
        return self._sums(self.area_m2)

    def _sums(self, values: Floats) -> Floats:
        by_level = np.bincount(self.level, values, self.levels)
        return np.r_[by_level, np.bincount(self.part, values, self.parts)]


class Preferences(NamedTuple):
    """What the placement rules make of a problem's spots."""

    merit: Floats
    """For each spot, the share of its use to the floor that counts."""
    is_last_resort: Flags
    """For each spot, whether it should hold a beacon only if no other will do."""
    wanted: tuple[Longs, ...]
    """Sets of spots of which one must hold a beacon, each with its best first. No two best are
    too close, and the sets that matter most lead."""


@dataclass(frozen=True, eq=False)
class ChanceProblem:
    """Choose the fewest spots with which no group is darker than its limit, and spread them."""

    heard_by: IndexLists
    """For each spot, the points that may hear it."""
    chances: NDArray[np.uint8]
    """For each item of `heard_by`, the chance in each scenario, from mild to harsh."""
    distinctions: NDArray[np.uint8]
    """For each item of `heard_by`, the chance that it tells its point from each lookalike."""
    pair_weight: Floats
    """For each point and lookalike, how much it matters that they are told apart."""
    demand: Ints
    """How many beacons each point must hear."""
    groups: PointGroups
    limits: Floats
    """The highest dark share allowed for each entry of `PointGroups.dark_shares`."""
    conflicts: IndexLists
    """For each spot, the others that are too close to it."""
    neighbours: IndexLists
    """For each spot, the nearest spots of its level in order, itself first."""
    distances_m: Singles
    """For each item of `neighbours`, how far it is."""
    fixed: int
    """The number of existing beacons. They are the first spots, and are always chosen."""
