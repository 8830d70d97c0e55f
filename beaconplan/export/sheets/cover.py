"""The cover: the verdict, how to program the beacons, the bill, the contents and what to check."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from beaconplan.export import schedule
from beaconplan.export.plan_words import ALWAYS_TOLD, for_outsiders
from beaconplan.export.product_facts import battery_assumptions, battery_life_years, product_facts
from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import RIGHT, Box, Canvas
from beaconplan.export.sheets.document import Document
from beaconplan.export.sheets.jobs import usual_uuid
from beaconplan.export.sheets.key_plan import page_numbers
from beaconplan.export.sheets.lettering import Pen
from beaconplan.export.sheets.table import Column, Row, heading_row, row
from beaconplan.model import upkeep
from beaconplan.model.notices import Notice, by_weight
from beaconplan.model.plan import Plan
from beaconplan.model.setting_table import InputKind
from beaconplan.model.warning_table import WARNINGS, Rank

_COLUMN_MM, _GUTTER_MM, _BETWEEN_MM = 121.0, 5.5, 4.5
_LEAST_PICTURE_MM = 55.0
_MOST_WARNINGS, _MOST_CHARACTERS = 5, 12
_SIGNING_MM = 11.0
_SENTENCE_END = re.compile(r"(?<=\S{3}\.) (?=[A-Z][a-z])")
_WHOLE = (Column("", _COLUMN_MM),)
_PAIRS = (Column("", 36), Column("", _COLUMN_MM - 36))
_CONTENTS = (
    Column("Level", _COLUMN_MM - 69),
    *(Column(heading, 23, RIGHT) for heading in ("Key plan", "Tiles", "Walk test")),
)
_BILL = (
    Column("Level", _COLUMN_MM - 83),
    *(Column(heading, 18, RIGHT) for heading in ("Beacons", "Exist", "To buy")),
    Column("Cost", 29, RIGHT),
)


class Chapter(NamedTuple):
    """The numbers of a level's pages."""

    level: str
    key_plan: range
    tiles: range
    walk: range


class _Section(NamedTuple):
    head: list[Row]
    """What is repeated if the rows go on in another column."""
    rows: list[Row]


