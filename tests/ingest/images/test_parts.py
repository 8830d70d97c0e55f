import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps

import beaconplan
from beaconplan import Settings
from beaconplan.ingest.preview import preview


def sheet(*boxes):
    image = Image.new("L", (500, 220), 255)
    for box in boxes:
        ImageDraw.Draw(image).rectangle(box, outline=0, width=5)
    return image


def test_regions_of_one_image_are_levels_laid_corner_on_corner(tmp_path):
    sheet((20, 20, 219, 179), (270, 60, 419, 199)).save(tmp_path / "plans.png")
    settings = Settings(scale=0.04, region=["260,50,430,210", "10,10,230,190"])
    building = beaconplan.read(tmp_path / "plans.png", settings)
    assert [x.floor_area_m2 for x in building.levels] == pytest.approx(
        [5.6 * 5.2, 7.6 * 6], rel=0.02
    )
    assert [x.built.bounds[:2] for x in building.levels] == [
        pytest.approx((0.4, 0.4), abs=0.05)
    ] * 2
    assert "levels_unaligned" in {warning.code for warning in building.warnings}


def test_a_page_of_a_tiff_is_chosen(tmp_path):
    sheet((20, 20, 219, 179)).save(
        path := tmp_path / "set.tif", save_all=True, append_images=[sheet((20, 20, 169, 159))]
    )
    (level,) = beaconplan.read(path, Settings(scale=0.04, page=2)).levels
    assert level.floor_area_m2 == pytest.approx(5.6 * 5.2, rel=0.02)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_preview_is_what_a_viewer_shows(tmp_path, orientation):
    (tags := Image.Exif())[274] = orientation
    sheet((20, 20, 219, 100)).save(path := tmp_path / "photo.png", exif=tags)
    shown, found = ImageOps.exif_transpose(Image.open(path)), preview(path, 1, Settings()).overview
    assert np.array_equal(found.grey, shown)
    assert found.region == (0, 0, *shown.size)
