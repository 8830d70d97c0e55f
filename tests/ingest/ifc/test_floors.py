import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import InputError
from samples.drafting import Drawing
from tests.support.models import areas, codes, house, ring, warning

PLAN = box(-0.2, -0.2, 10.2, 6.2)


def reasons(building):
    return {storey.name: storey.reason for storey in building.skipped}


@pytest.mark.parametrize("spaces", [True, False])
def test_foundation_datum_ceiling_and_roof_storeys_are_skipped_with_reasons(read, spaces):
    drawing = house(2, spaces=spaces, roof=False)
    footing = drawing.storey("A", -1.3)
    ring(drawing, footing, heights=(0, 1.05))
    drawing.storey("B", 2.75)
    drawing.storey("C", 2.2)
    top = drawing.storey("D", 6)
    drawing.slab(top, PLAN)
    ring(drawing, top, heights=(0, 1.3))
    if spaces:
        drawing.space(top, box(0, 0, 10, 6), "Roof")
    building = read(drawing)
    assert areas(building) == {"Level 0": 60, "Level 1": 60}
    kinds = {name: reason.split(":")[0] for name, reason in reasons(building).items()}
    assert kinds == {
        "A": "a foundation",
        "B": "a datum or ceiling",
        "C": "a datum or ceiling",
        "D": "a roof",
    }
    assert ("floor_guessed" in codes(building)) != spaces


def test_a_storey_without_spaces_has_its_slab_less_voids_and_outdoor_ground(read):
    drawing = house(2, spaces=False)
    drawing.slab(drawing.storeys[0], box(-20, -20, 30, 30), 0.05, top=-0.05)
    drawing.opening(drawing.slabs[1], box(6, 2, 9, 5), -0.4, 0.1)
    drawing.slab(drawing.storeys[1], box(0, -2.2, 6, -0.2))
    assert areas(read(drawing)) == {"Level 0": 60, "Level 1": 51}


def test_spaces_on_one_storey_do_not_hide_the_others(read):
    drawing = house(3, spaces=False)
    drawing.space(drawing.storeys[0], box(0, 0, 10, 6), "Only room")
    building = read(drawing)
    assert list(areas(building).values()) == [60, 60, 60]
    assert "'Level 1', 'Level 2'" in warning(building, "floor_guessed").text


def test_a_room_that_the_architect_gave_no_space_is_covered_too(read):
    drawing = house(spaces=False)
    drawing.door(drawing.wall(drawing.storeys[0], (7.1, 0), (7.1, 6)), 3)
    drawing.space(drawing.storeys[0], box(0, 0, 7, 6), "Room")
    building = read(drawing)
    assert areas(building) == {"Level 0": 42 + 16.8}
    assert "17 m²" in warning(building, "floor_outside_spaces").text


def test_a_cavity_and_a_shaft_without_a_door_are_no_floor(read):
    drawing = house(spaces=False)
    storey = drawing.storeys[0]
    drawing.wall(storey, (0.4, 0), (0.4, 6))
    ring(drawing, storey, 1, 1, x=5, y=2)
    assert areas(read(drawing)) == {"Level 0": round(9.5 * 6 - 1.4**2, 1)}


def test_overlapping_gross_outdoor_and_shaft_spaces_do_not_inflate_the_floor(read):
    drawing = house(spaces=False)
    storey = drawing.storeys[0]
    for _ in range(3):
        drawing.space(storey, box(0, 0, 5, 6), "Office")
    drawing.space(storey, box(4, 0, 10, 4), "Lift lobby")
    drawing.space(storey, box(5, 4, 8, 6), "Roof access")
    drawing.space(storey, box(8, 4, 10, 6), "Aufzugsschacht")
    drawing.space(storey, box(-0.2, -0.2, 10.2, 6.2), "Storey")
    drawing.space(storey, box(-1, -1, 11, 7), "X").PredefinedType = "GFA"
    drawing.space(storey, box(0, -3, 10, -0.2), "Terrace")
    drawing.properties(
        drawing.space(storey, box(10.2, 0, 13, 6), "Y"), "Pset_SpaceCommon", IsExternal=True
    )
    building = read(drawing)
    assert areas(building) == {"Level 0": 56}
    assert sorted(room.name for room in building.levels[0].rooms) == [
        "Lift lobby",
        "Office",
        "Roof access",
    ]


