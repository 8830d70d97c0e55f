import json

import numpy as np
import pytest
import shapely

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.model.shapes import union
from benchmarks.drawings import read_plan, score
from samples.plotting import plot
from tests.support.images import FLOOR_M2, GREEN, drawn, flat, material_at, painted, save
from tests.support.models import codes, warning

pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")


@pytest.fixture
def read_back(tmp_path):
    """Read a plot in the frame of the level that it was made from."""

    def read(rgb, to_local, **values):
        corner = (to_local @ (0, len(rgb), 1)).tolist()
        settings = Settings(scale=float(to_local[0, 0]), storey={"offset": corner}, **values)
        return beaconplan.read(save(tmp_path / "plan.png", rgb), settings)

    return read


@pytest.mark.parametrize(("turn", "dark"), [(0, False), (27, True)])
@pytest.mark.parametrize("style", ["filled", "hollow", "hatched"])
@pytest.mark.slow
def test_walls_are_found_and_text_swings_desks_and_dimensions_are_not(read_back, style, turn, dark):
    true = flat(turn)
    rgb, to_local = plot(true, style)
    building = read_back(255 - rgb if dark else rgb, to_local)
    (level,) = building.levels
    real, found = (union(o.shape for o in each.obstacles) for each in (true, level))
    # Hollow, the column is a small loose square, as a stool is.
    assert real.difference(found.buffer(0.3)).area < (0.01 if style == "filled" else 0.2)
    assert real.convex_hull.buffer(0.5).contains(found)
    assert (found.difference(real.buffer(0.15)) & real.convex_hull).area < 0.3
    assert level.floor_area_m2 == pytest.approx(true.floor_area_m2, rel=0.03)
    assert len(level.rooms) == 4
    points = (
        shapely.affinity.rotate(shapely.Point(p), turn, (0, 0))
        for p in ((6.05, 6), (13.1, 6), (2.5, 3.05))
    )
    assert [material_at(building, p.x, p.y) for p in points] == ["drywall", "solid", "wood"]
    assert codes(building) == {"material_guessed", "no_location"}


@pytest.mark.slow
def test_the_guess_can_be_corrected_in_the_settings(read_back):
    image = plot(flat())
    assert material_at(read_back(*image, drywall_below=0), 6.05, 6) == "solid"
    assert (
        material_at(read_back(*image, overrides={"type": {"thin wall": "glass"}}), 6.05, 6)
        == "glass"
    )


@pytest.mark.slow
def test_the_frame_of_the_sheet_and_its_title_block_are_no_building(read_back):
    rgb, to_local = plot(flat())
    for rows, columns in ((slice(8, -8), slice(8, -8)), (slice(-68, -8), slice(-300, -8))):
        box = rgb[rows, columns]
        box[:4], box[-4:], box[:, :4], box[:, -4:] = 0, 0, 0, 0
    building = read_back(rgb, to_local)
    assert building.floor_area_m2 == pytest.approx(flat().floor_area_m2, rel=0.03)
    assert "reading_doubtful" not in codes(building)


def test_a_dark_floor_and_a_loose_booth_stay_floor_and_a_bed_is_no_wall(tmp_path):
    image = np.pad(drawn()[25:225, 25:325], 25, constant_values=255)
    image[140:200, 240:300] = 0
    image[45:95, 200:250], image[49:91, 204:246] = 0, 255
    image[140:190, 150:185], image[141:189, 151:184] = 0, 255
    image[140:190:2, 150:175] = image[150:170, 150:175] = 0
    building = beaconplan.read(save(tmp_path / "a.png", image), Settings(scale=0.04))
    floor = union(room.shape for room in building.levels[0].rooms)
    assert floor.contains(shapely.MultiPoint([(10.8, 3.2), (9, 7.2), (6.5, 3.6)]))
    assert material_at(building, 8.08, 7.2) is not None


