"""What the report and the sheets both tell someone who was not there when the plan was made."""

import re
from collections.abc import Iterable
from pathlib import Path

from beaconplan.model.notices import Notice
from beaconplan.model.plan import Plan
from beaconplan.model.verification import BeaconStatus

ALWAYS_TOLD = ("stairs_not_found",)
"""The warnings that change no verdict, but that no first page or cover may leave out."""


def for_outsiders(notice: Notice, inputs: Iterable[Path]) -> str:
    """A warning's finding, without the planner's folders and the values of their settings."""
    text = notice.finding
    for path in inputs:
        text = text.replace(str(path), path.name)
        text = re.sub(rf"\S*[/\\](?={re.escape(path.name)})", "", text)
    return text.partition(": ")[0] if notice.code == "settings_differ" else text


def findings_in_words(plan: Plan) -> dict[str, str]:
    """By the id of each listed beacon, what the walk test found of it; empty without one."""
    words = {}
    for each in plan.verification.findings if plan.verification else ():
        if each.status == BeaconStatus.SWAPPED:
            words[each.id] = f"swapped with {each.other}"
        elif each.status != BeaconStatus.UNLISTED:
            words[each.id] = each.status.replace("_", " ")
    return words
