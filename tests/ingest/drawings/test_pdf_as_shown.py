"""What a PDF hides is not read. PDFium's rendering is the second opinion on each case."""

import numpy as np
import pypdf
import pypdfium2
import pytest
import shapely

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.drawings.pdf.document import open_pdf
from tests.support.cad import FLOOR_M2, at
from tests.support.pdf import as_pdf, content, save

BAR = " 100 100 200 20 re f "
LINE = " 1 w 100 110.5 m 300 110.5 l S "
LABEL = " BT /F 20 Tf 150 100 Td (Void) Tj ET "
LEFT, RIGHT = (120, 110.5), (280, 110.5)


class Sheet:
    """A page with the groups On and Off, and resources for hiding things in other ways."""

    def __init__(self, folder):
        self.path, self.writer = folder / "sheet.pdf", pypdf.PdfWriter()
        self.on, self.off = self.group("A-WALL"), self.group("A-WALL")
        self.config = {"/OFF": [self.off]}
        self.groups = [self.on, self.off]
        self.properties = {"/On": self.on, "/Off": self.off}
        self.forms = {}
        self.states = {
            "/Clear": {"/ca": 0, "/CA": 0},
            "/Half": {"/ca": 0.5},
            "/Multiply": {"/BM": "/Multiply"},
            "/NoMask": {"/SMask": "/None"},
            "/Dark": self.mask("0 g 0 0 400 300 re f"),
            "/LeftOnly": self.mask("1 g 0 0 200 300 re f"),
        }

    def group(self, name, more=None):
        return self.writer._add_object(as_pdf({"/Type": "/OCG", "/Name": name} | (more or {})))

    def stream(self, operators, entries=None):
        stream = pypdf.generic.StreamObject()
        stream.set_data(operators.encode("latin-1"))
        stream.update(as_pdf(entries or {}))
        return self.writer._add_object(stream.flate_encode())

    def form(self, operators, more=None):
        entries = {"/Subtype": "/Form", "/BBox": [0, 0, 400, 300]}
        return self.stream(operators, entries | (more or {}))

    def picture(self, more=None):
        size = {"/Width": 1, "/Height": 1, "/BitsPerComponent": 8, "/ColorSpace": "/DeviceGray"}
        return self.stream("\x40", {"/Subtype": "/Image"} | size | (more or {}))

    def mask(self, operators):
        group = {"/Group": {"/S": "/Transparency", "/CS": "/DeviceGray"}}
        return {"/SMask": {"/S": "/Luminosity", "/G": self.form(operators, group)}}

    def read(self, operators, more=None, settings=None):
        font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Courier"}
        states = {name: own for name, own in self.states.items() if f"{name} gs" in operators}
        resources = {
            "/Font": {"/F": font},
            "/Properties": self.properties,
            "/XObject": self.forms,
            "/ExtGState": states,
        }
        entries = {"/Contents": self.stream(operators), "/Resources": resources} | (more or {})
        self.writer.add_blank_page(400, 300).update(as_pdf(entries))
        layers = {"/OCProperties": {"/OCGs": self.groups, "/D": self.config}}
        self.writer.root_object.update(as_pdf(layers))
        self.writer.write(self.path)
        with open_pdf(self.path, settings or Settings()) as pdf:
            page = pdf.page(1)
            self.pictures = page.render((0, 0, 400, 300), (400, 300))
        return page

    def rendered_at(self, x, y):
        with pypdfium2.PdfDocument(self.path) as document:
            return document[0].render(1).to_pil().convert("L").getpixel((x, int(300 - y))) < 200

    def shows(self, operators):
        """Whether there is ink at LEFT and at RIGHT. The reader and PDFium must agree."""
        page = self.read(operators)
        found = [is_read_at(page, point) for point in (LEFT, RIGHT)]
        assert found == [self.rendered_at(*point) for point in (LEFT, RIGHT)]
        return found


def is_read_at(page, point):
    return bool(shapely.dwithin(page.shown.shapes, shapely.Point(point), 0.1).any())


def words(page):
    return [text.words for text in page.texts]


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path)


BOTH, NEITHER, ONLY_LEFT = [True, True], [False, False], [True, False]


