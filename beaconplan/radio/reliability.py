"""What ``--purpose navigation`` asks of a layout: as a problem for its solver, and as a verdict."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from beaconplan.model.chances import CERTAIN, WHOLE, ChanceProblem, Groups
from beaconplan.model.coverage import Floats, IndexLists
from beaconplan.model.plan import Beacon
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import RIGHT_ROOM_SHARE, Reliability
from beaconplan.radio.conditions import MIDDLE
from beaconplan.radio.lookalikes import find_rivals, telling
from beaconplan.radio.paths import Paths, places_of
from beaconplan.radio.points import Points
from beaconplan.radio.simulation import SMALLEST_ROOM_M2, Simulator, Trial

SEARCH_TRIAL, CHECK_TRIAL = 1, 2
"""The numbers of the trials that a search may see."""
_POINTS_ACROSS, _SPOTS_ACROSS = 15, 13
"""So many lie side by side in a beacon's reach."""
_MARGINS = Reliability(overall=0.96, harsh=0.96, level=0.92, room=0.8)
"""The shares of the darkness allowed that the search uses, since other points give other figures.
"""
_MIDDLE_MARGIN = 0.85
"""The middle site is the likeliest, and is held to less again, for walls that were misread."""
_AIM_MARGIN = 0.965
_FAINTEST = 0.03
_NEIGHBOURS = 300


def typical_reach_m(simulator: Simulator) -> float:
    """The side in metres of a square as large as the floor that hears a typical beacon."""
    points, c = simulator.lattice.places, simulator.conditions
    probes = points.only(np.linspace(0, len(points.level) - 1, 40).astype(int))
    heard = simulator.tracer.trace(probes, points).chances(c)[:, MIDDLE].sum()
    return max(5.0, math.sqrt(float(heard) / 40 * simulator.floor.area_m2 / len(points.level)))


def spot_pitch_m(reach_m: float) -> float:
    """How far apart the spots lie: the farther beacons reach, the coarser."""
    return float(np.clip(reach_m / _SPOTS_ACROSS, 0.5, 3.0))


def groups_of(simulator: Simulator, points: Points) -> Groups:
    """The levels and parts of the floor, as some points stand for them."""
    parts = len(simulator.floor.parts)
    return Groups(points.area_m2, points.places.level, points.part, simulator.levels, parts)


def pose(
    simulator: Simulator, spots: Sequence[Beacon], fixed: int, settings: Settings, reach_m: float
) -> ChanceProblem:
    """The problem of choosing among the spots, of which the first ``fixed`` hold beacons."""
    c, places = simulator.conditions, places_of(spots)
    rng = np.random.default_rng([settings.seed, SEARCH_TRIAL])
    points = simulator.floor.sample(float(np.clip(reach_m / _POINTS_ACROSS, 0.6, 5.0)), rng)[0]
    rooms = simulator.floor.room_of_part[points.part] if settings.purpose == "rooms" else None
    rivals = find_rivals(points, rooms, reach_m, c, rng)

    def digest(paths: Paths) -> tuple[Any, ...]:
        chances = paths.chances(c)
        kept = chances[:, 0] > _FAINTEST
        sizes = np.diff(np.r_[0, np.cumsum(kept)][paths.start])
        steps = np.minimum(chances[kept] * CERTAIN + 0.5, 252).astype(np.uint8)
        return sizes, paths.point[kept], steps, telling(paths, chances, rivals, c)[kept]

    parts = simulator.tracer.trace_in_parts(places, points.places, digest)
    sizes, heard_by, chances, told = map(np.concatenate, zip(*parts, strict=True))
    groups = groups_of(simulator, points)
    tree = KDTree(np.c_[places.xyz[:, :2], 1e6 * places.level])
    distances_m, near = tree.query(
        tree.data, [*range(1, min(_NEIGHBOURS, tree.n) + 1)], distance_upper_bound=1e5
    )
    is_near = np.isfinite(distances_m)
    return ChanceProblem(
        IndexLists.sized(sizes, heard_by),
        chances,
        told,
        rivals.weight,
        points.demand,
        groups,
        _limits(groups, settings),
        _conflicts(tree, settings.spacing),
        IndexLists.sized(is_near.sum(axis=1), near[is_near].astype(np.int32)),
        distances_m[is_near].astype(np.float32),
        fixed,
    )


def _limits(groups: Groups, settings: Settings) -> Floats:
    allowed = Reliability(*np.subtract(1, Reliability.of(settings.reliability)) * _MARGINS)
    whole = allowed.overall, _MIDDLE_MARGIN * allowed.overall, allowed.harsh
    limits = np.r_[whole, [allowed.level] * groups.levels, [allowed.room] * groups.parts]
    limits[WHOLE + groups.levels :][groups.areas_m2()[groups.levels :] < SMALLEST_ROOM_M2] = 2.0
    return limits


def _conflicts(tree: KDTree, spacing_m: float) -> IndexLists:
    """The pairs that are closer than the spacing. Given places exactly so far apart are not."""
    pairs = tree.query_pairs(max(spacing_m - 5e-4, 0.05), output_type="ndarray")
    one, other = np.r_[pairs[:, 0], pairs[:, 1]], np.r_[pairs[:, 1], pairs[:, 0]]
    return IndexLists.sized(
        np.bincount(one, minlength=tree.n), other[np.argsort(one)].astype(np.int32)
    )


def error_over_aim(trial: Trial, beacons: Sequence[Beacon], settings: Settings) -> float:
    """A layout's worst error over what ``--accuracy`` and the purpose allow: 1 or less will do."""
    figures, ratios = trial.simulated(trial.run(places_of(beacons))).figures, []
    if settings.accuracy:
        ratios.append(figures.error_p90_m / (_AIM_MARGIN * settings.accuracy))
    if settings.purpose == "rooms":
        ratios.append((1 - figures.right_room_share) / (_AIM_MARGIN**3 * (1 - RIGHT_ROOM_SHARE)))
    return max(ratios)
