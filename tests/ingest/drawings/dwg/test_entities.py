"""Each kind of entity comes out of a DWG file where, and as, it was drawn."""

from math import pi

import ezdwg
import numpy as np
import pytest
from ezdwg import raw
from ezdxf import bbox, disassemble
from ezdxf import path as paths
from shapely import Polygon

from beaconplan.ingest.drawings.dwg.reader import read_dwg
from beaconplan.ingest.drawings.dxf.entities import dimension_of
from beaconplan.model.settings import Settings
from tests.support import dwg
from tests.support.dwg import doubles, long, raw_bits, short

DOWN = (0, 0, -1)


def read(path):
    document, notices = read_dwg(path, Settings())
    assert notices == []
    return document


@pytest.fixture
def drawing():
    return ezdwg.new()


@pytest.fixture
def reread(drawing, tmp_path):
    def save_and_read():
        drawing.save(tmp_path / "plan.dwg")
        return read(tmp_path / "plan.dwg")

    return save_and_read


def box(*entities):
    found = bbox.extents(entities)
    return pytest.approx((*found.extmin.vec2, *found.extmax.vec2), abs=0.01)


def area(path):
    return Polygon([(v.x, v.y) for v in path.flattening(0.001)]).area


def test_layers_units_and_linetypes_keep_their_meaning(drawing, reread):
    drawing.header["insunits"] = 5
    drawing.linetypes["DASHED"] = {"dashes": [0.5, -0.25]}
    drawing.layers["Wände"] = {"color_index": 1, "linetype": "DASHED"}
    drawing.layers["Off"] = {"color_index": 1, "off": True}
    drawing.layers["Frozen"] = {"color_index": 1, "frozen": True}
    space = drawing.modelspace()
    space.add_line((0, 0), (1, 0), layer="Wände")
    space.add_line((0, 0), (2, 0), layer="Off", linetype="DASHED")
    space.add_line((0, 0), (3, 0), layer="Frozen", invisible=True)
    document = reread()
    assert document.header["$INSUNITS"] == 5
    assert [(e.dxf.layer, e.dxf.linetype, e.dxf.invisible) for e in document.modelspace()] == [
        ("Wände", "BYLAYER", 0),
        ("Off", "DASHED", 0),
        ("Frozen", "BYLAYER", 1),
    ]
    assert [layer.dxf.name for layer in document.layers if layer.is_off()] == ["Off"]
    assert [layer.dxf.name for layer in document.layers if layer.is_frozen()] == ["Frozen"]
    assert document.layers.get("Wände").dxf.linetype == "DASHED"


def test_curves_lie_where_they_were_drawn(drawing, reread):
    space = drawing.modelspace()
    space.add_arc((2, 0), 1, 0, 90, extrusion=DOWN)
    space.add_circle((2, 5), 1, extrusion=DOWN)
    space.add_ellipse((0, 0), (4, 0, 0), 0.5, 0, pi)
    space.add_spline([(0, 0, 0), (1, 2, 0), (2, 0, 0)], degree=2)
    space.add_spline_fit([(i, i, 0) for i in range(4)])
    space.add_solid([(x, y, 0) for y in (0, 1) for x in (0, 2)], extrusion=DOWN)
    space.add_trace([(x, y, 0) for y in (0, 1) for x in (0, 3)])
    space.add_polyline3d([(0, 0, 0), (1, 7, 2)])
    assert [box(entity) for entity in reread().modelspace()] == [
        (-3, 0, -2, 1),
        (-3, 4, -1, 6),
        (-4, 0, 4, 2),
        (0, 0, 2, 1),
        (0, 0, 3, 3),
        (-2, 0, 0, 1),
        (0, 0, 3, 1),
        (0, 0, 1, 7),
    ]


@pytest.mark.parametrize("add", ["add_lwpolyline", "add_polyline2d"])
def test_polylines_keep_bulges_widths_and_closure(drawing, reread, add):
    getattr(drawing.modelspace(), add)(
        [(0, 0), (2, 0), (2, 2), (0, 2)],
        bulges=[0, 1, 0, 0],
        widths=[(0.1, 0.2)] * 4,
        closed=True,
        extrusion=DOWN,
    )
    (line,) = reread().modelspace()
    assert line.is_closed
    assert paths.bbox([paths.make_path(line)]).extmin.isclose((-3, 0), abs_tol=0.01)
    assert area(paths.make_path(line)) == pytest.approx(4 + pi / 2, abs=0.01)
    first = line[0]
    widths = first[2:4] if add == "add_lwpolyline" else (first.dxf.start_width, first.dxf.end_width)
    assert tuple(widths) == (0.1, 0.2)


def test_nested_and_mirrored_blocks_are_placed_and_paper_space_is_not(drawing, reread):
    drawing.blocks.new("Leaf", base_point=(1, 0, 0)).add_line((1, 0), (3, 1))
    drawing.blocks.new("Door").add_blockref("Leaf", (10, 0), scale=(-1, 1, 1))
    space = drawing.modelspace()
    door = space.add_blockref("Door", (0, 0), rotation=90)
    space.add_attrib(door, "NUMBER", "1.07", insert=(4, 5), height=0.2)
    space.add_blockref("Door", (100, 0), extrusion=DOWN)
    drawing.paperspace().add_line((0, 0), (420, 297))
    model = reread().modelspace()
    lines = [e for e in disassemble.recursive_decompose(model) if e.dxftype() == "LINE"]
    assert [box(line) for line in lines] == [(-1, 8, 0, 10), (-110, 0, -108, 1)]
    (attrib,) = model[0].attribs
    assert (attrib.dxf.tag, attrib.dxf.text, attrib.dxf.insert) == ("NUMBER", "1.07", (4, 5))


