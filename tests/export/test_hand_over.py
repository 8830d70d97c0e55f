"""The register in every output, and the files for other systems, opened by other readers."""

import csv
from collections import Counter
from dataclasses import replace
from datetime import date, datetime
from importlib.resources import files

import geopandas
import ifcopenshell
import ifcopenshell.api.group
import ifcopenshell.api.root
import ifcopenshell.util.element as elements
import numpy as np
import openpyxl
import pytest
import rasterio
import rasterio.warp
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.export.esri import esri_layers
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.transitions import Transition, TransitionKind
from tests.support.models import codes, house, row_of_rooms
from tests.support.readback import beacons_in, schema_errors

PRODUCT = {"name": "=Tag 7", "manufacturer": "Ångström", "interval_ms": 350}
FORMATS = "csv,geojson,gpkg,ifc,esri,floorplans,cobie"
HEADINGS = ["Serial No.", "installed", "Battery", "Vendor", "担当", "geom"]
LISTED = [
    ["A", 0, 2, 3, -71, "C3:00:00:00:01:01", "000123", "2026-11-03", "97%", "", "=佐藤()", "4 dBm"],
    ["B", 0, 8, 3, "", "", "1e5", "03/11/2026", "3.0 V", "Other", "'1", ""],
    ["C", 1, 5, 3, "", "", "", "", "", "", "", ""],
]


def handed_over(folder, schema="IFC4", formats=FORMATS):
    drawing = house(2, schema=schema, spaces=False)
    drawing.space(drawing.storeys[0], box(0, 0, 5, 6), "Office")
    drawing.space(drawing.storeys[0], box(5, 0, 10, 6), "Office")
    if schema != "IFC2X3":
        drawing.georeference("EPSG:25833", 452_300, 5_736_900, turn_deg=18)
    headings = ["id", "level", "x", "y", "rssi_1m_dbm", "mac", *HEADINGS]
    (folder / "built.csv").write_bytes(as_csv(headings, LISTED))
    settings = Settings(pixel=0.5, product=PRODUCT, formats=formats)
    plan = beaconplan.check(drawing.save(folder / "house.ifc"), folder / "built.csv", settings)
    plan = replace(plan, beacons=tuple(replace(b, reason="At the stair") for b in plan.beacons))
    beaconplan.write(plan, folder / "out")
    return plan, folder / "out"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return handed_over(tmp_path_factory.mktemp("hand_over"))


@pytest.mark.parametrize(
    "name", ["beacons.csv", "beacons.geojson", "plan.gpkg", "house.beacons-only.ifc"]
)
def test_the_register_and_the_power_come_back_from_every_output(written, name):
    plan, folder = written
    again = beaconplan.check(plan.building, folder / name, plan.settings)
    for beacon, row in zip(again.beacons, LISTED, strict=True):
        expected = {
            heading + " (listed)" * (heading == "geom" and "ifc" not in name): text
            for heading, text in zip(HEADINGS, row[6:], strict=True)
            if text
        }
        assert (dict(beacon.register), beacon.mac) == (expected, row[5])
    assert [beacon.power_dbm for beacon in again.beacons] == [-71, -59, -59]


def test_a_workbook_gives_its_cells_as_they_are_shown(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["x", "y", "Serial", "Date", "Battery"])
    workbook.active.append([2, 2, 123, datetime(2026, 11, 3), 0.97])
    workbook.active["C2"].number_format, workbook.active["E2"].number_format = "000000", "0%"
    workbook.active["D2"].number_format = "dd/mm/yyyy"
    workbook.save(tmp_path / "list.xlsx")
    plan = beaconplan.check(row_of_rooms(1), tmp_path / "list.xlsx", Settings(pixel=0.5))
    assert dict(plan.beacons[0].register) == {
        "Serial": "000123",
        "Date": "2026-11-03",
        "Battery": "97%",
    }
    assert "columns_unused" not in codes(plan)


def test_a_number_is_no_formula_and_a_heading_may_be_one():
    text = as_csv(["=a"], [["-1"], ["-0,5"], ["-1+1"], ["-A"]]).decode("utf-8-sig")
    assert text.split() == ["'=a", "-1", '"-0,5"', "'-1+1", "'-A"]


