"""DWG files that other people made, against their DXF twin and their known facts."""

import json
from collections import Counter

import ezdxf
import numpy as np
import pytest
from ezdxf import bbox, disassemble
from ezdxf.path import make_path

from beaconplan.ingest.drawings.dwg.reader import read_dwg
from beaconplan.model.settings import Settings

pytestmark = pytest.mark.slow


def read(corpus_root, name):
    if not (corpus_root / "drawings").is_dir():
        pytest.skip("the corpus has no drawings")
    files = json.loads((corpus_root / "drawings/manifest.json").read_text("utf-8"))["files"]
    document, notices = read_dwg(corpus_root / "drawings" / name, Settings())
    assert notices == []
    return document, next(each["truth"] for each in files if each["file"] == name)


def expanded(document):
    """The kind, layer, linetype, details and points of each entity, with blocks expanded."""
    for entity in disassemble.recursive_decompose(document.modelspace()):
        if entity.dxftype() in ("TEXT", "MTEXT"):
            words, points = entity.plain_text(), [entity.dxf.insert]
        elif entity.dxftype() == "LWPOLYLINE":
            shape = np.round(entity.get_points("seb"), 5).tolist()
            words, points = (
                (entity.closed, round(entity.dxf.const_width, 5), *map(tuple, shape)),
                entity.vertices_in_wcs(),
            )
        else:
            words, points = "", make_path(entity).flattening(0.001)
        rounded = tuple(point.round(5).xyz for point in points)
        yield entity.dxftype(), entity.dxf.layer, entity.dxf.linetype.upper(), words, rounded


def test_a_dwg_gives_what_its_dxf_twin_gives(corpus_root):
    document, truth = read(corpus_root, "escaldes.dwg")
    twin = ezdxf.readfile(corpus_root / "drawings/escaldes.dxf")
    assert Counter(entity.dxftype() for entity in document.modelspace()) == truth["model_space"]
    assert Counter(expanded(document)) == Counter(expanded(twin))
    entities = disassemble.recursive_decompose(document.modelspace())
    walls = [entity for entity in entities if entity.dxf.layer == "Walls"]
    lines = [list(make_path(e).flattening(0.001)) for e in walls if "TEXT" not in e.dxftype()]
    assert len(lines) == 765
    length_m = sum(np.linalg.norm(np.diff(points, axis=0), axis=1).sum() for points in lines)
    assert length_m == pytest.approx(2873.5, abs=0.5)
    for fact in (
        lambda each: {(a.dxf.name, a.is_off(), a.is_frozen()) for a in each.layers},
        lambda each: (each.header["$INSUNITS"], each.header["$MEASUREMENT"]),
    ):
        assert fact(document) == fact(twin)


def test_german_layers_and_thousands_of_blocks_give_the_known_extent(corpus_root):
    document, truth = read(corpus_root, "hcu.dwg")
    entities = list(disassemble.recursive_decompose(document.modelspace()))
    built = {*truth["wall_layers"], *truth["facade_layers"], *truth["door_layers"]}
    assert built <= {entity.dxf.layer for entity in entities}
    lines = [e for e in entities if e.dxftype() == "LINE"]
    assert bbox.extents(lines).size.xyz[:2] == pytest.approx(truth["extent_m"], rel=0.01)
    assert document.header["$INSUNITS"] == 6


def test_a_revit_export_has_its_dimensions_and_not_its_sheet(corpus_root):
    document, truth = read(corpus_root, "park.dwg")
    layers = {e.dxf.layer for e in disassemble.recursive_decompose(document.modelspace())}
    assert {*truth["wall_layers"], *truth["door_layers"]} <= layers
    assert "G-ANNO-TTLB" not in layers
    longest = max(document.modelspace().query("DIMENSION"), key=lambda e: e.get_measurement())
    assert longest.get_measurement() * 0.0254 == pytest.approx(truth["longest_dimension_m"], 1e-4)
    assert longest.get_geometry_block().query("MTEXT")[0].plain_text() == "165' - 7 9/16\""
    assert (document.header["$INSUNITS"], document.header["$MEASUREMENT"]) == (1, 0)
