import re

import osmium
import pyogrio
import pytest
from shapely import LineString, Point, Polygon, box

import beaconplan
from beaconplan import InputError, Settings
from tests.support.maps import crossed, layer, left_out, local, osm
from tests.support.models import codes, warning

WALL = {("wall", "solid")}
HALL = box(0, 0, 20, 10)
MALL = [
    (box(0, 10, 12, 16), {"indoor": "room", "level": "0", "repeat_on": "1",
                          "ref": "7", "name": "Café <&>"}),
    (box(12, 10, 17, 16), {"indoor": "room", "level": "-1-1", "stairs": "yes"}),
    (box(17, 10, 20, 16), {"indoor": "room", "level": "0;1", "highway": "elevator"}),
    (HALL, {"indoor": "area", "level": "0"}),
    (box(0, 8, 20, 10), {"indoor": "corridor", "level": "0"}),
    (HALL.difference(box(5, 3, 15, 7)), {"indoor": "corridor", "level": "1"}),
    (LineString([(2, 1), (2, 4)]), {"indoor": "wall", "level": "0", "material": "glass"}),
    (box(17, 4, 17.6, 4.6), {"indoor": "wall", "level": "-2;0"}),
    (Point(3, 10), {"door": "hinged", "level": "0", "width": "2 m"}),
    (LineString([(0, 5), (20, 5)]), {"highway": "footway", "indoor": "yes", "level": "0"}),
    (box(-5, -5, 30, 30), {"building": "yes"}),
]  # fmt: skip


def as_pbf(path):
    with osmium.SimpleWriter(path.with_suffix(".osm.pbf")) as writer:
        for each in osmium.FileProcessor(path):
            writer.add(each)
    return path.with_suffix(".osm.pbf")


def as_utf16(path):
    path.write_text('<?xml version="1.0" encoding="UTF-8"?>' + path.read_text("utf-8"), "utf-16")
    return path


def through_gdal(path):
    """As QGIS shows the file: most rooms are lines, and most tags are packed into one field."""
    for name in ("points", "lines", "multipolygons"):
        pyogrio.read_dataframe(path, layer=name).to_file(path.with_suffix(".gpkg"), layer=name)
    return path.with_suffix(".gpkg")


def edited(path, pattern, by):
    path.write_text(re.sub(pattern, by, path.read_text("utf-8")), "utf-8")
    return path


def out_geom(path):
    """As Overpass's `out geom`: only what has tags, with its points in it and without their ids."""
    text = path.read_text("utf-8")
    places = dict(re.findall(r'<node id="(\d+)" ([^>]*)>', text))
    edited(path, r'<nd ref="(\d+)"/>', lambda nd: f"<nd {places[nd[1]]}/>")
    bare = r'<way id="(\d+)">((?:<nd [^>]*>)*)</way>'
    points = dict(re.findall(bare, path.read_text("utf-8")))
    edited(
        path,
        r'(<member type="way" ref="(\d+)" role="")/>',
        lambda m: f"{m[1]}>{points[m[2]]}</member>",
    )
    return edited(path, f"{bare}|<node [^>]*></node>", "")


