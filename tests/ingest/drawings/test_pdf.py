import io

import pypdf
import pypdfium2
import pytest
import shapely
from pypdf.generic import ArrayObject, DictionaryObject, FloatObject, NameObject, TextStringObject

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.drawings.written_lengths import POINT_M
from tests.support.cad import FLOOR_M2, WALLS, at, codes


def content(scale=100, texts=(), doors=True, dimensions=(), layers=False):
    """The house as PDF operators, with its origin at 3 m, 5 m of the page."""
    per_m = 1 / (scale * POINT_M)
    rings = shapely.get_rings(shapely.get_parts(WALLS))
    path = " ".join(
        f"{x} {y} {'l' if n else 'm'}" for ring in rings for n, (x, y) in enumerate(ring.coords)
    )
    parts = [f"{per_m} 0 0 {per_m} {3 * per_m} {5 * per_m} cm 0.01 w"]
    parts.append(
        f"/OC /On BDC {path} f* EMC /OC /Off BDC 8 0 0.2 8 re f EMC" if layers else f"{path} f*"
    )
    parts.append("q 0 0 1 1 re W n 2 0 0.2 8 re f Q")
    parts.append("7 7.85 m 9 7.85 l 7 8.15 m 9 8.15 l S")
    if doors:
        parts.append("5 3 m 4.1 3 l S 4.1 3 m 4.1 3.497 4.503 3.9 5 3.9 c S")
        parts.append("1 0.1 m 1 1 l S 1 1 m 1.497 1 1.9 0.597 1.9 0.1 c S")
    texts = [("Kitchen", 2, 5), *texts]
    for row, (x, words) in enumerate(dimensions, 1):
        y = -0.7 * row
        parts.append(
            f"0.005 w 0 {y} m {x} {y} l 0 {y - 0.1} m 0 {y + 0.1} l {x} {y - 0.1} m {x} "
            f"{y + 0.1} l S"
        )
        texts.append((words, x / 2 - 0.075 * len(words), y + 0.08))
    parts += [f"BT /F 0.25 Tf {x} {y} Td ({words}) Tj ET" for words, x, y in texts]
    return " ".join(parts).encode()


def as_pdf(value):
    if isinstance(value, dict):
        return DictionaryObject({NameObject(key): as_pdf(each) for key, each in value.items()})
    if isinstance(value, list):
        return ArrayObject(map(as_pdf, value))
    if isinstance(value, str):
        return NameObject(value) if value.startswith("/") else TextStringObject(value)
    return FloatObject(value) if isinstance(value, int | float) else value


def save(folder, *pages, more=None, turn=0, password=None):
    writer = pypdf.PdfWriter()
    on, off = (
        writer._add_object(as_pdf({"/Type": "/OCG", "/Name": n})) for n in ("A-WALL", "A-WALL-2")
    )
    writer.root_object.update(
        as_pdf({"/OCProperties": {"/OCGs": [on, off], "/D": {"/OFF": [off]}}})
    )
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Courier"}
    for operators in pages:
        page, stream = writer.add_blank_page(842, 595), pypdf.generic.StreamObject()
        stream.set_data(operators)
        resources = {"/Font": {"/F": font}, "/Properties": {"/On": on, "/Off": off}}
        page.update(
            as_pdf(
                {"/Contents": writer._add_object(stream), "/Resources": resources} | (more or {})
            )
        )
        page.rotate(turn)
    if password:
        writer.encrypt(password, algorithm="RC4-128")
    writer.write(folder / "plan.pdf")
    return folder / "plan.pdf"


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
        (content(83, dimensions=IN_MM), None, "4 dimensions"),
        (content(83, dimensions=[(12.192, "40'-0\""), (4.572, "15'-0\"")]), None, "2 dimensions"),
    ],
    ids=["note", "measure without unit", "measure", "millimetres", "feet"],
)
def test_the_scale_comes_from_the_file(tmp_path, drawn, more, reason):
    building = beaconplan.read(save(tmp_path, drawn, more=more))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
    assert reason in building.drawings.origins["plan"].scale_reason
    assert codes(building) == {"layers_guessed"}
    assert at(building.levels[0], 8, 11) == ("wall", "drywall")
    assert at(building.levels[0], 5.1, 9) is None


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
    assert [o.page for o in beaconplan.read(path).drawings.origins.values()] == [3, 2]
    asked = beaconplan.read(path, Settings(page="2,1"))
    assert [o.page for o in asked.drawings.origins.values()] == [2, 1]
    with pytest.raises(InputError, match="no page 5, only 4"):
        beaconplan.read(path, Settings(page=5))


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
