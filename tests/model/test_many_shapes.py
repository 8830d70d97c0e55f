import numpy as np
import pytest
import shapely

from beaconplan.model import shapes


def scattered(seed):
    """Overlapping boxes in four clusters, two by two."""
    rng = np.random.default_rng(seed)
    middles = np.array([(0, 0), (40, 0), (0, 40), (40.5, 40)]).repeat(30, axis=0)
    corners = middles + rng.uniform(0, 12, middles.shape)
    return shapely.box(*corners.T, *(corners + rng.uniform(0.5, 4, corners.shape)).T)


@pytest.mark.parametrize("seed", range(3))
def test_work_in_groups_gives_what_one_overlay_does(seed, monkeypatch):
    monkeypatch.setattr(shapes, "_MANY_SHAPES", 10)
    monkeypatch.setattr(shapes, "_MANY_CORNERS", 10)
    boxes = scattered(seed)
    whole, other = shapely.union_all(boxes), shapely.union_all(scattered(seed + 9)[40:])
    for found, right in (
        (shapes.union(boxes), whole),
        (shapes.overlaid(shapely.difference, whole, other), whole.difference(other)),
        (shapes.overlaid(shapely.difference, other, whole), other.difference(whole)),
        (shapes.overlaid(shapely.intersection, whole, other), whole.intersection(other)),
    ):
        assert found.is_valid
        assert found.symmetric_difference(right).area < 1e-9 < right.area
