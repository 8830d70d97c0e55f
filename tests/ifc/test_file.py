import io
import struct
import zipfile
import zlib

import inflate64
import pytest

import beaconplan
from beaconplan import InputError
from tests.support.models import areas, codes, house, warning

NAME = "Büro 会議室"


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    return house().save(tmp_path_factory.mktemp("ifc") / "house.ifc").read_text()


def read(tmp_path, content, name="model.ifc"):
    (tmp_path / name).write_bytes(content)
    return beaconplan.read(tmp_path / name)


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def deflate64(content):
    """A zip as Windows Explorer makes it: stored, then relabelled with the true method and sums."""
    deflater = inflate64.Deflater()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a.ifc", deflater.deflate(content) + deflater.flush())
    raw = bytearray(packed.getvalue())
    for method_at in (8, raw.rindex(b"PK\1\2") + 10):
        struct.pack_into("<H", raw, method_at, 9)
        struct.pack_into("<I", raw, method_at + 6, zlib.crc32(content))
        struct.pack_into("<I", raw, method_at + 14, len(content))
    return bytes(raw)


@pytest.mark.parametrize(
    "save",
    [
        lambda t: t.encode(),
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.encode("utf-16"),
        lambda t: t.encode("utf-16-le"),
        lambda t: t.replace("\n", "\r\n").encode() + b"\x1a",
        lambda t: t.replace("DATA;", "DATA; /* it's * ü */").encode(),
        lambda t: zipped(**{"x/A.IFC": t.encode(), "__MACOSX/x/._A.IFC": b"junk"}),
        lambda t: deflate64(t.encode()),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text, save):
    building = read(tmp_path, save(text.replace("Level 0", NAME)))
    assert areas(building) == {NAME: 60}
    assert codes(building) == {"no_location"}


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (r"\X2\FEFF5C4B00\X0\\X2\FEFF683900\X0\ 1", "屋根 1"),
        (r"C:\plans\a", r"C:\plans\a"),
        (r"B\X\FCro \S\d it''s 2*3", "Büro ä it's 2*3"),
    ],
)
def test_odd_escapes_keep_their_text(tmp_path, text, written, name):
    assert read(tmp_path, text.replace("Level 0", written).encode()).levels[0].name == name


def test_a_code_page_is_a_guess_and_says_so(tmp_path, text):
    building = read(tmp_path, text.replace("Level 0", "Büro").encode("cp1252"))
    assert building.levels[0].name == "Büro"
    assert "encoding_guessed" in codes(building)


def test_stars_for_unset_values_do_not_stop_the_geometry(tmp_path, text):
    text = text.replace("DATA;", "DATA; /* a comment, with its own stars */")
    building = read(
        tmp_path,
        text.replace("IFCPRODUCTDEFINITIONSHAPE($,$", "IFCPRODUCTDEFINITIONSHAPE(*,*")
        .replace("(.AREA.,$", "(.AREA.,*")
        .encode(),
    )
    assert areas(building) == {"Level 0": 60}
    assert len(building.levels[0].obstacles) == 6


def test_a_broken_entity_is_reported(tmp_path, text):
    building = read(tmp_path, text.replace("=IFCWINDOW(", "=IFCWINDOOW(").encode())
    assert "IFCWINDOOW" in warning(building, "damaged_file").text


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: b"", "is empty"),
        (lambda t: t[: len(t) // 2], "is cut off"),
        (lambda t: b"%PDF-1.7", "is not an IFC file"),
        (lambda t: b"<?xml version='1.0'?><ifcXML/>", "is ifcXML"),
        (
            lambda t: t.replace(b"'IFC4'", b"'IFC2X_FINAL'"),
            "schema IFC2X_FINAL.*export it again as",
        ),
        (lambda t: t.replace(b"'IFC4'", b"'AUTOMOTIVE_DESIGN'"), "schema AUTOMOTIVE_DESIGN"),
        (lambda t: zipped(**{"a.ifc": t})[:-40], "damaged or cut-off zip"),
        (lambda t: zipped(**{"a.ifc": t, "b.ifc": t}), "holds 2 .ifc files"),
        (lambda t: zipped(**{"a.txt": t}), "holds 0 .ifc files"),
        (lambda t: t[: t.index(b"DATA;") + 5] + b"ENDSEC;END-ISO-10303-21;", "no IfcProject"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(tmp_path, text, spoil, message):
    with pytest.raises(InputError, match=f"model.ifc.*{message}"):
        read(tmp_path, spoil(text.encode()))
