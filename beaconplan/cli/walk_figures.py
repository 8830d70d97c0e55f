"""The table and the sentences with which `verify` closes."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from beaconplan.export.walk import command_to_add
from beaconplan.model.plan import Plan
from beaconplan.model.simulation import percent
from beaconplan.model.verification import Verification
from beaconplan.model.walk_tasks import falls_short


def table(plan: Plan, test: Verification) -> tuple[Sequence[str], list[Sequence[Any]]]:
    """Headings and rows: what was measured, and what was simulated at the same points."""
    rows: list[Sequence[Any]] = []
    for title, own in (("Measured", test.measured), ("Simulated", test.simulated)):
        errors = (f"{own[key]:.1f}" for key in ("cep_m", "p90_m", "ce95_m"))
        rows.append(
            (title, percent(own["heard_share"]), *errors, percent(own["right_floor_share"]))
        )
    hears = f">Hears {plan.settings.min_beacons}"
    return ("", hears, ">CEP m", ">p90 m", ">CE95 m", ">Right floor"), rows


def lines(plan: Plan, test: Verification) -> Iterator[str]:
    """The counts, and the measured error beside the promised one."""
    yield f"{test.scans:,} scans at {test.points:,} points; findings: {len(test.own_faults)}."
    if promised := plan.simulated:
        yield (
            f"Nine positions in ten were within {test.measured['p90_m']:.1f} m. The plan expects "
            f"{promised.error_p90_m:.1f} m, and up to {promised.error_p90_up_to_m:.1f} m."
        )
    if test.lost_share is not None:
        yield f"Of the packets of near beacons, {test.lost_share:.0%} were lost."
    if test.strangers:
        yield f"Transmitters of others, which were not counted: {len(test.strangers)}."


def next_step(plan: Plan, inputs: Sequence[Path], folder: Path) -> Iterator[str]:
    """Where a walk test finds the site short, the command that plans the beacons to add."""
    if plan.verification and plan.verification.calibration and falls_short(plan.warnings):
        words = command_to_add(plan, [*map(str, inputs)], str(folder))
        yield "To plan the beacons to add, on the model that fits this walk:"
        yield "  " + (subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
