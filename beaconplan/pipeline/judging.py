"""The steps from the beacons on a building's grids to a `Plan`: name, map, warn, explain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from beaconplan.grid.checking import advice, maps
from beaconplan.grid.checking.faults import layout_faults
from beaconplan.grid.checking.room_needs import room_needs
from beaconplan.grid.covering.layout import GridLayout
from beaconplan.model.building import Building
from beaconplan.model.identities import first_major, identify, identity_warnings
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Gap, Plan, RoomNeed, ShortRoom, SignalMap
from beaconplan.model.requirements import Requirements
from beaconplan.model.settings import Settings
from beaconplan.model.simulation import Alternative
from beaconplan.pipeline.search import SearchResult, count_required
from beaconplan.radio.paths import places_of
from beaconplan.radio.simulation import Simulator
from beaconplan.radio.verdict import fragility, shortfalls
from beaconplan.runtime.parallel import side_by_side
from beaconplan.solve.bound import group_needs
from beaconplan.solve.partial import Curve, coverage_curve


def judge(
    building: Building,
    requirements: Requirements,
    settings: Settings,
    layouts: Sequence[GridLayout],
    found: SearchResult,
) -> Plan:
    """Check the layouts' beacons afresh on every pixel, and return a `Plan` with no ``seconds``."""
    hung, is_minimum = found.new, settings.purpose == "minimum"
    named = identify(building, settings, requirements.beacons, [b for own in hung for b in own])
    beacons, zones = tuple(named.values()), requirements.zones
    mapped, needs = side_by_side(
        lambda: _map(layouts, hung, named, settings),
        lambda: _room_needs(building, settings, layouts, beacons) if is_minimum else [],
    )
    gaps, signal_maps = mapped
    uncounted = [
        named[b] for b in requirements.beacons if all(b not in x.existing for x in layouts)
    ]
    faults = list(layout_faults(building, settings, zones, beacons, uncounted))
    short_rooms = tuple(
        advice.short_rooms(building, settings, gaps if is_minimum else [], zones, found.solver)
    )
    warnings = _warnings(building, settings, layouts, beacons, short_rooms, found)
    naming = identity_warnings(building, settings, requirements.beacons, named)
    by_level = [[m for m in signal_maps if m.level == i] for i in range(len(building.levels))]
    return Plan(
        building,
        settings,
        beacons,
        tuple(gaps),
        (*building.warnings, *requirements.warnings, *faults, *naming, *warnings),
        seconds={},
        lower_bound=found.lower_bound,
        bound_sites=_bound_sites(layouts, settings) if is_minimum else None,
        solver=found.solver,
        sound=not faults,
        quality=maps.quality(signal_maps, settings.pixel),
        level_quality=tuple(maps.quality(own, settings.pixel) for own in by_level),
        maps=tuple(signal_maps),
        short_rooms=short_rooms,
        room_needs=tuple(needs),
        curve=tuple(_curve(layouts, len(beacons), gaps, settings, found)) if is_minimum else (),
        zones=zones,
        inputs=building.inputs + requirements.inputs,
        history=tuple(found.history),
        first_major=first_major(settings, requirements.beacons),
    )


def with_simulation(
    plan: Plan, simulator: Simulator, counted: Sequence[Beacon], others: Sequence[Alternative]
) -> Plan:
    """The plan with how its ``counted`` beacons would fare, and the warnings that follow."""
    trial, settings = simulator.reported, plan.settings
    outcome = trial.run(places_of(counted))
    simulation = trial.simulation(outcome)
    missed = list(shortfalls(plan.building, simulation, settings, is_planned=bool(plan.solver)))
    by_count = {
        each.beacons: each for each in (*others, Alternative(len(plan.beacons), simulation.overall))
    }
    images = zip(plan.maps, trial.maps(outcome), strict=True)
    return replace(
        plan,
        warnings=(*plan.warnings, *missed, *fragility(simulation, settings)),
        maps=tuple(replace(m, chance=chance, error_m=error_m) for m, (chance, error_m) in images),
        simulation=simulation,
        alternatives=tuple(by_count[count] for count in sorted(by_count)) if others else (),
        serves_purpose=not missed,
    )


def _map(
    layouts: Sequence[GridLayout],
    hung: Sequence[Sequence[Beacon]],
    named: dict[Beacon, Beacon],
    settings: Settings,
) -> tuple[list[Gap], list[SignalMap]]:
    """The floor that falls short, and a map of each level. ``hung`` has each grid's new beacons."""
    gaps: list[Gap] = []
    found: list[SignalMap] = []
    for layout, new in zip(layouts, hung, strict=True):
        reception = layout.reception(new)
        gaps += maps.find_gaps(layout.grid, reception.heard, reception.short(settings.max_hdop))
        found += maps.signal_maps(
            layout.grid, reception, [named[b] for b in (*layout.existing, *new)]
        )
    return gaps, found


def _warnings(
    building: Building,
    settings: Settings,
    layouts: Sequence[GridLayout],
    beacons: Sequence[Beacon],
    short_rooms: Sequence[ShortRoom],
    found: SearchResult,
) -> Iterator[Notice]:
    """The warnings about the plan itself, as against its inputs."""
    unchecked = [room for layout in layouts for room in maps.rooms_without_pixels(layout.grid)]
    yield from advice.unused_settings(building, settings)
    yield from advice.advise(building, settings, beacons, short_rooms, unchecked)
    if found.interrupted:
        text = "The search was stopped early. The plan is checked, but may use more beacons."
        yield Notice("interrupted", text)


def _room_needs(
    building: Building, settings: Settings, layouts: Sequence[GridLayout], beacons: Sequence[Beacon]
) -> list[RoomNeed]:
    """What each room would need by itself, the neediest first."""
    needs: list[RoomNeed] = []
    for layout in layouts:
        hard, room_of = np.concatenate(layout.hard_pixels), layout.grid.room_labels()
        alone = group_needs(layout.coverage, layout.counted, hard, room_of)
        needs += room_needs(layout.grid, building, settings, beacons, alone)
        if len(layouts) > 1:
            layout.coverage.forget()
    return sorted(needs, key=lambda need: (-need.alone, -need.beacons, need.area_m2))


def _curve(
    layouts: Sequence[GridLayout],
    count: int,
    gaps: Sequence[Gap],
    settings: Settings,
    found: SearchResult,
) -> Curve:
    """The covered share of the floor against the number of beacons."""
    required = count_required(layouts)
    share = max(0.0, 1 - sum(gap.shape.area for gap in gaps) / settings.pixel**2 / required)
    coverages, counted = [x.coverage for x in layouts], [x.counted for x in layouts]
    return coverage_curve(coverages, counted, (count, share), required, list(found.passed))


def _bound_sites(layouts: Sequence[GridLayout], settings: Settings) -> str:
    """The sites that the lower bound holds for, in words."""
    sites = sum(int(np.count_nonzero(layout.coverage.mountable)) for layout in layouts)
    if settings.candidates:
        return f"{sites:,} sites: the candidates"
    over = "ceilings and walls" if settings.mount == "both" else f"{settings.mount}s"
    return f"{sites:,} sites: every pixel of the {over} where a beacon may hang"
