"""What a worker does with one building."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from beaconplan.ingest.batch_folder import Job
from beaconplan.model.result_folder import earlier_summary
from beaconplan.model.settings import Settings
from beaconplan.pipeline import steps
from beaconplan.pipeline.guarded import crash_message
from beaconplan.runtime.child import Child, DiedError, Parent
from beaconplan.runtime.errors import OUT_OF_MEMORY, BeaconplanError, InputError
from beaconplan.runtime.version import __version__


class Outcome(NamedTuple):
    """How the work on one building ended."""

    error: str = ""
    fingerprint: str = ""
    """A hash of the inputs and settings, which the results must bear to count as current."""
    unchanged: bool = False
    lost: bool = False
    """Whether the cluster failed, which says nothing about earlier results."""
    log: Sequence[str] = ()


def work(
    job: Job,
    shared: Settings,
    output: Path,
    seconds: float,
    threads: int | None = None,
    *,
    is_logging: bool = False,
) -> Outcome:
    """Plan a building, unless its results are there. ``threads`` is its share of the cores.

    A child process does the planning, so that the worker survives a crash.
    """
    if job.version != __version__:
        return Outcome(f"a worker has beaconplan {__version__}: install {job.version} on all")
    if not job.source.parent.is_dir():
        return Outcome(f"a worker does not see {job.source.parent}: share it under that path")
    folder, log, error = output / job.name, list[str](), ""
    logged = log.append if is_logging else None
    try:
        settings = job.settings(shared)
        inputs, fingerprint = job.in_order(), job.fingerprint(settings)
        settings = settings.model_copy(update={"threads": threads or settings.threads})
        if is_current(folder, fingerprint):
            return Outcome("", fingerprint, unchanged=True)
        for last_try in (False, True):
            try:
                with Child(f"{__name__}:plan_for", logged=logged) as child:
                    child.send(inputs, settings, folder, fingerprint, job.is_new)
                    child.answer(seconds=seconds)
                return Outcome("", fingerprint, log=tuple(log))
            except DiedError as death:
                if last_try or not death.killed:
                    raise InputError(crash_message(inputs, death)) from None
    except TimeoutError:
        error = f"not done after {seconds:g} s: raise --timeout, or plan it alone"
    except BeaconplanError as refusal:
        error = str(refusal)
    except MemoryError:
        error = OUT_OF_MEMORY
    return Outcome(error, log=tuple(log))


def is_current(folder: Path, fingerprint: str) -> bool:
    """Whether the folder holds all the results for these inputs and settings."""
    summary = earlier_summary(folder)
    is_same = summary.get("fingerprint") == fingerprint
    return is_same and all((folder / str(name)).is_file() for name in summary["files"])


def plan_for(
    _: Parent, inputs: list[Path], settings: Settings, folder: Path, mark: str, is_new: bool
) -> None:
    """Plan a building inside the `Child`, and write its results with the fingerprint ``mark``."""
    plan = steps.plan(inputs, settings)
    steps.write_results(plan, folder, more_keys={"fingerprint": mark}, is_new=is_new)
