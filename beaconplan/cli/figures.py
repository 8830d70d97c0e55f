"""The table and the sentences with which `plan`, `check` and `verify` close."""

from collections.abc import Iterator, Sequence
from typing import Any

from beaconplan.model.plan import Plan
from beaconplan.model.simulation import percent


def table(plan: Plan, summary: dict[str, Any]) -> tuple[Sequence[str], list[Sequence[Any]]]:
    """Headings and rows: the walk test's if there is one, and else a row for each level."""
    hears, rows = f">Hears {plan.settings.min_beacons}", list[Sequence[Any]]()
    if test := plan.verification:
        for title, x in (("Measured", test.measured), ("Simulated", test.simulated)):
            heard, floor = percent(x["heard_share"]), percent(x["right_floor_share"])
            rows.append((title, heard, f"{x['cep_m']:.1f}", f"{x['ce95_m']:.1f}", floor))
        return ("", hears, ">CEP m", ">CE95 m", ">Right floor"), rows
    by_simulation = plan.purpose.by_simulation
    parts: list[dict[str, Any]] = [*summary["levels"], summary | {"name": "Total"}]
    for row in parts:
        cells = ["", ""] if by_simulation else [f"{row['uncovered_m2']:,.2f}"]
        if by_simulation and (simulated := row["simulated"]):
            cells = [percent(simulated["heard_share"]), f"{simulated['error_p90_m']:.1f}"]
        rows.append((row["name"], f"{row['floor_area_m2']:,.1f}", row["beacons"], *cells))
    more = [f"{hears}, simulated", ">Error p90 m"] if by_simulation else [">Short m²"]
    return ("Level", ">Area m²", ">Beacons", *more), rows


def lines(plan: Plan) -> Iterator[str]:
    """The figures that the table lacks, as sentences."""
    if test := plan.verification:
        yield f"{test.scans:,} scans at {test.points:,} points; findings: {len(test.faults)}."
        return
    kept = sum(beacon.existing for beacon in plan.beacons) if plan.solver else 0
    added = len(plan.beacons) - kept
    count = f"{kept} beacons kept and {added} added" if kept else f"{added} beacons"
    yield from plan.purpose.closing_lines(plan, count)
    if plan.simulation:
        overall = plan.simulation.overall
        heard, room = (
            " to ".join(map(percent, overall.range_of(key)))
            for key in ("heard_share", "right_room_share")
        )
        low_m, high_m = overall.range_of("error_p90_m")
        yield (
            f"On simulated sites, {heard} of the floor hears {plan.settings.min_beacons}, "
            f"nine positions in ten are within {low_m:.1f} to {high_m:.1f} m, and {room} name the "
            "right room."
        )
