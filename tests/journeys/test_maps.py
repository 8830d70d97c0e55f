"""An indoor map through every command, and real maps against their measured areas."""

import csv
import json
from pathlib import Path

import pytest
import shapely
from shapely import box

import beaconplan
from beaconplan import Settings
from beaconplan.ingest.batch_folder import find_jobs
from beaconplan.model.shapes import grown, standable, union
from tests.support import maps
from tests.support.commands import invoke
from tests.support.models import codes
from tests.support.readback import properties


@pytest.fixture(autouse=True)
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_map_is_planned_checked_and_kept_and_its_ids_join_back():
    maps.imdf(Path("venue"))
    Path("own.toml").write_text('[category]\noutdoor = "open"\n[overrides.type]\nroom = "drywall"')
    first = invoke("plan venue -o out --config own.toml --json")
    summary = json.loads(first.stdout)
    assert (first.exit_code, [x["level_ids"] for x in summary["levels"]]) == (
        0,
        [["down"], ["deck", "up"]],
    )
    units = {f["id"]: f for f in json.loads(Path("venue/unit.geojson").read_bytes())["features"]}
    with Path("out/beacons.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row, feature in zip(rows, properties(Path("out"), "beacons"), strict=True):
        unit = units[row["unit_id"]]
        place = shapely.Point(float(row["lon"]), float(row["lat"]))
        assert shapely.geometry.shape(unit["geometry"]).contains(place)
        assert row["level_id"] == feature["level_id"] == unit["properties"]["level_id"]

    settings = Settings.from_toml("out/plan.toml")
    building = beaconplan.read("venue", settings)
    Path("by_id.csv").write_text(
        "lon,lat,level_id\n" + "".join(f"{r['lon']},{r['lat']},{r['level_id']}\n" for r in rows)
    )
    for listed in ("out/beacons.csv", "out/plan.gpkg", "by_id.csv"):
        checked = beaconplan.check(building, listed)
        assert checked.holds and codes(checked) == codes(building)
        assert [b.level for b in checked.beacons] == [int(row["level"]) for row in rows]
    line = "plan venue --keep out --config out/plan.toml --formats csv -o next --json"
    again = json.loads(invoke(line).stdout)
    assert (again["existing"], again["identities"]) == (len(rows), summary["identities"])
    assert "would mix with the input" in invoke("inspect venue -o venue").stderr


@pytest.mark.slow
def test_the_layers_of_an_inspected_map_give_the_same_building():
    first = beaconplan.read(maps.imdf(Path("venue")), Settings(level_field="level_id"))
    beaconplan.write(first, "seen")
    settings = Settings.from_toml("seen/settings.toml")
    for source in ("seen", "seen/plan.gpkg", "venue"):
        for a, b in zip(first.levels, beaconplan.read(source, settings).levels, strict=True):
            assert (a.name, a.elevation_m) == (b.name, b.elevation_m)
            assert {(r.unit_id, r.level_id) for r in a.rooms} == {
                (r.unit_id, r.level_id) for r in b.rooms
            }
            assert (b.floor_area_m2, b.no_mount.area) == pytest.approx(
                (a.floor_area_m2, a.no_mount.area), abs=0.05
            )


def test_a_batch_finds_maps_and_sees_their_changes():
    room = box(0, 0, 9, 9), {"indoor": "room", "level": "0"}
    maps.zipped(maps.imdf(Path("in/venue"))).rename("in/packed.zip")
    maps.osm(Path("in/station.osm"), room)
    maps.layer(Path("in/mall.geojson"), room)
    maps.layer(Path("in/zones.geojson"), room)
    Path("in/school").mkdir()
    for name in ("school/floor_0.shp", "school/floor_1.shp", "clinic.gdb"):
        maps.frame((room[0], {"name": "a"})).to_file(
            f"in/{name}", driver="OpenFileGDB" * ("gdb" in name) or None
        )
    jobs = {job.name: job for job in find_jobs(Path("in"), Path("out"))}
    levels = {name: len(beaconplan.read(job.in_order()).levels) for name, job in jobs.items()}
    assert levels == {"clinic": 1, "mall": 1, "packed": 2, "school": 2, "station": 1, "venue": 2}
    before = {name: job.fingerprint(Settings()) for name, job in jobs.items()}
    for name in ("venue/level.geojson", "school/floor_1.dbf"):
        Path("in", name).write_bytes(Path("in", name).read_bytes() + b" ")
    assert {n for n, job in jobs.items() if job.fingerprint(Settings()) != before[n]} == {
        "venue",
        "school",
    }


def measured_m2(entry):
    """The manifest's floor areas, lowest first; for OpenStreetMap, by the level's number."""
    truth = entry["truth"]
    if "levels" in truth:
        return {
            n: sum(x["units_union_m2"] for x in truth["levels"] if x["ordinal"] == n)
            for n in {x["ordinal"] for x in truth["levels"]}
        }
    if "B1" in truth:
        return {n: truth[key]["units_union_m2"] for n, key in ((-1, "B1"), (0, "1"), (2, "2"))}
    tags = truth["room_area_corridor_by_raw_level_tag"]
    areas = {int(tag): m2 for tag, (_, m2) in tags.items() if tag.lstrip("-").isdigit()}
    for tag, (_, m2) in tags.items():
        if "-" in tag[1:]:
            low, high = map(int, tag.rsplit("-", 1))
            areas |= {n: areas.get(n, 0) + m2 for n in range(low, high + 1)}
    return areas


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["polytech.zip", "shinjuku_shp.zip", "apb.osm.pbf", "berlin_hbf.osm", "gare_est.geojson"],
)
def test_a_real_map_has_its_measured_floor(corpus_root, name):
    entries = json.loads((corpus_root / "maps/manifest.json").read_bytes())["files"]
    measured = measured_m2(next(entry for entry in entries if entry["file"] == name))
    building = beaconplan.read(corpus_root / "maps" / name)
    found = {}
    for index, level in enumerate(building.levels):
        # The manifest counts every unit, but no platform that lacks the tag `indoor`.
        named = [
            part.shape.area
            for part in building.left_out
            if part.on_level and part.level == index
            if part.reason in ("shaft", "void", "planting")
            or (part.reason, name[-3:]) == ("outdoors", "zip")
        ]
        found[level.number] = level.floor_area_m2 + sum(named)
        floor = standable(grown(union(grown(room.shape, 0.005) for room in level.rooms), -0.005))
        assert floor.area == pytest.approx(level.floor_area_m2, rel=0.001)  # As the grid takes it.
    assert found == pytest.approx(measured, rel=0.05)
