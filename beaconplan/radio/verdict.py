"""Judge a simulation against the purpose, and say in warnings where it falls short."""

from collections.abc import Iterator

from beaconplan.model.building import Building
from beaconplan.model.notices import Notice
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import (
    FRAGILE_SHARE,
    RIGHT_ROOM_SHARE,
    Reliability,
    Simulation,
    percent,
)
from beaconplan.radio.conditions import HARSH, MIDDLE


def shortfalls(
    building: Building, simulation: Simulation, settings: Settings, *, is_planned: bool
) -> Iterator[Notice]:
    """A warning for each aim of ``--purpose navigation`` or ``rooms`` that the layout misses."""
    if settings.purpose == "minimum":
        return
    least, overall = Reliability.of(settings.reliability), simulation.overall
    figures, remedy = overall.figures, _remedy(settings, is_planned=is_planned)
    hears = f"would hear {settings.min_beacons} beacons"
    shares = [
        ("of the floor", figures.heard_share, least.overall),
        ("of the floor on the middle site", overall.by_site[MIDDLE].heard_share, least.overall),
        ("of the floor on the harsh site", overall.by_site[HARSH].heard_share, least.harsh),
    ]
    for what, share, wanted in [each for each in shares if each[1] < each[2]][:1]:
        yield Notice(
            "unreliable",
            f"Simulated, {percent(share)} {what} {hears}, not {percent(wanted)}. {remedy}",
        )
    for level, own in zip(building.levels, simulation.levels, strict=True):
        if own and own.figures.heard_share < least.level and len(building.levels) > 1:
            text = (
                f"Simulated, {percent(own.figures.heard_share)} of {level.name!r} {hears}, "
                f"not {percent(least.level)}."
            )
            yield Notice("unreliable", text)
    for room in (room for room in simulation.rooms if room.heard_share < least.room):
        place = f"{room.room or 'a room with no name'!r} on {building.levels[room.level].name!r}"
        text = (
            f"Simulated, {percent(room.heard_share)} of {place} ({room.area_m2:.1f} m²) "
            f"{hears}, not {percent(least.room)}."
        )
        yield Notice("dark_room", f"{text} {remedy}")
    if settings.accuracy and figures.error_p90_m > settings.accuracy:
        yield Notice(
            "accuracy_missed",
            f"Simulated, nine positions in ten are within {figures.error_p90_m:.1f} m, "
            f"not {settings.accuracy:g} m. "
            + (_NO_MORE if is_planned and not settings.max_beacons else remedy),
        )
    if settings.purpose == "rooms" and figures.right_room_share < RIGHT_ROOM_SHARE:
        yield Notice(
            "rooms_missed",
            f"Simulated, the right room is named in {percent(figures.right_room_share)} "
            f"of cases, not {percent(RIGHT_ROOM_SHARE)}. "
            + (_NO_MORE if is_planned and not settings.max_beacons else remedy),
        )


_NO_MORE = "That is about what can be reached here: more beacons hardly help, or do not fit."


def fragility(simulation: Simulation, settings: Settings) -> Iterator[Notice]:
    """A warning if a layout for the paper's minimum would leave much of a real floor dark."""
    overall = simulation.overall
    if settings.purpose == "minimum" and overall.figures.heard_share < FRAGILE_SHARE:
        low, high = map(percent, overall.range_of("heard_share"))
        yield Notice(
            "fragile_plan",
            f"On simulated sites, with real wall losses and fading, only {low} to {high} "
            f"of the floor "
            f"would hear {settings.min_beacons} beacons. To locate people, plan with "
            f"--purpose navigation.",
        )


def _remedy(settings: Settings, *, is_planned: bool) -> str:
    if not is_planned:
        return f"`beaconplan plan --purpose {settings.purpose} --keep FILE` adds what is missing."
    if settings.max_beacons:
        return "Raise or drop --max-beacons."
    more = "offer more --candidates" if settings.candidates else "allow --mount both"
    return (
        f"No further beacon helps: lower --spacing, {more}, or use stronger beacons (--power-dbm)."
    )
