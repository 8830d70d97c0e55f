"""A batch from its folder to its list of buildings."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from beaconplan.export import batch_list
from beaconplan.export.folder import check_target, earlier_summary, holds_plans
from beaconplan.export.swap import withdraw
from beaconplan.ingest.batch_folder import find_jobs
from beaconplan.model.settings import Settings
from beaconplan.pipeline.batch.work import Outcome, is_current, work
from beaconplan.runtime.errors import OutputError


def run_batch(
    folder: Path,
    output: Path,
    settings: Settings,
    *,
    scheduler: str | None,
    workers: int,
    seconds: float,
    told: Callable[[dict[str, Any], float], None],
) -> dict[str, Any]:
    """The batch's summary. ``told`` gets each building's row as it ends, and the share done."""
    check_target(output, batch_list.NAMES, [])
    if "beacons" in (earlier := earlier_summary(output)):
        raise OutputError(f"{output} holds the results of one building: pass another -o")
    jobs, output = find_jobs(folder, output, holds_plans), output.resolve()
    paths = {key: getattr(settings, key) for key in ("keep", "zones")}
    settings = settings.under({key: Path(path).resolve() for key, path in paths.items() if path})
    rows = {j.name: batch_list.row(j.name, j.source.relative_to(folder.resolve())) for j in jobs}

    from beaconplan.runtime.cluster import Failure, connected, run_all

    with connected(scheduler, min(workers, len(jobs))) as client:
        for name in {str(row.get("name")) for row in earlier.get("buildings", ())} - rows.keys():
            if output in (output / name).resolve().parents:
                withdraw(output / name)
        # If this run is cut off, no earlier list is left to pass as current.
        batch_list.write(list(rows.values()), output)
        tasks = {job.name: partial(work, job, settings, output, seconds) for job in jobs}
        for done, (name, outcome) in enumerate(run_all(client, tasks), 1):
            if isinstance(outcome, Failure):
                outcome = Outcome(outcome.error, lost=outcome.cluster_lost)
            rows[name] |= _figures(output / name, outcome)
            told(rows[name], done / len(jobs))
    return batch_list.write(list(rows.values()), output)


def _figures(folder: Path, outcome: Outcome) -> dict[str, Any]:
    error = outcome.error
    if not error and is_current(folder, outcome.fingerprint):
        return batch_list.figures(earlier_summary(folder)) | {"unchanged": outcome.unchanged}
    if not outcome.lost:
        with suppress(OutputError):
            withdraw(folder)
    unseen = f"its results are not in {folder}: share that path with the workers"
    return {"status": "failed", "error": error or unseen}
