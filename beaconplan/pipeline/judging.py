"""The steps from the beacons on a building's grids to a `Plan`: name, map, simulate, judge."""

from collections.abc import Sequence
from dataclasses import replace

from beaconplan.grid.checking import advice, maps
from beaconplan.grid.checking.faults import layout_faults
from beaconplan.grid.covering.layout import GridLayout
from beaconplan.grid.mounting.rule_book import RuleBook
from beaconplan.model.building import Building
from beaconplan.model.identities import first_major, identity_warnings
from beaconplan.model.notices import Notice
from beaconplan.model.plan import Beacon, Gap, SignalMap
from beaconplan.model.requirements import Requirements
from beaconplan.model.simulation import Alternative
from beaconplan.pipeline import register, results
from beaconplan.pipeline.placement import ADD_ONE, placement_of, rule_warnings, with_reason
from beaconplan.pipeline.purposes.purpose import Ending, Evidence, Purpose, SearchResult
from beaconplan.pipeline.results import Plan
from beaconplan.radio.paths import places_of
from beaconplan.radio.simulation import Simulator
from beaconplan.runtime.parallel import side_by_side

_CUT_SHORT = {Ending.STOPPED: "early", Ending.AT_TIME_LIMIT: "at its time limit"}
_FOR_UNSERVED = {
    Ending.NO_SEARCH: ADD_ONE,
    Ending.AT_BUDGET: "The floor comes first under a budget: raise or drop --max-beacons.",
}
_NO_PLACE = "No place near enough can take one: see the zones and candidates, or raise `within`."
"""What to do about a stair, lift lobby or entrance without a beacon, by how the search ended."""
_NEARLY_ALL = 1 - 1e-12
"""The most that a plan with any gap is said to cover, since exactly 1 means that it has none."""


def mapped(
    building: Building,
    requirements: Requirements,
    purpose: Purpose,
    layouts: Sequence[GridLayout],
    search: SearchResult,
) -> Plan:
    """Name the beacons and check them afresh on every pixel. The plan has no verdict yet."""
    settings, listed = purpose.settings, requirements.beacons
    named = register.named(building, settings, requirements, [b for new in search.new for b in new])
    beacons = tuple(named.values())
    on_pixels, needs = side_by_side(
        lambda: _gaps_and_maps(layouts, search.new, named, settings.max_hdop),
        lambda: purpose.room_needs(building, layouts, beacons),
    )
    gaps, signal_maps = on_pixels
    uncounted = [named[b] for b in listed if all(b not in x.existing for x in layouts)]
    faults = list(layout_faults(building, settings, requirements.zones, beacons, uncounted))
    by_level = [[m for m in signal_maps if m.level == i] for i in range(len(building.levels))]
    plan = Plan(
        results.Building.of(building),
        settings,
        beacons,
        tuple(gaps),
        warnings=(),
        seconds={},
        lower_bound=search.lower_bound,
        solver=search.solver,
        sound=not faults,
        quality=maps.quality(signal_maps, settings.pixel),
        level_quality=tuple(maps.quality(of_level, settings.pixel) for of_level in by_level),
        maps=tuple(signal_maps),
        room_needs=tuple(needs),
        zones=requirements.zones,
        inputs=building.inputs + requirements.inputs,
        history=tuple(search.history),
        purpose=purpose,
        first_major=first_major(settings, listed),
    )
    plan = purpose.explained(plan, layouts, search)
    unchecked = [room for layout in layouts for room in maps.rooms_without_pixels(layout.grid)]
    warnings = (
        *building.warnings,
        *requirements.warnings,
        *faults,
        *identity_warnings(building, settings, listed, named),
        *purpose.unused_settings(building, is_planned=bool(search.solver)),
        *advice.shortfalls(building, plan.short_rooms),
        *purpose.mounting_warnings(beacons),
        *advice.unchecked_rooms(unchecked, settings),
    )
    if when := _CUT_SHORT.get(search.ending):
        text = f"The search was stopped {when}. The plan is checked, but may use more beacons."
        warnings += (Notice("interrupted", text),)
    return replace(plan, warnings=warnings)


def placed(plan: Plan, book: RuleBook | None, search: SearchResult) -> Plan:
    """Hold a plan against the placement rules, if there are any, and give each beacon a reason."""
    placement, warnings = None, []
    if book:
        on_candidates = bool(search.solver and plan.settings.candidates)
        placement = placement_of(book, plan.beacons, on_candidates=on_candidates)
        advice = _FOR_UNSERVED.get(search.ending, _NO_PLACE)
        warnings = list(rule_warnings(book, placement, plan.beacons, advice))
    beacons = tuple(with_reason(beacon, placement) for beacon in plan.beacons)
    return replace(plan, beacons=beacons, placement=placement, warnings=(*plan.warnings, *warnings))


def simulated(
    plan: Plan, simulator: Simulator, counted: Sequence[Beacon], others: Sequence[Alternative]
) -> Plan:
    """Add to a plan the simulation of the ``counted`` beacons: those that are on the floor.

    ``others`` are the simulated plans of other counts, which the report compares it with.
    """
    trial = simulator.reported
    outcome = trial.run(places_of(counted))
    simulation = trial.simulation(outcome)
    planned = Alternative(len(plan.beacons), simulation.overall)
    by_count = {each.beacons: each for each in (*others, planned)} if others else {}
    images = zip(plan.maps, trial.maps(outcome), strict=True)
    return replace(
        plan,
        maps=tuple(replace(m, chance=chance, error_m=error_m) for m, (chance, error_m) in images),
        simulation=simulation,
        alternatives=tuple(by_count[count] for count in sorted(by_count)),
    )


def judged(plan: Plan, purpose: Purpose, search: SearchResult) -> Plan:
    """The plan with its purpose's verdict, and the warnings that go with that."""
    share = 1.0 if plan.covered else min(plan.covered_share, _NEARLY_ALL)
    evidence = Evidence(plan.building, len(plan.beacons), share, plan.simulation, search)
    verdict = purpose.judge(evidence)
    return replace(
        plan,
        serves_purpose=verdict.serves,
        headline=verdict.headline,
        warnings=(*plan.warnings, *verdict.warnings),
    )


def _gaps_and_maps(
    layouts: Sequence[GridLayout],
    new_beacons: Sequence[Sequence[Beacon]],
    named: dict[Beacon, Beacon],
    max_hdop: float | None,
) -> tuple[list[Gap], list[SignalMap]]:
    """The floor that falls short, and a map of each level of each grid."""
    gaps: list[Gap] = []
    signal_maps: list[SignalMap] = []
    for layout, new in zip(layouts, new_beacons, strict=True):
        reception, beacons = layout.reception(new), [named[b] for b in (*layout.existing, *new)]
        gaps += maps.find_gaps(layout.grid, reception.heard, reception.short(max_hdop))
        signal_maps += maps.signal_maps(layout.grid, reception, beacons)
    return gaps, signal_maps
