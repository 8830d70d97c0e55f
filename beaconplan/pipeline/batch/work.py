"""What a worker does with one building."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from beaconplan.ingest.batch_folder import Job
from beaconplan.model.result_folder import earlier_summary
from beaconplan.model.settings import Settings
from beaconplan.pipeline import steps
from beaconplan.pipeline.guarded import crash_message
from beaconplan.runtime.child import Child, DiedError, Parent
from beaconplan.runtime.errors import OUT_OF_MEMORY, BeaconplanError
from beaconplan.runtime.version import __version__


class Outcome(NamedTuple):
    """How a job ended."""

    error: str = ""
    fingerprint: str = ""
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
    is_logging: bool = False,
) -> Outcome:
    """Plan a building, unless its results are there. ``threads`` is its share of the cores."""
    lines: list[str] = []
    outcome = _plan(job, shared, output, seconds, threads, lines.append if is_logging else None)
    return outcome._replace(log=tuple(lines))


def _plan(
    job: Job,
    shared: Settings,
    output: Path,
    seconds: float,
    threads: int | None,
    logged: Callable[[str], None] | None,
) -> Outcome:
    """A child does the planning, so that the worker survives a crash."""
    if job.version != __version__:
        return Outcome(f"a worker has beaconplan {__version__}: install {job.version} on all")
    if not job.source.parent.is_dir():
        return Outcome(f"a worker does not see {job.source.parent}: share it under that path")
    folder = output / job.name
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
                break
            except DiedError as death:
                if last_try or not death.killed:
                    return Outcome(crash_message(inputs, death))
    except TimeoutError:
        return Outcome(f"not done after {seconds:g} s: raise --timeout, or plan it alone")
    except BeaconplanError as error:
        return Outcome(str(error))
    except MemoryError:
        return Outcome(OUT_OF_MEMORY)
    return Outcome("", fingerprint)


def is_current(folder: Path, fingerprint: str) -> bool:
    """Whether the folder holds all the results for these inputs and settings."""
    summary = earlier_summary(folder)
    is_same = summary.get("fingerprint") == fingerprint
    return is_same and all((folder / str(name)).is_file() for name in summary["files"])


def plan_for(
    _: Parent, inputs: list[Path], settings: Settings, folder: Path, mark: str, is_new: bool
) -> None:
    """The main job, for a `Child`."""
    from beaconplan.pipeline.writing import write_results

    plan = steps.plan(inputs, settings)
    write_results(plan, folder, more_keys={"fingerprint": mark}, is_new=is_new)
