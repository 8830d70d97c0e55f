import json
import zipfile

import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely

import beaconplan
from beaconplan import InputError, Settings
from tests.ingest.lists.conftest import tower
from tests.support.models import codes, warning

UUID = "f7826da6-4fa2-4e98-8024-bc5b71e0893e"
HALL = tower("Ground")
LON, LAT = HALL.georeference.to_lonlat(np.array([(4.0, 6.0)]))[0].round(9)


def facts(result, keys):
    return [tuple(getattr(beacon, key) for key in keys.split()) for beacon in result.beacons]


def shapefile(path, **fields):
    columns = [
        np.array([value], object if isinstance(value, str) else None) for value in fields.values()
    ]
    point = shapely.to_wkb(np.array([shapely.Point(LON, LAT)]))
    pyogrio.raw.write(path, point, columns, list(fields), geometry_type="Point", crs="EPSG:4326")
    return path


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Proximity UUID,iBeacon Major,iBeacon Minor,Height (cm)", f"{UUID},100,26,120"),
        ("beaconUuid,majorValue,Minor ID,Mounting height", f"{{{UUID.upper()}}},100,26,1.2"),
        ("UUID,Major,Minor,height_mm", f"{UUID.replace('-', '')},0x0064,0x001A,1200"),
        ("uuid,Major,Minor,Height above floor [ft]", f"0x{UUID.replace('-', '')},0064,001A,3.937"),
        ("uuid,Major (hex),Minor (dec),height", f"{UUID},64,26,120 cm"),
    ],
)
def test_headings_are_matched_by_meaning_with_their_units(listed, headings, cells):
    result = listed(f"Unique ID,X (m),Y (m),{headings}\nAb3x,4,6,{cells}", HALL)
    assert facts(result, "id uuid major minor height") == [("Ab3x", UUID, 100, 26, 1.2)]
    assert not result.warnings


def test_every_column_that_is_not_used_is_named(listed):
    text = "id,Alias,x,y,Range,Elevation,Height (px),empty,fid\na,Lobby,4,6,-12,7,3,,1"
    text = warning(listed(text, HALL), "columns_unused").text
    assert "not used: 'Alias', 'Range', 'Elevation', 'Height (px)'." in text


def test_a_heading_comes_back_without_the_apostrophe_that_guarded_it(listed):
    (beacon,) = listed("x,y,'=Kopf <i>\n4,6,v", HALL).beacons
    assert beacon.register == (("=Kopf <i>", "v"),)


@pytest.mark.parametrize("heading", ["Measured Power", "RSSI @ 1m (dBm)", "txPower"])
def test_weak_beacons_are_noticed_under_any_heading(listed, heading):
    (beacon,) = listed(f"x,y,{heading}\n4,6,-75 dBm", HALL).beacons
    assert (beacon.power_dbm, beacon.register) == (-75, ())


@pytest.mark.filterwarnings("ignore:Normalized")
@pytest.mark.parametrize("folder", ["plain", "now! or never"])
def test_a_shapefile_with_its_shortened_names_reads_also_in_a_zip(listed, tmp_path, folder):
    fields = {
        "iBeacon Major": 100,
        "iBeacon Minor": 7,
        "Mounting height": 1.2,
        "rssi_1m_dbm": -75.0,
    }
    (tmp_path / "made").mkdir()
    shapefile(tmp_path / "made/b.shp", **fields, **{"Proximity UUID": UUID})
    home = (tmp_path / "made").rename(tmp_path / folder)
    with zipfile.ZipFile(tmp_path / "b!.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in home.iterdir():
            archive.write(part, f"../export/{part.name}")
        archive.writestr("__MACOSX/._b.shp", "Finder data")
    for path in (home / "b.shp", tmp_path / "b!.zip"):
        result = listed(path, HALL, power_dbm=-59)
        assert facts(result, "x y uuid major minor height") == [(4, 6, UUID, 100, 7, 1.2)]
        assert codes(result) == {"power_differs"}
    with pytest.raises(InputError, match="--max-unpacked-mb"):
        listed(tmp_path / "b!.zip", HALL, max_unpacked_mb=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "Easting,Northing\n452304,5736906",
        f"easting,northing,EPSG\n{LON},{LAT},4326",
        "X,Y\n452304,5736906",
        f"X,Y\n{LON},{LAT}",
        f"X,Y,id,x,y\n{LON},{LAT},a,15,2",
        'WKT,x,y\n"POINT (452304 5736906)",15,2',
        "x (cm);y (cm)\n400;600",
    ],
)
def test_a_place_reads_in_any_coordinates(listed, text):
    assert facts(listed(text, HALL), "x y") == [pytest.approx((4, 6), abs=0.001)]


