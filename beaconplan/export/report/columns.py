"""The columns that the report's list of beacons has only for some plans."""

from typing import NamedTuple

from beaconplan.export.plan_words import findings_in_words
from beaconplan.model import register
from beaconplan.model.plan import Plan

Texts = dict[str, dict[str, str]]
"""By the heading of each column, its text for the id of each beacon."""


class Columns(NamedTuple):
    """The columns that follow a beacon's room, and those that end its row."""

    leading: Texts
    trailing: Texts


def columns_of(plan: Plan) -> Columns:
    """The finding, the work, the reason, the power and the register, where they tell something."""
    beacons, findings = plan.beacons, findings_in_words(plan)
    actions = {each.beacon.id: each.action for each in plan.changes if each.action != "remove"}
    leading = {
        "Walk test": {b.id: findings.get(b.id, "") for b in beacons},
        "Do": {b.id: actions.get(b.id, "") for b in beacons},
        "Why it is there": {b.id: b.reason for b in beacons},
    }
    trailing = {"MAC": {b.id: b.mac for b in beacons}}
    if len({*map(plan.power_of, beacons)}) > 1:
        trailing["dBm at 1 m"] = {b.id: f"{plan.power_of(b):g}" for b in beacons}
    rows = {b.id: dict(b.register) for b in beacons}
    for heading in register.headings(beacons):
        shown = f"{heading} (listed)" if heading in trailing else heading
        trailing[shown] = {name: row.get(heading, "") for name, row in rows.items()}
    return Columns(_filled(leading), _filled(trailing))


def _filled(columns: Texts) -> Texts:
    return {heading: texts for heading, texts in columns.items() if any(texts.values())}
