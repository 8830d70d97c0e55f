from itertools import pairwise

import numpy as np
import pytest

from beaconplan.model.coverage import IndexLists
from beaconplan.solve import spot_lists
from beaconplan.solve.bit_matrix import packed, transposed
from tests.support.problems import as_sets


@pytest.mark.parametrize("size", [70, 5000, 2**31 - 1])
@pytest.mark.parametrize("n_spots", [0, 1, 60])
def test_the_spots_in_each_set_are_those_inside_its_spans(size, n_spots, monkeypatch):
    monkeypatch.setattr(spot_lists, "_ITEMS_AT_ONCE", 50)
    rng = np.random.default_rng([size, n_spots])
    spots = np.sort(rng.choice(size, n_spots, False)).astype(np.int32)
    sets = [
        np.sort(rng.choice(size + 1, 2 * count, False)).reshape(-1, 2).astype(np.int32)
        for count in rng.integers(0, 6, 40)
    ]
    found = spot_lists.spots_in(as_sets(sets), spots)
    assert [found.at(i).tolist() for i in range(40)] == [
        [i for i, spot in enumerate(spots) if any(a <= spot < b for a, b in spans)]
        for spans in sets
    ]


@pytest.mark.parametrize("shape", [(1, 1), (16, 32), (45, 70)])
def test_a_packed_matrix_is_transposed(shape):
    ones = np.random.default_rng(0).random(shape) < 0.3
    lists = IndexLists.sized(ones.sum(axis=1), ones.nonzero()[1].astype(np.int32))
    start, block, mask = transposed(packed(lists, np.arange(shape[1], dtype=np.int32)), shape[1])
    found = [
        [16 * block[i] + bit for i in range(a, b) for bit in range(16) if mask[i] >> bit & 1]
        for a, b in pairwise(start)
    ]
    assert found == [np.flatnonzero(column).tolist() for column in ones.T]
