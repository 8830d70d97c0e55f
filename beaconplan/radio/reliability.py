"""State what ``--purpose navigation`` and ``rooms`` ask of a layout, as a `ChanceProblem`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from beaconplan.model.chances import CERTAIN, FIRST_LEVEL, ChanceProblem, PointGroups
from beaconplan.model.coverage import Floats, IndexLists
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import Reliability
from beaconplan.radio.conditions import MIDDLE
from beaconplan.radio.lookalikes import distinctions, find_lookalikes
from beaconplan.radio.paths import Paths, places_of
from beaconplan.radio.points import LEVELS_APART_M, Points
from beaconplan.radio.simulation import SMALLEST_ROOM_M2, Simulator

SEARCH_TRIAL, CHECK_TRIAL = 1, 2
"""The random draws that a search may see. Reported figures come from trial 0."""
_PROBES, _LEAST_REACH_M = 40, 5.0
"""The typical reach is measured from this many places, and taken to be at least this long."""
_POINTS_ACROSS, _SPOTS_ACROSS = 15, 13
"""This many lie side by side in a beacon's reach, as far as the next two ranges allow."""
_POINT_PITCHES_M, _SPOT_PITCHES_M = (0.6, 5.0), (0.5, 3.0)
_MARGINS = Reliability(overall=0.96, harsh=0.96, level=0.92, room=0.8)
"""The search uses these shares of the darkness allowed, as other points differ a bit."""
_MIDDLE_MARGIN = 0.85
"""The middle scenario is the likeliest, and is held to less again, for walls that were misread."""
_NO_LIMIT = 2.0
"""No dark share reaches this limit."""
_LEAST_CHANCE, _MOST_CHANCE = 0.03, 252
"""Fainter links are left out. No link is `CERTAIN`, so that the solver can divide it out again."""
_NEIGHBOURS = 300
"""A beacon crowds this many of the nearest spots."""


def typical_reach_m(simulator: Simulator) -> float:
    """The side in metres of a square as large as the floor that hears a typical beacon."""
    points = simulator.lattice.places
    probes = points.only(np.linspace(0, len(points.level) - 1, _PROBES).astype(int))
    heard = simulator.tracer.trace(probes, points).chances(simulator.conditions)[:, MIDDLE].sum()
    area_m2 = float(heard) / _PROBES * simulator.floor.area_m2 / len(points.level)
    return max(_LEAST_REACH_M, math.sqrt(area_m2))


def spot_pitch_m(reach_m: float) -> float:
    """How far apart the spots lie: the farther beacons reach, the coarser."""
    return float(np.clip(reach_m / _SPOTS_ACROSS, *_SPOT_PITCHES_M))


def groups_of(simulator: Simulator, points: Points) -> PointGroups:
    """Group the points by level and by part of the floor."""
    parts = len(simulator.floor.parts)
    return PointGroups(points.area_m2, points.places.level, points.part, simulator.levels, parts)


def pose(
    simulator: Simulator,
    spots: Sequence[Beacon],
    fixed: int,
    settings: Settings,
    reach_m: float,
    *,
    by_room: bool,
) -> ChanceProblem:
    """Build the problem of choosing among the spots, of which the first ``fixed`` hold beacons."""
    conditions, places = simulator.conditions, places_of(spots)
    rng = np.random.default_rng([settings.seed, SEARCH_TRIAL])
    pitch_m = float(np.clip(reach_m / _POINTS_ACROSS, *_POINT_PITCHES_M))
    points = simulator.floor.sample(pitch_m, rng)[0]
    rooms = simulator.floor.room_of_part[points.part] if by_room else None
    lookalikes = find_lookalikes(points, rooms, reach_m, conditions, rng)

    def digest(paths: Paths) -> tuple[Any, ...]:
        chances = paths.chances(conditions)
        kept = chances[:, 0] > _LEAST_CHANCE
        sizes = np.diff(np.r_[0, np.cumsum(kept)][paths.start])
        steps = np.minimum(chances[kept] * CERTAIN + 0.5, _MOST_CHANCE).astype(np.uint8)
        distinct = distinctions(paths, chances, lookalikes, conditions)[kept]
        return sizes, paths.point[kept], steps, distinct

    parts = simulator.tracer.trace_in_parts(places, points.places, digest)
    sizes, heard_by, chances, distinct = map(np.concatenate, zip(*parts, strict=True))
    groups = groups_of(simulator, points)
    tree = KDTree(places.levels_apart())
    ranks = [*range(1, min(_NEIGHBOURS, tree.n) + 1)]
    distances_m, near = tree.query(tree.data, ranks, distance_upper_bound=LEVELS_APART_M / 10)
    is_near = np.isfinite(distances_m)
    return ChanceProblem(
        IndexLists.sized(sizes, heard_by),
        chances,
        distinct,
        lookalikes.weight,
        points.demand,
        groups,
        _limits(groups, settings),
        _conflicts(tree, settings.spacing),
        IndexLists.sized(is_near.sum(axis=1), near[is_near].astype(np.int32)),
        distances_m[is_near].astype(np.float32),
        fixed,
    )


def _limits(groups: PointGroups, settings: Settings) -> Floats:
    """Return the highest dark share that the search allows each of `PointGroups.dark_shares`."""
    allowed = Reliability(*np.subtract(1, Reliability.of(settings.reliability)) * _MARGINS)
    whole = allowed.overall, _MIDDLE_MARGIN * allowed.overall, allowed.harsh
    limits = np.r_[whole, [allowed.level] * groups.levels, [allowed.room] * groups.parts]
    is_tiny = groups.areas_m2()[groups.levels :] < SMALLEST_ROOM_M2
    limits[FIRST_LEVEL + groups.levels :][is_tiny] = _NO_LIMIT
    return limits


def _conflicts(tree: KDTree, spacing_m: float) -> IndexLists:
    """List the spots closer to each spot than the spacing, less half a millimetre for rounding."""
    pairs = tree.query_pairs(max(spacing_m - 5e-4, 0.05), output_type="ndarray")
    one, other = np.r_[pairs[:, 0], pairs[:, 1]], np.r_[pairs[:, 1], pairs[:, 0]]
    sizes = np.bincount(one, minlength=tree.n)
    return IndexLists.sized(sizes, other[np.argsort(one)].astype(np.int32))
