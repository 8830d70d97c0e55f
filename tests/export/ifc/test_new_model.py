import ifcopenshell
import ifcopenshell.util.element
import ifcopenshell.util.geolocation
import numpy as np
import pyproj
import pytest

import beaconplan
from beaconplan import Settings
from samples.plans import save_plans
from tests.support.images import miss_m, painted, save, transform_in
from tests.support.readback import beacons_in, schema_errors, worst_misplacement_m


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    paths = [save(folder / f"{n}.tif", painted(), transform_in(3857), "EPSG:3857") for n in "ab"]
    plan = beaconplan.plan(paths, Settings(storey=[{"name": "Hall's <1>"}, {"name": "二階"}]))
    beaconplan.write(plan, folder / "out")
    return plan, folder / "out"


@pytest.mark.slow
def test_it_is_valid_ifc4_with_the_beacons_in_their_spaces(planned):
    plan, out = planned
    model = ifcopenshell.open(out / "a.beacons.ifc")
    assert (model.schema, schema_errors(model, rules=True)) == ("IFC4", {})
    assert worst_misplacement_m(out) < 0.01
    rooms = {b.Name: ifcopenshell.util.element.get_container(b).Name for b in beacons_in(model)}
    assert rooms == {beacon.id: beacon.room for beacon in plan.beacons}


def test_other_software_finds_its_place(planned):
    plan, out = planned
    model, beacon = ifcopenshell.open(out / "a.beacons.ifc"), plan.beacons[0]
    east, north, _ = ifcopenshell.util.geolocation.auto_xyz2enh(model, beacon.x, beacon.y, 0)
    to_lonlat = pyproj.Transformer.from_crs(
        model.by_type("IfcProjectedCRS")[0].Name, 4326, always_xy=True
    )
    expected = plan.building.georeference.to_lonlat(np.array([[beacon.x, beacon.y]]))[0]
    assert to_lonlat.transform(east, north) == pytest.approx(expected, abs=1e-7)


def test_it_reads_back_as_the_same_building(planned):
    plan, out = planned
    again = beaconplan.read(out / "a.beacons.ifc")
    for before, after in zip(plan.building.levels, again.levels, strict=True):
        assert (before.name, before.elevation_m) == (after.name, after.elevation_m)
        assert after.floor_area_m2 == pytest.approx(before.floor_area_m2, rel=0.005)
        assert sorted(o.material for o in after.obstacles) == sorted(
            o.material for o in before.obstacles
        )
    assert miss_m(again) < 0.05


@pytest.mark.slow
def test_the_raster_sample_is_the_sample_office(office_ifc, tmp_path):
    office = beaconplan.read(office_ifc)
    building = beaconplan.read(save_plans(office, tmp_path))
    assert [x.floor_area_m2 for x in building.levels] == pytest.approx(
        [x.floor_area_m2 for x in office.levels[:2]], rel=0.1
    )
    assert building.georeference.centre_lonlat == pytest.approx(
        office.georeference.centre_lonlat, abs=2e-6
    )
    assert {o.material for o in building.levels[0].obstacles} == {"drywall", "solid", "glass"}
