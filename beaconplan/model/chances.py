"""The problem of hearing enough beacons by chance, as the simulation hands it to its solver.

A *point* stands for a piece of floor, and a *part* is a room or a stair. The *dark* share of some
floor is the chance that a phone on it hears too few beacons. Each point has a few *rivals*: other
points that it should not be taken for.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.coverage import Floats, IndexLists, Ints, Singles

CERTAIN = 255
"""A chance of 1, in the steps that `ChanceProblem.chances` has."""
MEAN, WHOLE = 0, 3
"""Measures begin with three of the whole floor: its mean, on the middle site, and on the harsh one.
Those of the levels follow, and then those of the parts."""


class Groups(NamedTuple):
    """The pieces of floor whose dark share is limited. Arrays have an entry for each point."""

    area_m2: Floats
    level: Ints
    part: Ints
    levels: int
    parts: int

    def dark_shares(self, dark: Floats) -> Floats:
        """The measure of each group, from each point's dark share on each scenario."""
        by_site = self.area_m2 @ dark / self.area_m2.sum()
        dark_m2, whole = self.area_m2 * dark.mean(axis=1), by_site[[len(by_site) // 2, -1]]
        return np.r_[by_site.mean(), whole, self._sums(dark_m2) / np.maximum(self.areas_m2(), 1e-9)]

    def areas_m2(self) -> Floats:
        """The area of each level, and then of each part."""
        return self._sums(self.area_m2)

    def _sums(self, values: Floats) -> Floats:
        by_level = np.bincount(self.level, values, self.levels)
        return np.r_[by_level, np.bincount(self.part, values, self.parts)]


@dataclass(frozen=True, eq=False)
class ChanceProblem:
    """Choose the fewest spots with which no group is darker than its limit, and spread them."""

    heard_by: IndexLists
    """For each spot, the points that may hear it."""
    chances: NDArray[np.uint8]
    """For each item of `heard_by`, the chance on each scenario, from mild to harsh."""
    telling: NDArray[np.uint8]
    """For each item of `heard_by`, the chance that the link tells its point from each rival."""
    rivalry: Floats
    """For each point and rival, how much it matters that they are told apart."""
    demand: Ints
    """How many beacons each point must hear."""
    groups: Groups
    limits: Floats
    """The highest dark share for each of the measures that `Groups.dark_shares` gives."""
    conflicts: IndexLists
    """For each spot, the others that are too close to it."""
    neighbours: IndexLists
    """For each spot, the nearest spots of its level in order, itself first."""
    distances_m: Singles
    """For each item of `neighbours`, how far it is."""
    fixed: int
    """So many of the first spots hold beacons that exist, and stay."""
