"""In headless Chromium."""

import re

import pytest

from beaconplan.model.simulation import exact_percent
from tests.export.conftest import ODD_ROOM, ODD_STOREY

pytestmark = pytest.mark.slow


@pytest.fixture
def page(browser, odd):
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url),
    )
    page.goto((odd[1] / "report.html").as_uri())
    yield page
    assert trouble == []


def test_it_opens_with_the_answer_and_what_to_check(page, odd):
    plan, _ = odd
    covers = f"{len(plan.beacons)} beacons cover {exact_percent(plan.covered_share)} of the floor"
    assert page.inner_text("h1") == f"This layout falls short. {covers}"
    answer = page.inner_text("#answer")
    assert f"Lower bound\n{plan.lower_bound}\n" in answer
    assert f"for {len(plan.beacons) * 19.9:.2f} €" in answer
    assert re.search(r"Booth.*hears fewer than 3.*lower --spacing", page.inner_text("#short"))
    assert page.locator("#why tbody tr").count() == 3
    assert len(page.get_attribute("#curve polyline", "points").split()) == len(plan.beacons) + 1


def test_its_first_page_has_no_code_option_or_global_id_and_links_the_sheets(page, odd):
    plan, answer = odd[0], page.inner_text("#answer")
    assert "hears fewer than 3" in answer
    technical = ["--", *(x for w in plan.warnings for x in (w.code, *w.source_ids))]
    assert [term for term in technical if term in answer] == []
    assert "shortfall" in page.inner_text("#warnings")
    assert page.get_attribute("#answer .links a", "href") == "sheets.pdf"


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for level in (0, 1):
        page.locator("nav label").nth(level).click()
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_levels_and_colours_switch(page):
    def shown():
        return [
            e.get_attribute("class") for e in page.locator("image:visible").all()
        ], page.locator(".level:visible").get_attribute("id")

    assert shown() == (["heat heard"], "level-0")
    page.get_by_text("Position quality (HDOP)").click()
    page.locator("nav label").nth(1).click()
    assert shown() == (["heat hdop"], "level-1")


def test_zoom_and_pan(page):
    def view():
        return [float(value) for value in page.get_attribute("#level-0 .plan", "viewBox").split()]

    whole = view()
    page.hover("#level-0 .plan")
    page.mouse.wheel(0, -200)
    page.wait_for_function(
        "w => document.querySelector('.plan').viewBox.baseVal.width < w", arg=whole[2]
    )
    zoomed = view()
    page.mouse.down()
    page.mouse.move(100, 300)
    page.mouse.up()
    assert (view()[0] > zoomed[0], view()[2]) == (True, zoomed[2])
    page.get_by_label("Show all").first.click()
    assert view() == whole


def test_choosing_a_beacon_shows_its_room_height_and_reach_and_names_stay_text(page):
    page.locator("nav label").nth(1).click()
    page.get_by_label("B1-002", exact=True).click()
    card = page.locator("aside dl:visible")
    assert card.locator(".name").text_content() == ODD_ROOM
    # The 60 m² of the room, less the pixels that its walls touch.
    assert re.search(r"2\.65 m above the floor\s+Reaches 58 m²", card.inner_text())
    floor, reach = (page.locator(f"#level-1 .{name}").bounding_box() for name in ("floor", "reach"))
    assert reach == pytest.approx(floor, abs=0.03 * floor["width"])
    assert page.locator("#level-1 h2 .name").text_content() == ODD_STOREY
    assert (page.title(), page.locator("script").count(), page.locator("img").count()) == (
        "Beacon plan: house.ifc",
        1,
        0,
    )
    # North is 25 + 18 degrees to the right of the house's own up, less the grid's convergence.
    assert float(
        re.search(r"rotate\((.*)\)", page.get_attribute("#level-1 .north", "transform"))[1]
    ) == pytest.approx(43.5, abs=0.2)


def test_printed_it_has_a_sheet_a_level_between_the_answer_and_the_lists(page):
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1 + 2 + 2
    page.emulate_media(media="print")
    assert [
        page.locator(f"{part}:visible").count() for part in (".level", ".scale", ".north", "image")
    ] == [2, 2, 2, 0]


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100%"), (0.9999999, "99.999%"), (0.9996, "99.96%"), (0.8769, "87.6%")]
)
def test_a_floor_with_a_hole_is_never_called_all_covered(share, text):
    assert exact_percent(share) == text
