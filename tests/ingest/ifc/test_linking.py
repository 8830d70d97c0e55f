"""A project in several files, and the beacons that are written for it."""

import json
import re
from collections import Counter

import ifcopenshell
import ifcopenshell.util.element
import ifcopenshell.util.schema
import numpy as np
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.batch_folder import find_jobs
from samples.drafting import Drawing
from tests.support.commands import invoke
from tests.support.fixings import triangles
from tests.support.models import areas, codes, house, ring, warning
from tests.support.readback import beacons_in, schema_errors

EAST, NORTH = 452_300.0, 5_736_900.0
IFC_ONLY = Settings(formats=["ifc"])


def architecture(**frame):
    drawing = Drawing("Architecture", **frame)
    storey = drawing.storey("Ground", 0)
    ring(drawing, storey)
    drawing.space(storey, box(0, 0, 10, 6), "Hall", 2.4)
    return drawing


def structure(storey_name="L00", **frame):
    """The slabs, a wall of its own, and a copy of the architect's south wall."""
    drawing = Drawing("Structure", **frame)
    storey = drawing.storey(storey_name, 0)
    drawing.slab(storey, box(0, 0, 10, 6))
    drawing.slab(storey, box(0, 0, 10, 6), top=3.3, kind="ROOF")
    drawing.wall(storey, (4, 1.1), (4, 4.9))
    drawing.wall(storey, (-0.1, -0.1), (10.1, -0.1))
    return drawing


def saved(folder, *drawings):
    return [drawing.save(folder / f"{i}.ifc") for i, drawing in enumerate(drawings)]


def assert_combined(building):
    (level,) = building.levels
    assert areas(building) == {"Ground": 59.2}
    assert len(level.obstacles) == 5
    assert level.obstacles[-1].shape.hausdorff_distance(box(3.9, 1, 4.1, 5)) < 0.005
    assert level.rooms[0].ceiling_at(2, 2) == pytest.approx(3)
    assert len(warning(building, "elements_shared").source_ids) == 1
    assert not codes(building) & {"files_apart", "ceiling_unknown"}


@pytest.mark.parametrize(("schema", "unit"), [("IFC2X3", "ft"), ("IFC4X3", "mm")])
def test_files_of_any_schema_and_unit_make_one_building(tmp_path, schema, unit):
    services = Drawing("Services")
    duct = services.add("IfcDuctSegment", "Duct", services.storey("0", 0))
    services.prism(duct, box(6, 0, 7, 6), 2.6, 3)
    paths = saved(tmp_path, architecture(), structure(schema=schema, unit=unit), services)
    building = beaconplan.read(paths)
    assert_combined(building)
    assert building.levels[0].no_mount.symmetric_difference(box(6, 0, 7, 6)).area < 0.01
    assert [each.path for each in building.inputs] == paths


@pytest.mark.parametrize("how", ["own origin", "map coordinates"])
def test_files_with_different_origins_meet_on_the_map(tmp_path, how):
    first = architecture()
    first.georeference("EPSG:25833", EAST, NORTH, 90).OrthogonalHeight = 70.0
    if how == "own origin":
        second = structure(origin=(200, -50, 10), rotation_deg=90, unit="mm")
        second.georeference("EPSG:25833", EAST - 200, NORTH + 50).OrthogonalHeight = 60.0
    else:
        second = structure(origin=(EAST, NORTH, 70), rotation_deg=90)
    assert_combined(beaconplan.read(saved(tmp_path, first, second)))


def test_files_that_do_not_overlap_are_warned_of_or_refused(tmp_path):
    building = beaconplan.read(saved(tmp_path, architecture(), structure(origin=(80, 0, 0))))
    assert "1.ifc does not overlap 0.ifc" in warning(building, "files_apart").text
    building = beaconplan.read(
        saved(tmp_path, architecture(), structure("Ground", origin=(0, 0, 1)))
    )
    assert "1.00 m" in warning(building, "files_apart").text
    with pytest.raises(InputError, match=r"does not overlap .* 30 km"):
        beaconplan.read(saved(tmp_path, architecture(), structure(origin=(30_000, 0, 0))))


def test_a_file_given_twice_counts_once(tmp_path):
    (path,) = saved(tmp_path, house())
    once, twice = beaconplan.read(path), beaconplan.read([path, path])
    assert areas(twice) == {"Level 0": 60}
    assert len(twice.levels[0].obstacles) == len(once.levels[0].obstacles) == 6


def global_ids(model):
    counts = Counter(entity.GlobalId for entity in model.by_type("IfcRoot"))
    assert max(counts.values()) == 1
    return set(counts)