@pytest.mark.parametrize(
    ("operators", "shown"),
    [
        (f"/OC /On BDC {BAR} EMC", BOTH),
        (f"/OC /Off BDC {BAR} EMC", NEITHER),
        (f"/OC /Off BDC /OC /On BDC {BAR} EMC EMC", NEITHER),
        (f"/OC /On BDC /OC /Off BDC {BAR} EMC EMC", NEITHER),
        (f"/OC /Off BDC {BAR} EMC /OC /On BDC 100 100 50 20 re f EMC", ONLY_LEFT),
        (f"/Clear gs {BAR} {LINE}", NEITHER),
        (f"/Half gs {BAR}", BOTH),
        (f"/Dark gs {BAR}", NEITHER),
        (f"/LeftOnly gs {LINE}", ONLY_LEFT),
        (f"0.5 0 0 1 0 0 cm /LeftOnly gs 2 0 0 1 0 0 cm {BAR}", NEITHER),
        (f"q /Dark gs Q {BAR}", BOTH),
        (f"/Dark gs /NoMask gs {BAR}", BOTH),
        (f"/LeftOnly gs q /Dark gs Q {BAR}", ONLY_LEFT),
        (f"q /Dark gs BT /F 9 Tf (a Q \\) Q) Tj ET {BAR} Q", NEITHER),
        (f"0 0 0 0 re W n {BAR}", NEITHER),
        (f"0 0 200 300 re 0 0 200 300 re W n {BAR}", ONLY_LEFT),
        (f"{LINE} 1 g 200 0 200 300 re f", ONLY_LEFT),
        (f"{BAR} 1 g 200 0 200 300 re f", ONLY_LEFT),
        (f"1 g 0 0 400 300 re f {LINE}", BOTH),
        (f"{LINE} 1 g 0 0 200 300 re W n 0 0 400 300 re f", [False, True]),
        (f"{LINE} 1 g /Half gs 0 0 400 300 re f", BOTH),
        (f"{LINE} 1 g /Multiply gs 0 0 400 300 re f", BOTH),
        (f"{LINE} 1 g /OC /Off BDC 0 0 400 300 re f EMC", BOTH),
        (f"{LINE} 1 g 260 90 m 300 90 l 300 131 l f 260 90 m 260 131 l 300 131 l f", ONLY_LEFT),
    ],
)
def test_paths_are_read_where_they_show(sheet, operators, shown):
    assert sheet.shows(operators) == shown


def test_a_large_tint_hides_the_lines_under_it(sheet):
    page = sheet.read(f"{LINE} 0.8 1 0.8 rg 0 0 400 300 re f")
    assert page.marks.layer.tolist() == ["fill #ccffcc"]
    assert not sheet.rendered_at(*LEFT)


@pytest.mark.parametrize(
    ("before", "inside", "shown"),
    [
        ("/OC /Off BDC", f"/OC /On BDC {BAR} EMC", NEITHER),
        ("", f"/OC /Off BDC {BAR} EMC", NEITHER),
        ("/Clear gs", BAR, NEITHER),
        ("/LeftOnly gs", BAR, ONLY_LEFT),
        ("% /LeftOnly gs\n", f"/LeftOnly gs {BAR}", ONLY_LEFT),
        (LINE, "1 g 0 0 400 300 re f", NEITHER),
        (f"{LINE} /Half gs", "1 g 0 0 400 300 re f", BOTH),
        (f"{LINE} /Multiply gs", "1 g 0 0 400 300 re f", BOTH),
    ],
)
def test_forms_are_read_where_they_show(sheet, before, inside, shown):
    sheet.forms["/X"] = sheet.form(inside, {"/Group": {"/S": "/Transparency"}})
    assert sheet.shows(f"{before} /X Do") == shown


@pytest.mark.parametrize(("group", "shown"), [("on", BOTH), ("off", NEITHER)])
def test_a_form_or_a_picture_may_be_optional_as_a_whole(sheet, group, shown):
    optional = {"/OC": getattr(sheet, group)}
    sheet.forms = {"/X": sheet.form(BAR + LABEL, optional), "/P": sheet.picture(optional)}
    page = sheet.read("/X Do 400 0 0 75 0 225 cm /P Do")
    assert [is_read_at(page, LEFT), sheet.rendered_at(*LEFT)] == shown
    assert [bool(page.texts), sheet.pictures.min() < 255] == shown
    assert page.picture_share == pytest.approx(0.25 if group == "on" else 0)


