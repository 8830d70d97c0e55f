"""Hold a layout against the placement rules: why each beacon is there, and what is amiss."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from beaconplan.grid.mounting.rule_book import RuleBook
from beaconplan.ingest.common.words import listed
from beaconplan.model.notices import Notice
from beaconplan.model.placement import Breach, Placement, Served
from beaconplan.model.plan import Beacon
from beaconplan.model.requirements import Requirements
from beaconplan.model.result_folder import earlier_summary
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.settings import Settings
from beaconplan.model.settings.rules import Rules
from beaconplan.model.transitions import TransitionKind

COVERS, LISTED = "Covers the floor around it", "In the list of beacons"
ADD_ONE = "Add one there."
_AT = "At the "
_MOST_NAMED = 6


def under_rules_of(requirements: Requirements, settings: Settings) -> Settings:
    """The settings, with the rules off for a list in the results of a release that had none.

    Its plan is checked and kept as it was made, unless the settings have a ``[rules]`` table.
    """
    if not requirements.beacons or "rules" in settings.model_fields_set:
        return settings
    for path in (each.path for each in requirements.inputs):
        summary = earlier_summary(path.parent)
        stored = summary.get("settings") if path.name in summary.get("files", ()) else None
        if isinstance(stored, dict) and "rules" not in stored:
            purposes = (settings.purpose, stored.get("purpose"))
            if all(purpose in SETTINGS["rules"].purposes for purpose in purposes):
                return settings.model_copy(update={"rules": Rules(enabled=False)})
    return settings


def placement_of(book: RuleBook, beacons: Sequence[Beacon], *, on_candidates: bool) -> Placement:
    """Which beacon serves each transition, and which beacons break each rule."""
    served = tuple(
        Served(level, transition, beacons[own[0]].id if len(own) else None)
        for (level, transition), own in zip(book.transitions(), book.serving(beacons), strict=True)
    )
    breaks = book.standing(beacons, are_given=on_candidates).breaks
    breaches = {
        breach: tuple(beacons[index].id for index in np.flatnonzero(mask).tolist())
        for breach, mask in breaks.items()
        if mask.any()
    }
    return Placement(served, breaches)


def with_reason(beacon: Beacon, placement: Placement | None) -> Beacon:
    """The beacon with its reason: its transitions, else what the search or its list gave."""
    at = [x.transition for x in placement.transitions if x.beacon == beacon.id] if placement else []
    if at:
        nouns = " and the ".join(dict.fromkeys(each.kind.noun for each in at))
        name = at[0].name if at[0].name != beacon.room else ""
        return replace(beacon, reason=f"{_AT}{nouns}: {name}" if name else _AT + nouns)
    # A listed beacon may have been moved away from its stair.
    is_stale = placement is not None and beacon.reason.startswith(_AT)
    if beacon.reason and not is_stale:
        return beacon
    return replace(beacon, reason=LISTED if beacon.existing else COVERS)


def rule_warnings(
    book: RuleBook, placement: Placement, beacons: Sequence[Beacon], unserved_advice: str
) -> Iterator[Notice]:
    """The warnings about a layout. None of them bears on its verdict."""
    levels = book.building.levels
    if unserved := [each for each in placement.transitions if each.beacon is None]:
        places = [f"{x.transition.in_words} on {levels[x.level].name!r}" for x in unserved]
        yield Notice(
            "rule_broken",
            f"No beacon is within {book.rules.within:g} m of {listed(places, _MOST_NAMED)}.",
            advice=unserved_advice,
            mended_by=(),
        )
    given = {beacon.id for beacon in beacons if beacon.existing}
    for breach, ids in placement.breaches.items():
        where = _in_words(breach, book)
        if own := [name for name in ids if name in given]:
            yield Notice("rule_broken", f"{_hang(own)} {where}: {listed(own, _MOST_NAMED)}.")
        if new := [name for name in ids if name not in given]:
            yield Notice(
                "rule_yielded",
                f"{_hang(new)} {where}, for want of a better place: {listed(new, _MOST_NAMED)}.",
            )
    yield from _levels_without_stairs(book)


def _hang(ids: Sequence[str]) -> str:
    return f"{len(ids)} beacons hang" if ids[1:] else "1 beacon hangs"


def _in_words(breach: Breach, book: RuleBook) -> str:
    rules = book.rules
    return {
        Breach.OVER_FLIGHT: "over or right beside stairs or a ramp, where no ladder stands",
        Breach.NEAR_VOID: f"within {rules.void_clearance:g} m of a void",
        Breach.CEILING_UNKNOWN: "from the ceiling of a hall whose height is not known",
        Breach.NEAR_METAL: f"from the ceiling within {rules.metal_clearance:g} m of metal",
        Breach.NEAR_WALL: f"from the ceiling within {rules.wall_clearance:g} m of a wall",
        Breach.AVOIDED_ROOM: "in toilets, plant rooms, shops or other rooms to avoid",
    }[breach]


def _levels_without_stairs(book: RuleBook) -> Iterator[Notice]:
    levels = book.building.levels
    if len(levels) == 1 or not book.rules.at_stairs:
        return
    kinds = [{each.kind for each in level.transitions} for level in levels]
    found, what, ways = set().union(*kinds), "stair", {TransitionKind.STAIR}
    # A level may be reached by lift alone, but no building is.
    if TransitionKind.STAIR in found or TransitionKind.LIFT not in found:
        what, ways = "stair or lift", {TransitionKind.STAIR, TransitionKind.LIFT}
    if names := [repr(x.name) for x, own in zip(levels, kinds, strict=True) if not own & ways]:
        yield Notice(
            "stairs_not_found",
            f"No {what} was found on {listed(names, _MOST_NAMED)}, so none has a beacon.",
            advice="Name them under `stairs` and `lifts` in [rules].",
        )


def closing_line(placement: Placement | None) -> str:
    """One sentence for the terminal, on the transitions that have a beacon."""
    if placement is None:
        return "The placement rules are off: `enabled = true` under [rules] applies them."
    if not placement.transitions:
        return "No stair, lift lobby or entrance is known that needs a beacon."
    return f"With a beacon: {placement.tally}."
