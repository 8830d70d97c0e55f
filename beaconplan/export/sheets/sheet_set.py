"""Put the whole set of sheets together, as one PDF."""

import os
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime

from beaconplan.export.measures import Measure, of_places
from beaconplan.export.product_facts import usual_power_dbm
from beaconplan.export.sheets.cover import Chapter, Cover, caution
from beaconplan.export.sheets.document import Document
from beaconplan.export.sheets.jobs import jobs_by_level, usual_uuid
from beaconplan.export.sheets.lettering import printable, without_font
from beaconplan.export.sheets.level_pages import LevelPages
from beaconplan.export.sheets.paper import SIZES_MM, Layout
from beaconplan.export.sheets.sheet import Issue, Sheet, add_frame
from beaconplan.export.sheets.tile_pages import tally
from beaconplan.export.sheets.view import Upright
from beaconplan.model.plan import Plan
from beaconplan.model.walk_route import RoutePoint

_ALL_LEVELS = "All levels"
_BOXES = "Some characters are printed as boxes, for want of a font: see page 1."
_FILE_ENDING = re.compile(r"(?<=.)\.[A-Za-z]\w{1,6}$")


def as_sheets(plan: Plan, measures: Mapping[str, Sequence[Measure]]) -> bytes:
    """Return the sheets of a plan, given what `beaconplan.export.measures.of_plan` found."""
    settings, upright = plan.settings, Upright.of(plan)
    document, layout = Document(*SIZES_MM[settings.paper]), Layout.of(settings.paper)
    issue = _issue(plan, upright)
    levels = _level_pages(plan, measures, document, layout, upright)
    names = (level.name for level in plan.building.levels)
    product = settings.product.name, settings.product.manufacturer, settings.currency
    undrawn = without_font(
        " ".join([issue.project, issue.revision, *names, *product, *document.characters])
    )
    if undrawn:
        issue = issue._replace(caution=f"{issue.caution} {_BOXES}".strip())
    cover_pages = 0
    while True:  # The contents state page numbers, which depend on the length of the cover.
        chapters = _chapters(levels, cover_pages + 1)
        cover = Cover(plan, issue.project, chapters, undrawn, layout.body)
        if cover.page_count == cover_pages:
            break
        cover_pages = cover.page_count
    sheets = [Sheet(canvas, _ALL_LEVELS, "Cover") for canvas in cover.draw(document)]
    if box := cover.space_left():
        busiest = max(levels, key=lambda level: len(level.jobs))
        shown = busiest.overview(sheets[-1].canvas, box, tally(busiest.jobs))
        sheets[-1] = sheets[-1]._replace(scale=shown.scale, keys=shown.keys)
    bookmarks = [("Cover", 0)]
    for level, chapter in zip(levels, chapters, strict=True):
        sheets += level.sheets(chapter.key_plan.start)
        bookmarks.append((chapter.level, chapter.key_plan.start - 1))
        if chapter.walk:
            bookmarks.append((f"{chapter.level}: walk test", chapter.walk.start - 1))
    for number, sheet in enumerate(sheets, 1):
        add_frame(sheet, issue, layout, number, len(sheets))
    pages = [sheet.canvas.operators() for sheet in sheets]
    return document.finish(pages, bookmarks, f"Beacon sheets: {issue.project}", issue.day)


def _issue(plan: Plan, upright: Upright) -> Issue:
    settings, place = plan.settings, plan.building.georeference
    return Issue(
        project=printable(settings.project) or _FILE_ENDING.sub("", plan.building.name),
        revision=printable(settings.revision),
        day=_today(),
        paper=settings.paper,
        north_rad=place.north_rad - upright.turn_rad,
        north_is_known=place.source != "none",
        caution=caution(plan),
    )


def _today() -> date:
    """Today, or the day that ``SOURCE_DATE_EPOCH`` fixes for runs that are to be repeatable."""
    try:
        return datetime.fromtimestamp(int(os.environ["SOURCE_DATE_EPOCH"]), UTC).date()
    except (KeyError, ValueError, OverflowError, OSError):
        return date.today()


def _level_pages(
    plan: Plan,
    measures: Mapping[str, Sequence[Measure]],
    document: Document,
    layout: Layout,
    upright: Upright,
) -> list[LevelPages]:
    routes: list[list[tuple[RoutePoint, list[Measure]]]] = [[] for _ in plan.building.levels]
    for point, own in zip(plan.route, of_places(plan.building, plan.route), strict=True):
        routes[point.level].append((point, own))
    programming = _programming(plan)
    levels = zip(plan.building.levels, jobs_by_level(plan, measures), routes, strict=True)
    return [LevelPages(document, layout, upright, *level, programming) for level in levels]


def _programming(plan: Plan) -> list[str]:
    """What most beacons are programmed with, in two short lines."""
    product, usual_dbm = plan.settings.product, usual_power_dbm(plan)
    is_as_set = usual_dbm == plan.settings.power_dbm
    values = (
        ("Signal at 1 m", usual_dbm, "dBm"),
        ("transmit power", product.tx_power_dbm if is_as_set else None, "dBm"),
        ("interval", product.interval_ms, "ms"),
    )
    radio = ", ".join(
        f"{name} {value:g} {unit}" for name, value, unit in values if value is not None
    )
    return [f"UUID {usual_uuid(plan) or 'unknown'}", radio]


def _chapters(levels: Sequence[LevelPages], first: int) -> list[Chapter]:
    chapters: list[Chapter] = []
    for level in levels:
        chapters.append(level.chapter(chapters[-1].walk.stop if chapters else first))
    return chapters
