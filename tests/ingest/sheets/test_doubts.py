import pytest
from shapely import box

import beaconplan
from beaconplan.ingest.sheets.stated_areas import area_in, area_of_sides
from beaconplan.model.notices import by_weight
from tests.support.cad import Cad, codes
from tests.support.images import drawn, save
from tests.support.models import warning


def three_rooms(share=1.0):
    """The house with a third room, and labels that state this share of the true areas."""
    cad = Cad().house()
    cad.outline("A-WALL", box(8.95, 0.15, 9.05, 7.85))
    for x, width_m in ((2.5, 4.8), (7, 3.9), (10.5, 2.8)):
        cad.text(f"{share * width_m * 7.7:.1f} m²", (x, 2))
    return cad


def test_rooms_of_the_stated_size_raise_no_doubt(tmp_path):
    assert not codes(three_rooms().read(tmp_path))


def test_rooms_of_another_size_are_a_leading_doubt_with_a_place_and_fail_strict(tmp_path):
    building = three_rooms(2).read(tmp_path, anchor="8,50")
    first = by_weight(building.warnings)[0][0]
    assert first.code == "reading_doubtful"
    assert "come out at 50% of the areas" in first.text
    assert first.places[0][1].area == pytest.approx(building.floor_area_m2, rel=0.01)
    with pytest.raises(beaconplan.InputError, match="reading_doubtful"):
        beaconplan.plan(building, beaconplan.Settings(strict=True))


def test_doors_outside_the_floor_are_a_doubt_that_says_where(tmp_path):
    cad = Cad().house()
    for y in (2, 3.5, 5):
        cad.door((15, y + 0.5), 0)
    assert (
        "3 doors lie outside its floor, at the "
        in warning(cad.read(tmp_path), "reading_doubtful").text
    )


@pytest.mark.parametrize(
    ("layer", "shapes", "is_doubt"),
    [
        ("A-WALL", [box(12.15, -0.15, 24, 0.15)], True),
        ("S-COLS", [box(x, y, x + 0.3, y + 0.3) for x in (15, 18) for y in (0, 4, 8)], True),
        ("A-WALL", [box(12.15, -0.15, 14, 0.15)], False),
        ("S-COLS", [box(15, y, 15.3, y + 0.3) for y in (0, 8)], False),
    ],
)
def test_a_wing_that_no_walls_close_is_a_doubt_but_a_porch_is_not(
    tmp_path, layer, shapes, is_doubt
):
    cad = Cad().house()
    for shape in shapes:
        cad.outline(layer, shape)
    texts = [w.text for w in cad.read(tmp_path).warnings if w.code == "reading_doubtful"]
    assert ["right stand outside its floor" in text for text in texts] == [True] * is_doubt


def test_a_room_with_an_open_side_is_a_doubt(tmp_path):
    cad = Cad().house()
    for y in (2, 6):
        cad.outline("A-WALL", box(12.15, y, 19, y + 0.3))
    cad.text("Store", (15, 4))
    assert (
        "at the right is open at one side" in warning(cad.read(tmp_path), "reading_doubtful").text
    )


def test_walls_that_a_scale_makes_too_thick_are_a_doubt(tmp_path):
    path = save(tmp_path / "a.png", drawn())
    building = beaconplan.read(path, beaconplan.Settings(scale=0.2))
    assert "its scale may be too large" in warning(building, "reading_doubtful").text
    assert "is not 80 by 50 m" in warning(building, "image_coarse").text


def test_much_floor_that_became_wall_is_a_doubt(tmp_path):
    cad = Cad().house()
    for x in range(6, 12):
        cad.hatch("A-WALL", box(x, 0.15, x + 0.8, 7.85))
    assert "was read as wall" in warning(cad.read(tmp_path), "reading_doubtful").text


@pytest.mark.parametrize(
    ("read", "words", "area_m2"),
    [
        (area_in, "12,5 m²", 12.5), (area_in, "A = 8.25m2", 8.25), (area_in, "1,076 SF", 99.96),
        (area_in, "Room 101", None), (area_in, "0 m2", None), (area_in, "12 mm2", None),
        (area_of_sides, "3.20 x 4.10", 13.12), (area_of_sides, "Bed 10' X 12'6\"", 11.61),
        (area_of_sides, "900 x 2100", None), (area_of_sides, "Box room", None),
    ],
)  # fmt: skip
def test_sizes_in_labels(read, words, area_m2):
    assert read(words) == pytest.approx(area_m2, abs=0.01)
