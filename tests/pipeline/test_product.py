"""A product's power and interval, and a listed beacon's own power, in plans and checks."""

import re
from dataclasses import replace

import pytest
from shapely import box

import beaconplan
from beaconplan import InputError, Settings
from beaconplan.export import layers, measures, palette
from beaconplan.export.qgis.project import as_project
from beaconplan.export.report.page import as_report
from beaconplan.export.summary import summarise
from beaconplan.model.notices import by_weight
from beaconplan.model.plan import Change, Gap
from beaconplan.model.power_choices import power_choices
from beaconplan.model.power_warnings import power_warnings
from beaconplan.pipeline.live import LiveCheck
from tests.support.models import building, codes, level

pytestmark = pytest.mark.slow

WALLS = [(box(x, 0, x + 0.2, 9), "masonry") for x in (8, 16, 24)]
FLOOR = building(level(box(0, 0, 32, 12), WALLS))
USUAL = {"purpose": "navigation", "pixel": 0.5}
ESRI = {"name": "<b>Tag</b>", "tx_power_dbm": -16, "interval_ms": 350, "battery_mah": 1000}


def checked(folder, cell="", heading="rssi_1m_dbm", **settings):
    rows = [f"{x},{y},0,{cell}" for x in (4, 12, 20, 28) for y in (3, 10)]
    (folder / "list.csv").write_text("\n".join([f"x,y,level,{heading}", *rows]))
    return beaconplan.check(FLOOR, folder / "list.csv", Settings(**USUAL | settings))


def report_of(plan):
    return as_report(plan, summarise(plan), measures.of_plan(plan)).decode()


@pytest.fixture(scope="module")
def esri():
    return beaconplan.plan(FLOOR, Settings(**USUAL, product=ESRI, unit_price=20))


def test_esri_s_setting_gives_a_plan_that_serves_and_says_what_it_counts_on(esri):
    assert esri.holds
    assert "down to -100 dBm" in next(w.text for w in esri.warnings if w.code == "power_low")
    assert set(layers.beacon_layer(esri).values("rssi_1m_dbm")) == {-81}


def test_the_estimate_for_another_power_is_near_its_plan(esri):
    choices = {choice.tx_power_dbm: choice for choice in power_choices(esri)}
    assert (choices[-16].beacons, choices[-16].is_planned) == (len(esri.beacons), True)
    real = beaconplan.plan(FLOOR, esri.settings.under({"product": {"tx_power_dbm": 0}}))
    assert len(real.beacons) < 0.8 * len(esri.beacons)
    assert choices[0].beacons == pytest.approx(len(real.beacons), rel=0.25)
    assert choices[0].error_p90_up_to_m == pytest.approx(real.simulated.error_p90_up_to_m, rel=0.25)
    assert choices[0].cost < choices[-16].cost


def test_the_report_has_the_product_and_no_floor_in_red(esri):
    page = report_of(esri)
    assert "&lt;b&gt;Tag&lt;/b&gt;" in page and "2.2 years" in page
    assert re.search(rf"To order<td class=\"n\">{len(esri.beacons) + 2}<", page)
    thin = replace(esri, uncovered=(Gap(box(0, 0, 1, 1), 0, "", 2, 3),))
    for plan, is_red in ((thin, False), (replace(thin, serves_purpose=False), True)):
        gis_layers = layers.of_plan(plan)
        project = as_project(plan.building, gis_layers, []).decode()
        red = ",".join(map(str, palette.rgb(palette.SHORT)))
        assert ("Falls short" in project, red in project) == (is_red, is_red)
        assert ('<path class="gaps' in report_of(plan)) == is_red


def test_the_report_lists_reasons_the_register_and_changes_as_text(esri):
    first, second, *others = esri.beacons
    first = replace(first, reason="at the stair", register=(("<i>serial", "<u>7"),))
    gone = replace(second, id="old", x=second.x + 1)
    changes = Change("keep", first), Change("move", second, gone, "a wall"), Change("remove", gone)
    page = report_of(replace(esri, beacons=(first, second, *others), changes=changes))
    for text in ("at the stair", "&lt;i&gt;serial", "&lt;u&gt;7", "keep 1, move 1, remove 1."):
        assert text in page
    assert page.count('<g class="old">') == 2


@pytest.mark.parametrize("given", [{"power_dbm": 0}, {"power_dbm": -12, "purpose": "minimum"}])
def test_a_transmit_power_given_as_the_signal_leads_the_warnings_and_fails_strict(tmp_path, given):
    plan = checked(tmp_path, **given)
    first = by_weight(plan.warnings)[0][0]
    assert first.code == "power_implausible"
    assert f"tx_power_dbm = {given['power_dbm']} " in first.text
    assert power_choices(plan) == []
    with pytest.raises(InputError, match="power_implausible"):
        checked(tmp_path, strict=True, **given)


