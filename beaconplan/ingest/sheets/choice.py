"""Decide which views are floors, and in what order. Where that is unclear, ask."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import pairwise

from beaconplan.ingest.common.floor_numbers import TOP, floor_numbers
from beaconplan.ingest.common.words import meanings
from beaconplan.ingest.sheets.alignment import GOOD_FIT, lay_over
from beaconplan.ingest.sheets.labels import is_label
from beaconplan.ingest.sheets.titles import titles_in
from beaconplan.ingest.sheets.views import View
from beaconplan.model.notices import Notice
from beaconplan.model.shapes import union

log = logging.getLogger(__name__)
_MINOR = 0.3
"""A view without a title is no floor of its own if it has less than this share of the largest."""
_SAME_FLOOR_FIT = 0.6
_PLAN_LIKE, _UNLIKE = 0.8, 0.55
"""How much a view looks like a plan if that speaks for it; and if that speaks against it."""


class Rejected(Enum):
    """Why a view is no floor."""

    TITLE = "its title says that it is no floor plan"
    NO_DOOR = "it has no door, unlike the plans"
    LOOK = "it does not look like a floor plan, unlike the plans"
    FAR = "it stands far from the plans"
    SMALL = "it is too small, and has no door or label"
    AGAIN = "it shows a floor again"
    NOT_ASKED_FOR = "it is not among those asked for"


@dataclass
class Choice:
    """The floors among some views."""

    floors: list[list[View]] = field(default_factory=list)
    """The views of each floor, lowest floor first, and its main view first."""
    left_out: dict[View, Rejected] = field(default_factory=dict)
    """Why each of the other views is none."""
    warnings: list[Notice] = field(default_factory=list)
    doubt: str = ""
    """What is unclear, if anything. The floors are then only a guess."""
    lesser_doubts: list[str] = field(default_factory=list)
    """What may be wrong, but is no reason to ask."""


def as_one(parts: Sequence[View]) -> View:
    """The views of a floor as one view."""
    return parts[0] if len(parts) == 1 else replace(parts[0], inside=union(p.inside for p in parts))


def choose(views: Sequence[View]) -> Choice:
    """Choose the floors from views, which are in the order of their files, pages and places."""
    choice = Choice(left_out=_no_plans(views))
    rest = [view for view in views if view not in choice.left_out]
    for traced in dict.fromkeys(view.traced for view in rest):
        _gather([view for view in rest if view.traced is traced], choice)
    _drop_repeats(choice)
    if len(choice.floors) > 1:
        _put_in_order(choice)
    for view in views:
        fate = choice.left_out[view].value if view in choice.left_out else "it is used"
        facts = _named(view), view.inside.area, view.door_count, fate
        log.info("%s has %.0f m² and %d door swings: %s", *facts)
    ranks = {_rank(floor[0]) for floor in choice.floors}
    for page in dict.fromkeys(view.traced.page for view in views if view.traced.is_picture):
        titles = {title.rank: title for _, title in titles_in(page.texts) if title.is_plan}
        if len(titles.keys() - {None}) > len(choice.floors):
            words = " and ".join(
                repr(title.words) for rank, title in titles.items() if rank is not None
            )
            choice.lesser_doubts.append(
                f"{page.name} has the titles {words}, but fewer plans were found"
            )
    if unsure := [v for v, why in choice.left_out.items() if _may_be_floor(v, why, ranks)]:
        named = ", ".join(repr(view.title.words) for view in unsure if view.title)
        text = (
            f"{sum(view.inside.area for view in unsure):,.0f} m² of walled "
            f"shapes{(f' ({named})' if named else ' without a title')} was taken for no part of a "
            "floor."
        )
        advice = "`beaconplan inspect -o DIR` shows them."
        used_m2 = sum(view.inside.area for floor in choice.floors for view in floor)
        if (
            lost_m2 := sum(view.inside.area for view in unsure if view.likeness > _PLAN_LIKE)
        ) > 0.1 * used_m2:
            choice.lesser_doubts.append(f"{lost_m2:,.0f} m² that looks like a plan is on no level")
        choice.warnings.append(Notice("area_left_out", text, advice=advice, mended_by=("region",)))
    return choice


def _may_be_floor(view: View, why: Rejected, ranks: set[float | None]) -> bool:
    """Whether leaving a view out deserves a warning: it may have got another's title."""
    if why in (Rejected.SMALL, Rejected.AGAIN):
        return False
    if not view.title:
        return True
    return view.title.rank not in ranks if view.title.is_plan else view.door_count >= 3