def test_an_edit_to_the_eastings_alone_is_not_passed_over(listed):
    assert codes(listed("x,y,easting,northing\n4,6,452309,5736906", HALL)) == {"position_conflict"}


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('x,y,note\n1,1,"above door\n5,1,ok\n9,1,ok', 2),
        ('x,y,note\n1,1,ok\n5,1,"by the door\n9,1,pipe of 2"\n13,1,ok', 3),
        ('id,x,y\n"a,1,1\nb,5,1\n"c",9,1', 2),
        ('x,y,"note\n1,1,ok\n5,1,ok"\n9,1,ok', 1),
    ],
)
def test_no_row_vanishes_into_a_quote(listed, text, line):
    with pytest.raises(InputError, match=f"line {line} opens a quote"):
        listed(text, HALL)


def test_a_cell_may_have_several_lines_and_quotes_inside(listed):
    text = 'note,x,y\n"two\nlines, one ""cell""",1,1\n2" pipe,5,1\n"a\nb",9,1'
    assert facts(listed(text, HALL), "x") == [(1,), (5,), (9,)]


def test_a_feature_without_a_geometry_is_named(listed, tmp_path):
    point = {"type": "Point", "coordinates": [LON, LAT]}
    features = [{"type": "Feature", "geometry": g, "properties": {}} for g in (point, None)]
    (tmp_path / "b.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert "feature 2 has no" in warning(listed(tmp_path / "b.geojson", HALL), "rows_left_out").text


@pytest.mark.parametrize(
    ("storey", "name", "code_page"),
    [("1階", "入口", "cp932"), ("Первый", "Вход", "cp1251"), ("Přízemí", "Dveře", "cp1250")],
)
def test_a_legacy_code_page_is_told_by_the_storeys_names(listed, storey, name, code_page):
    text = f"id,level_name,x,y\n{name},{storey},4,6".encode(code_page)
    result = listed(text, tower("Cellar", storey))
    assert (facts(result, "id level"), codes(result)) == ([(name, 1)], {"encoding_guessed"})


def workbook(path, merged=None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if merged:
        sheet.merge_cells(merged)
    book.save(path)
    return path


def test_a_workbook_may_have_a_sheet_a_floor_titles_and_merged_cells(listed, tmp_path):
    first = [["As built"], [], ["ID", "x", "y", "Major"], [7, 4.25, 6, 100.0]]
    path = workbook(
        tmp_path / "b.xlsx", First=first, Notes=[["hello"]], Ground=[["x", "y"], [1, 2]]
    )
    result = listed(path)
    assert facts(result, "id level x major") == [("7", 1, 4.25, 100), ("", 0, 1, None)]
    assert "'Notes'" in warning(result, "rows_left_out").text
    path = workbook(path, "A2:A3", All=[["Floor", "x", "y"], ["First", 1, 1], [None, 5, 1]])
    assert facts(listed(path), "level x") == [(1, 1), (1, 5)]


def test_a_workbook_that_cannot_be_read_says_why(listed, tmp_path):
    path = workbook(tmp_path / "b.xlsx", All=[["x", "y", "minor"], [1, 1, "=ROW()"]])
    with pytest.raises(InputError, match="cell C2 has a formula that was never worked out"):
        listed(path, HALL)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "<broken")
    with pytest.raises(InputError, match="damaged workbook"):
        listed(path, HALL)


def test_numbers_beside_a_hexadecimal_column_are_not_guessed(listed):
    with pytest.raises(InputError, match=r"line 2: major is 64.*add \(hex\) or \(dec\)"):
        listed("x,y,major,minor\n4,6,64,1A", HALL)


@pytest.mark.parametrize(
    ("rows", "found", "warned"),
    [
        (["a,100,"], [("a", 100, 1)], {"identity_incomplete"}),
        (["a,,7"], [("a", 1, 7)], {"identity_incomplete", "uuid_shared"}),
        (["B,100,7", "B,100,8"], [("B", 100, 7), ("B0-001", 100, 8)], {"id_repeated"}),
        (["a,100,7", "b,100,7"], [("a", 100, 7), ("b", 100, 7)], {"id_repeated"}),
    ],
)
def test_an_installed_identity_is_never_replaced(tmp_path, rows, found, warned):
    lines = [f"{row},{UUID},{2 + 4 * i},5,F1:22:33:44:55:6{i}" for i, row in enumerate(rows)]
    (tmp_path / "b.csv").write_text("\n".join(["id,major,minor,uuid,x,y,MAC", *lines]))
    plan = beaconplan.check(
        HALL, tmp_path / "b.csv", Settings(min_beacons=1, pixel=0.5, formats="csv")
    )
    assert (facts(plan, "id major minor"), codes(plan)) == (found, warned)
    assert plan.holds == (len({identity[1:] for identity in found}) == len(found))
    beaconplan.write(plan, tmp_path / "out")
    assert "F1:22:33:44:55:60" in (tmp_path / "out/beacons.csv").read_text("utf-8")


def test_a_thousands_separator_in_a_major_is_no_decimal_mark(listed):
    assert facts(listed('x,y,major,minor\n4,6,"12,345",1.024', HALL), "major minor") == [
        (12345, 1024)
    ]
    with pytest.raises(InputError, match="line 2: major is '1,000'"):
        listed('x,y,major\n4,6,"1,000"', HALL)


def test_a_list_may_be_empty(listed):
    assert listed("id,level,x,y").beacons == []
