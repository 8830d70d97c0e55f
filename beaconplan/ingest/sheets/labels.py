"""Tell the names of rooms from the other texts on a plan."""

import re
from collections.abc import Sequence
from enum import StrEnum

from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.drawings.written_lengths import length_in
from beaconplan.ingest.sheets.page import Text
from beaconplan.ingest.sheets.titles import title_of

_LONGEST_NAME = 40
_NUMBER = r"[A-Z]{0,2}[-. ]?\d{1,4}(?:[-./]\d{1,3}){0,2}[A-Za-z]?"
_MEASURE = r"['\"=@%]|\d ?(m2|m²|qm|sf|sq|mm|cm|ft)|\d ?[x×] ?\d"


class NoFloor(StrEnum):
    """What a label may say that a space is. The names are those of the lists in words.toml."""

    VOID = "a void"
    OUTDOOR = "outdoors"
    SHAFT = "a shaft"


def is_label(text: Text) -> bool:
    """Whether a text could be the name of a room."""
    words = text.words
    is_word = re.search(r"[^\W\d_]{2}|[\u3000-\ud7af]|W\.C", words) and len(words) <= _LONGEST_NAME
    is_code = re.fullmatch(
        r"[A-Z]{1,3}[-. ]?\d+\w?|UP|DN|DOWN|\(.*\)|(?!WC)[A-Z]{2}|\S*-\S*\d\S*", words
    )
    is_remark = re.search(_MEASURE, words.lower()) or re.search(r"(?i)\b(notes?|line|typ)\b", words)
    return bool(is_word and not is_code and not is_remark)


def says_no_floor(words: str) -> NoFloor | None:
    """Why a space of this name is no floor to cover; None if it is floor."""
    said = meanings("space", words) | meanings("sky", words)
    found = (reason for reason in NoFloor if reason.name.lower() in said)
    return None if "beside" in said else next(found, None)


def names_in(texts: Sequence[Text]) -> list[str]:
    """The labels in a room, the likeliest name first. Lines that stand over each other are one."""
    lines = [text for text in texts if is_label(text) and not _names_a_floor(text.words)]
    labels: list[list[Text]] = []
    for text in sorted(lines, key=lambda text: -text.y):
        above = (
            own
            for own in labels
            if abs(own[-1].height - text.height) < 0.1 * text.height
            and own[-1].y - text.y < 2.3 * text.height
            and abs(own[-1].x - text.x) < 4 * text.height
        )
        if own := next(above, None):
            own.append(text)
        else:
            labels.append([text])
    figures = [
        text for text in texts if re.fullmatch(rf"{_NUMBER}|.*\d ?(m2|m²|SF|sf|sq.*)", text.words)
    ]

    def likeness(own: list[Text]) -> tuple[bool, bool, float]:
        """A room's tag has a number or an area, and a remark speaks of walls or doors."""
        words = " ".join(text.words for text in own)
        is_remark = (
            len(words.split()) > 4 or meanings("element", words) or meanings("material", words)
        )
        has_figure = any(_stands_by(figure, own) for figure in figures)
        return not is_remark, has_figure, round(own[0].height, 3)

    labels.sort(key=likeness, reverse=True)
    return [" ".join(dict.fromkeys(text.words for text in own[:3])) for own in labels]


def with_number(name: str, texts: Sequence[Text]) -> str:
    """A room's name, with the number that stands by it."""
    lines = [text for text in texts if text.words in name]
    numbers = {
        text.words
        for text in texts
        if re.fullmatch(_NUMBER, text.words) and len(text.words) > 2
        if not name or _stands_by(text, lines)
    }
    numbers = {n for n in numbers if not ((found := length_in(n)) and found[1])}
    return f"{name} {numbers.pop()}".strip() if len(numbers) == 1 else name


def _names_a_floor(words: str) -> bool:
    return (title := title_of(words)) is not None and title.rank is not None


def _stands_by(text: Text, lines: Sequence[Text]) -> bool:
    return any(
        abs(at.y - text.y) < 2.6 * at.height and abs(at.x - text.x) < 3 * at.height for at in lines
    )
