from dataclasses import replace

import pytest
from shapely import box

import beaconplan
from beaconplan.ingest.lists.beacons import read_beacons
from beaconplan.model.georeference import Georeference
from tests.support.models import building, level


def tower(*names, lowest_m=0.0, numbers=None):
    """Halls of 20 by 10 m, 3 m apart, in UTM zone 33."""
    levels = [
        replace(
            level(box(0, 0, 20, 10), [], lowest_m + 3 * i), name=n, number=numbers and numbers[i]
        )
        for i, n in enumerate(names)
    ]
    place = Georeference("IfcMapConversion", "EPSG:25833", (10, 5), target=(452_300, 5_736_900))
    return replace(building(*levels), georeference=place)


@pytest.fixture
def listed(tmp_path):
    """Read a list's text, bytes or file against a building."""

    def read(content, model=None, **settings):
        path = content if hasattr(content, "suffix") else tmp_path / "list.csv"
        if path is not content:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_beacons(
            path, model or tower("Ground", "First"), beaconplan.Settings(**settings)
        )

    return read
