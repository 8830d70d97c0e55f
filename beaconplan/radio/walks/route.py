"""Choose the points of a walk test, and the order in which to walk them.

First come the fewest points from which every beacon is heard well. Then points are added where the
floor is farthest from any, so that the walk also serves as the locator's survey.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from beaconplan.model.building import Level, Zone
from beaconplan.model.coverage import Flags, Floats, Ints, Longs
from beaconplan.model.plan import Beacon
from beaconplan.model.walk_route import HOUR_S, RoutePoint, minutes_of
from beaconplan.radio.conditions import MIDDLE
from beaconplan.radio.paths import places_of
from beaconplan.radio.simulation import Simulator

_CLEAR_M = 0.4
"""A point keeps this far from walls, in any room that is wide enough."""
_TESTED_DB, _TESTED_M = 8.0, 12.0
"""A point tests a beacon that is expected this far above the threshold, within this distance."""
_TESTS_EACH = 3
"""From so many points, a beacon's signals show whether it hangs in its place."""
_CLOSEST_M, _SURVEY_PITCH_M, _FEWEST_POINTS = 2.0, 4.0, 20
"""Points are added until no floor is farther from one than the pitch, and there are so many."""
_MOST_POINTS = 150
_NEIGHBOURS, _THROUGH_WALL_M, _APART_M = 8, 15.0, 50.0
"""Each place is joined to so many others. A step through a wall counts as a detour of the first
length, and one to a part of the floor that nothing joins as one of the second."""


def plan_route(
    beacons: Sequence[Beacon], simulator: Simulator, zones: Sequence[Zone]
) -> tuple[RoutePoint, ...]:
    """The points of all levels, from the lowest up. Each level begins where the last one ended."""
    cells, conditions = simulator.cells, simulator.conditions
    paths = simulator.tracer.within(_TESTED_M).trace(places_of(beacons), simulator.cell_places)
    beacon = np.repeat(np.arange(len(beacons)), np.diff(paths.start))
    over_db = paths.mean_dbm(conditions)[:, MIDDLE] - conditions.threshold_dbm
    route: list[RoutePoint] = []
    for index, level in enumerate(simulator.building.levels):
        own = np.flatnonzero(cells.level == index)
        xy = cells.xyz[own, :2]
        is_offered = _is_roomy(cells.room[own], cells.clearance_m[own])
        for zone in (zone for zone in zones if zone.level == index and zone.kind == "skip"):
            is_offered &= ~shapely.contains_xy(zone.shape, *xy.T)
        if not is_offered.any():
            continue
        offered = own[is_offered]
        is_link = np.isin(paths.point, offered) & (paths.table[:, 1] == 0)
        place = np.searchsorted(offered, paths.point[is_link])
        tests = _tests(place, beacon[is_link], over_db[is_link], (len(offered), len(beacons)))
        last = (route[-1].x, route[-1].y) if route else xy.min(axis=0)
        chosen, needed = _chosen(xy[is_offered], tests)
        on_level = np.flatnonzero(is_offered)[chosen]
        for i in _within_an_hour(xy[on_level], _distances(level, xy, on_level), needed, last):
            cell, row = offered[chosen[i]], slice(*tests.indptr[chosen[i] : chosen[i] + 2])
            loudest = tests.indices[row][np.argsort(-tests.data[row], kind="stable")]
            x, y = cells.xyz[cell, :2].round(2).tolist()
            room, ids = level.rooms[cells.room[cell]].name, tuple(beacons[b].id for b in loudest)
            route.append(RoutePoint(len(route) + 1, index, room, x, y, ids))
    return tuple(route)


def _is_roomy(room: Ints, clearance_m: Floats) -> Flags:
    """Whether each place is clear of the walls, or as clear as any in its room."""
    widest_m = np.zeros(room.max(initial=0) + 1)
    np.maximum.at(widest_m, room, clearance_m)
    return clearance_m >= np.clip(widest_m[room], _CLEAR_M / 2, _CLEAR_M)


def _tests(place: Longs, beacon: Longs, over_db: Floats, shape: tuple[int, int]) -> csr_array:
    """For each place, the beacons that it tests, with a positive value that rises with the signal.

    A beacon that is nowhere heard well is tested where it is loudest.
    """
    loudest_db = np.full(shape[1], -np.inf)
    np.maximum.at(loudest_db, beacon, over_db)
    kept = over_db >= np.minimum(_TESTED_DB, loudest_db[beacon])
    strength = over_db[kept] - over_db.min(initial=0) + 1
    return csr_array((strength, (place[kept], beacon[kept])), shape)


