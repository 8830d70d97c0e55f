"""The sheets, read back from the PDF as a viewer reads them."""

import io
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pypdf
import pypdfium2
import pytest
import shapely
from scipy import ndimage
from shapely import box

import beaconplan
from beaconplan.export import measures
from beaconplan.export.sheets import fonts, lettering
from beaconplan.export.sheets.paper import SIZES_MM
from beaconplan.export.sheets.sheet_set import as_sheets
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Change
from beaconplan.model.walk_route import RoutePoint
from tests.support.layouts import checked
from tests.support.models import building, level, row_of_rooms

MM = 25.4 / 72
UUID = "f7826da6-4fa2-4e98-8024-bc5b71e0893e"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Three rooms in a row, with two beacons 8 m apart."""
    folder = tmp_path_factory.mktemp("sheets")
    plan = checked(row_of_rooms(3), folder, (1.5, 2), (9.5, 2), pixel=0.25)
    return replace(plan, warnings=(), route=(), serves_purpose=True)


def with_settings(plan, **settings):
    return replace(plan, settings=beaconplan.Settings(**settings))


def beacon(number, x, y, level=0, **more):
    name = f"B{level}-{number:03d}"
    return Beacon(name, level, "Hall", x, y, 2.6, 2.6, uuid=UUID, major=1, minor=number, **more)


def in_hall(plan, side, places, **settings):
    """The plan with other beacons, in a square hall with columns."""
    hall = box(0, 0, side, side)
    columns = [box(x, y, x + 0.4, y + 0.4) for x, y in product(range(4, side, 8), repeat=2)]
    solids = [hall.buffer(0.2, join_style="mitre") - hall, *columns]
    model = building(level(hall, [(shape, "solid") for shape in solids]))
    beacons = tuple(beacon(number, x, y) for number, (x, y) in enumerate(places, 1))
    return replace(with_settings(plan, **settings), building=model, beacons=beacons)


def pdf_of(plan):
    return as_sheets(plan, measures.of_plan(plan))


def pages_of(plan):
    return list(pypdfium2.PdfDocument(pdf_of(plan)))


def text_of(page):
    return " ".join(page.get_textpage().get_text_range().split())


def texts_of(plan, holding=""):
    return [text for text in map(text_of, pages_of(plan)) if holding in text]


def assert_no_text_overlaps_or_leaves_the_page(page):
    texts = page.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_TEXT])
    boxes = shapely.box(*np.array([text.get_bounds() for text in texts]).T)
    first, second = shapely.STRtree(boxes).query(boxes, "intersects")
    assert [boxes[i].bounds for i in first[first != second]] == []
    assert (
        box(0, 0, *page.get_size())
        .buffer(-4 / MM)
        .contains(shapely.box(*shapely.total_bounds(boxes)))
    )


@pytest.mark.parametrize("paper", SIZES_MM)
def test_every_page_is_of_the_chosen_paper_and_has_its_title_block(small, paper):
    pages = pages_of(with_settings(small, paper=paper, project="Town hall", revision="C2"))
    assert len(pages) == 3
    for number, page in enumerate(pages, 1):
        assert np.multiply(page.get_size(), MM) == pytest.approx(SIZES_MM[paper], abs=0.01)
        text = text_of(page)
        assert "Project Town hall" in text and f"Revision C2 Page {number} of 3" in text
        assert re.search(r"Date \d{4}-\d\d-\d\d", text)
        if number > 1:
            assert "Level Ground" in text and "Legend" in text and " N " in text
        assert not list(page.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_IMAGE]))
        assert_no_text_overlaps_or_leaves_the_page(page)


@pytest.mark.parametrize("paper", ["A4", "A3"])
def test_walls_beacons_and_the_bar_measure_on_paper_what_the_stated_scale_says(small, paper):
    for page in pages_of(with_settings(small, paper=paper))[1:]:
        scale, bar_m = re.search(rf"1:(\d+) on {paper} 0 (\d+) m", text_of(page)).groups()
        pixels = page.render(5 * MM, rev_byteorder=True).to_numpy()[..., :3]
        drawing = pixels[: -5 * 34]  # Without the legend.

        def patches(image, colour, scale=int(scale)):
            """The middle and the width of each patch of a colour, in metres of the building."""
            found = ndimage.find_objects(ndimage.label((image == colour).all(axis=2))[0])
            spans = np.array([(x.start, x.stop) for _, x in found]) / 5 * scale / 1000
            return spans.mean(axis=1), np.ptp(spans, axis=1)

        slack_m = 0.45 * int(scale) / 1000
        assert patches(drawing, (0x6B, 0x6B, 0x6B))[1].max() == pytest.approx(15.2, abs=slack_m)
        assert np.ptp(patches(drawing, (0xE8, 0x5D, 0x04))[0]) == pytest.approx(8, abs=slack_m)
        paths = page.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_PATH], max_depth=1)
        sizes_mm = (
            np.array([np.ptp(np.reshape(p.get_bounds(), (2, 2)), axis=0) for p in paths]) * MM
        )
        bar_mm = sizes_mm[(sizes_mm[:, 1] > 1.5) & (sizes_mm[:, 1] < 2.1), 0].max()
        assert bar_mm == pytest.approx(1000 * int(bar_m) / int(scale), abs=0.4)


@pytest.mark.parametrize(
    ("side", "spread", "count", "paper"),
    [(60, 59, 150, "A3"), (30, 29, 90, "A4"), (20, 0.3, 40, "A2")],
)
def test_in_a_crowd_no_text_overlaps_and_each_beacon_has_a_label_beside_its_row(
    small, side, spread, count, paper
):
    places = 0.5 + np.random.default_rng(1).uniform(0, spread, (count, 2))
    plan = in_hall(small, side, places.tolist(), paper=paper)
    route = [RoutePoint(n, 0, "Hall", b.x, b.y, ()) for n, b in enumerate(plan.beacons[::3], 1)]
    pages = pages_of(replace(plan, route=tuple(route)))
    for page in pages:
        assert_no_text_overlaps_or_leaves_the_page(page)
    texts = [text_of(page) for page in pages]
    for each in plan.beacons:
        assert [text.count(each.id) for text in texts if each.id in text] == [2]


def test_the_cover_and_the_key_plan_lead_to_the_right_pages(small):
    cover, key, *tiles = texts_of(in_hall(small, 70, list(product(range(3, 70, 9), repeat=2))))
    assert f"At 0 2 3–{2 + len(tiles)}" in cover and len(tiles) > 1
    named = [int(number) for number in re.findall(r"Page (\d+)(?! of)", key)]
    assert named == list(range(3, 3 + len(tiles)))


def test_the_cover_has_the_product_the_bill_and_the_verdict(small):
    anchor = {"name": "Anchor 2", "tx_power_dbm": -4, "interval_ms": 350, "battery_mah": 1000}
    plan = in_hall(small, 20, [(2, 2), (9, 9)], product=anchor, unit_price=20, currency="€")
    cover, *_, tile = texts_of(plan)
    assert f"UUID {UUID} Signal at 1 m -69 dBm, transmit power -4 dBm, interval 350 ms" in tile
    for words in ("Anchor 2", "-4 dBm", "350 ms", "Battery life about", UUID, "meets its purpose"):
        assert words in cover
    assert "Total 2 0 2 40.00 € Spares 2 40.00 € To order 4 80.00 €" in cover


def test_a_plan_that_falls_short_says_so_on_every_page(small):
    dark = Notice("dark_room", "The store is dark. More words.", advice="pass --spacing")
    texts = texts_of(replace(small, serves_purpose=False, warnings=(dark,)))
    assert all("falls short of its purpose" in text for text in texts)
    assert "The store is dark." in texts[0] and "--spacing" not in texts[0]
    assert texts_of(small, "falls short") == []


def test_a_tower_gets_a_longer_cover_and_a_key_plan_for_each_level(small):
    floors = building(*(level(box(0, 0, 9, 9), elevation_m=3.0 * n) for n in range(30)))
    plan = replace(
        with_settings(small, paper="A4"), building=floors, beacons=(beacon(1, 2, 2, 29),)
    )
    pages = pages_of(plan)
    texts = [text_of(page) for page in pages]
    cover = [text for text in texts if "Sheet Cover" in text]
    assert len(cover) > 1 and len(texts) == len(cover) + 31
    assert f"At 87 {len(texts) - 1} {len(texts)}" in " ".join(cover)
    for page in pages[: len(cover)]:
        assert_no_text_overlaps_or_leaves_the_page(page)


def test_a_plan_with_no_beacons_has_a_cover_and_a_key_plan(small):
    _, key = texts_of(replace(small, beacons=()))
    assert "No beacons" in key


def test_a_row_says_what_to_do_where_and_what_the_register_holds(small):
    register = ("Seriennummer", "SN-77"), ("Battery", "81%")
    kept = beacon(
        1, 1.5, 2, existing=True, register=register, mac="AA:BB:CC:00:11:22", power_dbm=-70
    )
    moved, added = beacon(2, 7, 1), beacon(3, 12, 0.25, mounting="wall", reason="At the stair")
    changes = (
        Change("keep", kept),
        Change("move", moved, replace(moved, x=9), "A wall stands where it hangs"),
        Change("add", added, why=added.reason),
        Change("remove", replace(beacon(4, 14, 4), id=""), why="It is not listed"),
    )
    (text,) = texts_of(replace(small, beacons=(kept, moved, added), changes=changes), "Serial")
    for words in (
        "B0-001 keep Hall ceiling 2.60 m 1.30 m W to wall 1.80 m S to wall 1 1 SN-77",
        "MAC: AA:BB:CC:00:11:22 · Signal at 1 m: -70 dBm · Battery: 81%",
        "It now hangs 2.0 m E of here. A wall stands where it hangs.",
        "B0-003 add Hall At the stair wall 2.60 m On the wall to the S 1.80 m W to wall",
        "remove Hall ceiling 2.60 m 1.00 m",
        "1 to add, 1 to keep, 1 to move, 1 to remove",
    ):
        assert words in text
    assert text.count("1.30") == 2  # Listed and drawn.


def test_the_walk_runs_on_from_page_to_page_with_its_instructions(small):
    route = tuple(RoutePoint(n, 0, f"Spot{n}", n, 1 + n % 7, ("B0-001",)) for n in range(1, 41))
    texts = texts_of(replace(in_hall(small, 50, [(2, 2)]), route=route), "Walk test, points")
    assert len(texts) > 1
    assert re.findall(r"(\d+) Spot\1", " ".join(texts)) == [str(n) for n in range(1, 41)]
    assert all(words in text for text in texts for words in ("ten seconds", "mark", "chest height"))


def test_a_walk_over_nearly_all_of_a_level_shows_all_of_it(small):
    def scale_for(*places):
        route = tuple(RoutePoint(n, 0, "Hall", x, y, ()) for n, (x, y) in enumerate(places, 1))
        (text,) = texts_of(replace(in_hall(small, 52, [(2, 2)]), route=route), "Walk test, points")
        return re.search(r"1:(\d+) on A3", text)[1]

    assert scale_for((1, 1), (41, 41)) == scale_for((1, 1), (51, 51)) == "250"
    assert scale_for((1, 1), (25, 25)) == "125"


@pytest.mark.parametrize(
    "name",
    ["Büro Łódź", "Переговорная", "Αίθουσα", "会議室 一", "会议室", "회의실", "الاجتماعات",
     "ישיבות", ") Tj (=SUM(A1) \\ <b>"],
)  # fmt: skip
def test_users_text_is_drawn_and_stays_text(small, name):
    renamed = tuple(replace(each, room=name) for each in small.beacons)
    content = pdf_of(replace(with_settings(small, project=name), beacons=renamed))
    texts = [text_of(page) for page in pypdfium2.PdfDocument(content)]
    assert all(name in text for text in texts) and texts[-1].count(name) == 3
    assert all(glyph.id for run in lettering.shaped(name, False) for glyph in run.glyphs)
    assert pypdf.PdfReader(io.BytesIO(content), strict=True).metadata.title.endswith(name)


def test_arabic_is_joined_and_runs_from_the_right_around_its_numbers():
    glyphs = [glyph for run in lettering.shaped("ببب 12", False) for glyph in run.glyphs]
    assert "".join(glyph.text for glyph in glyphs) == "12 ببب"
    assert len({glyph.id for glyph in glyphs[3:]}) == 3


def test_a_character_with_no_font_stays_text_and_the_cover_names_it(small, monkeypatch):
    monkeypatch.setattr(fonts, "_installed_fonts", list)
    texts = texts_of(with_settings(small, project="\U00011013\U00011014 x\x00\ud800\ny"))
    assert "No font was installed for U+11013 U+11014." in texts[0]
    assert all("printed as boxes" in text for text in texts)
    assert all("\U00011013\U00011014 x \ufffd y" in text for text in texts)


def test_endless_names_are_cut_visibly_and_overlap_nothing(small):
    long = "Wide " * 400
    first = replace(small.beacons[0], id="W" * 99, room=long, register=(("Note", long),))
    plan = replace(
        with_settings(small, paper="letter", project=long, revision=long), beacons=(first,)
    )
    for page in pages_of(plan):
        assert "…" in text_of(page)
        assert_no_text_overlaps_or_leaves_the_page(page)


def test_the_file_differs_only_by_its_date(small, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1750000000")
    assert pdf_of(small) == pdf_of(small)
    assert len(texts_of(small, "Date 2025-06-15")) == 3


def test_the_sheets_are_written_with_the_other_results(odd):
    plan, out = odd
    text = " ".join(map(text_of, pypdfium2.PdfDocument(out / "sheets.pdf")))
    assert all(each.id in text for each in plan.beacons) and "'会議室'" in text
