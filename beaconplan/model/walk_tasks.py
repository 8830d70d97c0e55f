"""What to do after a walk test, in words: as warnings, and as the list that ends the report."""

from collections.abc import Iterator, Sequence

from beaconplan.model.notices import Notice
from beaconplan.model.plan import Plan
from beaconplan.model.simulation import percent
from beaconplan.model.verification import (
    MOST_LOST,
    BeaconStatus,
    Finding,
    MeasuredPoint,
    Verification,
)

_NAMED_AT_MOST = 10
_SHORTFALL_CODES = ("unreliable", "accuracy_missed")


def walk_tasks(plan: Plan, test: Verification) -> list[Notice]:
    """All that a walk test calls for, in the order in which to do it."""
    faults = (_fault(plan, finding) for finding in test.own_faults)
    return [
        *test.misfits,
        *filter(None, faults),
        *_lost_packets(test),
        *_shortfall(plan, test),
        *_untested(test),
    ]


def falls_short(tasks: Sequence[Notice]) -> bool:
    """Whether the site heard too little, or was located too badly."""
    return any(task.code in _SHORTFALL_CODES for task in tasks)


def strangers_warning(test: Verification) -> list[Notice]:
    """A count of the transmitters that are somebody else's."""
    names = _some([finding.id for finding in test.strangers])
    text = f"{len(test.strangers)} transmitters of others were heard, and not counted: {names}."
    return [Notice("strangers_heard", text)] if names else []


def _fault(plan: Plan, finding: Finding) -> Notice | None:
    """What to do about one beacon; None for the second of two that are swapped."""
    name = _with_room(plan, finding.id)
    match finding.status:
        case BeaconStatus.NEVER_HEARD:
            text = f"{name} was never heard, though scans were taken near it."
            return Notice(
                "beacon_silent",
                text,
                advice="Check that it is there, and its battery and identity.",
            )
        case BeaconStatus.SWAPPED if finding.id < finding.other:
            other = _with_room(plan, finding.other)
            text = f"{name} and {other} each seem to hang in the other's place."
            return Notice("beacons_swapped", text, advice="Swap them back, or in the list.")
        case BeaconStatus.ELSEWHERE:
            level = plan.building.levels[finding.level or 0].name
            text = (
                f"{name} seems to hang near x {finding.x:.0f}, y {finding.y:.0f} on {level!r}, and "
                "not where the list has it."
            )
            return Notice(
                "beacon_elsewhere", text, advice="Find it, and move it or correct the list."
            )
        case BeaconStatus.WEAK:
            text = f"{name} reads {-(finding.offset_db or 0):.0f} dB weaker than the other beacons."
            advice = "Check its power setting and its battery, and that no metal covers it."
            return Notice("beacon_weak", text, advice=advice)
        case BeaconStatus.UNLISTED:
            text = f"{name} was heard at {finding.points} points, and is not in the list."
            return Notice("beacon_unlisted", text, advice="Add it to the list, or take it down.")
    return None


def _with_room(plan: Plan, name: str) -> str:
    room = next((beacon.room for beacon in plan.beacons if beacon.id == name), "")
    return f"{name} ({room})" if room else name


def _lost_packets(test: Verification) -> Iterator[Notice]:
    if test.lost_share is not None and test.lost_share > MOST_LOST:
        yield Notice(
            "packets_lost",
            f"The phone lost {test.lost_share:.0%} of the packets of beacons that were near, which "
            "makes the site look worse than it is.",
            advice="Scan with the screen on and no power saving, or shorten the beacons' interval.",
        )


def _shortfall(plan: Plan, test: Verification) -> Iterator[Notice]:
    settings, dark = plan.settings, [point for point in test.measured_points if point.is_dark]
    first = (
        "Mend the beacons above and walk again. If it persists, add" if test.own_faults else "Add"
    )
    if not test.hears_enough(settings):
        where = f" Dark: {_some([_where(plan, point) for point in dark])}." if dark else ""
        yield Notice(
            "unreliable",
            f"Measured, {percent(test.measured['heard_share'])} of the scans heard "
            f"{settings.min_beacons} beacons, not {settings.reliability:g}%.{where}",
            advice=f"{first} beacons.",
        )
    elif dark:
        yield Notice(
            "dark_room",
            f"At {len(dark)} points, most scans heard fewer than {settings.min_beacons} beacons: "
            f"{_some([_where(plan, point) for point in dark])}.",
            advice="If people must be found there, add a beacon near each.",
        )
    if not test.is_accurate(settings):
        yield Notice(
            "accuracy_missed",
            f"Measured, nine positions in ten were within {test.measured['p90_m']:.1f} m, not "
            f"{settings.accuracy:g} m.",
            advice=f"{first} beacons.",
        )


def _where(plan: Plan, point: MeasuredPoint) -> str:
    """A dark point by its room; in a room without a name, by its number or its place."""
    level = plan.building.levels[point.level].name
    spot = f"point {point.point}" if point.point else f"x {point.x:.0f}, y {point.y:.0f}"
    return (point.room or spot) + (f" on {level}" if len(plan.building.levels) > 1 else "")


def _untested(test: Verification) -> Iterator[Notice]:
    if names := [each.id for each in test.findings if each.status == BeaconStatus.UNTESTED]:
        yield Notice(
            "beacons_untested",
            f"Too few scans were taken near {len(names)} beacons to test them: {_some(names)}.",
            advice="Walk past them too.",
        )


def _some(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return "; ".join(distinct[:_NAMED_AT_MOST]) + (" and more" if distinct[_NAMED_AT_MOST:] else "")
