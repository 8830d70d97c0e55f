"""What is done another way for a large plan, tried on a small one."""

import base64
import io
from dataclasses import replace

import ifcopenshell
import numpy as np
import pytest
from PIL import Image
from rasterio.io import MemoryFile

from beaconplan.export import geotiff
from beaconplan.export.ifc import other_core
from beaconplan.export.report import sheets
from beaconplan.model.georeference import Georeference
from beaconplan.runtime.cores import using


@pytest.mark.slow
def test_another_process_writes_the_same_models(odd, monkeypatch):
    def contents(models):
        opened = (ifcopenshell.file.from_string(model.decode()) for model in models.values())
        return [({e.GlobalId for e in m.by_type("IfcProduct")}, len(list(m))) for m in opened]

    plan, here = odd[0], other_core.models_for
    monkeypatch.setattr(other_core, "FEWEST_BEACONS", 1)
    monkeypatch.setattr(other_core, "models_for", None)
    with using(2), other_core.models_meanwhile(plan, "") as models:
        assert contents(models()) == contents(here(None, plan, ""))


def test_a_thinned_map_covers_the_same_floor_with_fewer_pixels(odd, monkeypatch):
    def drawn():
        (found,) = sheets.SheetDrawer(odd[0]).sheet(0)["maps"]
        return found, np.array(Image.open(io.BytesIO(base64.b64decode(found["images"]["heard"]))))

    whole, image = drawn()
    monkeypatch.setattr(sheets, "_MOST_MAP_PIXELS", 2 * image.size // 8)
    thin, thinned = drawn()
    assert (thinned == image[1::3, 1::3]).all()
    assert (thin["rows"], thin["columns"]) == tuple(3 * size for size in thinned.shape)
    assert thin["matrix"] == whole["matrix"]


def test_a_grid_square_to_the_map_has_each_pixel_in_its_place(odd):
    found = replace(odd[0].maps[0], to_local=np.array([(0.1, 0, 2.0), (0, 0.1, 1.0)]))
    place = Georeference.at("anchor", (9, 50), pivot=(0, 0), bearing=0, centre=(0, 0))
    rows, columns = np.nonzero(found.free)
    xy = place.on_metric_map().to_map(np.c_[columns + 0.5, rows + 0.5] * 0.1 + (2, 1))
    with MemoryFile(geotiff.signal(found, place)) as memory, memory.open() as raster:
        column, row = np.floor(~raster.transform * xy.T).astype(int)
        assert raster.shape == found.free.shape
        assert (raster.read(1)[row, column] == found.heard[found.free]).all()