def test_a_drawing_in_one_colour_of_the_legend_is_warned_of(tmp_path):
    path = save(tmp_path / "a.png", painted([GREEN] * 3))
    unsure, told = (
        beaconplan.read(path, Settings(scale=0.04, read_as=k)) for k in ("auto", "colours")
    )
    assert "read as drywall" in warning(unsure, "material_guessed").text
    assert "material_guessed" not in codes(told)


@pytest.mark.parametrize("front", ["open", "thin line"])
def test_a_hall_with_a_wide_front_is_kept_with_a_warning(tmp_path, front):
    image = drawn()
    image[217:225, 140:300] = 255
    image[220, 140:300] = 255 * (front == "open")
    building = beaconplan.read(save(tmp_path / "a.png", image), Settings(scale=0.04))
    assert any(room.shape.contains(shapely.Point(9, 3.5)) for room in building.levels[0].rooms)
    assert "counted as floor" in warning(building, "outline_uncertain").text


def test_a_thick_hollow_wall_is_solid_and_a_bold_dimension_line_adds_no_floor(tmp_path):
    image = np.pad(drawn(), ((0, 50), (0, 0)), constant_values=255)
    image[32:217, [250, 266]] = 0
    image = image.repeat(2, axis=0).repeat(2, axis=1)
    image[530:534, 30:670] = image[450:550, 50:54] = image[450:550, 646:650] = 0
    building = beaconplan.read(save(tmp_path / "a.png", image), Settings(scale=0.02))
    assert material_at(building, 10.35, 6) == "solid"
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2 - 0.68 * 7.4, rel=0.03)


def test_a_dimension_line_far_from_the_building_closes_no_hall(tmp_path):
    image = np.pad(drawn(), ((0, 150), (0, 0)), constant_values=255)
    image[360, 15:335] = image[225:370, 25] = image[225:370, 324] = 0
    building = beaconplan.read(save(tmp_path / "a.png", image), Settings(scale=0.04))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.03)


def test_a_glass_hall_with_a_wide_entrance_is_floor(tmp_path):
    image = np.pad(drawn(), ((0, 300), (0, 0)), constant_values=255)
    image[500, 25:125] = image[500, 225:325] = image[225:500, 25] = image[225:500, 324] = 0
    building = beaconplan.read(save(tmp_path / "a.png", image), Settings(scale=0.04))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2 + 12 * 11, rel=0.03)


def test_stairs_stay_floor(tmp_path):
    image = drawn()
    image[120:200:7, 260:317] = 0
    (level,) = beaconplan.read(save(tmp_path / "a.png", image), Settings(scale=0.04)).levels
    flight = shapely.box(11, 2.8, 12, 4.5)
    assert (union(room.shape for room in level.rooms) & flight).area > 0.9 * flight.area


@pytest.mark.parametrize("kind", ["blank", "noise", "one line", "text"])
def test_a_picture_of_no_building_is_refused_with_the_remedies(tmp_path, kind):
    image = np.full((300, 400), 255, np.uint8)
    if kind == "noise":
        image = np.random.default_rng(0).integers(0, 256, image.shape, np.uint8)
    if kind == "one line":
        image[100:106, 50:350] = 0
    if kind == "text":
        image[np.ix_(np.arange(300) % 20 < 8, np.arange(400) % 7 < 2)] = 0
    with pytest.raises(
        InputError, match=r"no believable building.*16 by 12 m.*--scale.*GIS layers"
    ):
        beaconplan.read(save(tmp_path / "a.png", image), Settings(scale=0.04))


@pytest.mark.parametrize("name", ["hotel_L1", "hotel_L2", "hotel_L3", "clinic", "office"])
@pytest.mark.slow
def test_real_drawings_against_their_authors_truth(corpus_root, name):
    folder = corpus_root / "plans"
    manifest = json.loads((folder / "manifest.json").read_bytes())
    (facts,) = (entry for entry in manifest if entry["file"] == f"rmf_{name}.png")
    found, true, _ = score(read_plan(folder, facts), folder, facts)
    assert found >= 0.9
    assert true >= 0.85 or "hotel" not in name
