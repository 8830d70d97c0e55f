"""Kinds of pixel, and images that state their materials."""

import numpy as np
import pytest
from scipy import ndimage

import beaconplan
from beaconplan import InputError, Settings
from tests.support.images import FLOOR_M2, PIXEL_M, drawn, material_at, painted, save
from tests.support.models import codes, warning

pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")


def read(path, **values):
    return beaconplan.read(path, Settings(**{"scale": PIXEL_M} | values))


def materials(building):
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.02)
    return [material_at(building, *at) for at in ((4.86, 3), (1.14, 5), (7, 5.96), (9, 3))]


def with_alpha(colour):
    return np.dstack([np.full((250, 400, 3), colour, np.uint8), 255 - drawn()])


@pytest.mark.parametrize(
    ("name", "image", "profile"),
    [
        ("grey.png", drawn(), {}),
        ("dark.png", 255 - drawn(), {}),
        ("bit.png", drawn() // 255, {"nbits": 1}),
        ("bit.tif", 1 - drawn() // 255, {"nbits": 1, "photometric": "MINISWHITE"}),
        ("mask.tif", drawn() // 255, {}),
        ("palette.png", drawn() // 85, {"colormap": {0: (9, 9, 60, 255), 3: (250, 245, 230, 255)}}),
        ("16.png", drawn().astype(np.uint16) * 257, {}),
        ("12.tif", np.dstack([drawn().astype(np.uint16) * 16] * 3), {}),
        ("float.tif", drawn() / np.float32(255), {}),
        ("black-on-clear.png", with_alpha(0), {}),
        ("white-on-clear.png", with_alpha(255), {}),
        ("grey-alpha.png", with_alpha(0)[..., 2:], {}),
        ("white-is-no-data.tif", drawn(), {"nodata": 255}),
        ("faint.jpg", drawn() // 3 + 150, {"quality": 60}),
    ],
)
def test_every_kind_of_pixel_gives_the_same_drawing(tmp_path, name, image, profile):
    building = read(save(tmp_path / name, image, **profile))
    assert materials(building) == ["drywall", "solid", "drywall", None]
    assert "a guess" in warning(building, "material_guessed").text


@pytest.mark.parametrize(
    "shades",
    [
        [(0, 255, 0), (0, 0, 255), (255, 0, 0)],
        [(34, 177, 76), (0, 162, 232), (237, 28, 36)],
        [(0, 128, 0), (63, 72, 204), (200, 0, 0)],
    ],
)
@pytest.mark.parametrize(
    ("name", "blur", "profile"),
    [("a.png", 0, {}), ("a.png", 0.7, {}), ("a.jpg", 0, {"quality": 60})],
)
def test_the_papers_legend_is_recognised(tmp_path, shades, name, blur, profile):
    image = ndimage.gaussian_filter(painted(shades), (blur, blur, 0))
    building = read(save(tmp_path / name, image, **profile))
    assert materials(building) == ["drywall", "solid", "glass", None]
    assert codes(building) == {"no_location"}


@pytest.mark.slow
def test_a_pane_thinner_than_a_working_pixel_survives(tmp_path):
    image = painted().repeat(8, 0).repeat(8, 1)
    image[801:816, 984:1784] = 255
    assert materials(read(save(tmp_path / "a.png", image), scale=PIXEL_M / 8))[2] == "glass"


def test_a_black_wall_in_a_colour_plan_is_kept_as_a_guess(tmp_path):
    image = painted()
    image[32:217, 270:277] = 0
    building = read(save(tmp_path / "a.png", image))
    assert (material_at(building, 10.94, 3), material_at(building, 7, 5.96)) == ("solid", "glass")
    assert "material_guessed" in codes(building)


def test_the_users_own_legend_with_greys_and_a_floor_colour(tmp_path):
    image = painted([(150, 150, 150), (0, 0, 0), (255, 140, 0)], (255, 250, 200))
    image[:25], image[225:], image[:, :25], image[:, 325:] = 255, 255, 255, 255
    legend = {"#969696": "wood", "#000000": "Concrete", "#FF8C00": "lead", "#ffffff": "outside"}
    building = read(
        save(tmp_path / "a.jpg", image, quality=85), legend=legend, resistance={"lead": 30}
    )
    assert materials(building) == ["wood", "concrete", "lead", None]


def test_walls_that_enclose_nothing_make_the_whole_image_floor(tmp_path):
    building = read(save(tmp_path / "a.png", painted()[40:210, 40:310]))
    assert building.floor_area_m2 == pytest.approx(6.8 * 10.8 - 0.12 * 6.8 - 0.32, rel=0.01)
    assert "whole image" in warning(building, "outline_uncertain").text


def test_class_codes_need_a_legend(tmp_path):
    path = save(tmp_path / "a.tif", painted((1, 2, 3), 0))
    with pytest.raises(InputError, match=r"codes \(0, 1, 2, 3\).*\[legend\]"):
        read(path)
    with pytest.raises(InputError, match=r"\[legend\] lacks: 3"):
        read(path, legend={"1": "drywall", "2": "solid"})
    legend = {"1": "wood", "2": "masonry", "3": "metal"}
    assert materials(read(path, legend=legend)) == ["wood", "masonry", "metal", None]


@pytest.mark.parametrize("outside", [2.0, 0.0, np.nan])
@pytest.mark.slow
def test_values_of_e_are_taken_as_they_are(tmp_path, outside):
    band = painted((2.5, 4.5, 7.5), 2.0).astype(np.float32)
    band[:25], band[225:], band[:, :25], band[:, 325:] = (outside,) * 4
    building = read(save(tmp_path / "a.tif", band))
    assert materials(building) == ["drywall", "solid", "e_7_5", None]
    plan = beaconplan.plan(building, Settings(min_beacons=1))
    assert (plan.covered, plan.settings.resistance["e_7_5"]) == (True, 7.5)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif"])
def test_a_cut_off_image_is_refused(tmp_path, name):
    path = save(tmp_path / name, painted())
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="damaged or cut-off"):
        read(path)


def test_a_file_that_refers_to_others_is_not_opened_under_any_name(tmp_path):
    save(tmp_path / "real.png", painted())
    source = (
        '<SimpleSource><SourceFilename relativeToVRT="1">real.png</SourceFilename></SimpleSource>'
    )
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    (tmp_path / "a.tif").write_text(
        f'<VRTDataset rasterXSize="400" rasterYSize="250">{band}</VRTDataset>'
    )
    with pytest.raises(InputError, match="is not a TIFF, PNG"):
        read(tmp_path / "a.tif")
