"""A setting that a user changes takes effect or is named, under every purpose and on any input."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.export.schedule import bill
from beaconplan.model.setting_table import SETTINGS, Topic, keys_about
from beaconplan.pipeline.purposes import PURPOSES
from beaconplan.radio.conditions import MIDDLE, conditions_of
from tests.support import images
from tests.support.cad import Cad
from tests.support.commands import invoke
from tests.support.maps import layer
from tests.support.models import building, codes, house, level, warning

PLANNING = {
    "reliability": 99.9, "accuracy": 1.0, "min_beacons": 4, "spacing": 7.0, "same_floor": True,
    "coverage": 60, "max_beacons": 3, "max_hdop": 1.5, "mount": "wall", "mount_height": 2.0,
    "keep": "places.csv", "candidates": "places.csv", "zones": "zones.geojson",
    "zone": "require=4:Hall", "pixel": 1.0, "block": 1.0, "model": "multiwall", "power_dbm": -66,
    "threshold_dbm": -83, "resistance": {"concrete": 9}, "fade_margin": 20, "max_range": 8,
    "missed_scans": 40, "shadowing": 9, "exponent": 3, "floor_loss": 30, "loss": {"concrete": 25},
    "stated_defaults": ["loss.concrete"], "uuid": SETTINGS["uuid"].example, "first_major": 7,
    "unit_price": 9, "solver": "lns-r", "time_limit": 1e-3, "seed": 5,
    "product": {"interval_ms": 100}, "power_offset_db": -7, "rules": {"enabled": False},
}  # fmt: skip
OF_THE_FILES = {
    "purpose",
    "formats",
    "currency",
    "paper",
    "project",
    "revision",
    "issued",
    "followed",
}
"""The first is varied here anyway. The others change what is written, whatever the purpose."""


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    outline = box(0, 0, 6e-5, 6e-5).__geo_interface__
    zone = {"type": "Feature", "properties": {"kind": "skip", "level": 0}, "geometry": outline}
    zones = {"type": "FeatureCollection", "features": [zone]}
    (folder / "zones.geojson").write_text(json.dumps(zones))
    places = [f"{x},{y},{z}" for x in (1, 5, 11, 15) for y in (1, 5) for z in (0, 1)]
    (folder / "places.csv").write_text("\n".join(["x,y,level", *places]))
    walls = [(box(7.9, 0, 8.1, 6), "concrete")]
    block = building(level(box(0, 0, 16, 6), walls), level(box(0, 0, 16, 6), walls, 3.0))
    block = replace(
        block, georeference=beaconplan.read(house().save(folder / "a.ifc")).georeference
    )

    @cache
    def plan(purpose, key=None):
        given = {key: PLANNING[key]} if key else {}
        if key in ("keep", "candidates", "zones"):
            given = {key: folder / PLANNING[key]}
        return beaconplan.plan(block, Settings(**{"purpose": purpose, "pixel": 0.5} | given))

    return plan


def test_every_setting_is_tried():
    topics = Topic.PROMISE, Topic.SIGNAL, Topic.SEARCH, Topic.WRITING
    assert PLANNING.keys() | OF_THE_FILES == set(keys_about(*topics))
    assert READING.keys() == set(keys_about(Topic.READING))


@pytest.mark.slow
@pytest.mark.parametrize("purpose", PURPOSES)
def test_a_planning_setting_changes_the_plan_or_is_named(planned, purpose):
    def facts(plan):
        return plan.beacons, plan.simulated, plan.solver, plan.holds, bill(plan), codes(plan)

    silent = []
    for key in PLANNING:
        try:
            plan = planned(purpose, key)
        except InputError as refusal:
            assert f"--{key.replace('_', '-')}" in str(refusal)
            assert not SETTINGS[key].serves(purpose)
            continue
        is_named = any(w.code == "setting_unused" and key in w.text for w in plan.warnings)
        if not is_named and facts(plan) == facts(planned(purpose)):
            silent.append(key)
        assert is_named or SETTINGS[key].serves(purpose), key
    assert silent == []
    assert "setting_unused" not in codes(planned(purpose))


READING = {
    "levels": "Nowhere", "headroom": 2.5, "geometry": "exact", "crs": "EPSG:25832",
    "overrides": {"type": {"Nothing": "glass"}}, "anchor": "8,50", "scale": 0.5, "read_as": "codes",
    "drywall_below": 0.0, "legend": {"#000000": "glass"}, "page": 2, "region": "0,0,5,5",
    "plot_scale": 50, "layers": {"A-WALL": "metal"}, "storey": {"name": "Cellar"},
    "correction": {"kind": "remove", "id": "nothing"}, "level_field": "none",
    "category": {"office": "open"},
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ifc", "drawing", "image", "layer"])
def test_a_reading_setting_changes_the_building_or_is_named(tmp_path, kind):
    rooms = [(box(0, 0, 9, 6), {"category": "office", "level": n}) for n in (0, 1)]
    path, needed = {
        "ifc": lambda: (house().save(tmp_path / "a.ifc"), {}),
        "drawing": lambda: (Cad().house().save(tmp_path), {}),
        "image": lambda: (images.save(tmp_path / "a.png", images.drawn()), {"scale": 0.04}),
        "layer": lambda: (layer(tmp_path / "rooms.geojson", *rooms), {}),
    }[kind]()

    def facts(**given):
        try:
            read = beaconplan.read(path, Settings(**needed | given))
        except InputError as refusal:
            return str(refusal)
        walls = [(o.shape.wkt, o.material) for x in read.levels for o in x.obstacles]
        levels = [(x.name, x.floor_area_m2) for x in read.levels]
        return walls, levels, read.georeference.centre_lonlat, [w.message for w in read.warnings]

    usual = facts()
    assert not isinstance(usual, str)
    silent = {key for key, value in READING.items() if facts(**{key: value}) == usual}
    # A flat roof is high enough for any headroom, and boxes mesh alike either way.
    assert silent <= ({"headroom", "geometry"} if kind == "ifc" else set())


@pytest.mark.parametrize("loss_db", [14.7, 14.8])
def test_a_stated_loss_holds_even_if_it_is_the_default(loss_db):
    settings = Settings(loss={"Concrete": loss_db}, floor_loss=18.3)
    for same in (settings, Settings(**settings.model_dump()), settings.under({"seed": 1})):
        conditions = conditions_of(same)
        assert conditions.wall_db["concrete"][1] == loss_db
        assert conditions.wall_db["wood"] == (2.0, 3.4, 5.1)
        assert conditions.floor_db[[0, MIDDLE]] == pytest.approx([0.85 * 18.3, 18.3])
    assert conditions_of(Settings(**Settings().model_dump())).wall_db["concrete"][1] == 6.9


@pytest.mark.slow
def test_sources_merge_by_one_rule_and_the_plan_s_file_restores_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    house().save(Path("a.ifc"))
    assert invoke("plan a.ifc -o first --formats csv --zone 'require=3:Room*'").exit_code == 0
    Path("mine.toml").write_text("[loss]\nconcrete = 14.8")
    line = "--config first/plan.toml --config mine.toml --zone 'require=3:Room*' --zone skip:Store"
    settings = json.loads(invoke(f"plan a.ifc -o out {line} --json").stdout)["settings"]
    assert settings["stated_defaults"] == ["loss.concrete"]
    assert [zone["room"] for zone in settings["zone"]] == ["Room*", "Store"]
    assert Settings.from_toml("out/plan.toml").stated("loss.concrete") == 14.8


def test_a_building_s_own_file_merges_with_the_batch_s(tmp_path):
    from beaconplan.ingest.batch_folder import find_jobs

    folder = tmp_path / "in/house"
    beaconplan.write(beaconplan.read(house().save(tmp_path / "a.ifc")), folder)
    (job,) = find_jobs(tmp_path / "in", tmp_path / "out")
    settings = job.settings(Settings(loss={"drywall": 1.7}, overrides={"type": {"A": "glass"}}))
    assert (settings.loss["drywall"], settings.overrides.type) == (1.7, {"A": "glass"})


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        {"correction": {"kind": "remove", "at": [5, 6]}},
        {"layers": {"A-WALL": "metal"}},
        {"region": "-1,-1,13,9"},
        {"page": 1},
    ],
)
def test_a_check_without_the_plan_s_reading_settings_is_warned(tmp_path, given):
    path, settings = Cad().house().save(tmp_path), Settings(formats="csv", pixel=0.25)
    beaconplan.write(beaconplan.plan(path, settings.under(given)), tmp_path / "out")
    checked = beaconplan.check(path, tmp_path / "out/beacons.csv", settings)
    assert f": {next(iter(given))}" in warning(checked, "settings_differ").text
    same = beaconplan.check(path, tmp_path / "out/beacons.csv", settings.under(given))
    assert "settings_differ" not in codes(same)


@pytest.mark.slow
def test_settings_that_are_built_into_our_layers_are_not_missed(tmp_path):
    settings = Settings(layers={"A-WALL": "metal"}, correction={"kind": "remove", "at": [5, 6]})
    beaconplan.write(beaconplan.plan(Cad().house().save(tmp_path), settings), tmp_path / "out")
    for given in (None, Settings(layers=settings.layers)):
        checked = beaconplan.check(tmp_path / "out", tmp_path / "out/beacons.geojson", given)
        assert not {"settings_differ", "setting_unused"} & codes(checked)


def test_a_layer_or_a_category_may_bear_the_name_of_a_setting():
    settings = Settings(layers={"block": "ignored", "Zone": "Concrete"}, category={"zone": "open"})
    assert settings.layers == {"block": "ignored", "Zone": "concrete"}
    with pytest.raises(InputError, match="move it above all tables"):
        Settings(layers={"purpose": "navigation"})
