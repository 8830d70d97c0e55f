"""A batch from its folder to its list of buildings."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from beaconplan.export import batch_list
from beaconplan.export.folder import check_target
from beaconplan.export.swap import withdraw
from beaconplan.ingest.batch_folder import Job, find_jobs
from beaconplan.model.majors import MajorRegister, clashes
from beaconplan.model.result_folder import earlier_summary
from beaconplan.model.setting_table import INPUT_KEYS
from beaconplan.model.settings import Settings
from beaconplan.pipeline.batch.work import Outcome, is_current, work
from beaconplan.runtime.errors import InputError, OutputError

log = logging.getLogger(__name__)


def run_batch(
    folder: Path,
    output: Path,
    settings: Settings,
    *,
    scheduler: str | None,
    workers: int | None,
    seconds: float,
    told: Callable[[dict[str, Any], float], None],
) -> dict[str, Any]:
    """Plan every building in ``folder``, and return the batch's summary.

    ``told`` is called with each building's row as it ends, and the share of them that is done.
    """
    check_target(output, batch_list.NAMES, [])
    if "beacons" in (earlier := earlier_summary(output)):
        raise OutputError(f"{output} holds the results of one building: pass another -o")
    jobs, output = find_jobs(folder, output), output.resolve()
    paths = {key: getattr(settings, key) for key in INPUT_KEYS}
    settings = settings.under({key: Path(path).resolve() for key, path in paths.items() if path})
    rows = {j.name: batch_list.row(j.name, j.source.relative_to(folder.resolve())) for j in jobs}

    # Those that the folder has results for come first, so that a newcomer never displaces one.
    jobs = [replace(job, is_new=not earlier_summary(output / job.name)) for job in jobs]
    jobs.sort(key=lambda job: job.is_new)
    register = MajorRegister(earlier.get("majors"), settings, len(jobs))
    fixed = _give_majors(register, jobs, settings)

    from beaconplan.runtime.cluster import Failure, connected, run_all, usable_cores

    # Local workers share the cores. Those of a cluster each have a machine that we know nothing of.
    cores = settings.threads or usable_cores()
    workers = min(workers or cores, len(jobs))
    share = None if scheduler else max(1, cores // max(1, workers))

    def plan_all(client: Any, todo: Sequence[Job]) -> None:
        # If this run is cut off, no earlier list is left to pass as current.
        batch_list.write(list(rows.values()), register.stored(), output)
        numbered = (replace(job, block=register.blocks.get(job.name)) for job in todo)
        task = partial(work, is_logging=log.isEnabledFor(logging.INFO))
        tasks = {j.name: partial(task, j, settings, output, seconds, share) for j in numbered}
        for done, (name, outcome) in enumerate(run_all(client, tasks), 1):
            if isinstance(outcome, Failure):
                outcome = Outcome(outcome.error, lost=outcome.cluster_lost)
            for line in outcome.log:
                log.info("%s: %s", name, line)
            rows[name] |= _figures(output / name, outcome)
            told(rows[name], done / len(todo))

    def find_clashes() -> dict[str, str]:
        done = [job for job in jobs if rows[job.name]["status"] != "failed"]
        done.sort(key=lambda j: (not rows[j.name]["unchanged"], j.is_new, j.name not in fixed))
        return clashes((job.name, earlier_summary(output / job.name)) for job in done)

    with connected(scheduler, workers) as client:
        for name in {str(row.get("name")) for row in earlier.get("buildings", ())} - rows.keys():
            if output in (output / name).resolve().parents:
                withdraw(output / name)
        plan_all(client, jobs)
        # Only now is it known which buildings are copies of one project, or taller than a block.
        again = [n for n in find_clashes() if n not in fixed and _renumber(register, n, output)]
        rows |= {name: batch_list.row(name, Path(rows[name]["input"])) for name in again}
        if again:
            plan_all(client, [job for job in jobs if job.name in again])
    for name, other in find_clashes().items():
        error = (
            f"its beacons would have the same identities as those of {other}: give one of them "
            "another first_major or uuid, in a settings file beside it"
        )
        rows[name] = batch_list.row(name, Path(rows[name]["input"]))
        rows[name] |= _figures(output / name, Outcome(error))
        told(rows[name], 1.0)
    return batch_list.write(list(rows.values()), register.stored(), output)


def _give_majors(register: MajorRegister, jobs: Sequence[Job], settings: Settings) -> set[str]:
    """Give a block of majors to each building that shares the batch's UUID.

    Return the names of the buildings whose own settings file fixes ``first_major``.
    """
    stated = {}
    for job in jobs:
        with suppress(InputError):  # Its worker will say what is wrong.
            stated[job.name] = job.own_settings()[1]
    fixed = {name for name, keys in stated.items() if type(keys.get("first_major")) is int}
    for name in fixed:
        register.reserve(stated[name]["first_major"])
    for name, keys in stated.items():
        has_its_own = name in register.blocks or keys.keys() & {"first_major", "uuid", "keep"}
        if settings.uuid and not has_its_own:
            register.give(name)
    return fixed


def _renumber(register: MajorRegister, name: str, output: Path) -> bool:
    """Give a building whose identities clash a block of its own; False if none is left."""
    summary = earlier_summary(output / name)
    majors = [each["major"] for each in summary["identities"]] or [0]
    floors = max(len(summary["levels"]), max(majors) - min(majors) + 1)
    identity = None if summary["existing"] else summary["identity"]
    return register.give(name, min(floors, summary["settings"]["max_levels"]), identity)


def _figures(folder: Path, outcome: Outcome) -> dict[str, Any]:
    """The cells of a building's row. If it failed, its earlier results are set aside."""
    error = outcome.error
    if not error and is_current(folder, outcome.fingerprint):
        return batch_list.figures(earlier_summary(folder)) | {"unchanged": outcome.unchanged}
    if not outcome.lost:
        with suppress(OutputError):
            withdraw(folder)
    unseen = f"its results are not in {folder}: share that path with the workers"
    return {"status": "failed", "error": error or unseen}
