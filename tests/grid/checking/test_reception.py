import math

import numpy as np
import pytest
import shapely
from shapely import box

from tests.support import twin
from tests.support.layouts import at, centres, checked
from tests.support.models import building, level, warning

HALL = building(level(box(0, 0, 20, 15)))


def test_hdop_hull_and_third_signal_are_those_of_the_textbook(tmp_path):
    places = np.random.default_rng(0).integers(10, 140, (5, 2)) / 10 + 0.0497
    plan = checked(HALL, tmp_path, *places, spacing=0)
    (found,) = plan.maps
    xy, hull = centres(found)[found.free][::37], shapely.MultiPoint(places).convex_hull
    assert found.hdop[found.free][::37] == pytest.approx(
        [twin.hdop(p, places) for p in xy], rel=2e-3
    )
    third_m = np.sort(np.linalg.norm(xy[:, None] - places, axis=2))[:, 2]
    assert found.third_dbm[found.free][::37] == pytest.approx(
        -59 - 20 * np.log10(np.maximum(third_m, 1)), abs=0.01
    )
    off_edge = shapely.distance(hull.exterior, shapely.points(xy)) > 0.01
    assert (found.in_hull[found.free][::37] == shapely.contains_xy(hull, *xy.T))[off_edge].all()
    assert plan.quality.in_hull_share == pytest.approx(hull.area / 300, abs=0.003)


def test_three_at_equal_angles_give_the_best_hdop_and_three_in_a_line_none(tmp_path):
    around = [(10.05 + 5 * math.cos(a), 7.05 + 5 * math.sin(a)) for a in np.radians([0, 120, 240])]
    assert at(checked(HALL, tmp_path, *around), "hdop", 10.05, 7.05) == pytest.approx(
        math.sqrt(4 / 3), abs=0.005
    )
    line = checked(HALL, tmp_path, (5, 7.05), (9, 7.05), (13, 7.05), max_hdop=3)
    assert (at(line, "hdop", 18, 7.05), round(line.quality.in_hull_share, 2), line.holds) == (
        99,
        0,
        False,
    )
    assert "has an HDOP above 3" in warning(line, "shortfall").text


def test_the_third_signal_has_the_worst_material_on_its_line(tmp_path):
    model = building(level(box(0, 0, 20, 15), [(box(4, 0, 4.2, 15), "solid")]))
    plan = checked(model, tmp_path, (2.05, 5.05), (7.05, 5.05), (9.05, 5.05), spacing=0)
    assert at(plan, "third_dbm", 6.05, 5.05) == pytest.approx(-59 - 45 * math.log10(4), abs=0.01)
    assert (at(plan, "heard", 8.05, 5.05), at(plan, "third_dbm", 8.05, 5.05)) == (2, -np.inf)
