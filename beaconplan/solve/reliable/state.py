"""A choice of spots with each point's chances kept up to date, and the kernels that change it.

A point's *confusion* is the weighted chance that no beacon tells it from its lookalikes. A spot's
*score* is the weighted dark area and the confusion that a beacon there would remove, less a penalty
for *crowding* other beacons.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.chances import CERTAIN, ChanceProblem
from beaconplan.model.coverage import Flags, Floats, IndexLists, Ints, Longs, Singles
from beaconplan.runtime.bits import WIDTH, dot
from beaconplan.runtime.kernels import in_place, inlined, int64, kernel

CROWDING, CONFUSION = range(2)
"""Indices into `State.factors`, which weigh these two against dark area."""
CROWDING_POWER = 4
"""Crowding falls with this power of the distance, so that only close neighbours count."""
_LACKING = 0.5
"""What each further beacon that a dark point lacks adds to its cost. It guides the first steps."""
_NEAR, _TRIED_NEAR, _TRIED_FAR = 80, 14, 2
"""A beacon that moves tries some of its `_NEAR` nearest spots, and a few from anywhere."""


class State(NamedTuple):
    """The arrays of a search. The first five are those of the `ChanceProblem`."""

    heard_by: IndexLists
    pair_weight: Floats
    demand: Ints
    conflicts: IndexLists
    neighbours: IndexLists
    links: NDArray[np.uint8]
    """For each item of ``heard_by``, a block of its chances, its distinctions, and zeros."""
    push: Singles
    """For each item of ``neighbours``, how much a beacon crowds it."""
    confused: Floats
    """For each point and lookalike, their weight times the chance that nothing tells them apart."""
    weight: Floats
    """What it costs if a point is dark in a scenario."""
    exactly: Floats
    """For each point and scenario, the chance to hear 0, 1, ... beacons, below its demand."""
    worth: Singles
    """For each point, a block of what one more unit in each entry of ``links`` would save."""
    chosen: Flags
    blockers: Ints
    """For each spot, how many beacons are on it or too close to it."""
    crowding: Floats
    factors: Floats
    merit: Floats
    """For each spot, the share of what it removes that counts in its score."""


def new_state(problem: ChanceProblem) -> State:
    """Return the state with no beacon. It needs weights and a `reset` before use."""
    spots, points = len(problem.heard_by.start) - 1, len(problem.demand)
    push = np.maximum(problem.distances_m, 1) ** -CROWDING_POWER
    # Less that of the farthest neighbour, so that it falls to nothing where the list ends.
    push -= np.repeat(push[problem.neighbours.start[1:] - 1], np.diff(problem.neighbours.start))
    links, scenarios = np.zeros((len(problem.chances), WIDTH), np.uint8), problem.chances.shape[1]
    links[:, :scenarios] = problem.chances
    links[:, scenarios : scenarios + problem.distinctions.shape[1]] = problem.distinctions
    return State(
        problem.heard_by, problem.pair_weight, problem.demand, problem.conflicts,
        problem.neighbours, links, push, confused=problem.pair_weight.copy(),
        weight=np.zeros((points, scenarios)),
        exactly=np.zeros((points, scenarios, int(problem.demand.max()))),
        worth=np.zeros((points, WIDTH), np.float32), chosen=np.zeros(spots, bool),
        blockers=np.zeros(spots, np.int32), crowding=np.zeros(spots), factors=np.zeros(2),
        merit=np.ones(spots),
    )  # fmt: skip


def reset(s: State, spots: Longs) -> None:
    """Rebuild the state for beacons on ``spots``, with new weights and no rounding errors."""
    for array in (s.exactly, s.chosen, s.blockers, s.crowding):
        array[:] = 0
    s.exactly[:, :, 0], s.confused[:] = 1, s.pair_weight
    lacking = np.where(s.demand > 1, _LACKING, 1)[:, None]
    s.worth[:, : s.weight.shape[1]] = s.weight * lacking / CERTAIN
    _flip_all(s, spots)


def weigh_confusion(s: State, total: float) -> None:
    """Set the weight of confusion so that all that is now left costs ``total``."""
    s.factors[CONFUSION], first = total / (s.confused.sum() + 1e-9) / CERTAIN, s.weight.shape[1]
    s.worth[:, first : first + s.confused.shape[1]] = s.factors[CONFUSION] * s.confused


def only_for(s: State, points: Flags) -> State:
    """Return a state in which to score free spots by what they do for these points' darkness."""
    worth, scenarios = np.zeros_like(s.worth), s.weight.shape[1]
    worth[points, :scenarios] = s.worth[points, :scenarios]
    return s._replace(worth=worth, factors=np.zeros_like(s.factors))


