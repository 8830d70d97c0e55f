"""Several plans in one image, and what the text of a scan says."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

import beaconplan
from beaconplan import InputError, Settings
from samples.plotting import plot
from tests.support.images import flat, material_at
from tests.support.models import codes, warning
from tests.support.sheets import font

PIXEL_M = 0.04
FLOOR_M2 = flat().floor_area_m2


def sheet(*titles):
    """The flat once for each title, side by side."""
    plan = Image.fromarray(plot(flat(), "filled", PIXEL_M)[0])
    image = Image.new("RGB", (plan.width * len(titles), plan.height + 60), "white")
    for index, title in enumerate(titles):
        image.paste(plan, (plan.width * index, 0))
        middle = plan.width * (index + 0.5), plan.height + 20
        ImageDraw.Draw(image).text(middle, title, "black", font(22), "mm")
    return image


def read(folder, image, **settings):
    image.save(folder / "sheet.png")
    return beaconplan.read(folder / "sheet.png", Settings(**{"scale": PIXEL_M} | settings))


def test_two_plans_are_two_levels_and_their_order_is_in_doubt(tmp_path):
    building = read(tmp_path, sheet("", ""))
    assert [x.floor_area_m2 for x in building.levels] == pytest.approx([FLOOR_M2] * 2, rel=0.04)
    assert np.ptp([x.built.bounds for x in building.levels], axis=0).max() < 0.2
    assert "in what order" in warning(building, "reading_doubtful").text
    beaconplan.write(building, tmp_path / "seen")
    again = beaconplan.read(
        tmp_path / "sheet.png", Settings.from_toml(tmp_path / "seen/settings.toml")
    )
    assert [(x.name, x.built.bounds) for x in again.levels] == [
        (x.name, x.built.bounds) for x in building.levels
    ]


@pytest.mark.parametrize("stored", ["storey", "correction"])
def test_settings_that_were_made_for_one_level_keep_it_and_find_their_wall(tmp_path, stored):
    _, to_local = plot(flat(), "filled", PIXEL_M)
    x, y = 13.12 - to_local[0, 2], 6 - to_local[1, 2] + sheet("").height * PIXEL_M
    glazed = {"kind": "material", "at": [x, y], "material": "glass"}
    settings = {"correction": glazed | {"level": "sheet"}}
    if stored == "storey":
        settings = {"correction": glazed, "storey": {"name": "Ground"}}
    building = read(tmp_path, sheet("", ""), **settings)
    assert len(building.levels) == 1
    assert material_at(building, x, y) == "glass"
    assert "several plans" in warning(building, "reading_doubtful").text


@pytest.mark.ocr
@pytest.mark.slow
def test_titles_order_the_levels_and_labels_name_the_rooms(tmp_path):
    building = read(tmp_path, sheet("FIRST FLOOR PLAN", "GROUND FLOOR PLAN"))
    assert [x.name for x in building.levels] == ["GROUND FLOOR PLAN", "FIRST FLOOR PLAN"]
    assert any(room.name.lower() == "office 12" for room in building.levels[0].rooms)
    assert "reading_doubtful" not in codes(building)


@pytest.mark.ocr
@pytest.mark.slow
def test_a_scale_note_and_the_scan_s_resolution_give_a_doubtful_scale(tmp_path):
    image = sheet("Scale 1:250")
    image.save(path := tmp_path / "scan.png", dpi=(0.0254 * 250 / PIXEL_M,) * 2)
    building = beaconplan.read(path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.04)
    assert "1:250" in warning(building, "unit_guessed").text
    assert "reading_doubtful" in codes(building)
    image.save(path, dpi=(96, 96))
    on_a3 = f"{250 * 0.42 / image.width:.3g} for A3"
    with pytest.raises(InputError, match=f"has no scale: its note says 1:250.*{on_a3}"):
        beaconplan.read(path)


@pytest.mark.ocr
@pytest.mark.slow
def test_a_chain_of_dimensions_gives_a_doubtful_scale(tmp_path):
    image = sheet("")
    pen, y = ImageDraw.Draw(image), image.height - 25
    stops_mm = np.cumsum([2000, 3200, 4800, 2600, 5400, 4000])
    stops = stops_mm / 1000 / PIXEL_M
    pen.line([(stops[0] - 6, y), (stops[-1] + 6, y)], "black")
    for x in stops:
        pen.line([(x, y - 14), (x, y + 8)], "black")
    for middle, span in zip((stops[1:] + stops[:-1]) / 2, np.diff(stops_mm), strict=True):
        pen.text((middle, y - 4), str(span), "black", font(15), "ms")
    building = read(tmp_path, image, scale=None)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.06)
    assert "dimensions" in warning(building, "unit_guessed").text