def _rank(view: View) -> float | None:
    return view.title.rank if view.title else None


def _no_plans(views: Sequence[View]) -> dict[View, Rejected]:
    """The sections, schedules and title blocks: by their titles, or since they have no doors."""
    has_plan = any(view.title and view.title.is_plan for view in views)
    with_doors = [view for view in views if view.door_count >= 2]
    has_likely = any(view.likeness > _PLAN_LIKE for view in views)
    found = {}
    for view in views:
        if view.title and not view.title.is_plan and (has_plan or view not in with_doors):
            found[view] = Rejected.TITLE
        elif (
            has_likely
            and view.likeness < _UNLIKE
            and view not in with_doors
            and view.traced.opinion.looks
        ):
            found[view] = Rejected.LOOK
        elif with_doors and not view.door_count and not view.traced.is_picture:
            largest = max(with_doors, key=lambda each: each.inside.area)
            is_large = view.inside.area >= _MINOR * largest.inside.area
            is_wall_layer = not view.traced.guessed_layers
            if view.title and (is_large or is_wall_layer):
                continue
            if is_wall_layer and any(map(is_label, view.texts)):
                continue
            is_roof = any("roof" in meanings("title", text.words) for text in view.texts)
            if is_roof or not is_large or lay_over(view, largest).share < _SAME_FLOOR_FIT:
                found[view] = Rejected.NO_DOOR
    return found if len(found) < len(views) else {}


def _gather(views: list[View], choice: Choice) -> None:
    """Add the floors of one page. A small view without a title is an annex of its neighbour."""
    largest_m2 = max(view.inside.area for view in views)
    large = [view for view in views if view.inside.area >= _MINOR * largest_m2]
    titled = [view for view in views if view.title and (_rank(view) is not None or view in large)]
    floors = {}
    for view in views:
        near = min(titled, key=lambda own: own.inside.distance(view.inside), default=None)
        is_wing = near and _is_beside(view, near) and lay_over(view, near).share < GOOD_FIT
        if view in titled or (view in large and not is_wing):
            floors[view] = [view]
    for view in (view for view in views if view not in floors):
        near = min(floors, key=lambda own: own.inside.distance(view.inside))
        is_used = (
            view.door_count or any(map(is_label, view.texts)) or view.inside.area > 0.1 * largest_m2
        )
        if is_used and _is_beside(view, near):
            floors[near].append(view)
            text = (
                f"A building of {view.inside.area:,.0f} m² that stands "
                f"{near.inside.distance(view.inside):.0f} m from the plan on "
                f"{view.traced.page.name} was taken for part of the same floor."
            )
            advice = "If it is another floor or a detail, choose the levels with --region."
            choice.warnings.append(Notice("levels_guessed", text, advice=advice))
            if view.inside.area > _MINOR * near.inside.area:
                choice.lesser_doubts.append("plans that stand apart were taken for one floor")
        else:
            choice.left_out[view] = Rejected.FAR if is_used else Rejected.SMALL
    choice.floors += floors.values()


def _is_beside(view: View, main: View) -> bool:
    return bool(view.inside.distance(main.inside) < max(10, 0.7 * math.sqrt(main.inside.area)))


