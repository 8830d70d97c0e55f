import random

import pytest
from ezdxf.render.forms import cube

import beaconplan
from beaconplan import InputError
from tests.support.cad import FLOOR_M2, Cad, codes


def test_damaged_and_empty_files_get_one_line(tmp_path):
    whole = Cad().house().save(tmp_path).read_bytes()
    for data, message in (
        (whole[: len(whole) // 2], "cut off"),
        (random.Random(0).randbytes(5000), "not a DXF drawing, or is encrypted"),
        (Cad().save(tmp_path).read_bytes(), "no lines in its model space"),
    ):
        (tmp_path / "bad.dxf").write_bytes(data)
        with pytest.raises(InputError, match=message) as error:
            beaconplan.read(tmp_path / "bad.dxf")
        assert "\n" not in str(error.value)


def test_a_block_that_holds_itself_is_refused(tmp_path):
    cad = Cad().house()
    cad.document.blocks.new("a").add_blockref("b", (0, 0))
    cad.document.blocks.new("b").add_blockref("a", (0, 0))
    cad.space.add_blockref("a", (0, 0))
    with pytest.raises(InputError, match="holds itself"):
        cad.read(tmp_path)


@pytest.mark.parametrize("depth", [1, 30])
def test_blocks_that_expand_to_millions_meet_the_limit(tmp_path, depth):
    cad = Cad().house()
    cad.document.blocks.new("0").add_line((0, 0), (1, 1))
    for n in range(1, depth):
        block = cad.document.blocks.new(str(n))
        for x in range(3):
            block.add_blockref(str(n - 1), (x, 0))
    cad.space.add_blockref(str(depth - 1), (0, 0)).grid(
        (30_000, 30_000) if depth == 1 else (1, 1), (1, 1)
    )
    with pytest.raises(InputError, match=r"limit is 1,000,000.*--max-entities"):
        cad.read(tmp_path)


def test_references_are_not_followed_and_unread_entities_are_named(tmp_path):
    Cad().house(at=(20, 0)).save(tmp_path, "wing.dxf")
    cad = Cad().house()
    cad.document.add_xref_def(str(tmp_path / "wing.dxf"), "wing")
    cad.space.add_blockref("wing", (0, 0))
    cube().render_mesh(cad.space, {"layer": "A-WALL"})
    building = cad.read(tmp_path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    texts = " ".join(w.text for w in building.warnings if w.code == "entities_unread")
    assert "never opened: wing" in texts
    assert "1 MESH" in texts


@pytest.mark.parametrize("form", ["bin", "R12", "crlf", "cp1252"])
def test_however_it_was_saved_it_is_the_same(tmp_path, form):
    cad, path = (
        Cad().house(layers=("MUR" if form == "R12" else "Wände", "TUEREN", "Fenster")),
        tmp_path / "plan.dxf",
    )
    if form == "R12":
        from ezdxf.addons import r12export

        r12export.saveas(cad.document, path)
    else:
        cad.document.dxfversion = "AC1015" if form == "cp1252" else "AC1024"
        cad.document.saveas(path, fmt="bin" if form == "bin" else "asc")
    if form == "crlf":
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    building = beaconplan.read(path)
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, rel=0.005)
    assert not codes(building)


@pytest.mark.slow
@pytest.mark.parametrize("layers", [("A-WALL", "A-DOOR", "A-GLAZ"), ("0", "1", "2")])
def test_any_part_of_a_drawing_reads_or_gets_a_message(tmp_path, layers):
    chance, read = random.Random(1), 0
    for _ in range(15):
        cad, keep = (
            Cad().house(chance.choice(["double", "hatch", "single", "wide"]), layers),
            chance.random(),
        )
        cad.line(
            chance.choice(layers), (0, 0), (chance.choice([0, 3, 1e20]), chance.choice([0, 9]))
        )
        for entity in list(cad.space):
            if chance.random() > keep + 0.3:
                cad.space.delete_entity(entity)
        try:
            read += 0 < cad.read(tmp_path).floor_area_m2 < 1e4
        except InputError as error:
            assert "plan.dxf" in str(error)
    assert read >= 5


def test_our_beacons_in_place_of_the_drawing_are_refused_with_the_remedy(tmp_path):
    cad = Cad()
    cad.line("BEACONS", (3, 3), (3.5, 3))
    with pytest.raises(InputError, match="only the beacons of a plan: give it to --beacons"):
        beaconplan.read(cad.save(tmp_path, "plan.beacons.dxf"))
