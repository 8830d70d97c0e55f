"""What the report's first page and the sheets must both say."""

import html
import re
from dataclasses import replace

import pypdfium2
import pytest
from shapely import box

import beaconplan
from beaconplan.export import measures
from beaconplan.export.plan_words import for_outsiders
from beaconplan.export.report.columns import columns_of
from beaconplan.export.sheets.sheet_set import as_sheets
from beaconplan.model.building import Level, Room
from beaconplan.model.notices import Notice
from beaconplan.model.transitions import Transition, TransitionKind
from beaconplan.model.verification import Finding, Verification
from tests.support.models import building


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """Two levels with a lift and no stair, and too few beacons, of which most are at -65 dBm."""
    folder = tmp_path_factory.mktemp("words")
    lift = Transition(TransitionKind.LIFT, box(0, 0, 2, 2), (1, 1))
    levels = (
        Level(name, z, (Room(box(0, 0, 60, 4), "Hall", z, z + 2.7),), (), transitions=(lift,))
        for name, z in (("Ground", 0.0), ("First", 3.0))
    )
    rows = "id,x,y,level,rssi_1m_dbm\nA,1,1,0,-65\nB,6,2,0,-65\nC,9,2,1,-70"
    (folder / "list.csv").write_text(rows)
    settings = beaconplan.Settings(purpose="navigation", pixel=0.5, formats=["report"])
    plan = beaconplan.check(building(*levels), folder / "list.csv", settings)
    beaconplan.write(plan, folder / "out")
    return plan, folder / "out"


def report_of(folder):
    return html.unescape(re.sub(r"<[^>]*>", "", (folder / "report.html").read_text("utf-8")))


def pages_of(pdf):
    pages = pypdfium2.PdfDocument(pdf)
    return [" ".join(page.get_textpage().get_text_range().split()) for page in pages]


def test_the_first_page_and_the_cover_say_what_is_amiss(checked):
    first_page = report_of(checked[1]).partition("Sheets for the installer")[0]
    assert "This layout falls short. With 3 beacons" in first_page
    assert "With a beacon: 1 of 2 lift lobbies, counted on each level." in first_page
    for text in (first_page, pages_of(checked[1] / "sheets.pdf")[0]):
        assert "No stair was found on 'Ground', 'First'" in text


def test_the_power_of_most_beacons_leads_and_the_rest_are_exceptions(checked):
    sheets = " ".join(pages_of(checked[1] / "sheets.pdf"))
    assert "Signal at 1 m -65 dBm, as listed, but for 1 whose row says otherwise" in sheets
    assert "Signal at 1 m -59" not in sheets
    assert re.findall(r"Signal at 1 m: (-\d+)", sheets) == ["-70"]
    assert "Signal at 1 m -65 dBm, unless the row says otherwise" in report_of(checked[1])


def test_after_a_walk_each_row_has_its_finding(checked):
    findings = Finding("A", "ok", 3), Finding("B", "never_heard", 0), Finding("C", "weak", 2)
    measured = {"heard_share": 0.5, "p90_m": 9.0}
    plan = replace(
        checked[0], verification=Verification(3, 30, "model", measured, {}, {}, findings)
    )
    assert columns_of(plan).leading["Walk test"] == {"A": "ok", "B": "never heard", "C": "weak"}
    sheets = " ".join(pages_of(as_sheets(plan, measures.of_plan(plan))))
    assert all(words in sheets for words in ("A ok", "B never heard", "C weak"))


def test_folders_and_the_values_of_settings_stay_with_the_planner(tmp_path):
    path = tmp_path / "My maps" / "hall.geojson"
    left_out = Notice("level_missing", f"Left out: {path}: feature 2.")
    assert for_outsiders(left_out, [path]) == "Left out: hall.geojson: feature 2."
    differ = Notice(
        "settings_differ", 'It may not hold: rules.avoid was unset, is [{"room": "A"}].'
    )
    assert for_outsiders(differ, []) == "It may not hold"