@pytest.mark.parametrize(
    ("membership", "is_shown"),
    [
        (lambda on, off: {"/OCGs": off}, False),
        (lambda on, off: {"/OCGs": []}, True),
        (lambda on, off: {"/OCGs": [on, off]}, True),
        (lambda on, off: {"/OCGs": [on, off], "/P": "/AllOn"}, False),
        (lambda on, off: {"/OCGs": [on, off], "/P": "/AnyOff"}, True),
        (lambda on, off: {"/OCGs": [on, off], "/P": "/AllOff"}, False),
        (lambda on, off: {"/OCGs": [off], "/P": "/AllOff"}, True),
        (lambda on, off: {"/OCGs": [on], "/VE": ["/Not", on]}, False),
        (lambda on, off: {"/VE": ["/And", on, ["/Not", off]]}, True),
        (lambda on, off: {"/VE": ["/Or", off, ["/And", on, off]]}, False),
    ],
)
def test_membership_dictionaries_decide(sheet, membership, is_shown):
    sheet.properties["/M"] = {"/Type": "/OCMD"} | membership(sheet.on, sheet.off)
    assert sheet.shows(f"/OC /M BDC {BAR} EMC") == [is_shown] * 2


@pytest.mark.parametrize(
    ("own", "config", "is_shown"),
    [
        ({}, lambda group: {"/BaseState": "/OFF"}, False),
        ({}, lambda group: {"/BaseState": "/OFF", "/ON": [group]}, True),
        ({"/Intent": "/Design"}, lambda group: {"/OFF": [group]}, True),
        ({"/Usage": {"/View": {"/ViewState": "/OFF"}}}, lambda group: {}, False),
        ({"/Usage": {"/Print": {"/PrintState": "/OFF"}}}, lambda group: {}, True),
        (
            {"/Usage": {"/View": {"/ViewState": "/ON"}}},
            lambda group: {
                "/OFF": [group],
                "/AS": [{"/Event": "/View", "/Category": ["/View"], "/OCGs": [group]}],
            },
            True,
        ),
    ],
)
def test_the_state_of_a_group_is_that_on_opening(sheet, own, config, is_shown):
    sheet.properties["/G"] = group = sheet.group("G", own)
    sheet.groups.append(group)
    sheet.config = config(group)
    assert sheet.shows(f"/OC /G BDC {BAR} EMC") == [is_shown] * 2


def test_a_hidden_layer_gets_its_own_name_beside_a_shown_namesake(sheet):
    page = sheet.read(f"/OC /On BDC {LINE} EMC /OC /Off BDC {BAR} EMC")
    assert list(page.marks.by_layer) == ["A-WALL", "A-WALL (off)"]
    assert page.hidden == {"A-WALL (off)"}


def test_a_hidden_layer_can_be_named_as_walls(tmp_path):
    settings = Settings(plot_scale=100, layers={"A-WALL-2": "wall"})
    building = beaconplan.read(save(tmp_path, content(layers=True)), settings)
    assert at(building.levels[0], 11.1, 9)[0] == "wall"


def test_layers_are_hidden_in_a_file_that_only_has_an_owners_password(tmp_path):
    writer = pypdf.PdfWriter(clone_from=save(tmp_path, content(layers=True)))
    writer.encrypt("", "owner", algorithm="RC4-128")
    writer.write(tmp_path / "locked.pdf")
    with open_pdf(tmp_path / "locked.pdf", Settings()) as pdf:
        assert pdf.page(1).hidden == {"A-WALL-2"}


ZIGZAG = " 151 101 m " + " ".join(f"{154 + 3 * n} {101 + 9 * (n % 2)} l" for n in range(15)) + " S "


@pytest.mark.parametrize(
    ("operators", "read"),
    [
        (LABEL, ["Void"]),
        (f"/OC /Off BDC {LABEL} EMC", []),
        (f"/OC /Off BDC {LABEL} EMC {LABEL}", ["Void"]),
        (f"{LABEL} 1 g 140 90 70 30 re f 0 g {LABEL}", ["Void"]),
        (f"0 0 10 10 re W n {LABEL}", []),
        (f"0 0 174 300 re W n {LABEL}", ["Vo"]),
        (f"1 0 0 1 400 0 cm {LABEL}", []),
        (f"/Clear gs {LABEL}", []),
        (f"/Dark gs {LABEL}", []),
        (f"3 Tr {LABEL}", []),
        (f"{LINE} 170 0 m 170 300 l S 3 Tr {LABEL}", []),
        (f"{ZIGZAG} 3 Tr {LABEL}", ["Void"]),
        (f"q 400 0 0 300 0 0 cm /P Do Q 3 Tr {LABEL}", ["Void"]),
        (f"1 g {LABEL}", []),
        (f"{BAR} 1 g {LABEL}", ["Void"]),
        (f"{LABEL} 1 g 140 90 70 30 re f 0 g {LABEL.replace('Void', 'Hall')}", ["Hall"]),
    ],
)
def test_text_is_read_where_it_shows_or_spells_out_what_does(sheet, operators, read):
    sheet.forms["/P"] = sheet.picture()
    assert words(sheet.read(operators)) == read


