"""Whole journeys in Chromium.

Set BEACONPLAN_SCREENSHOTS to a folder to keep a picture of each step.
"""

import csv
import json
import os
import shlex
import zipfile

import pytest

import beaconplan
from benchmarks.browser import editor, laptop, on_screen, settled
from tests.support.cad import FLOOR_M2, Cad
from tests.support.commands import invoke
from tests.support.models import two_rooms
from tests.support.pdf import content, save

pytestmark = pytest.mark.slow
ODD = "<img src=x onerror=alert(1)> & =1+1"


@pytest.fixture
def opened(browser):
    trouble = []

    def open_page(address):
        page = laptop(browser, address)
        page.set_default_timeout(200_000)
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("request", lambda r: r.url.startswith((address, "data:")) or trouble.append(r.url))
        return page

    yield open_page
    assert trouble == []


def done(page, step=None):
    settled(page)
    assert not page.is_visible("#message"), page.inner_text("#message")
    if step and (folder := os.environ.get("BEACONPLAN_SCREENSHOTS")):
        page.screenshot(path=f"{folder}/{step}.png")


def click(page, *places):
    for place in places:
        page.mouse.click(*on_screen(page, *place))
    done(page)


def rows(folder):
    with (folder / "beacons.csv").open(encoding="utf-8-sig") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def assert_same_as_check(page, out):
    page.wait_for_selector("#verdict:not(.stale)")
    line = shlex.join(
        [*shlex.split(page.inner_text("#command"))[1:-1], str(out), "--json", "--formats", "csv"]
    )
    result = invoke(line)
    assert result.exit_code == {"holds": 0, "fails": 3}[page.get_attribute("#verdict", "class")]
    simulated = json.loads(result.stdout)["simulated"]
    for key in ("heard_share", "error_p90_m", "right_room_share"):
        assert float(page.get_attribute(f"#{key}", "data-value")) == pytest.approx(
            simulated[key], abs=6e-5
        )


def model(path, partition_x=8):
    return two_rooms(partition_x, ODD).save(path)


def test_from_an_ifc_file_to_the_sheets_and_on_to_the_next_export(opened, tmp_path):
    folder = tmp_path / "work"
    (tmp_path / "bad.ifc").write_text("Dear all")
    with editor("-o", folder) as address:
        page = opened(address)
        done(page, "ifc-0-empty")
        page.set_input_files("#files", tmp_path / "bad.ifc")
        page.wait_for_selector("#message:not([hidden])")
        assert page.inner_text("#message p").startswith("Error: bad.ifc")
        page.set_input_files("#files", model(tmp_path / "house.ifc"))
        page.wait_for_selector("#stage")
        assert "<img" in page.text_content(".rooms")
        click(page, (8, 3))
        page.select_option("#material", "metal")
        done(page, "ifc-1-wall")
        page.click("#do-Apply")
        page.click("#tool-wall")
        click(page, (14, 0.3), (14, 9.7), (14, 9.7))
        page.click("#tool-zone")
        click(page, (1, 1), (4, 1), (4, 4), (1, 4), (1, 1))
        done(page, "ifc-2-corrected")
        page.click("#step-beacons")
        page.click("#plan")
        done(page)
        page.wait_for_selector("#verdict.holds")
        done(page, "ifc-3-planned")
        planned = rows(folder)
        name, first = next(iter(planned.items()))
        page.mouse.move(*on_screen(page, float(first["x"]), float(first["y"])))
        page.mouse.down()
        page.mouse.move(*on_screen(page, 2, 2), steps=3)
        page.mouse.up()
        done(page)
        page.wait_for_selector("#verdict.fails ~ dl")
        assert page.is_visible('[data-code="beacon_in_zone"]')
        done(page, "ifc-4-dragged")
        page.keyboard.press("Control+z")
        done(page)
        assert rows(folder) == planned
        # The keyboard alone: choose a beacon, move it, and delete the next.
        for key in ("Escape", "n", "Shift+ArrowUp", "n", "Delete"):
            page.keyboard.press(key)
            done(page)
        assert float(rows(folder)[name]["y"]) == pytest.approx(float(first["y"]) + 0.1, abs=0.002)
        assert len(rows(folder)) == len(planned) - 1
        kept = rows(folder)[name]
    with editor("-o", folder) as address:
        page = opened(address)
        assert page.locator(".pin.pinned").count() == 1
        page.click("#do-Mend")
        done(page)
        page.wait_for_selector("#verdict.holds")
        assert rows(folder)[name] == kept
        page.click("#step-results")
        with page.expect_download() as download:
            page.click("#do-Download")
        done(page, "ifc-5-results")
        archive = zipfile.ZipFile(download.value.path())
        assert {"results/house.beacons.ifc", "results/report.html", "settings.toml"} < set(
            archive.namelist()
        )
        assert json.loads(archive.read("results/summary.json"))["existing"] == 0
        assert_same_as_check(page, tmp_path / "out")
        with page.expect_popup() as report:
            page.click("#report")
        report.value.wait_for_selector("body.live .pin, .live .pin")
        page.set_input_files("#files", model(tmp_path / "house.ifc", partition_x=9))
        page.click("text=A new version of it")
        page.wait_for_selector("#step-beacons[aria-current=true]")
        done(page)
    newest = max(folder.glob("inputs/*/house.ifc"), key=lambda path: path.stat().st_mtime_ns)
    building = beaconplan.read(newest, beaconplan.Settings.from_toml(folder / "settings.toml"))
    walls = {round(o.shape.centroid.x): o.material for o in building.levels[0].obstacles}
    assert (walls[9], walls[14]) == ("metal", "drywall")


