"""The part of summary.json that is about the placement rules."""

from typing import Any

from beaconplan.model.building import Building
from beaconplan.model.placement import Placement


def placement_keys(building: Building, placement: Placement | None) -> dict[str, Any]:
    """The keys ``transitions``, ``avoided_rooms`` and ``rules_broken``.

    There is no ``placement`` for a building alone, for the minimum, or with the rules off.
    """
    beacons = {each.transition: each.beacon for each in placement.transitions} if placement else {}
    levels = list(enumerate(building.levels))
    return {
        "transitions": [
            {
                "level": index,
                "kind": each.kind.value,
                "name": each.name,
                "x": round(each.at[0], 2),
                "y": round(each.at[1], 2),
                "found_by": each.found_by,
                "beacon": beacons.get(each),
            }
            for index, level in levels
            for each in level.transitions
        ],
        "avoided_rooms": [
            {"level": index, "name": room.name, "use": room.use.name.lower()}
            for index, level in levels
            for room in level.rooms
            if room.use.is_avoided
        ],
        "rules_broken": placement
        and {breach.value: list(ids) for breach, ids in placement.breaches.items()},
    }