class Cover:
    """The cover's text, laid out in columns on as many pages as it needs."""

    def __init__(
        self,
        plan: Plan,
        project: str,
        chapters: Sequence[Chapter],
        undrawn: Sequence[str],
        body: Box,
    ) -> None:
        """``undrawn`` are the characters for which there is no font."""
        self._box = body.inset(_GUTTER_MM)
        self._columns = int((self._box.width + _GUTTER_MM) // (_COLUMN_MM + _GUTTER_MM))
        sections = (
            _verdict(plan, project),
            _to_check(plan, undrawn),
            _programming(plan),
            _bill(plan),
            _contents(chapters),
            _signatures(),
        )
        self._placed = sorted(_flow(sections, self._box.height), key=lambda placed: placed[:2])
        self.page_count = self._placed[-1][0] // self._columns + 1

    def draw(self, document: Document) -> list[Canvas]:
        """Return the cover's pages."""
        pages = [Canvas(document) for _ in range(self.page_count)]
        for column, top, each in self._placed:
            each.draw(pages[column // self._columns], self._left(column), self._box.top + top)
        return pages

    def _left(self, column: int) -> float:
        return self._box.left + column % self._columns * (_COLUMN_MM + _GUTTER_MM)

    def space_left(self) -> Box | None:
        """Return the largest free part of the last page, if a picture fits in it."""
        column, top, last = self._placed[-1]
        below = self._box._replace(
            left=self._left(column), top=self._box.top + top + last.height_mm
        )
        beside = self._box._replace(left=below.left + _COLUMN_MM + _GUTTER_MM)
        largest = max(below, beside, key=lambda box: min(box.width, box.height))
        return largest if min(largest.width, largest.height) >= _LEAST_PICTURE_MM else None


def caution(plan: Plan) -> str:
    """Return the line that every page carries if the plan should not be installed as it is."""
    if plan.verification:
        return "" if plan.holds else "This installation failed its walk test. Page 1 says why."
    if not plan.holds:
        return "This layout falls short of its purpose. Read page 1 before you install it."
    if any(WARNINGS[notice.code].rank == Rank.LEADING for notice in plan.warnings):
        return "There is a serious warning about this layout. Read page 1 before you install it."
    return ""


def _flow(sections: Sequence[_Section], height_mm: float) -> Iterator[tuple[int, float, Row]]:
    """Yield the column and the height of each row.

    A section goes in the first column that has room for it. Only a long one is divided.
    """
    tops = [0.0]
    for head, rows in sections:
        whole_mm = sum(each.height_mm for each in (*head, *rows))
        column = next((n for n, top in enumerate(tops) if top + whole_mm <= height_mm), None)
        if column is None:
            tops += [0.0] if whole_mm < height_mm / 2 else []
            column = len(tops) - 1
        for number, each in enumerate(rows):
            together = [each] if number else [*head, each]
            if tops[column] and tops[column] + sum(x.height_mm for x in together) > height_mm:
                column, together = len(tops), [*head, each]
                tops.append(0.0)
            for part in together:
                yield column, tops[column], part
                tops[column] += part.height_mm
        tops[column] += _BETWEEN_MM


def _paragraph(text: str, pen: Pen = style.PROSE) -> Row:
    return row(_WHOLE, [[(text, pen)]])._replace(rule=None)


def _heading(text: str) -> Row:
    return row(_WHOLE, [[(text, style.HEADING)]])._replace(rule=style.RULE)


def _pair(label: str, text: str) -> Row:
    return row(_PAIRS, [[(label, style.FAINT_PROSE)], [(text, style.PROSE)]])


def _line(columns: Sequence[Column], texts: Sequence[str], pen: Pen = style.PROSE) -> Row:
    return row(columns, [[(text, pen)] for text in texts])


def _verdict(plan: Plan, project: str) -> _Section:
    purpose, pen = plan.settings.purpose, style.HEADING
    if walk := plan.verification:
        verdict = "The installation passed its walk test" if plan.holds else "The walk test failed"
        heard = f"{int(100 * walk.measured['heard_share'])}% of the scans heard"
        detail = f"{heard} {plan.settings.min_beacons} beacons. Findings: {len(walk.own_faults)}."
    else:
        verdict = f"The layout {'meets' if plan.holds else 'falls short of'} its purpose: {purpose}"
        detail = (
            f"{plan.headline}. This is a prediction: test it by a walk before people rely on it."
        )
    if not plan.sound:
        detail += " Some beacons are misplaced or share an identity."
    rows = [
        _paragraph("Beacon installation sheets", pen._replace(colour=style.GREY)),
        _paragraph(project, style.TITLE),
        _paragraph(verdict, pen._replace(colour=style.GREEN if plan.holds else style.RED)),
        _paragraph(detail),
    ]
    return _Section([], rows)


def _to_check(plan: Plan, undrawn: Sequence[str]) -> _Section:
    """The weightiest warnings, and how far the measures can be trusted."""
    shown, _ = by_weight(plan.warnings)
    first_of_code = {notice.code: notice for notice in reversed(shown)}
    codes = dict.fromkeys(notice.code for notice in shown)

    def explains_verdict(code: str) -> bool:
        return WARNINGS[code].is_prediction or (bool(plan.verification) and "beacon" in code)

    chosen = sorted(codes, key=explains_verdict, reverse=True)[:_MOST_WARNINGS]
    chosen += [code for code in ALWAYS_TOLD if code in codes and code not in chosen]
    texts = [_gist(first_of_code[code], plan) for code in chosen]
    if more := len(shown) - len(texts):
        texts.append(f"The report has {more} more {'warnings' if more > 1 else 'warning'}.")
    if plan.building.kind in (InputKind.IMAGE, InputKind.LAYER):
        texts.append(
            "The walls come from a map or an image, so the measures are only as exact as that."
        )
    texts.append(
        "Look for hidden pipes and cables before you drill. Note any beacon that you shift."
    )
    columns = Column("", 4.5), Column("", _COLUMN_MM - 4.5)
    points = [(text, style.TEXT) for text in texts]
    if undrawn:
        points.insert(0, (_missing_fonts(undrawn), style.STRONG._replace(colour=style.RED)))
    rows = [_line(columns, ("•", text), pen)._replace(rule=None) for text, pen in points]
    return _Section([_heading("To check" if plan.verification else "Before you install")], rows)


def _missing_fonts(undrawn: Sequence[str]) -> str:
    numbers = " ".join(f"U+{ord(each):04X}" for each in undrawn[:_MOST_CHARACTERS])
    return (
        f"No font was installed for {numbers}{' …' if undrawn[_MOST_CHARACTERS:] else ''}. "
        "These characters show as boxes, but can be searched for and copied. "
        "Install a font for their script, and make the sheets again."
    )


def _gist(notice: Notice, plan: Plan) -> str:
    """A warning's first sentence, without the folders of the planner's files."""
    text = for_outsiders(notice, (source.path for source in plan.inputs))
    return f"{_SENTENCE_END.split(text)[0].rstrip('.')}."


def _programming(plan: Plan) -> _Section:
    settings = plan.settings
    rows = [_pair(*fact) for fact in product_facts(plan)]
    if uuid := usual_uuid(plan):
        rows += [_pair("iBeacon UUID", uuid), _pair("Major and minor", "In each beacon's row")]
    if battery_life_years(settings):
        rows.append(_paragraph(battery_assumptions(settings), style.NOTE))
    return _Section([_heading("Product and settings")], rows)


def _bill(plan: Plan) -> _Section:
    *levels, total = schedule.bill(plan)
    price, currency = total["unit_price"], total["currency"]

    def money(amount: float | None) -> str:
        return "–" if amount is None else f"{amount:,.2f} {currency}".rstrip()

    def line(counts: dict[str, Any], pen: Pen) -> Row:
        numbers = (str(counts[key]) for key in ("beacons", "existing", "to_buy"))
        return _line(_BILL, (counts["level_name"], *numbers, money(counts["cost"])), pen)

    def purchase(name: str, count: int, pen: Pen) -> Row:
        cost = None if price is None else count * price
        return _line(_BILL, (name, "", "", str(count), money(cost)), pen)

    spares = upkeep.spares(total["to_buy"])
    rows = [
        *(line(level, style.PROSE) for level in levels),
        line(total, style.STRONG_PROSE),
        purchase("Spares", spares, style.PROSE),
        purchase("To order", total["to_buy"] + spares, style.STRONG_PROSE),
    ]
    title = "Bill of materials" + ("" if price is None else f", at {money(price)} each")
    return _Section([_heading(title), heading_row(_BILL)], rows)


def _contents(chapters: Sequence[Chapter]) -> _Section:
    rows = [
        _line(_CONTENTS, (level, *(page_numbers(each) or "–" for each in pages)))
        for level, *pages in chapters
    ]
    return _Section([_heading("Pages"), heading_row(_CONTENTS)], rows)


def _signatures() -> _Section:
    columns = (
        Column("", 25),
        Column("Name", 36, field="write"),
        Column("Date", 24, field="write"),
        Column("Signature", _COLUMN_MM - 85, field="write"),
    )
    rows = [
        row(columns, [[(step, style.PROSE)]], least_mm=_SIGNING_MM)._replace(rule=None)
        for step in ("Installed", "Walk tested", "Accepted")
    ]
    return _Section([_heading("Signed off"), heading_row(columns)], rows)
