"""An image is read as a viewer shows it: every page, upright and true to shape."""

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image, ImageOps

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.common.materials import Classifier
from beaconplan.ingest.images.drawing import levels_of
from beaconplan.ingest.images.placement import place
from beaconplan.ingest.images.sheet import read_sheet
from beaconplan.model.settings.tables import Storey
from tests.support.images import FLOOR_M2, PIXEL_M, drawn, material_at, painted, save, transform_in
from tests.support.models import codes, warning

pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")

SCALED = Settings(scale=PIXEL_M)
BOUNDS = pytest.approx((1, 1, 13, 9), abs=0.1)
UNDO = {2: 0, 3: 3, 4: 1, 5: 5, 6: 2, 7: 6, 8: 4}
"""The value of `Image.Transpose` that makes the stored image for each orientation."""


def bounds(level):
    return tuple(shapely.total_bounds([obstacle.shape for obstacle in level.obstacles]))


def turned(path, orientation, image, **options):
    exif = Image.Exif()
    exif[274] = orientation
    stored = image.transpose(UNDO[orientation]) if orientation > 1 else image
    stored.save(path, exif=exif, **options)
    return path


def pages(path, *images):
    first, *rest = map(Image.fromarray, images)
    first.save(path, save_all=True, append_images=rest)
    return path


@pytest.mark.parametrize(
    ("orientation", "ending"),
    [*((each, "jpg") for each in range(1, 9)), (6, "png"), (5, "tif"), (8, "webp")],
)
def test_each_exif_orientation_gives_the_plan_that_viewers_show(tmp_path, orientation, ending):
    path = turned(tmp_path / f"a.{ending}", orientation, Image.fromarray(drawn()))
    if ending == "jpg":
        with Image.open(path) as image:
            assert np.abs(np.array(ImageOps.exif_transpose(image), int) - drawn()).mean() < 2
    building = beaconplan.read(path, SCALED)
    assert bounds(building.levels[0]) == BOUNDS
    assert material_at(building, 7, 5.96)
    assert not material_at(building, 7, 4.04)


@pytest.mark.parametrize(
    ("ending", "dpi"),
    [("tif", (200, 100)), ("png", (100, 200)), ("jpg", (100, 200)), ("bmp", (200, 100))],
)
def test_oblong_pixels_take_the_scale_on_their_shorter_side(tmp_path, ending, dpi):
    size = 4 * dpi[0], 5 * dpi[1] // 2
    Image.fromarray(drawn()).resize(size, 0).save(path := tmp_path / f"a.{ending}", dpi=dpi)
    building = beaconplan.read(path, Settings(scale=PIXEL_M / 2))
    assert bounds(building.levels[0]) == BOUNDS
    sides = "0.02 m wide and 0.04 m high" if dpi[0] == 200 else "0.04 m wide and 0.02 m high"
    assert sides in warning(building, "pixels_oblong").text


def test_oblong_pixels_turn_with_the_image(tmp_path):
    wide = Image.fromarray(drawn()).resize((800, 250), 0)
    path = turned(tmp_path / "a.jpg", 6, wide, dpi=(100, 200))
    assert bounds(beaconplan.read(path, Settings(scale=PIXEL_M / 2)).levels[0]) == BOUNDS


@pytest.mark.parametrize("options", [{"dpi": (300, 1)}, {"exif": b"Exif\0\0II*\0\xff\xff"}])
def test_tags_that_make_no_sense_change_nothing(tmp_path, options):
    Image.fromarray(drawn()).save(tmp_path / "a.jpg", **options)
    assert bounds(beaconplan.read(tmp_path / "a.jpg", SCALED).levels[0]) == BOUNDS


@pytest.mark.slow
def test_a_georeference_outweighs_the_tags_and_names_one_page(tmp_path):
    turned(tmp_path / "a.jpg", 6, Image.fromarray(drawn()).transpose(4), dpi=(200, 100))
    pages(tmp_path / "a.tif", drawn(), drawn())
    a, b, x, d, e, y = transform_in(3067)[:6]
    (tmp_path / "a.wld").write_text("\n".join(map(str, (a, d, b, e, x, y))))
    for name in ("a.jpg", "a.tif"):
        building = beaconplan.read(tmp_path / name, Settings(crs="EPSG:3067"))
        assert [bounds(level) for level in building.levels] == [BOUNDS]
    assert "first of the 2 pages" in warning(building, "file_unused").text


@pytest.mark.slow
def test_the_pages_of_a_tiff_are_levels_in_order_and_storey_tables_count_them(tmp_path):
    paths = [pages(tmp_path / "a.tif", drawn(), painted()), save(tmp_path / "b.png", drawn())]
    building = beaconplan.read(paths, SCALED)
    assert [level.name for level in building.levels] == ["a page 1", "a page 2", "b"]
    assert [material_at(building, 7, 5.96, n) == "glass" for n in range(3)] == [False, True, False]
    tables = [{"elevation": -3}, {"name": "Ground", "offset": [2, 0]}, {}]
    _, ground, _ = beaconplan.read(paths, Settings(scale=PIXEL_M, storey=tables)).levels
    assert (ground.name, ground.elevation_m, round(bounds(ground)[0])) == ("Ground", 0, 3)
    with pytest.raises(InputError, match="has 3 levels"):
        beaconplan.read(paths, Settings(scale=PIXEL_M, storey=tables[:2]))
    with pytest.raises(InputError, match="max-levels"):
        beaconplan.read(paths, Settings(scale=PIXEL_M, max_levels=2))


def test_overviews_are_no_pages_and_a_blank_or_missing_page_is_named(tmp_path):
    with rasterio.open(save(tmp_path / "a.tif", drawn()), "r+") as raster:
        raster.build_overviews([2, 4])
    building = beaconplan.read(tmp_path / "a.tif", SCALED)
    assert [level.name for level in building.levels] == ["a"]
    assert "file_unused" not in codes(building)
    path = pages(tmp_path / "b.tif", drawn(), drawn() | 255)
    with pytest.raises(InputError, match="page 2: no believable building"):
        beaconplan.read(path, SCALED)
    with pytest.raises(InputError, match="no page 3: its last is 2"):
        place(path, SCALED, Storey(), page=3)


@pytest.mark.parametrize(("orientation", "plan"), [(1, drawn), (7, drawn), (1, painted)])
def test_a_crop_keeps_one_plan_where_it_is(tmp_path, orientation, plan):
    path = turned(tmp_path / "a.png", orientation, Image.fromarray(np.hstack([plan(), plan()])))
    placed = place(path, SCALED, Storey(), crop=(400, 0, 900, 250))
    sheet, _ = read_sheet(placed, SCALED, dict(SCALED.resistance))
    if plan is drawn:
        (((sheet, _),), _) = levels_of(sheet, 0, Classifier(SCALED), SCALED, may_split=False)
    assert bounds(sheet) == pytest.approx((17, 1, 29, 9), abs=0.1)
    assert sum(area.shape.area for area in sheet.areas) == pytest.approx(FLOOR_M2, rel=0.02)
    with pytest.raises(InputError, match="none of the 800 by 250 pixels"):
        place(path, SCALED, Storey(), crop=(800, 0, 900, 250))