def test_a_room_wrongly_flagged_external_is_kept(read):
    drawing = house()
    drawing.properties(drawing.spaces[0], "Pset_SpaceCommon", IsExternal=True)
    assert [room.name for room in read(drawing).levels[0].rooms] == ["Room 0"]


@pytest.mark.parametrize("spaces", [True, False])
def test_an_attic_counts_only_where_there_is_headroom(read, spaces):
    drawing = house(spaces=spaces, roof=False)
    attic = drawing.storey("Attic", 3)
    drawing.slab(attic, PLAN)
    # The underside rises 0.6 m a metre from each side, and is 1.5 m up at x = 2.5 and 7.5.
    roof = [(0, 0), (5, 3), (10, 0), (10, 0.3), (5, 3.3), (0, 0.3)]
    drawing.profile_along_y(drawing.add("IfcSlab", "Roof", attic, "ROOF"), roof, -0.2, 6.2)
    for y in (-0.2, 6):
        drawing.profile_along_y(drawing.add("IfcWall", "Gable", attic), roof[:3], y, y + 0.2)
    if spaces:
        drawing.space(attic, box(0, 0, 10, 6), "Loft", 3)
    building = read(drawing)
    assert areas(building)["Attic"] == 30
    assert building.levels[1].rooms[0].ceiling_at(4, 3) == pytest.approx(3 + 2.4)
    assert areas(read(drawing, headroom=2.1))["Attic"] == 18


def test_split_levels_are_levels_of_their_own(read):
    drawing = Drawing()
    low, high = drawing.storey("Low", 0), drawing.storey("High", 1.4)
    ring(drawing, low, heights=(0, 4.2))
    drawing.slab(low, box(-0.2, -0.2, 6, 6.2))
    drawing.slab(high, box(6, -0.2, 10.2, 6.2))
    drawing.slab(high, PLAN, top=3.1, kind="ROOF")
    building = read(drawing)
    assert areas(building) == {"Low": 36, "High": 24}
    assert [len(level.obstacles) for level in building.levels] == [4, 4]


def test_the_void_over_a_hall_is_no_floor_and_beacons_hang_from_its_roof(read):
    drawing = house(roof=False)
    upper = drawing.storey("Upper", 3)
    ring(drawing, upper, heights=(-0.3, 3.2))
    drawing.slab(upper, PLAN, top=3.5, kind="ROOF")
    building = read(drawing)
    assert list(areas(building)) == ["Level 0"]
    assert "void" in reasons(building)["Upper"]
    plan = beaconplan.plan(building)
    assert {beacon.z for beacon in plan.beacons} == {6.15}
    assert "high_mount" in codes(plan)


def test_a_suspended_ceiling_and_a_beam_decide_where_beacons_hang(read):
    drawing = house()
    storey = drawing.storeys[0]
    drawing.prism(drawing.add("IfcCovering", "C", storey, "CEILING"), box(0, 0, 5, 6), 2.4, 2.45)
    drawing.prism(drawing.add("IfcBeam", "B", storey), box(0, 2, 10, 2.4), 2.5, 2.75)
    (level,) = read(drawing).levels
    assert [level.rooms[0].ceiling_at(x, 4) for x in (2, 8)] == pytest.approx([2.4, 2.7])
    assert level.no_mount.contains(shapely.Point(8, 2.2))


def test_a_mezzanine_without_a_storey_is_added(read):
    drawing = house(spaces=False, roof=False)
    storey = drawing.storeys[0]
    ring(drawing, storey, heights=(2.7, 6))
    drawing.slab(storey, box(0, 0, 4, 6), top=3)
    drawing.slab(storey, PLAN, top=6.3, kind="ROOF")
    building = read(drawing)
    assert areas(building) == {"Level 0": 60, "Floor at +3.00 m": 24}
    assert "storey_added" in codes(building)


