import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import Point, box

from beaconplan.export.measures import of_places
from beaconplan.model.building import Backdrop, Obstacle
from beaconplan.model.plan import Beacon
from tests.support.models import building, level, random_building

CORRIDOR = box(0, 0, 40, 2)


def around(floor):
    return floor.buffer(0.2, join_style="mitre") - floor


def measured(floor, things, x, y, **more):
    """The length, direction and name of each measure from a place among some obstacles."""
    model = building(replace(level(floor, **more), obstacles=tuple(things)))
    (found,) = of_places(model, [Beacon("B", 0, "", x, y, 2.6, 2.6)])
    return [(round(each.length_m, 2), each.toward, each.to) for each in found]


def test_two_walls_are_measured_to_that_are_not_parallel():
    walls = [Obstacle(around(CORRIDOR), "solid")]
    assert measured(CORRIDOR, walls, 35, 0.7) == [(0.7, "S", "wall"), (5, "E", "wall")]


@pytest.mark.parametrize("kind", ["door", "window"])
def test_in_a_long_corridor_the_edge_of_an_opening_serves_and_never_its_leaf_or_pane(kind):
    opening = box(21.2, -0.2, 22.2, 0)
    things = [Obstacle(around(CORRIDOR) - opening, "solid"), Obstacle(opening, "wood", kind)]
    assert measured(CORRIDOR, things, 20, 0.9) == [(0.9, "S", "wall"), (1.5, "SE", f"{kind} edge")]
    assert {to for *_, to in measured(CORRIDOR, things, 21.5, 0.3)} == {f"{kind} edge"}


def test_a_joint_between_two_pieces_of_a_wall_is_no_corner():
    pieces = around(CORRIDOR) & box(-1, -1, 29, 3), around(CORRIDOR) & box(29, -1, 41, 3)
    found = measured(CORRIDOR, [Obstacle(piece, "solid") for piece in pieces], 30, 0.7)
    assert found == [(0.7, "S", "wall"), (10, "E", "wall")]


@pytest.mark.parametrize("turn_deg", range(0, 90, 13))
def test_in_a_hall_round_columns_serve_whatever_their_source_calls_them(turn_deg):
    hall, turn = box(-30, -30, 30, 30), math.radians(turn_deg)
    centres = [(m * math.cos(a), m * math.sin(a)) for m, a in ((2, turn), (3, turn + 2))]
    columns = [Point(centre).buffer(0.2) for centre in centres]
    things = [Obstacle(columns[0], "solid", "column"), Obstacle(columns[1], "solid")]
    found = measured(hall, [Obstacle(around(hall), "solid"), *things], 0, 0)
    assert [(m, to) for m, _, to in found] == [(1.8, "column"), (2.8, "column")]


def test_a_beacon_on_a_column_is_measured_along_its_face():
    things = [Obstacle(box(10, 10, 10.6, 10.6), "concrete", "column")]
    found = measured(box(0, 0, 30, 30), things, 10.2, 10)
    assert found == [(0, "N", "column"), (0.2, "W", "column edge")]


def test_the_steps_of_a_traced_wall_are_no_corners():
    steps = shapely.union_all([box(i, i / 4 - 1, i + 1, i / 4) for i in range(40)])
    things = [Obstacle(steps, "solid"), Obstacle(box(27, 0, 27.5, 20), "solid")]
    image = Backdrop(np.zeros((1, 1, 3), np.uint8), np.array([(0.25, 0, 0), (0, -0.25, 0)]))
    found = measured(box(0, 0, 40, 20), things, 22, 8, backdrop=image)
    assert [(toward, to) for _, toward, to in found] == [("S", "wall"), ("E", "wall")]


def test_with_no_wall_the_edge_of_the_floor_serves_and_beyond_reach_nothing():
    found = measured(box(0, 0, 300, 300), [], 4, 6)
    assert found == [(4, "W", "floor edge"), (6, "S", "floor edge")]
    assert measured(box(0, 0, 300, 300), [], 150, 150) == []


def test_every_measure_ends_on_a_wall_passes_through_none_and_crosses_the_other():
    model = random_building(3, floors=1, walls=25)
    walls = shapely.union_all([each.shape for each in model.levels[0].obstacles])
    places = [
        Beacon("B", 0, "", x, y, 2.6, 2.6)
        for x, y in np.random.default_rng(0).uniform(1, 13, (200, 2))
        if walls.distance(Point(x, y)) > 0.1
    ]
    for place, pair in zip(places, of_places(model, places), strict=True):
        for each in pair:
            tape = shapely.LineString([(place.x, place.y), each.end])
            assert tape.length == pytest.approx(each.length_m)
            assert each.to.startswith("floor") or walls.distance(Point(each.end)) < 1e-6
            assert (tape & walls).length < 0.04
        first, second = (math.atan2(y - place.y, x - place.x) for *_, (x, y) in pair)
        assert abs(math.sin(first - second)) > 0.65
