"""What to do after a walk test, in words: as warnings, and as the list that ends the report."""

from collections.abc import Iterator, Sequence

from beaconplan.model.notices import Notice, first_few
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
_SLOW_INTERVAL_S, _PHONES_DIFFER = 1.2, 0.1
_SHORTFALL_CODES = ("unreliable", "accuracy_missed")


def walk_tasks(plan: Plan, test: Verification) -> list[Notice]:
    """All that a walk test calls for, in the order in which to do it."""
    if test.misfits:
        return [*test.misfits]
    faults = (_fault(plan, test, finding) for finding in test.own_faults)
    first = [*filter(None, faults), *_dropouts(plan, test), *_lost_packets(test)]
    return [*first, *_shortfall(plan, test, is_explained=bool(first)), *_untested(test)]


def falls_short(tasks: Sequence[Notice]) -> bool:
    """Whether the site heard too little, or was located too badly."""
    return any(task.code in _SHORTFALL_CODES for task in tasks)


def strangers_warning(test: Verification) -> list[Notice]:
    """A count of the transmitters that are somebody else's."""
    names = _some([finding.id for finding in test.strangers])
    text = f"Transmitters of others were heard, and not counted: {len(test.strangers)} ({names})."
    return [Notice("strangers_heard", text)] if names else []


def _fault(plan: Plan, test: Verification, finding: Finding) -> Notice | None:
    """What to do about one beacon; None for the second of two that are swapped."""
    name = _with_room(plan, finding.id)
    match finding.status:
        case BeaconStatus.NEVER_HEARD:
            text = f"{name} was never heard, though scans were taken near it."
            text += _double(plan, test, finding)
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
                f"{name} seems to hang near x {finding.x:.0f}, y {finding.y:.0f} on {level!r}"
                f"{finding.room and f' ({finding.room})'}, and not where the list has it."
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


def _double(plan: Plan, test: Verification, silent: Finding) -> str:
    """A sentence on a stranger that has the numbers of a silent beacon, under another UUID."""
    beacon = next(beacon for beacon in plan.beacons if beacon.id == silent.id)
    same = (x.id for x in test.strangers if f"{beacon.major}/{beacon.minor}" in x.id.split())
    return next((f" It may be {name}, with another UUID." for name in same), "")


def _dropouts(plan: Plan, test: Verification) -> Iterator[Notice]:
    if points := [_where(plan, point) for point in test.measured_points if point.is_dropout]:
        yield Notice(
            "scans_dropped_out",
            f"The phone suddenly heard nothing at all in these places: {_some(points)}. It may "
            "have stopped scanning, or they are shielded. They count as dark.",
            advice="Walk them again with the screen on.",
        )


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


def _shortfall(plan: Plan, test: Verification, *, is_explained: bool) -> Iterator[Notice]:
    settings, dark = plan.settings, [point for point in test.measured_points if point.is_dark]
    first = "See to the above and walk again. If it persists, add" if is_explained else "Add"
    if not test.hears_enough(settings):
        where = f" Dark: {_some([_where(plan, point) for point in dark])}." if dark else ""
        yield Notice(
            "unreliable",
            f"Measured, {percent(test.measured['heard_share'])} of the scans heard "
            f"{settings.min_beacons} beacons, not {settings.reliability:g}%.{where}{_causes(test)}",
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
    elif (
        test.hears_enough(settings)
        and plan.simulated
        and test.measured["p90_m"] > plan.simulated.error_p90_up_to_m
    ):
        yield Notice(
            "promise_missed",
            f"Measured, nine positions in ten were within {test.measured['p90_m']:.1f} m, though "
            f"the plan promised {plan.simulated.error_p90_up_to_m:.1f} m at most.",
            advice="Check that each mark was set at its point. If so, survey more points.",
        )


def _causes(test: Verification) -> str:
    """Sentences on what besides too few beacons makes scans hear too little."""
    causes = ""
    if test.interval_s and test.interval_s > _SLOW_INTERVAL_S:
        causes += f" The beacons send only every {test.interval_s:.1f} s, so many scans miss them."
    shares = sorted((share, name) for name, (_, share) in test.phones.items())
    if shares[-1][0] - shares[0][0] > _PHONES_DIFFER:
        worst, best = (f"{percent(share)} with {name!r}" for share, name in (shares[0], shares[-1]))
        causes += f" It was {worst}, and {best}."
    return causes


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
    return first_few([*dict.fromkeys(names)], _NAMED_AT_MOST, "; ")