FORMS = {
    "xml": lambda path: osm(path, *MALL),
    "pbf": lambda path: as_pbf(osm(path, *MALL)),
    "utf-16": lambda path: as_utf16(osm(path, *MALL)),
    "overpass": lambda path: osm(path, *MALL, nodes_last=True),
    "out geom": lambda path: out_geom(osm(path, *MALL)),
    "out center": lambda path: edited(
        osm(path, *MALL, more='<count id="0"><tag k="ways" v="9"/></count>'),
        "<(way|relation) [^>]*>",
        r'\g<0><center lat="50" lon="9"/>',
    ),
    "josm": lambda path: osm(
        path, *MALL, (box(0, 0, 5, 5), {"indoor": "room", "level": "0", "deleted": "1"}), sign=-1
    ),
    "geojson": lambda path: layer(path.with_suffix(".geojson"), *MALL),
    "nested": lambda path: layer(path.with_suffix(".json"), *((s, {"tags": t}) for s, t in MALL)),
    "twice": lambda path: layer(
        path.with_suffix(".geojson"), *MALL, *((s.exterior, t) for s, t in MALL[:5])
    ),
    "gdal": lambda path: through_gdal(osm(path, *MALL)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_map_gives_the_same_building(tmp_path, form):
    building = beaconplan.read(FORMS[form](tmp_path / "mall.osm"))
    assert [(x.name, x.elevation_m, len(x.rooms)) for x in building.levels] == [
        ("Level -1", -3, 1),
        ("Level 0", 0, 4),
        ("Level 1", 3, 3),
    ]
    rooms_m2 = (11.95 + 4.9) * 5.95
    assert [x.floor_area_m2 for x in building.levels] == pytest.approx(
        [30, rooms_m2 + 199 - 0.83, rooms_m2 + 159], rel=0.004
    )
    assert [storey.name for storey in building.skipped] == ["Level -2"]
    assert left_out(building) == {"shaft": 35}
    assert "7 Café <&>" in [room.name for room in building.levels[2].rooms]
    assert crossed(building, 1, (3.8, 9), (3.8, 11)) == {("door", "wood")}
    assert (
        crossed(building, 1, (4.2, 9), (4.2, 11)) == crossed(building, 2, (3, 9), (3, 11)) == WALL
    )
    assert crossed(building, 1, (8, 1), (8, 9.5)) == crossed(building, 2, (8, 1), (8, 9.5)) == set()
    assert crossed(building, 1, (1, 2), (3, 2)) == {("wall", "glass")}
    assert crossed(building, 1, (17.2, 4.3), (17.4, 4.3)) == WALL
    assert building.levels[1].no_mount.contains(local(building, box(6, 4, 14, 6)))
    assert building.levels[1].last_resort.contains(local(building, Point(14, 13)))
    assert codes(building) == {
        "material_guessed",
        "voids_guessed",
        "area_left_out",
        "ceiling_unknown",
    }


def test_rooms_carry_the_ids_of_their_ways_and_relations(tmp_path):
    rooms = beaconplan.read(osm(tmp_path / "a.osm", *MALL)).levels[2].rooms
    assert {(r.unit_id, r.level_id) for r in rooms} == {
        ("way/1", "1"),
        ("way/2", "1"),
        ("relation/1", "1"),
    }


def test_a_core_that_is_a_hole_on_every_level_is_walled(tmp_path):
    ring = HALL.difference(box(5, 3, 15, 7))
    building = beaconplan.read(
        osm(tmp_path / "a.osm", (ring, {"indoor": "corridor", "level": "0-2"}))
    )
    assert [crossed(building, level, (8, 1), (8, 9)) for level in range(3)] == [WALL] * 3


def test_a_room_under_a_courtyard_has_a_ceiling(tmp_path):
    ring = (HALL.difference(box(5, 3, 15, 7)), {"indoor": "corridor", "level": "1"})
    building = beaconplan.read(
        osm(tmp_path / "a.osm", (HALL, {"indoor": "room", "level": "0"}), ring)
    )
    assert building.levels[0].no_mount.area == pytest.approx(0, abs=0.01)
    assert crossed(building, 1, (8, 1), (8, 9)) == WALL


def test_a_closed_wall_around_an_area_is_no_solid_block(tmp_path):
    rows = (HALL, {"indoor": "area"}), (box(2, 2, 9, 8), {"indoor": "wall"})
    building = beaconplan.read(osm(tmp_path / "a.osm", *rows))
    assert building.floor_area_m2 == pytest.approx(200 - 26 * 0.15, rel=0.004)


def test_what_cannot_be_used_is_named(tmp_path):
    rows = [
        (HALL, {"indoor": "room", "level": "0;1"}),
        (box(30, 0, 35, 4), {"indoor": "room"}),
        (LineString([(0, 20), (5, 20), (5, 25)]), {"indoor": "room", "level": "0"}),
        (box(0, -4, 50, 0), {"railway": "platform", "level": "0"}),
        (Point(9, 5), {"door": "yes", "level": "0"}),
    ]
    cut = '<way id="9"><nd ref="1"/><nd ref="999"/><tag k="indoor" v="room"/></way>'
    path = osm(tmp_path / "a.osm", *rows, more=cut)
    building = beaconplan.read(path)
    assert left_out(building) == {"on no level": 20, "outdoors": 198}
    assert "way/2" in warning(building, "level_missing").text
    assert (
        "way/1"
        in building.warnings[[n.code for n in building.warnings].index("floor_guessed")].text
    )
    assert "node/" in warning(building, "doors_unplaced").text
    dropped = " ".join(n.text for n in building.warnings if n.code == "rows_left_out")
    assert "way/3" in dropped and "way/9" in dropped
    planned = beaconplan.read(path, Settings(category={"platform": "open"}))
    assert planned.floor_area_m2 - building.floor_area_m2 == pytest.approx(198, abs=1)
    assert crossed(planned, 0, (30, -1), (30, -6)) == set()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<osm version="0.6"><node id="1" lat="5', "cannot be read as OpenStreetMap data"),
        ("<html><body>Too many requests</body></html>", "cannot be read as OpenStreetMap data"),
        ('<osm version="0.6"><node id="1" lat="x" lon="1"/></osm>', "cannot be read as"),
        ("\0\0\0\x0d\n\tOSMHeader\x18\xff", "cannot be read as OpenStreetMap data"),
        ('<osm version="0.6"/>', "has no indoor map"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, content, message):
    (tmp_path / "a.osm").write_text(content, encoding="latin-1")
    with pytest.raises(InputError, match=rf"a\.osm {message}"):
        beaconplan.read(tmp_path / "a.osm")


def test_an_export_of_buildings_is_no_indoor_map(tmp_path):
    path = layer(tmp_path / "export.geojson", (HALL, {"@id": "way/1", "building": "yes"}))
    with pytest.raises(InputError, match="has no indoor map"):
        beaconplan.read(path)


def test_no_entity_is_resolved(tmp_path):
    (tmp_path / "own.txt").write_text("private")
    body = osm(tmp_path / "a.osm", (HALL, {"indoor": "room", "name": "NAME"})).read_text()
    head = f'<!DOCTYPE osm [<!ENTITY e SYSTEM "{(tmp_path / "own.txt").as_uri()}">]>'
    (tmp_path / "a.osm").write_text(head + body.replace("NAME", "&e;"))
    with pytest.raises(InputError, match="entities are not supported"):
        beaconplan.read(tmp_path / "a.osm")


def test_an_absurd_range_of_levels_is_refused(tmp_path):
    path = osm(tmp_path / "a.osm", (HALL, {"indoor": "room", "level": "0-99999999"}))
    with pytest.raises(InputError, match=r"way/1 is on .* raise --max-levels"):
        beaconplan.read(path)


def test_an_answer_that_the_server_cut_short_is_warned_of_or_refused(tmp_path):
    remark = "<remark> runtime error: Query timed out in &quot;query&quot;. </remark>"
    building = beaconplan.read(osm(tmp_path / "a.osm", (HALL, {"indoor": "room"}), more=remark))
    assert 'timed out in "query"' in warning(building, "damaged_file").text
    with pytest.raises(InputError, match=r"incomplete.*timed out"):
        beaconplan.read(osm(tmp_path / "a.osm", more=remark))


def test_the_older_scheme_has_its_levels_in_relations(tmp_path):
    def relation(number, members, **tags):
        listed = "".join(f'<member type="{t}" ref="{n}" role="{role}"/>' for t, n, role in members)
        stated = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        return f'<relation id="{number}">{listed}{stated}</relation>'

    lift = {"buildingpart": "verticalpassage", "buildingpart:verticalpassage": "elevator"}
    rows = [
        (Point(3, 5), {"door": "yes"}),
        (Polygon([(0, 0), (17, 0), (17, 5), (3, 5), (0, 5)]), {"buildingpart": "room"}),
        (box(0, 5, 20, 10), {"buildingpart": "corridor"}),
        (box(17, 0, 20, 5), lift),
        (HALL, {}),
        (HALL, {"buildingpart": "hall"}),
    ]
    parts = [("way", number, "buildingpart") for number in (1, 2, 3)]
    more = (
        relation(1, [*parts, ("way", 4, "shell")], type="level", level="-1", name="Cellar")
        + relation(2, [parts[2], ("way", 5, "buildingpart")], type="level")
        + relation(3, [("relation", 1, "level_-1"), ("relation", 2, "level_0")], type="building")
    )
    building = beaconplan.read(osm(tmp_path / "a.osm", *rows, more=more))
    assert [x.name for x in building.levels] == ["Cellar", "Level 0"]
    assert [x.floor_area_m2 for x in building.levels] == pytest.approx([183, 184], abs=1)
    assert crossed(building, 0, (3, 4), (3, 6)) == {("door", "wood")}
    assert crossed(building, 0, (9, 4), (9, 6)) == WALL
    assert left_out(building) == {"shaft": 29}