def _drop_repeats(choice: Choice) -> None:
    """Keep one plan of a floor that several show, such as its ceilings and its finishes."""

    def worth(floor: list[View]) -> tuple[bool, int]:
        title = floor[0].title
        return bool(title and title.is_plain), round(math.log(floor[0].inside.area) * 5)

    kept: list[View] = []
    for floor in sorted(choice.floors, key=worth, reverse=True):
        view, rank = floor[0], _rank(floor[0])
        is_trade = view.title and not view.title.is_plain
        twins = [v for v in kept if _rank(v) == rank and (rank is not None or is_trade)]
        is_sure = is_trade and twins and twins[0].title and twins[0].title.is_plain
        if not twins or len(twins) > 1:
            kept.append(view)
        elif not is_sure and lay_over(view, twins[0]).share < _SAME_FLOOR_FIT:
            kept.append(view)
            choice.doubt = "several plans that differ have the title of one floor"
        else:
            choice.floors.remove(floor)
            choice.left_out |= dict.fromkeys(floor, Rejected.AGAIN)
            text = f"{_named(view)} shows the same floor as {_named(twins[0])}, which was used."
            advice = "To use the other, pass --page or --region."
            choice.warnings += [] if is_sure else [Notice("levels_guessed", text, advice=advice)]


def _named(view: View) -> str:
    return f"{view.title.words if view.title else 'The plan'!r} on {view.traced.page.name}"


def _put_in_order(choice: Choice) -> None:
    views = [floor[0] for floor in choice.floors]
    titles = {view: view.title.words for view in views if view.title and _rank(view) is not None}
    if len(titles) == len(views):
        numbers = floor_numbers(titles.values())
        ranks = {view: numbers[titles[view]] or _rank(view) or 0 for view in views}
        log.info("The titles give the order: %s", {titles[v]: n for v, n in ranks.items()})
        choice.floors.sort(key=lambda floor: ranks[floor[0]])
        for low, high in pairwise(floor[0] for floor in choice.floors):
            below, above = ranks[low], ranks[high]
            if above - below > 1 + (below < 0 < above) and above < TOP:
                text = (
                    f"No plan was found between {_named(low)} and {_named(high)}, so they lie one "
                    "floor apart."
                )
                advice = "Give their elevations under [[storey]], and pass --same-floor."
                choice.warnings.append(
                    Notice(
                        "levels_guessed", text, advice=advice, mended_by=("storey", "same_floor")
                    )
                )
        return
    if len({view.traced.page.path for view in views}) == len(views):
        log.info("Each file is a level, and they are stacked as they were given")
        return
    way = _way_up(views) if len({view.traced for view in views}) == 1 else 0
    if not way or any(lay_over(a, b).share < GOOD_FIT for a, b in pairwise(views)):
        choice.doubt = choice.doubt or "their titles do not tell which are floors, or in what order"
        return
    choice.floors = choice.floors[::way]
    text = (
        f"Not every plan on {views[0].traced.page.name} has a title that tells its floor, so they "
        "were stacked in the order in which they are drawn."
    )
    advice = "Check that with `beaconplan inspect`."
    choice.warnings.append(Notice("levels_guessed", text, advice=advice))


def _way_up(views: list[View]) -> int:
    """1 if the floors rise in the order in which they are drawn, -1 if they fall; 0 if unknown.

    The titles that there are tell it, or the stairs: those of the lowest floor only go up.
    """
    ranks = [rank for view in views if (rank := _rank(view)) is not None]
    if len(ranks) > 1:
        return 1 if ranks == sorted(ranks) else -1 if ranks == sorted(ranks)[::-1] else 0

    def height(view: View) -> int:
        words = " ".join(text.words for text in view.texts).upper()
        is_ground = (rank := _rank(view)) is not None and rank <= 0
        return (
            bool(re.search(r"\b(DN|DOWN)\b", words)) - bool(re.search(r"\bUP\b", words)) - is_ground
        )

    first, last = height(views[0]), height(views[-1])
    return (first < last) - (first > last)
