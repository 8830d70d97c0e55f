"""The warnings on the report's first page, worded for a client: no code, option or GlobalId."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from beaconplan.export.plan_words import ALWAYS_TOLD, for_outsiders
from beaconplan.model.notices import Notice, by_weight
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.warning_table import WARNINGS, Rank

_MOST_POINTS = 5
"""Lesser warnings fill the list up to so many. Those that bear on the verdict are always there."""
_LAST = ("rule_broken", "area_left_out", "floor_guessed")
"""These come last, as they change no verdict. Two of them say which floor the plan is for."""
_QUOTED = r"""(?<!\w)'[^']*'(?!\w)|"[^"]*\""""
"""The name of a room or a level, which is the user's text whatever it looks like."""
_KEYS = "|".join(key for key in SETTINGS if "_" in key)
_OPTION = r"(?<![\w-])--(?P<option>[a-z][a-z-]*)"
_GLOBAL_ID = r"(?<![\w$])(?P<id>[0-3][\w$]{21})(?![\w$])"
_TECHNICAL = re.compile(rf"{_OPTION}|`|\[[a-z.]+\]|\b(?:{_KEYS})\b|{_GLOBAL_ID}")
_CLAUSE_END = re.compile(r"[.?:;] ")


class Point(NamedTuple):
    """What the client should know of the warnings with one code."""

    text: str
    alike: int
    """How many more warnings have that code."""
    is_grave: bool
    """Whether it can mean that the figures do not hold."""


def client_points(
    warnings: Sequence[Notice], of_reading: Sequence[Notice], inputs: Sequence[Path] = ()
) -> list[Point]:
    """The first warning of each weighty code, the weightiest first.

    The lesser ones ``of_reading`` the building are for the planner, unless they limit the scope.
    """
    by_code: dict[str, list[Notice]] = {}
    for notice in by_weight(warnings)[0]:
        by_code.setdefault(notice.code, []).append(notice)
    leading = [code for code in by_code if WARNINGS[code].rank == Rank.LEADING]
    usual = [code for code in by_code if WARNINGS[code].rank == Rank.USUAL]
    codes = leading + [code for code in usual if WARNINGS[code].is_prediction]
    codes += [code for code in ALWAYS_TOLD if code in by_code and code not in codes]
    passed_over = {*codes, *(notice.code for notice in of_reading), *_LAST}
    lesser = [code for code in usual if code not in passed_over]
    lesser += [code for code in _LAST if code in by_code]
    codes += lesser[: max(0, _MOST_POINTS - len(codes))]
    return [
        Point(
            in_plain_words(for_outsiders(by_code[code][0], inputs)),
            len(by_code[code]) - 1,
            code in leading and not WARNINGS[code].is_prediction,
        )
        for code in codes
    ]


def in_plain_words(finding: str) -> str:
    """A finding up to the clause that turns to the command line. The first clause is respelt."""
    masked = re.sub(_QUOTED, lambda name: "x" * len(name[0]), finding)
    ends = [end.start() for end in _CLAUSE_END.finditer(masked)]
    later = _TECHNICAL.search(masked, ends[0]) if ends else None
    text = finding[: max(end for end in ends if end < later.start())] if later else finding
    for term in reversed([*_TECHNICAL.finditer(masked[: len(text)])]):
        words = "an element" if term["id"] else re.sub(r"[-_`\[\]]+", " ", term[0]).strip()
        text = text[: term.start()] + words + text[term.end() :]
    return text if text.endswith((".", "?")) else text + "."