def test_from_a_pdf_with_no_scale_and_no_titles_to_the_sheets(opened, tmp_path):
    folder = tmp_path / "work"
    path = save(
        tmp_path, content(125, doors=False), content(125, doors=False), content(125, doors=False)
    )
    with editor(path, "-o", folder) as address:
        page = opened(address)
        assert "gives no scale" in page.inner_text("#unread")
        sheet = page.wait_for_selector("image.page")
        page.click("#tool-scale")
        done(page)
        box, per_m = sheet.bounding_box(), 72 / 0.0254 / 125
        for x in (3, 15):
            page.mouse.click(
                box["x"] + box["width"] * x * per_m / 842, box["y"] + box["height"] * 0.7
            )
        page.keyboard.type("12")
        done(page, "pdf-0-scale")
        page.keyboard.press("Enter")
        page.wait_for_selector("#unclear")
        done(page, "pdf-1-unclear")
        page.click("#drop-1")
        done(page)
        page.fill("#name-1", ODD)
        page.keyboard.press("Enter")
        done(page)
        page.select_option('[data-layer="fill #000000"]', "concrete")
        done(page, "pdf-2-levels")
        page.click("#step-building")
        page.keyboard.press("PageUp")
        done(page)
        page.click("#tool-shift")
        click(page, (3, 5), (4, 5))
        done(page, "pdf-3-shifted")
        page.click("#tool-room")
        click(page, (6, 9))
        page.click("#step-beacons")
        page.fill("#budget", "5")
        page.click("#plan")
        done(page)
        done(page)
        assert len(rows(folder)) == 5
        page.click("#step-results")
        page.click("#do-Save-results")
        done(page, "pdf-4-results")
        assert_same_as_check(page, tmp_path / "out")
    building = beaconplan.read(path, beaconplan.Settings.from_toml(folder / "settings.toml"))
    assert [(name, o.page) for name, o in building.drawings.origins.items()] == [
        ("Level 0", 1),
        (ODD, 3),
    ]
    assert building.floor_area_m2 == pytest.approx(2 * FLOOR_M2, rel=0.03)
    assert building.levels[1].built.bounds[0] - building.levels[0].built.bounds[0] == pytest.approx(
        1, abs=0.05
    )
    assert {o.material for o in building.levels[0].obstacles if o.kind == "wall"} == {"concrete"}
    assert ODD in json.loads((folder / "results" / "summary.json").read_text())["levels"][1]["name"]


def test_a_region_is_drawn_with_the_keyboard(opened, tmp_path):
    cad = Cad().house(title="Ground floor").house(title="Section", at=(20, 0))
    with editor(cad.save(tmp_path), "-o", tmp_path / "work") as address:
        page = opened(address)
        page.press("#step-drawing", "Enter")
        page.wait_for_selector("image.page")
        for key in (
            "r",
            *["ArrowUp"] * 11,
            "Enter",
            *["ArrowDown"] * 20,
            *["ArrowRight"] * 30,
            "Enter",
        ):
            page.keyboard.press(key)
        done(page)
        assert page.locator("#storeys li").count() == 2