def test_a_stated_signal_that_the_product_cannot_give_is_named():
    def warned(**given):
        return [notice.code for notice in power_warnings(Settings(**given), [])]

    assert warned(power_dbm=-59, product={"tx_power_dbm": 0}) == []
    assert warned(power_dbm=-59, product=ESRI) == ["power_differs"]


def test_a_list_may_have_an_implausible_power_too(tmp_path):
    assert "power_implausible" in codes(checked(tmp_path, 4))
    assert "power_implausible" not in codes(checked(tmp_path, -55))


@pytest.mark.parametrize(("model", "dbm"), [({}, -68), ({}, -52), ({"purpose": "minimum"}, -68)])
def test_a_listed_beacon_is_judged_as_if_the_settings_had_its_power(tmp_path, model, dbm):
    def facts(plan):
        return plan.maps[0].heard.tolist(), pytest.approx(plan.simulated.heard_share, abs=1e-5)

    own = checked(tmp_path, dbm + 2, power_offset_db=-2, **model)
    assert facts(own) == facts(checked(tmp_path, power_dbm=dbm, **model))
    assert facts(own) != facts(checked(tmp_path, power_offset_db=-2, **model))
    assert set(layers.beacon_layer(own).values("rssi_1m_dbm")) == {dbm + 2}


def test_the_editor_sees_one_weak_beacon_among_the_others(tmp_path):
    plan = checked(tmp_path)
    live, (first, *others) = LiveCheck(FLOOR, (), plan.settings), plan.beacons
    layouts = [first, *others], [*others[:3], replace(first, power_dbm=-72), *others[3:]], others
    whole, weak, gone = (live.glance(beacons, 0).heard_share for beacons in layouts)
    assert whole == pytest.approx(plan.simulated.heard_share)
    assert whole > weak > gone


def test_the_interval_sets_how_many_packets_a_scan_catches(tmp_path):
    plans = [checked(tmp_path, -68, product={"interval_ms": ms}) for ms in (100, 333, 1000, 2000)]
    fastest, fast, usual, slow = (plan.simulated for plan in plans)
    assert usual == checked(tmp_path, -68).simulated
    assert fastest.heard_share == fast.heard_share > usual.heard_share > 2 * slow.heard_share
    assert slow.error_p90_m > usual.error_p90_m


def test_a_weak_product_does_not_lower_the_threshold_for_stronger_listed_beacons(tmp_path):
    strong, weak = (checked(tmp_path, -62, product={"tx_power_dbm": dbm}) for dbm in (3, -12))
    assert weak.settings.threshold_dbm == -90
    assert weak.simulated.heard_share == pytest.approx(strong.simulated.heard_share, abs=1e-5)
    live = LiveCheck(FLOOR, (), Settings(**USUAL, product={"tx_power_dbm": -12}))
    assert live.glance(weak.beacons, 0).heard_share == pytest.approx(weak.simulated.heard_share)
    counts = [choice.beacons for choice in power_choices(weak) if choice.beacons]
    assert counts[1:] and counts == sorted(counts, reverse=True)
    assert Settings(**weak.settings.model_dump()).threshold_dbm == -97
    assert checked(tmp_path, -77, product={"tx_power_dbm": -12}).settings.threshold_dbm == -97


def test_a_check_is_judged_at_the_longer_interval_of_its_list(tmp_path):
    listed = checked(tmp_path, 5000, "Interval (ms)", product={"interval_ms": 350})
    assert by_weight(listed.warnings)[0][0].code == "interval_longer" and not listed.holds
    kept = beaconplan.plan(FLOOR, Settings(**USUAL, keep=tmp_path / "list.csv"))
    assert "interval_longer" in codes(kept) and kept.settings.product.interval_ms is None
    assert listed.simulated == checked(tmp_path, product={"interval_ms": 5000}).simulated


@pytest.mark.parametrize(
    ("heading", "cell", "given", "dbm"),
    [
        ("tx_power_dbm", -20, {}, -85),
        ("Transmit power", "-4 dBm", {"power_dbm": -59, "product": {"tx_power_dbm": 0}}, -63),
        ("TX power (dBm)", 3, {"product": ESRI}, -62),
        ("TX power", 3, {"product": ESRI}, None),
        ("TX power", "high", {}, None),
    ],
)
def test_a_listed_transmit_power_gives_the_signal(tmp_path, heading, cell, given, dbm):
    plan = checked(tmp_path, cell, heading, **given)
    assert {beacon.power_dbm for beacon in plan.beacons} == {dbm}
    assert any("may not be in dBm" in each.text for each in plan.warnings) == (dbm is None)
