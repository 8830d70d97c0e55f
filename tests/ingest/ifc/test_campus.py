import numpy as np
import pytest
import shapely

import beaconplan
from beaconplan.ingest.ifc.mesh import Mesh
from benchmarks.large_models import Size, write_model


@pytest.mark.slow
@pytest.mark.parametrize("apart_m", [20, 200])
def test_each_building_of_a_campus_is_read_as_it_is_alone(tmp_path, apart_m):
    size = Size(1, 1, 3)
    (alone,) = beaconplan.read(write_model(tmp_path / "one.ifc", size)).levels
    wests_m = (0, apart_m, 2 * apart_m)
    (level,) = beaconplan.read(write_model(tmp_path / "all.ifc", size, wests_m=wests_m)).levels
    assert len(level.obstacles) == 3 * len(alone.obstacles)
    assert sorted(room.shape.area for room in level.rooms) == pytest.approx(
        sorted(3 * [room.shape.area for room in alone.rooms])
    )


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (4, 3), (3.88, 3.16), (-0.12, 0.16)],
        [(0, 0), (4, 0), (1, 1), (0, 4)],
        [(5e5, 6e6), (5e5 + 4, 6e6), (5e5 + 4, 6e6 + 0.1), (5e5, 6e6 + 0.1)],
    ],
    ids=["turned", "concave", "on a map"],
)
def test_a_prism_of_four_corners_has_its_outline_as_section_and_footprint(corners):
    outline = shapely.Polygon(corners)
    mesh = Mesh.prism(outline, 1.0, 3.0)
    found = [mesh.section(2.0), mesh.footprint]
    assert np.all(shapely.area(shapely.symmetric_difference(found, outline)) < 1e-3)
    assert mesh.section(3.5).is_empty