def _chosen(xy: Floats, tests: csr_array) -> tuple[Longs, int]:
    """Places in the order of their worth, and how many it takes to test each beacon once."""
    does_test, away_m = (tests > 0).astype(float), np.full(len(xy), np.inf)
    tested = np.zeros(tests.shape[1])
    chosen: list[int] = []

    def take(place: int) -> None:
        chosen.append(place)
        tested[tests.indices[tests.indptr[place] : tests.indptr[place + 1]]] += 1
        np.minimum(away_m, np.linalg.norm(xy - xy[place], axis=1), out=away_m)

    while (worth := tests @ (1.0 * (tested == 0))).max() > 0:
        take(int(worth.argmax()))
    needed = len(chosen)
    while len(chosen) < _MOST_POINTS:
        worth = does_test @ np.maximum(_TESTS_EACH - tested, 0) * (away_m >= _CLOSEST_M)
        pitch_m = _SURVEY_PITCH_M if len(chosen) >= _FEWEST_POINTS else _CLOSEST_M
        if worth.max() > 0:
            take(int((worth * np.minimum(away_m, 2 * _SURVEY_PITCH_M)).argmax()))
        elif away_m.max() >= pitch_m:
            take(int(away_m.argmax()))
        else:
            break
    return np.array(chosen), needed


def _distances(level: Level, xy: Floats, chosen: Longs) -> Floats:
    """The way on foot between the ``chosen`` of a level's places, which goes by the doors."""
    other = KDTree(xy).query(xy, range(1, min(_NEIGHBOURS + 1, len(xy)) + 1))[1]
    pairs = np.sort(np.c_[np.repeat(np.arange(len(xy)), other.shape[1]), other.ravel()], axis=1)
    one, other = np.divmod(np.unique(pairs @ (len(xy), 1)), len(xy))
    steps = shapely.linestrings(np.stack([xy[one], xy[other]], axis=1))
    step, obstacle = shapely.STRtree([o.shape for o in level.obstacles]).query(steps, "intersects")
    is_door = np.array([o.kind == "door" for o in level.obstacles], bool)[obstacle]
    is_barred = np.isin(np.arange(len(steps)), np.setdiff1d(step, step[is_door]))
    metres = np.linalg.norm(xy[one] - xy[other], axis=1) + _THROUGH_WALL_M * is_barred
    graph = csr_array((metres, (one, other)), (len(xy), len(xy)))
    on_foot_m = np.array([dijkstra(graph, directed=False, indices=i)[chosen] for i in chosen])
    straight_m = np.linalg.norm(xy[chosen, None] - xy[chosen], axis=2)
    return np.where(np.isfinite(on_foot_m), on_foot_m, straight_m + _APART_M)


def _within_an_hour(
    xy: Floats, apart_m: Floats, needed: int, start: Floats | tuple[float, float]
) -> list[int]:
    """The first so many of the places as fit an hour, but at least ``needed``, in walking order."""
    count = len(xy)
    while True:
        first = int(np.linalg.norm(xy[:count] - start, axis=1).argmin())
        order = _shortest_order(apart_m[:count, :count], first)
        share = HOUR_S / 60 / minutes_of(xy[order].tolist())
        if share >= 1 or count <= max(needed, 1):
            return order.tolist()
        count = max(needed, 1, min(count - 1, int(count * share)))


def _shortest_order(apart_m: Floats, first: int) -> Longs:
    """A short way through all places: each time to the nearest, and then with crossings undone."""
    count, left_m = len(apart_m), apart_m.copy()
    order = np.full(count + 1, first)
    for step in range(1, count):
        left_m[:, order[step - 1]] = np.inf
        order[step] = left_m[order[step - 1]].argmin()
    # The way may end anywhere, as if at one more place that is next to all.
    order[count], apart_m = count, np.pad(apart_m, (0, 1))
    is_shorter = True
    while is_shorter:
        is_shorter = False
        for i in range(1, count - 1):
            ends, after = order[i + 1 : count], order[i + 2 :]
            saved_m = apart_m[order[i - 1], order[i]] + apart_m[ends, after]
            saved_m -= apart_m[order[i - 1], ends] + apart_m[order[i], after]
            if saved_m.max() > 1e-6:
                end = i + 2 + int(saved_m.argmax())
                order[i:end], is_shorter = order[i:end][::-1].copy(), True
    return order[:count]
