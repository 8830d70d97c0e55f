"""The exact chance that a phone hears enough beacons, each of which fades by itself."""

import numpy as np

from beaconplan.model.coverage import Floats, Ints, Singles
from beaconplan.radio.paths import Paths
from beaconplan.runtime.kernels import in_place


def chances_of_enough(paths: Paths, chances: Singles, demand: Ints) -> tuple[Floats, Floats]:
    """Return each point's chance in each scenario to hear its demand, and to hear one more."""
    exactly = np.zeros((len(demand), chances.shape[1], int(demand.max(initial=0)) + 1))
    exactly[:, :, 0] = 1
    _add_links(paths.point, chances, exactly)
    fewer, rows = np.cumsum(exactly, axis=2), np.arange(len(demand))
    enough, spare = (np.clip(1 - fewer[rows, :, demand - less], 0, 1) for less in (1, 0))
    return enough, spare


@in_place
def _add_links(point: Ints, chances: Singles, exactly: Floats) -> None:
    """Add links to each point's and scenario's chance to hear no beacon, exactly one, and so on."""
    for link in range(len(point)):
        for scenario in range(chances.shape[1]):
            chance, one_fewer = chances[link, scenario], 0.0
            for count in range(exactly.shape[2]):
                before = exactly[point[link], scenario, count]
                exactly[point[link], scenario, count] = before + chance * (one_fewer - before)
                one_fewer = before
