import numpy as np

from beaconplan.ingest.sheets import network
from beaconplan.ingest.sheets.network import Seen, classify
from beaconplan.runtime.cores import using
from samples.plotting import plot
from tests.support.images import flat


def test_the_weights_are_small():
    assert network.WEIGHTS.stat().st_size < 15e6


def test_tiles_and_cores_do_not_change_what_is_seen(monkeypatch):
    rgb, _ = plot(flat(), "filled", 0.05)
    whole = classify(rgb, 0.05)
    monkeypatch.setattr(network, "_TILE", 256)
    with using(1):
        alone = classify(rgb, 0.05)
    with using(2):
        assert np.array_equal(classify(rgb, 0.05), alone)
    walls = [each[Seen.WALL] > 127 for each in (whole, alone)]
    assert np.logical_and(*walls).sum() > 0.85 * np.logical_or(*walls).sum()


def test_blank_paper_is_outside():
    assert (classify(np.full((40, 50, 3), 255, np.uint8), 0.05)[Seen.OUTSIDE] == 255).all()
