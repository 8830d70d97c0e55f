"""What the report shows of a walk test: marks on each level, and the things to do."""

import shlex
from typing import Any

import numpy as np

from beaconplan.export.svg import SheetFrame
from beaconplan.export.walk import command_to_add
from beaconplan.model.plan import Plan
from beaconplan.model.verification import MOST_LOST, BeaconStatus, MeasuredPoint, Verification
from beaconplan.model.walk_tasks import falls_short, walk_tasks

_MOST_LABELS = 150
"""A level with more points than this was walked continuously, and shows them without numbers."""


def walk_report(plan: Plan, test: Verification, frame: SheetFrame) -> dict[str, Any]:
    """The data of the templates about the walk."""
    tasks, promised = walk_tasks(plan, test), plan.simulated
    inputs = [source.path.name for source in plan.building.inputs] or [plan.building.name]
    can_add = test.calibration and falls_short(tasks)
    return {
        "test": test,
        "tasks": [task.text for task in tasks],
        "command": shlex.join(command_to_add(plan, inputs, "RESULTS")) if can_add else "",
        "dark": sum(point.is_dark for point in test.measured_points),
        "tested": sum(each.status == BeaconStatus.OK for each in test.findings),
        "loses_many": (test.lost_share or 0) > MOST_LOST,
        "keeps_promise": not promised or test.measured["p90_m"] <= promised.error_p90_up_to_m,
        "levels": [_level(plan, test, frame, index) for index in range(len(plan.building.levels))],
    }


def _level(plan: Plan, test: Verification, frame: SheetFrame, index: int) -> dict[str, Any]:
    def at(x: float, y: float) -> list[int]:
        return np.rint(frame.on_sheet(np.array([(x, y)]))[0]).astype(int).tolist()

    own = [point for point in test.measured_points if point.level == index]
    points = [
        {"at": at(p.x, p.y), "is_dark": p.is_dark, "title": _title(p), "label": p.point[:6]}
        for p in own
    ]
    listed, faults = {beacon.id: beacon for beacon in plan.beacons}, []
    for finding in (each for each in test.own_faults if each.status != BeaconStatus.UNLISTED):
        beacon = listed[finding.id]
        is_seen_here = finding.level == index and finding.x is not None and finding.y is not None
        faults.append(
            {
                "status": finding.status.replace("_", " "),
                "id": finding.id,
                "at": at(beacon.x, beacon.y) if beacon.level == index else None,
                "to": at(finding.x or 0, finding.y or 0) if is_seen_here else None,
                "is_moved": finding.status == BeaconStatus.ELSEWHERE,
            }
        )
    shown = [fault for fault in faults if fault["at"] or (fault["to"] and fault["is_moved"])]
    return {"points": points, "has_labels": len(points) <= _MOST_LABELS, "faults": shown}


def _title(point: MeasuredPoint) -> str:
    name = f"Point {point.point}" if point.point else f"x {point.x:g}, y {point.y:g}"
    error = "" if point.error_m is None else f", located within {point.error_m:.1f} m"
    return f"{name}: {point.heard_share:.0%} of {point.scans} scans heard enough{error}"
