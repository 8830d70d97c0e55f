"""GeoDataFrames in and out, and the look in a notebook."""

import re
import subprocess
import sys
from pathlib import Path

import geopandas
import pandas
import pytest
from shapely import LineString, Point, box

import beaconplan
from beaconplan import InputError, Settings
from tests.support import maps
from tests.support.maps import crossed, frame
from tests.support.models import codes, warning

ODD = "<script>$x$"


@pytest.fixture(scope="module")
def rooms():
    return frame(
        (box(0, 0, 10, 8), {"name": "West", "floor": 0, "level_name": ODD}),
        (box(10, 0, 20, 8), {"name": None, "floor": 0}),
        (box(0, 0, 20, 8), {"name": "Loft", "floor": 1}),
    ).set_axis([7, 8, 9])


@pytest.fixture(scope="module")
def plan(rooms):
    return beaconplan.plan(rooms)


def test_layers_have_their_crs_and_join_back_by_the_index(plan, rooms):
    beacons = plan.layer("beacons")
    assert (beacons.crs, beacons["id"].tolist()) == (maps.CRS, [b.id for b in plan.beacons])
    own = rooms.loc[beacons["unit_id"].astype(int)]
    assert own.contains(beacons, align=False).all()
    assert own["floor"].tolist() == beacons["level"].tolist()
    assert plan.layer("rooms").area.sum() == pytest.approx(319.2, abs=0.1)
    assert set(plan.building.layer("walls")["material"]) == {"solid"}
    gaps = plan.layer("uncovered")
    assert (len(gaps), gaps.crs, str(gaps["heard"].dtype)) == (0, maps.CRS, "int64")
    with pytest.raises(
        InputError, match="a building has no layer 'beacons'; it has left_out, rooms"
    ):
        plan.building.layer("beacons")


def test_walls_and_rooms_are_read_from_a_list_or_a_dict_in_any_crs(plan, rooms):
    walls = plan.layer("walls").assign(material="glass", resistance=10, guessed=False)
    for given in (
        [plan.layer("rooms").to_crs(4326), walls.rename_geometry("shape")],
        {"walls": walls.to_crs(3857), "rooms": rooms},
    ):
        building = beaconplan.read(given)
        assert building.floor_area_m2 == pytest.approx(plan.building.floor_area_m2, abs=0.05)
        assert crossed(building, 0, (9, 4), (11, 4)) == {("wall", "glass")}


def test_the_values_of_pandas_are_read_as_those_of_a_file(rooms):
    odd = rooms.assign(
        floor=pandas.Categorical(["EG", "EG", "1. OG"]),
        ceiling_m=pandas.array([4, None, None], "Int64"),
        seen=pandas.Timestamp("2020-01-01"),
        room_id=["a", "b", "c"],
    ).set_index("room_id")
    ground = beaconplan.read(odd).levels[0]
    assert [(r.unit_id, r.ceiling_m) for r in sorted(ground.rooms, key=lambda r: r.unit_id)] == [
        ("a", 4),
        ("b", 2.7),
    ]


def test_a_frame_that_cannot_be_used_is_refused_with_the_cause(rooms, plan):
    for given, message in (
        (pandas.DataFrame(rooms.drop(columns="geometry")), "has no geometry"),
        (rooms.set_crs(None, allow_override=True), "has no CRS"),
        (rooms.iloc[:0], "no layer of rooms or walls"),
        ([rooms, "walls.geojson"], "not both"),
    ):
        with pytest.raises(InputError, match=message):
            beaconplan.read(given)
    with pytest.raises(InputError, match=r"^beacons-\w+\.geojson: feature 1 is not a point"):
        beaconplan.check(plan.building, frame((LineString([(1, 1), (2, 2)]), {"level": 0})))


@pytest.mark.slow
def test_check_and_keep_take_a_frame(plan):
    beacons = plan.layer("beacons")
    assert beaconplan.check(plan.building, beacons.to_crs(4326)).holds
    fewer = beacons[beacons["level"] == 0].iloc[:2]
    assert not beaconplan.check(plan.building, fewer).holds
    mended = beaconplan.plan(plan.building, Settings(keep=fewer))
    assert mended.holds
    assert [b.id for b in mended.beacons if b.existing] == fewer["id"].tolist()


@pytest.mark.slow
def test_zones_and_candidates_take_a_frame_and_are_written_with_the_plan(plan, tmp_path):
    zones = frame(
        (box(-1, -1, 21, 9), {"kind": "skip", "level": 1}), (box(90, 0, 99, 9), {"kind": "skip"})
    )
    places = frame(*((Point(x, y), {"level": 0}) for x in (2, 6, 14, 18) for y in (2, 6)))
    settings = Settings(zones=zones, candidates=places, formats="geojson")
    limited = beaconplan.plan(plan.building, settings)
    assert limited.holds and {b.level for b in limited.beacons} == {0}
    assert limited.layer("beacons").distance(places.union_all()).max() < 0.001
    assert warning(limited, "zone_unused").text.startswith("The zone in zones-")
    beaconplan.write(limited, tmp_path)
    for _ in range(2):
        stored = Settings.from_toml(tmp_path / "plan.toml")
        again = beaconplan.plan(plan.building, stored)
        assert again.beacons == limited.beacons
        beaconplan.write(again, tmp_path)
    assert "settings_differ" not in codes(beaconplan.check(plan.building, tmp_path, settings))


@pytest.mark.slow
def test_a_notebook_shows_a_table_and_pictures_and_names_stay_text(plan):
    for shown, heading in ((plan, "Beacons"), (plan.building, "Rooms")):
        page = shown._repr_html_()
        assert page.count("data:image/png;base64,iVBOR") == 2
        assert f"<th>{heading}</th>" in page and "<td>&lt;script&gt;$x$</td>" in page
        assert "<script" not in page and "(material_guessed)" in page


@pytest.mark.slow
def test_geopandas_is_not_imported_unless_it_is_used(tmp_path):
    script = (
        "import sys, beaconplan; beaconplan.read(sys.argv[1]); beaconplan.Settings(keep='a.csv');"
        "import beaconplan.pipeline.steps, beaconplan.export.results; print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, maps.imdf(tmp_path)]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "shapely" in loaded and not {"geopandas", "pandas", "osmium"} & set(loaded)


@pytest.mark.slow
def test_the_example_in_the_manual_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/gis.md").read_text("utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(example, names := {})
    assert names["plan"].holds
    assert len(geopandas.read_file("beacons.gpkg")) == len(names["plan"].beacons)
    assert names["rooms"]["beacons"].sum() == len(names["plan"].beacons)
