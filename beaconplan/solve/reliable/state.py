"""A choice of spots, with each point's chances kept up to date, and kernels that change it.

A spot's *score* is the weighted dark area and the confusion that a beacon there removes, less a
penalty for crowding other beacons, which falls with the fourth power of distance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beaconplan.model.chances import CERTAIN, ChanceProblem
from beaconplan.model.coverage import Flags, Floats, IndexLists, Ints, Longs
from beaconplan.runtime.bits import WIDTH, dot
from beaconplan.runtime.kernels import in_place, inlined, int64, kernel

CROWDING, CONFUSION = range(2)
"""The slots of `State.factors`."""
_LACKING = 0.5
"""What each further beacon that a dark point lacks adds to its cost. It guides the first steps."""
_NEAR, _TRIED_NEAR, _TRIED_FAR = 80, 14, 2
"""A beacon tries some of its nearest spots, and a few from anywhere."""


class State(NamedTuple):
    """The arrays of a search. Those without a word are the `ChanceProblem`'s."""

    heard_by: IndexLists
    links: NDArray[np.uint8]
    """For each item of ``heard_by``, a block: its chances, then what it tells, then zeros."""
    rivalry: Floats
    demand: Ints
    conflicts: IndexLists
    neighbours: IndexLists
    push: NDArray[np.float32]
    """For each item of ``neighbours``, how much a beacon crowds it."""
    confused: Floats
    """For each point and rival, their rivalry times the chance that no beacon tells them apart."""
    weight: Floats
    """What the darkness of each point on each scenario costs."""
    exactly: Floats
    """For each point and scenario, the chance to hear 0, 1, ... beacons, below its demand."""
    worth: NDArray[np.float32]
    """For each point, a block of what one step of each entry of ``links`` would save."""
    chosen: Flags
    blockers: Ints
    """For each spot, the beacons that are on it or too close to it."""
    crowding: Floats
    factors: Floats


def new_state(problem: ChanceProblem) -> State:
    """The state with no beacon. It needs weights and a `reset` before use."""
    p, spots, shape = (
        problem,
        len(problem.heard_by.start) - 1,
        (len(problem.demand), problem.chances.shape[1]),
    )
    push = np.maximum(p.distances_m, 1) ** -4
    # Less that of the farthest neighbour, so that it falls to nothing where the list ends.
    push -= np.repeat(push[p.neighbours.start[1:] - 1], np.diff(p.neighbours.start))
    links = np.zeros((len(p.chances), WIDTH), np.uint8)
    links[:, : shape[1]], links[:, shape[1] : shape[1] + p.telling.shape[1]] = p.chances, p.telling
    return State(
        p.heard_by, links, p.rivalry, p.demand, p.conflicts,
        p.neighbours, push, confused=p.rivalry.copy(),
        weight=np.zeros(shape), exactly=np.zeros((*shape, int(p.demand.max()))),
        worth=np.zeros((shape[0], WIDTH), np.float32), chosen=np.zeros(spots, bool),
        blockers=np.zeros(spots, np.int32), crowding=np.zeros(spots),
        factors=np.zeros(2),
    )  # fmt: skip


def reset(s: State, spots: Longs) -> None:
    """Make ``spots`` the choice, afresh: that takes in new weights, and clears rounding errors."""
    for array in (s.exactly, s.chosen, s.blockers, s.crowding):
        array[:] = 0
    s.exactly[:, :, 0], s.confused[:] = 1, s.rivalry
    lacking = np.where(s.demand > 1, _LACKING, 1)[:, None]
    s.worth[:, : s.weight.shape[1]] = s.weight * lacking / CERTAIN
    flip_all(s, spots)


def weigh_confusion(s: State, total: float) -> None:
    """Have all the confusion that is left cost so much."""
    s.factors[CONFUSION], first = total / (s.confused.sum() + 1e-9) / CERTAIN, s.weight.shape[1]
    s.worth[:, first : first + s.confused.shape[1]] = s.factors[CONFUSION] * s.confused


def dark(s: State) -> Floats:
    """For each point and scenario, the chance to hear too few."""
    return np.clip(s.exactly.sum(axis=2), 0, 1)


@in_place
def flip(s: State, spot: int) -> None:
    """Put a beacon on a spot, or take it away."""
    change = -1 if s.chosen[spot] else 1
    s.chosen[spot] = change > 0
    exactly, chances, trials = s.exactly, s.links, s.weight.shape[1]
    for link in range(s.heard_by.start[spot], s.heard_by.start[spot + 1]):
        point = np.uint32(s.heard_by.items[link])
        for rival in range(s.confused.shape[1]):
            alike = 1 - s.links[link, trials + rival] * (1 / CERTAIN)
            s.confused[point, rival] *= alike if change > 0 else 1 / alike
            s.worth[point, trials + rival] = s.factors[CONFUSION] * s.confused[point, rival]
        for trial in range(trials):
            chance, one_fewer, now, total = chances[link, trial] * (1 / CERTAIN), 0.0, 0.0, 0.0
            for count in range(s.demand[point]):
                before = exactly[point, trial, count]
                if change > 0:
                    now, one_fewer = before + chance * (one_fewer - before), before
                else:
                    now = one_fewer = min(
                        1.0, max(0.0, (before - chance * one_fewer) / (1 - chance))
                    )
                exactly[point, trial, count] = now
                total += now
            s.worth[point, trial] = (
                s.weight[point, trial] * (now + _LACKING * (total - now)) * (1 / CERTAIN)
            )
    s.blockers[spot] += change
    for i in range(s.conflicts.start[spot], s.conflicts.start[spot + 1]):
        s.blockers[s.conflicts.items[i]] += change
    for i in range(s.neighbours.start[spot], s.neighbours.start[spot + 1]):
        s.crowding[s.neighbours.items[i]] += change * s.push[i]


@in_place
def flip_all(s: State, spots: Longs) -> None:
    """`flip` each of the spots."""
    for spot in spots:
        flip(s, spot)


@inlined
def _score(s: State, spot: int) -> float:
    """The score of a spot that holds no beacon."""
    gain = 0.0
    for link in range(s.heard_by.start[spot], s.heard_by.start[spot + 1]):
        gain += dot(s.worth, s.heard_by.items[np.uint64(link)], s.links, link)
    return gain - s.factors[CROWDING] * s.crowding[spot]


@kernel
def scores(s: State, spots: Longs) -> Floats:
    """The score of each spot; for one that holds a beacon, as if it did not."""
    found = np.empty(len(spots))
    for i, spot in enumerate(spots):
        is_chosen = s.chosen[spot]
        if is_chosen:
            flip(s, spot)
        found[i] = _score(s, spot)
        if is_chosen:
            flip(s, spot)
    return found


@kernel
def move_each(s: State, beacons: Longs, heat: float, seed: int) -> None:
    """Move each beacon in turn to one of a few spots, the likelier the better its score."""
    np.random.seed(seed)
    for old in beacons:
        flip(s, old)
        first = s.neighbours.start[old]
        near, best, best_score = min(_NEAR, s.neighbours.start[old + 1] - first), old, -np.inf
        for trial in range(1 + _TRIED_NEAR + _TRIED_FAR):
            spot = old
            if trial > _TRIED_NEAR:
                spot = np.random.randint(0, len(s.chosen))
            elif trial:
                spot = int64(s.neighbours.items[first + int(np.random.random() ** 2 * near)])
            if not trial or (spot != old and not s.blockers[spot]):
                score = _score(s, spot) - heat * np.log(1e-12 - np.log(1 - np.random.random()))
                if score > best_score:
                    best, best_score = spot, score
        flip(s, best)
