import pytest
import shapely

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.ingest.lists.zones import read_zones
from tests.support.cad import FLOOR_M2, Cad, at
from tests.support.models import two_rooms, warning


def test_a_material_is_given_by_place_or_by_type(tmp_path):
    corrections = [
        {"kind": "material", "type": "a-wall, thick", "material": "concrete"},
        {"kind": "material", "at": (5.1, 6), "material": "glass", "level": "plan"},
    ]
    (level,) = Cad().house().read(tmp_path, correction=corrections).levels
    found = [at(level, *place)[1] for place in ((0, 4), (12, 4), (5, 6), (5, 1))]
    assert found == ["concrete", "concrete", "glass", "drywall"]


def test_the_floor_under_a_removed_partition_is_floor_and_under_an_outer_wall_is_not(tmp_path):
    corrections = [{"kind": "remove", "at": place} for place in ((5, 6), (12, 4))]
    (level,) = Cad().house().read(tmp_path, correction=corrections).levels
    assert at(level, 5, 6) is at(level, 12, 4) is None
    assert level.floor_area_m2 == pytest.approx(FLOOR_M2 + 0.1 * 3.95, abs=0.1)


def test_a_drawn_wall_takes_its_floor_and_drawn_floor_adds_only_what_is_new(tmp_path):
    corrections = [
        {"kind": "wall", "points": [(9, 0.1), (9, 7.9)], "material": "metal", "thickness": 0.2},
        {"kind": "floor", "points": [(10, 0), (15.15, 0), (15.15, 4), (10, 4)]},
    ]
    (level,) = Cad().house().read(tmp_path, correction=corrections).levels
    assert at(level, 9, 4) == ("wall", "metal")
    assert level.floor_area_m2 == pytest.approx(FLOOR_M2 - 0.2 * 7.7 + 12, abs=0.1)


def test_a_space_that_was_left_out_is_brought_in(tmp_path):
    cad = Cad().house()
    cad.outline("Voids", shapely.box(1, 2, 3, 4))
    building = cad.read(tmp_path, correction={"kind": "floor", "at": (2, 3)})
    assert building.floor_area_m2 == pytest.approx(FLOOR_M2, abs=0.1)
    assert not building.left_out


def test_what_matches_nothing_is_warned_of(tmp_path):
    corrections = [
        {"kind": "remove", "at": (8, 4)},
        {"kind": "remove", "id": "gone"},
        {"kind": "remove", "at": (5, 6), "level": "Cellar"},
        {"kind": "wall", "points": [(90, 0), (95, 0)], "material": "wood"},
    ]
    text = warning(Cad().house().read(tmp_path, correction=corrections), "correction_unused").text
    assert all(f"{number} (" in text for number in (1, 2, 3, 4))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "remove"}, "just one of: id, type, at"),
        ({"kind": "wall", "points": [(0, 0), (0, 0)], "material": "wood"}, "2 points or more"),
        ({"kind": "material", "id": "x"}, "needs a material"),
        ({"kind": "material", "id": "x", "material": "glas"}, "unknown class 'glas'"),
    ],
)
def test_a_wrong_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        Settings(correction=table)


def test_zones_by_place_and_by_outline(tmp_path):
    zone = [
        {"kind": "skip", "at": (2, 5), "level": "plan"},
        {"kind": "no-mount", "points": [(6, 1), (8, 1), (8, 4), (6, 4)]},
        {"kind": "skip", "at": (50, 5)},
    ]
    building = Cad().house().read(tmp_path, zone=zone)
    zones, warnings = read_zones(building, building.settings)
    assert [round(each.shape.area) for each in zones] == [37, 6]
    assert [each.text for each in warnings] == [
        "The skip zone at 50.0, 5.0 matches no floor that is planned."
    ]


@pytest.mark.slow
def test_added_floor_of_an_ifc_model_is_planned_and_its_settings_are_written(tmp_path):
    floor = {"kind": "floor", "points": [(20.2, 0), (40, 0), (40, 10), (20.2, 10)]}
    path = two_rooms().save(tmp_path / "house.ifc")
    plan = beaconplan.plan(path, Settings(correction=floor, formats="ifc"))
    beaconplan.write(plan, tmp_path / "out")
    assert plan.holds
    assert plan.building.floor_area_m2 == pytest.approx(199 + 198, abs=0.1)
    assert Settings.from_toml(tmp_path / "out" / "plan.toml").correction == plan.settings.correction
