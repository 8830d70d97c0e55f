import io

import pypdfium2
import pytest

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.drawings.written_lengths import POINT_M
from tests.support.cad import FLOOR_M2, at, codes
from tests.support.pdf import content, save


def measure(scale, unit):
    along = {"/C": scale / 72, "/U": unit}
    return {"/VP": [{"/BBox": [0, 0, 842, 595], "/Measure": {"/X": [along]}}]}


IN_MM = [(12, "12000"), (5, "5000"), (7, "7000"), (9, "9000")]


@pytest.mark.parametrize(
    ("drawn", "more", "reason"),
    [
        (content(texts=[("Scale 1:100", 0, -4)]), None, "note 1:100"),
        (content(137), measure(137, " "), "/Measure"),
        (content(137, doors=False), measure(137, "in"), "/Measure"),
        (content(texts=[("1:100", 0, -4)], dimensions=IN_MM), None, "4 dimensions"),
        (content(83, dimensions=[(12.192, "40'-0\""), (4.572, "15'-0\"")]), None, "2 dimensions"),
    ],
    ids=["note", "measure without unit", "measure", "millimetres", "feet"],
)
def test_the_scale_comes_from_the_file(tmp_path, drawn, more, reason):
    building = beaconplan.read(save(tmp_path, drawn, more=more))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
    assert reason in building.drawings.origins["plan"].scale_reason
    assert codes(building) == {"layer_guessed"}
    assert at(building.levels[0], 8, 11) == ("wall", "drywall")
    assert at(building.levels[0], 5.1, 9) is None


def test_bare_numbers_give_a_scale_that_is_doubtful(tmp_path):
    building = beaconplan.read(save(tmp_path, content(83, dimensions=IN_MM)))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
    assert "4 dimensions" in building.drawings.origins["plan"].scale_reason
    assert codes(building) == {"layer_guessed", "unit_guessed", "reading_doubtful"}


@pytest.mark.parametrize("doors", [True, False])
def test_bare_numbers_do_not_overrule_a_measure(tmp_path, doors):
    numbers = [(x, str(1250 * x)) for x, _ in IN_MM]
    path = save(tmp_path, content(doors=doors, dimensions=numbers), more=measure(100, "in"))
    building = beaconplan.read(path)
    origin = building.drawings.origins["plan"]
    assert origin.scale == "1:100"
    assert origin.scale_reason.endswith("against 4 dimensions")
    assert ("unit_guessed" in codes(building)) != doors


@pytest.mark.parametrize("dimensions", [(), IN_MM])
def test_the_note_on_a_shrunk_print_is_overruled_with_a_warning(tmp_path, dimensions):
    drawn = content(200, [("1:100", 0, -4)], dimensions=dimensions)
    building = beaconplan.read(save(tmp_path, drawn))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
    assert codes(building) & {"unit_corrected", "unit_guessed"}


def test_doors_alone_give_a_doubtful_scale_and_nothing_gives_none(tmp_path):
    assert "unit_guessed" in codes(beaconplan.read(save(tmp_path, content())))
    path = save(tmp_path, content(125, doors=False))
    with pytest.raises(InputError, match="no scale: pass --plot-scale"):
        beaconplan.read(path)
    building = beaconplan.read(path, Settings(plot_scale="1:125"))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)


def test_layers_are_used_and_those_switched_off_are_not(tmp_path):
    building = beaconplan.read(save(tmp_path, content(layers=True)), Settings(plot_scale=100))
    assert not codes(building)
    assert at(building.levels[0], 11.1, 9) is None


@pytest.mark.parametrize(
    ("turn", "partition"), [(0, (7, 10)), (90, (10, 13)), (180, (13, 6)), (270, (6, 7))]
)
def test_a_page_is_read_as_viewers_show_it(tmp_path, turn, partition):
    crop = {"/CropBox": [m / (100 * POINT_M) for m in (1, 1, 21, 17)]}
    path = save(tmp_path, content(), more=crop, turn=turn)
    (level,) = beaconplan.read(path, Settings(plot_scale=100)).levels
    assert at(level, *partition) == ("wall", "drywall")
    assert level.rooms[0].name == "Kitchen" or level.rooms[1].name == "Kitchen"


