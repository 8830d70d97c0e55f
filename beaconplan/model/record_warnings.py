"""The warnings about a list of beacons that is at odds with the record of issued identities."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set

import numpy as np

from beaconplan.model.identities import identity_of, same_place_m
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Plan
from beaconplan.model.settings.issued import Identity, Issues

_MOST_NAMED = 8
_FEWEST_FOR_SHIFT = 5
"""So many beacons show whether the record is in the frame of another input."""


def in_short(items: Sequence[str], between: str = ", ") -> str:
    """The first few of some items, and the number of the rest."""
    more = f"{between}and {len(items) - _MOST_NAMED} more" if items[_MOST_NAMED:] else ""
    return between.join(items[:_MOST_NAMED]) + more


def record_warnings(
    plan: Plan, named: Mapping[Beacon, Beacon], record: Issues, retired: Set[Identity]
) -> Iterator[Notice]:
    """Warn of identities that were made up for beacons that hang, or that have changed places.

    ``named`` maps each beacon, as it is listed, to its copy with an identity.
    """
    lacking = (copy for beacon, copy in named.items() if None in (beacon.major, beacon.minor))
    if unknown := [beacon.id for beacon in lacking if identity_of(beacon) not in record]:
        yield Notice(
            "identity_invented",
            f"The record has no beacon within {same_place_m(plan.settings):g} m for {len(unknown)} "
            f"that are listed without an identity, so theirs is made up: {in_short(unknown)}. If "
            "they are programmed already, add their major and minor to the list.",
        )
    moves = list(_moves(plan, list(named.values()), record, retired))
    if moves:
        yield Notice(
            "identity_moved",
            f"The list gives identities to other places than the record: {in_short(moves, '; ')}. "
            "The list's values are kept. Correct it if it is wrong, else load the new places into "
            "every system that has the old ones.",
        )


def _moves(
    plan: Plan, beacons: Sequence[Beacon], record: Issues, retired: Set[Identity]
) -> Iterator[str]:
    levels = [level.name for level in plan.building.levels]
    holders = {b: holder for b in beacons if (holder := record.get(identity_of(b)))}
    offsets = {b: np.array([b.x - holder.x, b.y - holder.y]) for b, holder in holders.items()}
    shift = np.median([*offsets.values()], axis=0) if len(offsets) >= _FEWEST_FOR_SHIFT else 0
    for beacon in beacons:
        has = f"{beacon.id} has {beacon.major}/{beacon.minor}, which"
        if identity_of(beacon) in retired:
            yield f"{has} was retired"
        elif holder := holders.get(beacon):
            was = f"{has} was" + f" that of {holder.id}," * (holder.id != beacon.id)
            off_m = min(np.hypot(*offsets[beacon]), np.hypot(*(offsets[beacon] - shift)))
            if holder.level_name in levels and holder.level_name != levels[beacon.level]:
                yield f"{was} on {holder.level_name}"
            elif off_m > same_place_m(plan.settings):
                yield f"{was} {off_m:.1f} m away"


def missing_warning(plan: Plan, missing: Sequence[Beacon]) -> Iterator[Notice]:
    """A warning that the beacons which only the record has are retired."""
    if missing:
        counts = Counter(plan.building.levels[beacon.level].name for beacon in missing)
        where = in_short([f"{count} on {name}" for name, count in counts.items()])
        yield Notice(
            "beacons_missing",
            f"The list lacks beacons of the earlier plan, {where}: "
            f"{in_short([beacon.id for beacon in missing])}. They are to be taken down, and their "
            "identities are retired. If they are to stay, add their rows and plan again under the "
            "earlier plan's settings.",
        )
