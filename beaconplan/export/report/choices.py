"""The report's charts of reliability and error against the number of beacons."""

import math
from typing import Any

from beaconplan.model.plan import Plan

SIZE = (420, 170)


def choices(plan: Plan) -> list[dict[str, Any]]:
    """The two charts, each with its line, the band over the sites, and its axes."""
    lowest = min(each.simulated.range_of("heard_share")[0] for each in plan.alternatives)
    highest_m = max(each.simulated.range_of("error_p90_up_to_m")[1] for each in plan.alternatives)
    hears = f"Floor that hears {plan.settings.min_beacons}"
    within = "Nine positions in ten are within, up to"
    return [
        _chart(plan, "heard_share", hears, 100, "%", _ticks(100 * lowest, 100)),
        _chart(plan, "error_p90_up_to_m", within, 1, " m", _ticks(0, highest_m)),
    ]


def _ticks(low: float, high: float) -> list[float]:
    """A few round values that span a range."""
    steps = (m * 10.0**e for e in range(-1, 7) for m in (1, 2, 5))
    step = next(step for step in steps if (high - low) / step <= 5)
    first = math.floor(low / step - 1e-9) if low else 0
    return [n * step for n in range(first, max(math.ceil(high / step - 1e-9), first + 1) + 1)]


def _chart(
    plan: Plan, key: str, title: str, factor: float, unit: str, ticks: list[float]
) -> dict[str, Any]:
    (width, height), counts = SIZE, [each.beacons for each in plan.alternatives]

    def at(count: int, value: float) -> tuple[float, float]:
        x = width * (count - counts[0]) / max(1, counts[-1] - counts[0])
        return round(x, 1), round(height * (ticks[-1] - factor * value) / (ticks[-1] - ticks[0]), 1)

    line = [at(count, getattr(each.figures, key)) for count, each in plan.alternatives]
    low, high = (
        [at(count, each.range_of(key)[end]) for count, each in plan.alternatives] for end in (0, 1)
    )
    return {
        "title": title,
        "size": SIZE,
        "line": " ".join(f"{x},{y}" for x, y in line),
        "band": " ".join(f"{x},{y}" for x, y in (*low, *high[::-1])),
        "own": line[counts.index(len(plan.beacons))],
        "across": [(count, x) for count, (x, _) in zip(counts, line, strict=True)],
        "up": [(f"{tick:g}{unit}", at(0, tick / factor)[1]) for tick in ticks],
    }