def test_bearing_walls_alone_give_floors_across_their_gaps(read):
    drawing = Drawing()
    for number in range(2):
        storey = drawing.storey(f"Level {number}", 3 * number)
        for start, end in [
            ((0, 0), (4, 0)),
            ((6.5, 0), (10, 0)),
            ((0, 6), (10, 6)),
            ((0, 0), (0, 6)),
            ((10, 0), (10, 6)),
        ]:
            drawing.wall(storey, start, end)
    building = read(drawing)
    assert list(areas(building).values()) == pytest.approx([57, 57], abs=1)
    assert "from the walls" in warning(building, "floor_guessed").text


def test_a_structural_model_has_its_covered_slabs_and_a_warning(read):
    drawing = Drawing()
    for number in range(3):
        storey = drawing.storey(f"Level {number}", 3 * number)
        drawing.slab(storey, box(0, 0, 20, 10))
        if number < 2:
            drawing.wall(storey, (5, 2.1), (5, 6.9))
    building = read(drawing)
    assert areas(building) == {"Level 0": 199, "Level 1": 199}
    assert "few_walls" in codes(building)


def test_a_courtyard_is_outdoors_but_a_model_without_a_roof_keeps_its_top_floor(read):
    assert list(areas(read(house(2, spaces=False, roof=False))).values()) == [60, 60]
    drawing = house(spaces=False, roof=False)
    storey = drawing.storeys[0]
    ring(drawing, storey, 4, 3, x=3, y=1.5)
    drawing.slab(storey, PLAN.difference(box(3, 1.5, 7, 4.5)), top=3, kind="ROOF")
    assert areas(read(drawing)) == {"Level 0": round(60 - 4.4 * 3.4, 1)}


def test_two_buildings_share_a_level_where_their_floors_are_equally_high(read):
    drawing = house()
    annex = drawing.add("IfcBuilding", "Annex", drawing.site)
    for name, z in (("Annex 0", 0.1), ("Annex 1", 4.0)):
        storey = drawing.storey(name, z, annex)
        ring(drawing, storey, 5, 4, x=30)
        drawing.slab(storey, box(29.8, -0.2, 35.2, 4.2))
    assert areas(read(drawing)) == {"Level 0 / Annex 0": 80, "Annex 1": 20}


@pytest.mark.parametrize("spaces", [True, False])
def test_a_rotated_building_at_coordinates_in_the_millions(read, spaces):
    drawing = house(2, spaces=spaces, unit="mm", origin=(4.5e5, 5.7e6, 250), rotation_deg=24)
    building = read(drawing)
    assert areas(building) == {"Level 0": 60, "Level 1": 60}
    assert [level.elevation_m for level in building.levels] == [250, 253]


def test_a_storey_placed_far_from_its_walls_is_moved_to_them(read):
    drawing = Drawing()
    storey = drawing.storey("Ground", 0)
    storey.Elevation = None
    ring(drawing, storey, heights=(252, 255))
    building = read(drawing)
    assert (building.levels[0].elevation_m, areas(building)) == (252, {"Ground": 60})
    assert "storey_moved" in codes(building)


def test_a_storey_is_not_moved_to_a_few_walls_that_stand_on_another(read):
    drawing = house(spaces=False)
    cellar = drawing.storey("Cellar", -4)
    drawing.wall(cellar, (4, 2), (6, 2), heights=(4.6, 6.5))
    building = read(drawing)
    assert [level.name for level in building.levels] == ["Level 0"]
    assert [(storey.name, storey.elevation_m) for storey in building.skipped] == [("Cellar", -4)]
    assert "storey_moved" not in codes(building)


@pytest.mark.parametrize(("height_m", "area_m2"), [(3.0, 108), (1.3, 60)])
def test_without_any_roof_a_wing_that_lacks_a_wall_is_floor_but_no_terrace(read, height_m, area_m2):
    drawing = house(roof=False)
    (storey,) = drawing.storeys
    drawing.slab(storey, box(10.2, -0.2, 18.2, 6.2), 0.25)
    for y in (-0.1, 6.1):
        drawing.wall(storey, (10.2, y), (18.2, y), heights=(0, height_m))
    assert areas(read(drawing)) == {"Level 0": pytest.approx(area_m2, abs=0.5)}


