"""Refuse a CAD drawing of a site or a machine part, in which nothing speaks for a building."""

from collections.abc import Sequence

import numpy as np
import shapely

from beaconplan.ingest.drawings.layer_names import Role
from beaconplan.ingest.drawings.scale import Scale, in_words
from beaconplan.ingest.drawings.swings import Swings
from beaconplan.ingest.sheets.labels import is_label
from beaconplan.ingest.sheets.page import Page
from beaconplan.ingest.sheets.views import View
from beaconplan.runtime.errors import InputError

_LARGEST_BARE_PLAN_M2 = 100_000.0
_LEAST_LIKENESS = 0.6


def refuse_a_site(page: Page, scale: Scale, stated: dict[str, Role], doors: Swings) -> None:
    """Refuse a page in metres that is bare and vast, before time is spent on looking at it."""
    is_named = any(role.kind == "wall" for role in stated.values())
    if page.paper or is_named or len(doors.hinge) or not scale.is_guess or not len(page.shown):
        return
    low, high = np.quantile(shapely.get_coordinates(page.shown.shapes), [0.1, 0.9], axis=0)
    if (area_m2 := (high - low).prod()) > _LARGEST_BARE_PLAN_M2:
        raise _no_plan(page, scale, f"it spreads over {area_m2:,.0f} m², as a site plan does")


def refuse_a_part(views: Sequence[View]) -> None:
    """Refuse views that are lines alone, of an unknown unit, and hardly look like plans."""
    for view in views:
        traced = view.traced
        is_guess = traced.scale.is_guess and traced.opinion.looks and not traced.page.paper
        is_bare = not (view.door_count or any(map(is_label, view.texts)))
        if not (is_guess and is_bare and view.likeness < _LEAST_LIKENESS):
            return
    raise _no_plan(views[0].traced.page, views[0].traced.scale, "it is a mere outline")


def _no_plan(page: Page, scale: Scale, shown: str) -> InputError:
    return InputError(
        f"{page.path} seems to be no floor plan: it has no door and no layer named for walls, and "
        f"read as {in_words(page, scale.unit_m)} {shown}. If it is one, give its unit with "
        "--scale, or name the wall layers under [layers] in the settings"
    )
