"""The summary's keys about walk tests."""

from typing import Any

from beaconplan.model.plan import Plan
from beaconplan.model.verification import Verification
from beaconplan.model.walk_route import minutes_of


def walk_summary(plan: Plan) -> dict[str, Any]:
    """The summary's key ``verification`` after a walk test, and else ``walk``."""
    if plan.verification:
        return {"verification": _verification(plan.verification)}
    by_level = (
        [(p.x, p.y) for p in plan.route if p.level == i] for i in range(len(plan.building.levels))
    )
    return {
        "walk": {"points": len(plan.route), "minutes": [round(minutes_of(xy)) for xy in by_level]}
    }


def _verification(test: Verification) -> dict[str, Any]:
    """A walk test's figures beside the simulated ones, and what it says of each beacon."""
    phones = [
        _rounded({"phone": name, "offset_db": offset_db, "heard_share": share})
        for name, (offset_db, share) in test.phones.items()
    ]
    return {
        "points": test.points,
        "scans": test.scans,
        "method": test.method,
        "measured": _rounded(test.measured),
        "simulated": _rounded(test.simulated),
        "phones": phones,
        "beacons": [_rounded(finding._asdict()) for finding in test.findings],
        **_rounded({"lost_share": test.lost_share}),
        "strangers": len(test.strangers),
        "dark_points": [point._asdict() for point in test.measured_points if point.is_dark],
        "logs": [log._asdict() for log in test.logs],
        "calibration": test.calibration and test.calibration.values,
    }


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    return {key: round(v, 4) if isinstance(v, float) else v for key, v in values.items()}