def test_an_external_reference_stays_an_empty_block(drawing, tmp_path):
    drawing.blocks.new("Shell")
    drawing.modelspace().add_blockref("Shell")
    drawing.save(tmp_path / "plan.dwg")
    assert not read(tmp_path / "plan.dwg").blocks["Shell"].block.is_xref
    dwg.make_external(tmp_path / "plan.dwg", "Shell")
    block = read(tmp_path / "plan.dwg").blocks["Shell"]
    assert block.block.is_xref
    assert len(block) == 0


def test_texts_and_dimensions_say_what_they_showed(drawing, reread):
    space = drawing.modelspace()
    space.add_text("Küche", (1, 2), height=0.3, rotation=90)
    space.add_mtext("Büro\\P12", (3, 4), char_height=0.25)
    space.add_linear_dim((0, 9), (0, 0), (12, 5))
    space.add_aligned_dim((0, 0), (3, 4), 1, text="500")
    text, mtext, linear, aligned = reread().modelspace()
    assert (text.dxf.text, text.dxf.insert, text.dxf.height) == ("Küche", (1, 2), 0.3)
    assert text.dxf.rotation == pytest.approx(90)
    assert (mtext.plain_text(), mtext.dxf.insert) == ("Büro\n12", (3, 4))
    assert mtext.dxf.char_height == 0.25
    assert (linear.dimtype, linear.get_measurement(), linear.dxf.text) == (0, 12, "<>")
    assert float(linear.get_geometry_block().query("TEXT MTEXT")[0].plain_text()) == 12
    assert (aligned.dimtype, aligned.dxf.defpoint3, aligned.dxf.text) == (1, (3, 4), "500")
    assert dimension_of(aligned).length == pytest.approx(5)


def test_a_hatch_keeps_its_islands_and_pattern(drawing, reread):
    outer, island = [(0, 0), (4, 0), (4, 4), (0, 4)], [(1, 1), (2, 1), (2, 2), (1, 2)]
    drawing.modelspace().add_hatch([outer, island], pattern="ANSI31")
    drawing.modelspace().add_hatch([outer])
    lined, solid = reread().modelspace()
    assert (lined.dxf.pattern_name, lined.dxf.solid_fill, solid.dxf.solid_fill) == ("ANSI31", 0, 1)
    assert [area(path) for path in paths.from_hatch(lined)] == [16, 1]
    assert lined.pattern.lines[0].angle == pytest.approx(45)


def test_a_clockwise_arc_of_a_hatch_is_not_mirrored(tmp_path):
    def line(*ends):
        return raw_bits("B", 1) + raw_bits("d", *ends)

    # From (0, 2) clockwise to (2, 0), which is stored as 270 to 360 degrees.
    arc = raw_bits("B", 2) + raw_bits("d", 0, 0) + doubles(2, 1.5 * pi, 2 * pi) + "0"
    boundary = long(1) + long(3) + line(0, 0, 0, 2) + arc + line(2, 0, 0, 0) + long(0)
    fields = doubles(0, 0, 0, 1) + short(0) + "10" + long(1) + boundary + short(0) * 2 + long(0)
    _, hatch = read(dwg.with_record(tmp_path / "plan.dwg", 0x4E, fields)).modelspace()
    assert box(hatch) == (0, 0, 2, 2)
    assert area(*paths.from_hatch(hatch)) == pytest.approx(pi, abs=0.01)


@pytest.mark.parametrize(("justification", "faces"), [(0, (0, -0.24)), (1, (0.12, -0.12))])
def test_a_multiline_has_both_faces_of_its_wall(tmp_path, justification, faces):
    lines = "".join(short(2) + doubles(offset, 0) + short(0) for offset in faces)
    fields = doubles(20) + raw_bits("B", justification) + doubles(0, 3, 0, 0, 0, 1) + short(1)
    fields += raw_bits("B", 2) + short(2)
    fields += "".join(doubles(x, 3, 0, 1, 0, 0, 0, 1, 0) + lines for x in (0, 8))
    path = dwg.with_record(tmp_path / "plan.dwg", 0x2F, fields)
    assert [vertex[0] for vertex in raw.decode_mline_entities(str(path))[0][7]] == [
        (0, 3, 0),
        (8, 3, 0),
    ]
    _, mline = read(path).modelspace()
    assert mline.dxf.layer == "Walls"
    assert [box(e) for e in mline.virtual_entities()] == [(0, 3 + y, 8, 3 + y) for y in faces]


def test_an_array_of_blocks_is_mirrored_by_its_extrusion(tmp_path):
    fields = doubles(10, 0, 0) + "10" + raw_bits("d", 2) + doubles(0, *DOWN) + "0"
    fields += short(3) + short(2) + doubles(5, 7)
    path = dwg.with_record(tmp_path / "plan.dwg", 0x08, fields, block="Post")
    assert raw.decode_minsert_entities(str(path))[0][8][:4] == (3, 2, 5, 7)
    _, array = read(path).modelspace()
    ends = sorted(line.dxf.end.vec2 for line in disassemble.recursive_decompose([array]))
    assert np.allclose([tuple(v) for v in ends], [(x, y) for x in (-22, -17, -12) for y in (0, 7)])