def failed_specifications(model):
    ifctester = pytest.importorskip("ifctester")
    ids = ifctester.open(str(files("beaconplan") / "beacons.ids"), validate=True)
    ids.validate(model)
    assert all(each.applicable_entities for each in ids.specifications)
    return [each.name for each in ids.specifications if not each.status]


@pytest.mark.parametrize("schema", ["IFC2X3", "IFC4", "IFC4X3"])
def test_the_models_are_valid_and_meet_our_ids(tmp_path, schema):
    _, folder = handed_over(tmp_path, schema, "ifc,cobie")
    for name in ("house.beacons.ifc", "house.beacons-only.ifc"):
        model = ifcopenshell.open(folder / name)
        assert not schema_errors(model) - schema_errors(ifcopenshell.open(tmp_path / "house.ifc"))
        assert not failed_specifications(model)
    first, second, _ = map(elements.get_psets, beacons_in(model))
    assert first["Pset_ManufacturerOccurrence"]["SerialNumber"] == "000123"
    makers = (each["Pset_ManufacturerTypeInformation"] for each in (first, second))
    assert [(m["Manufacturer"], m["ModelLabel"]) for m in makers] == [
        ("Ångström", "=Tag 7"),
        ("Other", None),
    ]
    assert first["Beaconplan_Beacon"]["Reason"] == "At the stair"
    model.remove(model.by_type("IfcRelAssignsToGroup")[0])
    assert failed_specifications(model) == ["Asset"]


def test_writing_into_our_own_model_piles_nothing_up_and_takes_a_typed_serial(written, tmp_path):
    def rewritten(model):
        model.write(str(path := tmp_path / "house.beacons.ifc"))
        plan = beaconplan.check(path, path, written[0].settings.under({"formats": "ifc"}))
        beaconplan.write(plan, tmp_path / "out")
        return plan, ifcopenshell.open(tmp_path / "out/house.beacons.ifc")

    def things(model):
        return Counter(e.is_a() for e in model if not e.is_a("IfcProperty"))

    model = ifcopenshell.open(written[1] / "house.beacons.ifc")
    assert things(rewritten(model)[1]) == things(model)
    gateway = ifcopenshell.api.root.create_entity(model, "IfcCommunicationsAppliance")
    ifcopenshell.api.group.assign_group(model, [gateway], model.by_type("IfcSystem")[0])
    own = elements.get_pset(beacons_in(model)[2], "Pset_ManufacturerOccurrence")
    model.by_id(own["id"]).HasProperties[0].NominalValue = model.createIfcIdentifier("007")
    plan, after = rewritten(model)
    (system,) = after.by_type("IfcSystem")
    assert len(system.IsGroupedBy[0].RelatedObjects) == 4
    assert plan.beacons[2].register == (("SerialNumber", "007"),)


def test_cobie_has_a_component_for_each_beacon_and_its_rows_join(written):
    workbook = openpyxl.load_workbook(written[1] / "cobie.xlsx")
    assert not [c for sheet in workbook for row in sheet for c in row if c.data_type == "f"]

    def columns(name, *headings):
        first, *rows = workbook[name].values
        return [tuple(row[first.index(heading)] for heading in headings) for row in rows]

    assert columns("Component", "TagNumber", "TypeName", "Space", "SerialNumber") == [
        ("A", "=Tag 7", "Office", "000123"),
        ("B", "Other BLE beacon", "Office (2)", "1e5"),
        ("C", "=Tag 7", "Level 1", "n/a"),
    ]
    assert columns("Component", "InstallationDate") == [("2026-11-03",), ("n/a",), ("n/a",)]
    assert columns("Space", "Name", "FloorName") == [
        ("Office", "Level 0"),
        ("Office (2)", "Level 0"),
        ("Level 1", "Level 1"),
    ]
    assert columns("Type", "Name", "Manufacturer")[0] == ("=Tag 7", "Ångström")
    assert columns("System", "ComponentNames") == [("A",), ("B",), ("C",)]
    assert ("A", "担当", "=佐藤()") in columns("Attribute", "RowName", "Name", "Value")


