"""Stairs, lift lobbies, entrances and the uses of rooms, as each kind of source shows them."""

import pytest
from shapely import LineString, Point, box

import beaconplan
from beaconplan.ingest.common.room_uses import room_uses, transition_kinds
from beaconplan.model.building import Level, Room
from beaconplan.model.transitions import RoomUse
from tests.support import maps
from tests.support.cad import Cad
from tests.support.models import house


def found(level):
    return [(each.kind.value, each.found_by) for each in level.transitions]


@pytest.mark.parametrize(
    ("name", "category", "use", "kinds"),
    [
        ("1S01 STAIR", "", "CIRCULATION", ["stair"]),
        ("Treppenhaus Ost", "", "CIRCULATION", ["stair"]),
        ("Лестничная клетка", "", "CIRCULATION", ["stair"]),
        ("EVホール", "", "CIRCULATION", ["lift"]),
        ("Palier ascenseur", "", "CIRCULATION", ["lift"]),
        ("Lift lobby", "walkway", "CIRCULATION", ["lift"]),
        ("电梯厅", "", "CIRCULATION", ["lift"]),
        ("Eingangshalle", "", "CIRCULATION", ["entrance"]),
        ("Windfang", "", "CIRCULATION", ["entrance"]),
        ("Pasillo", "", "CIRCULATION", []),
        ("Lift 2", "", "PLANT", []),
        ("Lift motor room", "", "PLANT", []),
        ("ELEC RM", "", "PLANT", []),
        ("Serverraum", "", "PLANT", []),
        ("MENS RR", "", "TOILET", []),
        ("WC-Vorraum", "", "TOILET", []),
        ("男卫生间", "", "TOILET", []),
        ("", "restroom.female", "TOILET", []),
        ("The Staircase", "shop", "SHOP", []),
        ("Stair store", "", "OTHER", []),
        ("Workshop", "", "OTHER", []),
        ("Machine shop", "", "OTHER", []),
        ("Data entry", "", "OTHER", []),
        ("Electrical lab", "", "OTHER", []),
    ],
)
def test_a_room_is_known_by_its_name_or_category(name, category, use, kinds):
    room = Room(box(0, 0, 3, 3), name, 0, 2.7, type_name=category)
    assert room_uses(Level("Ground", 0, (room,), ())) == [RoomUse[use]]
    assert transition_kinds(room) == kinds


def test_a_model_shows_them_by_its_elements(read):
    drawing = house(storeys=2)
    ground = drawing.storeys[0]
    flight = drawing.add("IfcStairFlight", "Run", ground)
    drawing.profile_along_y(flight, [(2, 0), (6, 3), (6, 2.8), (2.3, 0)], 4.8, 6)
    drawing.prism(drawing.add("IfcStair", "Podium steps", ground), box(4, 1, 5, 2), 0, 0.5)
    lift = drawing.add("IfcTransportElement", "Otto", ground, "ELEVATOR")
    drawing.prism(lift, box(8.5, 0, 10, 1.5), 0, 5.7)
    lower, upper = read(drawing).levels
    inside = [("stair", "a stair in the model"), ("lift", "a lift in the model")]
    assert found(lower) == [*inside, ("entrance", "a door in the outer wall")]
    assert found(upper) == inside  # Its outer door leads to a balcony at best.
    assert lower.transitions[0].at[0] == pytest.approx(2, abs=0.4)
    assert upper.transitions[0].at[0] == pytest.approx(6, abs=0.1)
    assert lower.flights.contains(Point(4, 5.4))


def test_a_drawing_shows_them_by_its_layers_and_labels(tmp_path):
    cad = Cad().house()
    for step in range(12):
        cad.line("A-FLOR-STRS", (7 + 0.28 * step, 0.3), (7 + 0.28 * step, 1.5))
    cad.text("Aufzug", (11, 7), 0.15)
    (level,) = cad.read(tmp_path).levels
    assert found(level) == [
        ("stair", "a layer of stairs"),
        ("lift", "the label 'Aufzug'"),
        ("entrance", "a door in the outer wall"),
    ]
    assert level.flights.area == pytest.approx(3.1 * 1.2, rel=0.15)


def test_imdf_shows_them_by_its_categories(tmp_path):
    folder = maps.imdf(tmp_path / "venue")
    way_in = {"level_id": "down", "category": "pedestrian.principal"}
    front, shop_door = LineString([(4, 0), (6, 0)]), LineString([(12, 6), (14, 6)])
    maps.layer(folder / "opening.geojson", (front, way_in, "a"), (shop_door, way_in, "b"))
    building = beaconplan.read(folder)
    lift, entrance = building.levels[0].transitions
    assert (lift.kind, entrance.kind) == ("lift", "entrance")
    assert lift.shape.intersects(maps.local(building, Point(18.5, 5.3)))
    assert entrance.shape.intersects(maps.local(building, Point(5, 0.7)))
    assert found(building.levels[1]) == [("lift", "the unit's category")]


def test_openstreetmap_shows_them_by_its_tags(tmp_path):
    hall = {"indoor": "area"}
    path = maps.osm(
        tmp_path / "map.osm",
        (box(0, 0, 30, 12), hall | {"level": "0"}),
        (box(0, 0, 30, 12.5), hall | {"level": "1"}),
        (LineString([(5, 3), (11, 3)]), {"highway": "steps", "level": "0;1"}),
        (LineString([(20, 9), (21, 9)]), {"highway": "steps", "level": "0"}),
        (LineString([(50, 3), (56, 3)]), {"highway": "steps", "level": "0;1"}),
        (Point(25, 5), {"highway": "elevator", "level": "-1;0;1"}),
        (Point(15, 0), {"entrance": "main"}),
    )
    lower, upper = beaconplan.read(path).levels
    inside = [("stair", "the tag highway=steps"), ("lift", "the tag highway=elevator")]
    assert found(lower) == [*inside, ("entrance", "the tag entrance=main")]
    assert found(upper) == inside


def test_a_ceiling_stays_assumed_in_our_layers_until_it_is_edited(tmp_path):
    source = maps.layer(tmp_path / "rooms.geojson", (box(0, 0, 20, 12), {"name": "Hall"}))
    beaconplan.write(beaconplan.read(source), tmp_path / "seen")
    layers = [tmp_path / "seen" / f"{name}.geojson" for name in ("walls", "rooms")]
    assert beaconplan.read(layers).levels[0].rooms[0].ceiling_assumed
    layers[1].write_text(layers[1].read_text().replace("2.7,", "3.6,"))
    (room,) = beaconplan.read(layers).levels[0].rooms
    assert (room.ceiling_m, room.ceiling_assumed) == (3.6, False)