LETTER_BY_LETTER = "".join(
    f" 1 g {150 + 12 * n} 95 12 25 re f 0 g BT /F 20 Tf {150 + 12 * n} 100 Td ({letter}) Tj ET "
    for n, letter in enumerate("Hall")
)


@pytest.mark.parametrize("label", [f"1 g 145 95 60 25 re f 0 g {LABEL}", LETTER_BY_LETTER])
def test_a_wall_goes_on_behind_the_blank_of_a_label(sheet, label):
    page = sheet.read(LINE + label)
    assert shapely.length(page.marks.shapes).tolist() == [200]


def test_white_paint_erases_a_picture(sheet):
    sheet.forms["/P"] = sheet.picture()
    sheet.read("q 400 0 0 300 0 0 cm /P Do Q 1 g 200 0 200 300 re B")
    assert np.unique(sheet.pictures[:, :199]).tolist() == [64]
    assert np.unique(sheet.pictures[2:-2, 202:-2]).tolist() == [255]


def test_comments_that_repeat_plotted_letters_count_only_where_they_show(sheet):
    def note(text, more):
        return {"/T": "AutoCAD SHX Text", "/Contents": text, "/Rect": [10, 10, 50, 20]} | more

    notes = [
        note("Hall", {"/OC": sheet.on}),
        note("Void", {"/OC": sheet.off}),
        note("Lift", {"/F": 2}),
        note("Shaft", {"/Rect": [310, 10, 350, 20]}),
    ]
    page = sheet.read(BAR, {"/Annots": notes, "/CropBox": [0, 0, 300, 300]})
    assert words(page) == ["Hall"]


@pytest.mark.parametrize("is_measured", [False, True])
def test_a_user_unit_enlarges_the_page(tmp_path, is_measured):
    along = {"/C": 2 * 100 / 72, "/U": "in"}
    views = [{"/BBox": [0, 0, 421, 298], "/Measure": {"/X": [along]}}] if is_measured else []
    path = save(tmp_path, content(200), more={"/UserUnit": 2, "/VP": views})
    building = beaconplan.read(path, Settings() if is_measured else Settings(plot_scale=100))
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.01)
    assert building.drawings.origins["plan"].scale == "1:100"
    with open_pdf(path, Settings()) as pdf:
        assert pdf.page(1).render((0, 0, 1684, 1190), (842, 595)).min() < 100
        assert pdf.as_shown(1, 100)[1] == (1684, 1190)


def nested(sheet, depth, innermost=LINE):
    form = sheet.form(innermost)
    for _ in range(depth):
        form = sheet.form("/X#20 Do " * 10, {"/Resources": {"/XObject": {"/X ": form}}})
    return form


def test_nested_forms_are_read_up_to_the_limit(sheet):
    sheet.forms["/X"] = nested(sheet, 2)
    assert len(sheet.read("/X Do", settings=Settings(max_entities=211)).marks) == 100


@pytest.mark.parametrize("kind", ["nested", "long", "recursive", "mask", "annotation"])
def test_too_many_nested_forms_are_refused_before_they_are_expanded(sheet, monkeypatch, kind):
    monkeypatch.setattr(pypdfium2.PdfDocument, "get_page", lambda *_: pytest.fail("loaded"))
    bomb, more = nested(sheet, 9), {}
    if kind == "nested":
        sheet.forms["/X"] = bomb
    elif kind == "long":
        sheet.forms["/X"] = nested(sheet, 4, "0 0 m " + "1 1 l " * 10_000 + "S")
    elif kind == "recursive":
        sheet.forms["/X"] = sheet.form("/X Do /X Do")
    elif kind == "mask":
        sheet.states["/Dark"] = {"/SMask": {"/S": "/Alpha", "/G": bomb}}
    else:
        more = {"/Annots": [{"/AP": {"/N": bomb}}]}
    with pytest.raises(InputError, match=r"page 1 of .* expands to .* raise --max-entities"):
        sheet.read("/Dark gs /X Do", more)
