import ifcopenshell
import pytest

import beaconplan
from beaconplan import InputError
from tests.support.models import areas, house, warning
from tests.support.readback import beacons_in


def test_a_placement_relative_to_itself_is_refused(read):
    drawing = house()
    drawing.site.ObjectPlacement.PlacementRelTo = drawing.storeys[0].ObjectPlacement
    with pytest.raises(InputError, match="depends on itself"):
        read(drawing)


@pytest.mark.parametrize(
    ("unit", "prefix", "height"), [("mm", None, "2700"), ("m", "MILLI", "0.0027")]
)
def test_a_wrong_length_unit_is_refused(read, unit, prefix, height):
    drawing = house(unit=unit)
    drawing.project.UnitsInContext.Units = [
        drawing.file.createIfcSIUnit(None, "LENGTHUNIT", prefix, "METRE")
    ]
    with pytest.raises(InputError, match=f"{height} m high, so its length unit is wrong"):
        read(drawing)


def test_links_that_lead_nowhere_are_ignored_with_a_warning(read):
    drawing = house()
    drawing.file.remove(drawing.material("Oak"))
    building = read(drawing)
    assert areas(building) == {"Level 0": 60}
    assert "lead nowhere" in warning(building, "damaged_file").text


def test_a_wall_without_a_placement_is_named(read):
    drawing = house(2)
    wall = drawing.walls[1][2].element
    wall.ObjectPlacement = None
    assert warning(read(drawing), "placement_missing").source_ids == (wall.GlobalId,)


@pytest.mark.slow
def test_a_repeated_global_id_does_not_move_beacons_to_another_room(tmp_path):
    drawing = house(2)
    path = drawing.save(tmp_path / "house.ifc")
    path.write_text(
        path.read_text().replace(drawing.spaces[1].GlobalId, drawing.spaces[0].GlobalId)
    )
    beaconplan.write(beaconplan.plan(path), tmp_path / "out")
    model = ifcopenshell.open(tmp_path / "out/house.beacons.ifc")
    held = {
        (b.Name[1], b.ContainedInStructure[0].RelatingStructure.Name) for b in beacons_in(model)
    }
    assert held == {("0", "Room 0"), ("1", "Room 1")}