def test_pages_are_chosen_and_ordered_by_title_or_by_the_user(tmp_path):
    titles = ("SITE PLAN", "SECOND FLOOR PLAN", "FIRST FLOOR PLAN", "ELEVATIONS")
    path = save(tmp_path, *(content(texts=[(title, 0, -3), ("1:100", 0, -4)]) for title in titles))
    drawings = beaconplan.read(path).drawings
    assert [origin.page for origin in drawings.origins.values()] == [3, 2]
    assert [page for _, page, _ in drawings.passed_over] == [1, 4]
    asked = beaconplan.read(path, Settings(page="2,1"))
    assert [o.page for o in asked.drawings.origins.values()] == [2, 1]
    with pytest.raises(InputError, match="no page 5, only 4"):
        beaconplan.read(path, Settings(page=5))


def test_a_sheet_of_a_plan_and_sections_is_read(tmp_path):
    both = [("GROUND FLOOR PLAN & SECTIONS", 0, -4.5), ("GROUND FLOOR", 4, -1), ("1:100", 0, -4)]
    upper = [("FIRST FLOOR PLAN", 4, -1), ("1:100", 0, -4)]
    building = beaconplan.read(save(tmp_path, content(texts=both), content(texts=upper)))
    assert [level.name for level in building.levels] == ["GROUND FLOOR", "FIRST FLOOR PLAN"]


def test_pages_without_titles_are_asked_for(tmp_path):
    path = save(tmp_path, content(), content())
    with pytest.raises(InputError, match="1: 102 m², --page 1; 2: 102 m², --page 2"):
        beaconplan.plan(path, Settings(plot_scale=100))


@pytest.mark.slow
def test_a_scan_with_oblong_pixels_goes_to_the_image_reader(tmp_path):
    picture = pypdfium2.PdfDocument(save(tmp_path, content()))[0].render(2).to_pil().convert("L")
    picture.resize((picture.width, picture.height * 2)).save(
        scan := io.BytesIO(), "PDF", dpi=(144, 288)
    )
    (tmp_path / "scan.pdf").write_bytes(scan.getvalue())
    building = beaconplan.read(tmp_path / "scan.pdf", Settings(plot_scale=100))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.04)


def test_bad_files_get_one_line(tmp_path):
    whole = save(tmp_path, content()).read_bytes()
    for data, message in (
        (save(tmp_path, content(), password="x").read_bytes(), "encrypted"),
        (whole[:200], "damaged"),
        (b"Dear all", "no PDF"),
        (save(tmp_path, b"").read_bytes(), "nothing drawn"),
    ):
        (tmp_path / "bad.pdf").write_bytes(data)
        with pytest.raises(InputError, match=message):
            beaconplan.read(tmp_path / "bad.pdf")


@pytest.mark.parametrize("plot_scale", [None, 100])
@pytest.mark.parametrize(
    ("drawn", "more", "cause"),
    [
        (b"BT /F 12 Tf 99 99 Td (Dear all) Tj ET", None, "only text"),
        (b"/OC /Off BDC " + content() + b" EMC", None, r"switched off \(A-WALL-2\)"),
        (content(), {"/CropBox": [700, 500, 800, 590]}, "cropped away"),
        (b"", {"/Annots": [{"/Subtype": "/Stamp", "/AP": {"/N": {}}}]}, "comments are not read"),
    ],
    ids=["text", "hidden", "cropped", "stamp"],
)
def test_a_page_that_shows_no_drawing_is_refused_with_the_cause(
    tmp_path, drawn, more, cause, plot_scale
):
    with pytest.raises(InputError, match=cause):
        beaconplan.read(save(tmp_path, drawn, more=more), Settings(plot_scale=plot_scale))