@pytest.mark.parametrize("levels", [["level 0", "Level 2"], "Level 0,Level 2"])
def test_levels_picks_storeys_and_keeps_the_slabs_between(read, levels):
    building = read(house(3), levels=levels)
    assert list(areas(building)) == ["Level 0", "Level 2"]
    assert reasons(building) == {"Level 1": "not in --levels"}
    assert (building.levels[1].slab_thickness_m, building.levels[1].floors_left_out) == (0.5, 1)


def test_levels_names_what_it_cannot_find(read):
    drawing = house()
    drawing.storey("Roof", 3)
    with pytest.raises(InputError, match=r"no storey 'Levle 0' \(did you mean 'Level 0'"):
        read(drawing, levels="Levle 0")
    with pytest.raises(InputError, match=r"'Roof' has no floor to cover \(a roof"):
        read(drawing, levels="Roof")


def test_a_model_with_no_floor_is_refused(read):
    drawing = Drawing()
    storey = drawing.storey("Ground", 0)
    with pytest.raises(InputError, match="no walls, slabs or spaces"):
        read(drawing)
    drawing.wall(storey, (0, 0), (9, 0))
    with pytest.raises(InputError, match="no floor that a person can stand on"):
        read(drawing)


def test_a_semi_basement_under_an_uncut_ground_slab_is_kept(read):
    drawing = house()
    drawing.slab(drawing.storeys[0], box(-20, -20, 30, 30), top=1.2)
    building = read(drawing)
    assert areas(building)["Level 0"] == 60
    assert building.levels[0].rooms[0].ceiling_at(5, 3) == pytest.approx(2.7)


@pytest.mark.parametrize("spaces", [True, False])
def test_a_stage_and_a_raked_floor_are_stood_on_not_under(read, spaces):
    drawing = house(spaces=spaces)
    storey = drawing.storeys[0]
    drawing.slab(storey, box(7, 0, 10, 3), 0.15, top=0.9)
    rake = drawing.add("IfcSlab", "Rake", storey, "FLOOR")
    drawing.profile_along_y(rake, [(0, 1.1), (6, -0.1), (6, 0), (0, 1.2)], 0, 6)
    building = read(drawing)
    assert areas(building) == {"Level 0": 60}
    assert building.levels[0].rooms[0].ceiling_at(0.2, 3) >= 2.7 - 1e-6


def test_the_aisle_between_zones_of_an_open_office_is_floor(read):
    drawing = house()
    for outline in (box(0, 0, 4.6, 6), box(5.4, 0, 10, 6)):
        drawing.space(drawing.storeys[0], outline, "Team")
    assert areas(read(drawing)) == {"Level 0": 60}


def test_a_vestibule_with_no_space_and_no_door_is_floor(read):
    drawing = house(spaces=False)
    wall = drawing.wall(drawing.storeys[0], (8.5, 0), (8.5, 6))
    drawing.opening(wall.element, box(8.2, 2, 8.8, 3), 0, 2.1)
    drawing.space(drawing.storeys[0], box(0, 0, 8.4, 6), "Office")
    assert areas(read(drawing)) == {"Level 0": 59}


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("Lift 2 east", 56),
        ("Stair/Lift", 60),
        ("EV Charging", 60),
        ("Rellano ascensor", 60),
        ("电梯间", 60),
    ],
)
def test_a_room_is_a_shaft_by_name_only_if_the_name_says_nothing_else(read, name, area):
    drawing = house()
    drawing.space(drawing.storeys[0], box(8, 4, 10, 6), name)
    assert areas(read(drawing)) == {"Level 0": area}


def test_a_skylight_is_a_roof(read):
    drawing = house(spaces=False, roof=False)
    storey = drawing.storeys[0]
    drawing.wall(storey, (6.1, 0), (6.1, 6))
    drawing.slab(storey, box(-0.2, -0.2, 6.1, 6.2), top=3, kind="ROOF")
    drawing.prism(drawing.add("IfcWindow", "Skylight", storey), box(6.1, 0, 10, 6), 2.9, 3)
    assert areas(read(drawing)) == {"Level 0": 58.8}
