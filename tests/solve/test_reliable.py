import numpy as np
import pytest

from beaconplan.model.chances import CERTAIN, ChanceProblem
from beaconplan.model.coverage import IndexLists
from beaconplan.solve.reliable import state as st
from beaconplan.solve.reliable.aims import rearranged
from beaconplan.solve.run import Run
from tests.support.problems import lists


def test_a_score_is_the_darkness_and_confusion_that_a_beacon_removes():
    rng = np.random.default_rng(0)
    hears, alone = rng.random((6, 40)) < 0.6, lists(np.eye(6, dtype=bool))
    chances, telling = (rng.integers(230, size=(hears.sum(), n)).astype(np.uint8) for n in (5, 8))
    none = IndexLists(np.zeros(7, np.int64), np.zeros(0, np.int32))
    problem = ChanceProblem(
        lists(hears), chances, telling, rng.random((40, 8)), np.ones(40, np.int32), None, None,
        none, alone, np.zeros(6, np.float32), 0,
    )  # fmt: skip
    state = st.new_state(problem)
    state.weight[:] = rng.random((40, 5))
    st.reset(state, np.array([0, 1]))
    st.weigh_confusion(state, 30.0)
    st.flip(state, 2)

    def cost():
        confusion = state.factors[st.CONFUSION] * CERTAIN * state.confused.sum()
        return (state.weight * st.dark(state)).sum() + confusion

    for spot in (3, 4, 5):
        before, (score,) = cost(), st.scores(state, np.array([spot]))
        st.flip(state, spot)
        assert score == pytest.approx(before - cost(), rel=1e-5)


@pytest.mark.parametrize(
    ("misses", "best", "tried"),
    [([0.9], 0, 0), ([1.3, 1.4, 0.99], 2, 2), ([1.3, 1.1, 1.2, 1.5, 1.2], 1, 4)],
)
def test_a_given_count_is_rearranged_until_it_meets_the_aims(misses, best, tried):
    class Search:
        spots = turns = 0

        def rearranged(self, spread, confusion):
            self.spots = self.turns = self.turns + 1
            return self.spots

        def move_to(self, spots):
            self.spots = spots

    search = Search()
    assert rearranged(search, misses.__getitem__, Run()) == search.spots == best
    assert search.turns == tried