def dark(s: State) -> Floats:
    """Return each point's chance in each scenario to hear too few beacons."""
    return np.clip(s.exactly.sum(axis=2), 0, 1)


@in_place
def flip(s: State, spot: int) -> None:
    """Put a beacon on a spot, or take it away."""
    change = -1 if s.chosen[spot] else 1
    s.chosen[spot] = change > 0
    exactly, scenarios = s.exactly, s.weight.shape[1]
    for link in range(s.heard_by.start[spot], s.heard_by.start[spot + 1]):
        point = np.uint32(s.heard_by.items[link])
        for pair in range(s.confused.shape[1]):
            alike = 1 - s.links[link, scenarios + pair] * (1 / CERTAIN)
            s.confused[point, pair] *= alike if change > 0 else 1 / alike
            s.worth[point, scenarios + pair] = s.factors[CONFUSION] * s.confused[point, pair]
        for scenario in range(scenarios):
            chance, one_fewer, now, total = s.links[link, scenario] * (1 / CERTAIN), 0.0, 0.0, 0.0
            for count in range(s.demand[point]):
                before = exactly[point, scenario, count]
                if change > 0:
                    now, one_fewer = before + chance * (one_fewer - before), before
                else:
                    undone = (before - chance * one_fewer) / (1 - chance)
                    now = one_fewer = min(1.0, max(0.0, undone))
                exactly[point, scenario, count] = now
                total += now
            saved = now + _LACKING * (total - now)
            s.worth[point, scenario] = s.weight[point, scenario] * saved * (1 / CERTAIN)
    s.blockers[spot] += change
    for i in range(s.conflicts.start[spot], s.conflicts.start[spot + 1]):
        s.blockers[s.conflicts.items[i]] += change
    for i in range(s.neighbours.start[spot], s.neighbours.start[spot + 1]):
        s.crowding[s.neighbours.items[i]] += change * s.push[i]


@in_place
def _flip_all(s: State, spots: Longs) -> None:
    for spot in spots:
        flip(s, spot)


@inlined
def _score(s: State, spot: int) -> float:
    """The score of a spot that holds no beacon."""
    gain = 0.0
    for link in range(s.heard_by.start[spot], s.heard_by.start[spot + 1]):
        gain += dot(s.worth, s.heard_by.items[np.uint64(link)], s.links, link)
    return s.merit[spot] * gain - s.factors[CROWDING] * s.crowding[spot]


@kernel
def scores(s: State, spots: Longs) -> Floats:
    """Return the score of each spot. One that holds a beacon is scored as if it did not."""
    values = np.empty(len(spots))
    for i, spot in enumerate(spots):
        is_chosen = s.chosen[spot]
        if is_chosen:
            flip(s, spot)
        values[i] = _score(s, spot)
        if is_chosen:
            flip(s, spot)
    return values


@kernel
def move_each(s: State, beacons: Longs, heat: float, seed: int) -> None:
    """Move each beacon in turn to one of a few spots, the likelier the better its score."""
    np.random.seed(seed)
    for old in beacons:
        flip(s, old)
        first = s.neighbours.start[old]
        near, best, best_score = min(_NEAR, s.neighbours.start[old + 1] - first), old, -np.inf
        for attempt in range(1 + _TRIED_NEAR + _TRIED_FAR):
            spot = old
            if attempt > _TRIED_NEAR:
                spot = np.random.randint(0, len(s.chosen))
            elif attempt:
                spot = int64(s.neighbours.items[first + int(np.random.random() ** 2 * near)])
            if not attempt or (spot != old and not s.blockers[spot]):
                score = _score(s, spot) - heat * np.log(1e-12 - np.log(1 - np.random.random()))
                if score > best_score:
                    best, best_score = spot, score
        flip(s, best)
