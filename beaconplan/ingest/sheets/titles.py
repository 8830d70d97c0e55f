"""Tell from a title whether a view is a floor plan, and of which floor."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from beaconplan.ingest.common.floor_numbers import ROOF, floor_number
from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.sheets.page import Text

_LONGEST = 70


class Title(NamedTuple):
    """What a text says of the view that it names."""

    words: str
    is_plan: bool
    rank: float | None = None
    """The floor's place from the ground up, where the title tells it."""
    is_plain: bool = True
    """False for a plan of one trade, such as ceilings or lighting."""


def title_of(words: str) -> Title | None:
    """Read a text as a title; None if it is none."""
    words = words.strip(" .:-")
    if len(words) > _LONGEST or "remark" in (
        said := meanings("title", re.sub(r"(?i)(below|above) (grade|ground)", "", words))
    ):
        return None
    is_code = re.fullmatch(r"\d{1,2} ?F|B\d ?F", words)
    if not said and not is_code:
        return None
    rank = None if (number := floor_number(words)) == ROOF else number
    is_roof = "roof" in said and rank is None and (said & {"plan", "floor"} or " " not in words)
    if "other" in said or "list" in said or is_roof:
        return Title(words, False)
    if said & {"plan", "mezzanine", "basement"} or (rank is not None and "floor" in said):
        return Title(words, True, rank, "trade" not in said)
    return Title(words, True, rank) if is_code or "floor" in said else None


def titles_in(texts: Sequence[Text]) -> list[tuple[Text, Title]]:
    """The titles among texts in metres. Floors named a storey over each other mark a section."""
    found = [(text, title) for text in texts if (title := title_of(text.words))]

    def marks_a_level(text: Text, title: Title) -> bool:
        return title.rank is not None and any(
            other.rank not in (None, title.rank)
            and abs(at.x - text.x) < 3
            and 1.5 < abs(at.y - text.y) < 6
            for at, other in found
        )

    return [
        (text, Title(title.words, False) if marks_a_level(text, title) else title)
        for text, title in found
    ]


def stands_for_several(title: Title) -> bool:
    """Whether a plan is that of a typical floor, or of a range as in "Levels 2-8"."""
    number = r"\d{1,2}(?:st|nd|rd|th|\.)?"
    span = rf"(?i)\b{number} ?(?:[-–&]|to|and|thru|bis) ?{number}(?![\d'\"/:])"
    return "typical" in meanings("title", title.words) or bool(re.search(span, title.words))


def may_show_a_floor(texts: Sequence[Text]) -> bool:
    """Whether a sheet is worth reading: it has no title, or one of its larger ones names a plan."""
    whole = page_title(texts)
    if not whole or whole.is_plan:
        return True
    heights = [text.height for text in texts if title_of(text.words)]
    parts = (
        title_of(part)
        for text in texts
        if text.height >= 0.45 * max(heights)
        for part in re.split(r"(?i) and | und |[&,+]", text.words)
    )
    return any(each and each.is_plan and "plan" in meanings("title", each.words) for each in parts)


def is_list(title: Title) -> bool:
    """Whether a title names a schedule, a legend or notes, which stand beside plans."""
    return "list" in meanings("title", title.words)


def page_title(texts: Sequence[Text]) -> Title | None:
    """What a sheet is about: its largest title, unless a plan's title is nearly as large."""
    titles = [(text.height, title) for text in texts if (title := title_of(text.words))]

    def weight(pair: tuple[float, Title]) -> float:
        height, title = pair
        says_plan = title.is_plan and "plan" in meanings("title", title.words)
        return height * (1.7 if says_plan else 1) * (1.1 if title.rank is not None else 1)

    return max(titles, key=weight)[1] if titles else None