def test_esris_layers_join_by_level_and_lie_on_ours(written):
    plan, folder = written
    names = ["IPS_Beacons", "Levels", "Walls", "IPS_Areas", "Transitions"]
    assert list(geopandas.list_layers(folder / "esri.gpkg").name) == names
    beacons, levels, walls, areas, _ = (
        geopandas.read_file(folder / "esri.gpkg", layer=name) for name in names
    )
    assert dict(zip(levels.LEVEL_ID, levels.VERTICAL_ORDER, strict=True)) == {
        "house.0": 0,
        "house.1": 1,
    }
    assert set(walls.LEVEL_ID) == set(areas.LEVEL_ID) == set(levels.LEVEL_ID)
    assert list(levels.area) == pytest.approx([10.4 * 6.4] * 2, abs=0.5)
    assert beacons.distance(plan.layer("beacons")).max() < 0.001
    first, second = beacons.iloc[0], beacons.iloc[1]
    assert (first.RSSI_1M, first.LEVEL_ID, first["Serial No."]) == (-71, "house.0", "000123")
    assert (first.BATTERY_LEVEL, first.ADVERTISING_INTERVAL_MS) == (97, 350)
    assert first.PLACEMENT_DATE.date() == date(2026, 11, 3)
    assert second[["BATTERY_LEVEL", "ADVERTISING_INTERVAL_MS", "PLACEMENT_DATE"]].isna().all()


def test_esris_beacons_are_a_list_too(written):
    plan, folder = written
    again = beaconplan.check(plan.building, folder / "esri.gpkg", plan.settings)
    assert [(b.id, b.level, b.minor) for b in again.beacons] == [
        (b.id, b.level, b.minor) for b in plan.beacons
    ]
    assert ("Serial No.", "000123") in again.beacons[0].register
    assert "VENDOR (listed)" not in esri_layers(again)[0].fields


def test_transitions_lead_up_stairs_and_out_of_entrances(written):
    plan = written[0]
    stair = Transition(TransitionKind.STAIR, box(8, 4, 10, 6), (9, 4))
    door = Transition(TransitionKind.ENTRANCE, box(1, 0, 3, 2), (2, 0.5))
    ground, upper = plan.building.levels
    levels = (
        replace(ground, transitions=(stair, door)),
        replace(upper, transitions=(replace(stair),)),
    )
    layer = esri_layers(replace(plan, building=replace(plan.building, levels=levels)))[-1]
    keys = ("TRANSITION_TYPE", "VERTICAL_ORDER_FROM", "VERTICAL_ORDER_TO")
    assert list(zip(*map(layer.values, keys), strict=True)) == [(2, 0, 1), (7, 0, 0)]
    up, out = (list(shape.coords) for shape in layer.shapes)
    assert up == [(9, 4, 0), (9.1, 4, 3)]
    assert all(shape.is_valid for shape in layer.shapes)
    assert out[0][1] > 0 and out[1][1] < -1


@pytest.mark.parametrize("ending", ["png", "tif"])
def test_a_floor_plan_has_its_walls_where_the_map_has_them(written, ending):
    plan, folder = written
    places = [(5, 6.1), (2, 3), (5, 6.8)]
    with rasterio.open(folder / f"level-0-Level-0.floorplan.{ending}") as image:
        wall, floor, outside = image.sample(plan.building.georeference.to_map(np.array(places)))
        assert wall.max() < 100 < floor.min() < 255 == outside.min()
        assert image.crs.to_epsg() == 25833
        corner = [image.bounds.left], [image.bounds.top]
        (lon,), (lat,) = rasterio.warp.transform(image.crs, "EPSG:4326", *corner)
        with (folder / "floorplans.csv").open(encoding="utf-8-sig") as table:
            row = next(csv.DictReader(table))
        assert (int(row["width_px"]), int(row["height_px"])) == (image.width, image.height)
    assert (float(row["top_left_lon"]), float(row["top_left_lat"])) == pytest.approx(
        (lon, lat), abs=1e-7
    )
