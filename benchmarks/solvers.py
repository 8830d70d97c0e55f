"""Run the solvers on generated and real buildings. A run that was broken off resumes.

``python -m benchmarks.solvers PROTOCOL RESULTS.jsonl``, where PROTOCOL is ``compare``, ``blocks``
or ``paper``; ``compare`` takes the names of buildings after that. `benchmarks.solver_tables` turns
the results into tables and a plot.
"""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event, Lock
from typing import Any, NamedTuple

import beaconplan
from beaconplan.model.building import Building
from beaconplan.model.requirements import Requirements
from beaconplan.pipeline.planning import plan_beacons
from beaconplan.runtime.cores import threads
from beaconplan.runtime.progress import silent
from benchmarks.buildings import paper_building
from benchmarks.common import corpus_files

BUILDINGS = (*map(str, range(6)), "digitalhub", "kit_institute", "office_a")
PAPER_METHODS = ("cop", "lns-r", "lns-u", "lns-cop", "lns-cop-r", "ea")
ONE_CORE = ("lns-r", "lns-u", "ea", "highs")
"""These use a single core, so one runs on each."""
_PAPER_CM = {
    "cop": (100, 75, 50, 40),
    "lns-r": (100, 75, 50, 25, 20, 10, 5),
    "lns-u": (100, 75, 50, 25, 20, 10, 5),
    "lns-cop": (100, 75, 50, 40),
    "lns-cop-r": (100, 75, 50, 40),
    "ea": (100, 75, 50, 25, 20),
}


class Trial(NamedTuple):
    """One solver on one building: a seed of the generator, or the name of a real file."""

    building: str
    solver: str
    seconds: float | None
    pixel: float = 0.1
    block: float | None = None


def compare(buildings: Sequence[str] = BUILDINGS) -> Iterator[Trial]:
    """All methods at the default settings; `auto` with a twentieth of the time."""
    for building in buildings:
        yield Trial(building, "auto", 2)
        yield from (Trial(building, s, 40) for s in (*PAPER_METHODS, "portfolio", "highs"))


def blocks() -> Iterator[Trial]:
    """The paper's scaling, on two small buildings, all checked on 5 cm pixels."""
    for building in ("3", "4"):
        for solver, sizes in {
            "lns-r": (100, 50, 25, 10, 5),
            "ea": (100, 50, 25),
            "lns-cop": (100, 50),
        }.items():
            yield from (_scaled(building, solver, 15, cm) for cm in sizes)


def paper() -> Iterator[Trial]:
    """The rows of the paper's Table 1: 29 buildings, 10 minutes each. It takes days."""
    for building in map(str, range(29)):
        yield Trial(building, "auto", 60, 0.05)
        yield from (_scaled(building, s, 600, cm) for s, sizes in _PAPER_CM.items() for cm in sizes)


def _scaled(building: str, solver: str, seconds: float, cm: int) -> Trial:
    return Trial(building, solver, seconds, 0.05, cm / 100 if cm > 5 else None)


def building_of(name: str) -> Building:
    """A generated building by its seed, or a real one by its name."""
    return paper_building(int(name)) if name.isdigit() else beaconplan.read(corpus_files()[name])


def run_one(trial: Trial) -> dict[str, Any]:
    """The record of one trial."""
    is_peer = trial.solver == "highs"
    settings = beaconplan.Settings(
        solver="auto" if is_peer else trial.solver,
        time_limit=trial.seconds,
        pixel=trial.pixel,
        block=trial.block,
        threads=1 if trial.solver in ONE_CORE else None,
    )
    building = building_of(trial.building)
    solver = None
    if is_peer:
        from benchmarks.peer import highs_for

        solver = highs_for(building, settings)
    try:
        plan = plan_beacons(building, Requirements(), settings, silent, Event(), solver)
    except beaconplan.InputError as error:
        return trial._asdict() | {"refused": str(error)}
    changes = [
        now
        for now, before in zip(plan.history, ((0, 0), *plan.history), strict=False)
        if now[1] != before[1]
    ]
    return trial._asdict() | {
        "name": building.name if trial.building.isdigit() else trial.building,
        "beacons": len(plan.beacons),
        "lower_bound": plan.lower_bound,
        "short_m2": round(plan.uncovered_m2, 4),
        "took_s": round(plan.seconds["solve"], 1),
        "history": [(round(seconds, 2), count) for seconds, count in changes],
    }


def load(path: Path) -> list[dict[str, Any]]:
    """The records so far. A last line that was cut off is not one."""
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return [json.loads(line) for line in lines if line.endswith("}")]


def run_all(trials: list[Trial], path: Path) -> None:
    """Run each trial that has no record yet, in a process of its own."""
    records = load(path)
    path.write_text("".join(json.dumps(record) + "\n" for record in records), encoding="utf-8")
    done = {Trial(*(record[field] for field in Trial._fields)) for record in records}
    lock = Lock()

    def run(trial: Trial) -> None:
        command = [sys.executable, "-m", "benchmarks.solvers", "one", json.dumps(trial)]
        line = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        with lock, path.open("a", encoding="utf-8") as file:
            file.write(line)
        print(*trial, json.loads(line).get("beacons", "refused"), flush=True)

    for one_core, lanes in ((False, 1), (True, threads())):
        due = [t for t in trials if t not in done and (t.solver in ONE_CORE) == one_core]
        with ThreadPoolExecutor(lanes) as pool:
            list(pool.map(run, due))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["one", fields]:
            print(json.dumps(run_one(Trial(*json.loads(fields)))))
        case ["compare", results, first, *others]:
            run_all(list(compare([first, *others])), Path(results))
        case ["compare" | "blocks" | "paper" as protocol, results]:
            protocols = {"compare": compare, "blocks": blocks, "paper": paper}
            run_all(list(protocols[protocol]()), Path(results))
        case _:
            raise SystemExit(__doc__)
