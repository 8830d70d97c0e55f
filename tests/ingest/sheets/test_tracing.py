import numpy as np
import pytest
import shapely

from beaconplan.ingest.sheets.network import Seen
from beaconplan.ingest.sheets.opinion import CloseLook, Opinion
from beaconplan.ingest.sheets.pictures import Window
from beaconplan.ingest.sheets.tracing import traced_obstacles
from beaconplan.model.shapes import EMPTY, union


@pytest.mark.parametrize(
    ("width_px", "length_px", "belief", "is_wall"),
    [(20, 100, 150, False), (20, 100, 250, True), (3, 100, 150, True), (20, 220, 150, True)],
    ids=["a counter", "a plain pier", "a faint partition", "a long faint wall"],
)
def test_what_is_broad_short_free_and_unsure_is_furniture(width_px, length_px, belief, is_wall):
    rgb, classes = np.full((100, 300, 3), 255, np.uint8), np.zeros((len(Seen), 100, 300), np.uint8)
    body = np.s_[40 : 40 + width_px, 40 : 40 + length_px]
    rgb[body], classes[Seen.WALL][body] = 0, belief
    opinion = Opinion([CloseLook(Window(0, 4, 0.04, 300, 100), rgb, classes)])
    found = traced_obstacles(opinion, EMPTY, np.array([], object), 0.15)
    assert union(each.shape for each in found).contains(shapely.Point(3, 2.34)) == is_wall
