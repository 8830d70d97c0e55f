import numpy as np
import pytest

from beaconplan.ingest.sheets.network import Seen
from training.chance import Chance
from training.examples import examples_of
from training.painting import Window, paint
from training.sheet import make_sheet


def test_a_seed_gives_the_same_examples_and_another_gives_others():
    first, again, other = (next(examples_of(seed)) for seed in ("a", "a", "b"))
    assert np.array_equal(first.rgb, again.rgb)
    assert np.array_equal(first.labels, again.labels)
    assert not np.array_equal(first.labels, other.labels)


@pytest.mark.parametrize("seed", range(4))
def test_the_labels_cover_the_plans_and_nothing_else(seed):
    sheet = make_sheet(Chance(seed), "house")
    size = (sheet.high - sheet.low) / 0.08
    window = Window((sheet.low + sheet.high) / 2, 0.08, int(size.real) + 9, int(size.imag) + 9)
    _, labels = paint(sheet.scene, window)
    labelled_m2 = (labels != Seen.OUTSIDE).sum() * 0.08**2
    assert labelled_m2 == pytest.approx(sum(each.area for each in sheet.outlines), rel=0.05)
    assert (labels == Seen.WALL).any()
