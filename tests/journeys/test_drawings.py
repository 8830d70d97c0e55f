import ezdxf
import numpy as np
import pytest

import beaconplan
from beaconplan import Settings
from beaconplan.ingest.batch_folder import find_jobs
from benchmarks import sheets
from samples.sheets import save_dxf, save_pdf
from tests.support.cad import Cad
from tests.support.readback import worst_misplacement_m

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("save", "name"), [(save_dxf, "office.dxf"), (save_pdf, "office.pdf")])
def test_the_sample_drawings_give_the_floor_of_the_model(office_ifc, tmp_path, save, name):
    model = beaconplan.read(office_ifc)
    drawn = beaconplan.read(save(model.levels, tmp_path / name))
    areas = [level.floor_area_m2 for level in model.levels]
    assert [level.floor_area_m2 for level in drawn.levels] == pytest.approx(areas, rel=0.01)
    assert np.ptp([level.built.bounds for level in drawn.levels], axis=0).max() < 0.02


def test_beacons_go_back_to_where_each_floor_is_drawn(tmp_path):
    cad = (
        Cad(0.0254, 4)
        .house(title="First floor", at=(500, 20))
        .house(title="Ground floor", at=(470, 0))
    )
    cad.text("%%c1 & <b>", (8, 6), 0.4)
    path, out = cad.save(tmp_path), tmp_path / "out"
    beaconplan.write(beaconplan.read(path), tmp_path / "seen")
    plan = beaconplan.plan(path, Settings.from_toml(tmp_path / "seen" / "settings.toml"))
    beaconplan.write(plan, out)
    written = ezdxf.readfile(out / "plan.beacons.dxf")
    assert not written.audit().has_errors
    assert written.units == 4
    blocks = {
        b.get_attrib_text("ID"): b for b in written.modelspace().query("INSERT[layer=='BEACONS']")
    }
    assert {beacon.level for beacon in plan.beacons} == {0, 1}
    assert len(blocks) == len(plan.beacons)
    for beacon in plan.beacons:
        drawn_m = np.add((beacon.x, beacon.y), np.multiply((30, 20), beacon.level))
        assert list(blocks[beacon.id].dxf.insert.vec2) == pytest.approx(drawn_m / 0.0254, abs=0.1)
        assert blocks[beacon.id].get_attrib_text("MINOR") == str(beacon.minor)
    assert worst_misplacement_m(out) < 0.01
    assert beaconplan.check(path, out, Settings.from_toml(out / "plan.toml")).holds
    settings, drawn = Settings.from_toml(out / "plan.toml"), out / "plan.beacons.dxf"
    kept = beaconplan.plan(path, settings.model_copy(update={"keep": str(drawn)}))
    for result in (beaconplan.check(path, drawn, settings), kept):
        assert result.holds
        assert [(b.id, b.level, b.uuid, b.major, b.minor) for b in result.beacons] == [
            (b.id, b.level, b.uuid, b.major, b.minor) for b in plan.beacons
        ]
        assert [b.z for b in result.beacons] == pytest.approx([b.z for b in plan.beacons], abs=0.01)


def test_map_coordinates_are_placed_with_crs(tmp_path):
    building = Cad(0.001, 4).house(at=(500_000, 5_400_000)).read(tmp_path, crs="EPSG:25832")
    assert building.georeference.centre_lonlat == pytest.approx((9.00008, 48.75305), abs=1e-5)


def test_a_batch_takes_one_drawing_of_each_name(tmp_path):
    for name in ("a.dwg", "a.dxf", "a.pdf", "a.beacons.dxf", "b.PDF", "c.ifc", "c.dwg"):
        (tmp_path / name).touch()
    jobs = find_jobs(tmp_path, tmp_path / "out")
    assert [job.source.name for job in jobs] == ["a.dxf", "b.PDF", "c.ifc"]


@pytest.mark.parametrize(
    "name",
    [
        "approval.dxf",
        "bishop.dxf",
        "ceco.dxf",
        "escaldes.dwg",
        "park.dwg",
        "bungalow.pdf",
        "va.pdf",
    ],
)
def test_real_drawings(corpus_root, name):
    path, truth = next(
        each for each in sheets.drawings(corpus_root / "drawings") if each[0].name == name
    )
    building = beaconplan.read(path)
    assert len(building.levels) == truth["floors"]
    assert not building.drawings.question
    for origin in building.drawings.origins.values():
        assert origin.unit_m == pytest.approx(sheets.true_unit_m(truth), rel=0.002)
    if outline_m2 := truth.get("gross_m2") or truth.get("footprint_m2"):
        assert sheets.outline_m2(building, 0) == pytest.approx(outline_m2, rel=0.1)
    if truth.get("wall_layers") and name != "escaldes.dwg":
        assert min(sheets.wall_scores(building, path, truth)) > 0.9