@pytest.mark.slow
@pytest.mark.parametrize(("schema", "unit"), [("IFC2X3", "ft"), ("IFC4", "mm")])
def test_the_beacons_alone_have_the_same_places_storeys_and_globalids(tmp_path, schema, unit):
    frame = {"origin": (30, 40, 5), "rotation_deg": 25}
    first = house(schema=schema, unit=unit, roof=False, **frame)
    if schema == "IFC4":
        first.georeference("EPSG:25833", EAST, NORTH, 10)
    else:
        first.properties(
            first.site,
            "ePSet_MapConversion",
            Eastings=EAST,
            Northings=NORTH,
            TargetCRS="EPSG:25833",
        )
    plan = beaconplan.plan(saved(tmp_path, first, house(2, name="Other", **frame)), IFC_ONLY)
    beaconplan.write(plan, tmp_path / "out")
    whole, alone = (
        ifcopenshell.open(tmp_path / f"out/0.{e}.ifc") for e in ("beacons", "beacons-only")
    )
    assert (alone.schema, schema_errors(alone)) == (schema, {})
    assert set(alone.by_type("IfcElement")) == set(beacons_in(alone))
    assert {e.GlobalId for e in alone.by_type("IfcProduct")} <= global_ids(whole) & global_ids(
        alone
    )
    places = {b.id: (b.x, b.y, b.z) for b in plan.beacons}
    for model in (whole, alone):
        found = {e.Name: triangles(e).mean(axis=(0, 1)) for e in beacons_in(model)}
        assert found.keys() == places.keys()
        assert max(np.linalg.norm(found[name] - places[name]) for name in places) < 0.01
    holders = {
        (e.Name[:2], ifcopenshell.util.element.get_container(e).is_a()) for e in beacons_in(alone)
    }
    assert holders == {("B0", "IfcBuildingStorey"), ("B1", "IfcBuilding")}
    assert "EPSG:25833" in alone.to_string()
    assert beaconplan.check(plan.building, tmp_path / "out/0.beacons-only.ifc").holds


@pytest.mark.slow
def test_the_beacons_alone_keep_a_map_conversion_that_is_in_a_list_of_sets(tmp_path):
    drawing = house()
    drawing.properties(drawing.site, "ePSet_MapConversion", Eastings=EAST, Northings=NORTH)
    drawing.properties(drawing.site, "ePSet_ProjectedCRS", Name="EPSG:25833")
    path = drawing.save(tmp_path / "0.ifc")
    listed = ",".join(f"#{r.RelatingPropertyDefinition.id()}" for r in drawing.site.IsDefinedBy)
    first, second = (
        rf"(#{relation.id()}=IFCRELDEF.*,)#\d+\);" for relation in drawing.site.IsDefinedBy
    )
    text = re.sub(first, rf"\1IFCPROPERTYSETDEFINITIONSET(({listed})));", path.read_text())
    path.write_text(re.sub(second, "", text))
    assert path.read_text().count("DEFINITIONSET") == 1
    beaconplan.write(beaconplan.plan(path, IFC_ONLY), tmp_path / "out")
    alone = ifcopenshell.open(tmp_path / "out/0.beacons-only.ifc")
    sets = ifcopenshell.util.element.get_psets(alone.by_type("IfcSite")[0])
    assert sets["ePSet_MapConversion"]["Eastings"] == EAST
    assert sets["ePSet_ProjectedCRS"]["Name"] == "EPSG:25833"
    assert global_ids(alone)
    assert not schema_errors(alone)


@pytest.mark.slow
@pytest.mark.parametrize("stripped", [False, True])
def test_beacons_that_come_back_as_proxies_are_ours_and_no_globalid_repeats(tmp_path, stripped):
    plan = beaconplan.plan(saved(tmp_path, house()), IFC_ONLY)
    beaconplan.write(plan, tmp_path / "out")
    model, back = ifcopenshell.open(tmp_path / "out/0.beacons.ifc"), tmp_path / "back.ifc"
    for beacon in beacons_in(model):
        ifcopenshell.util.schema.reassign_class(model, beacon, "IfcBuildingElementProxy")
    for properties in model.by_type("IfcPropertySet") if stripped else ():
        properties.Name = "Other"
    model.write(back)
    if not stripped:
        assert [b.id for b in beaconplan.check(back, back).beacons] == [b.id for b in plan.beacons]
    beaconplan.write(again := beaconplan.plan(back, IFC_ONLY), tmp_path / "again")
    written = ifcopenshell.open(tmp_path / "again/back.beacons.ifc")
    global_ids(written)
    assert len(written.by_type("IfcBuildingElementProxy")) == (3 if stripped else 0)
    assert ("proxies_ignored" in codes(again)) == stripped


@pytest.mark.slow
def test_a_batch_takes_a_folder_as_one_building_when_its_settings_say_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "campus/hall").mkdir(parents=True)
    saved(folder, structure(), architecture())

    def inputs():
        return [
            [p.name for p in job.in_order()] for job in find_jobs(folder.parent, tmp_path / "out")
        ]

    assert inputs() == [["0.ifc"], ["1.ifc"]]
    (folder / "settings.toml").write_text("one_building = true")
    assert inputs() == [["0.ifc", "1.ifc"]]
    (folder / "settings.toml").write_text('one_building = "2.ifc"')
    with pytest.raises(InputError, match=r"one_building is '2\.ifc'"):
        inputs()
    (folder / "settings.toml").write_text('one_building = "1.ifc"')
    assert invoke("batch campus --formats ifc -o out").exit_code == 0
    assert json.loads((tmp_path / "out/hall/summary.json").read_bytes())["floor_area_m2"] == 59.2
    assert (tmp_path / "out/hall/1.beacons.ifc").is_file()
