"""The table and the sentences with which `plan`, `check` and `verify` close."""

from collections.abc import Iterator, Sequence
from typing import Any

from beaconplan.cli import walk_figures
from beaconplan.export.product_facts import battery_life_years, duration
from beaconplan.model.plan import Plan
from beaconplan.model.simulation import Figures, percent


def table(plan: Plan, summary: dict[str, Any]) -> tuple[Sequence[str], list[Sequence[Any]]]:
    """Headings and rows: the walk test's if there is one, and else a row for each level."""
    hears, rows = f">Hears {plan.settings.min_beacons}", list[Sequence[Any]]()
    if plan.verification:
        return walk_figures.table(plan, plan.verification)
    by_simulation = plan.purpose.by_simulation
    parts: list[dict[str, Any]] = [*summary["levels"], summary | {"name": "Total"}]
    for row in parts:
        cells = ["", "", ""] if by_simulation else [f"{row['uncovered_m2']:,.2f}"]
        if by_simulation and (simulated := row["simulated"]):
            errors = (f"{simulated[key]:.1f}" for key in ("error_p90_m", "error_p90_up_to_m"))
            cells = [percent(simulated["heard_share"]), *errors]
        rows.append((row["name"], f"{row['floor_area_m2']:,.1f}", row["beacons"], *cells))
    more = [f"{hears}, simulated", ">Error p90 m", ">Up to"] if by_simulation else [">Short m²"]
    return ("Level", ">Area m²", ">Beacons", *more), rows


def lines(plan: Plan) -> Iterator[str]:
    """The figures that the table lacks, as sentences."""
    if plan.verification:
        yield from walk_figures.lines(plan, plan.verification)
        return
    kept = sum(beacon.existing for beacon in plan.beacons) if plan.solver else 0
    added = len(plan.beacons) - kept
    count = f"{kept} beacons kept and {added} added" if kept else f"{added} beacons"
    yield from plan.purpose.closing_lines(plan, count)
    if plan.simulation:
        heard = " to ".join(map(percent, plan.simulation.overall.range_of("heard_share")))
        yield f"On simulated sites, {heard} of the floor hears {plan.settings.min_beacons}."
        yield from _accuracy(plan.simulation.overall.figures)
    if years := battery_life_years(plan.settings):
        yield f"The product's battery should last about {duration(years)}."


def _accuracy(figures: Figures) -> Iterator[str]:
    yield (
        f"With a full survey, `locate` should put nine positions in ten within "
        f"{figures.error_p90_m:.1f} m (on site, up to {figures.error_p90_up_to_m:.1f} m) from one "
        f"second of scanning, and within {figures.error_p90_5s_m:.1f} m (up to "
        f"{figures.error_p90_5s_up_to_m:.1f} m) from five."
    )
    if figures.right_room_share is not None and figures.right_room_5s_share is not None:
        yield (
            f"Simulated, it names the right room in {percent(figures.right_room_share)} of cases "
            f"from one second, and {percent(figures.right_room_5s_share)} from five."
        )
