"""The installer's list of what to keep, move, add and remove."""

import math
from typing import Any

from beaconplan.export.layers import register_fields
from beaconplan.export.spreadsheet import as_csv
from beaconplan.model.plan import Change, Plan

_FROM = ("from_room", "from_x", "from_y", "from_height", "move_m")
_HEADINGS = (
    *("action", "id", "level", "level_name", "room", "mounting", "height", "x", "y"),
    *(*_FROM, "uuid", "major", "minor", "mac", "why"),
)


def changes_csv(plan: Plan) -> bytes:
    """A row for each beacon of the plan and for each that is to go, with its register."""
    register = register_fields([change.beacon for change in plan.changes], _HEADINGS)
    rows = (
        [*_cells(plan, change), *(texts[row] for _, texts in register.values())]
        for row, change in enumerate(plan.changes)
    )
    return as_csv([*_HEADINGS, *register], rows)


def _cells(plan: Plan, change: Change) -> list[Any]:
    beacon, was = change.beacon, change.before
    values = vars(beacon) | {"action": change.action, "why": change.why}
    values["level_name"] = plan.building.levels[beacon.level].name
    if was:
        away_m = round(math.dist((was.x, was.y), (beacon.x, beacon.y)), 2)
        values |= zip(_FROM, (was.room, was.x, was.y, was.height, away_m), strict=True)
    return [values.get(heading) for heading in _HEADINGS]
