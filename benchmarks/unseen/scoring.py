"""Read a sheet in a child process, and judge the reading by the sheet's truth."""

import json
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.common import importing
from benchmarks.unseen.sheets import Sheet

AREA_TOLERANCE = 0.1
DOUBT = "reading_doubtful"
REFUSED_STATUS = 2


@dataclass(frozen=True)
class Reading:
    """What ``beaconplan inspect`` made of a sheet."""

    levels: int = 0
    area_m2: float = 0.0
    warnings: tuple[str, ...] = ()
    refusal: str = ""
    failure: str = ""
    """Why there is neither a building nor a refusal: a traceback, or the time limit."""


def read(path: Path, options: Sequence[str], limit_s: float) -> Reading:
    """Run ``beaconplan inspect``, and end it and its children at the time limit."""
    command = [sys.executable, "-P", "-m", "beaconplan", "inspect", str(path), *options, "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=importing(None)
    ) as child:
        try:
            printed, log = child.communicate(timeout=limit_s)
        except subprocess.TimeoutExpired:
            parent = psutil.Process(child.pid)
            for process in (parent, *parent.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            return Reading(failure=f"over {limit_s:g} s")
    if child.returncode == REFUSED_STATUS and printed:
        return Reading(refusal=json.loads(printed)["error"].replace(str(path), path.name))
    if child.returncode:
        last_line = log.decode(errors="replace").strip().rpartition("\n")[2]
        return Reading(failure=f"status {child.returncode}: {last_line}")
    summary = json.loads(printed)
    codes = dict.fromkeys(warning["code"] for warning in summary["warnings"])
    return Reading(len(summary["levels"]), summary["floor_area_m2"], tuple(codes))


def verdict(sheet: Sheet, reading: Reading) -> str:
    """One of right, wrong, refused and failed. To refuse what is no floor plan is right."""
    if reading.failure:
        return "failed"
    if sheet.area_m2 is None:
        return "right" if reading.refusal else "wrong"
    if reading.refusal:
        return "refused"
    least, most = sheet.area_m2
    is_near = least * (1 - AREA_TOLERANCE) <= reading.area_m2 <= most * (1 + AREA_TOLERANCE)
    return "right" if is_near and reading.levels == sheet.levels else "wrong"


def totals(results: Sequence[tuple[Sheet, Reading]]) -> dict[str, int]:
    """The number of sheets under each measure."""
    judged = [(verdict(sheet, reading), DOUBT in reading.warnings) for sheet, reading in results]
    verdicts = [each for each, _ in judged]
    others = [verdict(sheet, reading) for sheet, reading in results if sheet.area_m2 is None]
    return {
        "Sheets": len(results),
        "Of those, no floor plan": len(others),
        "Right": verdicts.count("right"),
        "Of those, no floor plan and refused": others.count("right"),
        f"Of those, with `{DOUBT}`": judged.count(("right", True)),
        f"Wrong with no `{DOUBT}`": judged.count(("wrong", False)),
        f"Wrong with `{DOUBT}`": judged.count(("wrong", True)),
        "A floor plan, but refused": verdicts.count("refused"),
        "Crashed or out of time": verdicts.count("failed"),
    }
