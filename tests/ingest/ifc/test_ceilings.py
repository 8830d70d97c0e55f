"""Every beacon has something to be fixed to."""

import ifcopenshell
import ifcopenshell.api.root
import ifcopenshell.api.type
import pytest
import shapely
from shapely import box

import beaconplan
from samples.drafting import Drawing
from tests.support.fixings import assert_fixed
from tests.support.models import codes, house, ring, warning


def high_room():
    """A space left at 2.44 m under a roof at 3.6 m."""
    drawing = Drawing()
    drawing.ground = drawing.storey("Ground", 0)
    ring(drawing, drawing.ground, heights=(0, 3.6))
    drawing.slab(drawing.ground, box(0, 0, 10, 6))
    drawing.roof = drawing.slab(drawing.ground, box(0, 0, 10, 6), top=3.9, kind="ROOF")
    drawing.space(drawing.ground, box(0, 0, 10, 6), "Room", 2.44)
    return drawing


@pytest.mark.parametrize("how", ["own", "type", "shape", "proxy"])
def test_the_ceiling_is_the_lowest_surface_and_not_the_top_of_the_space(read, how):
    drawing = high_room()
    ifc_class, name = (
        ("IfcBuildingElementProxy", "Ceiling") if how == "proxy" else ("IfcCovering", "T")
    )
    tiles = drawing.add(ifc_class, name, drawing.ground, "CEILING" if how == "own" else None)
    # A strip is too narrow to be known by its shape.
    drawing.prism(tiles, box(0, 0, 0.5 if how in ("own", "type") else 5, 6), 3.1, 3.15)
    if how == "type":
        kind = ifcopenshell.api.root.create_entity(drawing.file, "IfcCoveringType", "CEILING")
        ifcopenshell.api.type.assign_type(drawing.file, [tiles], kind)
    building = read(drawing)
    (room,) = building.levels[0].rooms
    assert [room.ceiling_at(x, 3) for x in (0.2, 8)] == pytest.approx([3.1, 3.6])
    assert "ceiling_unknown" not in codes(building)


@pytest.mark.slow
def test_no_beacon_goes_in_a_duct_or_a_light_or_under_the_sky(read, tmp_path):
    drawing = high_room()
    for ifc_class, outline, low, high in (
        ("IfcDuctSegment", box(0, 0, 10, 2), 3.1, 3.5),
        ("IfcLightFixture", box(1, 3, 2, 4), 3.6, 3.7),
        ("IfcCableCarrierSegment", box(0, 5, 10, 5.3), 3.5, 3.55),
        ("IfcPipeSegment", box(4, 2, 4.2, 5), 2.2, 2.4),
    ):
        drawing.prism(drawing.add(ifc_class, "Service", drawing.ground), outline, low, high)
    drawing.opening(drawing.roof, box(7, 2.5, 9, 4.5), 3, 4.5)
    building = read(drawing)
    taken = [box(0, 0, 10, 2), box(1, 3, 2, 4), box(0, 5, 10, 5.3), box(7, 2.5, 9, 4.5)]
    assert building.levels[0].no_mount.symmetric_difference(shapely.union_all(taken)).area < 0.01
    plan = beaconplan.plan(building, beaconplan.Settings(formats=["ifc"]))
    beaconplan.write(plan, tmp_path / "out")
    assert not any(
        shapely.dwithin(taken, shapely.Point(b.x, b.y), 0.04).any() for b in plan.beacons
    )
    gaps = assert_fixed(plan, ifcopenshell.open(tmp_path / "out/model.beacons.ifc"))
    assert list(gaps.values()) == pytest.approx([0.05] * 3, abs=0.001)


def test_a_duct_above_a_suspended_ceiling_is_not_in_the_way(read):
    drawing = high_room()
    drawing.prism(
        drawing.add("IfcCovering", "T", drawing.ground, "CEILING"), box(0, 0, 10, 6), 2.8, 2.85
    )
    drawing.prism(drawing.add("IfcDuctSegment", "D", drawing.ground), box(0, 0, 10, 2), 3, 3.5)
    assert read(drawing).levels[0].no_mount.area == 0


def test_a_skylight_is_a_last_resort_and_a_ramp_overhead_is_a_ceiling(read):
    drawing = high_room()
    drawing.opening(drawing.roof, box(1, 1, 2, 2), 3, 4.5)
    drawing.prism(drawing.add("IfcWindow", "Skylight", drawing.ground), box(1, 1, 2, 2), 3.8, 3.9)
    section = [(4, 2.0), (10, 3.2), (10, 3.4), (4, 2.2)]
    drawing.profile_along_y(drawing.add("IfcRampFlight", "Ramp", drawing.ground), section, 4, 6)
    (level,) = read(drawing).levels
    assert level.last_resort.contains(shapely.Point(1.5, 1.5))
    assert level.rooms[0].ceiling_at(7, 5) == pytest.approx(2.6)


def test_in_a_model_of_walls_alone_a_wing_with_no_floor_above_is_not_taken_for_sky(read):
    drawing = Drawing()
    ring(drawing, drawing.storey("Ground", 0), width=14)
    ring(drawing, drawing.storey("First", 3))
    assert [level.no_mount.area for level in read(drawing).levels] == [0, 0]


def test_rooms_with_nothing_modelled_above_are_counted(read):
    assert ": 1 of 1 on 'Level 1'." in warning(read(house(2, roof=False)), "ceiling_unknown").text


@pytest.mark.slow
def test_under_a_floor_whose_slab_is_not_modelled_a_beacon_is_a_pendant(read):
    drawing = house(2)
    ifcopenshell.api.root.remove_product(drawing.file, drawing.slabs[1])
    plan = beaconplan.plan(read(drawing))
    assert {(b.level, b.mounting, b.height) for b in plan.beacons} == {
        (0, "pendant", 2.65),
        (1, "ceiling", 2.65),
    }
    assert "1 of 1 on 'Level 0'" in warning(plan, "ceiling_unknown").text
