import numpy as np
import pytest

import beaconplan
from beaconplan import Settings
from beaconplan.solve import auto, flips, swaps
from beaconplan.solve.cover import cover_most
from beaconplan.solve.run import Budget
from beaconplan.solve.swaps import fewest_by_swaps
from tests.support.models import random_building
from tests.support.problems import Puzzle, rows

NOTHING = np.zeros(0, np.int32)


def solve(puzzle, seed=0, work=20_000):
    found = cover_most(puzzle.problem(), puzzle, NOTHING, budget=Budget(1e9), seed=seed)
    puzzle.demand = puzzle.demand - puzzle.lack(found.spots)
    best = fewest_by_swaps(
        puzzle.problem(), puzzle, found.spots, budget=Budget(work), patience=work, seed=seed
    )
    return found.shortfall, best.spots


@pytest.mark.parametrize("seed", range(10))
def test_finds_the_optimum_that_cp_sat_proves(seed):
    puzzle = Puzzle(seed)
    short, count = puzzle.optimum()
    shortfall, best = solve(puzzle)
    assert (shortfall.pixels, len(best)) == (short, count) == (0, count)
    assert puzzle.spaced(best)
    assert not puzzle.lack(best).any()


@pytest.mark.parametrize("seed", range(6))
def test_an_impossible_promise_ends_on_the_least_shortfall_with_the_spacing_kept(seed):
    puzzle = Puzzle(seed, spacing=0.25, reach=(0.22, 0.34), n_spots=40, n_rows=60)
    short, _ = puzzle.optimum()
    shortfall, best = solve(puzzle)
    assert shortfall.pixels == short > 0
    assert puzzle.spaced(best)
    assert not puzzle.lack(best).any()


def test_the_same_seed_gives_the_same_spots():
    first, again = (solve(Puzzle(1, n_spots=300), seed=7, work=5000)[1] for _ in range(2))
    assert first.tolist() == again.tolist()


def test_a_spent_budget_still_fills_every_hole():
    puzzle = Puzzle(2, spacing=0)
    found = cover_most(puzzle.problem(), puzzle, NOTHING, budget=Budget(0), seed=0)
    assert not puzzle.lack(found.spots).any()


def test_gains_and_losses_stay_equal_to_their_definitions():
    puzzle, rng = Puzzle(3, n_spots=700), np.random.default_rng(0)
    state = flips.new_flips(puzzle.problem(), NOTHING, 0)
    hears = puzzle.hears[puzzle.shown]
    for step in range(200):
        chosen = flips.chosen_spots(state)
        flips.flip(state, int(rng.choice(chosen) if len(chosen) > 9 else rng.integers(700)))
        flips.raise_short_weights(state)
        if step % 40 == 0:
            more = puzzle.hears[rng.choice(150, 70)]
            state, hears = flips.with_rows(state, rows(more, [3] * 70), 5), np.vstack([hears, more])
        chosen = flips.chosen_spots(state)
        count = hears[:, chosen].sum(axis=1)
        assert (state.gain == (state.weight * (count < 3)) @ hears).all()
        assert (state.loss[chosen] == (state.weight * (count <= 3)) @ hears[:, chosen]).all()
        assert (state.blockers == puzzle.close[chosen].sum(axis=0)).all()
        assert state.counters[flips.MISSING] == np.maximum(3 - count, 0).sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_best_move_is_the_best_of_all_moves_tried_one_by_one(seed):
    puzzle, rng = Puzzle(seed, n_spots=90, spacing=0.12), np.random.default_rng(seed)
    start = cover_most(puzzle.problem(), puzzle, NOTHING, budget=Budget(0), seed=0).spots[:-3]
    order = rng.permutation(90).astype(np.int32)
    state = swaps.new_swaps(puzzle.problem(), start, order, 0)
    more = puzzle.hears[rng.choice(150, 300)]
    state = swaps.with_rows(state, rows(more, [3] * 300), np.argsort(order).astype(np.int32), 2)
    hears = np.vstack([puzzle.hears[puzzle.shown], more])[:, order].astype(int)
    close = (puzzle.close | np.eye(90, dtype=bool))[np.ix_(order, order)]

    def cost(spots):
        return state.weight @ np.maximum(3 - hears[:, spots].sum(axis=1), 0)

    for _ in range(8):
        spots = state.spot_in.copy()
        short = np.flatnonzero(hears[:, spots].sum(axis=1) < 3)
        assert sorted(state.short[: state.counters[swaps.N_SHORT]]) == short.tolist()
        row = int(rng.choice(short))
        swaps.add_weight(state, row, 3)
        state.counters[swaps.STEP] += 1
        least = min(
            cost([*np.delete(spots, slot), spot])
            for slot in np.flatnonzero(1 - hears[row, spots])
            for spot in np.flatnonzero(hears[row])
            if not close[spot, np.delete(spots, slot)].any()
        )
        swaps.move(state, *swaps.best_move(state, row, False, 0))
        assert cost(state.spot_in) == least
        assert puzzle.spaced(swaps.chosen_spots(state, order))


@pytest.mark.slow
def test_the_plan_is_the_same_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(auto, "DISTRICT_BEACONS", (6, 12))
    monkeypatch.setattr(auto, "BEACONS_A_LANE", 6)
    monkeypatch.setattr(auto, "VISITS", 4)
    model = random_building(2, floors=2, side=24)
    one, *others = (
        beaconplan.plan(model, Settings(pixel=0.4, threshold_dbm=-76, threads=count))
        for count in (1, 2, 7)
    )
    assert auto.lanes_for(len(one.beacons)) > 4
    assert one.history[-1][1] < one.history[0][1]
    for other in others:
        assert (other.beacons, other.lower_bound) == (one.beacons, one.lower_bound)
        assert other.simulation.overall == one.simulation.overall
