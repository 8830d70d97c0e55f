"""What cannot be read is converted, reported or refused, and never lost in silence."""

import random
import sys

import ezdwg
import ezdxf
import pytest
from ezdwg import raw

from beaconplan.ingest.drawings.dwg import converters
from beaconplan.ingest.drawings.dwg.reader import read_dwg
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError
from tests.support import dwg

REGION, HATCH, POINT = 0x25, 0x4E, 0x1B


@pytest.fixture(autouse=True)
def programs(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(converters, "ODA_FOLDERS", {})
    return tmp_path / "bin"


@pytest.fixture
def install(programs):
    """Put a script on the PATH that writes ``document`` where the converter ``name`` would."""
    if sys.platform == "win32":
        pytest.skip("the mock converters are scripts")

    def write(name, document, *, keep=1.0, then=""):
        document.saveas(answer := programs / f"{name}.dxf")
        source, target = {
            "dwg2dxf": ("Path(a[-1])", "Path(a[a.index('-o') + 1])"),
            "ODAFileConverter": ("Path(a[1], a[7])", "Path(a[2], a[7]).with_suffix('.dxf')"),
        }[name]
        (programs / name).write_text(
            f"#!{sys.executable} -S\nimport time\nfrom pathlib import Path\n"
            f"from sys import argv as a\nassert list({source}.parent.iterdir()) == [{source}]\n"
            f"data = Path({str(answer)!r}).read_bytes()\n"
            f"{target}.write_bytes(data[: int({keep} * len(data))])\n{then}\n"
        )
        (programs / name).chmod(0o755)

    return write


def converted(*, line=True, hatch=True):
    document = ezdxf.new()
    document.modelspace().add_text("converted")
    if line:
        document.modelspace().add_line((0, 0), (5, 0))
    if hatch:
        document.modelspace().add_hatch()
    return document


def kinds(document):
    return [entity.dxftype() for entity in document.modelspace()]


def refusal(path):
    with pytest.raises(InputError) as error:
        read_dwg(path, Settings())
    assert str(path) in str(error.value)
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.fixture
def bad_hatch(tmp_path):
    return dwg.with_record(tmp_path / "plan.dwg", HATCH, "1" * 99)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.dwg").write_bytes(b"AC1009" + bytes(500))
    return tmp_path / "old.dwg"


@pytest.fixture
def whole(tmp_path):
    drawing = ezdwg.new()
    for index in range(40):
        drawing.modelspace().add_line((index / 3, 0), (index / 7, 5))
    drawing.save(tmp_path / "whole.dwg")
    return tmp_path / "whole.dwg"


@pytest.mark.parametrize(("code", "named"), [(REGION, "(1 REGION)"), (HATCH, "(1 HATCH)")])
def test_unread_entities_are_named_and_counted(tmp_path, code, named):
    path = dwg.with_record(tmp_path / "plan.dwg", code, "1" * 99)
    document, (notice,) = read_dwg(path, Settings())
    assert kinds(document) == ["LINE"]
    assert notice.code == "entities_unread"
    assert named in notice.text


def test_what_cannot_be_a_wall_needs_no_warning_and_no_converter(tmp_path, install):
    install("dwg2dxf", converted())
    path = dwg.with_record(tmp_path / "plan.dwg", POINT, dwg.doubles(1, 1, 0) + "1110")
    document, notices = read_dwg(path, Settings())
    assert (kinds(document), notices) == (["LINE"], [])


@pytest.mark.parametrize("name", ["dwg2dxf", "ODAFileConverter"])
def test_a_converter_supplies_what_was_lost(bad_hatch, install, name):
    install(name, converted())
    document, notices = read_dwg(bad_hatch, Settings())
    assert (kinds(document), notices) == (["TEXT", "LINE", "HATCH"], [])


def test_a_converter_that_loses_as_much_is_not_used(bad_hatch, install):
    install("dwg2dxf", converted(line=False))
    document, (notice,) = read_dwg(bad_hatch, Settings())
    assert kinds(document) == ["LINE"]
    assert "1 HATCH" in notice.text


def test_the_second_converter_follows_a_failed_one_and_its_result_is_flagged(old, install):
    failure = "Path(a[2], 'drawing.dxf.err').write_text('OdError thrown')"
    install("ODAFileConverter", converted(hatch=False), then=failure)
    install("dwg2dxf", converted())
    document, (notice,) = read_dwg(old, Settings())
    assert kinds(document) == ["TEXT", "LINE", "HATCH"]
    assert "dwg2dxf converted it" in notice.text


def test_the_crash_with_which_oda_ends_on_linux_is_no_failure(old, install):
    install("ODAFileConverter", converted(), then="raise SystemExit(131)")
    assert kinds(read_dwg(old, Settings())[0]) == ["TEXT", "LINE", "HATCH"]


@pytest.mark.parametrize(
    "place",
    [
        "ODAFileConverter {}/ODAFileConverter.exe",
        "ODAFileConverter {}.app/Contents/MacOS/ODAFileConverter",
    ],
)
def test_the_newest_oda_is_found_where_it_is_installed(old, install, programs, monkeypatch, place):
    monkeypatch.setattr(converters, "ODA_FOLDERS", {sys.platform: old.parent})
    for version, then in (("25.12.0", ""), ("25.4.0", "Path(a[2], 'drawing.dxf').unlink()")):
        install("ODAFileConverter", converted(), then=then)
        (program := old.parent / place.format(version)).parent.mkdir(parents=True)
        (programs / "ODAFileConverter").rename(program)
    assert kinds(read_dwg(old, Settings())[0]) == ["TEXT", "LINE", "HATCH"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_oda_gets_a_virtual_one(old, install, programs, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    needs = "import os\nif 'DISPLAY' not in os.environ: Path(a[2], 'drawing.dxf').unlink()"
    install("ODAFileConverter", converted(), then=needs)
    assert "ODAFileConverter failed on it" in refusal(old)
    (programs / "xvfb-run").write_text('#!/bin/sh\nshift\nDISPLAY=virtual exec "$@"\n')
    (programs / "xvfb-run").chmod(0o755)
    assert kinds(read_dwg(old, Settings())[0]) == ["TEXT", "LINE", "HATCH"]


@pytest.mark.parametrize(
    "fault",
    [{"keep": 0.9}, {"keep": 0}, {"then": "time.sleep(60)"}, {"then": "raise SystemExit(1)"}],
)
def test_a_converter_that_fails_or_hangs_leads_to_advice(old, install, monkeypatch, fault):
    monkeypatch.setattr(converters, "TIMEOUT_S", 0.4)
    install("dwg2dxf", converted(), **fault)
    assert "dwg2dxf failed on it: open it in a CAD program, choose Save As" in refusal(old)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"", "is empty"),
        (b"  0\nSECTION\n", "is not a DWG file"),
        (b"AC1009" + bytes(500), "outside R13 to 2018"),
        (b"AC1032", "damaged or cut short"),
        (b"AC1021" + bytes(5000), "damaged or cut short"),
        (b"AC1024" + bytes(18) + b"\1" + bytes(500), "encrypted"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_drawing_gets_one_line(tmp_path, data, said):
    (tmp_path / "plan.dwg").write_bytes(data)
    assert said in refusal(tmp_path / "plan.dwg")


def test_a_missing_file_and_an_empty_model_space_get_one_line(tmp_path):
    assert "cannot read" in refusal(tmp_path / "plan.dwg")
    drawing = ezdwg.new()
    drawing.paperspace().add_line((0, 0), (1, 1))
    drawing.save(tmp_path / "plan.dwg")
    assert "nothing in its model space" in refusal(tmp_path / "plan.dwg")


@pytest.mark.slow
def test_damage_is_refused_or_changes_no_line(whole):
    def lines():
        return [(e.dxf.start, e.dxf.end) for e in read_dwg(whole, Settings())[0].modelspace()]

    data, right, dice, refused = whole.read_bytes(), lines(), random.Random(1), 0
    for trial in range(120):
        at = dice.randrange(6, len(data))
        rest = bytes([data[at] ^ 1 << dice.randrange(8)]) + data[at + 1 :] if trial % 4 else b""
        whole.write_bytes(data[:at] + rest)
        try:
            assert lines() == right
        except InputError:
            refused += 1
    assert refused > 60


def test_a_panic_in_rust_gets_one_line_and_an_interrupt_passes(whole, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr(raw, "decode_line_entities", fail)
    error = type("PanicException", (BaseException,), {})("index out\nof bounds")
    assert "damaged" in refusal(whole)
    error = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        read_dwg(whole, Settings())
