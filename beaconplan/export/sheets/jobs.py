"""What the installer is to do about each beacon, and its row in the table."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from beaconplan.export.measures import Measure, compass, of_places
from beaconplan.export.plan_words import findings_in_words
from beaconplan.export.product_facts import usual_power_dbm
from beaconplan.export.sheets import style
from beaconplan.export.sheets.canvas import CENTRE
from beaconplan.export.sheets.lettering import Pen
from beaconplan.export.sheets.symbols import ACTION_COLOURS
from beaconplan.export.sheets.table import Cell, Column, Row, row
from beaconplan.model.plan import Beacon, Change, Plan
from beaconplan.model.register import Entry, meaning_of, stated
from beaconplan.model.verification import BeaconStatus

COLUMNS = (
    Column("Beacon", 15),
    Column("Room, and why", 35),
    Column("Mount, height", 12.5),
    Column("Measure from the beacon", 36),
    Column("Major, minor", 11),
    Column("Serial number", 27.5, field="write"),
    Column("✓", 5, CENTRE, "tick"),
)
_WRITING_MM = 8.5
"""The least height of a row, so that a serial number can be written in it by hand."""
_ON_THE_WALL_M = 0.15
_FAULTLESS_COLOURS: dict[str, str] = {
    BeaconStatus.OK: style.GREEN,
    BeaconStatus.UNTESTED: style.GREY,
}


class Job(NamedTuple):
    """A beacon on the sheets."""

    beacon: Beacon
    action: str
    """As in `Change`; empty if the plan does not start from beacons that exist."""
    before: Beacon | None
    measures: Sequence[Measure]
    row: Row


def jobs_by_level(plan: Plan, measures: Mapping[str, Sequence[Measure]]) -> list[list[Job]]:
    """Return the jobs of each level: the plan's beacons, then those to take down."""
    by_id = {change.beacon.id: change for change in plan.changes if change.action != "remove"}
    changes = [by_id.get(b.id, Change("", b))._replace(beacon=b) for b in plan.beacons]
    removals = [change for change in plan.changes if change.action == "remove"]
    found = [measures[beacon.id] for beacon in plan.beacons]
    found += of_places(plan.building, [change.beacon for change in removals])
    uuid, power_dbm, findings = usual_uuid(plan), usual_power_dbm(plan), findings_in_words(plan)
    levels: list[list[Job]] = [[] for _ in plan.building.levels]
    for change, own in zip(changes + removals, found, strict=True):
        state = _state(change, findings.get(change.beacon.id, ""))
        laid_out = _row(change, state, own, list(_remarks(plan, change, uuid, power_dbm)))
        job = Job(change.beacon, change.action, change.before, own, laid_out)
        levels[change.beacon.level].append(job)
    return levels


def usual_uuid(plan: Plan) -> str:
    """Return the UUID that most beacons have."""
    return next((uuid for uuid, _ in Counter(b.uuid for b in plan.beacons).most_common(1)), "")


def is_underneath(beacon: Beacon, measure: Measure) -> bool:
    """Whether a measure is only that to the wall on which the beacon is mounted."""
    return beacon.mounting == "wall" and measure.is_to_face and measure.length_m < _ON_THE_WALL_M


def in_words(measure: Measure, decimals: int = 2) -> str:
    return f"{measure.length_m:.{decimals}f} m {measure.toward} to {measure.to}"


def measure_cell(lines: Sequence[str]) -> Cell:
    """Return the cell for the measures of a place, which says so if there are too few."""
    lacking = "Nothing else in reach: scale off" if lines else "Nothing in reach: scale off"
    return [(line, style.TEXT) for line in lines] + (
        [(lacking, style.NOTE)] if len(lines) < 2 else []
    )


def _state(change: Change, finding: str) -> tuple[str, Pen]:
    """What stands under a beacon's id: the walk test's finding, else what is to be done."""
    if finding:
        text, colour = finding, _FAULTLESS_COLOURS.get(finding, style.RED)
    elif change.action:
        text, colour = change.action, ACTION_COLOURS[change.action]
    else:
        text, colour = "exists" if change.beacon.existing else "", style.GREY
    return text, style.STRONG._replace(colour=colour)


def _row(
    change: Change,
    state: tuple[str, Pen],
    measures: Sequence[Measure],
    remarks: Sequence[tuple[str, Pen]],
) -> Row:
    beacon, text = change.beacon, style.TEXT
    lines = [
        f"On the {each.to} to the {each.toward}" if is_underneath(beacon, each) else in_words(each)
        for each in measures
    ]
    cells: list[Cell] = [
        [(beacon.id, style.STRONG), state],
        [(beacon.room, text), ("" if change.action == "remove" else beacon.reason, style.NOTE)],
        [(beacon.mounting, text), (f"{beacon.height:.2f} m", text)],
        measure_cell(lines),
        [("–" if part is None else str(part), text) for part in (beacon.major, beacon.minor)],
        [(stated(beacon, Entry.SERIAL), text)],
    ]
    return row(COLUMNS, cells, least_mm=_WRITING_MM, below=remarks)


def _remarks(
    plan: Plan, change: Change, usual_uuid: str, usual_dbm: float
) -> Iterator[tuple[str, Pen]]:
    """Yield why a beacon changes, and then whatever else is known of it."""
    beacon = change.beacon
    old_place = _old_place(plan, change.before, beacon) if change.before else ""
    why = f"{change.why.rstrip('.')}." if change.why not in ("", beacon.reason) else ""
    if old_place or why:
        yield f"{old_place} {why}", style.NOTE._replace(colour=ACTION_COLOURS[change.action])
    facts = [("MAC", beacon.mac), ("UUID", "" if beacon.uuid == usual_uuid else beacon.uuid)]
    if (power_dbm := plan.power_of(beacon)) != usual_dbm:
        facts.append(("Signal at 1 m", f"{power_dbm:g} dBm"))
    serial = stated(beacon, Entry.SERIAL)
    facts += [(h, t) for h, t in beacon.register if (meaning_of(h), t) != (Entry.SERIAL, serial)]
    if known := " · ".join(f"{heading}: {text}" for heading, text in facts if text):
        yield known, style.NOTE


def _old_place(plan: Plan, old: Beacon, new: Beacon) -> str:
    room = f", in {old.room}" if old.room and old.room != new.room else ""
    if old.level != new.level:
        return f"It now hangs on {plan.building.levels[old.level].name}{room}."
    dx, dy = old.x - new.x, old.y - new.y
    toward = compass(math.atan2(dy, dx), plan.building.georeference.north_rad)
    return f"It now hangs {math.hypot(dx, dy):.1f} m {toward} of here{room}."
