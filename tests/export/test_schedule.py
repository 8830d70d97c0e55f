import csv

import ifcopenshell
import ifcopenshell.util.element
import numpy as np
import pyogrio.raw
import pytest
import rasterio
from shapely import box

import beaconplan
from tests.export.conftest import ODD_ROOM, ODD_STOREY
from tests.support.layouts import checked
from tests.support.models import building, level
from tests.support.readback import beacons_in, properties


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_same_identities_stand_in_every_output(odd):
    plan, out = odd
    listed = {
        (r["id"], r["uuid"], int(r["major"]), int(r["minor"]), float(r["rssi_1m_dbm"]))
        for r in rows(out / "beacons.csv")
    }
    assert len({identity[2:4] for identity in listed}) == len(plan.beacons)
    keys = ("id", "uuid", "major", "minor", "rssi_1m_dbm")
    assert {tuple(p[key] for key in keys) for p in properties(out, "beacons")} == listed
    meta, _, _, columns = pyogrio.raw.read(out / "plan.gpkg", "beacons")
    packaged = dict(zip(meta["fields"], columns, strict=True))
    assert set(zip(*(packaged[key] for key in keys), strict=True)) == listed
    model = ifcopenshell.open(out / "house.beacons.ifc")
    sets = [ifcopenshell.util.element.get_pset(b, "Beaconplan_Beacon") for b in beacons_in(model)]
    assert {
        (s["Id"], s["Uuid"], s["Major"], s["Minor"], s["RssiAtOneMetre"]) for s in sets
    } == listed
    assert (sets[-1]["Room"], sets[-1]["LevelName"]) == (ODD_ROOM, ODD_STOREY)


def test_names_stay_text_in_spreadsheets_and_file_names(odd):
    _, out = odd
    last = rows(out / "beacons.csv")[-1]
    assert (last["room"], last["level_name"], last["rssi_1m_dbm"]) == (
        "'" + ODD_ROOM,
        ODD_STOREY,
        "-59",
    )
    assert sorted(path.name for path in out.parent.iterdir()) == ["house.ifc", "out"]
    assert all(path.is_file() for path in out.iterdir())


def test_the_bill_counts_each_level_and_prices_the_whole(odd):
    plan, out = odd
    counts = [sum(b.level == index for b in plan.beacons) for index in (0, 1)]
    bill = [(int(line["to_buy"]), float(line["cost"])) for line in rows(out / "bill.csv")]
    assert bill == [(n, round(n * 19.9, 2)) for n in (*counts, sum(counts))]
    spare = [(line["spares"], line["spares_cost"]) for line in rows(out / "bill.csv")]
    assert spare == [("0", "0"), ("0", "0"), ("2", "39.8")]


def test_the_schedule_says_how_far_and_to_what_to_measure(tmp_path):
    corridor = box(0, 0, 20, 2)
    model = building(
        level(corridor, [(corridor.buffer(0.2, join_style="mitre") - corridor, "solid")])
    )
    beaconplan.write(checked(model, tmp_path, (15, 0.7), formats="csv"), tmp_path / "out")
    (row,) = rows(tmp_path / "out/beacons.csv")
    found = [[row[f"wall_{n}_{key}"] for key in ("m", "toward", "to")] for n in (1, 2)]
    assert found == [["0.7", "S", "wall"], ["5", "E", "wall"]]


def test_the_raster_holds_the_check_where_the_schedule_says(odd):
    plan, out = odd
    with rasterio.open(next(out.glob("level-0-*.signal.tif"))) as raster:
        assert (raster.crs.to_epsg(), raster.transform.b, raster.descriptions[0]) == (
            25833,
            0,
            "beacons heard",
        )
        heard, third = raster.read((1, 2), masked=True)
        places = [
            (float(r["easting"]), float(r["northing"]))
            for r in rows(out / "beacons.csv")
            if r["level"] == "0"
        ]
        assert min(values[0] for values in raster.sample(places)) >= 1
    assert heard.count() * 0.01 == pytest.approx(plan.level_quality[0].required_m2, rel=0.01)
    assert (heard < 3).sum() * 0.01 == pytest.approx(plan.uncovered_m2, abs=0.1)
    assert np.array_equal(third >= -90, heard >= 3)
