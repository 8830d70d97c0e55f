import ifcopenshell
import ifcopenshell.api.group
import ifcopenshell.api.root
import ifcopenshell.api.spatial
import ifcopenshell.util.element as elements
import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.models import house
from tests.support.readback import beacons_in, properties, schema_errors, worst_misplacement_m

MODELS = [("IFC2X3", "ft"), ("IFC4", "mm"), ("IFC4X3", "m")]


def planned(source, folder, **values):
    beaconplan.write(beaconplan.plan(source, Settings(formats="ifc,geojson", **values)), folder)
    return next(folder.glob("*.beacons.ifc"))


@pytest.mark.parametrize(("schema", "unit"), MODELS)
@pytest.mark.slow
def test_beacons_are_valid_typed_contained_and_in_place(tmp_path, schema, unit):
    drawing = house(
        2, spaces=False, schema=schema, unit=unit, origin=(4e5, 5e6, 90), rotation_deg=33
    )
    drawing.space(drawing.storeys[0], box(0, 0, 10, 6), "Room")
    source = drawing.save(tmp_path / "house.ifc")
    before, after = ifcopenshell.open(source), ifcopenshell.open(planned(source, tmp_path / "out"))
    assert worst_misplacement_m(tmp_path / "out") < 0.001
    assert all(str(after.by_id(entity.id())) == str(entity) for entity in before)
    errors = schema_errors(after, rules=True)
    assert not (errors and errors - schema_errors(before, rules=True))
    beacons = beacons_in(after)
    assert {b.is_a() for b in beacons} == {
        "IfcFlowTerminal" if schema == "IFC2X3" else "IfcCommunicationsAppliance"
    }
    (shared,) = {elements.get_type(beacon) for beacon in beacons}
    assert (shared.PredefinedType, shared.ElementType) == ("USERDEFINED", "BLE_BEACON")
    for beacon in beacons:
        values = elements.get_pset(beacon, "Beaconplan_Beacon")
        assert (
            beacon.ContainedInStructure[0].RelatingStructure.Name
            == ["Room", "Level 1"][values["Level"]]
        )
    assert {round(p["z"] - 90, 3) for p in properties(tmp_path / "out", "beacons")} == {2.65, 5.7}


@pytest.mark.parametrize(("schema", "unit"), MODELS)
@pytest.mark.slow
def test_planning_on_our_own_output_replaces_the_beacons_and_leaves_no_orphans(
    tmp_path, schema, unit
):
    source = house(2, schema=schema, unit=unit).save(tmp_path / "house.ifc")
    crowded = planned(source, tmp_path / "a", min_beacons=5)
    again, direct = (
        ifcopenshell.open(planned(s, tmp_path / n)) for s, n in ((crowded, "b"), (source, "c"))
    )
    assert (tmp_path / "b/house.beacons.ifc").exists()
    assert sorted(e.is_a() for e in again) == sorted(e.is_a() for e in direct)
    assert {e.GlobalId for e in again.by_type("IfcRoot")} == {
        e.GlobalId for e in direct.by_type("IfcRoot")
    }


@pytest.mark.slow
def test_what_others_added_to_our_output_stays(tmp_path):
    path = planned(house().save(tmp_path / "house.ifc"), tmp_path / "a")
    model = ifcopenshell.open(path)
    theirs = ifcopenshell.api.root.create_entity(
        model, "IfcCommunicationsAppliance", "BLE_BEACON", "Theirs"
    )
    ifcopenshell.api.spatial.assign_container(model, [theirs], model.by_type("IfcSpace")[0])
    ifcopenshell.api.group.assign_group(
        model, beacons_in(model), ifcopenshell.api.group.add_group(model)
    )
    model.write(str(path))
    after = ifcopenshell.open(planned(path, tmp_path / "b"))
    assert after.by_type("IfcRelAssignsToGroup")[0].RelatedObjects == (
        after.by_guid(theirs.GlobalId),
    )
    assert elements.get_container(after.by_guid(theirs.GlobalId)).Name == "Room 0"
    assert len(beacons_in(after)) == 4
    assert len({e.GlobalId for e in after.by_type("IfcRoot")}) == len(after.by_type("IfcRoot"))
    assert not schema_errors(after)


def test_names_and_the_schema_name_survive(tmp_path):
    name = "会議室 'A' \\ <b>\n😀"
    drawing = house(schema="IFC4X3")
    drawing.spaces[0].Name = name
    source = drawing.save(tmp_path / "house.ifc")
    source.write_bytes(source.read_bytes().replace(b"IFC4X3_ADD2", b"IFC4X3"))
    written = planned(source, tmp_path / "out")
    assert b"FILE_SCHEMA(('IFC4X3'))" in written.read_bytes()
    assert beaconplan.read(written).levels[0].rooms[0].name == name
    assert {p["room"] for p in properties(tmp_path / "out", "beacons")} == {name}


def test_an_input_that_changed_since_it_was_read_is_refused(tmp_path):
    plan = beaconplan.plan(house().save(tmp_path / "house.ifc"))
    house(2).save(tmp_path / "house.ifc")
    with pytest.raises(InputError, match="has changed since it was read"):
        beaconplan.write(plan, tmp_path / "out")
    assert not (tmp_path / "out").exists()
